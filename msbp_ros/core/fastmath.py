"""Elementary functions as polynomials, which vectorise where libm's calls do not."""

import numpy as np

from msbp_ros.core.jit import inline_kernel

# Below this, exp() is returned as zero, well before float32 reaches its slow denormal numbers.
EXP_FLOOR = -60.0


@inline_kernel
def exp_negative(x: np.float32) -> np.float32:
    """exp(x) for x <= 0 in float32, to a relative error of 1e-4 above -20."""
    t = max(x, np.float32(EXP_FLOOR)) * np.float32(1 / 128)
    y = np.float32(1 / 24) + t * (np.float32(1 / 120) + t * np.float32(1 / 720))
    y = np.float32(1) + t * (np.float32(1) + t * (np.float32(1 / 2) + t * (np.float32(1 / 6) + t * y)))
    y *= y
    y *= y
    y *= y
    y *= y
    y *= y
    y *= y
    y *= y
    return y if x > np.float32(EXP_FLOOR) else np.float32(0)
