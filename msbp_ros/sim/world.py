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
from msbp_ros.sim.poses import place, pose_of
from msbp_ros.sim.routes import WALKERS, Walker
from msbp_ros.sim.urdf import urdf_of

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

    The file has a twin for RViz, which ends in .urdf. A world that has actors of its own gets none of ours.
    """
    try:
        tree = ElementTree.parse(source)
    except (OSError, ElementTree.ParseError) as error:
        raise InputError(f"the world {source} cannot be read ({error}): give an SDF file") from None
    world = tree.find("world")
    if world is None or (camera := world.find(CAMERA)) is None:
        raise InputError(f"{source} has no model 'robot' with an rgbd_camera: start from a copy of worlds/hall.sdf")
    if camera_height_m is not None:
        _move(world, camera, camera_height_m)
    folder.mkdir(parents=True, exist_ok=True)
    if world.find("actor") is None:
        world.extend(_actor(walker, folder) for walker in WALKERS)
    tree.write(file := folder / "world.sdf")
    try:
        file.with_suffix(".urdf").write_text(urdf_of(world))
    except ValueError as error:
        raise InputError(f"in {source}: {error}") from None
    return file, list(_mounts(world))


def _move(world: ElementTree.Element, camera: ElementTree.Element, height_m: float) -> None:
    if not HEIGHTS_M[0] <= height_m <= HEIGHTS_M[1]:
        raise InputError(f"camera_height is {height_m:g}: give from {HEIGHTS_M[0]:g} to {HEIGHTS_M[1]:g} metres")
    x, y, _, roll, _, yaw = pose_of(camera)
    place(camera, x, y, height_m, roll, math.atan2(height_m - AIM_HEIGHT_M, AIM_AHEAD_M), yaw)
    for mast in world.iterfind("model[@name='robot']/link/visual[@name='mast']"):
        place(mast, *pose_of(mast)[:2], height_m / 2 + 0.02, 0, 0, 0)
        for length in mast.iterfind("geometry/cylinder/length"):
            length.text = str(height_m)


def _mounts(world: ElementTree.Element) -> Iterator[Mount]:
    for link in world.iterfind("model[@name='robot']/link"):
        for sensor in link.iterfind("sensor"):
            # Without a name of its own, Gazebo gives the sensor's path.
            frame = (sensor.findtext("gz_frame_id") or f"robot/{link.get('name')}/{sensor.get('name')}").strip()
            yield Mount(link.get("name", ""), frame, pose_of(sensor))
            if optical := sensor.findtext("camera/optical_frame_id"):
                yield Mount(frame, optical.strip(), (0, 0, 0, -math.pi / 2, 0, -math.pi / 2))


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
