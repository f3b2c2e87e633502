"""Accuracy on clips of several people, from 0.3 s on. Somebody is reported while they are `tracked`.

found   share of the people in view who are reported
same    share of those with the right id: one for each person, and a new one for a stranger
hit     share of the joints in sight that are within 10 cm; all those of somebody who is not found are misses
leg     hit of the knees and ankles
ghost   share of the frames in which somebody is reported, within 7 m, who is not there
caught  share of the labelled gestures and falls that their person is given, in time or up to 0.5 s late
false   whether anybody is given one that the clip rules out for them
aim     median distance of `pointed_at` from the labelled place, in mm
range   with no depth: median error of a person's distance, as a share of it. Their joints are then scaled to the true
        distance, except in `cover`, and they may be 30% off along the ray, not 6%
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from msbp_ros.trackers.result import Part, Person, Result, State
from msbp_ros.vision.camera import Camera

TOLERANCE_M, RANGE_M, START_S, LATE_S = 0.10, 7.0, 0.3, 0.5
GROUPS = {"knee": "leg", "ankle": "leg"}

Label = Mapping[str, str]
Samples = dict[str, list[float]]
Left = TypeVar("Left")
Right = TypeVar("Right")


class Labelled(NamedTuple):
    """One person in one frame."""

    box: Label
    joints: list[Label]

    def gap_m(self, place: Sequence[float], focal_px: float, slack: float) -> float:
        """From a reported person's u, v and z; infinite outside the box or at another distance."""
        u, v, width, height = (float(self.box[key]) for key in ("u", "v", "width", "height"))
        depths = [float(label["z"]) for label in (self.box, *self.joints) if label["z"]]
        along = abs(place[2] - float(np.median(depths))) if depths else 0.0
        if abs(place[0] - u) > 0.6 * width or abs(place[1] - v) > 0.6 * height or along >= 0.4 + slack * place[2]:
            return math.inf
        return along + math.hypot(place[0] - u, place[1] - v) * place[2] / focal_px


def people_samples(
    truth: Iterable[Label], results: Iterable[Result], facts: dict[str, Any], camera: Camera, depth: bool = True
) -> Samples:
    """Beside the figures' samples, `existence` has that of each report, and `real` whether it was of somebody."""
    focal_px, doings = camera.fx, []
    labelled = _by_frame(truth)
    samples: Samples = defaultdict(list)
    meetings: Counter[tuple[str, int]] = Counter()
    for frame, result in enumerate(results):
        if result.stamp < START_S:
            continue
        places, everybody = _places(result, camera), labelled[frame]
        wanted = {key: person for key, person in everybody.items() if person.box["visible"] == "1"}
        gaps = {
            (key, i): person.gap_m(at, focal_px, 0.06 if depth else 0.3)
            for key, person in everybody.items()
            for i, at in places.items()
        }
        pairs = _one_to_one({pair: gap for pair, gap in gaps.items() if pair[0] in wanted})
        excused = {i for (key, i), gap in gaps.items() if key not in wanted and gap < math.inf} | {*pairs.values()}
        samples["ghost"].append(any(at[2] < RANGE_M and i not in excused for i, at in places.items()))
        meetings.update(pairs.items())
        keys = {i: key for key, i in pairs.items()}
        for each in (each for each in result.people if each.id in places and places[each.id][2] < RANGE_M):
            doings.append((result.stamp, keys.get(each.id), each))
            samples["existence"].append(each.existence)
            samples["real"].append(each.id in excused)
        for key, person in wanted.items():
            samples["found"].append(key in pairs)
            parts = {part.name: part for part in result.parts if part.id == pairs.get(key)}
            scale, true_m = 1.0, [float(label["z"]) for label in person.joints if label["z"]]
            if parts and not depth:
                scale = float(
                    np.median(true_m or [float(person.box["z"])])
                    / np.median([part.position[2] for part in parts.values()])
                )
                samples["range"].append(abs(1 / scale - 1))
            _score_joints(person, parts, focal_px, facts["labels"] == "exact", samples, scale)
    _score_events(facts, doings, samples)
    if facts.get("ids") == "fragments":  # one person may have several labelled ids
        right = dict(pair for pair, _ in reversed(meetings.most_common()))
    else:
        right = _one_to_one({pair: -count for pair, count in meetings.items()})
    samples["same"] = [right.get(key) == i for key, i in meetings.elements()]
    return samples


