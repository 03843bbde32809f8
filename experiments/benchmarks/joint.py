"""Joint sparsity, beside a tuned ADMM and spgl1's `spg_mmv`, each stopped with hindsight."""

import itertools
import logging
import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator
from threadpoolctl import threadpool_limits

from benchmarks.checks import Instance
from benchmarks.l1 import ACCURACY
from benchmarks.peers import median_seconds
from recovery import recover

_USGS_EPS = 1.82201389
_MOST_STEPS, _LONGER = 2000, 10
"""A peer's limit. The best tuning of ADMM then gets so many times as long."""
_LEAST_RHO = -16
"""Below this, ρ is far under every eigenvalue that matters, and the steps no longer change."""


@dataclass(frozen=True)
class Snapshots(Instance):
    """A problem whose y is m×K, with the sum of the lengths of the rows of x as its objective."""

    nonneg: bool = False

    def objective(self, x: np.ndarray) -> float:
        return float(_lengths(x).sum()) if not self.nonneg or x.min() >= 0 else math.inf

    def lower_bound(self, dual: np.ndarray) -> float:
        q = math.inf if self.p == 1 else 1 / (1 - 1 / self.p)
        correlation = self.A.conj().T @ dual
        dual = dual / _lengths(np.maximum(correlation, 0) if self.nonneg else correlation).max()
        return float(np.vdot(self.y, dual).real - self.eps * np.linalg.norm(dual.ravel(), q))

    def accepts(self, x: np.ndarray, bound: float) -> bool:
        """Say whether x is accurate. Most are turned down without a product."""
        close = abs(self.objective(x) - bound) <= ACCURACY * bound
        return close and self.error(x, bound) <= ACCURACY

    def narrowed(self) -> "Snapshots":
        """Return the same problem with at most m snapshots, where a rotation allows that."""
        if self.nonneg or self.y.shape[1] <= len(self.y):
            return self
        return replace(self, y=np.linalg.qr(self.y.T).R.T.copy())


class Tuning(NamedTuple):
    """The settings of ADMM. The first two are logarithms to base 2, of ratios to natural units."""

    rho: float
    threshold: float
    relaxation: float
    unit_columns: bool


class Timing(NamedTuple):
    """A peer's run, to its first accurate iterate or else to the limit on steps."""

    seconds: float
    steps: int
    error: float

    def cells(self) -> list[str]:
        time = f"{self.seconds:.2g}"
        is_done = self.error <= ACCURACY
        return [time if is_done else f"> {time}, at {self.error:.0e}", str(self.steps)]


def run(data: Path, shrink: int) -> None:
    """Print a row for each problem. Only at p = 2 is there a peer."""
    print("| problem | K | p | ours | our steps | ADMM | its steps | spg_mmv | its products |")
    print("|---" * 9 + "|")
    for name, instance in _problems(data, shrink):
        options: dict[str, Any] = {"p": instance.p, "eps": instance.eps, "nonneg": instance.nonneg}
        solve = partial(recover, instance.A, instance.y, joint=True, **options)
        bound = instance.confirm(result := solve(), ACCURACY)
        ours = median_seconds(solve, 15) if instance.p == 2 else result.seconds
        theirs = [""] * 4
        if instance.p == 2:
            # The peers get for nothing what we pay for: the rotation, and the optimal value.
            given = instance.narrowed(), bound, _MOST_STEPS // shrink
            theirs = time_admm(*given).cells() + time_spg_mmv(*given).cells()
        p = f"{instance.p:g}".replace("inf", "∞")
        cells = [name, instance.y.shape[1], p, f"{ours:.2g}", result.iterations, *theirs]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def array_of_sensors(snapshots: int, p: float) -> Snapshots:
    """Three sources before a line of 16 sensors, with a column for each of 360 angles."""
    rng, angles = np.random.default_rng(0), np.linspace(-1.5, 1.5, 360)
    A = np.exp(1j * np.pi * np.outer(np.arange(16), np.sin(angles)))
    sources, noise = ([1, 1j] @ rng.standard_normal((k, 2, snapshots)) for k in (3, 16))
    y = A[:, [100, 170, 250]] @ sources + 0.1 * noise
    return Snapshots(A, y, p, 0.1 * float(np.linalg.norm(noise.ravel(), p)))


