from dataclasses import replace

import numpy as np

from msbp_ros.bench.nodes.figures import crowd, figure
from msbp_ros.trackers.result import LOST, OCCLUDED, Gesture
from msbp_ros.world.choice import Choice, id_at

HERE = np.zeros(3)


def chosen(choice, stamp, *people, patience_s=0):
    return getattr(choice.update(people, stamp, HERE, patience_s), "id", None)


def test_somebody_far_who_is_found_first_is_not_taken_for_the_nearest():
    choice, far, nearer = Choice(), figure(0, (6, 0)), figure(1, (4, 0))
    assert [chosen(choice, 0, far), chosen(choice, 0.2, far, nearer), chosen(choice, 0.4, far, nearer)] == [
        None,
        None,
        1,
    ]


def test_only_a_timeout_replaces_the_nearest_and_none_replaces_an_id_that_was_asked_for():
    for choice, patience_s, heir in ((Choice(), 0, None), (Choice(), 5, 1), (Choice(0), 5, None)):
        assert chosen(choice, 10, figure(0, (1, 0)), patience_s=patience_s) == 0
        assert [chosen(choice, stamp, figure(1, (1, 0)), patience_s=patience_s) for stamp in (14, 16)] == [None, heir]


def doing(gesture, identity, x=2, **more):
    return replace(figure(identity, (x, 0), **more), gesture=gesture)


def test_by_a_raised_hand_the_nearest_caller_is_taken_and_a_stranger_only_once_they_are_lost():
    choice, stranger = Choice(by="raised_hand"), doing(Gesture.WAVING, 9, 1)
    others = doing(None, 0), doing(Gesture.POINTING, 1), doing(Gesture.ARMS_CROSSED, 2)
    assert chosen(choice, 0, *others, doing(Gesture.WAVING, 3, state=OCCLUDED)) is None
    assert chosen(choice, 1, *others, doing(Gesture.WAVING, 4, 6), doing(Gesture.LEFT_HAND_RAISED, 5, 5)) == 5
    assert chosen(choice, 2, stranger, doing(None, 5)) == 5
    assert chosen(choice, 3, stranger, doing(None, 5, state=OCCLUDED)) is None
    # Somebody who comes back under their id need not call again.
    assert [chosen(choice, 4, *others), chosen(choice, 5, doing(None, 5))] == [None, 5]
    assert chosen(choice, 6, stranger, doing(None, 5, state=LOST)) == 9
    assert chosen(Choice(5, "raised_hand"), 0, stranger) is None


def test_a_click_beside_everybody_or_on_somebody_lost_chooses_nobody():
    result = crowd(0, figure(3, (2, 0)), figure(4, (5, 0), state=LOST))
    assert [id_at(result, np.array([x, 0, 0])) for x in (2.3, 3.5, 5)] == [3, None, None]
