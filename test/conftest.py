import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The folder of labelled clips."""
    if not os.environ.get("MSBP_DATA"):
        pytest.skip("needs the labelled clips: set MSBP_DATA to their folder")
    return Path(os.environ["MSBP_DATA"])
