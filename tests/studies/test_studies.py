import dataclasses
import math
import sys

import numpy as np
import pytest
from scipy import sparse

import matrices
from recovery import plots, recover, rip, studies, theory
from recovery.cli import main
from recovery.decoders import omp
from recovery.solvers._control.bar import on_terminal

DEVORE = {"matrix": "devore", "options": {"q": 7, "degree": 1}, "k": 1, "trials": 3, "jobs": 0}


def test_constants_isolates_each_one_and_stays_below_the_proof():
    table = studies.constants(p=[1, 2], **DEVORE)
    assert (table.status == "optimal").all()
    assert (table.error <= table.bound).all()
    tails, noises = (table[table.case.str.endswith(end)] for end in ("tail", "noise"))
    assert (tails.eps == 0).all()
    assert (noises["tail"] == 0).all()
    assert (table[table.case == "mixed"][["tail", "eps"]] > 0).all(axis=None)
    np.testing.assert_allclose(tails.c1, tails.error / tails["tail"])
    np.testing.assert_allclose(noises.c2, noises.error / noises.eps)
    for row in plots.summarise(table).to_dict("records"):
        proof = rip.guarantee(matrices.devore(7, 1, p=row["p"]), 1, row["p"])
        for name in ("c1", "c2"):
            assert row[f"{name} typical"] < row[f"{name} worst found"] <= row[f"{name} proven"]
            assert row[f"{name} proven"] == pytest.approx(getattr(proof, name))


@pytest.mark.full
def test_constants_on_several_matrices_that_grow_with_k(tmp_path):
    setup = {"n": 18, "k": [1, 2], "p": 1, "draws": 2, "trials": 3, "jobs": 0}
    table = studies.constants("gaussian", m=lambda k: 10 + 3 * k, **setup)
    assert (table.m == 10 + 3 * table.k).all()
    assert (table.draw == table.trial % 2).all()
    assert table[table.case == "worst_tail"].draw.tolist() == [0, 1, 0, 1]
    assert table.groupby("k").proven_c1.nunique().tolist() == [2, 2]
    assert (table.rip_c1 == math.inf).all()
    assert (table.proof == "null space").all()
    tails = table[table.case == "tail"]
    assert (tails.c1 <= tails.support_c1).all()
    np.testing.assert_allclose(
        tails.bound, np.minimum(tails.support_c1, tails.proven_c1) * tails["tail"]
    )
    assert (
        plots.summarise(table)["c1 proven"].tolist() == table.groupby("k").proven_c1.max().tolist()
    )

    assert [t.get_text() for t in plots.plot_constants(table).get_xticklabels()] == [
        "1\n13",
        "2\n16",
    ]

    flags = "--matrix gaussian --m 13 --n 18 --k 1 --p 1 --draws 2 --trials 3 --jobs 0"
    assert main(["constants", *flags.split(), "--out", str(tmp_path)]) == 0
    np.testing.assert_array_equal(studies.load(tmp_path).error, table[table.k == 1].error)


def test_the_drawn_c2_does_not_depend_on_the_scale_of_the_matrix():
    A, heights = matrices.gaussian(10, 13, rng=0), []
    for scale in (1, 1024):
        table = studies.constants(scale * A, k=1, p=3, trials=1, jobs=0)
        lines = plots.plot_constants(table, constant="c2").lines
        heights.append([line.get_ydata()[0] for line in lines])
    assert len(heights[0]) == 4
    assert heights[1] == pytest.approx(heights[0], rel=0.02)


def test_a_false_proof_for_a_support_fails_loudly(monkeypatch):
    real = rip.guarantee_for
    monkeypatch.setattr(rip, "guarantee_for", lambda *a: dataclasses.replace(real(*a), c1=0.01))
    with pytest.raises(studies.BoundExceeded):
        studies.constants("gaussian", m=8, n=10, k=1, p=1, trials=1, jobs=0)


