"""A map in the overlay's corner: who stands where on the floor, which way they face, and where they point."""

from collections.abc import Mapping, Sequence

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.display.canvas import CIRCLE, Canvas
from msbp_ros.display.colors import ALARM_COLOR, INK, PAPER, Color, id_color
from msbp_ros.display.labels import Box
from msbp_ros.trackers.result import Person, State
from msbp_ros.vision.camera import Camera
from msbp_ros.vision.floor import PICTURE_UP, Floor
from msbp_ros.vision.pose import rotation_of
from msbp_ros.world.ground import floor_pose

# The map's side in the world, and as a share of the image's shorter side. Whoever is beyond it is drawn at its edge.
SIDE_M, SIDE_SHARE = 8, 0.28
OPACITY, TITLE_SCALE = 0.8, 0.8
GRID_COLOR: Color = (95, 90, 85)
FACING_M, RING_M = 0.55, 0.42


def draw_from_above(
    canvas: Canvas,
    people: Sequence[Person],
    rays: Mapping[int, Array],
    floor: Floor | None,
    camera: Camera,
    chosen: int | None,
) -> Box:
    """Its squares are metres. Without a floor, the camera is taken to be level."""
    rows, columns = canvas.image.shape[:2]
    side = max(round(SIDE_SHARE * min(rows, columns)), 1)
    corner = np.s_[rows - side :, columns - side :]
    map_ = Canvas(((1 - OPACITY) * canvas.image[corner] + OPACITY * np.array(INK)).astype(np.uint8), detailed=True)
    map_.scale, per_m = canvas.scale, side / SIDE_M
    forward, left, up = floor_pose(floor or Floor(PICTURE_UP, 0.0))[:3, :3].T
    # The steeper the camera looks down, the nearer to the middle it is.
    origin, axes = side * np.array([0.5, 0.94 - 0.44 * up[2] ** 4]), -per_m * np.column_stack([left, forward])

    steps = per_m * np.arange(-SIDE_M, SIDE_M + 1)
    for axis in (0, 1):
        grid = np.tile([[0.0, 0.0], [side, side]], (len(steps), 1, 1))
        grid[:, :, axis] = origin[axis] + steps[:, None]
        map_.lines(grid, GRID_COLOR, 0.5, outline=False)
    edges = np.array([[-camera.cx / camera.fx, 0, 1], [0, 0, 0], [(camera.width - camera.cx) / camera.fx, 0, 1]])
    map_.lines(origin + (0.6 * edges @ axes)[None], PAPER, 1, closed=True, outline=False)
    map_.scale = TITLE_SCALE * canvas.scale
    map_.tag("from above, 1 m grid", 0, 0, PAPER, INK)
    map_.scale = canvas.scale
    for person in people:
        color, place = id_color(person.id), np.clip(origin + person.position @ axes, 0, side)
        if person.id in rays:
            map_.lines(np.array([[place, end := origin + rays[person.id][1] @ axes]]), color, 1)
            if person.pointed_at is not None:
                map_.lines(end + 0.5 * RING_M * per_m * CIRCLE[None], color, 1, closed=True)
        map_.lines(np.array([[place, place + FACING_M * rotation_of(person.orientation)[:, 0] @ axes]]), color, 1.5)
        map_.dots(place[None], color, 4)
        if person.state != State.TRACKED:
            map_.dots(place[None], INK, 1.5)
        if person.fallen or person.id == chosen:
            map_.lines(place + RING_M * per_m * CIRCLE[None], ALARM_COLOR if person.fallen else PAPER, 1.5, closed=True)
    canvas.image[corner] = map_.image
    return columns - side, rows - side, columns, rows
