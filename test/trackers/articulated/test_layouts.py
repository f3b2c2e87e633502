import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from msbp_ros import InputError, Targets, create_tracker
from msbp_ros.demo.articulated import DemoScene
from msbp_ros.trackers.articulated.anatomy.body import Body, linked_layout
from msbp_ros.trackers.articulated.anatomy.limbs import along
from msbp_ros.trackers.articulated.anatomy.person import person_layout

PERSON = DemoScene().truth(20)
PERSON |= {"neck": PERSON["head"] + (0, 35), "torso": PERSON["l_hip"] - (20, 60)}
PERSON |= {side + "hand": PERSON[side + "wrist"] + (3, 12) for side in ("l_", "r_")}
SQUARE = {"a": (0, 0), "b": (50, 0), "c": (50, 50), "d": (0, 50)}


def assert_whole(layout):
    """Its joints are where they were given, and each limb begins on its parent."""
    body, poses = Body.scaled(layout, 40.0)
    assert body.joints(poses) == pytest.approx(np.array(list(layout.joints.values())) * 40 / layout.size_px)
    parents, children = body.pairs.T
    assert (parents < children).all()
    assert along(poses[parents], body.limbs["mount"][children]) == pytest.approx(poses[children, :2])


@given(
    st.sets(st.sampled_from(sorted(PERSON))),
    st.sampled_from(["l_shoulder", "neck"]),
    st.sampled_from(["r_hip", "torso"]),
)
def test_any_standard_joints_with_a_trunk_make_a_body(names, top, bottom):
    assert_whole(person_layout({name: PERSON[name] for name in sorted({*names, top, bottom})}))


@pytest.mark.parametrize(
    ("names", "limbs"),
    [
        ("l_shoulder l_elbow l_wrist", 2),
        ("head l_shoulder r_shoulder", 3),
        ("l_hip r_hip l_knee r_knee l_ankle", 4),
        ("l_elbow l_wrist r_elbow r_wrist", 2),
    ],
)
def test_part_of_a_person_makes_a_body(names, limbs):
    layout = person_layout({name: PERSON[name] for name in names.split()})
    assert len(layout.plans) == limbs
    assert_whole(layout)


def test_without_hips_the_trunk_hangs_away_from_the_head():
    upside_down = {"head": (100, 150), "l_shoulder": (130, 100), "r_shoulder": (70, 100)}
    assert person_layout({name: np.array(point, float) for name, point in upside_down.items()}).plans[0].far[1] < 50


@given(st.permutations([("a", "b"), ("c", "b"), ("b", "d"), ("b", "a")]))
def test_links_make_a_tree_in_any_order_and_direction(links):
    layout = linked_layout({name: np.array(point, float) for name, point in SQUARE.items()}, links)
    assert [plan.parent < 0 for plan in layout.plans] == [True, False, False]
    assert_whole(layout)


@pytest.mark.parametrize(
    ("targets", "words"),
    [
        (Targets(boxes={"a": (0, 0, 9, 9)}), "joints, not boxes"),
        (Targets(joints=SQUARE), "'a' is not a joint of a person: add links"),
        (Targets(joints=SQUARE, links=["ab", "bc"]), "'d' is on no limb"),
        (Targets(joints=SQUARE, links=["ab", "bc", "cd", "da"]), r"\[d, a\] closes a loop"),
        (Targets(joints={"a": (5, 5), "b": (5, 5)}, links=["ab"]), "same place"),
        (Targets(joints={"head": (5, 5)}), "'head' is on no limb"),
        (Targets(joints={"neck": (0.5, 0.2), "l_hip": (0.5, 0.6)}), "in pixels"),
        (
            Targets(joints={str(i): (i * 5, 0) for i in range(200)}, links=[(str(i), str(i + 1)) for i in range(199)]),
            "at most",
        ),
    ],
)
def test_targets_that_make_no_body_are_refused_with_the_fix(targets, words):
    with pytest.raises(InputError, match=words):
        create_tracker("articulated", targets)
