"""Which of this frame's detections is whose. A crop finds what is near it, which need not be whom it was made for."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import leaf_kernel
from msbp_ros.inference.association import associate, likeliest_pairs
from msbp_ros.trackers.body.anatomy import BONE_ENDS, HEAD, NODE_COUNT
from msbp_ros.trackers.body.people.appearance import SPOTS_LEEWAY, same_colours
from msbp_ros.trackers.body.people.detection import Detection, Scene
from msbp_ros.trackers.body.people.track import DETECTION_RATE, Track
from msbp_ros.trackers.body.vectors import distance, from_segment, row

PASSES = 4
# How far a trunk is found from where it was expected: at once, and each second before and after its speed is known.
STRAY_M, FIRST_STRAY_M_S, STRAY_M_S = 0.11, 1.5, 0.7
GATE_M = 1.5
ON_TRIAL_ODDS = -0.5  # for a track that is not reported yet
OTHER_COLOURS_ODDS = -4.0  # the least for one frame's colours
BIRTH_ODDS = -5.0  # that a person's detection beside a track is a newcomer's
HIDDEN_S = 2.0  # for so long somebody who is lost may be just behind another
SAME_BODY_M = 0.25  # two trunks cannot be nearer
SAME_LIMB_M, SAME_SHARE = 0.13, 0.55  # nor can so many of one body's joints be this near to another's bones
FLAT_SHARE, FLAT_RANGE = 0.7, 0.75  # the same in a picture; there two heads are one unless their distances differ so


def assign(
    tracks: Sequence[Track],
    found: Sequence[Detection | None],
    scene: Scene,
    others: Sequence[Detection] = (),
    named: Sequence[Track] = (),
) -> tuple[dict[Track, Detection], list[Detection]]:
    """`found` is what each track's own crop showed, and `others` were found for nobody. `named` have an id.

    Gives each track's detection, and those that are nobody's.
    """
    likes = {id(each): _likenesses(each, named) if len(named) > 1 else {} for each in (*found, *others) if each}
    places = {track: track.centre + track.joints.velocity * track.step_s(scene) for track in tracks}

    def odds(track: Track, each: Detection) -> float:
        return _log_odds(track, places[track], each, scene, likes[id(each)])

    own = {id(each): odds(track, each) for track, each in zip(tracks, found, strict=True) if each}
    ranked = sorted(filter(None, found), key=lambda each: -own[id(each)]) + sorted(others, key=lambda each: -each.logit)
    detections: list[Detection] = []
    for each in ranked:
        if not any(same_body(each, other) for other in detections):
            detections.append(each)
    if not (detections and tracks):
        return {}, detections
    log_odds = [
        [own[id(each)] if each is mine else odds(track, each) for each in detections]
        for track, mine in zip(tracks, found, strict=True)
    ]
    # Two tracks may be equally likely for one detection, and then one of them must have it.
    pairs = likeliest_pairs(associate(np.array(log_odds), PASSES), 0.3)
    spare = [each for column, each in enumerate(detections) if column not in pairs.values()]
    return {tracks[row]: detections[column] for row, column in pairs.items()}, spare


def _likenesses(detection: Detection, named: Sequence[Track]) -> dict[Track, float]:
    """How well it has the clothes of each person who is near it, or may be hidden there."""
    near = (
        track
        for track in named
        if track.unseen_s < HIDDEN_S and detection.gap_m(track.heading_for, STRAY_M, track.detection) < GATE_M
    )
    return {track: _colour_odds(track, detection) for track in near}


def _colour_odds(track: Track, detection: Detection) -> float:
    leeway = SPOTS_LEEWAY if detection.picture else track.appearance.leeway
    return same_colours(track.appearance.colours, detection.colours, leeway)


def _log_odds(
    track: Track, expected: Array, detection: Detection, scene: Scene, likenesses: Mapping[Track, float]
) -> float:
    """Against a miss of the track, with the detection a thing's or a newcomer's (Meyer et al. 2018, section 8)."""
    dt = track.step_s(scene)
    stray_m = STRAY_M + (STRAY_M_S if track.looks > 2 else FIRST_STRAY_M_S) * (track.unseen_s + dt)
    gap_m = detection.gap_m(expected, stray_m, track.detection)
    if gap_m > GATE_M:
        return -math.inf
    variance = stray_m**2 + detection.belief.trunk_variance() + track.detection.belief.trunk_variance()
    place = -0.5 * gap_m**2 / variance - 0.5 * math.log(variance / STRAY_M**2)
    # In a neighbour's clothes, it is more likely that neighbour, or a piece of them.
    own = likenesses[track] if track in likenesses else _colour_odds(track, detection)
    rival = max([0.0, *likenesses.values()])
    colours, birth = min(max(own, OTHER_COLOURS_ODDS), 0.0), BIRTH_ODDS + min(rival, max(rival - own, 0.0))
    person = -math.log(math.exp(-detection.logit) + math.exp(birth))
    return math.log(DETECTION_RATE / (1 - DETECTION_RATE)) + ON_TRIAL_ODDS * (track.id < 0) + place + colours + person


def same_body(first: Detection, second: Detection) -> bool:
    """Also where legs pass for somebody the other way round, or for somebody of their own."""
    if first.picture or second.picture:
        return _same_in_picture(first, second)
    if (gap_m := math.dist(first.centre.tolist(), second.centre.tolist())) > GATE_M:
        return False
    ours, theirs = first.belief, second.belief
    shared = max(_on_bones(ours.pose, ours.sights, theirs.pose), _on_bones(theirs.pose, theirs.sights, ours.pose))
    return gap_m < SAME_BODY_M * min(first.view.size, second.view.size) or shared > SAME_SHARE


def _same_in_picture(first: Detection, second: Detection) -> bool:
    """Both are laid flat, at the farther one's distance. One who shows beside a nearer one's bones is somebody else."""
    metres = max(first.view.distance_m, second.view.distance_m)
    if math.dist(first.view.axes[2], second.view.axes[2]) * metres > GATE_M:
        return False
    ours, theirs = (
        each.belief.pose * metres / np.linalg.norm(each.belief.pose, axis=1)[:, None] for each in (first, second)
    )
    alike = min(first.view.distance_m, second.view.distance_m) > FLAT_RANGE * metres
    if alike and math.dist(ours[HEAD], theirs[HEAD]) < SAME_LIMB_M:
        return True
    return max(_on_bones(ours, first.belief.sights, theirs), _on_bones(theirs, second.belief.sights, ours)) > FLAT_SHARE


@leaf_kernel
def _on_bones(pose: Array, sights: Array, other: Array) -> float:
    """The share of the joints in sight that lie on the `other` body."""
    shared, total = 0.0, 0.2
    for node in range(NODE_COUNT):
        nearest = distance(row(pose, node), row(other, 0))
        for bone in range(len(BONE_ENDS)):
            ends = row(other, BONE_ENDS[bone, 0]), row(other, BONE_ENDS[bone, 1])
            nearest = min(nearest, from_segment(row(pose, node), ends[0], ends[1]))
        shared, total = shared + sights[node] * (nearest < SAME_LIMB_M), total + sights[node]
    return shared / total
