"""Each kernel beside a plain version of it."""

import cv2
import numpy as np
import pytest

from msbp_ros.demo.articulated import DemoScene, RobotArm
from msbp_ros.trackers.articulated.anatomy.body import Body, linked_layout
from msbp_ros.trackers.articulated.anatomy.joints import Joints
from msbp_ros.trackers.articulated.anatomy.limbs import TIP, along, cover, ends_of, paint, poses_between
from msbp_ros.trackers.articulated.anatomy.person import person_layout
from msbp_ros.trackers.articulated.cues import colors, flow, motion, templates
from msbp_ros.trackers.articulated.cues.appearance import Appearance
from msbp_ros.trackers.articulated.cues.edges import add_edges, intensities
from msbp_ros.trackers.articulated.cues.likelihood import log_likelihoods
from msbp_ros.trackers.articulated.image import background
from msbp_ros.trackers.articulated.image.picture import BINS, histograms, picture_of
from msbp_ros.trackers.articulated.image.view import View
from msbp_ros.trackers.articulated.life import outline
from msbp_ros.trackers.articulated.settings import ArticulatedSettings
from msbp_ros.trackers.articulated.solving import search

SCENE = DemoScene()
LAYOUT = person_layout(SCENE.truth(20))
BODY, POSES = Body.scaled(LAYOUT, 40.0)
LIMBS, FOREARM = BODY.limbs, BODY.carriers[BODY.names.index("l_wrist")]
IMAGE = View.around(np.zeros(2), 999, 40 / LAYOUT.size_px, (640, 480)).crop(SCENE.frame(20).image)
PICTURE = picture_of(IMAGE)
EXPECTED = motion.Prediction(ends_of(LIMBS, POSES), np.full((len(LIMBS), 2), 2.0), np.full((len(LIMBS), 2), 0.7))


@pytest.fixture(scope="module")
def evidence():
    settings = ArticulatedSettings()
    return Appearance(BODY, POSES, PICTURE, 0.0, settings).evidence(POSES, EXPECTED, PICTURE, settings)


def scattered(index, count=40):
    return POSES[index] + np.random.default_rng(index).normal(size=(count, 6)) * (6, 6, 1, 2, 0.1, 0.1)


def point(pose, ahead, aside):
    """The affine map of a pose."""
    x, y, angle, _, width, shear = pose
    found = complex(x, y) + np.exp(1j * angle) * complex(ahead + shear * aside, width * aside)
    return np.array([found.real, found.imag])


def pixel(pose, ahead, aside):
    return tuple(np.floor(point(pose, ahead, aside) + 0.5).astype(int)[::-1])


def test_ends_and_poses_are_each_other_s_inverse():
    assert poses_between(LIMBS, ends_of(LIMBS, POSES)) == pytest.approx(POSES)
    assert ends_of(LIMBS, POSES)[:, 1] == pytest.approx(along(POSES, 1 - LIMBS["pivot"]))


@pytest.mark.parametrize("shift", [0, -60])
def test_paint_covers_each_limb_s_rectangle_and_disc(shift):
    poses, (y, x) = POSES + np.array([shift, shift, 0, 0, 0, 0]), np.indices(PICTURE.grey.shape)
    cells = paint(LIMBS, poses, np.ones(len(LIMBS)), *y.shape)
    for index, (limb, (u, v, angle, length, _, _)) in enumerate(zip(LIMBS, poses, strict=True)):
        local = (x - u + 1j * (y - v)) * np.exp(-1j * angle) + limb["pivot"] * length
        disc = (abs(local - length - limb["tip"]) <= limb["tip_radius"] + 1) & (limb["tip_radius"] > 0)
        bar = (abs(local.imag) <= limb["radius"] + 1) & (local.real >= limb["first"] * length - 1)
        bar &= local.real <= limb["last"] * length + 1
        own = cells[cells[:, 0] == index]
        assert own[:, 2:].tolist() == np.argwhere(bar | disc).tolist()
        assert (own[:, 1] == TIP).sum() == disc.sum()


