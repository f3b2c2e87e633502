"""The colour cue: how much better a limb accounts for the pixels under it than anything else does.

The rivals for a pixel are the background and the other limbs at their predicted poses. So a limb gains little
by lying on another of its colour, and loses little by passing behind one.
"""

import math
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import inline_kernel, kernel
from msbp_ros.trackers.articulated.anatomy.limbs import (
    ANGLE,
    BANDS,
    LENGTH,
    SHEAR,
    TIP,
    WIDTH,
    X,
    Y,
    paint,
)
from msbp_ros.trackers.articulated.image.picture import BINS, histograms

# No one pixel says more than this for or against a limb, in nats.
MOST_GAIN, MOST_LOSS = 2.5, -2.0
HIDDEN_LOSS = -0.3
# The rival is only predicted, so it does not take all of the gain. A trunk gives none up.
RIVAL_SHARE = 0.8
# The background cannot show through the trunk, so there an arm stands out even in the colour of the wall.
TRUNK_SCREENING = 3.0
# Any pixel may be some part of the body that no limb covers, so a hand gains nothing from a bit of shirt.
STRAY_SHARE = 0.1
NOBODY = -30.0
# Samples along a limb, and how far out its two sides are sampled, in radii.
STATIONS = 2 * BANDS
SIDE = 0.6
SAMPLES = 2 * STATIONS + 4  # with four on its tip
# What a band's histogram borrows from its whole limb, from the other side's limb, and from the whole body.
LIMB_SHARE, TWIN_SHARE, BODY_SHARE = 0.3, 0.4, 0.05
UNSEEN_COLOR = 1e-4
# A colour that is rarer than this on a limb is not its own, even if the background does not have it either.
STRANGE_COLOR = 3 * UNSEEN_COLOR
# Colours are learned from the middle of a limb, since its rim may be background.
CORE = 0.8
LENGTHS, AHEAD, ASIDE, ON_TIP, COUNTS, OWN, RIVAL, BEHIND, SCREENED = range(9)

F = np.float32


class Claims(NamedTuple):
    """Log-likelihoods per limb, band and bin, and per pixel those of the background and of the two best limbs."""

    palettes: Array
    bins: Array
    background: Array
    best: Array
    second: Array
    owners: Array
    on_trunk: Array


class Colors:
    """The colours of each band of each limb, as they were in the first frame."""

    def __init__(self, limbs: Array, poses: Array, bins: Array, borrowed: float) -> None:
        self._limbs, self._margins = limbs, limbs["margin"].copy()
        self._trunk_margin = (CORE - 1) * limbs["radius"][: int(limbs["in_front"].any())]
        limb, band, y, x = paint(limbs, poses, (CORE - 1) * limbs["radius"], *bins.shape).T
        bands = histograms(bins[y, x], limb * (BANDS + 1) + band, len(limbs) * (BANDS + 1))
        bands = bands.reshape(len(limbs), BANDS + 1, BINS)
        bands[:, :BANDS] += LIMB_SHARE * (bands[:, :BANDS].mean(axis=1, keepdims=True) - bands[:, :BANDS])
        bands += TWIN_SHARE * (bands[limbs["twin"]] - bands)
        if borrowed and (heads := np.flatnonzero(~limbs["swings"] & (limbs["tip_radius"] > 0))).size:
            _lend(bands, limbs["in_front"], bands[0, :2].mean(axis=0), bands[heads[0], TIP], borrowed)
        whole = bands[limbs["solid"]].sum(axis=(0, 1))
        self.histogram = whole / max(whole.sum(), 1e-9)
        self._strays = np.log(STRAY_SHARE * self.histogram + 1e-12).astype(np.float32)
        # A band that was out of sight may be any of the body's colours.
        bands += np.maximum(1 - bands.sum(axis=2, keepdims=True), 0) * self.histogram
        self._palettes = np.log(bands + BODY_SHARE * (self.histogram - bands) + UNSEEN_COLOR).astype(np.float32)

    def claims(self, poses: Array, bins: Array, background: Array) -> Claims:
        """Who accounts for each pixel, with the limbs at `poses`. `background` is used up."""
        best, second = np.full((2, *bins.shape), NOBODY, np.float32)
        owners, on_trunk = np.full(bins.shape, -1, np.int8), np.zeros(bins.shape, bool)
        claims = Claims(self._palettes, bins, background, best, second, owners, on_trunk)
        _claim(self._limbs, poses, self._margins, self._trunk_margin, self._strays, claims)
        return claims


