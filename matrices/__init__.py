"""Measurement matrices: plain arrays, `csc_array`s and `LinearOperator`s.

`rng` is a seed or a `numpy.random.Generator`. Nothing here touches global random state. A request
that cannot fit in this machine's memory raises ValueError before it allocates anything.
"""

from matrices._binary import random_binary
from matrices._coils import sampled_coils
from matrices._convolution import convolution
from matrices._dense import cauchy, gaussian, laplace, rademacher, stable
from matrices._expanders import block_expander, tree_expander
from matrices._golomb import golomb, golomb_isometry, golomb_ruler, golomb_weil
from matrices._incoherent import alltop, devore, weil
from matrices._las_vegas import las_vegas
from matrices._partial import (
    partial_circulant,
    partial_dct,
    partial_fourier,
    partial_hadamard,
    sampled_dct,
    sampled_fourier,
    sampled_pixels,
)
from matrices._signed import count_sketch, masked_gaussian, masked_rademacher
from matrices._sparsify import sparsify
from matrices._wavelet import wavelet_basis

__all__ = [
    "alltop",
    "block_expander",
    "cauchy",
    "convolution",
    "count_sketch",
    "devore",
    "gaussian",
    "golomb",
    "golomb_isometry",
    "golomb_ruler",
    "golomb_weil",
    "laplace",
    "las_vegas",
    "masked_gaussian",
    "masked_rademacher",
    "partial_circulant",
    "partial_dct",
    "partial_fourier",
    "partial_hadamard",
    "rademacher",
    "random_binary",
    "sampled_coils",
    "sampled_dct",
    "sampled_fourier",
    "sampled_pixels",
    "sparsify",
    "stable",
    "tree_expander",
    "wavelet_basis",
    "weil",
]
