"""One table for A and y, the choice of columns, and flags that force a layout."""

import argparse
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from support.checks import SHARED, needs_shared
from support.workbooks import workbook

from recovery.cli import _reading, main

PARSER = argparse.ArgumentParser()
PARSER.add_argument("files", type=Path, nargs="+")
_reading.add_flags(PARSER)
_reading.add_table_flags(PARSER)
PLAIN = "a,b,c,d\n1.5,2,3,4\n5.5,6,7,8\n"
MESSY = "site,a,kind,b,gaps,c,note\nnorth,1.5,red,2,,3,\nsouth,5.5,blue,6,1,7,wet day\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def problem(line, *texts):
    names = ["A.csv", "y.csv"][: len(texts)]
    for name, text in zip(names, texts, strict=True):
        Path(name).write_text(text, encoding="utf-8")
    flags = PARSER.parse_args([*names, *shlex.split(line)])
    A, y, *names = _reading.read_problem(*(*flags.files, None)[:2], flags)
    return (A.toarray() if sparse.issparse(A) else A).tolist(), y.tolist(), *names


@pytest.mark.parametrize(
    ("line", "names", "targets"),
    [
        ("--target b", "acd", "b"),
        ("--target 2", "acd", "b"),
        ("--target d,a", "bc", "da"),
        ("--target d --target a", "bc", "da"),
        ("--target c:4 --columns b,1", "ba", "cd"),
        ("--target b --columns a:d --drop c", "ad", "b"),
        ("--target a --drop 2:c", "d", "a"),
    ],
)
def test_columns_by_name_position_and_range(line, names, targets):
    table = dict(zip("abcd", [[1.5, 5.5], [2, 6], [3, 7], [4, 8]], strict=True))
    A, y = (np.transpose([table[name] for name in part]) for part in (names, targets))
    assert problem(line, PLAIN) == (A.tolist(), y.squeeze().tolist(), list(names), list(targets))


@pytest.mark.parametrize(
    ("header", "target", "names"),
    [
        ('"p,q",r:s,p\n', "r:s", ["p,q", "p"]),
        ('p,"p,q",q\n', "p,q", ["p", "q"]),
        ("3,1,u\n", "1 --skip-rows 1", ["3", "u"]),
        ("1100,1102,1104\n", "1102", ["1100", "1104"]),
        ("1100,y,1104\n", "y", ["1100", "1104"]),
        ("Run 5\nu,y,w\nmV,-,1/s\n", "2", ["u", "w"]),
        ("u,y,w\n(cm),(kg),(yr)\n", "2 --skip-rows 2", ["u", "w"]),
        ("u,y,w\nfeet,pounds,years\n", "y", ["u", "w"]),
        ("# u,y,w\n", "y", ["u", "w"]),
        ("u,y \u2013 z,u\n", "'y \u2013 z'", ["u", "u"]),
        ("0,1,2\n", "1", None),
        ("", "2", None),
    ],
)
def test_headers_give_names(header, target, names):
    A, y, found, _ = problem(f"--target {target}", f"{header}1.5,2.5,3\n4.5,5.5,6\n")
    assert (A, y, found) == ([[1.5, 3], [4.5, 6]], [2.5, 5.5], names)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (MESSY, "--columns a,b"),
        (MESSY, "--drop kind,gaps"),
        (MESSY.replace(",", ";").replace(".", ","), "--drop 3,5"),
        ('"a","b","c"\n"1",1.5,2,3\n"2",5.5,6,7', ""),
        ('"a" "b" "c" "kind"\n"7" 1.5 2 3 "red"\n"9" 5.5 6 7 "blue"', "--skip-columns 1 --drop 5"),
        ("rownames,a,b,c\n1947,1.5,2,3\n1948,5.5,6,7", ""),
        ("t,site,a,b,c\n0.5,north,1.5,2,3\n0.7,south,5.5,6,7", "--drop t"),
        ("site,a,b,c,gaps\nnorth,1.5,2,3,\nsouth,5.5,6,7,1", "--drop gaps"),
        ('a,b,code,c\n1.5,2,"1,5",3\n5.5,6,"2,5",7', "--drop code"),
        (",first,second\na,1.5,5.5\nc,3,7\nb,2,6", "--transpose A"),
    ],
)
def test_what_is_not_chosen_may_be_anything(text, line):
    expected = [[1.5, 2], [5.5, 6]], [3, 7], ["a", "b"], ["c"]
    assert problem(f"--target c {line}", text) == expected


