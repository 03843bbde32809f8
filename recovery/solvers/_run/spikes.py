"""Cut huge spikes down to size, for p near 1.

Beside a spike of 1e8, a solver must find the rest of the residual in the last digits of eps. But
|r_i|^p is almost linear in Ax there. A smaller spike, in a row that is scaled to give the same
slope, leaves x and λ as they are: exactly for real data at p = 1, and otherwise to first order
around a given point, so that a few rounds converge.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from recovery._arrays.types import Array
from recovery._problem.evidence import Claim
from recovery._problem.rounding import U
from recovery._problem.statement import Problem

_HIGHEST_P = 1.2
_HEADROOM = 100
"""Ax is seldom larger than ‖y‖_p − eps, so a spike may be cut to this many times that."""
_DEEPEST_CUT = 1e-4
"""Where that says nothing, as beside an offset, the largest spike keeps this share of itself."""


class Cut(NamedTuple):
    """A problem with smaller spikes, and the factor on each of its rows."""

    problem: Problem
    factors: Array

    def restore(self, claim: Claim) -> Claim:
        """Return a claim for the problem as it was."""
        return claim if claim.dual is None else replace(claim, dual=claim.dual * self.factors)


def plain_level(problem: Problem) -> float:
    """Return the size to which spikes that stand out in y itself can be cut."""
    return _HEADROOM * (problem.size - problem.eps)


def deep_level(misfit: Array) -> float:
    """Return the same for spikes that stand out only in a residual."""
    return _DEEPEST_CUT * float(np.abs(misfit).max())


def cut_down(problem: Problem, misfit: Array, level: float) -> Cut | None:
    """Cut the entries of y − Ax to `level`. Return None if they are not worth it."""
    setup, p, sizes = problem.setup, problem.setup.p, np.abs(misfit)
    if p > (1 if setup.is_operator else _HIGHEST_P) or not 0 < level < 0.1 * sizes.max():
        return None
    ratios = np.maximum(sizes / level, 1.0)
    factors, spiky = ratios ** (p - 1), ratios > 1
    y = np.where(spiky, factors * (problem.y - misfit) + misfit / ratios, problem.y)
    # In units of level^p, and with room for the rounding of this difference.
    budget = (problem.eps / level) ** p * (1 - 6 * U) - math.fsum(ratios[spiky] ** p - 1)
    if not budget > 0:
        return None
    eps = level * budget ** (1 / p)
    if p > 1:
        rows = sparse.diags_array(factors) @ setup.A
        setup = replace(setup, A=rows.tocsc() if sparse.issparse(rows) else rows)
    smaller = replace(problem, setup=setup, y=y, set_aside=problem.eps - eps).with_eps(eps)
    return Cut(smaller, factors) if eps < smaller.size else None
