"""The projection on the ℓp ball, checked by the conditions that define it."""

import math

import numpy as np
import pytest
from support.bank import norm
from support.checks import conjugate

from recovery._arrays.partition import Partition
from recovery._problem.projection import Projection


@pytest.mark.parametrize("p", [1, 1.0001, 1.05, 1.5, 2, 3, 10, 2048, math.inf])
@pytest.mark.parametrize("width", [1, 2])
@pytest.mark.parametrize("weighted", [False, True])
def test_the_remainder_is_normal_to_the_ball(p, width, weighted):
    rng, rows = np.random.default_rng(0), Partition.uniform(50, width)
    weight = 10 ** rng.uniform(-2, 2, 50) if weighted else 1.0
    ball = Projection(rows, p, 0.3, weight)
    # One ball for all, so that each projection starts from the state that another left.
    for ratio in (2, 2.1, 1e5, 1.0001, 30, 0.9):
        v = rng.standard_normal(rows.length) * rows.spread(rng.random(50) < 0.9)
        v *= ratio * 0.3 / norm(rows.norms(v), p)
        excess = ball.excess(v.copy())
        if ratio < 1:
            assert not excess.any()
            continue
        r, dual = v - excess, excess * rows.spread(weight * np.ones(50))
        assert norm(rows.norms(r), p) == pytest.approx(0.3, rel=1e-10 * max(ratio, 100))
        support = 0.3 * norm(rows.norms(dual), conjugate(p))
        assert dual @ r == pytest.approx(support, rel=1e-10 * max(ratio, 100))
