"""An organised PointCloud2 as the depth image, the colour and the camera that it was made from."""

from typing import Any, NamedTuple

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.intake.headers import check_size
from msbp_ros.vision.cloud_lens import LEAST_POINTS, CloudLens, fit_lens

# By PointField's datatype.
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 8: "f8"}
# A grid of about this many points a side checks the lens in each frame, and one that is finer fits it.
CHECKED, FITTED = 16, 64


class Cloud(NamedTuple):
    depth: Array
    image: Array | None
    lens: CloudLens | None  # None until a cloud has had enough readings


def is_cloud(message: Any) -> bool:
    return hasattr(message, "point_step")


def refusal_of(message: Any) -> str:
    """Why a cloud gives no depth image, or nothing."""
    try:
        CloudReader().read(message, coloured=False)
    except InputError as error:
        return str(error)
    return ""


class CloudReader:
    """Keeps the lens for as long as it explains the points."""

    def __init__(self) -> None:
        self._lens: CloudLens | None = None

    def read(self, message: Any, coloured: bool = True) -> Cloud:
        """Raises `InputError` for a cloud that is no camera's."""
        if message.height < 2 or message.width < 2:
            raise InputError(
                "the point cloud is not organised, so it gives no depth image: have the driver keep its rows "
                "(RealSense: pointcloud.ordered_pc:=true, Orbbec: ordered_pc:=true), or use its depth image"
            )
        check_size(message.width, message.height)
        fields = {field.name: field for field in message.fields}
        if not all(axis in fields and fields[axis].datatype in _TYPES for axis in "xyz"):
            raise InputError("the point cloud has no fields x, y and z: use a depth camera's cloud")
        axes = [_plane(message, fields[axis].offset, _TYPES[fields[axis].datatype]) for axis in "xyz"]
        self._follow(axes)
        packed = fields.get("rgb") or fields.get("rgba")
        image = _colour(_plane(message, packed.offset, "u4")) if packed and coloured else None
        return Cloud(self._depth(axes), image, self._lens)

    def _follow(self, axes: list[Array]) -> None:
        size = axes[0].shape[::-1]
        if self._lens and (self._lens.camera.width, self._lens.camera.height) == size:
            points, pixels = _readings(axes, CHECKED)
            if len(points) < LEAST_POINTS or self._lens.explains(points, pixels):
                return
        points, pixels = _readings(axes, FITTED)
        self._lens = None
        if len(points) >= LEAST_POINTS and np.ptp(pixels, axis=0).all():
            self._lens = fit_lens(points, pixels, (size[0], size[1]))
            if self._lens is None:
                raise InputError(
                    "the rows and columns of the point cloud fit no camera's lens, as a spinning lidar's do not: "
                    "use a depth camera's cloud or its depth image"
                )

    def _depth(self, axes: list[Array]) -> Array:
        if self._lens is None:
            return np.full(axes[0].shape, np.nan, np.float32)
        *weights, ahead = self._lens.view[2].astype(np.float32)
        with np.errstate(all="ignore"):  # what is not finite is no reading
            terms = [weight * axis.astype(np.float32) for weight, axis in zip(weights, axes, strict=True) if weight]
            depth = sum(terms[1:], terms[0])
        # Some drivers put a point that has no reading at the origin.
        return np.where(depth == 0, depth, depth + ahead) if ahead else depth


def _plane(message: Any, offset: int, kind: str) -> Array:
    """One field of every point, without a copy."""
    dtype, data = np.dtype(kind).newbyteorder(">" if message.is_bigendian else "<"), np.frombuffer(message.data, "u1")
    # Some drivers leave row_step at 0, or at that of the cloud as one row.
    packed = message.width * message.point_step
    row_step = message.row_step if packed <= message.row_step <= data.size // message.height else packed
    if offset + dtype.itemsize > message.point_step or data.size < message.height * row_step:
        raise InputError(
            f"a {message.width}x{message.height} point cloud is cut short at {data.size} bytes: check its driver"
        )
    return np.ndarray((message.height, message.width), dtype, data, offset, (row_step, message.point_step))


def _colour(packed: Array) -> Array:
    """Blue is in the lowest byte."""
    return cv2.cvtColor(packed.astype("<u4", order="C")[:, :, None].view(np.uint8), cv2.COLOR_BGRA2BGR)


def _readings(axes: list[Array], count: int) -> tuple[Array, Array]:
    """The points (n, 3) of a grid with about `count` a side that have a reading, and their pixels (n, 2)."""
    steps = [max(side // count, 1) for side in axes[0].shape]
    with np.errstate(all="ignore"):
        grid = np.dstack([axis[:: steps[0], :: steps[1]] for axis in axes]).astype(np.float64)
    rows, columns = np.nonzero((np.abs(grid) < 1e9).all(axis=2) & grid.any(axis=2))
    return grid[rows, columns], np.column_stack([columns * steps[1], rows * steps[0]]).astype(np.float64)
