"""The overlay: any tracker's result, drawn on its frame."""

from collections import Counter

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.display.bodies import draw_bodies
from msbp_ros.display.canvas import Canvas
from msbp_ros.display.colors import ARROW_COLOR, INK, PAPER, STATE_COLORS
from msbp_ros.trackers.result import LOST, STATES, TRACKED, Result
from msbp_ros.vision.camera import Camera
from msbp_ros.vision.frame import Frame

# With more parts than this, boxes, labels and outlines would hide the picture.
MAX_DETAILED_PARTS = 60
MAX_LABEL_CHARACTERS = 32

_CORNERS = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])


def draw_overlay(frame: Frame, result: Result, chosen: int | None = None) -> Array:
    """A new BGR image of the frame's size, with `result` on it. `chosen` is the id that a robot follows."""
    canvas = Canvas(backdrop(frame), detailed=bool(result.people) or len(result.names) <= MAX_DETAILED_PARTS)
    if result.people and "l_hip" in result.names:
        draw_bodies(canvas, result, frame.camera or Camera.typical(*frame.size), chosen)
    else:
        _draw_parts(canvas, result)
    if result.status:
        canvas.tag(result.status, 0, 0, PAPER, INK)
    return canvas.image


def _draw_parts(canvas: Canvas, result: Result) -> None:
    """Green is tracked, amber occluded and red lost."""
    placed = np.asarray(np.isfinite(result.uv).all(axis=1))
    followed = placed & (result.states != LOST)
    if result.people:  # whoever left would litter the picture, and people have many joints
        placed, canvas.dot_radius = followed, 2.5
    _draw_links(canvas, result, followed)
    if result.origins is not None:
        _draw_arrows(canvas, result.origins[followed], result.uv[followed])
    # Objects get boxes; the parts of a formation or body are plainer without.
    boxed = canvas.detailed and result.sizes is not None and not len(result.links)
    for state, color in reversed(list(enumerate(STATE_COLORS))):
        rows = placed & (result.states == state)
        if state == TRACKED or (state != LOST and not result.people):
            canvas.ellipses(result.uv[rows], result.uv_covariances[rows], color)
        if boxed and result.sizes is not None:
            corners = result.uv[rows, None] + result.sizes[rows, None] * _CORNERS
            canvas.lines(corners, color, 1 if state == LOST else 2, closed=True)
        canvas.dots(result.uv[rows], color, 1.5 if state == LOST or boxed else canvas.dot_radius)
    if boxed:
        _draw_labels(canvas, result, placed)
    _draw_people(canvas, result, followed)
    _draw_counts(canvas, result)


def backdrop(frame: Frame) -> Array:
    """The colour image, or else the depth: near is light, and no reading is black."""
    if frame.image is not None:
        return frame.image.copy()
    assert frame.depth is not None
    some = frame.depth[::4, ::4]
    some = some[np.isfinite(some)]
    near, far = np.percentile(some, (1, 99)) if some.size else (0.0, 1.0)
    # At least a metre is spread over the shades, so that a flat wall does not show as noise.
    shades = np.clip(215 - (frame.depth - np.float32(near)) * np.float32(170 / max(far - near, 1.0)), 35, 235)
    return cv2.applyColorMap(np.nan_to_num(shades, copy=False).astype(np.uint8), cv2.COLORMAP_BONE)


def _draw_links(canvas: Canvas, result: Result, followed: Array) -> None:
    links = result.links[followed[result.links].all(axis=1)]
    states = result.states[links].max(axis=1)
    for state in range(LOST):
        canvas.lines(result.uv[links[states == state]], STATE_COLORS[state], 2 if canvas.detailed else 0.7)


def _draw_arrows(canvas: Canvas, origins: Array, tips: Array) -> None:
    lengths = np.linalg.norm(tips - origins, axis=1, keepdims=True)
    moved = np.isfinite(lengths[:, 0]) & (lengths[:, 0] > 2 * canvas.dot_radius * canvas.scale)
    origins, tips, lengths = origins[moved], tips[moved], lengths[moved]
    back = (origins - tips) / lengths * np.minimum(0.4 * lengths, 7 * canvas.scale)
    side = 0.45 * back[:, ::-1] * (1, -1)
    paths = np.stack([origins, tips, tips + back + side, tips + back - side, tips], axis=1)
    canvas.lines(paths, ARROW_COLOR, 0.7, outline=False)


def _draw_labels(canvas: Canvas, result: Result, placed: Array) -> None:
    assert result.sizes is not None
    for row in np.flatnonzero(placed & np.isfinite(result.sizes).all(axis=1)):
        state, words = result.states[row], [result.names[row][:MAX_LABEL_CHARACTERS]]
        if state:
            words.append(f"({STATES[state]})")
        if result.xyz is not None and np.isfinite(result.xyz[row, 2]):
            words.append(f"{result.xyz[row, 2]:.2f} m")
        left, top = result.uv[row] - result.sizes[row] / 2 - canvas.scale
        canvas.tag(" ".join(words), left, top, PAPER if state == LOST else INK, STATE_COLORS[state])


def _draw_people(canvas: Canvas, result: Result, followed: Array) -> None:
    """A white dot in each joint of the left side, and a tag above each head."""
    if not result.people:
        return
    left = result.uv[followed & [name.startswith("l_") for name in result.names]]
    canvas.lines(np.stack([left, left], axis=1), PAPER, 3.5, outline=False)
    for person in sorted(result.people, key=lambda person: -person.position[2]):
        if len(joints := result.uv[followed & (result.ids == person.id)]):
            text = f"{person.id}: {person.posture}, {np.linalg.norm(person.position):.1f} m"
            left_px, top_px = joints[0, 0] - 55 * canvas.scale, joints[:, 1].min() - 16 * canvas.scale
            canvas.tag(text, left_px, top_px, INK, STATE_COLORS[STATES.index(person.state)])


def _draw_counts(canvas: Canvas, result: Result) -> None:
    """The count of parts in each state, which is also the legend."""
    left = 0
    for state, count in sorted(Counter(result.states.tolist()).items()):
        left = canvas.tag(f"{count} {STATES[state]}", left, canvas.image.shape[0], STATE_COLORS[state], INK)
