"""An image to draw on. Shapes of one colour go to OpenCV in one call, so thousands of parts stay quick."""

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.display.colors import INK, Color

# Ellipses are drawn at two standard deviations.
ELLIPSE_SIGMAS = 2.0
# With more shapes than this in one call, anti-aliasing costs more than tracking does.
MAX_SMOOTH_SHAPES = 1500
# Coordinates go to OpenCV in sixteenths of a pixel, clipped so that they fit its integers.
SHIFT = 4
MAX_COORDINATE_PX = 16_000
FONT = cv2.FONT_HERSHEY_SIMPLEX

_ANGLES = np.linspace(0, 2 * np.pi, 24, endpoint=False)
CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


class Canvas:
    """An image, and pens that scale with it."""

    def __init__(self, image: Array, detailed: bool) -> None:
        self.image, self.detailed = image, detailed
        self.scale = max(max(image.shape[:2]) / 640, 0.5)
        self.dot_radius = 4.0 if detailed else 2.0

    def lines(self, paths: Array, color: Color, width: float, closed: bool = False, outline: bool = True) -> None:
        """Draw `paths` (n, points, 2), leaving out those that have a NaN."""
        paths = paths[np.isfinite(paths).all(axis=(1, 2))]
        if not len(paths):
            return
        fixed = list(np.rint(np.clip(paths, -MAX_COORDINATE_PX, MAX_COORDINATE_PX) * 2**SHIFT).astype(np.int32))
        thickness = max(round(width * self.scale), 1)
        style = cv2.LINE_AA if len(paths) <= MAX_SMOOTH_SHAPES else cv2.LINE_8
        if self.detailed and outline:
            cv2.polylines(self.image, fixed, closed, INK, thickness + 2, style, SHIFT)
        cv2.polylines(self.image, fixed, closed, color, thickness, style, SHIFT)

    def dots(self, centres: Array, color: Color, radius: float) -> None:
        if self.detailed:
            self.lines(np.stack([centres, centres], axis=1), color, 2 * radius)
            return
        reach = max(round(radius * self.scale), 1)
        offsets = np.argwhere(np.ones((2 * reach + 1,) * 2)) - reach
        offsets = offsets[(offsets**2).sum(axis=1) <= reach * (reach + 0.9)]
        pixels = np.rint(np.clip(centres, -MAX_COORDINATE_PX, MAX_COORDINATE_PX)).astype(np.int64)
        x, y = pixels[:, :1] + offsets[:, 0], pixels[:, 1:] + offsets[:, 1]
        inside = (x >= 0) & (y >= 0) & (x < self.image.shape[1]) & (y < self.image.shape[0])
        self.image[y[inside], x[inside]] = color

    def ellipses(self, centres: Array, covariances: Array, color: Color) -> None:
        """Those that would hide under their own dot are left out."""
        variances = covariances[:, 0, 0] + covariances[:, 1, 1]
        shown = np.isfinite(variances) & (ELLIPSE_SIGMAS**2 * variances > 2 * (self.dot_radius * self.scale) ** 2)
        centres, covariances = centres[shown], covariances[shown]
        # The Cholesky factor [[a, 0], [b, c]] maps the unit circle onto the ellipse.
        a = np.sqrt(np.maximum(covariances[:, :1, 0], 1e-9))
        b = covariances[:, :1, 1] / a
        c = np.sqrt(np.maximum(covariances[:, 1:, 1] - b**2, 0))
        x, y = (CIRCLE if self.detailed else CIRCLE[::2]).T * ELLIPSE_SIGMAS
        self.lines(centres[:, None] + np.stack([a * x, b * x + c * y], axis=2), color, 0.7, closed=True, outline=False)

    def tag(self, text: str, left: float, bottom: float, ink: Color, ground: Color) -> int:
        """Write `text` on a plate, moved to lie within the image. Returns the plate's right edge."""
        rows, columns = self.image.shape[:2]
        text, size, thickness, pad = self._lettering(text)
        width, height = self.plate(text)
        x, y = int(max(min(left, columns - width), 0)), int(max(min(bottom, rows - 1), height))
        cv2.rectangle(self.image, (x, y - height), (x + width, y), ground, cv2.FILLED)
        cv2.putText(self.image, text, (x + pad, y - pad), FONT, size, ink, thickness, cv2.LINE_AA)
        return x + width

    def plate(self, text: str) -> tuple[int, int]:
        """The width and the height that a tag takes."""
        text, size, thickness, pad = self._lettering(text)
        (width, height), _ = cv2.getTextSize(text, FONT, size, thickness)
        return width + 2 * pad, height + 2 * pad

    def _lettering(self, text: str) -> tuple[str, float, int, int]:
        text = text.encode("ascii", "replace").decode()  # OpenCV's fonts have nothing else
        size, thickness, pad = max(0.42 * self.scale, 0.3), max(int(self.scale), 1), round(4 * self.scale)
        room = max(self.image.shape[1] - 2 * pad, 1)
        return text, size * min(1.0, room / max(cv2.getTextSize(text, FONT, size, thickness)[0][0], 1)), thickness, pad
