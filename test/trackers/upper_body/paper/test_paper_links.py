import numpy as np
import pytest

from msbp_ros.inference.tables import table
from msbp_ros.trackers.upper_body.paper import limbs, links, sampling
from msbp_ros.trackers.upper_body.paper.limbs import HEAD, L_HAND, R_ARM, R_FOREARM, R_HAND, TORSO

COUNT = 40


@pytest.fixture(scope="module")
def linked():
    pose = limbs.starting_pose(np.array([0.2, -0.3, 2.0]))
    pose[L_HAND, :3] = pose[HEAD, :3] + (0, 0.2, -0.1)
    samples = sampling.diffuse(np.repeat(pose[:, :, None], COUNT, 2), sampling.SIGMAS / 2, np.random.default_rng(0))
    samples[L_HAND, :, ::2] = samples[R_HAND, :, ::2]
    tables, placed = links.limb_graph(COUNT), limbs.place(samples)
    links.fill_tables(tables, placed)
    return {pair: table(tables, link) for link, pair in enumerate(links.LINKS)}, placed


def offsets(first, second):
    return second.T[None] - first.T[:, None]


def gaussian(first, second, sigma, reference=0):
    return np.exp(-0.5 * ((np.linalg.norm(offsets(first, second), axis=2) - reference) / sigma) ** 2)


def along(axes, first, second):
    return np.einsum("ki,ijk->ij", axes, offsets(first, second))


def test_the_axes_of_every_sample_are_orthonormal(linked):
    axes = np.stack(linked[1][1:4])
    products = np.einsum("alks,blks->lsab", axes, axes)
    np.testing.assert_allclose(products, np.broadcast_to(np.eye(3), products.shape), atol=1e-5)


def test_the_elbow_is_a_gaussian_of_the_gap(linked):
    tables, placed = linked
    naive = gaussian(placed.ends[R_ARM], placed.starts[R_FOREARM], links.ELBOW_SIGMA_M)
    np.testing.assert_allclose(tables[R_ARM, R_FOREARM], naive, atol=1e-3)


def test_the_neck_and_wrist_keep_a_distance_and_bend_only_so_far(linked):
    tables, placed = linked
    neck = (limbs.NECK_TO_HEAD_M, links.NECK_SIGMA_M, links.NECK_BEND_RAD)
    wrist = (limbs.WRIST_TO_HAND_M, links.WRIST_SIGMA_M, links.WRIST_BEND_RAD)
    for pair, first, axes, (gap, sigma, bend) in (
        ((TORSO, HEAD), placed.starts[TORSO], -placed.along[TORSO], neck),
        ((R_FOREARM, R_HAND), placed.ends[R_FOREARM], placed.along[R_FOREARM], wrist),
    ):
        second = placed.centres[pair[1]]
        allowed = np.arccos(along(axes, first, second) / np.linalg.norm(offsets(first, second), axis=2)) < bend
        assert allowed.any() and not allowed.all()
        np.testing.assert_allclose(tables[pair], allowed * gaussian(first, second, sigma, gap), atol=1e-3)


def test_the_shoulder_rules_out_an_elbow_inside_the_torso(linked):
    tables, placed = linked
    a, b, c = (along(axes[TORSO], placed.centres[TORSO], placed.ends[R_ARM]) for axes in placed[1:4])
    inside = (np.hypot(a / links.ELBOW_CLEARANCE_M[0], c / links.ELBOW_CLEARANCE_M[1]) < 1) & (b > -0.22)
    assert inside.any() and not inside.all()
    naive = ~inside * gaussian(placed.shoulders[1], placed.starts[R_ARM], links.SHOULDER_SIGMA_M)
    np.testing.assert_allclose(tables[TORSO, R_ARM], naive, atol=1e-3)


def test_hands_and_head_do_not_intersect(linked):
    tables, placed = linked
    chin = placed.centres[HEAD] + links.CHIN_M[:, None]
    for pair, first, least in (
        ((HEAD, L_HAND), chin, links.CHIN_TO_HAND_M),
        ((L_HAND, R_HAND), placed.centres[L_HAND], links.HAND_TO_HAND_M),
    ):
        apart = np.linalg.norm(offsets(first, placed.centres[pair[1]]), axis=2) > least
        assert apart.any() and not apart.all()
        np.testing.assert_array_equal(tables[pair], apart)
