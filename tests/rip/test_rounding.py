"""Inputs at which rounding or ties could break a proof, or stall it."""

import math

import numpy as np
import pytest

import matrices
from recovery import rip, theory
from recovery.rip import _linear_programs


@pytest.mark.parametrize("p", [100, 2e4, 3e4, 1e9, 1e15, 1e300])
def test_parallel_columns_at_a_huge_p(p):
    assert rip.distortion([[1, 2], [1, 2], [0, 0]], 2, p).min_gain == 0
    A = np.kron(np.eye(8), np.ones((3, 1)))
    A[:, 1] = 2 * A[:, 0]
    assert rip.guarantee(A, 1, p).c1 == math.inf


@pytest.mark.sweep
@pytest.mark.parametrize("p", [1, 1.5, 2, math.inf])
@pytest.mark.parametrize("gap", [1e-6, 1e-9, 1e-12])
def test_nearly_parallel_columns(p, gap):
    for seed in (1, 10):
        A = np.random.default_rng(seed).standard_normal((2, 2))
        A[:, 1] = A[:, 0] + gap * A[:, 1]
        d = rip.distortion(A, 2, p)
        assert 0.01 / gap < d.lower <= d.upper < math.inf


@pytest.mark.parametrize("p", [1, 2, math.inf])
@pytest.mark.parametrize("short", [1e-90, 1e-158, 1e-170])
def test_a_very_short_column(p, short):
    d = rip.distortion([[1, 0], [0, short]], 1, p)
    assert (d.lower, d.upper) == pytest.approx([1 / short] * 2)


def test_the_cap_on_linear_programs_leaves_a_valid_bound(monkeypatch):
    A = matrices.gaussian(15, 8, rng=0)
    exact = rip.distortion(A, 3, math.inf)
    monkeypatch.setattr(_linear_programs, "_MAX_PROGRAMS", 0)
    assert 0.5 * exact.min_gain < rip.distortion(A, 3, math.inf).min_gain < exact.min_gain


def test_a_nearly_singular_matrix_is_still_one_to_one():
    g = rip.guarantee(np.diag([1, 1, 1e-9]), 1)
    assert (g.c1, g.c2) == pytest.approx((0, 2e9), rel=1e-4)


def test_the_ends_of_the_floating_point_range():
    A = matrices.gaussian(6, 5, dtype=complex, rng=0)
    assert rip.distortion(A * 1e-310, 2).upper == pytest.approx(rip.distortion(A, 2).upper)
    assert rip.frame_potential(A, 1, [1e308] * 5) == pytest.approx(rip.frame_potential(A))
    assert matrices.block_expander(8, 4, 2, failure=1e-320).shape[0] > 1000
    with pytest.raises(ValueError, match="more than 2"):
        theory.masked_rows(100, 10, 1e-10, 0.1)
