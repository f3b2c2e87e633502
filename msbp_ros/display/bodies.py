"""The overlay of `body`: everybody in a colour of their own, what they do, and a view from above."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.display.canvas import CIRCLE, Canvas
from msbp_ros.display.colors import ALARM_COLOR, INK, PAPER, Color, id_color
from msbp_ros.display.from_above import draw_from_above
from msbp_ros.display.labels import Box, Labels, words_for
from msbp_ros.trackers.result import LOST, OCCLUDED, TRACKED, Person, Result, State
from msbp_ros.vision.camera import Camera
from msbp_ros.world.people import pointing_ray

# Widths of lines, and the shares of an occluded limb that are drawn.
LIMB, CHOSEN_LIMB, OCCLUDED_LIMB = 2, 3, 1
DASHES = np.array([[0.1, 0.24], [0.43, 0.57], [0.76, 0.9]])
# A label lies this far above the highest joint.
HEADROOM_M = 0.2
# A ray is drawn through so many points, since a lens bends it, and only where it is this far before the camera.
RAY_POINTS, NEAREST_M = 24, 0.2
SPOT_RADIUS = 7
LEGEND = "seen", "occluded", "left hand, foot"


def draw_bodies(canvas: Canvas, result: Result, camera: Camera, chosen: int | None) -> None:
    """The near are drawn over the far."""
    people = [each for each in result.people if each.state != State.LOST and np.isfinite(each.position).all()]
    shown = np.isfinite(result.uv).all(axis=1) & (result.states != LOST)
    rays = {each.id: ray for each in people if (ray := pointing_ray(result, each)) is not None}
    left = np.isin(result.names, ("l_hand", "l_ankle")) & (result.states == TRACKED)
    for person in sorted(people, key=lambda each: -each.position[2]):
        own = shown & (result.ids == person.id)
        _draw_body(canvas, result, own, id_color(person.id), CHOSEN_LIMB if person.id == chosen else LIMB)
        canvas.dots(result.uv[own & left], PAPER, 2.5)
        if person.id in rays:
            _draw_ray(canvas, camera, rays[person.id], person)
    status = (0, 0, *canvas.plate(result.status)) if result.status else (0, 0, 0, 0)
    above = draw_from_above(canvas, people, rays, result.floor, camera, chosen)
    labels = Labels(canvas, [status, above, _draw_legend(canvas)])
    # By id, not by distance, so that labels keep their places.
    for person in sorted(people, key=lambda each: (not each.fallen, each.id != chosen, each.id)):
        if len(joints := result.uv[shown & (result.ids == person.id)]):
            top = joints[:, 1].min() - HEADROOM_M * camera.fy / max(person.position[2], 1)
            anchor = np.clip([joints[0, 0], top], 0, (camera.width, camera.height))
            words, distance = words_for(person, chosen), f"{np.linalg.norm(person.position):.1f} m"
            texts = f"{person.id}: {', '.join([*words, distance])}", f"{person.id} {' '.join(words[:1])}".strip()
            labels.add(texts, anchor, *((PAPER, ALARM_COLOR) if person.fallen else (INK, id_color(person.id))))
    labels.draw()


def _draw_body(canvas: Canvas, result: Result, own: Array, color: Color, width: float) -> None:
    links, seen = result.links[own[result.links].all(axis=1)], own & (result.states == TRACKED)
    solid = seen[links].all(axis=1)
    _draw_dashed(canvas, result.uv[links[~solid]], color)
    canvas.dots(result.uv[own & (result.states == OCCLUDED)], INK, 0.5)
    canvas.lines(result.uv[links[solid]], color, width)
    canvas.ellipses(result.uv[seen], result.uv_covariances[seen], color)
    canvas.dots(result.uv[seen], color, width + 0.5)


def _draw_dashed(canvas: Canvas, lines: Array, color: Color) -> None:
    dashes = lines[:, None, :1] + DASHES[:, :, None] * (lines[:, None, 1:] - lines[:, None, :1])
    canvas.lines(dashes.reshape(-1, 2, 2), color, OCCLUDED_LIMB)


def _draw_ray(canvas: Canvas, camera: Camera, ray: Array, person: Person) -> None:
    """A dotted line, which ends in a target where it meets something."""
    points = np.linspace(ray[0], ray[1], RAY_POINTS)
    # A lens model holds only near the image.
    reach = np.array([camera.width / camera.fx, camera.height / camera.fy])
    ahead = (points[:, 2] > NEAREST_M) & (np.abs(points[:, :2]) < reach * points[:, 2:]).all(axis=1)
    if not ahead.any():
        return
    pixels, color = camera.project(points[ahead]), id_color(person.id)
    canvas.dots(pixels, color, 1.2)
    if ahead[-1] and person.pointed_at is not None:
        canvas.lines(pixels[-1] + SPOT_RADIUS * canvas.scale * CIRCLE[None], color, 2, closed=True)


def _draw_legend(canvas: Canvas) -> Box:
    """A sample of each mark before its meaning."""
    bottom, height, right = canvas.image.shape[0], canvas.plate(LEGEND[0])[1], 0
    samples = []
    for meaning in LEGEND:
        samples.append(np.array([[(right + share * height, bottom - height / 2) for share in (0.25, 1.4)]]))
        canvas.image[-height - 1 :, right : right + round(1.6 * height) + 1] = INK
        right = canvas.tag(meaning, right + round(1.6 * height), bottom, PAPER, INK)
    canvas.lines(samples[0], PAPER, LIMB)
    _draw_dashed(canvas, samples[1], PAPER)
    canvas.dots(samples[2][:, 1], PAPER, 2.5)
    return 0, bottom - height, right, bottom
