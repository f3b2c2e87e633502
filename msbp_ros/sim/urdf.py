"""The world's robot and furniture as a URDF, since RViz reads no SDF."""

import cmath
from xml.etree.ElementTree import Element, SubElement, tostring

from msbp_ros.sim.poses import pose_of

# What is longer is a floor or a wall, and would hide the rest. The laser shows the walls.
LONGEST_M = 6.0
SHAPES = ("box", "cylinder", "sphere")
# RViz gives a link one colour.
COLOURS = {"odom": "0.55 0.38 0.22 1", "base_link": "0.9 0.55 0.1 1"}


def urdf_of(world: Element) -> str:
    """Static models are drawn in `odom`. Meshes, and links with a pose of their own, are left out."""
    urdf = Element("robot", name="hall")
    links = {name: SubElement(urdf, "link", name=name) for name in COLOURS}
    joint = SubElement(urdf, "joint", name="drive", type="floating")
    SubElement(joint, "parent", link="odom")
    SubElement(joint, "child", link="base_link")
    for model in world.iterfind("model"):
        is_robot = model.get("name") == "robot"
        if is_robot or (model.findtext("static") or "").strip().lower() in ("true", "1"):
            placement = (0.0,) * 6 if is_robot else pose_of(model)
            for link in (each for each in model.iterfind("link") if not any(pose_of(each))):
                for visual in link.iterfind("visual"):
                    _draw(visual, placement, links["base_link" if is_robot else "odom"])
    return tostring(urdf, encoding="unicode")


def _draw(visual: Element, placement: tuple[float, ...], link: Element) -> None:
    shape = visual.find("geometry/*")
    if shape is None or shape.tag not in SHAPES:
        return
    sizes = {each.tag: each.text or "" for each in shape}
    if any(float(word) > LONGEST_M for word in sizes.get("size", "").split()):
        return
    x, y, z, roll, pitch, yaw = pose_of(visual)
    place = complex(*placement[:2]) + complex(x, y) * cmath.exp(1j * placement[5])
    drawn = SubElement(link, "visual")
    origin = {"xyz": f"{place.real} {place.imag} {z + placement[2]}", "rpy": f"{roll} {pitch} {yaw + placement[5]}"}
    SubElement(drawn, "origin", origin)
    SubElement(SubElement(drawn, "geometry"), shape.tag, sizes)
    name = link.attrib["name"]
    SubElement(SubElement(drawn, "material", name=name), "color", rgba=COLOURS[name])
