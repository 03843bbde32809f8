"""The phase transition of ℓ1 minimisation with a Gaussian matrix."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from recovery._arrays.inputs import as_numbers


def donoho_tanner(undersampling: ArrayLike, signal: str = "signed") -> Any:
    """Return the k/m below which ℓ1 minimisation recovers most k-sparse x, at the given m/n.

    This is the weak transition of Donoho and Tanner, in the limit of large n. With f = k/n,

        m/n = min over τ of f·(1 + τ²) + (1 − f)·E[max(g − τ, 0)²],

    where g is |N(0, 1)| for a "signed" signal, N(0, 1) for "nonneg", and the modulus of a standard
    complex Gaussian for "complex". `undersampling` is a number or an array, from 0 to 1.

    >>> round(donoho_tanner(0.5), 4)
    0.3857
    """
    from scipy.optimize import brentq

    if signal not in ("signed", "nonneg", "complex"):
        raise ValueError(f"signal must be 'signed', 'nonneg' or 'complex', got {signal!r}")
    ratios = as_numbers(undersampling, "undersampling")
    if np.iscomplexobj(ratios) or not ((ratios >= 0) & (ratios <= 1)).all():
        raise ValueError("undersampling is m/n, and must lie from 0 to 1")

    def solve(ratio: float) -> float:
        if ratio in (0, 1):
            return ratio
        top = 26.0 if signal == "complex" else 37.0  # Beyond this the tails underflow.
        ratio = max(ratio, _point(top, signal)[0])
        rows, sparsity = _point(brentq(lambda t: _point(t, signal)[0] - ratio, 0, top), signal)
        return sparsity / rows

    values = np.array([solve(ratio) for ratio in ratios.ravel().tolist()]).reshape(ratios.shape)
    return float(values) if ratios.ndim == 0 else values


def _point(tau: float, signal: str) -> tuple[float, float]:
    """Return the m/n and k/n at which τ is the minimiser."""
    if signal == "complex":
        first = math.sqrt(math.pi) / 2 * math.erfc(tau)
        second = math.exp(-(tau**2)) - 2 * tau * first
    else:
        sides, tail = (2 if signal == "signed" else 1), math.erfc(tau / math.sqrt(2)) / 2
        first = sides * (math.exp(-(tau**2) / 2) / math.sqrt(2 * math.pi) - tau * tail)
        second = sides * tail - tau * first
    # These are the first two moments of max(g − τ, 0).
    sparsity = first / (tau + first)
    return sparsity * (1 + tau**2) + (1 - sparsity) * second, sparsity
