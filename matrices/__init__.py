"""Measurement matrices. Each function returns a plain array, a `csc_array` or a `LinearOperator`.

`rng` is a seed or a `numpy.random.Generator`. Nothing here touches global random state.
"""

from matrices._binary import random_binary
from matrices._dense import gaussian
from matrices._partial import partial_dct
from matrices._wavelet import wavelet_basis

__all__ = ["gaussian", "partial_dct", "random_binary", "wavelet_basis"]
