"""Expanders for block and tree supports.

These follow Indyk and Razenshteyn, "On Model-Based RIP-1 Matrices".
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from matrices._binary import index_type, random_binary
from matrices._checks import Seed, count, real, require_memory

_BATCH = 512
"""The terms of the bound that the search starts with; each round takes five times as many."""


def block_expander(
    n: int, k: int, b: int, *, loss: float = 0.25, failure: float = 0.01, rng: Seed = None
) -> sparse.csc_array:
    """Draw a binary matrix, with entries 1/d, that expands every set within k/b blocks of size b.

    With probability at least 1 − failure, each such set S has at least (1 − loss)·d·|S|
    neighbours, and then (1 − 2·loss)·‖x‖₁ ≤ ‖Ax‖₁ ≤ ‖x‖₁ for all block-sparse x. This is Theorem 9
    of Indyk and Razenshteyn, "On Model-Based RIP-1 Matrices". The sizes come from evaluating its
    union bound and searching over d, so no constant is hidden; for small n, m may exceed n.
    To recover k-sparse signals, ask for 2k.

    Examples
    --------
    >>> block_expander(2**14, 32, 16, rng=0).shape
    (3114, 16384)
    """
    n = count(n, "n")
    k, b = count(k, "k", most=n), count(b, "b", most=n)
    if n % b or k % b:
        raise ValueError(f"b must divide n and k, got n = {n}, k = {k}, b = {b}")
    _require_columns(n, k)
    return _expander(n, k, float(log_choose(n // b, k // b)), loss, failure, rng)


def tree_expander(
    n: int, k: int, *, loss: float = 0.25, failure: float = 0.01, rng: Seed = None
) -> sparse.csc_array:
    """Draw a matrix like `block_expander`, for the sets within a rooted subtree of k nodes.

    This is Theorem 10 of Indyk and Razenshteyn, "On Model-Based RIP-1 Matrices". There are at most
    Catalan(k) such subtrees.

    Examples
    --------
    >>> tree_expander(2**14 - 1, 32, rng=0).shape
    (5209, 16383)
    """
    n = count(n, "n")
    k = count(k, "k", most=n)
    _require_columns(n, k)
    return _expander(n, k, float(log_choose(2 * k, k)) - math.log(k + 1), loss, failure, rng)


def log_choose(n: Any, k: Any) -> Any:
    """Return ln C(n, k)."""
    return special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)


def expander_size(
    n: int,
    k: int,
    log_supports: float,
    loss: float,
    failure: float,
    check: Callable[[int, int], Any] = lambda m, d: None,
) -> tuple[int, int]:
    """Search for the least m, and its d, at which the union bound is below `failure`.

    Of t columns, each edge after the first column's lands on a used row with probability at most
    d·(t − 1)/(m − d), whatever came before. Chernoff's bound turns that into Lemma 6, and Lemma 7
    counts the sets.

    Few of the k terms matter. So the search takes some, and adds the largest of the rest until
    its answer holds for all. `check` may refuse each such answer before that longer work.
    """
    if k == 1:
        return 1, 1

    def bound(t: NDArray[Any]) -> Callable[[int, int], NDArray[Any]]:
        log_sets = np.minimum(log_supports + log_choose(k, t), log_choose(n, t))
        return partial(_log_terms, t, log_sets, loss)

    t = np.arange(2.0, k + 1) if k <= _BATCH else np.unique(np.geomspace(2, k, _BATCH).round())
    while True:
        m, d = _least_size(bound(t), n, k, loss, failure)
        check(m, d)
        terms = bound(np.arange(2.0, k + 1))(m, d)
        if len(t) == k - 1 or np.logaddexp.reduce(terms) <= math.log(failure):
            return m, d
        terms[t.astype(int) - 2] = -np.inf
        more = min(4 * len(t), k - 1)
        t = np.union1d(t, np.argpartition(terms, -more)[-more:] + 2)


def _log_terms(t: NDArray[Any], log_sets: NDArray[Any], loss: float, m: int, d: int) -> Any:
    """Bound, for each t, the log of the chance that some set of t columns does not expand."""
    trials = d * (t - 1)
    chance, share = trials / (m - d), (np.floor(loss * d * t) + 1) / trials
    divergence = special.rel_entr(share, chance) + special.rel_entr(1 - share, 1 - chance)
    return np.where(chance >= share, np.inf, log_sets - trials * divergence)


def _least_size(
    terms: Callable[[int, int], NDArray[Any]], n: int, k: int, loss: float, failure: float
) -> tuple[int, int]:
    def enough(m: int, d: int) -> bool:
        return bool(np.logaddexp.reduce(terms(m, d)) <= math.log(failure))

    best = 2**62, 0
    # More edges tighten the tail, until m ≥ d·k/loss takes over.
    most = 40 * (math.log(n) - math.log(failure)) / loss
    for d in np.unique(np.geomspace(1, min(most, 2**50), 150).astype(int)).tolist():
        if d * k < best[0] - 1 and enough(best[0] - 1, d):
            best = bisect_left(range(best[0]), True, lo=d * k + 1, key=partial(enough, d=d)), d
    if not best[1]:
        raise ValueError(f"loss = {loss:g} needs more than 2^62 rows")
    return best


def _require_columns(n: int, k: int) -> None:
    require_memory(16 * n + 64 * k, f"a matrix with {n} columns")


def _expander(
    n: int, k: int, log_supports: float, loss: float, failure: float, rng: Seed
) -> sparse.csc_array:
    if not 0 < real(loss, "loss") < 0.5:
        raise ValueError(f"loss must lie between 0 and 1/2, got {loss}")
    if not 0 < real(failure, "failure") < 1:
        raise ValueError(f"failure must lie between 0 and 1, got {failure}")
    m, d = expander_size(n, k, log_supports, loss, failure, lambda m, d: index_type(m, n, d))
    return random_binary(m, n, d, rng=rng)
