"""Depth from a calibrated stereo pair, matched only where and as near as it is needed."""

import math

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.vision.camera import Camera, Panorama
from msbp_ros.vision.integer_lanes import LANES
from msbp_ros.vision.stereo_calibration import check_pair
from msbp_ros.vision.stereo_kernels import choose, match_costs, shrink, smooth, sweep

Region = tuple[int, int, int, int]  # x0, y0, x1, y1

WIDEST_PINHOLE_RAD = math.radians(100)  # a fisheye pair that sees more across is rectified as a `Panorama`
MAX_LABELS = 128  # the kernels keep a label in seven bits
FINE_SHARE = 1 / 32  # labels are no closer than this share of their disparity: 3 cm at a metre, before interpolation
SPECKLE_PIXELS = 24  # a surface smaller than this is a false match; a hand at 3 m is twice as large
BRIGHT_MEAN, MAX_GAIN = 110.0, 4.0  # dim pairs are brightened, so that one set of penalties fits
BRIGHT_QUANTILE = 0.98  # but no more than leaves this share of the picture below white
SLOPE_GAIN = 0.5  # of Sobel's filter: about four times the change from one pixel to the next


class StereoRig:
    """Two cameras side by side. `camera` is the rectified left one: a pinhole, or for wide fisheyes a `Panorama`.

    `rotation` takes points in its frame back to the left camera's optical frame.
    """

    def __init__(self, left: Camera, right: Camera) -> None:
        check_pair(left, right)
        wide = left.fisheye and left.width / left.fx > WIDEST_PINHOLE_RAD
        self.camera = Panorama(left.width, left.height, left.k) if wide else left.rectified()
        self.rotation = left.r.T
        self.baseline_m = right.baseline_m - left.baseline_m
        # A calibration may give the two views different centres: the right one is moved to match the left.
        self._maps = _rectifying_maps(left, self.camera), _rectifying_maps(right, self.camera)
        self._volumes = np.empty(0, np.uint8)

    def rectify_left(self, image: Array) -> Array:
        """The left image as `camera` sees it."""
        return self._rectified(image, 0, (0, 0, self.camera.width, self.camera.height))

    def depth(
        self,
        left: Array,
        right: Array,
        region: Region | None = None,
        near_m: float = 0.6,
        far_m: float = math.inf,
        step: int = 2,
    ) -> Array:
        """Metres for every `step`-th pixel of the rectified left image, from the two BGR images as they were taken.

        It is NaN outside `region` (in rectified pixels) and where no match is sure, and +inf beyond `far_m`.
        What is beyond is matched too, though coarsely: with no label of its own it would take one in the range.
        """
        if not 0 < near_m < far_m:
            raise InputError(f"the stereo range is {near_m:g} to {far_m:g} m: give a near limit above 0, below the far")
        width, height = self.camera.width // step, self.camera.height // step
        depth = np.full((height, width), np.nan, np.float32)
        x0, y0, x1, y1 = _cells(region or (0, 0, width * step, height * step), step, width, height)
        if x1 <= x0 or y1 <= y0:
            return depth
        scale = self.camera.fx * self.baseline_m
        # Towards a panorama's sides, a small disparity may be of something near.
        panorama = isinstance(self.camera, Panorama)
        labels = _labels(0 if panorama else scale / far_m, min(scale / near_m, self.camera.width / 2), step)
        columns = -(-(x1 - x0) // LANES) * LANES
        start = max(min(x0, x1 - columns), 0)
        disparity = self._match(left, right, (start, y0, start + columns, y1), labels, step)[:, x0 - start : x1 - start]
        with np.errstate(divide="ignore"):
            metres = ranges = np.float32(scale) / disparity
            if panorama:
                metres, ranges = self._triangulate(disparity, (x0, y0, x1, y1), step)
        metres[metres > far_m] = np.inf
        # A match beyond the right image's edge was made against padding.
        metres[(ranges < near_m) | (disparity > np.arange(x0, x1, dtype=np.float32) * step)] = np.nan
        depth[y0:y1, x0:x1] = metres
        return depth

    def warm_up(self) -> None:
        """Compile or load the kernels."""
        black = np.zeros((self.camera.height, self.camera.width, 3), np.uint8)
        self.depth(black, black, (0, 0, 8, 8))

    def _triangulate(self, disparity: Array, cells: Region, step: int) -> tuple[Array, Array]:
        """The depths and the distances of `cells` of a panorama, by the law of sines."""
        camera, (x0, y0, x1, y1) = self.camera.binned(step), cells
        across = (np.arange(x0, x1, dtype=np.float32) - camera.cx) / camera.fx
        down = (np.arange(y0, y1, dtype=np.float32)[:, None] - camera.cy) / camera.fy
        parallax = disparity / np.float32(self.camera.fx)
        ranges = self.baseline_m * np.cos(across - parallax) / np.sin(parallax)
        ahead = np.maximum(np.cos(across), 0) * np.maximum(np.cos(down), 0)
        return ranges * np.where(ahead > 0, ahead, np.nan), ranges

    def _match(self, left: Array, right: Array, cells: Region, labels: Array, step: int) -> Array:
        """The disparities of `cells`, in full-size pixels."""
        x0, y0, x1, y1 = cells
        shifts = -(-labels // step)
        reach = int(shifts[-1])
        phases, offsets = shifts * step - labels, reach - shifts
        left_crop = self._rectified(left, 0, (x0 * step, y0 * step, x1 * step, y1 * step))
        right_crop = self._rectified(right, 1, ((x0 - reach) * step, y0 * step, (x1 + 1) * step, y1 * step))
        left_gain, right_gain = _gains(left, right)
        ours, grey = _planes(left_crop, step, left_gain, 1, x1 - x0)
        theirs, _ = _planes(right_crop, step, right_gain, step, x1 - x0 + reach)

        shape = (3, y1 - y0, len(labels), x1 - x0)
        if self._volumes.size < math.prod(shape):  # kept, because fresh pages cost as much as the matching
            self._volumes = np.empty(math.prod(shape), np.uint8)
        costs, down, up = self._volumes[: math.prod(shape)].reshape(shape)
        match_costs(ours[0], theirs, phases, offsets, costs)
        grey = cv2.copyMakeBorder(grey, 1, 1, 1, 1, cv2.BORDER_REPLICATE)
        sweep(costs, grey, True, down)
        sweep(costs, grey, False, up)
        disparity = np.empty((y1 - y0, x1 - x0), np.float32)
        choose(down, up, labels, offsets, disparity)
        # Outside a fisheye's circle there is nothing to match, and the paths would make up surfaces.
        disparity[cv2.dilate(grey, np.ones((3, 3), np.uint8))[1:-1, 1:-1] == 0] = np.nan
        _remove_speckles(disparity, step)
        smooth(cv2.copyMakeBorder(disparity, 2, 2, 2, 2, cv2.BORDER_CONSTANT, value=(math.nan,)), disparity)
        return disparity

    def _rectified(self, image: Array, side: int, region: Region) -> Array:
        """A region of one rectified image. Columns beyond its sides repeat the last one."""
        if image.shape[:2] != (self.camera.height, self.camera.width):
            raise InputError(
                f"the calibration is for {self.camera.width}x{self.camera.height} but the image is "
                f"{image.shape[1]}x{image.shape[0]}: use the calibration made at this resolution"
            )
        x0, y0, x1, y1 = region
        inside = np.s_[y0:y1, max(x0, 0) : x1]
        maps = self._maps[side]
        crop = image[inside] if maps is None else cv2.remap(image, maps[0][inside], maps[1][inside], cv2.INTER_LINEAR)
        before, after = max(-x0, 0), max(x1 - self.camera.width, 0)
        return cv2.copyMakeBorder(crop, 0, 0, before, after, cv2.BORDER_REPLICATE) if before or after else crop


def _rectifying_maps(camera: Camera, target: Camera) -> tuple[Array, Array] | None:
    """The maps for `cv2.remap`, or None where the images come rectified."""
    if not camera.distorted and np.allclose(camera.r, np.eye(3)) and np.allclose(camera.k, target.k):
        return None
    if camera.fisheye or target.distorted:
        return cv2.convertMaps(camera.pixels_of(target.rays() @ camera.r, target), np.empty(0), cv2.CV_16SC2)
    values, size = camera.d if camera.distorted else np.zeros(5), (camera.width, camera.height)
    return cv2.initUndistortRectifyMap(camera.k, values, camera.r, target.k, size, cv2.CV_16SC2)


def _cells(region: Region, step: int, width: int, height: int) -> Region:
    x0, y0, x1, y1 = (value / step for value in region)
    return max(int(x0), 0), max(int(y0), 0), min(math.ceil(x1), width), min(math.ceil(y1), height)


def _labels(far_px: float, near_px: float, step: int) -> Array:
    """The disparities to try, in whole full-size pixels from 0 to just past `near_px`."""
    labels, fine = [0], max(step // 2, 1)
    while len(labels) < 3 or labels[-2] < near_px:
        last = labels[-1]
        labels.append(last + (step if last + 2 * step < far_px else max(fine, round(last * FINE_SHARE))))
    if len(labels) > MAX_LABELS:
        labels = [labels[round(index)] for index in np.linspace(0, len(labels) - 1, MAX_LABELS)]
    return np.array(labels, np.int64)


def _gains(left: Array, right: Array) -> tuple[Array, Array]:
    """Gains for each channel that brighten a dim pair and give both cameras one exposure and white balance."""
    ours, theirs = (np.maximum(cv2.mean(image[::24])[:3], 1.0) for image in (left, right))
    # A fisheye's black corners, or a dark room around somebody who is lit, must not burn out the rest.
    greens = left[::16, ::16, 1].ravel()
    bright = np.partition(greens, rank := int(BRIGHT_QUANTILE * len(greens)))[rank]
    gain = max(min(BRIGHT_MEAN / ours.mean(), 255 / max(int(bright), 1), MAX_GAIN), 1.0)
    return np.full(3, gain), gain * ours / theirs


def _planes(image: Array, step: int, gains: Array, phases: int, columns: int) -> tuple[Array, Array]:
    """The shrunk planes that are compared (phases; blue, green, red, slope across, slope down), and a grey image."""
    planes = np.empty((phases, 5, len(image) // step, columns), np.uint8)
    shrink(np.require(image, requirements=["C", "W"]).reshape(len(image), -1), step, gains, planes)
    for phase in planes:
        grey = cv2.addWeighted(phase[1], 0.6, phase[2], 0.4, 0)
        cv2.Sobel(grey, cv2.CV_8U, 1, 0, phase[3], 3, SLOPE_GAIN, 128)
        cv2.Sobel(grey, cv2.CV_8U, 0, 1, phase[4], 3, SLOPE_GAIN, 128)
    return planes, grey


def _remove_speckles(disparity: Array, step: int) -> None:
    eighths = (np.fmax(disparity, -1) * 8).astype(np.int16)
    cv2.filterSpeckles(eighths, -8, SPECKLE_PIXELS, 6 * step)
    disparity[eighths < 0] = np.nan
