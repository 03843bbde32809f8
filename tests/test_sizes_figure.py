"""The saved table of sizes has the exponents of Allen-Zhu, Gelashvili and Razenshteyn."""

import runpy

import numpy as np
import pandas as pd
import pytest
from support.checks import ROOT

from recovery import theory

TABLE = pd.read_csv(ROOT / "figures/sizes.csv")


def slope(entries, p, size):
    medians = TABLE[(TABLE.entries == entries) & (TABLE.p == p)].groupby("k")[size].median()
    assert len(medians) >= 4
    return np.polyfit(np.log(medians.index), np.log(medians), 1)[0]


@pytest.mark.parametrize("p", [1, 1.5, 2, 3])
def test_the_saved_sizes_grow_as_k_to_the_p(p):
    assert slope("binary", p, "m") == pytest.approx(p, abs=0.15)
    assert slope("binary", p, "d") == pytest.approx(p - 1, abs=0.15)
    assert slope("signed", p, "d") == pytest.approx(p - 1, abs=0.15)


def test_signs_lower_the_exponent_only_at_p_2():
    slopes = [slope("signed", p, "m") for p in (1, 1.5, 2, 3)]
    assert slopes == pytest.approx([1, 1.5, 1, 3], abs=0.15)


def test_the_saved_sizes_lie_below_those_that_suffice():
    assert (TABLE.m <= TABLE.proven_m).all()
    assert (TABLE.d <= TABLE.proven_d).all()
    assert (TABLE.k * TABLE.m <= TABLE.n).all()  # So some row has k nonzeros.
    for row in TABLE.drop_duplicates("p").itertuples():
        size = theory.binary_size(row.n, row.k, row.p, 2 ** (1 / row.p))
        assert size == pytest.approx((row.proven_m, row.proven_d), rel=0.02)


def test_the_search_finds_the_sizes_known_at_p_2(monkeypatch):
    # On average, ones gain 1 + k/d + kd/m and balanced signs 1. With random signs, 1 + k/d.
    monkeypatch.syspath_prepend(ROOT / "experiments")
    trial, k = runpy.run_path(str(ROOT / "experiments/sizes.py"))["trial"], 64
    binary, signed = (trial(np.random.default_rng(0), kind, 2, k) for kind in ("binary", "signed"))
    assert binary["m"] == pytest.approx(4 * k * k, rel=0.1)
    assert binary["d"] == pytest.approx(2 * k, rel=0.3)
    assert k / 2 < signed["d"] <= signed["m"] < 2 * k
