import numpy as np
import pytest

from msbp_ros.bench.nodes.figures import camera_at, heading
from msbp_ros.core.errors import InputError
from msbp_ros.vision.pose import as_pose
from msbp_ros.world.transform_tree import TransformTree


def driving(stamp):
    return [0.5 * stamp, 0, 0, *heading(2 * stamp)]


@pytest.fixture
def tree():
    tree = TransformTree()
    tree.add("base", "eye", 0, camera_at(0.2, 0), static=True)
    tree.add("odom", "post", 0, [1, 2, 0, *heading(1)], static=True)
    for step in (0, 1, 3, 2, 2, 4, 5):
        numbers = driving(10 + step / 10)
        # A quaternion and its negative are one turn.
        tree.add("odom", "base", 10 + step / 10, [*numbers[:3], *((-1) ** step * np.array(numbers[3:]))])
    return tree


@pytest.mark.parametrize(("stamp", "late_s"), [(10, 0), (10.13, 0), (10.27, 0), (10.5, 0), (10.8, 0.3)])
def test_a_steady_motion_is_exact_between_its_transforms_and_a_little_beyond(tree, stamp, late_s):
    placement = tree.place("/eye", "post", stamp)
    expected = np.linalg.inv(as_pose([1, 2, 0, *heading(1)])) @ as_pose(driving(stamp)) @ as_pose(camera_at(0.2, 0))
    np.testing.assert_allclose(placement.pose, expected, atol=1e-6)
    assert placement.late_s == pytest.approx(late_s) and not placement.static


def test_what_is_missing_is_named(tree):
    with pytest.raises(InputError, match=r"from 'odom' to 'base' is 1\.5 s older"):
        tree.place("eye", "odom", 12)
    tree.add("eye", "odom", 0, [0, 0, 0, 0, 0, 0, 1], static=True)
    tree.add("map", "odom", 10, [np.nan, 0, 0, 0, 0, 0, 1])
    with pytest.raises(InputError, match="does not join 'eye' to 'map'"):
        tree.place("eye", "map", 10)


def test_a_bag_that_loops_a_camera_that_is_moved_and_a_frame_that_has_gone(tree):
    tree.add("odom", "base", 1, driving(1))
    np.testing.assert_allclose(tree.place("base", "odom", 1.2).pose, as_pose(driving(1)))
    assert tree.place("eye", "base", 5).static and tree.still("eye", "base")
    tree.add("base", "eye", 0, camera_at(0.7, 0), static=True)
    assert not tree.still("eye", "base") and tree.place("eye", "base", 5).pose[0, 3] == 0.7
    tree.age(11)
    with pytest.raises(InputError, match="does not join"):
        tree.place("eye", "odom", None)


def test_a_tiny_quaternion_turns_as_its_direction_and_a_place_beyond_reach_is_ignored():
    tree = TransformTree()
    for stamp in (1, 2):
        tree.add("map", "eye", stamp, (stamp, 0, 0, 0, 0, 1e-200, 0))
    tree.add("map", "eye", 0, (1e300, 0, 0, 0, 0, 0, 1), static=True)
    assert tree.place("eye", "map", 1.5).pose[0].tolist() == pytest.approx([-1, 0, 0, 1.5])
