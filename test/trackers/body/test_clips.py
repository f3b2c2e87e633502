"""The recorded scores on real footage of whole people. A change that worsens one fails here."""

from importlib.util import find_spec

import pytest

from msbp_ros.bench.scoring import score_sets

pytestmark = pytest.mark.clips

# Rounding differs between processors, and one person who is found a search later moves a score this much.
MARGIN = 0.02
SMALL_SETS = {"ceiling": 0.07, "partial": 0.07, "fallen": 0.25}
RECORDED = {
    "passers": {"found": 0.948, "same": 0.96, "ghost": 0.087, "false": 0.0},
    "classroom": {"found": 0.785, "hit": 0.982, "trust": 1.0, "ghost": 0.014},
    "legs": {"found": 1.0, "hit": 0.898, "leg": 0.937, "trust": 0.99, "ghost": 0.0},
    "gestures": {"hit": 0.944, "caught": 0.833, "false": 0.0},
    "ceiling": {"found": 0.771, "hit": 0.771, "ghost": 0.0},
    "partial": {"found": 0.927, "same": 1.0, "ghost": 0.018},
    "fallen": {"found": 1.0, "caught": 1.0, "ghost": 0.0},
    "stills": {"found": 0.75, "trust": 0.9, "ghost": 0.0},
    "moving": {"found": 1.0, "same": 1.0, "ghost": 0.007},
    "rooms": {"ghost": 0.0},
    "empty": {"ghost": 0.0},
}
CLASSROOM_WITHOUT_COLOUR = {"found": 0.792, "hit": 0.982, "ghost": 0.019}
WITHOUT_DEPTH = {
    "classroom": {"found": 0.68, "hit": 0.92, "ghost": 0.0, "range": 0.04},
    "stills": {"found": 0.917},
    "rooms": {"ghost": 0.0},
}


def assert_no_worse(data, name, recorded, **options):
    clips = sorted((data / "body").glob(f"{name.removesuffix('s')}*"))
    figures = score_sets([clip for clip in clips if options.get("depth", True) or any(clip.glob("rgb*"))], **options)[
        name
    ]
    for figure, value in recorded.items():
        drop = figures[figure] - value if figure in ("ghost", "false", "range") else value - figures[figure]
        assert drop <= SMALL_SETS.get(name, MARGIN), (figure, figures[figure])


@pytest.mark.parametrize("name", RECORDED)
def test_no_score_drops(data, name):
    assert_no_worse(data, name, RECORDED[name])


def test_no_score_drops_without_colour(data):
    assert_no_worse(data, "classroom", CLASSROOM_WITHOUT_COLOUR, colour=False)


@pytest.mark.skipif(not find_spec("ai_edge_litert"), reason="the extra `mediapipe` is not installed")
@pytest.mark.parametrize("name", WITHOUT_DEPTH)
def test_no_score_drops_without_depth(data, name):
    assert_no_worse(data, name, WITHOUT_DEPTH[name], depth=False)
