"""Things that are no people, many of them of a person's size. Each stands on the origin and faces +z."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.training.rendering.animals import animal
from msbp_ros.training.rendering.poses import Random
from msbp_ros.training.rendering.raster import BALL, BOX, TUBE, Solid, rod
from msbp_ros.training.rendering.rotations import X, Y, turn

Thing = list[Solid]
KINDS = (BOX, BALL, TUBE)


def block(sides: Sequence[float] | Array, x: float = 0, y: float = 0, z: float = 0, kind: int = BOX) -> Solid:
    """A solid whose underside is at height y."""
    return Solid(kind, np.diag(sides) / 2, np.array([x, y + sides[1] / 2, z]))


def placed(thing: Thing, x: float, y: float, z: float, yaw: float = 0.0) -> Thing:
    turned, shift = turn(Y * yaw), np.array([x, y, z])
    return [solid.moved(turned, shift) for solid in thing]


def chair(random: Random, seat_m: float = 0.45) -> Thing:
    width, top = random.uniform(0.38, 0.56), random.uniform(0.3, 0.85)
    tall, kind = top * random.uniform(0.35, 1), random.choice([BOX, BOX, BALL, TUBE])
    half = (width / 2, tall / 2, random.uniform(0.015, 0.06))
    back = Solid(kind, turn(X * -random.uniform(0, 0.25)) * half, np.array([0, seat_m + top - tall / 2, -0.26]))
    thing = [block((width, 0.06, 0.45), y=seat_m - 0.06), back]
    if random.random() < 0.4:
        thing += [block((0.06, seat_m, 0.06)), block((0.55, 0.06, 0.55), kind=TUBE)]
    else:
        thing += _legs(width, seat_m, 0.42, 0.03)
    thing += [block((0.03, top, 0.03), side * width * 0.4, seat_m, -0.25) for side in (-1, 1)]
    if random.random() < 0.3:
        thing += [block((0.05, 0.04, 0.35), side * (width / 2 + 0.03), seat_m + 0.2) for side in (-1, 1)]
    if random.random() < 0.2:  # a coat over its back
        thing.append(block((width + 0.1, 0.7, 0.2), 0, seat_m + top - 0.62, -0.27, BALL))
    return thing


def sofa(random: Random, seat_m: float = 0.42) -> Thing:
    width, x = random.uniform(0.7, 2.0), random.uniform(-0.4, 0.4)
    x *= width - 0.7
    thing = [block((width, seat_m, 0.65), x), block((width, random.uniform(0.7, 1.35), 0.22), x, z=-0.36)]
    if random.random() < 0.6:
        kind = random.choice([BOX, TUBE])
        thing += [block((0.2, seat_m + 0.2, 0.75), x + side * (width / 2 + 0.08), kind=kind) for side in (-1, 1)]
    return thing + placed(heap(random), x + random.choice([-1, 1]) * 0.45 * width, seat_m, -0.1) * (width > 1.3)


def table(random: Random) -> Thing:
    width, height, depth = random.uniform((0.7, 0.68, 0.55), (2.4, 0.8, 0.9))
    thing = [block((width, 0.04, depth), y=height - 0.04, kind=TUBE if random.random() < 0.1 else BOX)]
    thing += _legs(width, height, depth, 0.05)
    if random.random() < 0.3:
        thing.append(block((width, 0.5, 0.02), y=height - 0.5, z=depth / 2))
    for _ in range(random.integers(4)):
        x, z = random.uniform(-0.45, 0.45) * width, random.uniform(-0.1, 0.4) * depth
        if random.random() < 0.55:
            thing += placed(screen(random), x, height, z, random.normal(0, 0.4))
        else:
            thing.append(block(random.uniform(0.06, (0.35, 0.45, 0.4)), x, height, z, random.choice(KINDS)))
    return thing


def screen(random: Random) -> Thing:
    sides = random.uniform((0.33, 0.25, 0.03), (0.58, 0.38, 0.35 if random.random() < 0.3 else 0.07))
    return [block(sides, y=random.uniform(0.02, 0.14)), block((0.08, 0.2, 0.05))]


def desk(random: Random) -> Thing:
    """A table with a screen in its middle, which hides the chest of whoever sits there."""
    return table(random) + placed(screen(random), random.normal(0, 0.1), 0.74, 0.1, random.normal(0, 0.2))


def workplace(random: Random) -> Thing:
    """A desk that nobody sits at."""
    return desk(random) + placed(chair(random), random.normal(0, 0.2), 0, -0.65, random.normal(0, 0.5))


def bed(random: Random, height_m: float = 0.5) -> Thing:
    width = random.uniform(0.75, 1.8)
    thing = [block((width, height_m, 2.1), random.uniform(-0.5, 0.5) * (width - 0.75))]
    if random.random() < 0.4:
        thing.append(block((0.6, 0.16, 0.4), 0, height_m - 0.06, -0.8, BALL))
    if random.random() < 0.3:
        thing.append(block((0.2, height_m + 0.4, 2.1), 0.55))
    return thing


def cupboard(random: Random) -> Thing:
    sides = random.uniform((0.25, 0.4, 0.25), (1.6, 2.2, 0.8))
    thing = [block(sides, kind=TUBE if random.random() < 0.15 else BOX)]
    return thing + placed(heap(random), 0, sides[1], 0) * (random.random() < 0.4)


def shelves(random: Random) -> Thing:
    width, height, depth = random.uniform((0.5, 0.9, 0.25), (1.8, 2.2, 0.5))
    thing = [block((0.03, height, depth), side * width / 2) for side in (-1, 1)]
    for level in np.linspace(0.05, height, random.integers(3, 6)):
        thing.append(block((width, 0.03, depth), y=level))
        for x in random.uniform(-0.4, 0.4, random.integers(3)):
            thing.append(block(random.uniform(0.08, 0.35, 3), x * width, level, 0, random.choice(KINDS)))
    return thing


def stack(random: Random) -> Thing:
    """A lamp, a water cooler, a pillar or a bin: pieces on top of each other, often with a small one last."""
    height, pieces = random.uniform(0.7, 2.0), random.integers(1, 5)
    levels = np.sort([0, *random.uniform(0.1, 0.9, pieces - 1), 1]) * (height - 0.25)
    thing = [block((0.05, height - 0.1, 0.05))]
    for low, high in pairwise(levels):
        width = random.uniform(0.2, 0.6) if random.random() < 0.75 else 0.06
        sides = (width, high - low + 0.02, width * random.uniform(0.4, 1.1))
        thing.append(block(sides, random.normal(0, 0.02), low, 0, random.choice([BOX, BOX, TUBE, TUBE, BALL])))
    top = random.uniform(0.15, 0.3) * random.uniform(0.9, (1.5, 1.2, 1.3))
    return [*thing, block(top, y=height - 0.25 + random.uniform(0, 0.1), kind=random.choice(KINDS))]


def dummy(random: Random) -> Thing:
    """A standard lamp, a kiosk or a service robot: a person's height and width, and a head, but no limbs."""
    height, width, depth = random.uniform((0.9, 0.26, 0.2), (1.55, 0.55, 0.45))
    foot, neck = random.uniform(0, 0.7) * (random.random() < 0.25), random.uniform(-0.02, 0.13)
    kinds = random.choice([BOX, BOX, TUBE]), random.choice([BOX, BOX, TUBE, BALL])
    head = block(random.uniform((0.15, 0.17, 0.15), (0.3, 0.33, 0.28)), y=height + neck, kind=kinds[1])
    return [block((width, height - foot, depth), y=foot, kind=kinds[0]), block((0.05, height + 0.15, 0.05)), head]


