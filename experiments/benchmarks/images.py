"""The images that the benchmark and the figures recover from Fourier samples."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pywt.data
from scipy import fft, ndimage

import matrices
from recovery import Result, recover
from recovery.transforms import total_variation

_ELLIPSES = (
    (1.0, 0.69, 0.92, 0.0, 0.0, 0),
    (-0.8, 0.6624, 0.874, 0.0, -0.0184, 0),
    (-0.2, 0.11, 0.31, 0.22, 0.0, -18),
    (-0.2, 0.16, 0.41, -0.22, 0.0, 18),
    (0.1, 0.21, 0.25, 0.0, 0.35, 0),
    (0.1, 0.046, 0.046, 0.0, 0.1, 0),
    (0.1, 0.046, 0.046, 0.0, -0.1, 0),
    (0.1, 0.046, 0.023, -0.08, -0.605, 0),
    (0.1, 0.023, 0.023, 0.0, -0.606, 0),
    (0.1, 0.023, 0.046, 0.06, -0.605, 0),
)
"""Shepp and Logan's head, with Toft's contrast: level, half-axes, centre, and angle in degrees."""
NOISES = {2: "noisy", 1: "corrupted", math.inf: "bounded"}
"""The photograph's noise that suits each p."""


@dataclass(frozen=True)
class Sampled:
    """Minimise the total variation of a real image, subject to ‖Ax − y‖_p ≤ eps.

    The mask holds the mirror image −f of each of its frequencies f.
    """

    image: np.ndarray
    mask: np.ndarray
    y: np.ndarray
    p: float = 2
    eps: float = 0.0
    isotropic: bool = True
    penalty: float = 0.0
    """For the peers that need it: the penalty at which the lasso has the same x."""

    def solve(self, tol: float, **options: Any) -> Result:
        """Make our call, from the building of both operators to the certificate."""
        A = matrices.sampled_fourier(self.mask)
        options.setdefault("transform", total_variation(self.mask.shape, self.isotropic))
        return recover(A, self.y, p=self.p, eps=self.eps, real=True, tol=tol, **options)

    @cached_property
    def zero_filled(self) -> np.ndarray:
        """The real image of least energy among the best fits. It averages f with −f."""
        spectrum = np.zeros(self.mask.shape, complex)
        spectrum[self.mask] = self.y
        return fft.ifft2(spectrum, norm="ortho").real.copy()

    @cached_property
    def radius(self) -> float:
        """What remains of eps at p = 2, beside the part of y that no real image can fit."""
        return math.sqrt(max(self.eps**2 - self.residual(self.zero_filled) ** 2, 0))

    def residual(self, x: np.ndarray) -> float:
        """Return ‖Ax − y‖_p."""
        samples = fft.fft2(x.reshape(self.mask.shape), norm="ortho")[self.mask]
        return float(np.linalg.norm(samples - self.y, self.p))

    def is_feasible(self, x: np.ndarray) -> bool:
        """Return whether the residual is at most eps, up to rounding."""
        return bool(self.residual(x) <= self.eps + 1e-12 * np.linalg.norm(self.y, self.p))

    def project(self, x: np.ndarray) -> np.ndarray:
        """Return the nearest feasible image at p = 2, in the precision of x."""
        x = x.reshape(self.mask.shape)
        spectrum = fft.rfft2(x)
        spectrum *= self.mask[:, : spectrum.shape[1]]
        miss = fft.irfft2(spectrum, x.shape, overwrite_x=True)
        miss -= self._single if x.dtype == np.float32 else self.zero_filled
        if self.radius:
            miss *= 1 - self.radius / max(float(np.linalg.norm(miss)), self.radius)
        return np.subtract(x, miss, out=miss)

    def objective(self, x: np.ndarray) -> float:
        """Return the total variation, at p = 2 after the projection that makes x feasible."""
        x = x.reshape(self.mask.shape).astype(float)
        down, across = gradient(self.project(x) if self.p == 2 else x)
        lengths = np.sqrt(down**2 + across**2) if self.isotropic else abs(down) + abs(across)
        return float(lengths.sum())

    def error(self, x: np.ndarray) -> float:
        """Return the ℓ2 distance to the true image, as a share of its norm."""
        return float(np.linalg.norm(x.ravel() - self.image.ravel()) / np.linalg.norm(self.image))

    def psnr(self, x: np.ndarray) -> float:
        """Return the peak signal-to-noise ratio in dB, for grey levels from 0 to 255."""
        return -10 * math.log10(np.mean((x.ravel() - self.image.ravel()) ** 2) / 255**2)

    @cached_property
    def _single(self) -> np.ndarray:
        return self.zero_filled.astype(np.float32)


