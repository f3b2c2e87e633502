import os
from pathlib import Path

import pytest
from hypothesis import settings

from msbp_ros.core.progress import progress

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture
def caplog(caplog):
    """Without the notes on compiling: which test gets those depends on the cache, the order and the clock."""

    def not_compiling(record):
        with progress.held() as compiling:
            return record.module != "progress" or not compiling

    caplog.handler.addFilter(not_compiling)
    yield caplog
    caplog.handler.removeFilter(not_compiling)


@pytest.fixture(scope="session")
def data():
    """The folder of labelled clips."""
    if not os.environ.get("MSBP_DATA"):
        pytest.skip("needs the labelled clips: set MSBP_DATA to their folder")
    return Path(os.environ["MSBP_DATA"])
