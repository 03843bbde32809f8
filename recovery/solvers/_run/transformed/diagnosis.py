"""Whether any x fits. Only the pinned rows of a transform have a say in that."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from recovery._arrays.norms import conjugate_exponent, lp_norm, norm_gradient
from recovery._problem.advice import Findings
from recovery._problem.certificate import floor_in_box, infeasible, is_near
from recovery._problem.evidence import Claim, Point, dual_value
from recovery._problem.infeasibility import find_floor
from recovery._problem.misfit import Ball
from recovery._problem.objective import Objective
from recovery._problem.statement import Problem, Setup
from recovery._result import Result, Status
from recovery.solvers._run.transformed.ends import fit_by_samples

_LIGHT = 0.01
"""The pinned rows' part of ν lowers the least residual by this share of its distance from eps."""


def untransformed(setup: Setup) -> Setup:
    """Return the same A and domain, with the ℓ1 norm."""
    return replace(setup, objective=Objective(np.ones(setup.A.shape[1])), transform=None)


def without_data(setup: Setup) -> Problem:
    """Return the problem of the least norm in the domain."""
    blind = replace(setup, A=sparse.csc_array((1, setup.A.shape[1])), is_complex=False)
    return Problem(blind, np.zeros(1), Ball(setup.p, 1.0))


def refuted_by_samples(problem: Problem, tol: float) -> tuple[Result, Findings] | None:
    """Judge whether samples that contradict each other leave no x within eps."""
    if (x := fit_by_samples(problem)) is None:
        return None
    point = Point(bare := replace(problem, setup=untransformed(problem.setup)), Claim("native", x))
    if point.within(problem.eps) or (not problem.eps and is_near(bare, point, tol)):
        return None
    ray = norm_gradient(point.r, 2 if (p := bare.setup.p) == np.inf else p)
    ray = ray * (np.abs(ray) > 1 - 1e-9 if p == np.inf else np.abs(point.r) > point.rounding)
    if (seen := fit_by_samples(replace(bare, y=ray))) is not None:
        ray = ray - bare.setup.apply(seen)
    floor = find_floor(bare, x, ray, False)
    if not (floor and floor.proven > problem.eps):
        return None
    return restated(problem, infeasible(bare, point, floor)), Findings(least_residual=floor.proven)


def refuted_by_pins(problem: Problem, fit: Result) -> tuple[Result, Findings] | None:
    """Judge whether the closest fit that keeps the pinned rows P shows that no x fits.

    A feasible x also fits (y, 0) within eps under the matrix [A; s·D_P], for any s. The fit's dual
    vectors make a ν = (λ, −u/s) for that matrix, which is judged as if there were no transform.
    """
    setup = problem.setup
    transform, q = setup.transform, conjugate_exponent(setup.p)
    if not (transform and fit.transform_dual is not None and fit.lower_bound > problem.eps):
        return None
    u, share = fit.transform_dual[transform.pinned], 1 - problem.eps / fit.lower_bound
    s = lp_norm(u, q) / (_LIGHT * share * lp_norm(fit.dual, q))
    blocks = [setup.A, s * transform.entries[transform.pinned]]
    is_sparse = any(map(sparse.issparse, blocks))
    A = sparse.csc_array(sparse.vstack(blocks)) if is_sparse else np.vstack(blocks)
    is_complex = setup.is_complex or A.dtype.kind == "c"
    ray = np.concatenate([fit.dual, -u / (s or 1.0)])
    y = np.concatenate([problem.y, np.zeros(len(u))]).astype(complex if is_complex else float)
    stacked = Problem(replace(untransformed(setup), A=A, is_complex=is_complex), y, problem.misfit)
    floor = find_floor(stacked, fit.x, ray) if setup.domain.is_cone else floor_in_box(stacked, ray)
    if not floor:
        return None
    findings = Findings(least_residual=floor.proven, rank_in_doubt=floor.in_doubt)
    status = Status.INFEASIBLE if floor.proven > problem.eps else Status.INACCURATE
    value = dual_value(problem, fit.dual)
    return replace(fit, status=status, gap=np.inf, lower_bound=value), findings


def restated(problem: Problem, result: Result) -> Result:
    """Give a proof of infeasibility the objective of the problem with its transform."""
    return replace(result, objective=Point(problem, Claim(result.solver, result.x)).objective)
