"""A VALID avatar (.glb), thinned to a few thousand vertices on a skeleton of 21 bones."""

import json
import struct
from pathlib import Path
from typing import Any

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.trackers.body.anatomy import PARTS
from msbp_ros.vision.pose import rotation_of

WELD_M = 0.017  # vertices within one cube of this side become one

# Each bone's node in the file, its parent, the node that it points at, and the part of the surface that it carries.
_TRUNK = {
    "pelvis": ("Hips", "", "Spine", "trunk"),
    "waist": ("Spine", "pelvis", "Spine1", "trunk"),
    "chest": ("Spine1", "waist", "Neck", "trunk"),
    "neck": ("Neck", "chest", "Head", "head"),
    "head": ("Head", "neck", "HeadEnd", "head"),
}
_SIDE = {
    "{s}collar": ("{S}Shoulder", "chest", "{S}Arm", "trunk"),
    "{s}arm": ("{S}Arm", "{s}collar", "{S}ForeArm", "{s}arm"),
    "{s}forearm": ("{S}ForeArm", "{s}arm", "{S}Hand", "{s}forearm"),
    "{s}hand": ("{S}Hand", "{s}forearm", "{S}HandMiddle1", "{s}hand"),
    "{s}fingers": ("{S}HandMiddle1", "{s}hand", "{S}HandMiddle4", "{s}hand"),
    "{s}thigh": ("{S}UpLeg", "pelvis", "{S}Leg", "{s}thigh"),
    "{s}shin": ("{S}Leg", "{s}thigh", "{S}Foot", "{s}shin"),
    "{s}foot": ("{S}Foot", "{s}shin", "{S}ToeBase", "{s}shin"),
}
_BONES = {name: list(row) for name, row in _TRUNK.items()} | {
    name.format(s=short): [text.format(s=short, S=long) for text in row]
    for short, long in (("l_", "Left"), ("r_", "Right"))
    for name, row in _SIDE.items()
}
BONES = {name: index for index, name in enumerate(_BONES)}
PARENTS = np.array([BONES.get(row[1], -1) for row in _BONES.values()])
BONE_PARTS = np.array([PARTS.index(row[3]) for row in _BONES.values()])


class Avatar:
    """The surface at rest, in metres, and the bones that move it."""

    def __init__(self, path: Path) -> None:
        try:
            self._load(path.read_bytes())
        except (KeyError, ValueError, struct.error) as error:
            raise InputError(f"{path} is no VALID avatar ({error!r}): give uncompressed .glb files of VALID") from None

    def _load(self, raw: bytes) -> None:
        size = struct.unpack("<I", raw[12:16])[0]
        self._gltf, self._blob = json.loads(raw[20 : 20 + size]), raw[28 + size :]
        nodes = self._gltf["nodes"]
        self._rest: dict[int, Array] = {}
        self._bone_of: dict[int, int] = {}
        for root in self._gltf["scenes"][0]["nodes"]:
            self._place(root, np.eye(4), 0)
        at = {node.get("name"): self._rest[index][:3, 3] for index, node in enumerate(nodes)}
        self.pivots = np.array([at[row[0]] for row in _BONES.values()])
        self.directions = np.array([at[row[2]] - at[row[0]] for row in _BONES.values()])
        self.head = (at["LeftEye"] + at["RightEye"]) / 2 - (0, 0, 0.07)
        self._weld(*max((self._skinned(node) for node in nodes if "skin" in node), key=lambda mesh: len(mesh[0])))
        self.height_m = float(np.ptp(self.vertices[:, 1]))

    def _place(self, index: int, parent: Array, bone: int) -> None:
        node, local = self._gltf["nodes"][index], np.eye(4)
        local[:3, :3] = rotation_of(np.array(node.get("rotation", [0, 0, 0, 1.0]))) * node.get("scale", [1, 1, 1])
        local[:3, 3] = node.get("translation", [0, 0, 0])
        name = node.get("name", "")
        for finger in ("Index1", "Ring1", "Pinky1"):
            name = name.replace(finger, "Middle1")
        bone = next((BONES[key] for key, row in _BONES.items() if row[0] == name), bone)
        self._rest[index], self._bone_of[index] = parent @ local, bone
        for child in node.get("children", []):
            self._place(child, self._rest[index], bone)

    def _skinned(self, node: dict[str, Any]) -> tuple[Array, Array, Array, Array]:
        """Vertices, normals, each vertex's weight for each bone, and triangles."""
        skin, part = self._gltf["skins"][node["skin"]], self._gltf["meshes"][node["mesh"]]["primitives"][0]
        places, normals, joints, shares = (
            self._read(part["attributes"][key]) for key in ("POSITION", "NORMAL", "JOINTS_0", "WEIGHTS_0")
        )
        bind = self._read(skin["inverseBindMatrices"]).reshape(-1, 4, 4).transpose(0, 2, 1)
        moves = np.einsum("nk,nkij->nij", shares, (np.stack([self._rest[j] for j in skin["joints"]]) @ bind)[joints])
        weights = np.zeros((len(places), len(BONES)))
        bones = np.array([self._bone_of[joint] for joint in skin["joints"]])[joints]
        np.add.at(weights, (np.arange(len(places))[:, None], bones), shares)
        return (
            np.einsum("nij,nj->ni", moves[:, :3, :3], places) + moves[:, :3, 3],
            np.einsum("nij,nj->ni", moves[:, :3, :3], normals),
            weights,
            self._read(part["indices"]).reshape(-1, 3),
        )

    def _weld(self, vertices: Array, normals: Array, weights: Array, faces: Array) -> None:
        # The two legs touch at rest, and must not grow together.
        keys = np.column_stack([np.floor(vertices / WELD_M), BONE_PARTS[weights.argmax(axis=1)]])
        group = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        means = np.zeros((group.max() + 1, 6 + len(BONES)))
        np.add.at(means, group, np.hstack([vertices, normals, weights]))
        means /= np.bincount(group)[:, None]
        self.vertices, self.normals = means[:, :3].copy(), means[:, 3:6] / np.linalg.norm(normals, axis=1).mean()
        self.bones = np.argsort(-means[:, 6:], axis=1)[:, :3].copy()
        self.weights = np.take_along_axis(means[:, 6:], self.bones, axis=1)
        self.weights /= self.weights.sum(axis=1, keepdims=True)
        self.parts = BONE_PARTS[self.bones[:, 0]]
        faces = group[faces]
        self.faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)].astype(np.int32)

    def _read(self, index: int) -> Array:
        accessor = self._gltf["accessors"][index]
        view = self._gltf["bufferViews"][accessor["bufferView"]]
        width = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}[accessor["type"]]
        codes = {5120: "i1", 5121: "u1", 5122: "i2", 5123: "u2", 5125: "u4", 5126: "f4"}
        kind = np.dtype(codes[accessor["componentType"]])
        start = view.get("byteOffset", 0) + accessor.get("byteOffset", 0)
        strides = (view.get("byteStride", width * kind.itemsize), kind.itemsize)
        values: Array = np.ndarray((accessor["count"], width), kind, self._blob, start, strides)
        return values / np.iinfo(kind).max if accessor.get("normalized") else values
