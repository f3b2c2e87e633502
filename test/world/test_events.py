from dataclasses import replace

from msbp_ros.bench.nodes.figures import figure
from msbp_ros.trackers.result import Gesture, State
from msbp_ros.world.events import Events


def test_each_gesture_and_fall_starts_once_and_ends_once_even_if_its_person_goes():
    events = Events()

    def told(*changes):
        people = [replace(figure(identity, (2, 0)), **change) for identity, change in enumerate(changes)]
        return [f"{each.person.id} {each.name} {each.phase} {each.person.state}" for each in events.update(people)]

    waving, down = {"gesture": Gesture.WAVING}, {"fallen": True}
    assert told({}, {}) == []
    assert told(waving, down | waving) == ["0 waving start tracked", "1 waving start tracked", "1 fallen start tracked"]
    assert told(waving, down | waving | {"state": State.OCCLUDED}) == []
    changed = told({"gesture": Gesture.POINTING}, down)
    assert changed == ["0 waving end tracked", "1 waving end tracked", "0 pointing start tracked"]
    assert told({"gesture": Gesture.POINTING, "state": State.LOST}) == ["0 pointing end lost", "1 fallen end lost"]