def test_a_named_column_is_no_index():
    text = "id,a\n0,5\n1,6\n2,8"
    assert problem("--target id", text)[:2] == ([[5], [6], [8]], [0, 1, 2])
    assert problem("--target a --columns id", text)[:2] == ([[0], [1], [2]], [5, 6, 8])


def test_two_files_and_other_formats():
    y = "site,u,remark,v\nsouth,1.5,,20\nnorth,2.5,dry,10"
    assert problem("--columns c,a --target v", MESSY, y) == (
        [[3, 1.5], [7, 5.5]],
        [10, 20],
        ["c", "a"],
        ["v"],
    )
    assert problem("", PLAIN, "y\n.5\n2")[2:] == (list("abcd"), ["y"])
    assert problem("", PLAIN, "u,v\n.5,2")[1:] == ([0.5, 2], list("abcd"), None)
    sparse.save_npz("A.npz", sparse.csr_array([[1, 2, 3], [4, 5, 6]]))
    assert problem("A.npz --target 1 --columns 3,2") == ([[3, 2], [6, 5]], [1, 4], None, None)
    np.savez("both.npz", A=[[1, 2], [3, 4]], y=[[5, 6], [7, 8]])
    assert problem("both.npz --target 2 --drop 1")[:2] == ([[2], [4]], [6, 8])


def test_a_workbook_with_notes_and_gaps():
    rows = [["a", 1100, "y", "note"], [1.5, 2, 3], [5.5, 6, 7, "wet"]]
    workbook("book.xlsx", {"Notes": [["Made in the lab"], ["Version", 2]], "Data": rows})
    assert problem("book.xlsx --target y") == ([[1.5, 2], [5.5, 6]], [3, 7], ["a", "1100"], ["y"])
    with pytest.raises(ValueError, match="pass --target"):
        problem("book.xlsx --skip-rows 1")


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (PLAIN, "", r"pass --target with y's column \(a, b, c, \.\.\.\)"),
        (MESSY, "--target Notes", "no column 'Notes'; the nearest names are 'note'"),
        (PLAIN, "--target 5", "position from 1 to 4, or a name: 'a', 'b'"),
        (PLAIN, "--target 0", "no column '0'"),
        (PLAIN, "--target a --drop b:zz", "--drop: there is no column 'zz'"),
        (PLAIN, "--target a --columns d:b", "runs backwards"),
        (PLAIN, "--target a --columns b,2", "takes column 2 twice"),
        (PLAIN, "--target a --drop b:d", "no column is left"),
        (PLAIN, "--target a --skip-columns 1", "both chosen and skipped"),
        (PLAIN, "--target a --skip-rows 1,1", "one number for one table"),
        (PLAIN, "--target a --transpose y", "--transpose A turns both"),
        ("1.5,2\n3,4", "--target y", "no header names the columns"),
        ("a,a,b\n1.5,2,3", "--target a", "columns 1 and 2 are both named 'a'"),
        (MESSY, "--target c", "line 2, column 3: 'red' .*'kind'.*pass --drop kind"),
        (MESSY, "--target gaps --columns a", "line 2, column 5: .*empty.*'gaps'.*remove that line"),
        (MESSY, "--target site --columns a", "'north' is not a number"),
        ("a,b\n1,2.5,3\n1,4.5,5", "--target a", "2 names for 3 columns"),
        ('"a","b"\n"1",2.5,3\n"2",4.5,5', "--target 1", "2 names for 3 columns"),
    ],
)
def test_a_bad_choice_is_explained(text, line, cause):
    with pytest.raises(ValueError, match=cause):
        problem(line, text)


@pytest.mark.parametrize(
    ("line", "y"),
    [
        ("--skip-rows 1 --skip-columns 1", "7\n.5\n.25"),
        ("--skip-rows 1 --skip-columns 1", "7,7\n1.5,.5\n2.5,.25"),
        ("--skip-rows 1,0 --skip-columns 1,0", ".5\n.25"),
        ("--skip-rows 1,auto --skip-columns 1,2", "t,u,y\n9,9,.5\n9,9,.25"),
        ("--skip-rows 1 --skip-columns 1", "[.5 .25]"),
    ],
)
def test_each_file_can_be_forced(line, y):
    found = problem(line, "9,400,500\n1.5,1,2\n2.5,3,4", y)
    assert found[:3] == ([[1, 2], [3, 4]], [0.5, 0.25], ["400", "500"])


