"""PyLops, PyProximal and sigpy on a `Sampled` problem.

All work in single precision, with real FFTs, from the zero-filled image. They get the exact
projection onto the constraint, and differences that are quicker than their own. Their steps are
in units of the image's largest level.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import fft

from benchmarks.hindsight import MOST_STEPS
from benchmarks.images import Sampled, gradient, gradient_adjoint

Iterates = Iterator[np.ndarray]
_SQUARED_NORM = 8
"""That of the gradient. A primal-dual method converges if it is at most 1/(tau·sigma)."""


def sigpy_primal_dual(problem: Sampled, tau: float, boldness: float) -> Iterates:
    """Chambolle and Pock's method, with tau·sigma at `boldness` times its proven limit."""
    from sigpy.alg import PrimalDualHybridGradient

    x, tau = _start(problem), tau * _unit(problem)
    method = PrimalDualHybridGradient(
        lambda _, u: _clip(u, 1.0),
        lambda _, x: problem.project(x),
        gradient,
        gradient_adjoint,
        x,
        np.zeros((2, *x.shape), x.dtype),
        tau,
        boldness / (_SQUARED_NORM * tau),
    )
    while True:
        method.update()
        yield x


def pyproximal_primal_dual(problem: Sampled, tau: float, boldness: float) -> Iterates:
    """The same method."""
    from pyproximal.optimization.cls_primaldual import PrimalDual

    solver, tau = PrimalDual(), tau * _unit(problem)
    state = solver.setup(*_split(problem), tau, boldness / (_SQUARED_NORM * tau))
    while True:
        state = solver.step(*state)
        yield state[0]


def pyproximal_stock(problem: Sampled, tau: float, boldness: float) -> Iterates:
    """The same, with PyLops' `Gradient` and PyProximal's `L21`, as their manuals have it."""
    from pylops import Gradient
    from pyproximal import L21
    from pyproximal.optimization.cls_primaldual import PrimalDual

    solver, tau, (ball, _, _, x) = PrimalDual(), tau * _unit(problem), _split(problem)
    D = Gradient(problem.mask.shape, kind="forward", dtype="float32")
    state = solver.setup(ball, L21(2), D, x, tau, boldness / (_SQUARED_NORM * tau))
    while True:
        state = solver.step(*state)
        yield state[0]


def pyproximal_adaptive(problem: Sampled, tau: float, balance: float) -> Iterates:
    """Its variant that moves tau to balance the primal and the dual residual."""
    from pyproximal.optimization.cls_primaldual import AdaptivePrimalDual

    solver, tau = AdaptivePrimalDual(), tau * _unit(problem)
    steps = tau, 1 / (_SQUARED_NORM * tau)
    state = solver.setup(*_split(problem), *steps, s=balance / _unit(problem))
    while True:
        state = solver.step(*state)
        yield state[0]


def pyproximal_linearised(problem: Sampled, tau: float, boldness: float) -> Iterates:
    """Linearised ADMM."""
    from pyproximal.optimization.cls_primal import LinearizedADMM

    solver, tau = LinearizedADMM(), tau * _unit(problem)
    state = solver.setup(*_split(problem), _SQUARED_NORM * tau / boldness, tau)
    while True:
        state = solver.step(*state)
        yield state[0]


def pyproximal_admm(problem: Sampled, threshold: float, inner: int, penalty: float = 0) -> Iterates:
    """ADMM on the penalised form, with `inner` steps of CGLS for each of its systems.

    The problem brings the penalty that matches its eps. At eps = 0 there is none, and any serves.
    """
    from pyproximal.optimization.cls_primal import ADMML2

    (A, y), unit = _real_samples(problem), _unit(problem)
    weight = 1 / math.sqrt(problem.penalty or penalty * unit)
    solver, A, y, x = ADMML2(), weight * A, weight * y, _start(problem).ravel()
    state = solver.setup(_norm(problem), A, y, _gradient(problem), x, threshold * unit)
    while True:
        state = solver.step(*state, engine="pylops", niter=inner, tol=0)
        if problem.eps == 0:  # Bregman's iteration adds the residual back, and so ends at Ax = y.
            solver.b = solver.b + y - A @ state[0]
        yield state[0]


def pylops_split_bregman(
    problem: Sampled, threshold: float, inner: int, penalty: float = 0
) -> Iterates:
    """The same, where each difference shrinks alone. So it is only for the anisotropic norm."""
    from pylops.optimization.cls_sparsity import SplitBregman

    (A, y), unit = _real_samples(problem), _unit(problem)
    # It minimises mu·‖Ax − y‖²/2 + eps²·‖Dx‖₁, and shrinks by eps, which also weighs its coupling.
    solver, eps = SplitBregman(A), threshold * unit
    options = {
        "niter_inner": 1,
        "mu": eps**2 / (problem.penalty or penalty * unit),
        "epsRL1s": [eps],
    }
    x = solver.setup(y, [_gradient(problem)], _start(problem).ravel(), MOST_STEPS, **options)
    while True:
        x = solver.step(x, engine="pylops", niter=inner, tol=0)
        if problem.eps == 0:
            solver.y = solver.y + y - A @ x
        yield x


