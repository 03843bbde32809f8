"""The sparsity up to which ℓ1 minimisation recovers every signal."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from matrices._checks import Seed
from recovery._arrays.blocks import gather
from recovery._arrays.norms import largest
from recovery._arrays.types import Array, Matrix, MatrixLike
from recovery.rip import _null_search
from recovery.rip._concentration import affordable_solves, concentrated, head_share, sharpened
from recovery.rip._failure import cancels, defeats, least_head
from recovery.rip._isometry import profile_at
from recovery.rip._null_space import by_left_inverse, column_multiples, column_sums
from recovery.rip._profile import Profile
from recovery.rip._row_space import RowSpace, affordable_columns
from recovery.rip._searching import searching
from recovery.rip._subject import Subject

_SUSPECTS = 200
"""Where A is too large to search, and too tall for any affordable set of columns to be dependent
by its number alone, only this many of the most crowded and shortest are examined."""
_ROUNDS = ((1 / 8, 1 / 4, 1 / 2), (0.8, 0.9, 1.0), (1.0,))
"""Each round of the search aims at these shares of the sparsity that would beat the best so far."""
_MOST_CHECKED = 12
"""The candidates that get the exact check, which is costly."""


@dataclass(frozen=True, eq=False, kw_only=True)
class SparsityLimit:
    """An interval for the largest k at which ℓ1 minimisation recovers every k-sparse signal.

    Attributes
    ----------
    proven : int
        Every x with at most this many nonzeros is the only minimiser for y = Ax. It may be 0.
    fails_at : int or None
        Some x with this many nonzeros is not. None if A is one-to-one, or no witness was found.
    witness : ndarray of shape (n,), or None
        An h with ‖h‖₁ = 1 and Ah = 0 to rounding, whose `fails_at` largest entries hold at least
        1/2. Those entries are such an x, since x − h has the same measurements and is no longer.
    H : array or sparse array of shape (m, n), or None
        The evidence for `proven`: no column of |I − HᴴA| has that many entries that sum to 1/2.
        If A is one-to-one, Hᴴ is a left inverse.
    """

    proven: int
    fails_at: int | None
    witness: Array | None = field(repr=False)
    H: Matrix | None = field(repr=False)


def sparsity_limit(A: MatrixLike, *, rng: Seed = 0, progress: bool | None = None) -> SparsityLimit:
    """Bracket the sparsity up to which `recover(A, A @ x)` returns x, whatever x is.

    The proof is the null-space proof of `guarantee`. It cannot pass k of order √m, so for a random
    matrix the interval widens with m. A typical signal is recovered far beyond both ends; see
    `guarantee_for`. It takes a few seconds at 128×256, and a minute or two at 500×2000.

    Parameters
    ----------
    A : array, sparse array or linear operator, of shape (m, n)
    rng : seed or Generator
        For the search for a witness.
    progress : bool, optional
        As for `guarantee`.

    Examples
    --------
    >>> import matrices
    >>> limit = sparsity_limit(matrices.devore(7, 1))
    >>> limit.proven, limit.fails_at
    (6, 7)
    """
    subject, generator = Subject.of(A), np.random.default_rng(rng)
    with searching(progress) as bar:
        if whole := by_left_inverse(subject, 1):
            return SparsityLimit(proven=subject.n, fails_at=None, witness=None, H=whole.H)
        profile = profile_at(subject.A, 1, 2)
        bar.set_description_str("searching for a witness", refresh=False)
        fails_at, witness = _first_failure(subject, profile, generator, bar)
        proven, H = _last_success(subject, profile, fails_at - 1 if fails_at else subject.n, bar)
    return SparsityLimit(proven=proven, fails_at=fails_at, witness=witness, H=H)


def _last_success(
    subject: Subject, profile: Profile, most: int, bar: Any
) -> tuple[int, Matrix | None]:
    best: tuple[int, Matrix | None] = 0, None

    def consider(H: Matrix) -> None:
        nonlocal best
        reach = min(64, most)
        while (sums := column_sums(subject.A, H, reach))[-1] < 0.5 and reach < most:
            if most * sums[0] < 0.5:
                best = most, H
                return
            reach = min(4 * reach, most)
        if (proven := int((sums < 0.5).sum())) > best[0]:
            best = proven, H

    if not most:
        return best
    # For columns of equal length, these are the cheap H's α at k = 1, 2, ….
    crowding = profile.correlations
    forecast = (crowding[:, 1:] / (1 + np.diff(crowding, axis=1))).max(axis=0)
    consider(column_multiples(profile, max(int((forecast < 0.5).sum()), 1)))
    if _null_search.can_search(subject) and (rows := subject.rows) and rows.rank < subject.n:
        k = 0
        while k <= best[0] < min(most, rows.rank // 2):
            # Any search starts from that for k = 1, which may prove a larger k by itself.
            k = best[0] + 1 if k else 1
            consider(rows.lift(_null_search.least_sum(subject, k, bar, enough=0.499)))
    return best


def _first_failure(
    subject: Subject, profile: Profile, rng: np.random.Generator, bar: Any
) -> tuple[int | None, Array | None]:
    """Return the least k at which a witness was found, and that witness."""
    # A null vector of some columns is one of A.
    columns = _suspects(subject, profile)
    part = subject if len(columns) == subject.n else Subject(gather(subject.A, columns).T)
    if not (rows := part.rows) or rows.rank == part.n:
        return None, None
    k, witness = _best_confirmed(part, _candidates(part, rows, rng, bar))
    if part.m < part.n and (not k or k > part.m // 2 + 1):
        # Rounding may hide the exact null space, but any m + 1 columns are dependent.
        used = columns[: part.m + 1]
        if (some := _dependence_among(subject.A, used)) is not None:
            k, witness, columns = part.m // 2 + 1, some, used
    if witness is None:
        return None, None
    whole = np.zeros(subject.n, witness.dtype)
    whole[columns] = witness
    return k, whole


def _need(h: Array) -> tuple[int, float]:
    """Rank a null vector by the entries that hold half of it, and then by how near one fewer is."""
    k = len(least_head(h))
    return k, -head_share(h, k - 1)


def _candidates(part: Subject, rows: RowSpace, rng: np.random.Generator, bar: Any) -> list[Array]:
    """Search for rough null vectors that hold half of their ℓ1 norm in few entries."""
    found = [rows.null_part(rng.standard_normal(part.n).astype(rows.Q.dtype))]
    for shares in _ROUNDS:
        goals = np.maximum((np.array(shares) * (_need(found[0])[0] - 1)).astype(int), 1)
        found = sorted([*found, *filter(np.any, concentrated(rows, goals, rng, bar))], key=_need)
    # An exact solve may gain one more entry, and it makes a tie exact.
    for h in found[: affordable_solves(part.m, part.n) // 4]:
        k = _need(h)[0]
        found += [sharpened(rows, h, size, 3, bar) for size in (k, k - 1) if size]
    return found


def _best_confirmed(part: Subject, found: list[Array]) -> tuple[int | None, Array | None]:
    """Return the least k at which some candidate is proven to be a witness, and that witness."""
    best: tuple[int | None, Array | None] = None, None
    for h in sorted(found, key=lambda h: (_need(h)[0], np.count_nonzero(h)))[:_MOST_CHECKED]:
        least = _need(h)[0]
        for k in range(least, min(least + 2, best[0] or part.n + 1)):
            if (witness := defeats(part, h, largest(np.abs(h), k))) is not None:
                best = k, witness
                break
    return best


def _dependence_among(A: Matrix, used: Array) -> Array | None:
    """Return weights of ℓ1 norm 1 with which these columns cancel to rounding, if any are found."""
    for weights in RowSpace(gather(A, used).T).null_basis().T:
        if weights.any() and cancels(A, used, weights):
            return weights / np.abs(weights).sum()
    return None


def _suspects(subject: Subject, profile: Profile) -> Array:
    """Return all columns, or as many as can be factorised of the most crowded and the shortest."""
    number = affordable_columns(subject.m)
    if number >= subject.n:
        return np.arange(subject.n)
    number = number if number > subject.m else min(number, _SUSPECTS)
    crowded = largest(profile.correlations[:, 1], number - number // 4)
    return np.union1d(crowded, largest(-profile.lengths, number // 4))
