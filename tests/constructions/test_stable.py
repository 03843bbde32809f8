"""The p-stable sketch and its estimator."""

import math

import numpy as np
import pytest
from scipy import special

import matrices
from recovery import theory


@pytest.mark.parametrize("p", [0.25, 0.5, 1, 1.5, 2])
def test_the_stable_sketch_estimates_the_norm(p):
    x, m = np.array([3, 4, -0.5, 1]), 40_000
    norm = (np.abs(x) ** p).sum() ** (1 / p)
    y = matrices.stable(m, 4, p, rng=0) @ x
    for t in 0.3, 1, 2:
        assert np.cos(t * y / norm).mean() == pytest.approx(math.exp(-(t**p)), abs=0.015)
    assert theory.stable_median(y, p) == pytest.approx(norm, rel=0.03 / p)


def test_the_median_in_closed_form():
    assert theory.stable_median([1, -5, 9], 1) == pytest.approx(5)
    assert theory.stable_median([1], 2) == pytest.approx(1 / (math.sqrt(2) * special.ndtri(0.75)))


def test_the_seed_fixes_the_draw_and_no_part_repeats():
    A = matrices.stable(400, 400, 1.5, rng=1)
    np.testing.assert_array_equal(A, matrices.stable(400, 400, 1.5, rng=1))
    assert len(np.unique(A)) == A.size


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: matrices.stable(2, 2, 0), "0 < p <= 2"),
        (lambda: matrices.stable(2, 2, 2.5), "0 < p <= 2"),
        (lambda: matrices.stable(100, 100, 0.002, rng=0), "overflowed"),
        (lambda: theory.stable_median([1], 3), "0 < p <= 2"),
        (lambda: theory.stable_median([1], 1e-4), "too small"),
        (lambda: theory.stable_median([], 1.5), "empty"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
