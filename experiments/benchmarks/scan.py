"""A scan through several coils, as the benchmark and the figure read it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft

import matrices
from recovery import Result, lasso
from recovery.transforms import Transform, total_variation, wavelets

PENALTY = 0.005
NORMS = ("total variation", "wavelets")
FILES = ("cartesian_ksp.npy", "maps.npy")
_AXES = (-2, -1)


@dataclass(frozen=True)
class Scan:
    """Minimise penalty·‖Dx‖₁ + ‖Ax − y‖₂²/2 over complex images."""

    spectra: np.ndarray
    """One for each coil, centred, with zeros where nothing was measured."""
    maps: np.ndarray
    """The coils' sensitivities. At each pixel, their squares sum to 1 or 0, so ‖A‖ ≤ 1."""
    norm: str = NORMS[0]
    """The variation is anisotropic and periodic, as sigpy's is."""
    penalty: float = PENALTY

    @cached_property
    def mask(self) -> np.ndarray:
        return np.asarray(self.spectra.any(axis=0))

    @cached_property
    def zero_filled(self) -> np.ndarray:
        """Aᴴy."""
        return (self.maps.conj() * _centred(fft.ifft2, self.spectra)).sum(axis=0)

    def transform(self) -> Transform:
        """Build D."""
        if self.norm == "wavelets":
            return wavelets(self.mask.shape, "db4")
        return total_variation(self.mask.shape, isotropic=False, periodic=True)

    def system(self) -> tuple[Any, np.ndarray]:
        """Build A and y."""
        A = matrices.sampled_coils(self.mask, self.maps, centered=True)
        return A, self.spectra[:, self.mask].ravel()

    def solve(self, tol: float, **options: Any) -> Result:
        """Make our call, from the building of both operators to the certificate."""
        A, y = self.system()
        return lasso(A, y, penalty=self.penalty, transform=self.transform(), tol=tol, **options)

    def predict(self, x: np.ndarray) -> np.ndarray:
        """Return the whole spectrum that each coil sees of an image."""
        return _centred(fft.fft2, self.maps * x.reshape(self.mask.shape))

    def is_feasible(self, x: np.ndarray) -> bool:
        """Return True, as there is no constraint."""
        return True

    def objective(self, x: np.ndarray) -> float:
        """Return the penalised value, in double precision."""
        x = x.reshape(self.mask.shape).astype(complex)
        misfit = np.linalg.norm((self.predict(x) - self.spectra)[:, self.mask]) ** 2 / 2
        if self.norm == "wavelets":
            return float(misfit + self.penalty * abs(self.transform() @ x.ravel()).sum())
        variation = sum(abs(x - np.roll(x, 1, axis)).sum() for axis in _AXES)
        return float(misfit + self.penalty * variation)


def read(folder: Path, shrink: int = 1) -> Scan:
    """Read `FILES`. `shrink` keeps only the low frequencies, for a quick trial."""
    spectra, maps = (np.load(folder / name) for name in FILES)
    maps = maps[:, ::shrink, ::shrink]
    sides = zip(spectra.shape[1:], maps.shape[1:], strict=True)
    rows, columns = (slice(n // 2 - k // 2, n // 2 - k // 2 + k) for n, k in sides)
    return Scan(spectra[:, rows, columns], maps)


def _centred(function: Any, arrays: np.ndarray) -> np.ndarray:
    return fft.fftshift(function(fft.ifftshift(arrays, _AXES), norm="ortho"), _AXES)
