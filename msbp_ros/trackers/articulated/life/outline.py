"""Looks at the picture as a whole: how wide unknown limbs are, and where a lost body may be."""

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.proposals.proposal import Proposal
from msbp_ros.trackers.articulated.anatomy.body import USUAL_RADIUS
from msbp_ros.trackers.articulated.image.picture import CHROMA_GAIN, histograms, picture_of

# A limb's radius is sought between these shares of the body's size.
RADII = np.linspace(0.025, 0.3, 23)
STATIONS = np.linspace(0.15, 0.85, 12)
# The outline is where the colour has come this share of the way from the axis's to the surroundings'.
OUTLINE_SHARE = 0.6
LEAST_CONTRAST_LEVELS = 10.0
# A lost body is sought in an image in which it is this large.
SOUGHT_SIZE_PX = 12
LARGEST_SOUGHT_SIDE_PX = 320
# The colours of a proposal are read at this many points each way.
LIKENESS_POINTS = 24


def radii(ends: Array, image: Array, size: float) -> Array:
    """The half widths (n,) of limbs with `ends` (n, 2, 2) in a YCrCb `image`, from the colours across them."""
    axes = ends[:, 1] - ends[:, 0]
    normals = axes[:, ::-1] * (-1, 1) / np.linalg.norm(axes, axis=1, keepdims=True)
    asides = size * np.concatenate([[0], RADII, -RADII])
    points = (ends[:, :1] + STATIONS[:, None] * axes[:, None])[:, :, None] + asides[:, None] * normals[:, None, None]
    x, y = np.moveaxis(np.clip(np.rint(points), 0, np.array(image.shape[1::-1]) - 1).astype(int), -1, 0)
    # The median along the limb leaves out its markings, and whatever crosses it.
    profiles = np.median(image[y, x], axis=1) * (1, CHROMA_GAIN, CHROMA_GAIN)
    contrasts = np.linalg.norm(profiles[:, 1:] - profiles[:, :1], axis=2).reshape(len(ends), 2, -1)
    needed = np.maximum(OUTLINE_SHARE * np.median(contrasts[..., len(RADII) // 2 :], axis=2), LEAST_CONTRAST_LEVELS)
    beyond = contrasts >= needed[..., None]
    found: Array = size * np.where(beyond.any(axis=2), RADII[beyond.argmax(axis=2)], USUAL_RADIUS).mean(axis=1)
    return found


def likely_place(image: Array, colors: Array, size_px: float, rank: int) -> Array:
    """The centre of the patch of a BGR `image` that is `rank`-th richest in the histogram `colors`, from 0."""
    shape = np.array(image.shape[1::-1])
    zoom = min(SOUGHT_SIZE_PX / size_px, LARGEST_SOUGHT_SIDE_PX / shape.max())
    width, height = np.maximum(np.rint(zoom * shape), 1).astype(int).tolist()
    bins = picture_of(cv2.resize(image, (width, height))).bins
    shares = (colors / (colors + histograms(bins.ravel())[0] + 1e-6)).astype(np.float32)[bins]
    richness = cv2.GaussianBlur(shares, (0, 0), max(zoom * size_px / 2, 1), borderType=cv2.BORDER_CONSTANT)
    for _ in range(rank):
        cv2.circle(richness, cv2.minMaxLoc(richness)[3], round(zoom * size_px), (0,), cv2.FILLED)
    place: Array = (np.array(cv2.minMaxLoc(richness)[3]) + 0.5) * shape / (width, height)
    return place


def likeness(image: Array, proposal: Proposal, colors: Array) -> float:
    """Bhattacharyya's coefficient of the histogram `colors` and of a proposal's middle, or the lines to its joints."""
    steps = np.linspace(0, 1, LIKENESS_POINTS)
    if len(proposal.joints) > 1:
        joints = np.array(list(proposal.joints.values()))[:, :2]
        nearest = np.linalg.norm(joints - joints[:, None], axis=2).argsort(axis=1)[:, 1:4]
        points = joints[:, None, None] + steps[:, None] * (joints[nearest] - joints[:, None])[:, :, None]
    else:
        points = proposal.centre + proposal.size * (0.4, 0.8) * (np.stack(np.meshgrid(steps, steps), axis=-1) - 0.5)
    x, y = np.clip(np.rint(points.reshape(-1, 2)), 0, np.array(image.shape[1::-1]) - 1).astype(int).T
    return float(np.sqrt(histograms(picture_of(image[y, x][None]).bins.ravel())[0] * colors).sum())
