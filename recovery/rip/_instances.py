"""The instances on which ℓ1 minimisation does worst."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from matrices._checks import Seed, count
from recovery._arrays.inputs import as_exponent
from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array, MatrixLike
from recovery._top_k import top_k
from recovery.rip._concentration import affordable_solves, concentrated, head_share, sharpened
from recovery.rip._failure import least_head
from recovery.rip._null_space import by_left_inverse
from recovery.rip._one_support import head_of
from recovery.rip._searching import searching
from recovery.rip._subject import Subject
from recovery.rip._support_search import dense_columns, separate
from recovery.rip._trials import Instance, Trials
from recovery.rip._witnesses import worst_noise, worst_null_vector
from recovery.rip._worst_noises import next_signs, search_noises
from recovery.rip._worst_tails import search_tails

Head = tuple[Array, Array]


def worst_instance(
    A: MatrixLike,
    k: int,
    p: float = 2,
    constant: str = "c1",
    *,
    like: ArrayLike | None = None,
    rng: Seed = 0,
    progress: bool | None = None,
) -> Instance:
    """Search for the signal and noise on which `recover` has the largest c1 or c2.

    The constants are those of `guarantee`, so the true one lies between `ratio` and the proof.
    `worst_null_vector` and `worst_noise` bound every decoder; for ℓ1 minimisation, this search
    finds about twice as much, or more. It makes dozens of solves: that takes a few seconds at
    128×256, and minutes at 3000×20,000.

    Parameters
    ----------
    A : array, sparse array or linear operator, of shape (m, n)
    k : int
    p : float
        From 1 to ∞.
    constant : str
        "c1" or "c2".
    like : array of shape (n,), optional
        Keep the places and signs of its k largest entries, as `guarantee_for` does.
    rng : seed or Generator
    progress : bool, optional
        As for `guarantee`.

    Examples
    --------
    Here the decoder subtracts the median. It turns (3, 1, 1, 0, 0), whose tail is 2, into
    (2, 0, 0, −1, −1), with an error of 5.

    >>> round(worst_instance(np.diff(np.eye(5), axis=0), 1, p=1).ratio, 2)
    2.5
    """
    if not isinstance(constant, str) or constant not in ("c1", "c2"):
        raise ValueError(f"constant must be 'c1' or 'c2', got {constant!r:.60}")
    p, subject, generator = as_exponent(p), Subject.of(A), np.random.default_rng(rng)
    k = count(k, "k", most=subject.n)
    head = None if like is None else head_of(A, like, k, subject.n, "like")
    with searching(progress) as bar:
        rows = subject.rows
        trials = Trials(subject.A, k, p, bar, bool(rows and rows.rank == subject.n))
        nulls = _null_vectors(subject, k, p, head, generator, bar)
        # If some k-sparse signal is missed without any noise, neither constant is finite.
        x = np.zeros(subject.n, np.result_type(subject.A.dtype, head[1] if head else float))
        if head:
            x[head[0]] = head[1]
        else:
            x = top_k(nulls[0] if nulls else x + 1, k)
        trials.run(x)
        if constant == "c1":
            for h in nulls:
                if not trials.unbounded:
                    search_tails(subject, trials, h, head, generator)
        elif not trials.unbounded:
            patterns = [x] if head or not nulls else [np.sign(top_k(h, k)) for h in nulls]
            _search_noises(subject, trials, patterns, head, generator)
    assert trials.worst
    return trials.worst


def _null_vectors(
    subject: Subject, k: int, p: float, head: Head | None, rng: np.random.Generator, bar: Any
) -> list[Array]:
    """Return the null vectors that promise the largest error, the best first."""
    rows, number = subject.rows, 1 + 2 * (affordable_solves(subject.m, subject.n) > 16)
    if rows and rows.rank == subject.n:
        return []
    if head:
        Q = rows.Q if rows else subject.A
        inside = dense_columns(Q, head[0])
        if np.linalg.matrix_rank(inside) < k:
            return []
        null = separate(Q, *head, orthonormal=bool(rows)).null
        spare = [rows.null_part(rng.standard_normal(subject.n))] if rows else []
        return spare if null is None else [null]
    if not rows:
        return [h] if (h := worst_null_vector(subject.A, k, p, rng=rng).x).any() else []

    def promise(h: Array) -> tuple[float, float]:
        share = head_share(h, k)
        return lp_norm(h, p) / lp_norm(h, 1) / max(0.5 - share, 1e-9), share

    # The worst h may owe more to being sparse than to its head, so larger heads are sought too.
    goals = np.clip(k * np.array([1, 2, 1, 4, 1, 8, 1, 16]), k, max(k, rows.rank // 8))
    found = sorted(filter(np.any, concentrated(rows, goals, rng, bar)), key=promise, reverse=True)
    chosen = [max(h, sharpened(rows, h, k, 2, bar), key=promise) for h in found[:number]]
    if found:
        h = max(found, key=lambda h: lp_norm(h, 2) / lp_norm(h, 1))
        h = sharpened(rows, h, len(least_head(h)), 1, bar)
        if 2 * np.count_nonzero(np.abs(h) > 1e-9 * np.abs(h).max()) < rows.rank:
            chosen.append(h)
    # Several starts often end at the same vector.
    distinct = {f"{promise(h)[0]:.4g}": h for h in chosen}
    return sorted(distinct.values(), key=promise, reverse=True)


def _search_noises(
    subject: Subject,
    trials: Trials,
    patterns: list[Array],
    head: Head | None,
    rng: np.random.Generator,
) -> None:
    """Start from each pattern of signs and from the vector that A shrinks most, with two noises."""
    A, k, p = subject.A, trials.k, trials.p
    steps = affordable_solves(subject.m, subject.n) // 2 + 3
    starts = [(signs, signs) for signs in patterns]
    if head:
        (signs,) = patterns
        weak = np.zeros(subject.n, signs.dtype)
        weak[head[0]] = np.linalg.svd(dense_columns(A, head[0]), full_matrices=False)[2][-1].conj()
        weak *= np.sign(np.vdot(weak, signs)) or 1
        starts.append((signs, weak))
    else:
        weak = worst_noise(A, k, p, rng=rng).x
        starts.append((np.sign(weak) * (np.abs(weak) > 1e-9), weak))
    if not (gain := lp_norm(A @ weak, p) / lp_norm(weak, p)) > 1e-304:
        trials.run(weak)
        return
    if not head and (inverse := by_left_inverse(subject, p)) and inverse.H is not None:
        # The worst noise is then the one that the left inverse stretches most, on any support.
        left, _, right = np.linalg.svd(inverse.H, full_matrices=False)
        hidden = right[0].conj()
        size = lp_norm(hidden, p) / lp_norm(A @ hidden, p)
        search_noises(trials, np.sign(top_k(hidden, k)), -left[:, 0], size, steps)
    for pattern, hidden in starts:
        for noise in (-(A @ hidden), rng.standard_normal(subject.m)):
            if noise.any():
                found = search_noises(trials, pattern, noise, 1 / gain, steps)
                if not head and not np.array_equal(other := next_signs(found, k), pattern):
                    search_noises(trials, other, found.noise, 1 / gain, steps)
