"""Meet Σ Mᵀu = 0 to rounding, by the change that is least in the metric of the last step.

That metric spares the multipliers that are at their limits, as a plain least-norm change cannot.
"""

from collections.abc import Callable, Sequence

import numpy as np

from recovery._arrays.partition import Blocks
from recovery._arrays.types import Array
from recovery._problem.rounding import U
from recovery.solvers._native.transformed.interior.rows import peak
from recovery.solvers._native.transformed.interior.systems import Solve
from recovery.solvers._native.transformed.interior.terms import Term, Walls

_MOST_ROUNDS, _GAIN = 8, 0.3
"""A round that leaves more than this share of the error is the last."""
_ENOUGH = 16 * U
"""The error that is left, as a share of the largest multiplier."""
_LEEWAY = 16


def imbalance(terms: Sequence[Term], duals: Sequence[Array]) -> Array:
    """Return −Σ Mᵀu."""
    error = np.zeros(terms[0].rows.M.shape[1])
    for term, u in zip(terms, duals, strict=True):
        error -= term.rows.adjoint(u)
    return error


def is_balanced(terms: Sequence[Term], duals: Sequence[Array]) -> bool:
    """Say whether that is about as small as rounding allows."""
    return peak(imbalance(terms, duals)) <= _LEEWAY * _ENOUGH * max(map(peak, duals))


def balanced(
    terms: Sequence[Term],
    duals: list[Array],
    C: list[Blocks],
    solve: Solve,
    factorise: Callable[[list[Blocks]], Solve],
) -> list[Array]:
    """Return the new multipliers. `solve` is what `factorise` made of C."""
    moved, walls = _corrected(terms, duals, solve), terms[-1]
    if not isinstance(walls, Walls) or moved[-1].min() >= 0:
        return moved
    # If x can leave some walls at no cost, their multipliers must be exactly 0.
    is_met = walls.are_met(max(map(peak, duals)))
    give = np.where(is_met, C[-1].along, np.inf)
    solve = factorise([*C[:-1], Blocks(C[-1].parts, give, give)])
    return _corrected(terms, [*duals[:-1], duals[-1] * is_met], solve)


def _corrected(terms: Sequence[Term], duals: list[Array], solve: Solve) -> list[Array]:
    error, zeros = imbalance(terms, duals), [np.zeros_like(u) for u in duals]
    for _ in range(_MOST_ROUNDS):
        if peak(error) <= _ENOUGH * max(map(peak, duals)):
            break
        moved = [u + du for u, du in zip(duals, solve(zeros, error)[1], strict=True)]
        if not peak(left := imbalance(terms, moved)) < _GAIN * peak(error):
            break
        duals, error = moved, left
    return duals
