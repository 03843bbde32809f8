import csv

import numpy as np
import pandas as pd
import pytest

from recovery.cli import main

X, ORDER = np.array([1.5, 0, -2]), [3, 0, 4, 1, 2]
ROWS = ["north", "south", "east", "west", "Zürich"]
A = pd.DataFrame(np.random.default_rng(0).standard_normal((5, 3)), ROWS, list("abc"))
Y = (A @ X).rename("y")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def solve(line="A.csv y.csv"):
    assert main(["solve", *line.split(), "--out", "x.npy"]) == 0
    return np.load("x.npy")


@pytest.mark.parametrize(
    "index",
    [
        ROWS,
        pd.Index(ROWS, name="site"),
        pd.date_range("2020-01-01", periods=5),
        [11, 12, 15, 13, 19],
        pd.RangeIndex(5, name="id"),
        pd.MultiIndex.from_arrays([list("ppqqq"), list("uvuvw")], names=["site", "probe"]),
    ],
)
@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_rows_are_matched_by_label(index, kind, capsys):
    A.set_axis(index).to_csv("A.csv")
    y = Y.set_axis(index).iloc[ORDER]
    y.to_csv("y.csv") if kind == "csv" else y.to_excel("y.xlsx", merge_cells=False)
    np.testing.assert_allclose(solve(f"A.csv y.{kind}"), X, atol=1e-6)
    assert "by label" in capsys.readouterr().err


def test_two_sheets_and_several_columns():
    with pd.ExcelWriter("both.xlsx") as book:
        A.to_excel(book, sheet_name="A")
        pd.DataFrame({"one": Y, "two": 2 * Y}).iloc[ORDER].to_excel(book, sheet_name="y")
    np.testing.assert_allclose(solve("both.xlsx"), np.c_[X, 2 * X], atol=1e-6)


@pytest.mark.parametrize("flags", ["", "--transpose y"])
def test_a_header_labels_what_is_transposed(flags):
    A.T.to_csv("A.csv")
    Y.iloc[ORDER].to_frame().T.to_csv("y.csv", index=False)
    np.testing.assert_allclose(solve(f"A.csv y.csv --transpose A {flags}"), X, atol=1e-6)


def test_a_count_or_more_labels_beside_the_names():
    A.assign(kind=list("ppqqq")).reset_index()[["index", "kind", *"abc"]].to_csv("A.csv")
    Y.iloc[ORDER].reset_index().to_csv("y.csv")
    np.testing.assert_allclose(solve(), X, atol=1e-6)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [(ORDER, range(5)), (ROWS, list("vwxyz")), (list("24689"), list("12345"))],
    ids=["default", "unrelated", "R's default"],
)
def test_other_labels_keep_their_positions_with_a_note(ours, theirs, capsys):
    A.set_axis(ours).to_csv("A.csv", quoting=csv.QUOTE_NONNUMERIC)
    Y.set_axis(theirs).to_csv("y.csv", quoting=csv.QUOTE_NONNUMERIC)
    np.testing.assert_allclose(solve(), X, atol=1e-6)
    assert "by position" in capsys.readouterr().err


@pytest.mark.parametrize("y", [Y.rename({"east": "eats"}), Y.drop("east")])
def test_labels_that_partly_overlap_are_named(y, capsys):
    A.to_csv("A.csv")
    y.to_csv("y.csv")
    assert main(["solve", "A.csv", "y.csv"]) == 2
    assert "only the rows of A have 'east'" in capsys.readouterr().err
