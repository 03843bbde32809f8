import json

import numpy as np
import pytest
from scipy import io, sparse
from support.checks import planted

from recovery import recover, recover_model, top_k
from recovery.cli import main
from recovery.files import load
from recovery.models import Block, Tree

A, y, EPS = planted(p=1)
FLAGS = ["--p", "1", "--eps", str(EPS)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("A.csv", A, delimiter=",")
    np.savetxt("y.csv", y)
    np.savetxt("At.csv", A.T, delimiter=",")
    np.savetxt("indexed.csv", np.c_[range(12), y], "%d,%.17g")
    np.savetxt("commas.csv", np.ones((12, 2)), "%d,%d")
    np.savetxt("long.csv", np.r_[1, y], "%g")
    np.save("A.npy", A)
    np.save("y.npy", y)
    np.savez("both.npz", A=A, y=y, other=[1])
    np.savez("unnamed.npz", A, y)
    sparse.save_npz("sparse.npz", sparse.csr_array(A))
    io.savemat("both.mat", {"A": sparse.csc_array(A), "y": y, "note": "text"})
    io.mmwrite("A.mtx", sparse.coo_array(A))
    io.mmwrite("y.mtx", y[:, None])
    return tmp_path


@pytest.mark.parametrize(
    "files",
    [
        "A.csv y.csv",
        "A.npy y.npy",
        "A.mtx y.mtx",
        "sparse.npz y.csv",
        "both.npz",
        "both.mat",
        "both.mat both.npz",
        "unnamed.npz:arr_0 unnamed.npz:arr_1",
        "At.csv y.csv --transpose A",
        "A.csv indexed.csv --labels",
    ],
)
def test_every_format_gives_the_same_answer(files, capsys):
    assert main(["solve", *files.split(), *FLAGS, "--json", "--out", "x.csv"]) == 0
    report, expected = json.loads(capsys.readouterr().out), recover(A, y, p=1, eps=EPS)
    names = {"status", "objective", "residual", "lower_bound", "gap", "solver", "seconds"}
    assert set(report) == names | {"feasibility"}
    assert report["feasibility"] == "within_eps"
    assert (report["status"], report["solver"]) == ("optimal", "native")
    assert report["objective"] == pytest.approx(expected.objective, rel=1e-9)
    np.testing.assert_allclose(np.loadtxt("x.csv"), expected.x, atol=1e-8)


def test_many_columns(capsys):
    np.savetxt("Y.csv", np.c_[y, 0 * y, -y].T)
    command = ["solve", "A.csv", "Y.csv", "--transpose", "y", *FLAGS, "--out", "X.xlsx"]
    assert main([*command, "--json"]) == 0
    report, x = json.loads(capsys.readouterr().out), recover(A, y, p=1, eps=EPS).x
    assert [column["status"] for column in report["columns"]] == [report["status"]] * 3
    np.testing.assert_allclose(load("X.xlsx"), np.c_[x, 0 * x, -x], atol=1e-6)
    assert main([*command, "--time-limit", "0", "--top-k", "2"]) == 1
    assert "1 of 3 optimal" in capsys.readouterr().out


def test_the_summary_at_p_inf(capsys):
    assert main(["solve", "both.npz", "--p", "inf", "--eps", "0.1", "--solver", "HiGHS"]) == 0
    text = capsys.readouterr().out
    assert f"{recover(A, y, p=np.inf, eps=0.1).objective:.9g}"[:6] in text
    assert all(word in text for word in ("optimal", "lower bound", "p = inf", "HIGHS"))


@pytest.mark.parametrize(
    ("flags", "model"),
    [("block --k 4 --block-size 2", Block(30, 4, 2)), ("tree --k 4", Tree(30, 4))],
)
def test_a_model(flags, model, capsys):
    assert main(["solve", "both.mat", "--model", *flags.split(), "--json", "--out", "x.npy"]) == 0
    report, expected = json.loads(capsys.readouterr().out), recover_model(A, y, model)
    assert (report["status"], report["solver"]) == ("optimal", "branch_and_bound")
    assert (report["residual"], report["lower_bound"]) == pytest.approx([expected.residual] * 2)
    np.testing.assert_allclose(np.load("x.npy"), expected.x, atol=1e-6)
    assert main(["solve", "both.mat", "--model", *flags.split(), "--time-limit", "0"]) == 1
    assert "limit" in capsys.readouterr().out


def test_top_k_reports_the_residual_of_what_it_writes(capsys):
    assert main(["solve", "both.npz", *FLAGS, "--top-k", "2", "--json", "--out", "x.npy"]) == 0
    x = np.load("x.npy")
    np.testing.assert_allclose(x, top_k(recover(A, y, p=1, eps=EPS).x, 2))
    residual = json.loads(capsys.readouterr().out)["top_k_residual"]
    assert residual == pytest.approx(np.abs(A @ x - y).sum())


def test_another_status_exits_with_1_and_strict_json(capsys):
    np.save("tall.npy", A[:, :2])
    assert main(["solve", "tall.npy", "y.npy", "--json"]) == 1
    out, err = capsys.readouterr()
    report = json.loads(out, parse_constant=pytest.fail)
    assert (report["status"], report["gap"]) == ("infeasible", None)
    assert report["feasibility"] is None
    assert "smallest eps" in err
    assert "--eps auto or --best-fit" in err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve", "required: A_FILE"),
        ("solve absent.csv y.csv", "absent.csv: No such file"),
        ("solve . y.csv", "cannot read ."),
        ("solve A.csv", "second file"),
        ("solve unnamed.npz", "arr_0 (12, 30), arr_1 (12,)"),
        ("solve At.csv y.csv", "they fit if A is transposed: pass --transpose A"),
        ("solve A.csv At.csv", "they fit if y is transposed: pass --transpose y"),
        ("solve both.npz:other y.csv", "y needs 1 rows, but y.csv has 12 entries"),
        ("solve A.csv long.csv", "has 13 entries"),
        ("solve both.npz:B", "no array named 'B'"),
        ("solve A.csv indexed.csv", "pass --labels to skip it, or --no-labels"),
        ("solve A.csv commas.csv", "pass --decimal comma or --decimal point"),
        ("solve A.csv y.csv --max-entries 9", "raise --max-entries"),
        ("solve both.npz:A both.npz:y --out both.npz", "one of the inputs"),
        ("solve both.npz --p 0.5", "p must be at least 1"),
        ("solve both.npz --p one", "--p"),
        ("solve both.npz --eps -1", "eps must be"),
        ("solve both.npz --solver nonesuch", "not installed"),
        ("solve A.csv y.csv --out y.csv", "one of the inputs"),
        ("solve both.npz --out absent/x.csv", "does not exist"),
        ("solve both.npz --out x.doc", "must end in"),
        ("solve both.npz --k 3", "--k needs --model"),
        ("solve both.npz --model tree", "needs --k"),
        ("solve both.npz --model block --k 4", "--block-size"),
        ("solve both.npz --model block --k 4 --block-size 3", "must divide"),
        ("solve both.npz --model tree --k 3 --eps 0", "--eps does not go with --model"),
        ("solve both.npz --top-k -1", "--top-k must"),
        ("demo --out y.csv", "cannot make the folder"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(line, cause, capsys):
    assert main(line.split()) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err
    np.testing.assert_array_equal(np.loadtxt("y.csv"), y)
