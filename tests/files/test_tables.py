"""Text that is ordinary, ambiguous or wrong."""

import numpy as np
import pytest

from recovery.files import load


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return load(tmp_path / "a.csv", **options).tolist()

    return read


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("7", [7]),
        ("3 3\n1 0 0\n0 1 0\n0 0 1", [[1, 0, 0], [0, 1, 0], [0, 0, 1]]),
        (",a,b,c\nx,1,2,3\ny,4,5,6", [[1, 2, 3], [4, 5, 6]]),
        ("a,b,c\n0,1,2\n5,1,3", [[0, 1, 2], [5, 1, 3]]),
        ("1im,2im\n3im,4im", [[1j, 2j], [3j, 4j]]),
        (" 0 1\n0 .5 .6\n1 .7 .8", [[0.5, 0.6], [0.7, 0.8]]),
        ("r1,1,2,3\nr2,5,3,4", [[1, 2, 3], [5, 3, 4]]),
        ("1,2,3\n4,5,6.5", [[1, 2, 3], [4, 5, 6.5]]),
        (",,a,b\n0,0,.5,.6\n0,1,.7,.8", [[0.5, 0.6], [0.7, 0.8]]),
        (",,0,1\nu,0,.5,.6\nu,1,.7,.8", [[0.5, 0.6], [0.7, 0.8]]),
        (",400,500\n0,.5,.6\n1,.7,.8", [[0.5, 0.6], [0.7, 0.8]]),
        ('"V1" "V2"\n"2" 0.1 0.2\n"5" 0.3 0.4', [[0.1, 0.2], [0.3, 0.4]]),
        ("id,a\n101,0.5\n105,2", [0.5, 2]),
        ("K,Na\n.5,.6", [[0.5, 0.6]]),
        ("400nm,500nm\n.5,.6", [[0.5, 0.6]]),
        ("4\u00a0234,5\n2,5", [4234.5, 2.5]),
        (
            "[[1. +2.j   3.5-1.j ]\n [0.5+0.25j 1. +1.j ]]",
            [[1 + 2j, 3.5 - 1j], [0.5 + 0.25j, 1 + 1j]],
        ),
        ("%{\nA = [9 9];\n%}\nB = [1 2];", [[1, 2]]),
        ("1,2,3\n4,5,6", [[1, 2, 3], [4, 5, 6]]),
        ("1 0\n0 1", [[1, 0], [0, 1]]),
        ("0\n0\n1.5", [0, 0, 1.5]),
        ("0.0,1.0,2.0\n.5,5.,+6", [[0, 1, 2], [0.5, 5, 6]]),
        ("-0,5\n1,25\n3", [-0.5, 1.25, 3]),
        ("1,234;0,5", [[1.234, 0.5]]),
        ("1.234,5;2\n1.000;3,25", [[1234.5, 2], [1000, 3.25]]),
        ('"1,234.5",2\n"1,000",3.25', [[1234.5, 2], [1000, 3.25]]),
        ("0,5;1\u00a0234,5", [[0.5, 1234.5]]),
        ('Title\n""\ny\n1.5', [1.5]),
        ("1.0D-03 2d2 0.12345-100", [[1e-3, 200, 0.12345e-100]]),
        ("1+2i,(1-2j),1+-2i,-3i,2.5e1I,1+i", [[1 + 2j, 1 - 2j, 1 - 2j, -3j, 25j, 1 + 1j]]),
        ("1 + 2i  3 - 4i\n5 -6i", [[1 + 2j, 3 - 4j], [5, -6j]]),
        ("1,5+2,5i;3", [[1.5 + 2.5j, 3]]),
        ("TRUE,FALSE\nFalse,True", [[1, 0], [0, 1]]),
        ("1.5 2;\n3 4;", [[1.5, 2], [3, 4]]),
        ("1.5|2\n3|4", [[1.5, 2], [3, 4]]),
        ("sep=;\n1;2", [[1, 2]]),
        ("i,j\n3.5,4", [[3.5, 4]]),
        ("[V],[A]\n3.5,4", [[3.5, 4]]),
        ("y,1.5,2,3", [[1.5, 2, 3]]),
        ("2024-01-02,1.5\n2024-01-03,2", [1.5, 2]),
        ("Title,,\n,,\n1.5,2,3", [[1.5, 2, 3]]),
        ("n = 2;\ny = [1 -2 ... \n 3 + 4i]'; % a column", [[1], [-2], [3 - 4j]]),
        ("[1, 2i].'", [[1], [2j]]),
        ("[[1. 2.]\n [3. 4.]]", [[1, 2], [3, 4]]),
    ],
)
def test_ordinary_text(read, text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "it is empty"),
        ("# a\nwords", "no numbers"),
        ("1.5,2\n3", "line 2, column 2: the line has 1 columns, but line 1 has 2"),
        ("1.5 2\n3 4 5\n6 7", "line 2, column 3: the line has 3"),
        ("1.5,2\n\n3,", "line 3, column 2: the cell is empty"),
        (",2.5\n3,4", "line 1, column 1: the cell is empty"),
        ("1.5\t\t2\n3\t4\t5", "line 1, column 2: the cell is empty"),
        ("a,b\n1.5,\n2,", "line 2, column 2: the cell is empty"),
        ('y\n""\n1.5', "line 2, column 1: the cell is empty"),
        ("1.5,2\n3,x", "line 2, column 2: 'x' is not a number"),
        ("x,2.5\n3,4", "line 1, column 1: 'x' is not"),
        ("≈1.5\n2", "line 1, column 1: '≈1.5' is not"),
        ("1.5x\n2", "line 1, column 1: '1.5x' is not"),
        ("1.5,2\n(3.5),4", "line 2, column 1: '.3.5.' is not"),
        ("1.5\n1_2", "line 2, column 1: '1_2' is not"),
        ("1.5\n5%", "line 2, column 1: '5%' is not"),
        ("1.5\n2\nTotal", "line 3, column 1: 'Total' is not"),
        ("NaN\n1.5", "line 1, column 1: 'NaN' is not a finite"),
        ("NA,NA\n1.5,2", "line 1, column 1: 'NA' is not"),
        ("1.5,2\n3,1e999", "line 2, column 2: '1e999' is not a finite"),
        ("1.5,2\n#N/A,4\n5,6", "line 2, column 1: '#N/A' is not"),
        ("#DIV/0!\n1.5", "line 1, column 1: '#DIV/0!' is not"),
        ("1,5;2\n#Н/Д;1\n0,5;3", "line 2, column 1: '#Н/Д' is not"),
        ("1.5,2\n#####,#####", "line 2, column 1: '#####' is not"),
        ("<NA>\n1.5", "line 1, column 1: '<NA>' is not"),
        ("a,b,c\n,1.5,2\n,3,4", "line 2, column 1: the cell is empty"),
        ("1,2\n3", "line 2 has one cell"),
        ("1 2\n3 4 5\n6 7 8", "line 2, column 3: the line has 3 columns, but line 1 has 2"),
        ("EUR 1.50,2\nEUR 2.50,3", "may be labels"),
        ("Common scale factor is 1000\n1.5 2", "display with rounded digits"),
        ("A = [[1 2], [3 4]];", "side by side"),
        ("1,5;2.5", "line 1, column 2: '2.5' is not"),
        ("0,05,1,5\n2,5,-0,5", "commas both between numbers and inside"),
        ("[1 2; 3]", "line 1, column 2: the line has 1"),
        ("A = [1 2 3\n3 - 4]", "line 2, column 2: '-' is not"),
        ("[1 2 ... 5 6]", r"'\.\.\.' is not"),
        ("[1 2; 3 4", "not closed"),
        ("A = [1 2] * 3", "expected a new NAME"),
    ],
)
def test_a_fault_is_located(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("text", "as_labels", "as_data"),
    [
        ("0,1,2\n5,6,8", [[5, 6, 8]], [[0, 1, 2], [5, 6, 8]]),
        ("1,2,3\n5.5,6.5,8", [[5.5, 6.5, 8]], [[1, 2, 3], [5.5, 6.5, 8]]),
        ("name,2019,2020\na,0.5,2", [[0.5, 2]], [[2019, 2020], [0.5, 2]]),
        ("a b\n2 0.5 1\n7 1 2", [[0.5, 1], [1, 2]], [[2, 0.5, 1], [7, 1, 2]]),
        ("3\n.5\n.6\n.7", [0.5, 0.6, 0.7], [3, 0.5, 0.6, 0.7]),
        ("a,b,c\n0,1,2\n.5,.6,.7", [[0.5, 0.6, 0.7]], [[0, 1, 2], [0.5, 0.6, 0.7]]),
        ("0\n1.5\n2.5", [1.5, 2.5], [0, 1.5, 2.5]),
        ("0,5.5\n1,6.5\n2,7.5", [5.5, 6.5, 7.5], [[0, 5.5], [1, 6.5], [2, 7.5]]),
        ("t,y\n1,5.5\n2,6\n3,7", [5.5, 6, 7], [[1, 5.5], [2, 6], [3, 7]]),
        (",y\n0.5,5.5\n1.5,6", [5.5, 6], [[0.5, 5.5], [1.5, 6]]),
    ],
)
def test_a_count_that_may_be_labels(read, text, as_labels, as_data):
    with pytest.raises(ValueError, match="pass labels=True to skip it, or labels=False"):
        read(text)
    assert (read(text, labels=True), read(text, labels=False)) == (as_labels, as_data)


