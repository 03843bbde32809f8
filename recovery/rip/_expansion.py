"""How many neighbours small sets of columns lose to each other.

Both notions weigh the entries by some w ≥ 0, and let a set S cover Σ_i max_(j∈S) w_ij. Its loss
is 1 − cover/|S|.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import sparse

from recovery._arrays.blocks import BLOCK_ENTRIES, column_lp_norms, entrywise, gather
from recovery._arrays.norms import largest
from recovery._arrays.types import Array, Matrix, MatrixLike
from recovery.models import Model, Sparse
from recovery.models._protocol import batches
from recovery.rip._profile import ROUNDING, Profile, profile_for

_BUDGET = 10**9
_STARTS = 24


@dataclass(frozen=True, eq=False, kw_only=True)
class Expansion:
    """An interval for the least θ at which a matrix is a (k, θ)-expander.

    Attributes
    ----------
    lower, upper : float
        A witness attains `lower`, and `upper` is proven. They meet when `proof` is "enumeration".
    support : ndarray
        The witness: a set of at most k columns.
    proof : str
        "enumeration" or "overlaps".
    """

    lower: float
    upper: float
    support: Array
    proof: str


def expansion(A: MatrixLike, k: int, model: Model | None = None) -> Expansion:
    """Bracket the largest share θ of its neighbours that a set S of at most k columns loses.

        θ = max_S 1 − |N(S)|/(d·|S|)

    N(S) is the set of rows that S touches, and every column must have d nonzeros; their values
    play no part. With a model, S lies within one of its supports. This is Definition 2 of Indyk
    and Razenshteyn, "On Model-Based RIP-1 Matrices".

    Examples
    --------
    >>> result = expansion([[1, 0, 1], [1, 1, 0], [0, 1, 0], [0, 0, 1]], 2)
    >>> result.lower, result.support, result.proof
    (0.25, array([0, 1]), 'enumeration')
    """
    profile, model = profile_for(A, k, model)
    if np.ptp(profile.degrees) or not profile.degrees[0]:
        raise ValueError(
            f"expansion needs the same positive number of nonzeros in each column, but A has "
            f"{profile.degrees.min():.0f} to {profile.degrees.max():.0f}; "
            "see generalised_expansion"
        )
    return pattern_expansion(profile, model)


def generalised_expansion(A: MatrixLike, k: int, model: Model | None = None) -> Expansion:
    """Bracket the least θ at which A, as given, is a generalised (k, θ)-expander.

    That is: each column has ℓ1 norm at most 1 + θ, and each set S of at most k columns has
    Σ_i max_(j∈S) |A_ij| ≥ (1 − θ)·|S|. This is Definition 1 of Indyk and Razenshteyn, "On
    Model-Based RIP-1 Matrices". By their Lemma 2, a (k, δ)-RIP-1 matrix has θ ≤ (1 + √2)·δ.

    Examples
    --------
    >>> generalised_expansion([[0.75, 0.25], [0.25, 0.75]], 2).lower
    0.25
    """
    profile, model = profile_for(A, k, model)
    weights = entrywise(profile.A, lambda values: profile.scale * np.abs(values))
    found = _bracket(profile, model, weights, profile.overlaps(1))
    norms = column_lp_norms(weights, 1)
    excess = float(norms.max() - 1)
    return Expansion(
        lower=max(found.lower, excess),
        upper=max(found.upper, excess + ROUNDING * (1 + excess)),
        support=found.support if found.lower >= excess else np.array([norms.argmax()]),
        proof=found.proof,
    )


def pattern_expansion(profile: Profile, model: Model) -> Expansion:
    """Bracket θ for a matrix with equally many nonzeros in each column."""
    return _bracket(profile, model, profile.pattern / profile.degrees[0], profile.shared_rows)


def _bracket(profile: Profile, model: Model, weights: Matrix, crowding: Array) -> Expansion:
    if is_small(model, profile.m):
        lower, support = -math.inf, np.zeros(0, int)
        for sets in _subsets(model, BLOCK_ENTRIES // (profile.m * model.k)):
            losses = 1 - gather(weights, sets).max(axis=1).sum(axis=1) / sets.shape[1]
            if losses.max() > lower + 1e-15:
                lower, support = float(losses.max()), sets[losses.argmax()]
        return Expansion(lower=lower, upper=lower + ROUNDING, support=support, proof="enumeration")

    # Give each of the c columns in a row 1/c of its weight there. By 1/c ≥ 1 − (c − 1)/2, and by
    # Jensen's inequality, column j then keeps these two shares of its ℓ1 norm.
    crowding = crowding[:, np.searchsorted(profile.orders, model.k)]
    kept = column_lp_norms(weights, 1) * np.maximum(1 - crowding / 2, 1 / (1 + crowding))
    columns = sparse.csc_array(weights)
    starts = [j for j in np.argsort(kept)[: 100 * _STARTS] if model.contains([j])][:_STARTS]
    lower, support = max(
        (_grow(columns, model, j) for j in starts or model.sample(0)[:1]), key=lambda pair: pair[0]
    )
    upper = float(1 - kept.min()) + ROUNDING
    return Expansion(lower=lower, upper=upper, support=support, proof="overlaps")


def is_small(model: Model, m: int) -> bool:
    if model.k > 24:
        return False
    sets = model.count() * 2**model.k
    if isinstance(model, Sparse):
        sets = sum(math.comb(model.n, size) for size in range(1, model.k + 1))
    return sets * (500 + m * model.k) <= _BUDGET


def _subsets(model: Model, batch: int) -> Iterator[Array]:
    for size in range(1, model.k + 1):
        wholes = [range(model.n)] if isinstance(model, Sparse) else model.supports()
        yield from batches((S for whole in wholes for S in combinations(whole, size)), batch)


def _grow(weights: Matrix, model: Model, start: int) -> tuple[float, Array]:
    """Keep adding the column that covers least that is new. Return the worst loss and its set."""
    cover, chosen = np.zeros(weights.shape[0]), [start]
    barred, fresh = np.zeros(model.n, bool), weights.copy()
    worst = -math.inf, np.array(chosen)
    while True:
        barred[chosen[-1]] = True
        cover = np.maximum(cover, weights[:, [chosen[-1]]].toarray()[:, 0])
        if (loss := float(1 - cover.sum() / len(chosen))) > worst[0]:
            worst = loss, np.sort(chosen)
        if len(chosen) == model.k:
            return worst
        fresh.data = np.maximum(weights.data - cover[weights.indices], 0)
        added = np.where(barred, np.inf, fresh.sum(axis=0))
        near = largest(-added, 1000)
        for j in near[np.argsort(added[near], kind="stable")]:
            if not barred[j] and model.contains([*chosen, j]):
                chosen.append(j)
                break
            barred[j] = True  # What does not fit now will not fit a larger set either.
        else:
            return worst
