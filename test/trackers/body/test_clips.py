"""The recorded scores on real footage of whole people. A change that worsens one fails here."""

import pytest

from msbp_ros.bench.scoring import score_sets

pytestmark = pytest.mark.clips

# Rounding differs between processors, and one person who is found a search later moves a score this much.
MARGIN = 0.02
RECORDED = {
    "passers": {"found": 0.948, "same": 0.96, "ghost": 0.087},
    "classroom": {"found": 0.785, "hit": 0.919, "trust": 1.0, "ghost": 0.042},
    "legs": {"found": 1.0, "hit": 0.898, "leg": 0.918, "trust": 0.99},
    "empty": {"ghost": 0.0},
}
CLASSROOM_WITHOUT_COLOUR = {"found": 0.792, "hit": 0.92}


@pytest.mark.parametrize("name", RECORDED)
def test_no_score_drops(data, name):
    figures = score_sets(sorted((data / "body").glob(f"{name}_*")))[name]
    for figure, recorded in RECORDED[name].items():
        drop = figures[figure] - recorded if figure == "ghost" else recorded - figures[figure]
        assert drop <= MARGIN, (figure, figures[figure])


def test_no_score_drops_without_colour(data):
    figures = score_sets(sorted((data / "body").glob("classroom_*")), colour=False)["classroom"]
    for figure, recorded in CLASSROOM_WITHOUT_COLOUR.items():
        assert figures[figure] >= recorded - MARGIN, figure
