"""Each piece's proximal step and share of the dual bound, against cvxpy."""

import cvxpy as cp
import numpy as np
import pytest

from recovery._arrays.partition import Blocks, Partition, Stretched
from recovery._problem.domain import Box
from recovery._problem.misfit import Fit, Penalty
from recovery._problem.objective import Objective

PARTS = Partition(np.array([3, 1, 2, 4]))
LABELS = PARTS.spread(np.arange(4))


def draw_box(rng):
    lower = rng.choice([-np.inf, -1, 0, 0.3], 10)
    return Box(lower=lower, upper=np.maximum(rng.choice([np.inf, 0, 0.5, 2], 10), lower))


def minimise(objective, x, box):
    walls = [x >= box.lower.clip(-1e3), x <= box.upper.clip(max=1e3)]
    return cp.Problem(cp.Minimize(objective), walls).solve("CLARABEL")


@pytest.mark.parametrize("seed", range(6))
def test_the_step_of_groups_in_a_box(seed):
    rng, x = np.random.default_rng(seed), cp.Variable(10)
    box, v, amount = draw_box(rng), 2 * rng.standard_normal(10), rng.random(4) * [1, 1, 0, 3]
    cost = sum(amount[g] * cp.norm(x[g == LABELS]) for g in range(4))
    minimise(cost + cp.sum_squares(x - v) / 2, x, box)
    np.testing.assert_allclose(box.shrink(PARTS, v.copy(), amount), x.value, atol=2e-4)


@pytest.mark.parametrize("groups", [None, LABELS])
@pytest.mark.parametrize("seed", range(6))
def test_the_toll_of_a_box_is_the_conjugate(seed, groups):
    rng, x = np.random.default_rng(seed), cp.Variable(10)
    box, objective = draw_box(rng), Objective(0.5 + rng.random(10), groups)
    c = 3 * rng.standard_normal(10)
    c -= box.pressing(c) * (1 - 0.9 / max(objective.dual_norm(box.pressure(c)), 1))
    labels = np.arange(10) if groups is None else groups
    cost = sum(cp.norm(cp.multiply(objective.weights, x)[labels == g]) for g in set(labels))
    assert box.toll(objective, c, np.zeros(10)) == pytest.approx(
        -minimise(cost - c @ x, x, box), abs=1e-6
    )


@pytest.mark.parametrize("p", [1, 1.5, 2, 4, np.inf])
@pytest.mark.parametrize("is_fit", [False, True])
def test_the_step_of_a_misfit(p, is_fit):
    rng, r = np.random.default_rng(0), cp.Variable(8)
    v, weight = 2 * rng.standard_normal(8), 0.5 + rng.random(8)
    cost = cp.norm(r, p) if is_fit or p == np.inf else 3 * cp.sum(cp.abs(r / 3) ** p) / p
    misfit = Fit(p) if is_fit else Penalty(p, 0.7, knee=3.0)
    distance = 1.3 * weight @ cp.square(r - v) / 2
    cp.Problem(cp.Minimize(cost / (1 if is_fit else 0.7) + distance)).solve("CLARABEL")
    excess = misfit.step(Partition.uniform(8, 1), weight).excess(v, 1.3)
    np.testing.assert_allclose(v - excess, r.value, atol=2e-4)


def test_blocks_plus_a_diagonal_are_inverted():
    rng = np.random.default_rng(0)
    d, diagonal = rng.standard_normal(10), rng.random(10) * (rng.random(10) < 0.6)
    d /= PARTS.spread(PARTS.norms(d))
    blocks, v = Blocks(PARTS, 1e-3 * rng.random(4), 1 + rng.random(4), d), rng.standard_normal(10)
    inverse = Stretched.inverse_of(blocks, diagonal)
    np.testing.assert_allclose(inverse @ (blocks @ v + diagonal * v), v, atol=1e-10)
