"""`binary_size` against exact distributions, and against matrices drawn at its sizes."""

import math

import numpy as np
import pytest
from scipy import signal, stats

import matrices
from recovery import rip, theory
from recovery.theory._binary_size import by_expansion, by_overlaps
from recovery.theory._expander_gains import gain_slopes


def least_safe_total(chances, d, risk):
    """The least t that a sum of d independent draws from `chances` exceeds with at most `risk`."""
    total = np.ones(1)
    for _ in range(d):
        total = signal.convolve(total, chances, method="direct")[:4000]
    return int(np.argmax(total[::-1].cumsum()[::-1] <= risk)) - 1


def exact_overlap_ratio(n, k, p, m, d, failure):
    """(2.2) over (2.1) by the union bound, with exact tails in place of Chernoff's."""
    risk, chances = failure / (2 * n * math.comb(n - 1, k - 1)), np.zeros(k ** (p - 1))
    chances[np.arange(1, k + 1) ** (p - 1) - 1] = stats.binom.pmf(range(k), k - 1, d / m)
    shared = least_safe_total([chances[0], 1 - chances[0]], d, risk)
    return (d + least_safe_total(chances, d, risk)) / (d - shared)


@pytest.mark.parametrize(("k", "p", "failure"), [(2, 2, 1e-12), (5, 2, 0.01), (4, 3, 0.01)])
def test_the_size_meets_the_union_bound_with_little_to_spare(k, p, failure):
    m, d = theory.binary_size(10**6, k, p, 2 ** (1 / p), failure=failure)
    assert 1.75 < exact_overlap_ratio(10**6, k, p, m, d, failure) <= 2
    for factor in 0.5, 2:  # No other d does with a third fewer rows.
        assert exact_overlap_ratio(10**6, k, p, m / 1.5, int(factor * d), failure) > 2


@pytest.mark.parametrize(("k", "p", "order"), [(6, 1, 6), (6, 1.5, 6), (12, 1.5, 4)])
@pytest.mark.parametrize("failure", [0.01, 1e-12])
def test_the_expanders_size_meets_the_union_bound(k, p, order, failure):
    n, (fall, rise) = 10**6, gain_slopes(k, p, order)
    loss = 1 / 4 if p == 1 else 1 / (2 * fall + rise)  # For distortion^p = 2.

    def risk(m, d):
        lost, total = np.ones(1), 0.0
        for size in range(2, order + 1):
            lost = np.convolve(lost, stats.hypergeom.pmf(range(d + 1), m, (size - 1) * d, d))
            total += math.comb(n, size) * lost[math.floor(loss * d * size) + 1 :].sum()
        return total

    m, d = by_expansion(n, k, p, 0.5, failure, order)
    assert risk(m, d) <= failure < risk(m // 3, d // 3)


@pytest.mark.sweep(2)
@pytest.mark.parametrize("p", [pytest.param(1, marks=pytest.mark.full), 1.5, 3])
def test_a_draw_of_that_size_has_that_distortion(p):
    m, d = theory.binary_size(100, 2, p, 1.3)
    assert rip.distortion(matrices.random_binary(m, 100, d, rng=0), 2, p).upper <= 1.3


@pytest.mark.parametrize("p", [1, 1.5])
def test_expansion_brings_the_exponent_below_2(p):
    few, many = (theory.binary_size(10**12, k, p, 2 ** (1 / p))[0] for k in (2**12, 2**14))
    assert math.log(many / few, 4) == pytest.approx(p, abs=0.1)
    assert p == 1 or few < by_overlaps(10**12, 2**12, p, 0.5, 0.01)[0] / 2


def test_one_column_needs_one_row():
    assert theory.binary_size(100, 1, 3, 1.1) == (1, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 101}, "k must be at most 100"),
        ({"p": math.inf}, "p must be finite"),
        ({"p": 1000}, "too large"),
        ({"distortion": 1}, "above 1"),
        ({"distortion": 1 + 1e-12}, "too close to 1"),
        ({"failure": 0}, "failure must"),
        ({"n": 10**15, "k": 10**14}, "GB"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        theory.binary_size(**{"n": 100, "k": 3, "p": 2, "distortion": 2} | options)