def _lend(bands: Array, arms: Array, shirt: Array, skin: Array, share: float) -> None:
    """Give a person's `arms` a share of the colours that arms tend to have."""
    bands[arms, :BANDS] += share * ((shirt + skin) / 2 - bands[arms, :BANDS])
    # A hand whose place was guessed may lie on its sleeve, and would stay there.
    bands[arms, TIP] = skin


@kernel
def _claim(limbs: Array, poses: Array, margins: Array, trunk_margin: Array, strays: Array, claims: Claims) -> None:
    """`trunk_margin` is empty for a body with no trunk."""
    palettes, bins, background, best, second, owners, on_trunk = claims
    height, width = bins.shape
    for y in range(height):
        for x in range(width):
            background[y, x] = max(background[y, x], strays[bins[y, x]])
    cells = paint(limbs[: len(trunk_margin)], poses, trunk_margin, height, width)
    for cell in range(len(cells)):
        on_trunk[cells[cell, 2], cells[cell, 3]] = True
    cells = paint(limbs, poses, margins, height, width)
    for cell in range(len(cells)):
        limb, band, y, x = cells[cell, 0], cells[cell, 1], cells[cell, 2], cells[cell, 3]
        if limbs[limb].solid:
            own = palettes[limb, band, bins[y, x]]
            second[y, x] = max(second[y, x], min(own, best[y, x]))
            if own > best[y, x]:
                best[y, x], owners[y, x] = own, limb


@inline_kernel
def _gain(own: np.float32, background: np.float32, rival: np.float32, share: np.float32) -> np.float32:
    gain = min(max(own - background, F(MOST_LOSS)), F(MOST_GAIN))
    contested = min(gain, gain + share * (own - rival - gain))
    return gain + F(rival > background) * (max(contested, F(HIDDEN_LOSS)) - gain)


@kernel
def add_colors(limbs: Array, index: int, claims: Claims, weight: float, poses: Array, scores: Array) -> None:
    """Add the colour cue of one limb at `poses` (k, 6) to `scores` (k,). Outside the window there is no evidence."""
    limb, height, width = limbs[index], np.uint32(claims.bins.shape[0]), np.uint32(claims.bins.shape[1])
    bins, background, on_trunk = claims.bins.ravel(), claims.background.ravel(), claims.on_trunk.ravel()
    best, second, owners = claims.best.ravel(), claims.second.ravel(), claims.owners.ravel()
    palette, in_front = claims.palettes[index].ravel(), limb.in_front
    stations, rival_share = _stations(limbs, index), F(RIVAL_SHARE * limb.swings)
    # A column for each sample. Only the loop that reads the pixels does not run on whole vectors.
    table, pixels = np.zeros((9, SAMPLES), F), np.zeros((2, SAMPLES), np.uint32)
    for at in range(len(stations)):
        table[LENGTHS, at], table[AHEAD, at], table[ASIDE, at] = stations[at, 0], stations[at, 1], stations[at, 2]
        table[ON_TIP, at], pixels[1, at] = stations[at, 3] == TIP, np.uint32(stations[at, 3]) * BINS
    angle, cos, sin = np.inf, F(0), F(0)
    for row in range(len(poses)):
        if poses[row, ANGLE] != angle:
            angle, cos, sin = poses[row, ANGLE], F(math.cos(poses[row, ANGLE])), F(math.sin(poses[row, ANGLE]))
        across_x = F(poses[row, SHEAR] * cos - poses[row, WIDTH] * sin)
        across_y = F(poses[row, SHEAR] * sin + poses[row, WIDTH] * cos)
        u, v, length = F(poses[row, X] + 0.5), F(poses[row, Y] + 0.5), F(poses[row, LENGTH])
        for at in range(SAMPLES):
            ahead, aside = table[LENGTHS, at] * length + table[AHEAD, at], table[ASIDE, at]
            x, y = u + ahead * cos + aside * across_x, v + ahead * sin + aside * across_y
            counts = (x >= 0) & (x < F(width)) & (y >= 0) & (y < F(height))
            pixels[0, at] = np.int32(np.int32(y) * np.int32(width) + np.int32(x)) if counts else np.int32(0)
            table[COUNTS, at] = F(counts & (np.int32(at) < np.int32(len(stations))))
        for at in range(SAMPLES):
            pixel = pixels[0, at]
            # Both are read, since a branch on the picture is mispredicted half of the time.
            first, other = best[pixel], second[pixel]
            table[RIVAL, at], table[BEHIND, at] = other if owners[pixel] == index else first, background[pixel]
            table[OWN, at] = palette[np.uint32(pixels[1, at] + bins[pixel])]
            table[SCREENED, at] = F(1) if in_front & on_trunk[pixel] else F(0)
        on_bands = on_tip = inside = F(0)
        for at in range(SAMPLES):
            behind, share = table[BEHIND, at] - table[SCREENED, at] * F(TRUNK_SCREENING), table[SCREENED, at]
            gain = _gain(table[OWN, at], behind, table[RIVAL, at], max(rival_share, share))
            tip = table[COUNTS, at] * table[ON_TIP, at]
            on_tip, on_bands = on_tip + tip * gain, on_bands + (table[COUNTS, at] - tip) * gain
            inside += table[COUNTS, at] - tip
        # A longer limb accounts for more pixels. A trunk's ends are too vague for that, and often out of view.
        extent = length / limb.full / (2 * STATIONS) if limb.swings else 1 / max(inside, F(STATIONS))
        scores[row] += weight * (limb.band_weight * extent * on_bands + limb.tip_weight * on_tip / 4)


