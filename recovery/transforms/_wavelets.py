"""Orthogonal wavelets at any size."""

from dataclasses import dataclass
from functools import cached_property

from matrices._checks import as_shape, count, flag
from matrices._filters import fitting_level, polished, tabulated
from matrices._pyramid import Pyramid
from recovery._arrays.types import Array, Matrix
from recovery.transforms._term import TightFrame
from recovery.transforms._transform import Transform
from recovery.transforms._undecimated import Undecimated

_UNDECIMATED_LEVELS = 2
"""Each level of an image adds three full-size bands, to hold and to compute."""


def wavelets(
    shape: int | tuple[int, ...],
    wavelet: str = "db4",
    level: int | None = None,
    undecimated: bool = False,
) -> Transform:
    """Return the wavelet analysis of a signal or an image of any size, with DᵀD = I.

    The boundary is periodic, and the coefficients run from coarse to fine. Where a line has an odd
    length, its last sample passes unchanged into the coarse band, so D is square and orthogonal at
    any size. Where `matrices.wavelet_basis` exists at the same level, D is its adjoint.

    Parameters
    ----------
    shape : int or tuple of int
        The signal's length, or the image's shape. An axis that is down to one sample is left alone.
    wavelet : str
        An orthogonal wavelet of PyWavelets: "haar", "dbN", "symN" or "coifN".
    level : int, optional
        By default, the deepest at which the filter still fits, and at most 2 if undecimated. An
        axis that it never fits, such as that of three colours, does not limit the level.
    undecimated : bool
        Keep every shift of each wavelet, so that shifting the signal does not change the norm.
        Each band then has the signal's size, and d axes give 1 + level·(2^d − 1) bands.

    Examples
    --------
    >>> (wavelets(4, "haar") @ [1.0, 1.0, 1.0, 1.0]).round(12) + 0
    array([2., 0., 0., 0.])
    >>> wavelets((230, 180))
    wavelets((230, 180), 'db4', level=4)
    """
    dims, taps, undecimated = (
        as_shape(shape),
        len(tabulated(wavelet)[0]),
        flag(undecimated, "undecimated"),
    )
    if level is None:
        level = min(filter(None, (fitting_level(side, taps) for side in dims)), default=1)
        level = min(level, _UNDECIMATED_LEVELS) if undecimated else level
    level = count(level, "level", most=max((max(dims) - 1).bit_length(), 1))
    return Transform(((1.0, (Undecimated if undecimated else Orthogonal)(dims, wavelet, level)),))


@dataclass(frozen=True)
class Orthogonal(TightFrame):
    """The analysis in an orthonormal basis of wavelets."""

    dims: tuple[int, ...]
    wavelet: str
    level: int

    def __repr__(self) -> str:
        return f"wavelets({self.dims}, {self.wavelet!r}, level={self.level})"

    @cached_property
    def _pyramid(self) -> Pyramid:
        return Pyramid(self.dims, polished(self.wavelet), self.level)

    @property
    def rows(self) -> int:
        return self.size

    def forward(self, x: Array) -> Array:
        return self._pyramid.analyse(x[:, None]).reshape(-1)

    def adjoint(self, u: Array) -> Array:
        return self._pyramid.synthesise(u[:, None]).reshape(-1)

    def entries(self) -> Matrix:
        return self._pyramid.entries()

    @property
    def nonzeros(self) -> int:
        return self._pyramid.nonzeros()