@pytest.mark.parametrize(
    ("text", "with_comma", "with_point"),
    [
        ("1,234;5\n6;7", [[1.234, 5], [6, 7]], [[1234, 5], [6, 7]]),
        ("1,1e-05\n0,1", [1.1e-5, 0.1], [[1, 1e-5], [0, 1]]),
        (
            "4.234,5\n2.345,6\n7.987,1",
            [4234.5, 2345.6, 7987.1],
            [[4.234, 5], [2.345, 6], [7.987, 1]],
        ),
        ("1,2345\n6,789", [1.2345, 6.789], [[1, 2345], [6, 789]]),
    ],
)
def test_a_comma_that_may_be_decimal(read, text, with_comma, with_point):
    with pytest.raises(ValueError, match=r"line 1.*pass decimal=',' or decimal='\.'"):
        read(text)
    assert (read(text, decimal=","), read(text, decimal=".")) == (with_comma, with_point)


@pytest.mark.parametrize(
    ("text", "notes"),
    [
        ("1.5,2\n\n3,4\n", []),
        ("# note\nTitle\n,0,1\n0,1.5,2\n1,3,4", ["comments on line 1", "lines 2, 3", "column 1"]),
        ("0,1,2\n1.5,2.5,3", ["line 1 above the data: '0,1,2'"]),
        ("1.5,2,\n3,4,", ["the empty cells after column 2"]),
        ("1,2\n3,4", ["took two, unless you pass decimal=','"]),
    ],
)
def test_what_was_skipped_is_said(read, capsys, text, notes):
    loud = read(text)
    out, err = capsys.readouterr()
    assert out == ""
    for note, line in zip(notes, err.splitlines(), strict=True):
        assert note in line
    assert read(text, quiet=True) == loud
    assert capsys.readouterr().err == ""


def test_points_mark_thousands_only_on_the_users_word(read):
    assert read("1.234;987") == [[1.234, 987]]
    assert read("1.234;987", decimal=",") == [[1234, 987]]
    assert read("1.234;0.987", decimal=",") == [[1.234, 0.987]]


def test_a_clean_table_never_takes_the_slow_path(read, monkeypatch):
    monkeypatch.setattr("recovery.files._text.parse_number", pytest.fail)
    assert np.shape(read("a,b\n" + "1.5,2\n" * 5)) == (5, 2)