@pytest.mark.parametrize("dimensions", [3, 4, 6])
def test_a_joint_is_a_spring_across_its_gap(dimensions):
    states = np.array([scattered(index, 9) for index in range(len(LIMBS))])
    if dimensions == 3:
        states[..., 3] = LIMBS["rest"][:, None]
    logs, (parents, children) = np.empty((len(BODY.pairs), 9, 9), np.float32), BODY.pairs.T
    Joints(LIMBS, 0.2).fill(0, states[parents, :, :dimensions], states[children, :, :dimensions], logs)
    for link, (parent, child) in enumerate(BODY.pairs):
        gaps = along(states[parent], LIMBS["mount"][child])[:, None] - states[child, :, :2]
        turns = states[child, :, 2] - states[parent, :, 2:3] - LIMBS["rest_angle"][child]
        naive = -0.2 * (gaps**2).sum(axis=2) - LIMBS["angle_stiffness"][child] * (1 - np.cos(turns))
        assert logs[link] == pytest.approx(naive, abs=2e-3)


def test_claims_hold_the_two_best_limbs_of_each_pixel(evidence):
    claims, layers = evidence.claims, np.full((len(LIMBS), *PICTURE.grey.shape), colors.NOBODY)
    for limb, band, y, x in paint(LIMBS, POSES, LIMBS["margin"].copy(), *PICTURE.grey.shape):
        if LIMBS["solid"][limb]:
            layers[limb, y, x] = claims.palettes[limb, band, claims.bins[y, x]]
    assert np.array_equal([claims.second, claims.best], np.sort(layers, axis=0)[-2:])
    assert np.array_equal(claims.owners, np.where(claims.best > colors.NOBODY, layers.argmax(axis=0), -1))


