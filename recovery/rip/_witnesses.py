"""Signals and noise that bound the error constants from below, for every decoder.

Each witness has Ax + noise = 0. A decoder with finite constants must map y = 0 to x̂ = 0, so its
error is ‖x‖_p. See Appendix A.2 of Allen-Zhu, Gelashvili and Razenshteyn.
"""

import heapq
import math
import warnings
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsmr

from matrices._checks import Seed
from recovery._arrays.inputs import as_exponent
from recovery._arrays.norms import column_norms, largest, lp_norm
from recovery._arrays.types import Array, Matrix, MatrixLike
from recovery._recover import recover
from recovery.rip._ascent import norming
from recovery.rip._concentration import affordable_solves
from recovery.rip._dependence import NullSpace, over_gain
from recovery.rip._profile import profile_for
from recovery.rip._search import Search
from recovery.solvers._control.threads import single_threaded
from recovery.theory import tail_norm


@dataclass(frozen=True, eq=False, kw_only=True)
class Witness:
    """An instance on which no decoder can do well.

    Attributes
    ----------
    bound : float
        No decoder has a smaller constant. It is inf only if some k columns are exactly dependent.
    x : ndarray of shape (n,)
        The signal, of ℓp norm 1; or zero, if there is no witness.
    noise : ndarray of shape (m,)
        −Ax, so that y = 0. For a null vector it is zero up to rounding.
    """

    bound: float
    x: Array = field(repr=False)
    noise: Array = field(repr=False)


def worst_noise(A: MatrixLike, k: int, p: float = 2, *, rng: Seed = 0) -> Witness:
    """Search for the k-sparse x that the least noise can hide. Then c2 ≥ ‖x‖_p/‖Ax‖_p.

    c2 is as in `guarantee`. This is Appendix A.2 of Allen-Zhu, Gelashvili and Razenshteyn,
    "Restricted Isometry Property for General p-Norms".

    Examples
    --------
    >>> round(worst_noise(np.diag([1.0, 0.25]), 1).bound, 12)
    4.0
    """
    p, (profile, model) = as_exponent(p), profile_for(A, k, None)
    with single_threaded():
        x = Search(profile, model, p, p, -1, np.random.default_rng(rng)).run()
    x = x / lp_norm(x, p)
    noise = -profile.scale * (profile.A @ x)
    return Witness(bound=over_gain(1.0, profile, x, p), x=x, noise=noise)


def worst_null_vector(A: MatrixLike, k: int, p: float = 2, *, rng: Seed = 0) -> Witness:
    """Search for the x with Ax = 0 that is nearest to k-sparse. Then c1 ≥ k^(1−1/p)·‖x‖_p/σ_k(x)₁.

    c1 is as in `guarantee`. From several starts, the search fixes the k largest entries and a
    tangent plane of the ℓp ball, minimises the tail by `recover`, and repeats. It makes 4 to 32
    solves at eps = 0, fewer for a larger A. The bound is 0 if it finds no null vector.

    The x returned has ‖Ax‖₂ ≤ 1e-14·Σ ‖a_j‖₂·|x_j|, and an exact null vector is proven to lie near
    it; the bound allows for the distance. If rounding leaves that in doubt for a better x, a
    warning says so.

    Examples
    --------
    >>> round(worst_null_vector([[1.0, 2.0]], 1, p=1).bound, 6)
    3.0
    """
    p, generator = as_exponent(p), np.random.default_rng(rng)
    profile, model = profile_for(A, k, None)
    with single_threaded():
        starts = [Search(profile, model, r, r, -1, generator).run() for r in (1, 2)]
    # Sparse null vectors gather on short or crowded columns.
    slack = profile.lengths / (1 + profile.correlations[:, -1])
    columns = [*largest(-slack, 2), *generator.permutation(profile.n)[:12]]
    starts += [np.eye(1, profile.n, j, profile.A.dtype)[0] for j in columns]

    candidates = []
    solves = affordable_solves(profile.m, profile.n)
    # Each start gets one step. After that, the next step goes to the best that is still gaining.
    queue = [(-math.inf, number, x) for number, x in enumerate(starts[: solves // 2])]
    while queue and (solves := solves - 1) >= 0:
        priority, number, x = heapq.heappop(queue)
        found = _lightest_tail(profile.A, x, model.k, p)
        if found is None:
            continue
        tail = tail_norm(found, model.k, 1)
        value = model.k ** (1 - 1 / p) / tail if tail > 0 else math.inf
        candidates.append((value, found))
        if math.inf > value > (0 if priority == -math.inf else -1.001 * priority):
            heapq.heappush(queue, (-value, number, found))
    bound, best = _best_proven(NullSpace(profile.given), candidates, model.k, p)
    x = np.zeros(profile.n, profile.A.dtype) if best is None else best
    return Witness(bound=bound, x=x, noise=-profile.scale * (profile.A @ x))


def _best_proven(
    space: NullSpace, candidates: list[tuple[float, Array]], k: int, p: float
) -> tuple[float, Array | None]:
    """Return the best bound that exact null vectors prove. Each candidate has its apparent one."""
    bound, best, doubted = 0.0, None, 0.0
    for value, x in sorted(candidates, key=lambda candidate: -candidate[0]):
        if value <= bound * (1 + 1e-6):
            break
        tail = tail_norm(x, k, 1)
        if tail < 1e-9 and space.is_singular_on(largest(np.abs(x), k)):
            return math.inf, x
        distance = space.distance(x)
        if distance >= 0.5:
            doubted = max(doubted, value)
        elif (proven := k ** (1 - 1 / p) * (1 - distance) / (tail + distance)) > bound:
            bound, best = proven, x
    if doubted > bound * (1 + 1e-6):
        warnings.warn(
            "A maps a vector to zero within rounding, but no exact null vector could be proven "
            "near it, so the bound leaves it out; the columns may be only nearly dependent",
            stacklevel=3,
        )
    return bound, best


def _lightest_tail(A: Matrix, x: Array, k: int, p: float) -> Array | None:
    """Return a unit null vector with little mass outside the k largest entries of x, or None."""
    head = largest(np.abs(x), k)
    normal = norming(x, p).conj()[None]
    stacked = (
        sparse.vstack([A, sparse.csr_array(normal)])
        if sparse.issparse(A)
        else np.vstack([A, normal])
    )
    weights = np.ones(len(x))
    weights[head] = 1e-4
    target = np.eye(1, stacked.shape[0], A.shape[0])[0]
    h = recover(stacked, target, weights=weights, solver="native", check=False, progress=False).x

    # The solver meets Ah = 0 only to its tolerance. Remove the rest, on the support if possible.
    for columns in (np.flatnonzero(h), np.arange(len(h))):
        if not len(columns):
            return None
        trial, part = h.copy(), A[:, columns]
        for _ in range(2):
            limits = {"atol": 1e-15, "btol": 1e-15, "conlim": 0, "maxiter": 10 * min(part.shape)}
            trial[columns] -= lsmr(part, A @ trial, **limits)[0]
        kept = lp_norm(trial, 2) > 1e-3 * lp_norm(h, 2)
        if kept and lp_norm(A @ trial, 2) <= 1e-14 * column_norms(A) @ np.abs(trial):
            return trial / lp_norm(trial, p)
    return None