def test_a_skip_that_misses_is_explained():
    with pytest.raises(ValueError, match="pass --skip-rows 1,0"):
        problem("--skip-rows 1", PLAIN, ".5\n.25")
    with pytest.raises(ValueError, match="only for text tables"):
        problem("--skip-rows 1,1", PLAIN, "[.5 .25]")


COUNTED, ENTRIES = [[0, 5.5], [1, 6.5], [2, 7.5]], [[1, 1, 0.5], [2, 2, 1.5], [3, 1, 2]]
DOUBTS = [
    # The readings, in the order in which the message gives their flags.
    ("0,1,2\n5,6,8", [[[5, 6, 8]], [[0, 1, 2], [5, 6, 8]]] * 2),
    ("Run\n\n1,2,3\n5.5,6.5,8", [[[5.5, 6.5, 8]], [[1, 2, 3], [5.5, 6.5, 8]]] * 2),
    ("name,2019,2020\na,0.5,2", [[[0.5, 2]], [[2019, 2020], [0.5, 2]]] * 2),
    ("-,1,2\na,.5,.6\nb,.5,.6", [[[0.5, 0.6]] * 2, [[1, 2], [0.5, 0.6], [0.5, 0.6]]] * 2),
    ("3\n.5\n.6\n.7", [[[0.5], [0.6], [0.7]], [[3], [0.5], [0.6], [0.7]]] * 2),
    ('"1100"\n.5\n.6', [[[0.5], [0.6]], [[1100], [0.5], [0.6]]] * 2),
    ("0,5.5\n1,6.5\n2,7.5", [[[5.5], [6.5], [7.5]], COUNTED] * 2),
    (",y\n0.5,5.5\n1.5,6", [[[5.5], [6]], [[0.5, 5.5], [1.5, 6]]] * 2),
    ("a b\n2 0.5 1\n7 1 2", [[[0.5, 1], [1, 2]], [[2, 0.5, 1], [7, 1, 2]]] * 2),
    ("EUR 1.50,2\nEUR 2.50,3", [[[2], [3]]]),
    ("1,234;5\n6;7", [[[1.234, 5], [6, 7]], [[1234, 5], [6, 7]]]),
    ("1,2345\n6,789", [[[1.2345], [6.789]], [[1, 2345], [6, 789]]]),
    ("1,2\n3\n4,5", [[[1.2], [3], [4.5]]]),
    ("1,5;1.234", [[[1.5, 1234]]]),
    ("1,05,3\n2,15,4", [[[1, 5, 3], [2, 15, 4]]]),
    ("1 1 .5\n2 2 1.5\n3 1 2", [[[0.5, 0], [0, 1.5], [2, 0]], ENTRIES]),
    ("7.5,b,c\n1.5,2,3", [[[1.5, 2, 3]]]),
    ("a,k,b\n1.5,red,2\n3,blue,4", [[[1.5, 2], [3, 4]]]),
    ('Title\n""\n1.5\n2', [[[1.5], [2]]]),
    ("Gain,10\nRate,100\nt,v\n.5,1.5\n1,2.5\n2,3.5", [[[0.5, 1.5], [1, 2.5], [2, 3.5]]]),
    ("dose,a\n0.5 mg,2\n2.5 mg,3", [[[2], [3]]]),
    ("5 7\n1.5 2 3\n4 5 6", [[[1.5, 2, 3], [4, 5, 6]]]),
    ("1,1.5,1\n2A,2.5,1", [[[1.5, 1], [2.5, 1]]]),
]
FLAG = re.compile(r"--(?:no-)?(?:labels|triplets)|--(?:skip-\w+|decimal|drop) \w+(?:,\w+)?")


@pytest.mark.parametrize(("text", "readings"), DOUBTS)
def test_every_flag_in_a_message_settles_its_doubt(text, readings):
    with pytest.raises(ValueError, match="pass --") as doubt:
        problem("", text, "1.5")
    for flag, A in zip(FLAG.findall(str(doubt.value)), readings, strict=True):
        y = "y\n" + "0.5\n" * len(A)  # Its header must survive a flag that is meant for A.
        assert problem(flag, text, y)[:2] == (A, [0.5] * len(A)), flag


