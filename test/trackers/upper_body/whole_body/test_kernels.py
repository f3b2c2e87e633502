"""The kernels against plain NumPy, and message passing against enumeration."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from msbp_ros.trackers.upper_body.depth_input import Depth
from msbp_ros.trackers.upper_body.whole_body import anatomy, climb, likelihood, view
from msbp_ros.trackers.upper_body.whole_body.likelihood import CERTAINTY, DEPTH, FIT, WEIGHT
from msbp_ros.vision.camera import Camera

seeds = st.integers(0, 2**32 - 1)


def random_cloud(random):
    cloud = random.random((5, 96), np.float32)
    cloud[:3] = random.normal((0, 0, 2), 0.12, (96, 3)).T
    return cloud


def segment_gaps(points, start, end, start_radius, end_radius):
    start, axis = np.array(start), np.subtract(end, start)
    share = np.clip((points - start) @ axis / (axis @ axis), 0, 1)
    return np.linalg.norm(points - start - share[:, None] * axis, axis=1) - np.interp(
        share, (0, 1), (start_radius, end_radius)
    )


@given(seeds)
def test_a_capsule_gains_what_it_explains_better_than_the_rest(seed):
    random = np.random.default_rng(seed)
    cloud, ends = random_cloud(random), random.normal((0, 0, 2), 0.15, (2, 3))
    part = anatomy.Capsule(tuple(ends[0]), tuple(ends[1]), 0.05, 0.03)
    fits = np.maximum(1 - (segment_gaps(cloud[:3].T, *part) / likelihood.LIMB_TOLERANCE_M) ** 2, 0) ** 2
    expected = cloud[WEIGHT] @ np.maximum(fits - cloud[FIT], 0)
    assert likelihood.capsule_gain(cloud, 96, part) == pytest.approx(expected, abs=2e-3)


@given(seeds)
def test_below_the_shoulders_the_trunk_is_a_rounded_slab(seed):
    random = np.random.default_rng(seed)
    trunk = anatomy.make_trunk((0.0, 0.0, 2.0), tuple(random.uniform(-0.6, 0.6, 3)), tuple(random.uniform(0.9, 1.1, 3)))
    axes = np.array([trunk.left, trunk.up, trunk.forward])
    np.testing.assert_allclose(axes @ axes.T, np.eye(3), atol=1e-9)
    cloud, gaps = random_cloud(random), np.empty(96, np.float32)
    local = (cloud[:3].T - trunk.neck) @ axes.T
    flat, ahead = trunk.half_width - trunk.radius, anatomy.SLAB_FORWARD_M * trunk.scale
    top, bottom = anatomy.SLAB_TOP_M * trunk.scale, -anatomy.HIPS_BELOW_NECK_M * trunk.scale
    slab = np.linalg.norm(local - np.clip(local, (-flat, bottom, ahead), (flat, top, ahead)), axis=1) - trunk.radius
    likelihood.trunk_gaps(cloud, 96, trunk, gaps)
    low = (local[:, 1] < -0.2) & (slab < 0.08)
    assert low.any()
    np.testing.assert_allclose(gaps[low], slab[low], atol=1e-4)
    assert (gaps <= slab + 1e-4).all()
    np.testing.assert_allclose(
        [anatomy.trunk_clearance(trunk, tuple(p)) for p in cloud[:3].T.astype(float)], slab, atol=1e-5
    )


@given(seeds)
def test_gathering_keeps_the_near_unexplained_points_and_pads_with_no_weight(seed):
    random = np.random.default_rng(seed)
    cloud, near = random_cloud(random), np.ones((5, 96), np.float32)
    gaps, fits = random.random((2, 96), np.float32)
    kept = (gaps < 0.4) & (cloud[WEIGHT] * (1 - fits) > 1e-3)
    count = likelihood.gather(cloud, gaps, 0.4, fits, near)
    assert count % likelihood.LANES == 0
    np.testing.assert_array_equal(near[:, : kept.sum()], np.vstack([cloud[:4], fits])[:, kept])
    assert not near[WEIGHT, kept.sum() : count].any()


@pytest.mark.parametrize(
    ("surface_m", "expected"), [(3.0, (1, 0)), (1.96, (0, 0)), (1.7, (0, 1)), (0.8, (0, 0))], ids=str
)
def test_a_probe_tells_seen_through_from_seen_and_from_hidden_by_the_body(surface_m, expected):
    cells = np.ones((8, 8, 3), np.float32)
    cells[:, :, DEPTH] = surface_m
    assert likelihood.probe(likelihood.View(cells, 8.0, 8.0, 4.0, 4.0), (0.1, 0.1, 2.0), 0.04) == pytest.approx(
        expected
    )


def test_the_view_holds_readings_holes_and_what_is_not_covered():
    camera = Camera.typical(200, 200)
    depth = np.tile(np.linspace(2, 2.2, 200, dtype=np.float32), (200, 1))
    depth[90:110, 90:110] = depth[:, :20] = np.nan
    cells = view.sample_view(Depth(depth, camera), camera, view.Grid(0.5, 0.5, 2.0), view.coverage_of(depth)).cells
    blocks = depth.reshape(100, 2, 100, 2).mean(axis=(1, 3))[: view.CELLS, : view.CELLS]
    np.testing.assert_allclose(cells[:, :, DEPTH], np.nan_to_num(blocks, nan=view.FAR_M), atol=1e-5)
    expected = (1, view.HOLE_CERTAINTY, view.UNCOVERED_CERTAINTY)
    assert cells[50, (30, 50, 3), CERTAINTY] == pytest.approx(expected)


@given(seeds, st.booleans())
def test_message_passing_gives_the_exact_min_marginals(seed, trunk_moves):
    random = np.random.default_rng(seed)
    nodes = [anatomy.TRUNK, anatomy.HEAD, anatomy.L_ELBOW, anatomy.L_HAND]
    sizes = [climb.TRUNK_GRID if trunk_moves else 1, *[climb.JOINT_GRID] * 3]
    tables, unaries = random.random((8, climb.TRUNK_GRID, climb.JOINT_GRID)), random.random((8, climb.TRUNK_GRID))
    states = dict(zip(nodes, np.array(list(itertools.product(*map(range, sizes)))).T, strict=True))
    moving = nodes if trunk_moves else nodes[1:]
    total = sum(unaries[node, states[node]] for node in moving)
    total += sum(tables[node, states[anatomy.PARENTS[node]], states[node]] for node in nodes[1:])
    beliefs = unaries.copy()
    climb.pass_messages(sum(1 << node for node in moving), tables, beliefs, np.zeros_like(beliefs))
    for node in moving:
        exact = np.array([total[states[node] == state].min() for state in np.unique(states[node])])
        found = beliefs[node, : len(exact)]
        np.testing.assert_allclose(found - found.min(), exact - exact.min(), atol=1e-9)
