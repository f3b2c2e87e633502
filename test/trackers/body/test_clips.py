"""The recorded scores on real footage of whole people. A change that worsens one fails here."""

from importlib.util import find_spec

import pytest

from msbp_ros import create_tracker, open_source
from msbp_ros.bench.scoring import score_sets

pytestmark = pytest.mark.clips

# Rounding differs between processors, and one person who is found a search later moves a score this much.
MARGIN = 0.02
SMALL_SETS = {"ceiling": 0.07, "partial": 0.07, "fallen": 0.25, "moving": 0.1}
RECORDED = {
    "passers": {"found": 0.97, "same": 0.96, "ghost": 0.08, "false": 0.0},
    "classroom": {"found": 0.8, "hit": 0.963, "trust": 1.0, "ghost": 0.01},
    "legs": {"found": 1.0, "hit": 0.897, "leg": 0.932, "trust": 0.99, "ghost": 0.0},
    "gestures": {"hit": 0.946, "caught": 0.833, "false": 0.0},
    "ceiling": {"found": 0.896, "hit": 0.896, "ghost": 0.0},
    "partial": {"found": 0.904, "same": 0.94, "ghost": 0.009},
    "fallen": {"found": 1.0, "caught": 1.0, "ghost": 0.0},
    "stills": {"found": 1.0, "trust": 1.0, "ghost": 0.0},
    "moving": {"found": 1.0, "same": 1.0, "ghost": 0.0},
    "rooms": {"ghost": 0.0},
    "empty": {"ghost": 0.0},
}
CLASSROOM_WITHOUT_COLOUR = {"found": 0.796, "hit": 0.957, "ghost": 0.03}
# The order in which a search meets people differs with the slightest rounding, so these are the worst of several runs.
WITHOUT_DEPTH = {"classroom": {"found": 0.64, "hit": 0.85, "ghost": 0.06, "range": 0.04}, "stills": {"found": 0.917}}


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


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_camera_that_is_swung_round_a_kitchen_finds_nobody_with_any_seed(data, seed):
    tracker = create_tracker("body", config={"seed": seed})
    assert not any(tracker.update(frame).people for frame in open_source(data / "body" / "empty_kitchen"))


def test_no_score_drops_without_colour(data):
    assert_no_worse(data, "classroom", CLASSROOM_WITHOUT_COLOUR, colour=False)


@pytest.mark.skipif(not find_spec("ai_edge_litert"), reason="the extra `mediapipe` is not installed")
@pytest.mark.parametrize("name", WITHOUT_DEPTH)
def test_no_score_drops_without_depth(data, name):
    assert_no_worse(data, name, WITHOUT_DEPTH[name], depth=False)
