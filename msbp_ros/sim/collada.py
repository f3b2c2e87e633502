"""The figure as a COLLADA file, from which Gazebo takes an actor's skin and one animation."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.sim.figure import BONES, HEIGHT_M, RING_POINTS, Tube, bone_poses, tubes

KEY_FRAMES = 16
Colours = Mapping[str, tuple[float, float, float]]


def figure_file(height_m: float, colours: Colours, stride_m: float = 0.0, cycle_s: float = 1.0) -> str:
    """One cycle of two steps on the spot. `colours` has red, green and blue for each material, from 0 to 1."""
    skin, scale = list(tubes()), height_m / HEIGHT_M
    phases = np.linspace(0, 1, KEY_FRAMES + 1)
    cycle = [_scaled(bone_poses(2 * np.pi * phase, stride_m / scale), scale) for phase in phases]
    effects = "".join(
        f'<effect id="{name}-effect"><profile_COMMON><technique sid="common"><lambert>'
        f"<ambient><color>{_words(colour)} 1</color></ambient><diffuse><color>{_words(colour)} 1</color></diffuse>"
        "</lambert></technique></profile_COMMON></effect>"
        for name, colour in colours.items()
    )
    materials = "".join(f'<material id="{n}"><instance_effect url="#{n}-effect"/></material>' for n in colours)
    bound = "".join(f'<instance_material symbol="{name}" target="#{name}"/>' for name in colours)
    animations = "".join(_animation(bone, cycle_s * phases, [poses[bone] for poses in cycle]) for bone in BONES)
    return f"""<?xml version="1.0" encoding="utf-8"?>
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><unit name="meter" meter="1"/><up_axis>Z_UP</up_axis></asset>
<library_effects>{effects}</library_effects>
<library_materials>{materials}</library_materials>
<library_geometries>{_geometry(skin, scale)}</library_geometries>
<library_controllers>{_controller(skin, scale)}</library_controllers>
<library_animations>{animations}</library_animations>
<library_visual_scenes><visual_scene id="scene">{_joint("root", _scaled(_unbent(), scale))}
<node id="figure" name="figure"><instance_controller url="#rig"><skeleton>#root</skeleton>
<bind_material><technique_common>{bound}</technique_common></bind_material></instance_controller></node>
</visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#scene"/></scene>
</COLLADA>
"""


def _geometry(skin: list[Tube], scale: float) -> str:
    faces: dict[str, list[Array]] = {}
    first = 0
    for tube in skin:
        faces.setdefault(tube.material, []).append(first + tube.triangles())
        first += len(tube.rings) * RING_POINTS
    inputs = '<input semantic="VERTEX" source="#vertices" offset="0"/>'
    inputs += '<input semantic="NORMAL" source="#normals" offset="1"/>'
    triangles = "".join(
        f'<triangles material="{name}" count="{sum(map(len, each))}">{inputs}'
        f"<p>{_words(np.concatenate(each).repeat(2))}</p></triangles>"
        for name, each in faces.items()
    )
    return (
        '<geometry id="mesh"><mesh>'
        + _source("points", scale * np.concatenate([tube.points() for tube in skin]), "X", "Y", "Z")
        + _source("normals", np.concatenate([tube.normals() for tube in skin]), "X", "Y", "Z")
        + f'<vertices id="vertices"><input semantic="POSITION" source="#points"/></vertices>{triangles}'
        + "</mesh></geometry>"
    )


def _controller(skin: list[Tube], scale: float) -> str:
    moved_by = [ring.bones.split() for tube in skin for ring in tube.rings for _ in range(RING_POINTS)]
    pairs = [(list(BONES).index(bone), len(bones) - 1) for bones in moved_by for bone in bones]
    unbinds = [_shift(-scale * np.array(joint)) for _, joint in BONES.values()]
    return f"""<controller id="rig"><skin source="#mesh"><bind_shape_matrix>{_words(np.eye(4))}</bind_shape_matrix>
<source id="bones"><Name_array id="bones-array" count="{len(BONES)}">{" ".join(BONES)}</Name_array><technique_common>
<accessor source="#bones-array" count="{len(BONES)}" stride="1"><param name="JOINT" type="name"/></accessor>
</technique_common></source>{_source("unbinds", unbinds, "TRANSFORM")}{_source("weights", [1, 0.5], "WEIGHT")}
<joints><input semantic="JOINT" source="#bones"/><input semantic="INV_BIND_MATRIX" source="#unbinds"/></joints>
<vertex_weights count="{len(moved_by)}"><input semantic="JOINT" source="#bones" offset="0"/>
<input semantic="WEIGHT" source="#weights" offset="1"/>
<vcount>{_words([len(bones) for bones in moved_by])}</vcount><v>{_words(pairs)}</v></vertex_weights>
</skin></controller>"""


def _animation(bone: str, times_s: Array, poses: list[Array]) -> str:
    return (
        f'<animation id="{bone}-turn">'
        + _source(f"{bone}-times", times_s, "TIME")
        + _source(f"{bone}-poses", poses, "TRANSFORM")
        + f'<sampler id="{bone}-sampler"><input semantic="INPUT" source="#{bone}-times"/>'
        + f'<input semantic="OUTPUT" source="#{bone}-poses"/></sampler>'
        + f'<channel source="#{bone}-sampler" target="{bone}/transform"/></animation>'
    )


def _joint(bone: str, poses: Mapping[str, Array]) -> str:
    children = "".join(_joint(child, poses) for child, (parent, _) in BONES.items() if parent == bone)
    matrix = f'<matrix sid="transform">{_words(poses[bone])}</matrix>'
    return f'<node id="{bone}" name="{bone}" sid="{bone}" type="JOINT">{matrix}{children}</node>'


def _source(name: str, rows: Any, *columns: str) -> str:
    values, kind = np.asarray(rows), "float4x4" if columns == ("TRANSFORM",) else "float"
    params = "".join(f'<param name="{column}" type="{kind}"/>' for column in columns)
    return (
        f'<source id="{name}"><float_array id="{name}-array" count="{values.size}">{_words(values)}</float_array>'
        f'<technique_common><accessor source="#{name}-array" count="{len(values)}" stride="{values[0].size}">'
        f"{params}</accessor></technique_common></source>"
    )


def _unbent() -> dict[str, Array]:
    """The bones as the skin was drawn on them."""
    return {bone: _shift(pose[:3, 3]) for bone, pose in bone_poses().items()}


def _scaled(poses: Mapping[str, Array], scale: float) -> dict[str, Array]:
    return {bone: _shift((scale - 1) * pose[:3, 3]) @ pose for bone, pose in poses.items()}


def _shift(offset: Array) -> Array:
    pose = np.eye(4)
    pose[:3, 3] = offset
    return pose


def _words(values: Iterable[Any]) -> str:
    return " ".join(f"{value:.5g}" for value in np.ravel(np.asarray(values)))