def test_a_trial_leaves_the_terminal_to_the_study(monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    table = studies.run(lambda rng: {"free": on_terminal()}, {}, ["free"], jobs=0)
    assert (on_terminal(), table.free[0]) == (True, False)


def test_a_false_proof_fails_loudly(monkeypatch, tmp_path, capsys):
    real = rip.guarantee
    monkeypatch.setattr(rip, "guarantee", lambda *a: dataclasses.replace(real(*a), c2=0.5))
    flags = f"--matrix devore --q 7 --degree 1 --k 1 --p 2 --trials 1 --jobs 0 --out {tmp_path}"
    assert main(["constants", *flags.split()]) == 1
    assert "EXCEEDED" in capsys.readouterr().err
    with pytest.raises(studies.BoundExceeded) as caught:  # A resumed study fails too.
        studies.constants(**DEVORE | {"p": 2, "trials": 1, "out": tmp_path})
    assert caught.value.table.exceeded.any()


@pytest.mark.full
def test_a_users_matrix_signal_and_decoder():
    table = studies.constants(
        lambda m, n, rng: rng.standard_normal((m, n)),
        m=6,
        n=9,
        signal=lambda n, k, rng: 2.0 ** -np.arange(n),
        decoder=lambda A, y, k: np.zeros(A.shape[1]),
        k=2,
        p=1,
        trials=1,
        jobs=1,
    )
    row = table[table.case == "tail"].iloc[0]
    assert (row.error, row["tail"]) == pytest.approx((2 - 2**-8, 0.5 - 2**-8))
    assert (row.status, row.bound) == ("ok", math.inf)
    labels = plots.plot_constants(table).get_legend_handles_labels()[1]
    assert not any("pro" in label for label in labels)


def test_phase_finds_the_transition():
    sparsity = np.arange(0.2, 0.61, 0.05).round(2)
    table = studies.phase(n=120, undersampling=0.5, sparsity=sparsity, trials=12, jobs=0)
    line = plots.transitions(table).iloc[0]
    assert line.low < theory.donoho_tanner(0.5) < line.high < line.low + 0.15


def test_phase_on_a_fixed_matrix_with_several_decoders():
    def broken(A, y, k):
        raise RuntimeError("no")

    decoders = {"mine": omp, "omp": "omp", "broken": broken}
    A = matrices.partial_fourier(20, 40, rng=0)
    table = studies.phase(A, sparsity=0.1, decoder=decoders, trials=1, jobs=0)
    groups = dict(list(table.groupby("decoder")))
    assert groups["omp"].m.tolist() == list(range(2, 20, 2))
    np.testing.assert_array_equal(groups["mine"].error, groups["omp"].error)
    rates = plots.success_rates(table).groupby("decoder")[["rate", "failures"]].sum()
    assert rates.loc["broken"].tolist() == [0, 9]
    assert rates.rate["omp"] >= 7


def test_compare_scores_answers_itself():
    solvers = {
        "native": "native",
        "highs": "highs",
        "infeasible": lambda A, y, p, eps: 0.99 * recover(A, y, p=p, eps=eps).x,
        "dense": lambda A, y, p, eps: np.linalg.lstsq(A, y)[0],
    }
    table = studies.compare(solvers, n=40, trials=2, jobs=0)
    summary = plots.summarise(table).set_index(["p", "solver"])
    assert summary.solved.tolist() == [2, 2, 0, 0, 2, 0, 0]
    assert summary.infeasibility[1, "infeasible"] > 1e-3
    assert summary.gap[2, "dense"] > 0.1
    assert (table[(table.p == 2) & (table.solver == "highs")].status == "unsupported").all()


@pytest.mark.parametrize(
    "line",
    [
        "constants --matrix A.npz --k 1 --p 2,inf",
        "phase --matrix binary --d 2 --n 20 --undersampling 0.5,0.7 --decoder l1,iht",
        "compare --problem A.npz y.npy --problem A.npz y.npy --solvers native,scs --eps 0.1",
    ],
)
def test_each_command_writes_a_folder_that_plot_redraws(line, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    A = sparse.csc_array(matrices.gaussian(6, 9, rng=0))
    sparse.save_npz("A.npz", A)
    np.save("y.npy", A @ np.ones(9))
    assert main([*line.split(), "--trials", "1", "--jobs", "0", "--out", "out"]) == 0
    first, pdf = capsys.readouterr(), tmp_path / f"out/{line.split()[0]}.pdf"
    content = pdf.read_bytes()
    pdf.unlink()
    assert main(["plot", "out"]) == 0
    assert (capsys.readouterr().out, first.err, pdf.read_bytes()) == (first.out, "", content)
    assert main([*line.split(), "--seed", "1", "--out", "out"]) == 2
    assert "other parameters" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("constants --k 2,x", "a list such as"),
        ("constants --k 500", "k must be at most 127"),
        ("constants --m 8,9", "one for each of the 3 k"),
        ("constants --k 2,20 --m 8 --n 30,20", "k must be at most 19"),
        ("constants --draws 30", "at least as many trials"),
        ("constants --matrix alltop --q 5 --draws 2", "not random"),
        ("constants --p 0.5", "p must be at least 1"),
        ("constants --matrix nonesuch", "neither a file nor"),
        ("constants --matrix devore", "needs --q"),
        ("constants --matrix gaussian --d 3", "does not take --d"),
        ("constants --matrix alltop --q 5 --m 3", "does not take m"),
        ("phase --decoder magic", "unknown decoder"),
        ("phase --sparsity 2", "sparsity must be"),
        ("compare --solvers nonesuch", "not installed"),
        ("compare --eps 1", "noise, not eps"),
    ],
)
def test_bad_input_is_refused_before_a_folder_is_made(line, cause, tmp_path, capsys):
    assert main([*line.split(), "--out", str(tmp_path / "out")]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
