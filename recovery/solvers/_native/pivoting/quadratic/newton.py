"""Newton's method for 1 < p < ∞: each step solves a problem at p = 2 with weighted rows.

A step works on the support and the columns that are nearest to joining it. There is no global
guarantee, so it gives up after a few.
"""

import math

import numpy as np
from scipy import sparse

from recovery._arrays.norms import conjugate_exponent, largest, lp_norm, norm_gradient
from recovery._arrays.sparse_signals import image_of, take_columns
from recovery._arrays.types import Array, Matrix
from recovery._problem.misfit import Ball, Misfit, Penalty
from recovery._problem.statement import Setup, Start
from recovery.solvers._native.batch import Answers, Batch, Watch
from recovery.solvers._native.incumbent import inner_radius
from recovery.solvers._native.pivoting.ellipsoid import next_anchor, osculate
from recovery.solvers._native.pivoting.quadratic.method import ActiveSet
from recovery.solvers._native.pivoting.quadratic.sweep import ENDED, FAILED
from recovery.solvers._native.pivoting.quadratic.working_set import WorkingSet

_MOST_STEPS = 25
_LARGEST = 400
"""Each step factorises the support anew. Beyond this size, LAPACK does that more quickly."""
_SPARE_COLUMNS, _NEAR = 40, 0.85
"""A step gets so many columns beside the support, or as many as that has. Once the gap is small, it
gets only those whose |Aᵀλ| is above this share of its limit."""
_MARGIN = 0.1
"""The method aims at this share of the tolerance."""
_LEAST_FALL = 0.05
"""In one step t falls to no less than this share, as a model that is far off may have no x."""