def stand(random: Random) -> Thing:
    """A coat stand or a tripod."""
    height = random.uniform(1.1, 1.95)
    thing = [block((0.04, height, 0.04))]
    for angle in random.uniform(0, 2) + np.array([0, 2.1, 4.2]):
        out = np.array([np.cos(angle), 0, np.sin(angle)])
        thing.append(rod(Y * height * random.uniform(0.1, 0.7), out * 0.35, 0.018))
        if random.random() < 0.6:
            top, long = out * 0.07 + Y * height * random.uniform(0.8, 1), random.uniform(0.5, 1.2)
            thing.append(rod(top, top + out * 0.1 - Y * long, random.uniform(0.08, 0.2), BALL))
    return [*thing, block(random.uniform(0.1, 0.3, 3), y=height - 0.05, kind=random.choice(KINDS))]


def plant(random: Random) -> Thing:
    height, spread = random.uniform(0.6, 1.9), random.uniform(0.08, 0.25)
    thing = [block((0.3, 0.35, 0.3), kind=TUBE), block((0.04, 0.7 * height, 0.04))]
    for _ in range(random.integers(6, 22)):
        at = random.normal(0, spread, 3) * (1, 0, 1) + Y * height * random.uniform(0.35, 1)
        thing.append(Solid(BALL, turn(random.normal(0, 2, 3)) * random.uniform(0.02, (0.22, 0.12, 0.1)), at))
    return thing