def gradient(x: np.ndarray) -> np.ndarray:
    """Return the forward differences along both axes, with zeros at the far edges."""
    g = np.empty((2, *x.shape), x.dtype)
    flat = x.ravel()  # Whole rows at once are quicker than slices of them.
    np.subtract(x[1:], x[:-1], out=g[0, :-1])
    np.subtract(flat[1:], flat[:-1], out=g[1].ravel()[:-1])
    g[0, -1] = g[1, :, -1] = 0
    return g


def gradient_adjoint(g: np.ndarray) -> np.ndarray:
    """Return the adjoint of `gradient`, for a g with the same zeros."""
    x = -g[0]
    x -= g[1]
    x[1:] += g[0, :-1]
    x.ravel()[1:] += g[1].ravel()[:-1]
    return x


def phantom(side: int = 256, lines: int = 22) -> Sampled:
    """Return Candès, Romberg and Tao's experiment: exact samples on lines through the origin."""
    image, mask = shepp_logan(side), radial_lines(side, lines)
    return Sampled(image, mask, fft.fft2(image, norm="ortho")[mask])


def shepp_logan(side: int) -> np.ndarray:
    """Draw the phantom, with levels from 0 to 1."""
    axis = np.linspace(-1, 1, side)
    points, image = axis - 1j * axis[:, None], np.zeros((side, side))
    for level, a, b, right, up, angle in _ELLIPSES:
        turned = (points - complex(right, up)) * np.exp(-1j * math.radians(angle))
        image += level * ((turned.real / a) ** 2 + (turned.imag / b) ** 2 <= 1)
    return image


def radial_lines(side: int, lines: int) -> np.ndarray:
    """Mark the frequencies nearest to lines at equal angles, with the origin at [0, 0]."""
    mask, steps = np.zeros((side, side), bool), np.arange(1 - side // 2, side // 2)
    for angle in np.arange(lines) * math.pi / lines:
        direction = np.array([math.sin(angle), math.cos(angle)])
        rows, columns = np.outer(direction / abs(direction).max(), steps).round().astype(int)
        mask[rows, columns] = True
    return mask


def photograph(noise: str = "noisy", p: float = 2, side: int = 512) -> Sampled:
    """Return PyWavelets' photograph with one of `NOISES`, and with eps at the noise's ℓp norm.

    "noisy" is Gaussian and "bounded" is uniform in a disc, each with 1% of the samples' ℓ2 norm.
    "corrupted" adds spikes to 1% of the samples, at three times their root mean square.
    """
    rng, image = np.random.default_rng(0), pywt.data.camera().astype(float)
    if side != len(image):
        image = ndimage.zoom(image, side / len(image), order=1)
    mask = _quarter(side, rng)
    mask |= _mirror(mask)
    clean = fft.fft2(image, norm="ortho")[mask]
    added = rng.standard_normal(2 * len(clean)).view(complex)
    if noise == "bounded":
        added *= np.sqrt(rng.random(len(clean))) / abs(added)
    added *= np.linalg.norm(clean) / np.linalg.norm(added)
    added = _spikes(3 * added, mask, rng) if noise == "corrupted" else 0.01 * added
    return Sampled(image, mask, clean + added, p, float(np.linalg.norm(added, p)))


def _spikes(values: np.ndarray, mask: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Corrupt 1% in conjugate pairs, as a clean sample at −f would give away a spike at f."""
    spectrum = np.zeros(mask.shape, complex)
    spectrum[mask] = values * (rng.permutation(len(values)) < 0.005 * len(values))
    return (spectrum + _mirror(spectrum).conj())[mask]


def _quarter(side: int, rng: np.random.Generator) -> np.ndarray:
    """Choose a quarter of the frequencies, with a preference for the low ones."""
    frequencies = np.fft.fftfreq(side)
    density = (0.01 + np.hypot.outer(frequencies, frequencies)) ** -2.0
    order = np.argsort(rng.exponential(size=density.shape) / density, axis=None)
    mask = np.zeros(side * side, bool)
    mask[order[: side * side // 4]] = True
    return mask.reshape(side, side)


def _mirror(spectrum: np.ndarray) -> np.ndarray:
    """Swap each frequency f with −f. In a real image, the one sample is the other's conjugate."""
    return np.roll(spectrum[::-1, ::-1], 1, axis=(0, 1))