class Newton:
    """The `Method` for a smooth norm."""

    def __init__(self, setup: Setup) -> None:
        self._setup, self._quadratic = setup, ActiveSet(setup, _LARGEST)

    def solve(self, batch: Batch, watch: Watch) -> Answers:
        """Start from the answers at p = 2 for a like size of residual, or from the point before."""
        count, is_path = len(batch.levels), len(batch.Y) == 1
        answers = Answers.blank(count, *self._setup.A.shape)
        if not is_path:
            answers = self._quadratic.solve(self._at_two(batch), _Unseen(watch))
        start = batch.start if batch.start and batch.start.dual is not None else None
        for j in range(count):
            one, answer = batch.row(j), answers.row(j)
            if is_path and not (start and start.x.any()):
                first = self._quadratic.solve(self._at_two(one), _Unseen(watch))
                answer.steps[:], start = first.steps, Start(first.X[0], first.duals[0])
            elif not is_path:
                start = Start(answer.X[0], answer.duals[0])
            assert start is not None
            answer.ended[0] = ENDED if self._iterate(one, start, answer, watch) else FAILED
            start = Start(answer.X[0], answer.duals[0]) if answer.ended[0] == ENDED else None
        return answers

    def _at_two(self, batch: Batch) -> Batch:
        """Return the problems at p = 2 whose residuals are about as large, if they are Gaussian."""
        p, m = self._setup.p, batch.Y.shape[1]
        if batch.is_lasso:
            slopes = np.array([norm_gradient(y, p) for y in batch.Y])
            tops = np.array([self._quadratic.scores(slope[None]).max() for slope in slopes])
            gradients = batch.levels * np.sqrt((slopes**2).mean(axis=1)) / tops
            return batch._replace(levels=batch.levels * gradients ** ((2 - p) / (p - 1)))
        moment = (2 ** (p / 2) * math.gamma((p + 1) / 2) / math.sqrt(math.pi)) ** (1 / p)
        radii = batch.levels * m ** (0.5 - 1 / p) / moment
        return batch._replace(levels=np.minimum(radii, 0.9 * np.linalg.norm(batch.Y, axis=1)))

    def _iterate(self, problem: Batch, start: Start, answer: Answers, watch: Watch) -> bool:
        """Leave the last step's x and λ in `answer`, and say whether they close the gap."""
        setup, y, level = self._setup, problem.Y[0], float(problem.levels[0])
        p, root = setup.p, len(y) ** (1 / setup.p)
        misfit = Penalty(p, level) if problem.is_lasso else Ball(p, level)
        x, dual = answer.X[0], answer.duals[0]
        x[:], dual[:] = np.maximum(start.x, 0) if setup.domain.nonneg else start.x, start.dual
        anchor = r = y - image_of(setup.A, x)
        if not problem.is_lasso:
            anchor = r * (level / (lp_norm(r, p) or 1.0))
        for step in range(_MOST_STEPS):
            scores = self._quadratic.scores(dual[None])
            gap, worth = self._gap(misfit, y, x, r, dual / max(scores.max(), 1.0))
            if step and watch.follows:
                watch.show(x, dual, int(answer.steps[0]))
            if step and gap <= _MARGIN * problem.tol:
                return True
            used = np.flatnonzero(x)
            if (
                watch.passed()
                or len(used) >= min(len(y) + 1, _LARGEST - 1)
                or not scores.max() < math.inf
            ):
                break
            radius = (
                lp_norm(anchor, p)
                if problem.is_lasso
                else inner_radius(level, worth, _MARGIN * problem.tol)
            )
            model = osculate(p, typical := radius / root, anchor, step)
            scores[used] = math.inf
            chosen = largest(scores, len(used) + max(len(used), _SPARE_COLUMNS))
            chosen = chosen[scores[chosen] > _NEAR] if step > 1 and gap < 1e-2 else chosen
            stretch, slope = np.sqrt(model.weight), model.weight * (anchor - model.centre)
            lowest = (
                0.0
                if problem.is_lasso
                else _LEAST_FALL * lp_norm(slope, 2) / (lp_norm(dual, 2) or 1.0)
            )
            weighted = problem._replace(
                Y=(stretch * (y - model.centre))[None],
                levels=np.array([level * typical ** (2 - p) if problem.is_lasso else model.radius]),
            )
            if not (found := self._step(weighted, chosen, stretch, x, lowest, watch)):
                break
            x[chosen], dual[:] = found.X[0], stretch * found.duals[0]
            r = y - image_of(setup.A, x)
            anchor = next_anchor(p, typical, r, model.weight * (r - model.centre))
            answer.steps[0] += 1
        return False

    def _step(
        self, weighted: Batch, chosen: Array, stretch: Array, x: Array, lowest: float, watch: Watch
    ) -> Answers | None:
        if not len(chosen):
            return None
        block = _with_rows_scaled(take_columns(self._setup.A, chosen), stretch)
        search = self._quadratic.search(WorkingSet(block, everything=True), chosen)
        search.begin_at(used := np.flatnonzero(x[chosen]), x[chosen[used]])
        found = Answers.blank(1, *block.shape)
        is_whole = search.run(weighted, found, _Unseen(watch), lowest)
        return found if is_whole and found.ended[0] != FAILED else None

    def _gap(
        self, misfit: Misfit, y: Array, x: Array, r: Array, dual: Array
    ) -> tuple[float, float]:
        """Return the relative gap, and the relative worth of a unit of residual.

        Outside the ball, the gap is kept above any tolerance.
        """
        residual, price = lp_norm(r, misfit.p), lp_norm(dual, conjugate_exponent(misfit.p))
        objective = misfit.value(float(np.abs(x) @ self._setup.objective.weights), residual)
        gap = abs(1 - misfit.bound(float(y @ dual), price)[0] / (objective or math.nan))
        is_outside = isinstance(misfit, Ball) and residual > misfit.eps
        return (max(gap, 1e-3) if is_outside else gap), price / (objective or math.nan)


class _Unseen:
    """A watch that shows no one the points of an inner problem."""

    follows = False

    def __init__(self, watch: Watch) -> None:
        self.passed = watch.passed

    def show(self, x: Array, dual: Array, steps: int) -> None:
        """Nothing calls this, as no one follows."""


def _with_rows_scaled(block: Matrix, factors: Array) -> Matrix:
    """This overwrites the block."""
    if sparse.issparse(block):
        block.data *= factors[block.indices]
    else:
        block *= factors[:, None]
    return block
