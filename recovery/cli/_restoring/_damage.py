"""What `recovery restore` assumes of the noise, if it is not told. Arrays are channels first."""

from typing import NamedTuple

import numpy as np

from recovery._arrays.types import Array

# These were chosen by PSNR on five photographs, with 0.5% to 40% of their pixels damaged.
_GLARING = 0.4
"""A value that is this share of the range from its neighbours' median is seldom real detail."""
_SATURATED = 0.2
"""If this share of those is at an end of the range, the noise is salt and pepper."""
_SPREADS, _FLOOR = 2.0, 0.1
"""Otherwise a suspect is off by so many local deviations, and by this share of the contrast."""
_SHARES, _PENALTIES = (0.03, 0.18), (0.43, 0.8)
"""Few suspects are mostly detail, so only ones and twos go. Many form clumps, which take more."""
_SALT_PENALTY = 1.5
"""A value at an end of the range is seldom right, so even a clump of them should go."""
_DRAWING, _DRAWING_PENALTY = 0.7, 0.5
"""With this share of suspects it is a drawing, whose thin lines a larger penalty would erase."""
_NOISE_KEPT = 0.8
"""Total variation flattens detail too, so a residual a little below the noise does best."""
_MEDIAN_OF_NORMAL = 0.6745


class Impulses(NamedTuple):
    """The values that may be corrupted, and the penalty for one channel that removes them."""

    suspects: Array
    penalty: float
    reason: str


def find_impulses(values: Array, known: Array) -> Impulses:
    """Choose the values that may change. Holding the others keeps the picture sharp."""
    from scipy import ndimage

    values = filled(values, known)
    low, high = values.min(), values.max()
    off = np.abs(values - ndimage.median_filter(values, (1, 3, 3), mode="mirror"))
    at_ends, glaring = (values == low) | (values == high), known & (off > _GLARING * (high - low))
    if np.count_nonzero(at_ends & glaring) > _SATURATED * np.count_nonzero(glaring):
        penalty = _DRAWING_PENALTY if at_ends[known].mean() > _DRAWING else _SALT_PENALTY
        return Impulses(known & at_ends, penalty, f"are at {low:g} or {high:g}")
    spread = ndimage.median_filter(off, (1, 5, 5), mode="mirror")
    contrast = np.ptp(np.percentile(values, [1, 99]))
    suspects = known & (off > _SPREADS * spread + _FLOOR * contrast)
    penalty = float(np.interp(suspects[known].mean(), _SHARES, _PENALTIES))
    return Impulses(suspects, penalty, "stand out from their neighbours")


def gaussian_radius(values: Array, known: Array) -> tuple[float, float]:
    """Return an eps at p = 2, and the noise's deviation, from the finest diagonal Haar band."""
    holed = np.where(known, values, np.nan)
    details = np.abs(np.diff(np.diff(holed, axis=1), axis=2)) / 2
    if np.isnan(details).all():
        raise ValueError("no 2 x 2 pixels are whole, to estimate the noise from; pass --eps")
    deviation = float(np.nanmedian(details)) / _MEDIAN_OF_NORMAL
    return _NOISE_KEPT * deviation * np.count_nonzero(known) ** 0.5, deviation


def filled(values: Array, known: Array) -> Array:
    """Give each missing pixel the colour of the nearest known one."""
    from scipy import ndimage

    if known.all():
        return values
    rows, columns = ndimage.distance_transform_edt(
        ~known[0], return_distances=False, return_indices=True
    )
    return values[:, rows, columns]