def pyproximal_douglas_rachford(
    problem: Sampled, threshold: float, scale: float, relaxation: float
) -> Iterates:
    """Over-relaxed ADMM on the pair (scale·x, Dx). We lend it the exact Poisson solve, by DCT."""
    from pyproximal.optimization.cls_primal import DouglasRachfordSplitting

    shape = (3, *problem.mask.shape)
    down, across = (4 * np.sin(np.pi * np.arange(n) / (2 * n)) ** 2 for n in shape[1:])
    inverse = (1 / (scale**2 + down[:, None] + across)).astype(np.float32)

    def pair(x: np.ndarray, g: np.ndarray) -> np.ndarray:
        return np.concatenate([scale * x.ravel(), g.ravel()])

    def onto_graph(v: np.ndarray, _: float) -> np.ndarray:
        v = v.reshape(shape)
        spectrum = fft.dctn(scale * v[0] + gradient_adjoint(v[1:]), overwrite_x=True)
        x = fft.idctn(spectrum * inverse, overwrite_x=True)
        return pair(x, gradient(x))

    def apart(v: np.ndarray, tau: float) -> np.ndarray:
        v = v.reshape(shape)
        return pair(problem.project(v[0] / scale), v[1:] - _clip(v[1:], tau))

    solver, x, tau = DouglasRachfordSplitting(), _start(problem), threshold * _unit(problem)
    steps = _proximal(apart), _proximal(onto_graph)
    state = solver.setup(*steps, pair(x, gradient(x)), tau, relaxation)
    while True:
        state = solver.step(*state)
        yield state[0][: x.size] / scale


def _unit(problem: Sampled) -> float:
    return float(problem.image.max())


def _start(problem: Sampled) -> np.ndarray:
    return problem.zero_filled.astype(np.float32)


def _clip(g: np.ndarray, radius: float) -> np.ndarray:
    """Shorten each pixel's pair of differences to the radius."""
    lengths = np.sqrt(np.einsum("kij,kij->ij", g, g))
    return g * np.divide(radius, np.maximum(lengths, radius, out=lengths), out=lengths)


def _split(problem: Sampled) -> tuple[Any, Any, Any, np.ndarray]:
    """Return f, g, D and the start, to minimise f(x) + g(Dx)."""
    ball = _proximal(lambda x, _: problem.project(x).ravel())
    return ball, _norm(problem), _gradient(problem), _start(problem).ravel()


def _norm(problem: Sampled) -> Any:
    """PyProximal's L21(2), with fewer passes over the memory."""
    shape = (2, *problem.mask.shape)
    norm = _proximal(lambda g, tau: g - _clip(g.reshape(shape), tau).ravel())
    norm.proxdual = lambda g, _: _clip(g.reshape(shape), 1.0).ravel()
    return norm


def _proximal(step: Callable[[np.ndarray, float], np.ndarray]) -> Any:
    from pyproximal import ProxOperator

    class Function(ProxOperator):
        prox = staticmethod(step)

        def __call__(self, x: np.ndarray) -> float:
            return 0.0  # Only its log reads the value.

    return Function()


def _gradient(problem: Sampled) -> Any:
    shape, n = problem.mask.shape, problem.mask.size
    return _operator(
        lambda x: gradient(x.reshape(shape)),
        lambda g: gradient_adjoint(g.reshape(2, *shape)),
        2 * n,
        n,
    )


def _real_samples(problem: Sampled) -> tuple[Any, np.ndarray]:
    """Return a real A and y with the same ‖Ax − y‖₂², up to a constant, on half the spectrum."""
    shape = problem.mask.shape
    half = problem.mask[:, : shape[1] // 2 + 1]
    rows = np.flatnonzero(half)
    stands_for_two = 2 * (rows % half.shape[1]) % shape[1] != 0
    scale = np.sqrt(1 + stands_for_two, dtype=np.float32)

    def forward(x: np.ndarray) -> np.ndarray:
        return (fft.rfft2(x.reshape(shape), norm="ortho").take(rows) * scale).view(np.float32)

    def adjoint(y: np.ndarray) -> np.ndarray:
        spectrum = np.zeros(half.shape, np.complex64)
        spectrum.ravel()[rows] = y.view(np.complex64) / scale
        return fft.irfft2(spectrum, shape, norm="ortho", overwrite_x=True)

    return _operator(forward, adjoint, 2 * len(rows), problem.mask.size), forward(_start(problem))


def _operator(forward: Callable[..., Any], adjoint: Callable[..., Any], m: int, n: int) -> Any:
    from pylops import FunctionOperator

    return FunctionOperator(
        lambda x: forward(x).ravel(), lambda y: adjoint(y).ravel(), m, n, dtype="float32"
    )
