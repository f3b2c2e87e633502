from msbp_ros.trackers.color.clutter import Clutter


def test_a_scene_with_look_alikes_asks_for_more_proof_until_they_are_gone():
    clutter = Clutter()
    clutter.add(0.1)
    plain = clutter.proof(lost=False)
    clutter.add(0.6)
    assert plain < 0.6 < clutter.proof(lost=False) < clutter.proof(lost=True)
    for _ in range(20):
        clutter.add(0.1)
    assert clutter.proof(lost=False) == plain


def test_probes_come_at_once_at_first_and_then_seldom():
    clutter = Clutter()
    due = [clutter.due(1 / 30) for _ in range(304)]
    assert all(due[:4]) and 20 <= sum(due[4:]) <= 30