def heap(random: Random) -> Thing:
    """Bags, cushions and laundry."""
    return [
        Solid(random.choice([BALL, BALL, BOX, TUBE]), turn(random.normal(0, 1, 3)) * random.uniform(0.06, 0.26, 3), at)
        for at in random.normal((0, 0.12, 0), (0.15, 0.1, 0.15), (random.integers(1, 5), 3))
    ]


def machine(random: Random) -> Thing:
    """Bars and housings: a bicycle, a ladder, a robot arm, pipes."""
    thing, at = [], Y * random.uniform(0, 0.8)
    for _ in range(random.integers(3, 9)):
        end = np.clip(at + random.normal((0, 0.15, 0), 0.35), (-0.8, 0, -0.8), (0.8, 2, 0.8))
        thing.append(rod(at, end, random.uniform(0.12, 0.4) ** 2, random.choice(KINDS)))
        at = end if random.random() < 0.6 else at
    return thing


def partition(random: Random) -> Thing:
    """A door, a screen, a pillar or a curtain."""
    width, height = random.uniform(0.25, 2), random.uniform(1.1, 2.8)
    if random.random() < 0.3:
        folds = np.arange(0, width, 0.17)
        return [block((0.24, height, random.uniform(0.08, 0.3)), x, 0, random.normal(0, 0.04), TUBE) for x in folds]
    return [block((width, height, random.uniform(0.04, 0.4)))]


def dining(random: Random) -> Thing:
    """A table with chairs around it."""
    thing = table(random)
    for x in random.uniform(-0.8, 0.8, random.integers(1, 5)):
        side = random.choice([-1, 1])
        thing += placed(chair(random), x, 0, side * random.uniform(0.35, 0.8), random.normal(np.pi * (side > 0), 0.4))
    return thing


def posts(random: Random) -> Thing:
    """Bollards, pipes and the legs of a heavy table, of the girth of a person's legs."""
    width, height, kind = random.uniform(0.05, 0.2), random.uniform(0.6, 2.4), random.choice([BOX, TUBE, TUBE])
    feet = random.normal(0, (0.22, 0, 0.15), (random.integers(1, 4), 3))
    thing = [rod(foot, foot + Y * height + random.normal(0, 0.06, 3), width / 2, kind) for foot in feet]
    return thing + [block(random.uniform((0.5, 0.04, 0.4), (1.2, 0.4, 0.9)), y=height)] * (random.random() < 0.4)


def railing(random: Random) -> Thing:
    """A fence, a gate, a radiator or banisters."""
    gap, height, kind = random.uniform(0.1, 0.4), random.uniform(0.7, 2.2), random.choice([BOX, TUBE])
    xs, width = gap * (np.arange(random.integers(4, 14)) - 5), gap * random.uniform(0.15, 0.6)
    return [
        *(block((width, height, width), x, kind=kind) for x in xs),
        block((np.ptp(xs), 0.06, 0.06), xs.mean(), height),
    ]


def bundle(random: Random) -> Thing:
    """A rolled carpet, a kit bag, a bean bag or bedding on the floor."""
    thing, at = [], np.zeros(3)
    for _ in range(random.integers(1, 4)):
        radius, step = random.uniform(0.07, 0.25), random.normal((0.5, 0, 0), (0.3, 0.02, 0.25))
        thing.append(rod(at + 0.8 * radius * Y, at + 1.3 * step + 0.8 * radius * Y, radius, random.choice(KINDS)))
        at = at + step
    return placed(thing, -at[0] / 2, 0, 0)


