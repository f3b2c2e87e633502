"""Examples for the pose network, and its loss."""

from typing import NamedTuple

import cv2
import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.body import anatomy
from msbp_ros.trackers.body.anatomy import NODE_COUNT
from msbp_ros.trackers.body.networks import crop, outputs
from msbp_ros.trackers.body.networks.crop import BLOCK, CELLS, SAMPLE_M, SIDE, View
from msbp_ros.trackers.body.sensing.lens import blind_outside
from msbp_ros.training.hard_negatives import HardNegatives
from msbp_ros.training.networks import PoseNet
from msbp_ros.training.optimizer import Dataset, Losses
from msbp_ros.training.rendering.poses import Random
from msbp_ros.training.rendering.scenes import ACTIVITIES
from msbp_ros.training.rendering.sensor import PART_LABELS
from msbp_ros.training.truth import Picture, cut_through, picture_of

PEOPLE, NEGATIVES = 36, 32  # crops in a step
RARE = [ACTIVITIES.index(name) for name in ("bend", "kick", "ground", "lie", "exercise", "fall")]
CUT_SHARE, ROUGH_SHARE, ERODED_SHARE = 0.12, 0.25, 0.15
# A fall outruns its crop, which is left on the legs. So some in rare poses are framed up to this far along the body.
# A crop that is off by more than `CENTRED_M` must still lead to them, but need not pass for a person.
ASTRAY_SHARE, ASTRAY_M, CENTRED_M = 0.22, 0.6, 0.33
VOTERS = 3  # cells near each node that learn to vote for it
PEAK_CELLS = 0.55
# Hands and elbows are the hardest to place, and what users watch.
NODE_WEIGHTS = torch.tensor([0.8, *2 * [0.8, 1.3, 1.7, 0.6, 0.9, 0.9]])
HIDDEN_WEIGHT, OUTSIDE_WEIGHT = 0.4, 0.15


class Example(NamedTuple):
    features: Array
    parts: Array
    nodes: Array  # column, row and relief, in cells
    visible: Array
    weights: Array  # of the nodes
    left: Array
    hint: Array
    anybody: Array
    whole: Array  # log size, up, height, and whether the crop is centred


class Batch(NamedTuple):
    examples: Example  # a row for each person; `features` and `anybody` go on with one for each negative
    voters: Array  # (people, nodes, voters, 2) columns and rows
    negatives: Array
    places: Array  # that those compete for in the pool


class PoseDataset(Dataset[Batch]):
    def __init__(self, network: PoseNet, scenes: list[np.void], negatives: HardNegatives) -> None:
        self._network, self._scenes, self._negatives = network, scenes, negatives
        weights = [_worth(picture_of(scene)) for scene in scenes]
        self._people = [(scene, number) for scene, own in enumerate(weights) for number in range(len(own))]
        self._shares = np.cumsum(np.concatenate(weights))

    @property
    def state(self) -> list[Array]:
        return [self._negatives.pool, self._negatives.chances]

    def batch(self, random: Random) -> Batch:
        chosen = (self._people[row] for row in np.searchsorted(self._shares, random.random(PEOPLE) * self._shares[-1]))
        examples = [_person(random, self._scenes[scene], number) for scene, number in chosen]
        people = Example(*(np.stack(column) for column in zip(*examples, strict=True)))
        negatives, pictures, places = self._negatives.draw(random, NEGATIVES)
        empty, others = zip(*(_nobody(random, *pair) for pair in zip(negatives, pictures, strict=True)), strict=True)
        near = people.nodes[:, :, None, :2].clip(0, CELLS - 1)
        near = near + random.normal(0, 1, (PEOPLE, NODE_COUNT, VOTERS, 2)) * [[0.2], [0.5], [1]]
        both = people._replace(
            features=np.concatenate([people.features, empty]), anybody=np.concatenate([people.anybody, others])
        )
        return Batch(both, np.rint(near).clip(0, CELLS - 1).astype(np.int64), negatives, places)

    def losses(self, batch: Batch) -> Losses:
        examples, voters = batch.examples, torch.from_numpy(batch.voters)
        crops, cells = torch.from_numpy(examples.features), (voters[..., 1] * CELLS + voters[..., 0]).flatten(1)
        whole, anybody, maps, votes = self._network(crops, torch.from_numpy(examples.hint).float(), cells)
        self._negatives.scored(batch.negatives, batch.places, whole[PEOPLE:, outputs.PERSON].detach().sigmoid().numpy())
        shown = torch.from_numpy(examples.anybody).float()
        losses = {"anybody": 8 * functional.binary_cross_entropy_with_logits(anybody, shown)}
        losses |= _whole_losses(whole, examples) | _map_losses(maps, examples)
        return losses | _vote_losses(votes, voters, examples)


