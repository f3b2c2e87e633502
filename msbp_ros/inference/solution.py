"""What every solver takes beside the graph, and what it gives back."""

from dataclasses import dataclass

from msbp_ros.core.arrays import Array
from msbp_ros.core.limits import MAX_PARTICLES
from msbp_ros.core.settings import setting


@dataclass(frozen=True)
class Options:
    """One set for all solvers, so that they can be swapped. Each ignores those that it has no use for."""

    iterations: int = setting(50, "The most iterations.", low=1, high=100_000)
    passes: int = setting(2, "Message passes in each iteration.", low=1, high=1000)
    max_product: bool = setting(False, "Seek the most probable joint state, not each node's marginal.")
    tolerance: float = setting(0.01, "A node that moves less than this has converged.", unit="steps", low=0, high=100)
    radius: int = setting(4, "Radius of the local grid.", unit="steps", low=1, high=100)
    samples: int = setting(100, "Samples per node, for the solvers that draw them.", low=2, high=MAX_PARTICLES)
    seed: int = setting(0, "Seed of the random numbers.", low=0, high=2**31 - 1)
    threads: int = setting(1, "Cores that a large graph may use. The result is the same.", low=1, high=256)


@dataclass(frozen=True, eq=False)
class Solution:
    """The nodes' `modes` (n, d), their beliefs' `covariances` (n, d, d), and which `converged` (n,) in `iterations`."""

    modes: Array
    covariances: Array
    converged: Array
    iterations: int
