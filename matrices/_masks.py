"""Masks of samples."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from matrices._operator import Shape
from matrices._structure import Structure


def masked_rows(mask: ArrayLike) -> tuple[NDArray[Any], Shape]:
    """Return the flat indices at which a mask is true, and its shape."""
    array = np.asarray(mask)
    if array.ndim == 0 or array.dtype.kind not in "biuf" or not np.isin(array, (0, 1)).all():
        raise ValueError("mask must be an array of True and False, or of 1 and 0")
    if not array.any():
        raise ValueError("mask must select at least one sample")
    return np.flatnonzero(array), array.shape


def fourier_samples(rows: NDArray[Any], shape: Shape, centered: bool) -> Structure:
    """State samples of a spectrum, which may be centred, as those of the plain DFT.

    Shifting the spectrum renumbers the frequencies, and shifting the image turns their phases.
    """
    if not centered:
        return Structure(shape, "fourier", rows)
    sides = np.array(shape)[:, None]
    frequencies = (np.array(np.unravel_index(rows, shape)) - sides // 2) % sides
    turns = (frequencies * (sides // 2) % sides / sides).sum(axis=0) % 1
    phases = np.where(turns == 0.5, -1, np.exp(2j * np.pi * turns))
    return Structure(shape, "fourier", np.ravel_multi_index(tuple(frequencies), shape), phases)