def _worth(picture: Picture) -> Array:
    """How often each is shown. Those who are close matter most, and the arms of those who may be signalling."""
    joints, anchors, visible = picture.people["joints"], picture.anchors, picture.people["visible"]
    left = joints[:, anatomy.L_SHOULDER] - joints[:, anatomy.R_SHOULDER]
    hands = joints[:, [anatomy.L_HAND, anatomy.R_HAND]] - anchors[:, None]
    facing = (left[:, 0] > 0.2) & (anchors[:, 2] < 3.6) & visible[:, anatomy.HEAD]
    signalling = facing & ((hands[..., 1] < 0.15) | (hands[..., 2] < -0.25)).any(axis=-1)
    rare, steep = np.isin(picture.people["activity"], RARE), picture.scene["up"][2] < -0.9
    close, seated = anchors[:, 2] < 1.2, picture.people["activity"] == ACTIVITIES.index("sit")
    # Little shows of somebody who is close, on the floor, at a desk or seen from above. Others are mostly hidden then.
    shown = np.minimum(picture.exposures / np.where(rare | steep | close | seated, 2.2, 5), 1) ** 1.5
    weights = 1 + 0.7 * facing + 1.2 * signalling + 1.2 * rare + 0.7 * steep + 0.6 * close
    return np.asarray((picture.exposures >= 1) * shown * weights)


def _stretch(random: Random) -> float:
    """Some sensors flatten or deepen the relief."""
    return float(np.exp(random.normal(0, 0.3 if random.random() < 0.18 else 0.04)))


def _view(random: Random, centre: Array, top: Array, size: float) -> View:
    view = crop.view_of(centre.astype(float), top.astype(float), float(size))
    view.axes[0] *= 1 if random.random() < 0.5 else -1
    return view


