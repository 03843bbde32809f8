"""Dependence is claimed only where it is exact."""

import json
import math
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from scipy import sparse

import matrices
from recovery import rip
from recovery.cli import main
from recovery.rip import _dependence

CLOSE = np.array([[1, 1], [1, 1 + 2.0**-52], [3, 3]])
SUM = np.array([[1, 2, 7], [3, 5, 18], [7, 1, 10], [2, 2, 8.0]])
"""The last column is the first plus three times the second."""


@pytest.fixture
def inspect(tmp_path, capsys):
    def run(A, k, *flags):
        np.save(tmp_path / "A.npy", A)
        assert main(["inspect", str(tmp_path / "A.npy"), "--k", str(k), *flags]) == 0
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize("diagonal", [(1e34, 1, 1), (1, 1, 1e-200), (1e200, 1, 1e-200)])
def test_orthogonal_columns_of_any_length(inspect, diagonal):
    A = np.diag(diagonal)
    text = inspect(A, 2)
    assert not any(word in text for word in (" dependent", "infinite", "is zero", "rounding"))
    report = json.loads(inspect(A, 2, "--json"))["distortion"]
    assert 1e33 < report["lower"] <= max(diagonal) / min(diagonal) * (1 + 1e-12)
    assert report["min_gain"] <= min(diagonal)
    assert rip.worst_noise(A, 1).bound == pytest.approx(1 / min(diagonal))
    assert rip.frame_potential(A) == pytest.approx(1 / 3)


def test_the_coherence_of_columns_far_apart_in_length():
    assert rip.coherence([[1e200, 3e-200], [0, 4e-200]]) == pytest.approx(0.6)


@pytest.mark.parametrize("p", [1, 2, math.inf])
def test_close_columns_have_the_finite_distortion_of_their_witness(p):
    d, exact = rip.distortion(CLOSE, 2, p), np.vectorize(Fraction, otypes=[object])
    low = np.linalg.norm((exact(CLOSE) @ exact(d.shrunk)).astype(float), p)
    assert d.lower == pytest.approx(np.linalg.norm(CLOSE @ d.stretched, p) / low)
    assert 1e14 < rip.worst_noise(CLOSE, 2, p).bound < math.inf


def test_inspect_says_what_is_known_of_close_columns(inspect, monkeypatch):
    assert "within rounding of a dependence, but independent as given" in inspect(CLOSE, 2)
    monkeypatch.setattr(_dependence, "are_dependent", lambda _: None)
    assert "whether it is exact is in doubt" in inspect(CLOSE, 2)


@pytest.mark.parametrize(
    "A",
    [SUM, SUM * [1j, 2.0**-20, 1], SUM[:2] / 7, SUM / 7 * [1, 0, 1], SUM[:, [0, 1, 0]] / 7],
    ids=["a sum", "complex", "few rows", "a zero column", "a repeat"],
)
def test_exactly_dependent_columns(inspect, A):
    assert "infinite: some 3 columns are dependent" in inspect(A, 3)
    assert rip.distortion(sparse.csc_array(A), 3, 1).lower == math.inf
    assert rip.worst_noise(A, 3).bound == rip.worst_null_vector(A, 3).bound == math.inf


def test_a_null_vector_in_doubt_is_left_out():
    with pytest.warns(UserWarning, match="only nearly dependent"):
        assert rip.worst_null_vector(CLOSE, 1).bound == 0


@pytest.mark.filterwarnings("error")
def test_null_vectors_that_are_proven():
    assert rip.worst_null_vector(SUM, 1, 1).bound == pytest.approx(5 / 2)
    # The first two columns are independent, but an exact null vector with a tiny tail is near.
    wide = np.c_[CLOSE, matrices.gaussian(3, 3, rng=0)]
    assert 1e12 < rip.worst_null_vector(wide, 2).bound < math.inf


@pytest.mark.filterwarnings("ignore:A maps a vector to zero")
def test_a_null_vector_is_proven_for_rows_in_mixed_units():
    rng = np.random.default_rng(1)
    A = rng.standard_normal((6, 12)) * (rng.random((6, 12)) < 0.6)
    found = rip.worst_null_vector(A * 2.0 ** rng.integers(-60, 60, (6, 1)), 1)
    # The units change no null vector, and the worst is a corner, on at most m + 1 columns.
    corners = [np.linalg.svd(A[:, list(some)])[2][-1] for some in combinations(range(12), 7)]
    worst = (1 / np.sort(np.abs(corners))[:, :-1].sum(axis=1)).max()
    assert worst / 2 < found.bound <= worst