def test_the_colour_cue_sums_each_sample_s_gain_over_its_rivals(evidence):
    claims, limb, poses = evidence.claims, LIMBS[FOREARM], scattered(FOREARM)
    poses[20:, :2] = scattered(0)[20:, :2]

    def gain(band, at):
        own, behind, share = claims.palettes[FOREARM, band, claims.bins[at]], claims.background[at], colors.RIVAL_SHARE
        rival = (claims.second if claims.owners[at] == FOREARM else claims.best)[at]
        if claims.on_trunk[at]:
            behind, share = behind - colors.TRUNK_SCREENING, 1
        free = np.clip(own - behind, colors.MOST_LOSS, colors.MOST_GAIN)
        return (
            max(min(free, (1 - share) * free + share * (own - rival)), colors.HIDDEN_LOSS) if rival > behind else free
        )

    found = np.zeros(len(poses))
    colors.add_colors(LIMBS, FOREARM, claims, 2.0, poses, found)
    for pose, score in zip(poses, found, strict=True):
        sides, corners = colors.SIDE * limb["radius"] * np.array([-1, 1]), limb["tip_radius"] * np.array([-0.5, 0.5])
        bands = np.mean([gain(k // 2, pixel(pose, (k + 0.5) / 6 * pose[3], side)) for k in range(6) for side in sides])
        tip = np.mean([gain(TIP, pixel(pose, pose[3] + limb["tip"] + a, b)) for a in corners for b in corners])
        assert score == pytest.approx(2 * (bands * pose[3] / limb["full"] + limb["tip_weight"] * tip), abs=1e-4)


def test_fits_tell_a_limb_in_place_from_one_on_the_wall_on_its_twin_or_outside(evidence):
    shin, twin = (BODY.carriers[BODY.names.index(name)] for name in ("l_ankle", "r_ankle"))
    places = [POSES[shin], POSES[shin] + (40, 0, 0, 0, 0, 0), POSES[twin], POSES[shin] - (999, 0, 0, 0, 0, 0)]
    rows = np.arange(len(LIMBS))[:, None] == shin
    found = [colors.fits(LIMBS, evidence.claims, np.where(rows, place, POSES))[shin] for place in places]
    assert np.array(found) == pytest.approx(np.array([(1, 1, 1), (1, 0, 0), (1, 1, 0.5), (0, 0, 0)]), abs=0.15)


def test_the_template_cue_is_normalised_correlation(evidence):
    limb, poses = LIMBS[FOREARM], scattered(FOREARM)

    def patch(pose):
        aheads = (np.arange(8) + 0.5) / 8 * (pose[3] + limb["tip"] + limb["tip_radius"])
        asides = (np.arange(6) - 2.5) / 3 * templates.SURROUND * max(limb["radius"], limb["tip_radius"])
        values = np.array([PICTURE.smooth[pixel(pose, a, b)] for a in aheads for b in asides]) * (1.0, 2, 2)
        values -= values.mean(axis=0)
        return values / np.sqrt((values**2).sum() + 48 * templates.NOISE_VARIANCE)

    found = templates.correlations(LIMBS, FOREARM, evidence.templates, PICTURE.smooth, poses)
    assert found[:, 0] == pytest.approx([(patch(pose) * patch(POSES[FOREARM])).sum() for pose in poses], abs=1e-4)


def test_only_the_recent_template_adapts():
    free = np.zeros(PICTURE.grey.shape, np.uint8)
    looks = templates.first_templates(LIMBS, POSES, PICTURE.smooth, free, 40, 2.0)
    first = looks.looks[:, 0].copy()
    templates.adapt(LIMBS, POSES, 255 - PICTURE.smooth, free, looks, np.full(len(LIMBS), 0.25))
    assert looks.looks == pytest.approx(np.stack([first, first / 2], axis=1), abs=1e-3)


@pytest.mark.parametrize(("aside", "cost"), [(0, 0), (4, 10 * (0.4 / 0.35) ** 2 / 2), (60, (10 * 2**2 + 4 * 3**2) / 2)])
def test_edges_cost_their_squared_distance_from_the_outline_up_to_the_clutter_level(aside, cost):
    limbs, pose = LIMBS[FOREARM : FOREARM + 1].copy(), np.array([[30.0, 50, 0, 40, 1, 0]])
    limbs["radius"], limbs["rest"] = 10, 40
    image = np.zeros((200, 100, 3), np.uint8)
    image[41:60], image[[40, 60]] = 200, 100
    score, gaussians = np.zeros(1), intensities(limbs, pose, image[..., 0])
    add_edges(limbs, 0, gaussians, image, 1.0, pose + np.array([0, aside, 0, 0, 0, 0]), score)
    assert score[0] == pytest.approx(-cost)


def test_the_prior_holds_both_ends_and_levels_off():
    limb, poses, found = LIMBS[FOREARM], scattered(FOREARM), np.zeros(40)
    motion.add_prior(LIMBS, FOREARM, EXPECTED, poses, found)
    misses = np.stack([poses[:, :2], along(poses, 1.0)], axis=1) - EXPECTED.ends[FOREARM]
    distances = np.sqrt(1 + (misses**2).sum(axis=2) / 4) - 1
    costs = (0.7 * distances / (1 + distances / motion.SWING_LEVEL_SIGMAS)).sum(axis=1)
    costs += limb["length_stiffness"] * ((poses[:, 3] - limb["rest"]) / limb["full"]) ** 2
    costs += motion.OVERSTRETCH_STIFFNESS * np.maximum(poses[:, 3] / limb["full"] - 1, 0) ** 2
    costs += ((poses[:, 4] - 1) ** 2 + poses[:, 5] ** 2) / (2 * motion.AFFINE_SIGMA**2)
    assert found == pytest.approx(-costs)


def test_the_true_pose_is_the_likeliest(evidence):
    states = np.array([[POSES[index], *scattered(index)] for index in range(len(LIMBS))])
    assert not log_likelihoods(evidence, states).argmax(axis=1).any()


def test_flow_finds_the_move_of_the_limbs_and_of_the_camera(evidence):
    probes = flow.place_probes(LIMBS, POSES, evidence.claims, cover(LIMBS, POSES, 3.0, PICTURE.grey.shape))
    moved = np.roll(PICTURE.grey, (2, -3), axis=(0, 1))
    moves, support, shift = flow.flow(probes, np.zeros((len(LIMBS), 2, 2)), PICTURE.grey, moved)
    assert np.abs(moves - (-3, 2)).max() < 0.4 and support.min() > 0.02
    assert shift == pytest.approx([-3, 2], abs=0.1)


def test_the_fit_of_a_limb_s_flow_ignores_a_stray_point():
    ends, along_limb = np.array([[1.0, 0], [2, -3]]), np.repeat(flow.STATIONS, 2)[:, None]
    shifts = (1 - along_limb) * ends[0] + along_limb * ends[1]
    shifts[4] += 9
    assert flow._fit(shifts, np.full(10, 0.1), np.zeros((1, 2, 2)))[0][0] == pytest.approx(ends, abs=0.15)


def test_the_best_poses_apart_are_those_of_a_sort():
    poses, ranks = scattered(FOREARM, 333), np.random.default_rng(0).normal(size=333)
    tips, kept = along(poses, 1.0), []
    for row in np.argsort(-ranks):
        if all(((tips[row] - tips[other]) ** 2).sum() >= 0.99 * 36 for other in kept):
            kept.append(row)
    assert search._best_apart(poses, ranks, 1.0, 6.0, 20).tolist() == kept[:20]


def test_the_background_knows_a_pixel_that_it_has_seen_and_learns_one_that_is_uncovered():
    covered = cover(LIMBS, POSES, 5.0, PICTURE.grey.shape)
    behind = background.Background(PICTURE, covered, np.ones_like(covered), True)
    seen = np.log(background.SAME_BIN * background.MOST_BELIEF)
    by_colour = np.log(behind.histogram + background.UNSEEN_COLOR)[PICTURE.bins]
    assert behind.log_likelihoods(PICTURE) == pytest.approx(np.where(covered, by_colour, seen), abs=1e-4)
    for _ in range(background.SIGHTINGS):
        behind.learn(PICTURE, np.zeros_like(covered), np.zeros(BINS), 0.06)
    assert behind.log_likelihoods(PICTURE) == pytest.approx(seen, abs=1e-4)


def test_histograms_peak_at_their_own_pixels_colours():
    bins = picture_of(np.array([[(200, 30, 30), (30, 30, 200)]], np.uint8)).bins[0]
    found = histograms(bins, np.array([0, 2]), 3)
    assert found.sum(axis=1) == pytest.approx([1, 0, 1]) and found[::2].argmax(axis=1).tolist() == bins.tolist()


@pytest.mark.parametrize("zoom", [0.11, 0.3, 0.5, 0.9, 1.7])
def test_a_point_of_the_window_maps_back_to_its_place_in_the_frame(zoom):
    image = np.zeros((480, 640, 3), np.uint8)
    cv2.circle(image, (401, 233), 25, (255, 255, 255), cv2.FILLED)
    view = View.around(np.array([390, 240]), int(150 * zoom), zoom, (640, 480))
    moments = cv2.moments(view.crop(image)[..., 0])
    assert view.to_frame(np.array([moments["m10"], moments["m01"]]) / moments["m00"]) == pytest.approx(
        [401, 233], abs=0.6
    )


def test_the_widths_of_unknown_limbs_are_read_from_the_picture():
    scene = RobotArm()
    ends = np.array([[scene.truth(0)[name] for name in stroke[:2]] for stroke in scene.strokes])
    found = outline.radii(ends, picture_of(scene.frame(0).image).smooth, 200)
    assert found == pytest.approx([stroke.radius_px for stroke in scene.strokes], abs=3)


def test_only_a_limb_that_is_folded_back_pays_for_it():
    plain, folding = np.empty((2, 1, 1, 3), np.float32)
    link, parent = BODY.pairs[:, 1].tolist().index(FOREARM), POSES[LIMBS["parent"][FOREARM], :4]
    children = np.array([[[0, 0, parent[2] + turn, LIMBS["full"][FOREARM]] for turn in (0, 2, np.pi)]])
    Joints(LIMBS, 0.0).fill(link, parent[None, None], children, plain)
    Joints(LIMBS, 0.0, 2.0).fill(link, parent[None, None], children, folding)
    assert (plain - folding).ravel() == pytest.approx([0, 0, 2], abs=1e-5)


def test_the_legs_of_a_forked_body_may_mirror_but_lean_against_rising():
    joints = {"neck": (0, 0), "tail": (40, 0), "nose": (-20, 10), "foot": (15, 30)}
    links = [("neck", name) for name in list(joints)[1:]]
    body, poses = Body.scaled(linked_layout({name: np.array(uv, float) for name, uv in joints.items()}, links), 40.0)
    tried, scores = np.tile(poses[2], (3, 1)), np.zeros(3)
    tried[:, 2] = poses[2, 2], np.pi - poses[2, 2], 0
    free = motion.Prediction(ends_of(body.limbs, poses), np.ones((3, 2)), np.zeros((3, 2)))
    motion.add_prior(body.limbs, 2, free, tried, scores)
    assert scores[1] == pytest.approx(scores[0]) and scores[2] < scores[0] - 5
