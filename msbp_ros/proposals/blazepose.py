"""MediaPipe's two pose networks (BlazePose; Bazarevsky 2020), run by LiteRT.

One finds people in the whole image, and the other reads one person's joints in an upright crop. MediaPipe's own
graph chooses that crop from its last answer, which is stale when it runs seldom. Here the tracker chooses it.
"""

import cmath
import math
import struct
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import cv2
import flatbuffers
import numpy as np
from ai_edge_litert.interpreter import Interpreter
from ai_edge_litert.schema_py_generated import ModelT

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.proposals.proposal import Proposal

# Each left joint's landmark. The right one is the next.
LEFT_LANDMARKS = {"shoulder": 11, "elbow": 13, "wrist": 15, "hip": 23, "knee": 25, "ankle": 27}
JOINTS = ("head", *(side + name for name in LEFT_LANDMARKS for side in ("l_", "r_")))
# The nose and the ears come first, and the middle of the head lies between them.
LANDMARKS = (0, 7, 8, *(left + side for left in LEFT_LANDMARKS.values() for side in (0, 1)))
MIRRORED = (0, 8, 7, *(left + side for left in LEFT_LANDMARKS.values() for side in (1, 0)))
HEAD_SHARES = np.array([0.3, 0.35, 0.35])
# Beyond the body's 33 landmarks come the middle of the hips and a point on the circle around the body.
ALL_LANDMARKS, CROP_LANDMARKS = 39, slice(33, 35)
FINDER_PX, READER_PX = 224, 256
# The finder's anchors: the stride of each grid, and the anchors in each of its cells.
ANCHOR_GRIDS = ((8, 2), (16, 2), (32, 6))
FINDER_NUMBERS = 12
# The networks were trained on crops this much wider than the circle around the body.
CROP_MARGIN = 1.25
# That circle's radius is at least this many torsos, and this much beyond the furthest joint.
LEAST_RADIUS_TORSOS, BEYOND_JOINTS = 1.6, 1.05
# Blurred and small bodies are read better in a crop a little tighter than the networks ask for.
TIGHTER = 0.92
LEAST_FOUND, LEAST_FOUND_ALONE, LEAST_PRESENT = 0.4, 0.1, 0.5
# A reading's heat is the mean over the joints in view, counted as at least this many.
LEAST_IN_VIEW = 5
HOPELESS_HEAT, LEAST_HEAT, POOR_HEAT, FULL_HEAT = 0.15, 0.3, 0.5, 0.7
RIVAL_EVERY, RIVAL_TURNS = 2, np.exp(0.8j * np.array([1, -1]))
# Each search reads at most this many newcomers, so that its cost is bounded in a crowd.
MOST_NEWCOMERS = 4
# Two faces within this many of their widths are one, and so are two bodies within this many torsos.
SAME_FACE, SAME_BODY = 0.8, 0.35
# A body that bends or turns seems to shrink, and a crop that followed it would cut off the limbs for good. So from one
# reading to the next a crop keeps this share of its size.
KEPT_RADIUS = 0.96
# The reader tends to find a body at whatever angle its crop has, so a crop that leans is pulled upright by up to this.
UPRIGHT_PULL = 0.4
# A body against the light is brightened towards this level, by a gamma of no less than the second.
LIT_LEVEL, LEAST_GAMMA = 0.3, 0.6
HEAT_REACH, REFINING_HEAT = 3, 0.3


class Crop(NamedTuple):
    """The middle of the hips, and the step from there to the circle around the body, past the head."""

    centre: complex
    up: complex


class Reading(NamedTuple):
    """One person's `LANDMARKS` and the heat of each, their mean, and the crop in which to read them next.

    `depths_m` are the reader's guess at how far each lies behind the hips.
    """

    points: Array
    heats: Array
    heat: float
    presence: float
    crop: Crop
    depths_m: Array

    @property
    def present(self) -> bool:
        return self.presence >= LEAST_PRESENT and self.heat >= LEAST_HEAT


