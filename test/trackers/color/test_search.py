import numpy as np

from msbp_ros.trackers.color.appearance import Signs
from msbp_ros.trackers.color.search import Search

SIZE, CORNER = np.array([60.0, 60.0]), np.array([30.0, 30.0])


def test_with_no_clue_every_place_gets_its_turn():
    search, image, signs = Search(), np.zeros((240, 320, 3), np.uint8), Signs(np.zeros(4096, np.float32))
    tried = np.array([CORNER, *(search.next_place(image, signs, CORNER, SIZE, np.ones(2), False) for _ in range(120))])
    places = np.mgrid[0:320:10, 0:240:10].reshape(2, -1).T
    assert np.abs(places[:, None] - tried).max(axis=2).min(axis=1).max() < SIZE[0]


def test_in_grey_video_the_thumbnail_leads_straight_to_the_object():
    image = np.kron(np.random.default_rng(0).integers(0, 256, (24, 32, 1)), np.ones((10, 10, 3))).astype(np.uint8)
    signs = Signs(np.full(4096, 0.5, np.float32), image[150:210, 200:260, 1].astype(np.float32))
    assert np.abs(Search().next_place(image, signs, CORNER, SIZE, np.full(2, 100.0), False) - (229.5, 179.5)).max() < 6
