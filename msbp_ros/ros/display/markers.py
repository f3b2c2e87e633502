"""A `Result` as RViz markers: a body of capsules, a formation as a net, or objects in frames."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from msbp_ros.core.arrays import Array
from msbp_ros.display.canvas import CIRCLE, ELLIPSE_SIGMAS
from msbp_ros.display.colors import ALARM_COLOR, ARROW_COLOR, PAPER, STATE_COLORS, Color, id_color
from msbp_ros.display.drawing import MAX_DETAILED_PARTS
from msbp_ros.ros.messages.geometry import pose
from msbp_ros.trackers.result import LOST, TRACKED, Person, Result, State
from msbp_ros.vision.camera import Camera
from msbp_ros.vision.pose import rotation_of
from msbp_ros.world.events import activities
from msbp_ros.world.people import pointing_ray
from msbp_ros.world.rigid import quaternion_of
from msbp_ros.world.shapes import HEAD_RADIUS_M

# Markers also go by themselves, in case this node dies. It is long enough for a camera at 1 Hz.
LIFETIME = Duration(sec=1, nanosec=500_000_000)
# RViz warns of a side of length zero.
MIN_SIZE_M = 1e-4
# Where the model gives no thickness, a limb's radius is this share of the median limb's length.
SLENDERNESS = 0.12
# Bodies are a little transparent, so that an uncertainty smaller than its joint still shows.
BODY_ALPHA, UNCERTAINTY_ALPHA = 0.85, 0.3
# The occluded parts of a person are greyed, and have this share of the alpha.
OCCLUDED_ALPHA = 0.4
# Lines and letters keep these sizes as the camera sees them.
LINE_RAD, TEXT_RAD = 0.004, 0.04
# A person's label, the arrow of their facing, and the thickness of arrows. Velocity shows a second's way.
LABEL_M, FACING_M, SHAFT_M = 0.14, 0.45, 0.025
# The ring around the chosen person, and the ball at a place that is pointed at.
RING_M, SPOT_M = 0.4, 0.06
# Slower than this, somebody is taken to stand.
STILL_M_S = 0.15
_OUTLINE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) / 2


class Markers:
    """Makes each frame's array, with a deletion for each marker of the last one that has gone."""

    def __init__(self) -> None:
        self._shown: set[tuple[str, int]] = set()

    def array(
        self, result: Result, header: Header, camera: Camera, plane_distance_m: float, chosen: int | None = None
    ) -> MarkerArray:
        markers = list(_Scene(result, header, camera, plane_distance_m).markers(chosen))
        shown = {(marker.ns, marker.id) for marker in markers}
        gone = [Marker(header=header, ns=ns, id=at, action=Marker.DELETE) for ns, at in sorted(self._shown - shown)]
        self._shown = shown
        return MarkerArray(markers=markers + gone)