class BlazePose:
    """`finder` and `reader` are the contents of the two .tflite files."""

    def __init__(self, finder: bytes, reader: bytes) -> None:
        self._anchors = np.concatenate([_anchors(*grid) for grid in ANCHOR_GRIDS])
        self._finder = _Network(finder, FINDER_PX, (len(self._anchors) * FINDER_NUMBERS, len(self._anchors)))
        sizes = (5 * ALL_LANDMARKS, 1, (READER_PX // 4) ** 2 * ALL_LANDMARKS, 3 * ALL_LANDMARKS)
        self._reader = _Network(reader, READER_PX, sizes)
        self._calls = self._rivals = 0
        self._last: list[Crop] = []

    def __call__(self, image: Array, known: Sequence[Mapping[str, Array]], search: bool) -> list[Proposal]:
        """Read the people whose joints are roughly `known`. With `search`, or if one is gone, look for others."""
        self._calls += 1
        crops = [self._steadied(crop) for joints in known if (crop := crop_around(joints))]
        found = [self._reconsidered(image, self.read(image, crop, self._calls % 2 == 0)) for crop in crops]
        found = [reading for reading in found if reading.present]
        if search or len(found) < len(known):
            faces, least = [reading.points[0] for reading in found], LEAST_FOUND if found else LEAST_FOUND_ALONE
            for _, crop in self.find(image, _centre_of(image), max(image.shape[:2]), faces, least):
                found.append(self._settled(image, crop))
            if not (known or any(reading.present for reading in found)):
                # The finder goes by faces, and misses somebody who fills the picture and shows none.
                found.append(self._settled(image, Crop(_centre_of(image), -0.5j * len(image))))
        found = sorted((reading for reading in found if reading.present), key=lambda reading: -reading.heat)
        self._last = [reading.crop for reading in found] + crops
        return [_proposal(one) for at, one in enumerate(found) if not any(_same(one, other) for other in found[:at])]

    def _steadied(self, crop: Crop) -> Crop:
        radii = [KEPT_RADIUS * abs(up) for centre, up in self._last if abs(centre - crop.centre) < abs(crop.up) / 2]
        return crop._replace(up=upright(crop).up * max([abs(crop.up), *radii]) / abs(crop.up))

    def find(
        self, image: Array, centre: complex, side: float, faces: Sequence[complex], least: float
    ) -> list[tuple[float, Crop]]:
        """Scores and crops of those in a square whose faces are not among `faces`. The best must pass `least`."""
        pixels, origin, step = _cut(image, Crop(centre, -0.5j * side / CROP_MARGIN), FINDER_PX)
        numbers, logits = self._finder(pixels * np.float32(2 / 255) - np.float32(1))
        likely = np.flatnonzero(_sigmoid(logits) > least)
        pairs = numbers.reshape(-1, FINDER_NUMBERS // 2, 2)[likely] @ (1, 1j)
        points, widths = origin + step * (pairs + self._anchors[likely, None]), abs(step) * pairs[:, 1].real
        scores, crops = _sigmoid(logits[likely]), list[tuple[float, Crop]]()
        while scores.any() and len(crops) < MOST_NEWCOMERS and not (crops and scores.max() < LEAST_FOUND):
            best = scores.argmax()
            reach = SAME_FACE * abs(widths[best])
            same = np.abs(points[:, 0] - points[best, 0]) <= reach
            face, _, hips, rim = np.average(points[same, :4], axis=0, weights=scores[same])
            if all(abs(face - other) > reach for other in faces):
                crops.append((float(scores[best]), Crop(hips, rim - hips)))
            scores[same] = 0
        return crops

    def _settled(self, image: Array, crop: Crop) -> Reading:
        """A newcomer is read twice, the second time in a mirror and in the crop that the first suggests."""
        first = self.read(image, crop, False)
        if first.heat < HOPELESS_HEAT:
            return first
        best = max(first, self.read(image, first.crop, True), key=lambda reading: reading.heat)
        return self._reconsidered(image, best)

    def _reconsidered(self, image: Array, reading: Reading) -> Reading:
        """A poor reading may come of a crop that is turned wrongly, so now and then another is tried."""
        if not HOPELESS_HEAT < reading.heat < POOR_HEAT or self._calls % RIVAL_EVERY != 1 % RIVAL_EVERY:
            return reading
        self._rivals += 1
        centre, up = reading.crop
        rival = self.read(image, Crop(centre, up * RIVAL_TURNS[self._rivals % len(RIVAL_TURNS)]), False)
        return max(reading, rival, key=lambda each: each.heat)

    def read(self, image: Array, crop: Crop, mirrored: bool) -> Reading:
        """The networks err differently in a mirror, so readings that take turns average out."""
        pixels, origin, step = _cut(image, crop, READER_PX)
        numbers, (presence,), heat, in_space = self._reader(_lit(cv2.flip(pixels, 1) if mirrored else pixels))
        landmarks, heat = numbers.reshape(ALL_LANDMARKS, 5), heat.reshape(READER_PX // 4, READER_PX // 4, -1)
        rows = np.array(MIRRORED if mirrored else LANDMARKS)
        points, heats = _refined(landmarks, heat, rows)
        points = np.append(points, landmarks[CROP_LANDMARKS, :2] @ (1, 1j))
        points = origin + step * (READER_PX - points.conj() if mirrored else points)
        inside = (np.abs(points.real / image.shape[1] - 0.5) < 0.5) & (np.abs(points.imag / len(image) - 0.5) < 0.5)
        heats, (hips, rim) = heats * inside[:-2], points[-2:]
        mean = float(heats.sum() / max(inside[:-2].sum(), LEAST_IN_VIEW)) * min(presence / LEAST_PRESENT, 1)
        return Reading(
            points[:-2], heats, mean, float(presence), Crop(hips, TIGHTER * (rim - hips)), in_space[2::3][rows]
        )


class _Network:
    """A .tflite model with a square input, whose wanted outputs are told apart by their `sizes`."""

    def __init__(self, model: bytes, side: int, sizes: tuple[int, ...]) -> None:
        try:
            self._model = Interpreter(model_content=_pruned(model, sizes), num_threads=1)
            self._model.allocate_tensors()
        except (ValueError, RuntimeError, TypeError, IndexError, struct.error) as error:
            raise InputError(f"the detector's model is damaged ({str(error).strip()}): download it again") from None
        entry = self._model.get_input_details()[0]
        outputs = {math.prod(each["shape"]): each["index"] for each in self._model.get_output_details()}
        if tuple(entry["shape"]) != (1, side, side, 3) or not outputs.keys() >= set(sizes):
            raise InputError("the detector's model is not MediaPipe's pose landmarker: name a pose_landmarker_*.task")
        self._input, self._outputs = entry["index"], [outputs[size] for size in sizes]

    def __call__(self, pixels: Array) -> list[Array]:
        self._model.set_tensor(self._input, pixels[None])
        self._model.invoke()
        return [self._model.get_tensor(index).ravel() for index in self._outputs]


def _pruned(model: bytes, sizes: tuple[int, ...]) -> bytes:
    """`model` without the layers that only other outputs need. The reader's mask of the body is the dear one."""
    parsed = ModelT.InitFromPackedBuf(model, 0)
    graph = parsed.subgraphs[0]
    graph.outputs = [index for index in graph.outputs if math.prod(graph.tensors[index].shape) in sizes]
    needed, kept = set(graph.outputs), []
    for operator in reversed(graph.operators):
        if needed.intersection(operator.outputs):
            needed.update(operator.inputs)
            kept.append(operator)
    graph.operators, parsed.signatureDefs = kept[::-1], None
    builder = flatbuffers.Builder(len(model))
    builder.Finish(parsed.Pack(builder), b"TFL3")
    return bytes(builder.Output())


def upright(crop: Crop) -> Crop:
    lean = min(max(cmath.phase(1j * crop.up), -math.pi / 2), math.pi / 2)
    return crop._replace(up=crop.up * cmath.exp(-1j * UPRIGHT_PULL * math.sin(2 * lean)))


def _anchors(stride: int, count: int) -> Array:
    centres = np.arange(stride / 2, FINDER_PX, stride)
    return np.repeat(centres + 1j * centres[:, None], count)


def _sigmoid(logits: Array) -> Array:
    return 0.5 + 0.5 * np.tanh(logits / 2)


def _cut(image: Array, crop: Crop, side: int) -> tuple[Array, complex, complex]:
    """The crop as RGB, and the origin and step that take its points to the image."""
    step = 2j * CROP_MARGIN * crop.up / side
    origin = crop.centre - step * side * (0.5 + 0.5j)
    first = origin + step * (0.5 + 0.5j)
    matrix = np.array([[step.real, -step.imag, first.real], [step.imag, step.real, first.imag]])
    pixels = cv2.warpAffine(image, matrix, (side, side), flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
    return cv2.cvtColor(pixels, cv2.COLOR_BGR2RGB), origin, step


def _centre_of(image: Array) -> complex:
    return complex(image.shape[1] - 1, len(image) - 1) / 2


def _lit(pixels: Array) -> Array:
    """A reader's crop from 0 to 1, brightened if the strip that holds the body is dark."""
    level = np.median(pixels[READER_PX // 5 : -READER_PX // 4 : 4, 7 * READER_PX // 16 : 9 * READER_PX // 16 : 4]) / 255
    gamma = max(math.log(LIT_LEVEL) / math.log(min(max(level, 0.01), LIT_LEVEL)), LEAST_GAMMA)
    return cv2.LUT(pixels, (np.linspace(0, 1, 256) ** gamma).astype(np.float32))


def _refined(landmarks: Array, logits: Array, rows: Array) -> tuple[Array, Array]:
    """The centre of the heat around each of these landmarks, where there is enough of it, and the heat's peak."""
    places, side = landmarks[rows, :2].astype(np.float64), len(logits)
    cells = np.floor(np.nan_to_num(places, nan=-side) / 4).astype(int)[..., None] + np.arange(
        -HEAT_REACH, HEAT_REACH + 1
    )
    inside, (across, down) = (cells >= 0) & (cells < side), np.clip(cells, 0, side - 1).transpose(1, 0, 2)
    heat = _sigmoid(logits[down[:, :, None], across[:, None], rows[:, None, None]])
    heat *= inside[:, 1, :, None] & inside[:, 0, None] & inside[:, :, HEAT_REACH].all(axis=1)[:, None, None]
    peaks, totals = heat.max(axis=(1, 2)).astype(np.float64), heat.sum(axis=(1, 2)) + 1e-12
    centres = 4 * (heat * (across[:, None] + 1j * down[:, :, None])).sum(axis=(1, 2)) / totals
    return np.where(peaks < REFINING_HEAT, places @ (1, 1j), centres), peaks


def _proposal(reading: Reading) -> Proposal:
    """A joint's score is its heat, which tells a wrong joint far better than the network's own visibility does."""
    points, scores = (np.append(HEAD_SHARES @ each[:3], each[3:]) for each in (reading.points, reading.heats))
    joints = {name: (p.real, p.imag, min(s, 1)) for name, p, s in zip(JOINTS, points, scores, strict=True)}
    return Proposal(joints=joints, score=min(reading.heat / FULL_HEAT, 1.0), label="person")


def _middle(joints: Mapping[str, Sequence[float] | Array], name: str) -> complex | None:
    points = [complex(*joints[side + name][:2]) for side in ("l_", "r_") if side + name in joints]
    return sum(points) / len(points) if points else None


def crop_around(joints: Mapping[str, Array]) -> Crop | None:
    hips, neck = _middle(joints, "hip"), _middle(joints, "shoulder")
    if hips is None or neck is None or hips == neck:
        return None
    furthest = max(abs(complex(*point[:2]) - hips) for point in joints.values())
    return Crop(hips, (neck - hips) * max(LEAST_RADIUS_TORSOS, BEYOND_JOINTS * furthest / abs(neck - hips)))


def _same(one: Reading, other: Reading) -> bool:
    """Whether they share the trunk, or the legs: a poor crop can hang another trunk on them."""
    pairs, other_pairs = (each.points[3:].reshape(-1, 2).mean(axis=1) for each in (one, other))
    close = np.abs(pairs - other_pairs) < SAME_BODY * abs(other_pairs[0] - other_pairs[3])
    return bool(2 * close.sum() >= len(close))
