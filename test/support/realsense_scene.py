"""What the RealSense of the tests sees."""

import cv2
import numpy as np
import pytest

# A card 1.2 m ahead, before a wall at 3 m. The depth camera is wider than the colour's, to its left, and turned.
WIDTH, HEIGHT, FOCAL_PX, DEPTH_FOCAL_PX, APART_M = 160, 120, 150.0, 100.0, 0.06
DEPTH_TO_COLOUR = cv2.Rodrigues(np.radians([2.0, 4, 0]))[0]
CARD = np.s_[24:56, 100:132]
UNIT_M = 0.00025
BGR = np.full((HEIGHT, WIDTH, 3), 70, np.uint8)
BGR[CARD] = (30, 30, 230)
# The IMU is mounted on its side, and at rest it feels a push upwards.
DOWN = np.array([0.0, 0.8, 0.6])
IMU_TO_COLOUR = np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]])


def depth_counts():
    v, u = np.indices((HEIGHT, WIDTH))
    rays = np.dstack([(u - 79.5) / DEPTH_FOCAL_PX, (v - 59.5) / DEPTH_FOCAL_PX, np.ones_like(u)]) @ DEPTH_TO_COLOUR.T
    x, y = 1.2 * rays[:, :, 0] / rays[:, :, 2] - APART_M, 1.2 * rays[:, :, 1] / rays[:, :, 2]
    on_card = (np.abs(FOCAL_PX * x / 1.2 - 36) < 16) & (np.abs(FOCAL_PX * y / 1.2 + 20) < 16)
    return np.rint(np.where(on_card, 1.2, 3.0) / rays[:, :, 2] / UNIT_M).astype(np.uint16)


def assert_shows_the_card(frame, down=DOWN):
    """In metres, where the colour shows it."""
    ours, theirs = frame.depth < 2, frame.image[:, :, 2] > 200
    assert (ours & theirs).sum() > 0.85 * (ours | theirs).sum() > 800
    assert np.nanmedian(frame.depth[CARD]) == pytest.approx(1.2, abs=1e-3)
    assert (frame.camera.fx, frame.camera.cx) == (FOCAL_PX, 79.5)
    assert frame.gravity == pytest.approx(down, abs=1e-3)
