"""A `Result` on the wire: `tracks` holds a point per part, and `model` what seldom changes."""

import json
import zlib
from typing import Any

import numpy as np
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.ros.messages.bridge import octets
from msbp_ros.trackers.result import LOST, Person, Result
from msbp_ros.trackers.targets import Targets
from msbp_ros.vision.floor import Floor
from msbp_ros.world.person_rows import PERSON_WIDTH, bare_rows, person_of, person_row

# The fields of each column of vectors, and of each column of symmetric matrices by its upper triangle.
_VECTORS = {
    "xyz": ("x", "y", "z"),
    "uv": ("u", "v"),
    "sizes": ("width", "height"),
    "orientations": ("qx", "qy", "qz", "qw"),
    "origins": ("origin_u", "origin_v"),
}
_MATRICES = {
    "xyz_covariances": ("cov_xx", "cov_xy", "cov_xz", "cov_yy", "cov_yz", "cov_zz"),
    "uv_covariances": ("cov_uu", "cov_uv", "cov_vv"),
}
_FLOATS = (
    *(name for names in (*_VECTORS.values(), *_MATRICES.values()) for name in names),
    *("confidence", "sigma_px", "sigma_m"),
)
# `name` indexes the names of the `model` message whose `revision` is the same.
_INTEGERS = ("frame", "id", "name", "state", "revision")
POINT = np.dtype([*((name, "<f4") for name in _FLOATS), *((name, "<u4") for name in _INTEGERS)])
# Each joint of `body` repeats its person's row. None is named `height`, which Nav2 would read as its own.
PERSON_FIELDS = (
    *("person_x", "person_y", "person_z", "person_qx", "person_qy", "person_qz", "person_qw"),
    *("person_vx", "person_vy", "person_vz", "stature_m", "posture"),
    *("person_state", "existence", "gesture", "pointed_x", "pointed_y", "pointed_z", "fallen"),
)
JOINT_FIELDS = (*_VECTORS["xyz"], *_MATRICES["xyz_covariances"], *_VECTORS["orientations"], "confidence", "state")
FLOOR_FIELDS = ("up_x", "up_y", "up_z", "camera_height_m")
CODED_FIELDS = ("posture", "person_state", "gesture", "fallen", "chosen")
_BODY_FIELDS = (*PERSON_FIELDS, "chosen", *FLOOR_FIELDS)
BODY_POINT = np.dtype([*POINT.descr, *((name, "<u4" if name in CODED_FIELDS else "<f4") for name in _BODY_FIELDS)])
_SHARED = len(_FLOATS) + len(_INTEGERS)  # the fields that every model has
# The clouds of version 0.2 end at `posture`.
_SHORT_BODY_POINT = np.dtype(BODY_POINT.descr[: _SHARED + PERSON_FIELDS.index("posture") + 1])
LAYOUTS = {layout.itemsize: layout for layout in (POINT, _SHORT_BODY_POINT, BODY_POINT)}
_CODED = np.array([_BODY_FIELDS.index(name) for name in CODED_FIELDS])
_COLUMN = {name: at for at, name in enumerate(BODY_POINT.names or ())}
_FIELDS = [
    PointField(name=name, offset=4 * at, datatype=PointField.FLOAT32 if form == "<f4" else PointField.UINT32, count=1)
    for at, (name, form, *_) in enumerate(BODY_POINT.descr)
]
_MODEL_KINDS = {"model": str, "status": str, "boxes": dict, "revision": int, "in_space": bool, "names": list}
_TRIANGLES = {"xyz_covariances": [0, 1, 2, 4, 5, 8], "uv_covariances": [0, 1, 3]}


def parts_description(result: Result) -> dict[str, Any]:
    """The entries of the `model` message that say what the points of `tracks` are."""
    parts = {
        "in_space": result.in_space,
        "names": list(result.names),
        "ids": result.ids.tolist(),
        "links": result.links.tolist(),
        "link_radii_m": None if result.link_radii_m is None else result.link_radii_m.round(4).tolist(),
    }
    return {"revision": zlib.crc32(json.dumps(parts).encode()), **parts}


def model_of(text: str) -> dict[str, Any]:
    """The entries of a `model` message, checked."""
    try:
        model = json.loads(text)
        if not all(isinstance(model[key], kind) for key, kind in _MODEL_KINDS.items()):
            raise TypeError
        names, links, radii = model["names"], np.array(model["links"], np.int64).reshape(-1, 2), model["link_radii_m"]
        fits = radii is None or np.isfinite(np.array(radii, np.float64).reshape(len(links))).all()
        if not (fits and all(isinstance(name, str) for name in names) and ((links >= 0) & (links < len(names))).all()):
            raise ValueError
        Targets(model["boxes"])
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        raise InputError("the message on `model` is not a tracker's: remap that topic") from None
    return dict(model)


def same_parts(a: Result, b: Result) -> bool:
    """Whether one `parts_description` serves both."""
    arrays = zip((a.ids, a.links, a.link_radii_m), (b.ids, b.links, b.link_radii_m), strict=True)
    return (a.names, a.in_space) == (b.names, b.in_space) and all(np.array_equal(*pair) for pair in arrays)  # type: ignore[arg-type]


