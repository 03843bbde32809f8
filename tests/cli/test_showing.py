"""What `recovery solve` shows, draws and writes of its answer."""

import io
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from openpyxl import load_workbook
from scipy.io import loadmat
from support.checks import SHARED, needs_shared

from recovery.cli import main

NAMES = ["age", "=cmd|x", "1100", 'size, "big"', "λ"]
A = np.random.default_rng(0).standard_normal((12, 5))
X = np.array([0, 2.0, 0, -3.0, 0.5])
TABLE = "table.csv --target price --intercept"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = pd.DataFrame(A, columns=NAMES)
    frame.to_csv("A.csv", index=False)
    frame.assign(price=A @ X + 7).to_csv("table.csv", index=False)
    np.savez("p.npz", A=A, y=A @ X)
    np.savetxt("y.csv", A @ X)


def lines_of(line, capsys, code=0):
    assert main(["solve", *line.split()]) == code
    return [" ".join(text.split()) for text in capsys.readouterr().out.splitlines()]


def test_the_largest_entries_by_name_and_by_position(capsys):
    named = lines_of(TABLE, capsys)
    assert named[-4:] == ['size, "big" -3', "=cmd|x 2", "λ 0.5", "intercept 7"]
    assert lines_of("p.npz --show 2", capsys)[-3:] == [
        "largest 2 of 3 nonzero entries, counted from 1:",
        "x(4) -3",
        "x(2) 2",
    ]
    assert lines_of("p.npz --show 0", capsys)[-1].startswith("solver")
    report = json.loads(lines_of(f"{TABLE} --json --show 1", capsys)[0])
    assert report["largest"] == [{"position": 4, "name": NAMES[3], "value": pytest.approx(-3)}]
    assert report["intercept"] == pytest.approx(7)


def test_a_model_shows_its_own_name_and_its_support(capsys):
    text = "\n".join(lines_of("p.npz --model sparse --k 3", capsys))
    assert "every vector of Sparse(n=5, k=3)" in text
    assert "support 2, 4-5 (counted from 1)" in text


def test_two_files_keep_their_layout(capsys):
    assert "λ 0.5" in lines_of("A.csv y.csv --out x.csv", capsys)
    np.testing.assert_allclose(np.loadtxt("x.csv"), X, atol=1e-9)


@pytest.mark.parametrize("suffix", ["csv", "tsv.gz", "txt", "xlsx", "mat", "npz", "npy"])
def test_names_follow_to_the_output_and_back(suffix, capsys):
    lines_of(f"{TABLE} --out x.{suffix} --dual d.csv", capsys)
    assert main(f"check {TABLE} --x x.{suffix} --dual d.csv".split()) == 0
    names = [*NAMES, "(intercept)"]
    if suffix == "csv":
        written = pd.read_csv("x.csv")
        assert list(written["name"]) == [name.replace("=", "'=") for name in names]
        np.testing.assert_allclose(written["x"], [*X, 7], atol=1e-9)
    elif suffix == "xlsx":
        cells = [row[0] for row in load_workbook("x.xlsx").active][1:]
        assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in names]
    elif suffix == "mat":
        assert list(loadmat("x.mat", squeeze_me=True)["names"]) == names
    elif suffix == "npz":
        assert list(np.load("x.npz")["names"]) == names


def test_files_with_names_are_matched_by_name(capsys):
    pd.Series([1, 1, 1, 9, 2], NAMES, name="weight").iloc[::-1].to_csv("w.csv")
    flags = f"{TABLE} --weights w.csv"
    report = json.loads(lines_of(f"{flags} --out x.csv --dual d.csv --json", capsys)[0])
    assert report["objective"] == pytest.approx(2 + 9 * 3 + 1)
    head, *rows = Path("x.csv").read_bytes().splitlines()
    Path("x.csv").write_bytes(b"\n".join([head, *sorted(rows)]))
    assert main(f"check {flags} --x x.csv --dual d.csv".split()) == 0


def test_top_k_leaves_the_intercept(capsys):
    lines_of(f"{TABLE} --top-k 1 --out x.npy", capsys)
    np.testing.assert_allclose(np.load("x.npy"), [0, 0, 0, -3, 0, 7], atol=1e-9)


def test_a_failing_column_has_one_number(capsys):
    np.savetxt("Y.csv", np.c_[A @ X, np.ones(12), A[:, 0]], delimiter=",")
    assert main(["solve", "A.csv", "Y.csv"]) == 1
    out, err = capsys.readouterr()
    assert "; column 2: infeasible" in err
    assert [line[:8] for line in out.splitlines() if "infeasible" in line] == ["column 2"]


def test_a_terminal_that_lacks_a_letter(monkeypatch):
    screen = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", screen)
    assert main(f"solve {TABLE} --out x_λ.csv".split()) == 0
    assert b"x_\\u03bb.csv" in screen.buffer.getvalue()
    assert (screen.errors, Path("x_λ.csv").exists()) == ("strict", True)


@pytest.fixture
def drawn(monkeypatch):
    sheets, savefig = [], Figure.savefig
    monkeypatch.setattr(
        Figure, "savefig", lambda s, *a, **k: (sheets.append(s), savefig(s, *a, **k))
    )
    return sheets


def test_the_plot_of_a_solution_of_a_path_and_of_an_image(drawn, capsys):
    lines_of(f"{TABLE} --plot x.png", capsys)
    assert [label.get_text() for label in drawn[0].axes[0].get_xticklabels()] == NAMES
    assert Path("x.png").read_bytes().startswith(b"\x89PNG")
    lines_of(f"{TABLE} --eps 0,1,2 --plot x.pdf", capsys)
    assert drawn[1].axes[0].get_legend_handles_labels()[1][:2] == [NAMES[3], NAMES[1]]
    assert Path("x.pdf").read_bytes().startswith(b"%PDF")
    lines_of("p.npz --shape 1,5 --plot x.svg --out x.npy", capsys)
    np.testing.assert_allclose(drawn[2].axes[0].images[0].get_array(), [X], atol=1e-9)
    assert np.load("x.npy").shape == (1, 5)


@needs_shared
def test_gasoline(capsys):
    problem = [
        str(SHARED / "lasso/gasoline.csv"),
        *["--target", "octane", "--intercept", "--eps", "1.5"],
    ]
    assert main(["solve", *problem, "--out", "x.csv", "--dual", "dual.csv"]) == 0
    text = capsys.readouterr().out
    assert float(text.split("objective")[1].split()[0]) == pytest.approx(149.8109, abs=5e-5)
    x = pd.read_csv("x.csv", index_col="name", converters={"x": float})["x"]
    assert x[:-1].abs().idxmax() in text
    assert text.count(" nm") == 10
    check = ["check", *problem, "--x", "x.csv", "--dual", "dual.csv"]
    assert main(check) == 0
    x.to_csv("x.csv")
    assert main(check) == 0
    x.iloc[0] += 0.01
    x.to_csv("x.csv")
    assert main(check) == 1
