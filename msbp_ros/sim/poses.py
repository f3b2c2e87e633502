"""Poses in an SDF file."""

import math
from xml.etree.ElementTree import Element, SubElement

from msbp_ros.core.errors import InputError


def pose_of(element: Element) -> tuple[float, ...]:
    """x, y, z, roll, pitch and yaw in its parent, in metres and radians."""
    if (pose := element.find("pose")) is None or not (words := (pose.text or "").split()):
        return (0.0,) * 6
    try:
        x, y, z, roll, pitch, yaw = map(float, words)
    except ValueError:
        raise InputError(f"write the pose of the {element.tag} {element.get('name')} as x y z roll pitch yaw") from None
    unit = math.radians(1) if pose.get("degrees", "").lower() in ("true", "1") else 1.0
    return x, y, z, unit * roll, unit * pitch, unit * yaw


def place(element: Element, *pose: float) -> None:
    for old in element.findall("pose"):
        element.remove(old)
    SubElement(element, "pose").text = " ".join(map(str, pose))