class _Scene:
    """The parts of one result, placed in the optical frame."""

    def __init__(self, result: Result, header: Header, camera: Camera, plane_distance_m: float) -> None:
        self._result, self._header, self._camera = result, header, camera
        self._points = np.full((len(result.names), 3), np.nan) if result.xyz is None else result.xyz.copy()
        self._measured = np.asarray(np.isfinite(self._points).all(axis=1))
        # A part without depth is put beside those that have it, or else on the plane.
        self._distance_m = (
            float(np.median(self._points[self._measured, 2])) if self._measured.any() else plane_distance_m
        )
        flat = ~self._measured & np.isfinite(result.uv).all(axis=1)
        self._points[flat] = camera.back_project(result.uv[flat], np.full(flat.sum(), self._distance_m))
        shown = np.isfinite(self._points).all(axis=1) & (result.states != LOST)
        self._rows: Array = np.flatnonzero(shown)
        self._links = np.flatnonzero(shown[result.links].all(axis=1))

    def markers(self, chosen: int | None) -> Iterator[Marker]:
        result = self._result
        if not len(self._rows):
            return
        if not result.in_space and (result.origins is not None or len(self._rows) > MAX_DETAILED_PARTS):
            yield from self._formation()
        else:
            yield from self._body() if len(result.links) or result.sizes is None else self._objects()
            yield from self._uncertainties()
            yield from self._people(chosen)
        if not self._measured.any():
            above = np.array([0, -0.55 * self._camera.height / self._camera.fy, 1]) * self._distance_m
            yield self._text("plane", 0, above, f"no depth: drawn at {self._distance_m:g} m")

    def _body(self) -> Iterator[Marker]:
        result, ends = self._result, self._result.links[self._links]
        starts, stops = self._points[ends[:, 0]], self._points[ends[:, 1]]
        lengths = np.linalg.norm(stops - starts, axis=1)
        if result.link_radii_m is not None:
            radii = result.link_radii_m[self._links]
        else:
            radii = np.full(len(ends), SLENDERNESS * np.median(lengths) if len(ends) else 0)
        # A limb is a cylinder, and the balls at its joints round it into a capsule.
        balls = np.full(len(self._points), 2 * LINE_RAD * self._distance_m)
        for index, pair, start, stop, length, radius in zip(
            self._links, ends, starts, stops, lengths, radii, strict=True
        ):
            balls[pair] = np.maximum(balls[pair], radius)
            limb = self._marker("limbs", index, Marker.CYLINDER, (2 * radius, 2 * radius, length))
            limb.pose = pose(((start + stop) / 2).tolist(), _turn_z_onto(stop - start))
            limb.color = self._state_color(pair[result.states[pair].argmax()], BODY_ALPHA)
            yield limb
        for row in self._rows:
            radius = HEAD_RADIUS_M if result.in_space and result.names[row] == "head" else balls[row]
            joint = self._marker("joints", row, Marker.SPHERE, [2 * radius] * 3)
            joint.pose, joint.color = pose(self._points[row].tolist()), self._state_color(row, BODY_ALPHA)
            yield joint

    def _people(self, chosen: int | None) -> Iterator[Marker]:
        for person in self._result.people:
            rows = self._rows[self._result.ids[self._rows] == person.id]
            if not len(rows) or not np.isfinite([*person.position, *person.orientation]).all():
                continue
            forward, left, up = rotation_of(person.orientation).T
            above = person.position + up * (((self._points[rows] - person.position) @ up).max() + 2 * LABEL_M)
            words = [str(person.id), str(person.posture), *activities(person), *["chosen"] * (person.id == chosen)]
            color = id_color(person.id, person.state == State.TRACKED)
            label = self._text("people", person.id, above, " ".join(words), LABEL_M)
            label.color = _color(ALARM_COLOR if person.fallen else color)
            yield label
            yield self._arrow("facing", person.id, person.position, FACING_M * forward, color)
            if np.linalg.norm(person.velocity) > STILL_M_S:
                yield self._arrow("velocity", person.id, person.position, person.velocity, ARROW_COLOR)
            if person.id == chosen:
                ring = self._marker("chosen", 0, Marker.LINE_STRIP, [SHAFT_M] * 3)
                around = person.position + RING_M * np.vstack([CIRCLE, CIRCLE[0]]) @ np.array([forward, left])
                ring.points, ring.color = _points(around), _color(PAPER)
                yield ring
            yield from self._pointing(person, color)

    def _pointing(self, person: Person, color: Color) -> Iterator[Marker]:
        if (ray := pointing_ray(self._result, person)) is not None:
            yield self._arrow("pointing", person.id, ray[0], ray[1] - ray[0], color)
            if person.pointed_at is not None:
                spot = self._marker("pointed", person.id, Marker.SPHERE, [2 * SPOT_M] * 3)
                spot.pose, spot.color = pose(person.pointed_at), _color(color)
                yield spot

    def _arrow(self, namespace: str, index: int, start: Array, way: Array, color: Color) -> Marker:
        arrow = self._marker(namespace, index, Marker.ARROW, (SHAFT_M, 2.5 * SHAFT_M, 3 * SHAFT_M))
        arrow.points, arrow.color = _points(np.array([start, start + way])), _color(color)
        return arrow

    def _objects(self) -> Iterator[Marker]:
        assert self._result.sizes is not None
        for row in self._rows:
            centre = self._points[row]
            extent = np.nan_to_num(self._result.sizes[row]) * centre[2] / (self._camera.fx, self._camera.fy)
            corners = centre + np.column_stack([_OUTLINE * extent, np.zeros(len(_OUTLINE))])
            box = self._marker("boxes", row, Marker.LINE_STRIP, [LINE_RAD * centre[2]] * 3)
            box.points, box.color = _points(corners), self._state_color(row)
            yield box
            above = centre - (0, extent[1] / 2 + TEXT_RAD * centre[2], 0)
            yield self._text("names", row, above, self._result.names[row])

    def _formation(self) -> Iterator[Marker]:
        result, rows, width = self._result, self._rows, LINE_RAD * self._distance_m
        for state in np.unique(result.states[rows]):
            dots = self._marker("targets", state, Marker.SPHERE_LIST, [3 * width] * 3)
            dots.points = _points(self._points[rows[result.states[rows] == state]])
            dots.color = _color(STATE_COLORS[state])
            yield dots
        lines = {"links": (self._points[result.links[self._links]], _color(PAPER, 0.5))}
        if result.origins is not None:
            rows = rows[np.isfinite(result.origins[rows]).all(axis=1)]
            origins = self._camera.back_project(result.origins[rows], self._points[rows, 2])
            lines["displacements"] = np.stack([origins, self._points[rows]], axis=1), _color(ARROW_COLOR)
        for name, (segments, color) in lines.items():
            if len(segments):
                marker = self._marker(name, 0, Marker.LINE_LIST, [width / 2] * 3)
                marker.points, marker.color = _points(segments.reshape(-1, 3)), color
                yield marker

    def _uncertainties(self) -> Iterator[Marker]:
        result = self._result
        for row in self._rows:
            if self._measured[row] and result.xyz_covariances is not None:
                covariance = result.xyz_covariances[row]
            else:
                covariance = np.pad(result.uv_covariances[row], (0, 1)) * (self._distance_m / self._camera.fx) ** 2
            if np.isfinite(covariance).all():
                variances, axes = np.linalg.eigh(covariance)
                marker = self._marker("uncertainty", row, Marker.SPHERE, 2 * ELLIPSE_SIGMAS * np.sqrt(abs(variances)))
                marker.pose = pose(self._points[row].tolist(), quaternion_of(axes * np.sign(np.linalg.det(axes))))
                marker.color = self._state_color(row, UNCERTAINTY_ALPHA)
                yield marker

    def _text(self, namespace: str, index: int, position: Array, text: str, height: float = 0.0) -> Marker:
        height = height or TEXT_RAD * position[2]
        # scale.x is the width of a space.
        marker = self._marker(namespace, index, Marker.TEXT_VIEW_FACING, (height / 3, height, height))
        marker.pose, marker.color, marker.text = pose(position.tolist()), _color(PAPER), text
        return marker

    def _marker(self, namespace: str, index: Any, kind: int, size: Sequence[float] | Array) -> Marker:
        x, y, z = (max(float(side), MIN_SIZE_M) for side in size)
        scale = Vector3(x=x, y=y, z=z)
        return Marker(header=self._header, ns=namespace, id=int(index), type=kind, scale=scale, lifetime=LIFETIME)

    def _state_color(self, row: int, alpha: float = 1.0) -> ColorRGBA:
        state = self._result.states[row]
        if not self._result.people:
            return _color(STATE_COLORS[state], alpha)
        seen = state == TRACKED
        return _color(id_color(int(self._result.ids[row]), seen), alpha if seen else OCCLUDED_ALPHA * alpha)


def _color(bgr: Color, alpha: float = 1.0) -> ColorRGBA:
    return ColorRGBA(r=bgr[2] / 255, g=bgr[1] / 255, b=bgr[0] / 255, a=alpha)


def _points(points: Array) -> list[Point]:
    return [Point(x=x, y=y, z=z) for x, y, z in points.tolist()]


def _turn_z_onto(direction: Array) -> list[float]:
    """A cylinder looks the same from both ends, so the nearer end is chosen and no turn is ever a half one."""
    x, y, z = direction if direction[2] >= 0 else -direction
    turn = np.array([-y, x, 0, z + np.linalg.norm(direction) + 1e-12])
    return list((turn / np.linalg.norm(turn)).tolist())