def robot(random: Random) -> Thing:
    """A base with a mast, housings on it, and perhaps an arm."""
    height = random.uniform(0.9, 1.7)
    thing = [block(random.uniform((0.35, 0.15, 0.35), (0.65, 0.55, 0.7)), kind=random.choice([BOX, TUBE]))]
    thing.append(
        block((random.uniform(0.06, 0.25), height, random.uniform(0.06, 0.2)), kind=random.choice([BOX, TUBE]))
    )
    for y in (height, *random.uniform(0.3, height, random.integers(3))):
        sides = random.uniform((0.15, 0.1, 0.04), (0.45, 0.35, 0.3))
        thing.append(block(sides, random.normal(0, 0.04), y - 0.1, random.normal(0, 0.06), random.choice(KINDS)))
    return thing + placed([solid.moved(np.eye(3) / 2, Y) for solid in machine(random)], 0, -0.3, 0) * (
        random.random() < 0.4
    )


def wheelchair(random: Random, seat_m: float = 0.5) -> Thing:
    radius, back = random.uniform(0.17, 0.32), random.uniform(0.35, 0.75)
    thing = [block((0.45, 0.06, 0.45), y=seat_m - 0.06), block((0.45, back, 0.05), 0, seat_m, -0.25)]
    thing.append(block((0.4, 0.02, 0.18), 0, 0.04, 0.42))
    for x in (-0.3, 0.3):
        hub, angles = np.array([x, radius, -0.12]), np.linspace(0, 2 * np.pi, 9)
        rim = hub + radius * np.column_stack([0 * angles, np.cos(angles), np.sin(angles)])
        thing += [rod(*ends, 0.02) for ends in pairwise(rim)]
        thing.append(Solid(BALL, np.diag([0.015, 1, 1]) * (1, *2 * [radius * random.choice([0.2, 0.9])]), hub))
        thing += [block((0.05, 0.03, 0.35), 0.85 * x, seat_m + 0.2), block((0.03, seat_m, 0.03), 0.75 * x, 0, 0.25)]
    return thing


def trolley(random: Random) -> Thing:
    """A walking frame, a pram or a shopping trolley, with its handle at the back."""
    width, height, length = random.uniform((0.45, 0.8, 0.35), (0.6, 1.05, 0.9))
    thing = [*_legs(width, height, length, 0.03), block((width, 0.03, 0.03), 0, height, -length / 2)]
    load = block((width, random.uniform(0.2, 0.5), length), y=random.uniform(0.2, 0.5), kind=random.choice(KINDS))
    return thing + [load] * (random.random() < 0.7)


def fittings(random: Random) -> Thing:
    """What hangs on a wall at z = 0: boards, cabinets, pipes and coats."""
    thing = []
    for x in random.uniform(-3, 3, random.integers(9)):
        sides = np.exp(random.uniform(np.log((0.06, 0.08, 0.06)), np.log((1.6, 1.6, 0.8))))
        thing.append(block(sides, x, random.uniform(-0.3, 2.0), 0, random.choice([BOX, BOX, BOX, TUBE, BALL])))
    return thing


def beams(random: Random) -> Thing:
    """What hangs from a ceiling at y = 0: girders, ducts and lamps."""
    thing = []
    for z in random.uniform(-7, -1, random.integers(1, 6)):
        sides = random.uniform((0.3, 0.08, 0.08), (9, 0.45, 0.6))
        thing.append(block(sides, random.normal(0, 1.5), -sides[1] - random.exponential(0.1), z, random.choice(KINDS)))
    return thing


def _legs(width: float, height: float, depth: float, side_m: float) -> Thing:
    return [block((side_m, height, side_m), x * width, 0, z * depth) for x in (-0.46, 0.46) for z in (-0.46, 0.46)]


MAKERS: tuple[Callable[[Random], Thing], ...] = (
    *(chair, chair, chair, table, table, cupboard, cupboard, stack, stack, stack),
    *(sofa, sofa, bed, shelves, stand, stand, plant, heap, heap, machine, partition, partition),
    *(dummy, dummy, dummy, robot, robot, dining, dining, posts, railing, railing, bundle, bundle, wheelchair, trolley),
    *(animal, animal, animal, animal, animal, animal, workplace, workplace),
)
UPRIGHT_MAKERS = (dummy, dummy, dummy, dummy, stack, robot, stand, plant, cupboard)
