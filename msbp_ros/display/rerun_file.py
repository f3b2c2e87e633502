"""A run as a file for Rerun's viewer: the cloud, the people and their events."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.display.colors import ALARM_COLOR, STATE_COLORS, id_color
from msbp_ros.display.drawing import backdrop, draw_overlay
from msbp_ros.display.labels import words_for
from msbp_ros.formats.overwriting import refuse_overwriting
from msbp_ros.formats.text import FilePath, naming
from msbp_ros.trackers.result import TRACKED, Result
from msbp_ros.vision.camera import Camera
from msbp_ros.vision.frame import Frame
from msbp_ros.world.events import FALLEN, Events
from msbp_ros.world.ground import floor_pose
from msbp_ros.world.people import pointing_ray, rows_by_id
from msbp_ros.world.shapes import known

try:
    import rerun as rr
except ImportError as error:
    raise InputError(f"a .rrd file needs Rerun ({error}): install the extra `rerun`, or write a .csv") from None

# About this many points of each frame's depth are kept.
CLOUD_POINTS = 20_000
JOINT_M, LIMB_M, OCCLUDED_M, RAY_M = 0.035, 0.022, 0.008, 0.006  # radii
JPEG_QUALITY = 80
# The optical frame of a level camera, in one with x forward and z up.
_LEVEL = np.array([[0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1.0]])


class RerunWriter:
    """`world` has z up. It is that of the frames' poses, or else stands on the floor, once that is found."""

    def __init__(self, path: FilePath) -> None:
        self.path, self.frames = Path(path).expanduser(), 0
        self._events, self._shown, self._pose = Events(), set[str](), _LEVEL
        self._first_stamp: float | None = None
        refuse_overwriting([self.path])
        with self._writing():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.path.write_bytes(b"")  # for the system's own words, if it cannot be done
            self._stream = rr.RecordingStream("msbp")
            self._stream.save(self.path)
        self._stream.set_log_time_enabled(False)
        self._stream.log("world", rr.ViewCoordinates.FLU, static=True)

    def write(self, frame: Frame, result: Result) -> None:
        stream = self._stream
        self._first_stamp = frame.stamp if self._first_stamp is None else self._first_stamp
        stream.set_time("frame", sequence=self.frames)
        stream.set_time("time", duration=frame.stamp - self._first_stamp)
        if frame.pose is not None:
            self._pose = frame.pose
        elif result.floor:
            self._pose = np.linalg.inv(floor_pose(result.floor))
        stream.log("world/camera", rr.Transform3D(translation=self._pose[:3, 3], mat3x3=self._pose[:3, :3]))
        things = {f"world/camera/{name}": thing for name, thing in (*_cloud(frame), *_tracks(result))}
        for name in self._shown - things.keys():
            stream.log(name, rr.Clear(recursive=False))
        for name, thing in things.items():
            stream.log(name, thing)
        self._shown = set(things)
        jpeg = cv2.imencode(".jpg", draw_overlay(frame, result), (cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY))[1]
        stream.log("overlay", rr.EncodedImage(contents=jpeg.tobytes(), media_type="image/jpeg"))
        for name, phase, person in self._events.update(result.people):
            level, color = "WARN" if name == FALLEN else "INFO", id_color(person.id)[::-1]
            stream.log("events", rr.TextLog(f"{person.id}: {name} {phase}", level=level, color=color))
        with self._writing():
            stream.flush()
        self.frames += 1

    def close(self) -> None:
        with self._writing():
            self._stream.disconnect()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with naming(self.path):
            try:
                yield
            except (RuntimeError, ValueError) as error:
                raise InputError(f"Rerun could not write it ({error}): check the path and the free space") from None


def _cloud(frame: Frame) -> Iterator[tuple[str, "rr.AsComponents"]]:
    if frame.depth is not None:
        step, camera = (
            max(round((frame.depth.size / CLOUD_POINTS) ** 0.5), 1),
            frame.camera or Camera.typical(*frame.size),
        )
        v, u = step * np.argwhere(np.isfinite(frame.depth[::step, ::step])).T
        points = camera.back_project(np.column_stack([u, v]).astype(float), frame.depth[v, u])
        yield "cloud", rr.Points3D(points, colors=backdrop(frame)[v, u, ::-1])


def _tracks(result: Result) -> Iterator[tuple[str, "rr.AsComponents"]]:
    """The parts that have a place in space, by id."""
    if (xyz := result.xyz) is None:
        return
    placed, seen, people = known(result), result.states == TRACKED, {each.id: each for each in result.people}

    def colors(rows: Array) -> Array:
        states = zip(result.ids[rows].tolist(), result.states[rows].tolist(), strict=True)
        bgr = [id_color(identity, state == TRACKED) if people else STATE_COLORS[state] for identity, state in states]
        return np.array(bgr, np.uint8)[:, ::-1]

    for identity, rows in rows_by_id(result).items():
        if not len(rows := rows[placed[rows]]):
            continue
        names = [result.names[row] for row in rows]
        yield (
            f"tracks/{identity}/parts",
            rr.Points3D(xyz[rows], colors=colors(rows), radii=JOINT_M, labels=names, show_labels=False),
        )
        if len(links := result.links[np.isin(result.links, rows).all(axis=1)]):
            worse = np.where(seen[links[:, 0]], links[:, 1], links[:, 0])
            radii = np.where(seen[worse], LIMB_M, OCCLUDED_M)
            yield f"tracks/{identity}/links", rr.LineStrips3D(xyz[links], colors=colors(worse), radii=radii)
        if person := people.get(identity):
            text = " ".join([str(identity), *words_for(person, None)])
            color = (ALARM_COLOR if person.fallen else id_color(identity))[::-1]
            yield f"tracks/{identity}/label", rr.Points3D(xyz[rows[:1]], colors=color, labels=[text], show_labels=True)
            if (ray := pointing_ray(result, person)) is not None:
                arrow = rr.Arrows3D(origins=ray[:1], vectors=ray[1:] - ray[0], colors=color, radii=RAY_M)
                yield f"tracks/{identity}/pointing", arrow
