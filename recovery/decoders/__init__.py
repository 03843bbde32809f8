"""Fast decoders that prove nothing about their answer, and the top-k reduction.

Each is called as `decoder(A, y, k)` and returns an `Estimate`.
"""

from recovery.decoders._cosamp import cosamp
from recovery.decoders._estimate import Estimate
from recovery.decoders._medians import Sketch, count_sketch, expander_iht
from recovery.decoders._omp import omp
from recovery.decoders._reduction import Reduction
from recovery.decoders._thresholding import htp, iht

__all__ = [
    "Estimate",
    "Reduction",
    "Sketch",
    "cosamp",
    "count_sketch",
    "expander_iht",
    "htp",
    "iht",
    "omp",
]