@inline_kernel
def _stations(limbs: Array, index: int) -> Array:
    """A limb's samples, as rows of lengths ahead of its pivot, pixels further ahead, pixels aside, and band."""
    limb, stations, count = limbs[index], np.zeros((SAMPLES, 4)), 0
    for sample in range(2 * STATIONS if limb.band_weight > 0 else 0):
        stations[count, 0] = limb.first + (limb.last - limb.first) * (sample // 2 + 0.5) / STATIONS - limb.pivot
        stations[count, 2], stations[count, 3] = (2 * (sample % 2) - 1) * SIDE * limb.radius, sample // 4
        count += 1
    for sample in range(4 if limb.tip_radius > 0 else 0):
        stations[count, 0], stations[count, 1] = 1 - limb.pivot, limb.tip + (sample // 2 - 0.5) * limb.tip_radius
        stations[count, 2], stations[count, 3] = (sample % 2 - 0.5) * limb.tip_radius, TIP
        count += 1
    return stations[:count]


@kernel
def fits(limbs: Array, claims: Claims, poses: Array) -> Array:
    """Shares (n, 3) of each limb: in the window, and of that, more like it than the background, and than any rival."""
    palettes, bins, background, best, second, owners, _ = claims
    shares = np.zeros((len(limbs), 3))
    for index in range(len(limbs)):
        stations, inside, alike, alone = _stations(limbs, index), 1e-9, 0.0, 0.0
        cos, sin = math.cos(poses[index, ANGLE]), math.sin(poses[index, ANGLE])
        for station in range(len(stations)):
            ahead, aside = stations[station, 0] * poses[index, LENGTH] + stations[station, 1], stations[station, 2]
            x = math.floor(poses[index, X] + ahead * cos - aside * sin + 0.5)
            y = math.floor(poses[index, Y] + ahead * sin + aside * cos + 0.5)
            if 0 <= x < bins.shape[1] and 0 <= y < bins.shape[0]:
                own = palettes[index, int(stations[station, 3]), bins[y, x]]
                rival = second[y, x] if owners[y, x] == index else best[y, x]
                odds = 1 + max(math.exp(background[y, x]), STRANGE_COLOR) / math.exp(own)
                inside, alike, alone = inside + 1, alike + 1 / odds, alone + 1 / (odds + math.exp(rival - own))
        shares[index, 0], shares[index, 1] = inside / max(len(stations), 1), alike / inside
        shares[index, 2] = alone / inside
    return shares