def gaussian(snapshots: int, shrink: int) -> Snapshots:
    """A well-conditioned problem with 2% noise, which suits a first-order method."""
    rng, (m, n, k) = np.random.default_rng(0), (max(size // shrink, 2) for size in (256, 1024, 48))
    A = rng.standard_normal((m, n)) / math.sqrt(m)
    clean, noise = A[:, :k] @ rng.standard_normal((k, snapshots)), rng.normal(size=(m, snapshots))
    eps = 0.02 * float(np.linalg.norm(clean))
    return Snapshots(A, clean + eps / np.linalg.norm(noise) * noise, 2, eps)


def time_admm(instance: Snapshots, bound: float, most: int) -> Timing:
    """Time the best tuning found, by moving to better neighbours at ever shorter strides."""
    outcomes: dict[Tuning, tuple[float, int]] = {}

    def attempt(tuning: Tuning, limit: int) -> tuple[float, int]:
        for steps, x in enumerate(_admm(instance, tuning), 1):
            if instance.accepts(x, bound) or steps >= limit:
                break
        return max(instance.error(x, bound), ACCURACY), steps

    def outcome(tuning: Tuning) -> tuple[float, int]:
        if tuning not in outcomes:
            limit = min([most, *(steps for _, steps in outcomes.values())])
            outcomes[tuning] = attempt(tuning, limit)
        return outcomes[tuning]

    with threadpool_limits(1):
        best = Tuning(-8, -5, 1.8, False)
        for stride in (2, 1, 0.5):
            while (better := min([best, *_neighbours(best, stride)], key=outcome)) != best:
                best = better
        error, steps = attempt(best, _LONGER * most)
    seconds = _best_seconds(lambda: deque(itertools.islice(_admm(instance, best), steps), 1), error)
    return Timing(seconds, steps, error)


def time_spg_mmv(instance: Snapshots, bound: float, most: int) -> Timing:
    """Time the best of four settings, as its course depends on its tolerance and the scale of y."""

    def is_good(scale: float, _: int, x: np.ndarray) -> bool:
        return instance.accepts(x / scale, bound)

    outcomes = {}
    with threadpool_limits(1):
        for setting in itertools.product((1.0, 100.0), (ACCURACY, 1e-10)):
            stop = partial(is_good, setting[0])
            x, products = _spg_mmv(instance, *setting, most, stop)
            outcomes[setting] = max(instance.error(x, bound), ACCURACY), products
    best = min(outcomes, key=outcomes.__getitem__)
    error, products = outcomes[best]
    solve = partial(_spg_mmv, instance, *best, most, lambda count, _: count == products)
    return Timing(_best_seconds(solve, error), products, error)


def _problems(data: Path, shrink: int) -> Iterator[tuple[str, Snapshots]]:
    if (path := data / "usgs" / "usgs_mix_30dB.npz").exists():
        with np.load(path) as usgs:
            A, y = usgs["A"], usgs["Y"][:, : max(64 // shrink, 2)]
        yield "USGS, nonneg", Snapshots(A, y, 2, _USGS_EPS * math.sqrt(y.shape[1] / 64), True)
    yield "Gaussian", gaussian(max(32 // shrink, 2), shrink)
    for p, snapshots in itertools.product((2, 1, 1.5, math.inf), (100, 1000)):
        yield "array", array_of_sensors(max(snapshots // shrink, 2), p)


def _admm(instance: Snapshots, tuning: Tuning) -> Iterator[np.ndarray]:
    """Alternate a projection on V = AX with shrinking X and moving V into the ball.

    One factorisation of AAᴴ leaves two products a step, as the ball is the same in its eigenbasis.
    """
    lengths = np.linalg.norm(instance.A, axis=0)
    weights = 1 / (lengths if tuning.unit_columns else np.full_like(lengths, lengths.mean()))
    A = instance.A * weights
    squares, basis = np.linalg.eigh(A @ A.conj().T)
    A, y = basis.conj().T @ A, basis.conj().T @ instance.y
    rho = 2**tuning.rho
    adjoint, inverse = A.conj().T.copy(), 1 / (squares[:, None] + rho)
    threshold = 2**tuning.threshold * np.linalg.norm(y) * weights / weights.mean()
    s, u = np.zeros((A.shape[1], y.shape[1]), y.dtype), np.zeros_like(y)
    while True:
        x = np.maximum(s, 0) if instance.nonneg else s.copy()
        x *= (1 - threshold / np.maximum(_lengths(x), threshold))[:, None]
        r = u * (instance.eps / max(float(np.linalg.norm(u)), instance.eps))
        yield x * weights[:, None]
        change = x - s
        dual = inverse * (y + 2 * r - u - A @ (x + change))
        s += tuning.relaxation * (change + adjoint @ dual)
        u += tuning.relaxation * (r - u - rho * dual)


def _neighbours(tuning: Tuning, stride: float) -> Iterator[Tuning]:
    for change in (stride, -stride):
        yield tuning._replace(threshold=tuning.threshold + change)
        yield tuning._replace(rho=max(tuning.rho + 2 * change, _LEAST_RHO))
    yield tuning._replace(unit_columns=not tuning.unit_columns)
    yield from (tuning._replace(relaxation=relaxation) for relaxation in (1.5, 1.8, 1.95))


class _Stop(Exception):
    pass


def _spg_mmv(
    instance: Snapshots, scale: float, tol: float, most: int, stop: Callable[[int, Any], bool]
) -> tuple[np.ndarray, int]:
    """Show `stop` each x that spgl1 multiplies by A, with their count. Return the last pair."""
    import spgl1

    logging.getLogger("spgl1").setLevel(logging.ERROR)
    A, adjoint, kind, count = instance.A, instance.A.conj().T.copy(), instance.y.dtype, 0

    # Its projection drops the phases of complex numbers, so it gets each as a pair of real ones.
    def apply(x: np.ndarray) -> np.ndarray:
        nonlocal count
        count += 1
        if stop(count, x.view(kind)):
            raise _Stop(x)
        return (A @ x.view(kind)).view(float)

    def correlate(r: np.ndarray) -> np.ndarray:
        return (adjoint @ r.view(kind)).view(float)

    options: dict[str, Any] = {"opt_tol": tol, "bp_tol": tol, "ls_tol": 1e-3 * tol}
    if instance.nonneg:
        options["project"] = spgl1.norm_l12nn_project
        options["primal_norm"] = spgl1.norm_l12nn_primal
        options["dual_norm"] = spgl1.norm_l12nn_dual
    operator = LinearOperator(A.shape, apply, correlate, apply, float, correlate)
    y, eps = (scale * instance.y).view(float), scale * instance.eps
    try:
        with np.errstate(all="ignore"):  # Its projection divides by the lengths of zero rows.
            x = spgl1.spg_mmv(operator, y, eps, iter_lim=most, **options)[0]
    except _Stop as stopped:
        (x,) = stopped.args
    return x.view(kind) / scale, count


def _best_seconds(work: Callable[[], Any], error: float) -> float:
    """Time a peer on one thread and on all. A run that fails is long, and is not repeated."""
    repeats = 7 if error <= ACCURACY else 1
    with threadpool_limits(1):
        alone = median_seconds(work, repeats)
    return min(alone, median_seconds(work, repeats))


def _lengths(x: np.ndarray) -> np.ndarray:
    return np.sqrt(np.vecdot(x, x).real)
