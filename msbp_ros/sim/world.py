"""A world file made ready to run: with its people, and its camera at the height that was asked for."""

import math
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from msbp_ros.core.errors import InputError
from msbp_ros.sim.collada import figure_file
from msbp_ros.sim.routes import WALKERS, Walker

CAMERA = "model[@name='robot']/link/sensor[@type='rgbd_camera']"
HEIGHTS_M = (0.25, 2.0)
# The camera is tilted to look at this point, which is about the hips of somebody who is followed.
AIM_AHEAD_M, AIM_HEIGHT_M = 1.8, 0.9
# Two steps take this long at 1 m/s. Slower people take shorter steps, and fewer.
CYCLE_S = 1.15


class Mount(NamedTuple):
    """A frame that is fixed to the robot. `pose` is x, y, z, roll, pitch and yaw."""

    parent: str
    frame: str
    pose: tuple[float, ...]


def prepare_world(source: Path, folder: Path, camera_height_m: float | None = None) -> tuple[Path, list[Mount]]:
    """Writes the world and its people's meshes into `folder`. Gives its file, and the frames of the robot's sensors.

    A world that has actors of its own gets none of ours.
    """
    try:
        tree = ElementTree.parse(source)
    except (OSError, ElementTree.ParseError) as error:
        raise InputError(f"the world {source} cannot be read ({error}): give an SDF file") from None
    world = tree.find("world")
    if world is None or (camera := world.find(CAMERA)) is None:
        raise InputError(f"{source} has no model 'robot' with an rgbd_camera: start from a copy of worlds/hall.sdf")
    if camera_height_m is not None:
        _move(camera, camera_height_m)
    folder.mkdir(parents=True, exist_ok=True)
    if world.find("actor") is None:
        world.extend(_actor(walker, folder) for walker in WALKERS)
    tree.write(folder / "world.sdf")
    return folder / "world.sdf", list(_mounts(world))


def _move(camera: ElementTree.Element, height_m: float) -> None:
    if not HEIGHTS_M[0] <= height_m <= HEIGHTS_M[1]:
        raise InputError(f"camera_height is {height_m:g}: give from {HEIGHTS_M[0]:g} to {HEIGHTS_M[1]:g} metres")
    x, y, _, roll, _, yaw = _pose(camera)
    for pose in camera.findall("pose"):
        camera.remove(pose)
    pitch = math.atan2(height_m - AIM_HEIGHT_M, AIM_AHEAD_M)
    ElementTree.SubElement(camera, "pose").text = f"{x} {y} {height_m} {roll} {pitch} {yaw}"


def _mounts(world: ElementTree.Element) -> Iterator[Mount]:
    for link in world.iterfind("model[@name='robot']/link"):
        for sensor in link.iterfind("sensor"):
            # Without a name of its own, Gazebo gives the sensor's path.
            frame = (sensor.findtext("gz_frame_id") or f"robot/{link.get('name')}/{sensor.get('name')}").strip()
            yield Mount(link.get("name", ""), frame, _pose(sensor))
            if optical := sensor.findtext("camera/optical_frame_id"):
                yield Mount(frame, optical.strip(), (0, 0, 0, -math.pi / 2, 0, -math.pi / 2))


def _pose(sensor: ElementTree.Element) -> tuple[float, ...]:
    if (pose := sensor.find("pose")) is None or not (words := (pose.text or "").split()):
        return (0.0,) * 6
    try:
        x, y, z, roll, pitch, yaw = map(float, words)
    except ValueError:
        raise InputError(f"the pose of the sensor {sensor.get('name')} is not x y z roll pitch yaw") from None
    unit = math.radians(1) if pose.get("degrees", "").lower() in ("true", "1") else 1.0
    return x, y, z, unit * roll, unit * pitch, unit * yaw


def _actor(walker: Walker, folder: Path) -> ElementTree.Element:
    cycle_s = CYCLE_S / math.sqrt(walker.pace_m_s)
    files = {gait: folder / f"{walker.name}-{gait}.dae" for gait in ("stand", "walk")}
    files["stand"].write_text(figure_file(walker.height_m, walker.colours))
    files["walk"].write_text(figure_file(walker.height_m, walker.colours, walker.pace_m_s * cycle_s, cycle_s))

    actor = ElementTree.Element("actor", name=walker.name)
    _add(ElementTree.SubElement(actor, "skin"), filename=files["stand"])
    for gait, file in files.items():
        _add(ElementTree.SubElement(actor, "animation", name=gait), filename=file)
    _add(script := ElementTree.SubElement(actor, "script"), loop="true", auto_start="true")
    # A trajectory has one animation, and counts the time from its own start.
    route = walker.route
    changes = [0, *(np.flatnonzero(np.diff(route[:-1, 4])) + 1), len(route) - 1]
    for number, (first, last) in enumerate(pairwise(changes)):
        gait = "walk" if route[first, 4] else "stand"
        trajectory = ElementTree.SubElement(script, "trajectory", id=str(number), type=gait)
        for time_s, x, y, heading, _ in route[first : last + 1]:
            pose = f"{x:.3f} {y:.3f} 0 0 0 {heading:.3f}"
            _add(ElementTree.SubElement(trajectory, "waypoint"), time=f"{time_s - route[first, 0]:g}", pose=pose)
    return actor


def _add(parent: ElementTree.Element, **children: object) -> None:
    for tag, text in children.items():
        ElementTree.SubElement(parent, tag).text = str(text)