def _features(random: Random, picture: Picture, view: View, stretch: float) -> tuple[Array, Array, Array]:
    """The network's input, each cell's label, and which of the middle layers' cells show anybody within reach."""
    relief, pixels = np.empty((SIDE, SIDE), np.float32), np.empty((SIDE, SIDE), np.int32)
    features = np.empty((CELLS, CELLS, crop.CHANNELS), np.float32)
    crop.cut(picture.depth, picture.lens, view, relief, pixels)
    if view.distance_m > 2.8 and random.random() < ERODED_SHARE:
        # From afar, a block matcher loses the rim of a body, and with it the hands.
        behind = cv2.dilate(
            np.nan_to_num(relief, nan=9, neginf=-9), np.ones((2, 2) if random.random() < 0.7 else (3, 3))
        )
        relief[(behind > np.abs(relief) + 0.5) & (random.random(relief.shape) < 0.85)] = np.nan
    crop.encode(relief * np.float32(stretch), features)
    pixels = pixels[1::BLOCK, 1::BLOCK]
    labels = picture.scene["labels"].ravel()[pixels] * (pixels >= 0)
    shown = (labels >= PART_LABELS) & (np.abs(relief[1::BLOCK, 1::BLOCK]) < crop.REACH_M)
    return features, labels, cv2.resize(shown.astype(np.float32), (CELLS // 2, CELLS // 2))


def _nobody(random: Random, negative: np.void, picture: Picture) -> tuple[Array, Array]:
    view = _view(random, negative["centre"], negative["top"], negative["size"])
    features, _, anybody = _features(random, picture, view, _stretch(random))
    return features, anybody


def _person(random: Random, scene: np.void, number: int) -> Example:
    """Framed as in tracking, or as roughly as the proposal network frames."""
    picture = picture_of(scene, cut_through(random, scene, number)) if random.random() < CUT_SHARE else None
    if picture is None or picture.exposures[number] < 1.5:
        picture = picture_of(scene)
    person, anchors, rough = picture.people[number], picture.anchors, random.random() < ROUGH_SHARE
    joints, shift = person["joints"].astype(np.float64), random.normal(0, 0.12 if rough else 0.045, 3) * person["size"]
    if person["activity"] in RARE and random.random() < ASTRAY_SHARE:
        shift += anatomy.unit(anatomy.axis_of(joints)) * random.uniform(-1, 0.6) * ASTRAY_M * person["size"]
    if np.linalg.norm(anchors - anchors[number] - shift, axis=1).argmin() != number:
        shift *= 0.3
    centre = anchors[number] + shift * min(np.linalg.norm(anchors[number]) / 0.8, 1)
    size = float(person["size"] * np.exp(random.normal(0, 0.16 if rough else 0.055)))
    view = _view(random, centre, picture.top(number) + random.normal(0, 0.28 if rough else 0.08, 3), size)
    stretch = _stretch(random)
    features, labels, anybody = _features(random, picture, view, stretch)
    parts = np.where(labels // PART_LABELS == number + 1, labels % PART_LABELS, outputs.NO_PART)
    nodes, inside = crop.to_cells(view, joints) * (1, 1, stretch / (BLOCK * SAMPLE_M)), np.ones(NODE_COUNT)
    blind_outside(picture.depth, picture.lens, joints, inside)
    left, visible = view.axes @ anatomy.left_of(joints), person["visible"] & (inside > 0)
    weights = np.where(visible, 1.0, np.where(inside, HIDDEN_WEIGHT, OUTSIDE_WEIGHT))
    if np.linalg.det(view.axes) < 0:
        parts, left = np.append(anatomy.MIRRORED_PARTS, outputs.NO_PART)[parts], -left
        nodes, visible, weights = (each[anatomy.MIRRORED] for each in (nodes, visible, weights))
    told = anatomy.unit(left + random.normal(0, 0.45 if random.random() < 0.2 else 0.2, 3))
    whole = [np.log(person["size"] / size), *(view.axes @ scene["up"]), scene["height_m"] + centre @ scene["up"]]
    whole.append(np.linalg.norm(centre - anchors[number]) < CENTRED_M)
    hint = np.append(3 * told, crop.nearness(view))
    return Example(features, parts.astype(np.int64), nodes, visible, weights, left, hint, anybody, np.array(whole))


def _whole_losses(whole: Tensor, batch: Example) -> Losses:
    wanted, people = torch.from_numpy(batch.whole).float(), (torch.arange(len(whole)) < PEOPLE).float()
    counted = torch.cat([wanted[:, 5], torch.ones(NEGATIVES)])
    person = functional.binary_cross_entropy_with_logits(whole[:, outputs.PERSON], people, counted)
    whole = whole[:PEOPLE]
    lefts = torch.from_numpy(12 * batch.left @ outputs.LEFTS.T).float().softmax(1)
    return {
        "person": 4 * person,
        "left": 0.7 * functional.cross_entropy(whole[:, outputs.LEFT], lefts),
        "size": 3 * (whole[:, outputs.SIZE] - wanted[:, 0]).abs().mean(),
        "up": (whole[:, outputs.UP] - wanted[:, 1:4]).abs().mean(),
        "height": (whole[:, outputs.HEIGHT] - wanted[:, 4]).abs().mean(),
    }


def _map_losses(maps: Tensor, batch: Example) -> Losses:
    places = torch.from_numpy(batch.nodes[:, :, :2].clip(0, CELLS - 1)).float()
    peaks = (-0.5 * ((places[..., None] - torch.arange(CELLS)) / PEAK_CELLS) ** 2).clamp(min=-30).softmax(-1)
    heat, surface, _ = maps.permute(0, 3, 1, 2).contiguous().split([NODE_COUNT, outputs.NO_PART + 1, 5], 1)
    logs = heat.flatten(2).log_softmax(2).view(heat.shape)
    entropy = -(peaks * peaks.log()).sum((2, 3))
    misses = -((logs @ peaks[:, :, 0, :, None])[..., 0] * peaks[:, :, 1]).sum(2) - entropy
    return {
        "maps": 2 * (misses * _weights(batch)).mean(),
        "parts": 6 * functional.cross_entropy(surface, torch.from_numpy(batch.parts)),
    }


def _vote_losses(votes: Tensor, voters: Tensor, batch: Example) -> Losses:
    """Each vote is a Laplace distribution."""
    votes = votes[..., : NODE_COUNT * outputs.VOTE].reshape(PEOPLE, NODE_COUNT, VOTERS, NODE_COUNT, outputs.VOTE)
    votes = votes.diagonal(dim1=1, dim2=3).permute(0, 3, 1, 2)
    nodes, weights = torch.from_numpy(batch.nodes).float()[:, :, None], _weights(batch)[..., None]
    across = (voters + votes[..., :2] - nodes[..., :2]).abs().sum(-1)
    along = (votes[..., 2] * 3 - nodes[..., 2]).abs()
    spreads = votes[..., 3:5].clamp(-3, 3) - 1
    misses = (
        across / spreads[..., 0].exp() + 2 * spreads[..., 0] + 1.5 * (along / spreads[..., 1].exp() + spreads[..., 1])
    )
    visible = torch.from_numpy(batch.visible).float()[..., None].expand(-1, -1, VOTERS)
    return {
        "votes": 1.0 * (misses * weights).mean(),
        "sight": functional.binary_cross_entropy_with_logits(votes[..., 5], visible),
    }


def _weights(batch: Example) -> Tensor:
    return torch.from_numpy(batch.weights).float() * NODE_WEIGHTS
