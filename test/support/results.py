"""A result of each kind that the models give."""

import numpy as np

from msbp_ros.bench.nodes.figures import CAMERA
from msbp_ros.trackers.result import LOST, OCCLUDED, TRACKED, Result


def _parts(count, seed, in_3d, **columns):
    random = np.random.default_rng(seed)
    xyz = random.uniform((-0.5, -0.5, 1.5), (0.5, 0.5, 2.5), (count, 3))
    roots = random.normal(0, 0.02, (count, 3, 3))
    covariances = roots @ roots.transpose(0, 2, 1)
    return Result(
        5.0,
        names=tuple(f"part {row}" for row in range(count)),
        ids=np.arange(count) // 4,
        states=np.array([TRACKED] * (count - 2) + [OCCLUDED, LOST], np.uint8),
        confidences=random.uniform(size=count),
        uv=CAMERA.project(xyz),
        uv_covariances=1e4 * covariances[:, :2, :2],
        **({"xyz": xyz, "xyz_covariances": covariances} if in_3d else {}),
        **columns,
    )


def _chain(count):
    return np.column_stack([np.arange(count - 1), np.arange(1, count)])


def body(seed=0):
    turns = np.tile([0.5, -0.5, 0.5, 0.5], (6, 1))
    return _parts(6, seed, True, links=_chain(6), link_radii_m=np.full(5, 0.04), orientations=turns, in_space=True)


def flat_body(seed=0):
    return _parts(6, seed, False, links=_chain(6))


def formation(seed=0):
    return _parts(100, seed, False, links=_chain(100), origins=np.full((100, 2), 50.0), sizes=np.full((100, 2), 9.0))


def objects(seed=0):
    return _parts(4, seed, True, sizes=np.full((4, 2), (50.0, 100.0)))


KINDS = (body, flat_body, formation, objects)


def as_in_version_0_2(cloud):
    """A cloud of `body`, cut to the fields that it had then."""
    fields = cloud.fields[: [each.name for each in cloud.fields].index("posture") + 1]
    assert len(fields) == 42
    cloud.data = np.frombuffer(cloud.data, np.uint8).reshape(cloud.width, -1)[:, : 4 * len(fields)].tobytes()
    cloud.fields, cloud.point_step, cloud.row_step = fields, 4 * len(fields), len(cloud.data)
    return cloud
