"""The default grids of the paths, from the least x to nearly the closest fit."""

import math
from dataclasses import replace
from itertools import pairwise
from types import ModuleType

import numpy as np

from recovery._arrays.norms import conjugate_exponent, lp_norm
from recovery._arrays.snapshots import masked
from recovery._arrays.types import Array
from recovery._call import Call
from recovery._problem.domain import Domain
from recovery._problem.misfit import Fit, Penalty
from recovery._problem.objective import Objective
from recovery._problem.statement import Problem, Setup
from recovery._result import Result, Status

POINTS = 30
_DEPTH = 1e-3
"""How much of the way down to the closest fit a default grid leaves."""
_FURTHER = 12
"""The points that carry a grid on, for data with little noise or far more rows than columns."""
_NO_NOISE = 1e-12
"""A least residual under this share of the largest eps is only rounding."""
_PARTS = 4
"""A closer look cuts the default step of 27% into steps of 6%."""
_FIRST_STEP, _TIED_ROOM = 0.01, 1.5
"""The slope is taken this far along the curve. At its start it may be so many times as flat."""
_ROOM = 1e-4
"""The tolerance of the fits that find the ends, and how far past them the first point lies."""


def radii(call: Call, problem: Problem) -> list[float]:
    """Return the default values of eps."""
    return between(*ends(call, problem))


def ends(call: Call, problem: Problem) -> tuple[float, float]:
    """Return the least residual, and an eps that gives the least x."""
    setup = problem.setup
    top = largest_eps(call, problem) * (1 + 2 * _ROOM * (not setup.is_plain))
    m, n = setup.A.shape
    # Finding the closest fit by iterating could take as long as the path, only to give 0.
    is_wide = m * (1 + (setup.is_complex and not setup.domain.is_complex)) <= n - len(setup.pinned)
    is_open = setup.domain.is_cone and not setup.domain.nonneg
    bottom = 0.0
    if setup.transform and (x := _ends().fit_by_samples(problem)) is not None:
        bottom = lp_norm(problem.y - setup.apply(x), setup.p)
    elif not (is_wide and is_open and (setup.is_operator or setup.is_large)):
        bottom = call.probe(problem.with_misfit(Fit(setup.p)), _ROOM).residual
    return bottom, top


def largest_eps(call: Call, problem: Problem) -> float:
    """Return about the eps from which on x has its least norm."""
    return _with_least_norm(call, problem)[0]


def between(bottom: float, top: float) -> list[float]:
    """Return values of eps whose distances from the least residual fall geometrically."""
    if not bottom < top * (1 - 4 * _ROOM):
        return [top]
    return [top, *(bottom + (top - bottom) * np.geomspace(1, _DEPTH, POINTS)[1:]).tolist()]


def below(bottom: float, top: float) -> list[float]:
    """Carry that grid on, to eps = 0 if some x fits exactly.

    Otherwise the best eps exceeds the least residual by a share of about n/2m, however small that
    residual is beside y.
    """
    start, is_exact = _DEPTH * (top - bottom), bottom <= _NO_NOISE * top
    end = _DEPTH * (start if is_exact else min(start, bottom))
    further = (bottom + np.geomspace(start, end, _FURTHER + 1)[1:]).tolist()
    return [*further, 0.0] if is_exact else further


def beside(grid: list[float], place: int) -> list[float]:
    """Return values that lie evenly between one of a sorted grid and its neighbours."""
    near = grid[max(place - 1, 0) : place + 2] if grid[place] else []
    return [
        float(value) for pair in pairwise(near) for value in np.linspace(*pair, _PARTS + 1)[1:-1]
    ]


def penalties(call: Call, problem: Problem, points: int = POINTS) -> list[float]:
    """Return penalties that fall geometrically from the least one that gives the least x."""
    setup = problem.setup
    _, dual = _with_least_norm(call, problem)
    if setup.transform:
        top = _ends().least_penalty(problem, dual) * (1 + 2 * _ROOM)
    else:
        pressure = setup.domain.around(setup.least_signal()).pressure(setup.correlate(dual))
        top = setup.objective.dual_norm(pressure) * (1 + 2 * _ROOM)
    if setup.p in (1, math.inf) and 0 < top < math.inf:
        top = min(top, _TIED_ROOM * _first_slope(call, problem))
    if not top < math.inf:
        raise ValueError(f"at p = {setup.p:g} the penalties for this y overflow; scale y to near 1")
    return (top * np.geomspace(1, _DEPTH, points)).tolist() if top else [1.0]


def _first_slope(call: Call, problem: Problem) -> float:
    """Return the penalty at which x leaves its least norm, from the slope of the Pareto curve.

    At p = 1 and ∞, ties in the residual allow many λ, and most of them overstate that penalty.
    """
    bottom, top = ends(call, problem)
    if len(between(bottom, top)) == 1:
        return 0.0
    result = call.probe(problem.with_eps(top - _FIRST_STEP * (top - bottom)), _ROOM)
    price = lp_norm(result.dual, conjugate_exponent(problem.setup.p))
    return 1 / price if price and result.status == Status.OPTIMAL else math.inf


def _with_least_norm(call: Call, problem: Problem) -> tuple[float, Array]:
    """Return the least residual of an x of least norm, and the lasso's λ there."""
    setup = problem.setup
    if setup.transform:
        return _with_flat_signal(call, problem)
    is_free = setup.objective.weights == 0
    r = problem.y - setup.apply(setup.least_signal() * ~is_free)
    with np.errstate(all="ignore"):
        if not is_free.any():
            return lp_norm(r, setup.p), Penalty(setup.p, 1.0).gradient(r)
        fit = call.probe(
            Problem(replace(setup, A=masked(setup.A, is_free)), r, Fit(setup.p)), _ROOM
        )
        return _as_penalised(fit, setup.p)


def _with_flat_signal(call: Call, problem: Problem) -> tuple[float, Array]:
    """Do the same with a transform: on its null space if that is known, and else within it.

    That leaves out the walls, which seldom keep the flattest x from its best fit.
    """
    setup, y, fit = problem.setup, problem.y, Fit(problem.setup.p)
    assert setup.transform
    if (images := _ends().flat_columns(setup)) is None:
        return _as_penalised(call.probe(problem.with_misfit(Fit(setup.p, 0.0)), _ROOM), setup.p)
    if not images.size:
        return lp_norm(y, setup.p), Penalty(setup.p, 1.0).gradient(y)
    free, space = Objective(np.zeros(images.shape[1])), Domain(setup.domain.is_complex)
    on_images = Setup(images, setup.p, free, space, setup.is_complex)
    return _as_penalised(call.probe(Problem(on_images, y, fit), _ROOM), setup.p)


def _ends() -> ModuleType:
    """The methods for a transform load with the first problem that has one."""
    from recovery.solvers._run.transformed import ends

    return ends


def _as_penalised(fit: Result, p: float) -> tuple[float, Array]:
    power = 0 if p == math.inf else p - 1
    return fit.residual, fit.dual * np.power(fit.residual, power)