def test_columns_are_chosen_all_the_way_down_a_long_table():
    table = np.arange(1200).reshape(-1, 4) / 8
    text = "a,b,c,d\n" + "\n".join(",".join(map(str, row)) for row in table.tolist())
    found = problem("--target b --columns d,a", text)
    assert found == (table[:, [3, 0]].tolist(), table[:, 1].tolist(), ["d", "a"], ["b"])


def test_units_that_hold_a_number_can_be_skipped():
    text = "r,U,k\n1,mV,1/s\n1.5,2,3\n2.5,3,4"
    with pytest.raises(ValueError, match="pass --skip-rows 2"):
        problem("--target k", text)
    assert problem("--target k --skip-rows 2", text)[:2] == ([[1.5, 2], [2.5, 3]], [3, 4])


@pytest.mark.parametrize("text", ["sex,a,y\nM,1.5,2\nF,3,4", "a,y,sex\n1.5,2,M\n3,4,F"])
def test_categories_never_vanish_without_a_note(text, capsys):
    assert problem("--target y", text)[:2] == ([[1.5], [3]], [2, 4])
    assert re.search("skipped .*(sex|M, F)", capsys.readouterr().err)


def test_a_doubt_about_y_leaves_the_matrix_alone():
    texts = "u,v\n0.5,1\n2,3\n4,5", "0,5.5\n1,6.5\n2,7.5"
    with pytest.raises(ValueError, match=r"y\.csv") as doubt:
        problem("--skip-columns 1,auto", *texts)
    flags = FLAG.findall(str(doubt.value))[2:]
    for flag, y in zip(flags, [[5.5, 6.5, 7.5], COUNTED], strict=True):
        assert problem(flag, *texts)[:2] == ([[1], [3], [5]], y)


def test_swapped_files_are_pointed_out(capsys):
    problem("", ".5\n2", PLAIN)
    assert main(["solve", "A.csv", "y.csv"]) == 2
    out, err = capsys.readouterr()
    assert (out, "look swapped" in err, "infeasible" in err) == ("", True, False)
    with pytest.raises(ValueError, match="look swapped"):
        problem("", ".5,2", PLAIN)
    assert main(["solve", "y.csv", "A.csv"]) == 0
    assert "swapped" not in capsys.readouterr().err
    Path("A.csv").write_text("1.0\n2.0")
    Path("y.csv").write_text("2.0,3.0\n4.0,6.0")
    assert main(["solve", "A.csv", "y.csv", "--out", "x.npy"]) == 0
    np.testing.assert_allclose(np.load("x.npy"), [[2, 3]], rtol=1e-6)


@pytest.mark.parametrize(
    "labels",
    [["1100", "1102"], ["1", "2"], ["0.5", "NA"], ["'=a", "% fat"], ["a # b", 'c, "d"'], ["1,5"]],
)
def test_a_side_file_keeps_its_labels(labels, capsys):
    flags = PARSER.parse_args(["A", "--skip-rows", "2", "--skip-columns", "0", "--transpose", "A"])
    rows = [(label, j + 0.5) for j, label in enumerate(labels)]
    quoted = ['"{}",{}\n'.format(label.replace('"', '""'), x) for label, x in rows]
    Path("x.csv").write_text("name,x\n" + "".join(quoted))
    workbook("x.xlsx", {"x": [("name", "x"), *rows]})
    for name in "x.csv", "x.xlsx":
        x, found = _reading.read_array(Path(name), flags)
        assert x.tolist() == [value for _, value in rows]
        assert found == [label.removeprefix("'") for label in labels]
    np.savez("x.npz", x=[1, 2], dual=[3])
    x, found = _reading.read_array(Path("x.npz"), flags, ["dual"])
    assert (x.tolist(), found, capsys.readouterr().err) == ([3], None, "")


@needs_shared
def test_gasoline():
    path = SHARED / "lasso/gasoline.csv"
    A, y, names, targets = problem(f"{path} --target octane")
    assert (np.shape(A), A[0][0], y[0]) == ((60, 401), -0.050193, 85.3)
    assert (names[0], names[-1], targets) == ("NIR.900 nm", "NIR.1700 nm", ["octane"])
