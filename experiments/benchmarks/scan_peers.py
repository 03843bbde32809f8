"""sigpy's reconstructions of a `Scan`, in single precision and from the zero-filled image.

They are told that ‖A‖ ≤ 1, and so need no power iteration.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.hindsight import MOST_STEPS
from benchmarks.scan import Scan

Iterates = Iterator[np.ndarray]
_SQUARED_NORM = 8
"""That of the differences."""


def variation_primal_dual(scan: Scan, tau: float, share: float, boldness: float) -> Iterates:
    """`TotalVariationRecon`'s own choice, with a dual step for the samples and one for Dx.

    The samples get `share` of the proven limit on tau·sigma, and `boldness` multiplies both.
    """
    steps = np.array([share, (1 - share) / _SQUARED_NORM], np.float32) * (boldness / tau)
    sigma = np.repeat(steps, [scan.spectra.size, 2 * scan.mask.size])
    return _iterates(_variation(scan, tau=tau, sigma=sigma))


def variation_admm(scan: Scan, rho: float, inner: int) -> Iterates:
    """ADMM, with `inner` steps of conjugate gradients for each of its systems."""
    return _iterates(_variation(scan, solver="ADMM", rho=rho, max_cg_iter=inner))


def wavelets_fista(scan: Scan, alpha: float) -> Iterates:
    """`L1WaveletRecon`'s own choice."""
    return _iterates(_wavelets(scan, alpha=alpha))


def wavelets_primal_dual(scan: Scan, tau: float) -> Iterates:
    """The accelerated primal-dual method."""
    return _iterates(_wavelets(scan, solver="PrimalDualHybridGradient", tau=tau, sigma=1 / tau))


def wavelets_admm(scan: Scan, rho: float, inner: int) -> Iterates:
    """See `variation_admm`."""
    return _iterates(_wavelets(scan, solver="ADMM", rho=rho, max_cg_iter=inner))


def _variation(scan: Scan, **options: Any) -> Any:
    from sigpy.mri.app import TotalVariationRecon

    weights = scan.mask.astype(np.float32)
    return TotalVariationRecon(
        scan.spectra, scan.maps, scan.penalty, weights, **_common(scan), **options
    )


def _wavelets(scan: Scan, **options: Any) -> Any:
    """`L1WaveletRecon` with our orthogonal transform. Its own is padded, and its prox inexact."""
    from sigpy import app, mri, prox

    A = mri.linop.Sense(scan.maps, weights=scan.mask.astype(np.float32))
    [(_, W)] = scan.transform()._terms  # Unlike the public products, these keep single precision.
    shrink = prox.L1Reg([W.rows], scan.penalty)

    def step(alpha: float, x: np.ndarray) -> np.ndarray:
        return W.adjoint(shrink(np.float32(alpha), W.forward(x.ravel()))).reshape(x.shape)

    return app.LinearLeastSquares(A, scan.spectra, proxg=step, **_common(scan), **options)


def _common(scan: Scan) -> dict[str, Any]:
    return {"x": scan.zero_filled.copy(), "max_iter": MOST_STEPS, "show_pbar": False}


def _iterates(app: Any) -> Iterates:
    while True:
        app.alg.update()
        yield app.x