def _by_frame(truth: Iterable[Label]) -> dict[int, dict[str, Labelled]]:
    labels = list(truth)
    frames: dict[int, dict[str, Labelled]] = defaultdict(dict)
    for label in labels:
        if label["name"] == "person":
            frames[int(label["frame"])][label["id"]] = Labelled(label, [])
    for label in labels:
        if label["name"] != "person":
            frames[int(label["frame"])][label["id"]].joints.append(label)
    return frames


def _places(result: Result, camera: Camera) -> dict[int, list[float]]:
    """The median u, v and z of each reported person's tracked joints, or else of those in the picture."""
    places = {}
    for person in (person for person in result.people if person.state == State.TRACKED):
        parts = (part for part in result.parts if part.id == person.id and part.uv is not None)
        joints = [([*part.uv, part.position[2]], part.state) for part in parts]  # type: ignore[misc]
        tracked = [at for at, state in joints if state == State.TRACKED]
        inside = [at for at, _ in joints if 0 <= at[0] < camera.width and 0 <= at[1] < camera.height]
        if chosen := tracked if len(tracked) >= 2 else inside or [at for at, _ in joints]:
            places[person.id] = np.median(chosen, axis=0).tolist()
    return places


def _score_events(facts: dict[str, Any], doings: list[tuple[float, str | None, Person]], samples: Samples) -> None:
    """A doing is a stamp, the labelled id if there is one, and who was reported."""

    def names(person: Person) -> set[str]:
        return {str(person.gesture), "fallen" * person.fallen}

    events = facts.get("events", [])
    for event in events:
        timely = (each for each in doings if event["from_s"] <= each[0] <= event["to_s"] + LATE_S)
        found = [person for _, key, person in timely if key == str(event["id"]) and event["name"] in names(person)]
        samples["caught"].append(bool(found))
        if "target" in event:
            gaps = [1000 * math.dist(each.pointed_at, event["target"]) for each in found if each.pointed_at is not None]
            samples["aim"].append(float(np.median(gaps or [math.inf])))
    if "never" in facts:
        allowed = {(key, event["name"]) for event in events for key in (str(event["id"]), None)}
        given = {(key, name) for _, key, person in doings for name in names(person) & set(facts["never"])}
        samples["false"].append(bool(given - allowed))


def _one_to_one(costs: Mapping[tuple[Left, Right], float]) -> dict[Left, Right]:
    pairs: dict[Left, Right] = {}
    for (left, right), cost in sorted(costs.items(), key=lambda item: item[1]):
        if cost < math.inf and left not in pairs and right not in pairs.values():
            pairs[left] = right
    return pairs


def _score_joints(
    person: Labelled, parts: dict[str, Part], focal_px: float, exact: bool, samples: Samples, scale: float
) -> None:
    for label in person.joints:
        part, error, unscaled = parts.get(label["name"]), math.inf, math.inf
        if part and part.state != State.LOST and part.uv is not None:
            if label["x"]:
                true = [float(label[axis]) for axis in "xyz"]
                error, unscaled = math.dist(np.multiply(scale, part.position), true), math.dist(part.position, true)
            else:
                error = unscaled = (
                    math.dist(part.uv, [float(label[axis]) for axis in "uv"]) * float(person.box["z"]) / focal_px
                )
        if label["visible"] == "1":
            kind = label["name"].split("_")[-1]
            samples["error"].append(1000 * error)
            for figure in ("hit", GROUPS.get(kind, kind)):
                samples[figure].append(error <= TOLERANCE_M)
        if part and part.state == State.TRACKED:
            samples["trust"].append(error <= 2 * TOLERANCE_M)
            if exact and part.sigma_m:
                samples["cover"].append(unscaled <= 2 * part.sigma_m)
