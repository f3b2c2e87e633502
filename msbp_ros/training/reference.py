"""Fixed inputs for the two networks. The weights file holds what PyTorch made of them."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.body.networks.crop import CELLS, CHANNELS
from msbp_ros.trackers.body.networks.outputs import HINTS
from msbp_ros.trackers.body.networks.patches import FEATURES

REFERENCE_NAMES = ("reference_seeds", "reference_whole", "reference_maps", "reference_votes")


def reference_inputs() -> tuple[Array, Array, Array, Array]:
    """Patches, a crop, hints, and the cells whose maps and votes are kept."""
    random = np.random.RandomState(0)  # its numbers are the same in every NumPy
    patches, crop, hints = (
        random.uniform(-1, 1, shape).astype(np.float32) for shape in ((7, FEATURES), (CELLS, CELLS, CHANNELS), HINTS)
    )
    return patches, crop, hints, np.arange(0, CELLS**2, CELLS + 1)
