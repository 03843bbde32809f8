"""Find out from a few products whether a basis makes DᴴD diagonal, for a D from elsewhere.

That is so for the usual gradients and tight frames. Nothing rests on it but speed.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg

from recovery._arrays.foreign import Shape
from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array, Number
from recovery._problem.analysis import Analysis
from recovery.transforms._grid import difference_spectrum

_NOISE, _SINGLE_NOISE = 1e-12, 1e-6
"""What rounding may leave of a product, as a share of it."""
_MOST_NULL = 8
_ANALYSES = {"cosine": fft.dctn, "fourier": fft.fftn}
_SYNTHESES = {"cosine": fft.idctn, "fourier": fft.ifftn}


@dataclass(frozen=True, eq=False)
class Learned:
    """It answers the questions about a `Term` that concern its spectrum."""

    dims: Shape
    basis: str | None
    eigenvalues: Number
    is_exact = True

    def spectrum(self, basis: str) -> Number | None:
        """Return the eigenvalues. Those of a gradient have a bound in the Fourier basis too."""
        if self.basis in (basis, None):
            return self.eigenvalues
        own: Number = difference_spectrum(self.dims, "cosine")
        factor = self.eigenvalues.max() / np.max(own)
        is_gradient = self.basis == "cosine" and np.allclose(
            self.eigenvalues / factor, own, 1e-3, 1e-5
        )
        return factor * difference_spectrum(self.dims, basis) if is_gradient else None

    def null_basis(self) -> Array:
        """Return orthonormal real columns that span the null space."""
        n, places = math.prod(self.dims), np.flatnonzero(self.eigenvalues == 0)
        if not (self.basis and len(places)):
            return np.zeros((n, 0))
        units = (np.eye(1, n, place).reshape(self.dims) for place in places.tolist())
        waves = np.array([_SYNTHESES[self.basis](unit).ravel() for unit in units]).T
        return linalg.orth(np.hstack([waves.real, waves.imag]), 1e-6)


def learned(transform: Analysis, others: Shape) -> Learned | None:
    """Try the shape that D names, or else A's, or a line and a square."""
    n, noise = transform.D.shape[1], _SINGLE_NOISE if transform.single_precision else _NOISE
    probes = np.random.default_rng(0).standard_normal((2, n))
    images = np.array([transform.adjoint(transform.apply(probe)) for probe in probes])
    if not 0 < (size := lp_norm(images.ravel(), 2)) < math.inf:
        return None
    if lp_norm(images.imag.ravel(), 2) > noise * size:
        return None
    images, side = images.real / size, math.isqrt(n)
    ratio = np.vdot(probes, images) / np.vdot(probes, probes)
    if lp_norm((images - ratio * probes).ravel(), 2) <= noise:
        return Learned((n,), None, float(ratio * size))
    named = [dims for dims in (transform.dims, others) if len(dims) > 1 and math.prod(dims) == n]
    for dims in named[:1] or [(n,), *[(side, side)] * (side * side == n)]:
        for basis, analyse in _ANALYSES.items():
            v, w = (
                analyse(table.reshape(2, *dims), axes=range(1, len(dims) + 1), norm="ortho")
                for table in (probes, images)
            )
            s = (v.conj() * w).real.sum(axis=0) / (np.abs(v) ** 2).sum(axis=0)
            is_null = s <= noise * s.max()
            if lp_norm((w - s * v).ravel(), 2) <= noise and is_null.sum() <= _MOST_NULL:
                return Learned(dims, basis, np.where(is_null, 0.0, size * s))
    return None
