"""The recorded scores on real footage. A change that lowers one fails here."""

from dataclasses import replace

import numpy as np
import pytest

from msbp_ros import State, create_tracker, open_source
from msbp_ros.bench.scoring import mean_figures, score_clip, score_sets, track_clip

pytestmark = pytest.mark.clips

# Rounding differs between processors, and one changed choice of an arm moves a score this much.
MARGIN = 0.025
RECORDED = {
    "kinect": {"hit": 0.93, "hand": 0.88, "moved": 0.80, "trust": 0.995},
    "real": {"hit": 0.956, "hand": 0.867, "trust": 0.995},
    "rgbd": {"hit": 0.989, "cover": 0.995},
    "stereo": {"hit": 0.995},
    "return": {"hit": 0.995},
}
RECORDED_WITHOUT_COLOUR = {"real_*": 0.96, "rgbd_*": 0.989}


def test_no_score_drops(data):
    sets = score_sets(path.parent for path in sorted(data.glob("upper_body/*/truth.csv")))
    for name, recorded in RECORDED.items():
        for figure, value in recorded.items():
            assert sets[name][figure] >= value - MARGIN, (name, figure)
    assert sets["rgbd"]["error"] <= 25
    assert sets["still"]["jitter"] <= 3
    assert sets["return"]["ghost"] == 0


@pytest.mark.parametrize("pattern", RECORDED_WITHOUT_COLOUR)
def test_depth_alone_is_enough(data, pattern):
    figures = []
    for clip in sorted((data / "upper_body").glob(pattern)):
        tracker = create_tracker("upper_body")
        results = [tracker.update(replace(frame, image=None)) for frame in open_source(clip)]
        # Without clothes to go by, somebody who has been away may be a stranger.
        assert len({i for result in results for i in result.ids}) == 1 + ("return" in clip.name), clip.name
        figures.append(score_clip(clip, results))
    assert mean_figures(figures)["hit"] >= RECORDED_WITHOUT_COLOUR[pattern] - MARGIN


def test_both_people_are_followed_and_do_not_swap(data):
    results = track_clip(data / "upper_body" / "two_people")
    assert {identity for result in results for identity in result.ids} == {0, 1}
    for identity in (0, 1):
        torsos = [p for r in results for p in r.parts if (p.id, p.name, p.state) == (identity, "torso", State.TRACKED)]
        assert len(torsos) >= 0.85 * len(results)
        assert np.ptp([torso.position[0] for torso in torsos]) < 0.3