def tracks_message(
    result: Result, header: Header, frame: int, revision: int, with_people: bool = False, chosen: int | None = None
) -> PointCloud2:
    """One point per part, with NaN in the fields that do not apply, and in the place of a part that is lost."""
    count, layout = len(result.names), BODY_POINT if with_people else POINT
    table = np.full((count, layout.itemsize // 4), np.nan, "<f4")
    points = table.view(layout)[:, 0]
    for column, names in (_VECTORS | _MATRICES).items():
        if (values := getattr(result, column)) is not None and count:
            values = values.reshape(count, -1)[:, _TRIANGLES[column]] if column in _MATRICES else values
            table[:, _COLUMN[names[0]] : _COLUMN[names[-1]] + 1] = values
    table[result.states == LOST, :3] = np.nan
    if with_people:
        _write_people(result, table, chosen)
    points["confidence"], points["sigma_px"] = result.confidences, result.sigmas_px
    if (sigmas_m := result.sigmas_m) is not None:
        points["sigma_m"] = sigmas_m
    points["frame"], points["revision"] = frame % 2**32, revision
    points["id"], points["name"], points["state"] = result.ids, np.arange(count), result.states
    return PointCloud2(
        header=header,
        height=1,
        width=count,
        fields=_FIELDS[: layout.itemsize // 4],
        point_step=layout.itemsize,
        row_step=points.nbytes,
        data=octets(points),
    )


def points_of(tracks: PointCloud2) -> Array:
    """The points of a `tracks` message as a structured array."""
    return np.frombuffer(tracks.data, LAYOUTS[tracks.point_step])


def chosen_of(tracks: PointCloud2) -> int | None:
    """The id of whoever the node follows."""
    points = points_of(tracks)
    if points.dtype != BODY_POINT or not points["chosen"].any():
        return None
    return int(points["id"][points["chosen"].argmax()])


def result_of(tracks: PointCloud2, model: dict[str, Any], stamp: float) -> Result | None:
    """The result that two messages describe, or None if `model` is not the one that `tracks` goes with."""
    points, status = points_of(tracks), model["status"]
    if not len(points):
        return Result(stamp, in_space=model["in_space"], status=status)
    if points["revision"][0] != model["revision"]:
        return None
    if len(points) != len(model["names"]) or points["state"].max() > LOST:
        raise InputError("the cloud on `tracks` is not what `model` describes: remap one of those topics")
    columns = {column: np.column_stack([points[name] for name in names]) for column, names in _VECTORS.items()}
    for column, names in _MATRICES.items():
        side = len(_VECTORS[column.partition("_")[0]])
        columns[column] = np.empty((len(points), side, side))
        for name, row, other in zip(names, *np.triu_indices(side), strict=True):
            columns[column][:, row, other] = columns[column][:, other, row] = points[name]
    radii = model["link_radii_m"]
    return Result(
        stamp,
        names=tuple(model["names"]),
        ids=points["id"].astype(np.int64),
        states=points["state"].astype(np.uint8),
        confidences=points["confidence"].astype(np.float64),
        links=np.array(model["links"], np.int64).reshape(-1, 2),
        link_radii_m=None if radii is None else np.array(radii),
        in_space=model["in_space"],
        status=status,
        people=() if points.dtype == POINT else _read_people(points),
        floor=_read_floor(points[0]) if points.dtype == BODY_POINT else None,
        **{
            column: values.astype(np.float64)
            for column, values in columns.items()
            if column.startswith("uv") or not np.isnan(values).all()
        },
    )


def _write_people(result: Result, table: Array, chosen: int | None) -> None:
    floor, rows = result.floor, np.full((len(table), len(_BODY_FIELDS)), np.nan)
    for person in result.people:
        rows[result.ids == person.id, : PERSON_WIDTH + 1] = *person_row(person), person.id == chosen
    rows[result.states == LOST, :3] = np.nan
    if floor:
        rows[:, -len(FLOOR_FIELDS) :] = *floor.up, floor.height_m
    table[:, _SHARED:] = rows
    table.view("<u4")[:, _SHARED + _CODED] = np.fmax(rows[:, _CODED], 0)


def _read_people(points: Array) -> tuple[Person, ...]:
    people, names = [], [name for name in PERSON_FIELDS if name in (points.dtype.names or ())]
    for identity in dict.fromkeys(points["id"].tolist()):
        own = points[points["id"] == identity]
        best = own[own["state"].argmin()]
        row = bare_rows(best["state"][None])[0]
        row[: len(names)] = [best[name] for name in names]
        people.append(person_of(identity, row))
    return tuple(people)


def _read_floor(point: Any) -> Floor | None:
    numbers = np.array([point[name] for name in FLOOR_FIELDS], np.float64)
    return Floor(numbers[:3], float(numbers[3])) if np.isfinite(numbers).all() and numbers[:3].any() else None
