"""Draws a room with people in it, and renders it as a depth camera sees it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.body import anatomy
from msbp_ros.trackers.body.anatomy import NODE_COUNT
from msbp_ros.training.rendering import furniture
from msbp_ros.training.rendering.avatar import Avatar
from msbp_ros.training.rendering.figures import Figure, make_figure
from msbp_ros.training.rendering.furniture import Thing, placed
from msbp_ros.training.rendering.motion import Recordings
from msbp_ros.training.rendering.poses import Random, draw_pose
from msbp_ros.training.rendering.raster import CX, CY, HEIGHT, WIDTH, draw_mesh, draw_plane, draw_solids, rod
from msbp_ros.training.rendering.rotations import X, Y, Z, swing, turn
from msbp_ros.training.rendering.sensor import PART_LABELS, sense

MOST_PEOPLE = 8
PERSON = np.dtype(
    [
        ("joints", "f4", (NODE_COUNT, 3)),
        ("visible", "?", NODE_COUNT),
        ("size", "f4"),  # 0 where there is nobody
        ("activity", "u1"),
    ]
)
SCENE = np.dtype(
    [
        ("depth", "u2", (HEIGHT, WIDTH)),
        ("labels", "u1", (HEIGHT, WIDTH)),
        ("focal", "f4"),
        ("up", "f4", 3),
        ("height_m", "f4"),
        ("people", PERSON, MOST_PEOPLE),
    ],
    align=True,
)
ACTIVITIES = (
    *("walk", "stand", "gesture", "move", "crouch", "bend", "kick"),
    *("sit", "wheel", "ground", "lie", "exercise", "fall"),
)
RADII_M = {"lie": 0.7, "exercise": 0.6, "fall": 0.5, "sit": 0.33, "wheel": 0.38, "ground": 0.4, "bend": 0.35}
UPRIGHT_RADIUS_M = 0.19
HIDDEN_THINGS = 0.7  # on average, so many things of a person's size stand behind somebody
STEEP_RAD = 0.7  # a camera that looks farther down has the floor all around its axis


class Kind(NamedTuple):
    name: str
    share: float
    people: tuple[int, int]
    distances_m: tuple[float, float]
    facing: float  # the share who face the camera
    things: tuple[int, int]
    activities: tuple[float, ...]


KINDS = (
    Kind("talk", 0.12, (1, 3), (0.85, 2.3), 0.85, (0, 8), (0.3, 1, 7, 1, 0.2, 0.1, 0, 2, 0.2, 0, 0, 0, 0)),
    Kind("sport", 0.12, (2, 4), (1.9, 3.8), 0.65, (0, 9), (0.6, 1, 3.5, 2, 2.2, 1, 1.2, 0.8, 0, 0.1, 0, 0.3, 0.2)),
    Kind(
        "passing", 0.15, (4, 8), (1.0, 7.4), 0.0, (2, 16), (6, 1.7, 1.2, 0.8, 0.3, 0.3, 0.1, 0.4, 0.4, 0.1, 0.1, 0, 0.1)
    ),
    Kind("work", 0.11, (3, 7), (1.5, 7.4), 0.25, (8, 22), (2.2, 1.5, 0.5, 0.2, 0.2, 0.2, 0, 6, 0.2, 0, 0, 0, 0)),
    Kind("rest", 0.16, (2, 4), (1.1, 5.0), 0.2, (2, 12), (0.2, 0.2, 0.1, 0.2, 0.4, 0.3, 0, 1.2, 0.1, 0.8, 7, 1.5, 0.8)),
    Kind("near", 0.12, (1, 4), (0.35, 1.9), 0.15, (0, 9), (7, 3, 1, 0.5, 0.4, 0.3, 0.1, 0.5, 0.2, 0.1, 0.3, 0, 0)),
    Kind("above", 0.15, (2, 6), (0.0, 4.0), 0.0, (0, 7), (6, 3.5, 1, 0.4, 0.3, 0.4, 0, 1.3, 0.2, 0.1, 0.5, 0.1, 0.1)),
    Kind("empty", 0.07, (0, 0), (0.4, 4.0), 0.0, (10, 26), ()),
)


@dataclass
class Stage:
    """The camera is above the origin, and looks along -z."""

    focal: float
    eye: Array
    optical: Array  # takes the world's directions to the camera's
    figures: list[tuple[Figure, str]] = field(default_factory=list)
    things: list[Thing] = field(default_factory=list)
    taken: list[tuple[float, float, float]] = field(default_factory=list)  # x, z and radius

    def free_place(self, random: Random, near_m: float, far_m: float, radius_m: float) -> tuple[float, float] | None:
        """A place on the floor that is in view, or nearly."""
        for _ in range(8):
            distance = random.uniform(near_m**0.7, min(far_m, self.focal / 30) ** 0.7) ** (1 / 0.7)
            x, z = random.uniform(-1, 1) * (distance * CX / self.focal + 0.1), -distance
            if steep := -self.optical[2, 1] > np.sin(STEEP_RAD) and self.eye[1] > 2:
                ray = np.append(random.uniform(-1, 1, 2) * (CX, CY), self.focal) @ self.optical
                x, _, z = ray * (self.eye[1] - random.uniform(0.7, 1.6)) / max(-ray[1], 0.3 * self.focal)
                near_m = 0
            if self.figures and random.random() < (0.5 if steep else 0.25):  # close to somebody
                x, z = np.array(self.taken[random.integers(len(self.figures))][:2]) + random.normal(0, 0.45, 2)
            if np.hypot(x, z) > near_m and all(np.hypot(x - a, z - b) > radius_m + each for a, b, each in self.taken):
                return x, z
        return None

    def place_behind(self, random: Random, radius_m: float) -> tuple[float, float] | None:
        """A place that somebody partly hides. What stands there shows too little to be told at a glance."""
        place = np.array(self.taken[random.integers(len(self.figures))][:2])
        x, z = (place + random.normal(0, 0.25, 2)) * (1 + random.uniform(0.5, 3) / max(np.hypot(*place), 1))
        return (x, z) if all(np.hypot(x - a, z - b) > radius_m + each for a, b, each in self.taken) else None


def render_scene(random: Random, avatars: list[Avatar], recordings: Recordings, scene: np.void) -> None:
    """Fill one record of `SCENE`."""
    kind = KINDS[random.choice(len(KINDS), p=[kind.share for kind in KINDS])]
    stage = _mount(random, kind.name if kind.people[1] else KINDS[random.integers(2, 7)].name, kind.distances_m)
    for _ in range(random.integers(kind.people[0], kind.people[1] + 1)):
        activity = str(random.choice(ACTIVITIES, p=np.array(kind.activities) / sum(kind.activities)))
        if place := stage.free_place(random, *kind.distances_m, RADII_M.get(activity, UPRIGHT_RADIUS_M)):
            pose = draw_pose(random, recordings, activity)
            figure = make_figure(random, avatars[random.integers(len(avatars))], pose)
            if pose.down is not None:
                lay(random, figure, pose.down, random.uniform(0.2, 0.9) if activity == "fall" else 1)
            _enter(random, stage, kind, figure, activity, place)
    near_m = kind.distances_m[0] + (0.1 if kind.name in ("near", "empty") else 0.6)
    for _ in range(random.integers(*kind.things)):
        if place := stage.free_place(random, near_m, kind.distances_m[1] + 1.5, 0.33):
            thing = furniture.MAKERS[random.integers(len(furniture.MAKERS))](random)
            lift = random.uniform(0, 1.5) * (random.random() < 0.05)
            stage.things.append(placed(thing, place[0], lift, place[1], random.uniform(0, 7)))
    for _ in range(random.poisson(HIDDEN_THINGS) if stage.figures else 0):
        if place := stage.place_behind(random, 0.25):
            thing = furniture.UPRIGHT_MAKERS[random.integers(len(furniture.UPRIGHT_MAKERS))](random)
            stage.things.append(placed(thing, place[0], 0, place[1], random.uniform(0, 7)))
    if random.random() < (0.25 if kind.name in ("near", "empty") else 0.02):
        stage.things.append(_own_parts(random, stage))
    _photograph(random, stage, scene)


def _mount(random: Random, name: str, distances_m: tuple[float, float]) -> Stage:
    low, level, high = random.uniform((0.12, 0.7, 1.7), (0.7, 1.7, 3.1))
    shares = {"talk": (0.06, 0.88, 0.06), "sport": (0.1, 0.82, 0.08), "near": (0.55, 0.45, 0)}
    shares["rest"] = (0.4, 0.4, 0.2)
    height, roll = random.choice([low, level, high], p=shares.get(name, (0.25, 0.5, 0.25))), random.normal(0, 0.04)
    aim_m = random.uniform(*{"talk": (1.05, 1.45), "rest": (0.1, 1.0)}.get(name, (0.5, 1.3)))
    down = np.arctan2(height - aim_m, np.sqrt(np.prod(distances_m))) + random.normal(0, 0.08)
    if name == "near":
        down = random.normal(0, 0.12) if random.random() < 0.6 else random.uniform(-0.5, min(0.2 + height, 1))
    elif name == "above":
        height = random.uniform(2.2, 3.1) if random.random() < 0.75 else random.uniform(3.1, 5)
        down = random.uniform(1.4, 1.6) if random.random() < 0.7 else random.uniform(STEEP_RAD, 1.4)
    if random.random() < 0.05:
        roll += random.choice([-1, 1]) * np.pi / 2
    focal = random.uniform(215, 315) if random.random() < 0.75 else random.uniform(150, 215)
    return Stage(focal, Y * height, turn(Z * roll) @ np.diag([1.0, -1, -1]) @ turn(X * down))


def lay(random: Random, figure: Figure, down: Array, share: float) -> None:
    """Tip a figure over by this `share`, to the side near `down` on which its weight comes lowest."""
    sides = down + random.normal(0, 0.16, (40, 3))
    sides /= np.linalg.norm(sides, axis=1, keepdims=True)
    down = sides[(figure.vertices[::16] @ sides.T).max(axis=0).argmin()]
    figure.move(swing(share * down - (1 - share) * Y, -Y), np.zeros(3))


def _enter(random: Random, stage: Stage, kind: Kind, figure: Figure, activity: str, place: tuple[float, float]) -> None:
    """Put a figure in the room, with what it sits or lies on."""
    x, z = place
    x *= 0.6 if kind.facing > 0.5 and not stage.figures else 1
    yaw = np.arctan2(-x, -z) / 2 + random.normal(0, 0.35) if random.random() < kind.facing else random.uniform(0, 6.283)
    support, floor_m, lowest_m = [], 0.0, figure.vertices[:, 1].min()
    if activity == "lie":
        lowest_m = np.quantile(figure.vertices[::16, 1], random.uniform(0, 0.08))
        if random.random() < 0.3:
            floor_m, head = random.uniform(0.3, 0.7), figure.joints[anatomy.HEAD]
            figure.move(turn(Y * np.arctan2(head[0], -head[2])), np.zeros(3))
            support = placed(furniture.bed(random, floor_m), 0, 0, 0.2)
    figure.move(np.eye(3), Y * (floor_m - lowest_m + 0.06 * (activity == "wheel")))
    if activity in ("sit", "wheel"):
        hips = figure.joints[[anatomy.L_HIP, anatomy.R_HIP]].mean(axis=0)
        seat = (
            furniture.wheelchair
            if activity == "wheel"
            else furniture.chair
            if random.random() < 0.7
            else furniture.sofa
        )
        support = placed(seat(random, max(hips[1] - 0.1, 0.2)), hips[0], 0, hips[2] + 0.08) * (random.random() < 0.95)
    if random.random() < {"sit": 0.75 if kind.name == "work" else 0.3, "stand": 0.1, "gesture": 0.05}.get(activity, 0):
        table = furniture.desk if kind.name == "work" and random.random() < 0.5 else furniture.table
        support = support + placed(table(random), random.normal(0, 0.25), 0, random.uniform(0.55, 0.8))
    elif activity == "walk" and random.random() < 0.06:
        support = placed(furniture.trolley(random), 0, 0, random.uniform(0.6, 0.85))
    elif activity not in RADII_M and np.cos(yaw) > 0.6 and random.random() < 0.12:  # with a wall at their back
        support = [furniture.block((random.uniform(1, 5), 2.6, 0.1), z=-random.uniform(0.25, 0.6))]
    elif activity == "stand" and random.random() < 0.1:  # or at their side
        beside_m = random.choice([-1, 1]) * random.uniform(0.28, 0.5)
        support = [furniture.block((0.1, 2.6, random.uniform(0.6, 3)), beside_m)]
    figure.move(turn(Y * yaw), np.array([x, 0, z]))
    stage.figures.append((figure, activity))
    stage.things.append(placed(support, x, 0, z, yaw))
    stage.taken.append((x, z, RADII_M.get(activity, UPRIGHT_RADIUS_M)))


def _own_parts(random: Random, stage: Stage) -> Thing:
    """Bars, wheels and a gripper of the camera's own robot, which reach in from the picture's edge."""
    thing = []
    for _ in range(random.integers(1, 4)):
        start = np.array([random.uniform(-0.7, 0.7), random.uniform(0.2, 0.6), 1]) * random.uniform(0.25, 0.6)
        for _ in range(random.integers(1, 4)):
            end, radius_m = start + random.normal((0, 0, 0.1), 0.13), random.uniform(0.015, 0.06)
            thing.append(rod(start, end, radius_m, random.choice(furniture.KINDS)).moved(stage.optical.T, stage.eye))
            start = end
    return thing


def _photograph(random: Random, stage: Stage, scene: np.void) -> None:
    inverse, things = np.zeros((HEIGHT, WIDTH), np.float32), np.zeros((HEIGHT, WIDTH), np.uint8)
    optical, focal, shift = stage.optical, stage.focal, -stage.optical @ stage.eye
    for normal, offset in _walls(random, stage):
        draw_plane(optical @ normal, offset - normal @ stage.eye, focal, inverse)
        if not normal[1] and random.random() < 0.5:
            yaw = np.arctan2(-normal[0], -normal[2])
            x, _, z = offset * normal
            stage.things.append(placed(furniture.fittings(random), x, 0, z, yaw))
        elif normal[1] and offset and random.random() < 0.4:
            stage.things.append(placed(furniture.beams(random), 0, offset, 0, random.normal(0, 0.5)))
    solids = [solid.moved(optical, shift) for thing in stage.things for solid in thing]
    draw_solids(solids, [index % 254 + 1 for index in range(len(solids))], focal, inverse, things)
    labels = np.zeros_like(things)
    for number, (figure, _) in enumerate(stage.figures, 1):
        figure.move(optical, shift)
        draw_mesh(figure.vertices, figure.faces, number * PART_LABELS + figure.parts, focal, inverse, labels)
        marks = [number * PART_LABELS + part for _, part in figure.worn]
        draw_solids([solid for solid, _ in figure.worn], marks, focal, inverse, labels)
    things[labels > 0] = 255
    scene["depth"], scene["labels"] = sense(random, inverse, labels, focal, things)
    scene["focal"], scene["up"], scene["height_m"] = focal, optical @ Y, stage.eye[1]
    for number, (figure, activity) in enumerate(stage.figures, 1):
        z = np.maximum(figure.joints[:, 2], 0.01)
        pixels = np.rint(focal * figure.joints[:, :2] / z[:, None] + (CX, CY)).astype(int)
        inside = np.clip(pixels, 0, (WIDTH - 1, HEIGHT - 1))
        at = inside[:, 1], inside[:, 0]
        free_m = np.where(labels[at] // PART_LABELS == number, 0.2, 0.05)
        visible = (pixels == inside).all(axis=1) & (inverse[at] * (z - free_m) < 1) & (z > 0.2)
        scene["people"][number - 1] = figure.joints, visible, figure.size, ACTIVITIES.index(activity)


def _walls(random: Random, stage: Stage) -> list[tuple[Array, float]]:
    """The floor, a ceiling, and walls that leave everybody inside."""
    walls = [(Y, 0.0), (Y, max(random.uniform(2.3, 4), stage.eye[1] + 0.15))]
    yaw = random.normal(0, 0.45)
    for angle in (yaw, yaw + np.pi / 2, yaw - np.pi / 2):
        normal = np.array([np.sin(angle), 0, -np.cos(angle)])
        farthest = max([1.0, *(normal[0] * x + normal[2] * z + radius for x, z, radius in stage.taken)])
        walls.append((normal, farthest + random.exponential(1.3 if stage.figures else 3)))
    return walls
