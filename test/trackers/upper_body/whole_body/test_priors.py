import numpy as np
import pytest

from msbp_ros.trackers.upper_body.whole_body.priors import elbow_limits, shoulder_limits

# The mild preferences for a low and untwisted arm never add up to this.
FORBIDDEN = 1.0


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def arm_cost(upper, forearm):
    upper, forearm = (tuple(unit(np.array(limb, float))) for limb in (upper, forearm))
    return shoulder_limits(upper) + elbow_limits(upper, forearm)


@pytest.mark.parametrize(
    ("upper", "forearm"),
    [((0, -1, 0), (0, 0, -1)), ((-1, 0, 0), (-1, 0, 0)), ((0, 0.3, -1), (0, 0.3, -1)), ((1, 0, 0), (0, 0, -1))],
    ids=["elbow bent backwards", "through the chest", "high behind the back", "twisted too far"],
)
def test_impossible_arms_are_forbidden(upper, forearm):
    assert arm_cost(upper, forearm) > FORBIDDEN


@pytest.mark.clips
def test_the_arms_in_the_cmu_motion_capture_database_are_allowed(data):
    costs = []
    for path in sorted(data.glob("assets/mocap/cmu_*.npz")):
        with np.load(path) as motion:
            at = dict(zip(motion["names"], motion["pos"][::4].transpose(1, 0, 2), strict=True))
        left = unit(at["l_shoulder"] - at["r_shoulder"])
        forward = unit(np.cross(left, at["neck"] - at["hips"]))
        for side, sign in (("l", 1), ("r", -1)):
            axes = np.stack([sign * left, np.cross(forward, left), forward], axis=1)
            upper, forearm = np.diff([at[f"{side}_{joint}"] for joint in ("shoulder", "elbow", "wrist")], axis=0)
            costs += [arm_cost(frame @ a, frame @ b) for frame, a, b in zip(axes, upper, forearm, strict=True)]
    assert np.mean(np.array(costs) < FORBIDDEN) > 0.98
