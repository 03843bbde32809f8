"""Every figure script runs at a tiny size, and its saved table says what the gallery says."""

import itertools
import math
import runpy
import sys

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import pywt.data
from PIL import Image
from scipy import stats
from support.checks import ROOT
from support.scans import write_scan

import matrices
from recovery import decoders, plots, theory
from recovery.models import Block, Tree

SCRIPTS = sorted(
    path
    for path in (ROOT / "experiments").glob("*.py")
    if path.stem not in ("benchmark", "brain", "common")
)
QUICK = ("error_constants", "phantom", "solver_comparison", "sparsity_limits")
"""Cheap scripts of each kind. `make bank` runs the others."""


@pytest.mark.parametrize(
    "script",
    [pytest.param(path, marks=() if path.stem in QUICK else pytest.mark.full) for path in SCRIPTS],
    ids=lambda path: path.stem,
)
def test_a_tiny_run(script, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(script.parent)
    monkeypatch.setattr(sys, "argv", [str(script), "--tiny", "--jobs", "0", "--out", str(tmp_path)])
    runpy.run_path(str(script), run_name="__main__")
    assert sorted(path.suffix for path in tmp_path.glob("*.*")) == [".csv", ".pdf", ".png"]
    tiny, full = (
        pd.read_csv(folder / f"{script.stem}.csv") for folder in (tmp_path, ROOT / "figures")
    )
    assert list(tiny.columns) == list(full.columns)


def test_the_gallery_shows_the_figure_of_every_script():
    gallery = (ROOT / "docs/gallery.md").read_text()
    assert [script.stem for script in SCRIPTS if f"{script.stem}.png" not in gallery] == []


def saved(name):
    return pd.read_csv(ROOT / f"figures/{name}.csv")


def load(name, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "experiments")
    return runpy.run_path(str(ROOT / f"experiments/{name}.py"))


def run_brain(monkeypatch, *arguments):
    monkeypatch.syspath_prepend(ROOT / "experiments")
    monkeypatch.setattr(sys, "argv", ["brain.py", *map(str, arguments)])
    runpy.run_path(str(ROOT / "experiments/brain.py"), run_name="__main__")


def test_sparsity_predicts_the_held_out_samples_of_a_made_up_scan(tmp_path, monkeypatch):
    write_scan(tmp_path / "mri", (40, 33))
    monkeypatch.setenv("LP_RECOVERY_DATA", str(tmp_path))
    run_brain(monkeypatch, "--out", tmp_path)
    assert sorted(path.suffix for path in tmp_path.glob("brain.*")) == [".csv", ".pdf", ".png"]
    table = pd.read_csv(tmp_path / "brain.csv", index_col="method")
    errors = table.held_out_error
    assert errors["total variation"] < 0.5 < errors[["zero-filled", "least squares"]].min()
    assert (table.gap[["total variation", "wavelets"]] <= 1e-3).all()


def test_without_the_scan_its_script_says_what_it_needs(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("LP_RECOVERY_DATA", str(tmp_path))
    for arguments in ([], [tmp_path]):
        with pytest.raises(SystemExit):
            run_brain(monkeypatch, *arguments)
        assert "give the folder that holds cartesian_ksp.npy" in capsys.readouterr().err


def test_the_saved_images_have_the_errors_in_their_tables():
    def picture(name):
        return np.asarray(Image.open(ROOT / f"figures/{name}.png"), float)

    errors = saved("phantom").set_index("picture").error
    assert errors.tolist() == pytest.approx([0.54, 0.39, 0], abs=0.005)
    assert errors["total_variation"] < 1e-6
    table = saved("photograph")
    assert table.psnr.tolist() == pytest.approx([30.3, 34.4, 16.1, 25.5, 33.0, 32.2], abs=0.06)
    assert table.gap.max() <= 1e-4
    for row in table.dropna(subset="picture").itertuples():
        error = np.sqrt(np.mean((picture(f"photograph/{row.picture}") - pywt.data.camera()) ** 2))
        assert 20 * np.log10(255 / error) == pytest.approx(row.psnr, abs=0.05)


def test_the_saved_transition_follows_donoho_and_tanner():
    line = plots.transitions(saved("phase_transition"))
    line["lead"] = line.sparsity - theory.donoho_tanner(line.undersampling)
    lead = line.pivot(index="undersampling", columns="decoder", values="lead")
    assert lead.shape == (9, 5)
    assert (lead.pop("l1").abs() < 0.01).all()
    assert (lead.loc[0.1] > 0.02).sum() >= 3
    assert (lead.loc[0.7:] < 0).all(axis=None)


def test_the_saved_embedding_keeps_a_distortion_only_for_some_signals():
    table, norms = saved("masked_embedding"), ["block", "interpolation"]
    medians = table.groupby(["m", "signal"])[norms].median()
    levels = {
        "$s$-sparse": [-0.15, -0.15],
        "1-sparse": [0, 0],
        "two-level": [0.2, -0.15],
        "Gaussian": [0, -0.2],
    }
    for m, signal in itertools.product([500, 1000], levels):
        assert medians.loc[m, signal].tolist() == pytest.approx(levels[signal], abs=0.025)
    assert medians.stack().between(0.63 - 1, 1.63 - 1).all()
    outside = ((table[norms] < 0.63 - 1) | (table[norms] > 1.63 - 1)).any(axis=1)
    assert sorted(table.m[outside].unique()) == [20, 50, 100]
    sparse = table[table.signal.str.endswith("sparse")]
    np.testing.assert_allclose(sparse.block, sparse.interpolation, atol=1e-7)


@pytest.mark.parametrize("name", ["block", "tree"])
def test_the_saved_models_are_credited_only_with_what_they_give(name):
    table = saved("model_recovery").query("name == @name")
    assert (table.groupby(["matrix", "tail", "method", "m"]).size() == 20).all()
    exact = table[table["tail"] == 0]
    shares = exact.groupby(["matrix", "method", "m"], as_index=False).recovered.mean()
    needed = shares[shares.recovered >= 0.9].groupby(["matrix", "method"]).m.min()
    assert needed["Gaussian"].to_dict() == {"model": 5, "sparse": 5, "l21": 16, "l1": 16}
    plain = 20 if name == "block" else 16
    assert needed["binary"].to_dict() == {"model": 8, "sparse": 12, "l21": 16, "l1": plain}
    at_12 = shares.query("matrix == 'binary' and m == 12").set_index("method").recovered
    assert at_12["l21"] == 0.85
    assert at_12["l1"] <= 0.55

    tailed = table[table["tail"] > 0]
    medians = tailed.pivot_table("ratio", "m", "method", "median")
    assert medians.model.between(1.2, 2).all()
    assert medians["sparse"][8] > 10
    np.testing.assert_allclose(medians["sparse"].loc[12:], medians.model.loc[12:], rtol=0.11)
    assert (medians.loc[20:, ["l1", "l21"]] < 1).all(axis=None)
    searched = tailed[tailed.method == "model"]
    assert searched.ratio.min() >= 1
    assert sorted(searched.m[searched.ratio > 3].unique()) == [8, 12]


@pytest.mark.parametrize("model", [Block(16, 4, 2), Tree(15, 4)], ids=str)
def test_the_model_figure_minimises_the_group_norm(model, monkeypatch):
    A, y = matrices.gaussian(6, model.n, rng=0), np.arange(6.0)
    groups = [[2 * j, 2 * j + 1] for j in range(8)]
    if isinstance(model, Tree):
        groups = [[(j >> up) - 1 for up in range(j.bit_length())] for j in range(1, 16)]
    parts = [cp.Variable(len(group)) for group in groups]
    x = sum(np.eye(model.n)[:, group] @ part for group, part in zip(groups, parts, strict=True))
    norm = sum(part.size**0.5 * cp.norm(part) for part in parts)
    cp.Problem(cp.Minimize(norm), [A @ x == y]).solve("CLARABEL")
    found = load("model_recovery", monkeypatch)["decode"](A, y, model, "l21")
    np.testing.assert_allclose(found, x.value, atol=5e-3)


@pytest.mark.parametrize(
    ("scheme", "p", "q", "constant", "misses"),
    [("sketch", math.inf, 2, 1.05, 0), ("fourier", 2, 1, 0.35, 1)],
)
def test_the_saved_reduction_stays_below_a_fixed_line_that_the_control_crosses(
    scheme, p, q, constant, misses
):
    table = saved("reduction").query("scheme == @scheme and role != 'calibration'")
    (inner,) = table.constant.unique()
    assert inner == pytest.approx(constant, abs=0.005)
    for r, rows in table.groupby("r"):
        fixed = decoders.Reduction(print, inner, p=p, q=q, r=r, s=min(r, 1)).constant
        np.testing.assert_allclose(rows.bound, fixed, rtol=1e-6)
    trials, control = (table[table.role == role] for role in ("trial", "control"))
    assert (trials.n > 14 * trials.m).all()
    assert trials.trial.nunique() == 30
    assert trials.trial[trials.inner > inner].nunique() == misses
    assert (trials.measured < np.minimum(trials.bound, 1.1)).all()
    np.testing.assert_allclose(trials.measured[trials.r == 0.25].median(), 1, atol=0.01)
    crossed = (control.measured > control.bound).groupby(control.r).mean()
    assert (crossed.loc[0.7:] > 0.5).all()
    assert (crossed.loc[:0.35] == 0).all()


def test_the_saved_inner_constants_come_from_a_proof_and_from_other_trials(monkeypatch):
    table = saved("reduction")
    fourier, calibration = table.query("scheme == 'fourier'"), table.query("role == 'calibration'")
    assert len(calibration) == 39
    assert fourier.constant.max() == calibration.inner.max()
    assert not set(calibration.inner) & set(fourier.inner[fourier.role == "trial"])
    m, n, C = table.query("scheme == 'sketch' and role == 'trial'")[["m", "n", "constant"]].iloc[0]
    one_side = 10 / (m / 11) * (1 + C**-2) / 2
    assert 2 * n * stats.binom.sf(5, 11, one_side) == pytest.approx(0.01, rel=1e-5)
    assert load("reduction", monkeypatch)["sketch_constant"](m, n, 11, 10, 0.01) == pytest.approx(C)


def test_the_sketch_constant_holds_on_a_hard_signal(monkeypatch):
    m, n, bands, k, failure = 5 * 60, 400, 5, 2, 0.5
    C = load("reduction", monkeypatch)["sketch_constant"](m, n, bands, k, failure)
    # Chebyshev's inequality is nearly tight if each entry of the tail just exceeds the limit.
    tail = math.ceil(k / C**2) - 1
    x = np.concatenate([np.full(k, 1e6), np.ones(tail), np.zeros(n - k - tail)])

    def failure_rate(rows):
        sketches = (matrices.count_sketch(rows, n, bands, rng=seed) for seed in range(60))
        errors = [np.abs(decoders.count_sketch(A, A @ x, n).x - x).max() for A in sketches]
        return np.mean(np.array(errors) > C * math.sqrt(tail / k))

    assert failure / 5 < failure_rate(m) <= failure < failure_rate(m // 2)


def test_the_folder_stays_small():
    assert sum(path.stat().st_size for path in (ROOT / "figures").rglob("*.*")) < 10**7


def test_every_panel_of_the_constants_has_its_proofs():
    table = saved("error_constants")
    assert not table.exceeded.any()
    for (name, p), rows in table.groupby(["matrix", "p"]):
        summary = plots.summarise(rows).set_index("k")
        reach = summary.index <= (12 if name == "DeVore" else 5)
        for constant in ("c1", "c2"):
            typical, own, worst, proven, theorem = (
                summary[f"{constant} {part}"]
                for part in ("typical", "own support", "worst found", "proven", "theorem")
            )
            assert ((typical < own) & (own < math.inf) & (worst <= proven)).all()
            assert np.isfinite(proven).tolist() == reach.tolist()
            assert np.isfinite(theorem).sum() == 2 * (name == "DeVore")
        widths = summary["c1 proven"] / summary["c1 worst found"]
        assert widths.loc[: 5 if name == "DeVore" else 1].max() < (1.1 if p == 1 else 2.5)
        assert name != "DeVore" or widths[12] < 2


def test_c1_stays_level_only_if_the_rows_grow_with_k():
    for (grows, *_), rows in saved("constants_growth").groupby(["grows", "matrix", "p"]):
        summary = plots.summarise(rows)
        typical, worst = summary["c1 typical"], summary["c1 worst found"]
        if grows:
            assert typical.max() < 1.25 * typical.min()
            assert worst.max() < 1.7 * worst.min()
        else:
            assert typical.max() > 1.5 * typical.min()
            assert worst.iloc[-1] == math.inf


def test_the_three_limits_are_in_order_and_the_typical_one_is_donoho_and_tanners():
    table = saved("sparsity_limits")
    assert ((table.proven < table.fails_at) & (table.fails_at < table.typical)).all()
    typical = table.groupby(["kind", "m"], as_index=False).typical.median()
    assert typical.typical.tolist() == pytest.approx(
        (typical.m * theory.donoho_tanner(typical.m / 256)).tolist(), rel=0.15
    )
