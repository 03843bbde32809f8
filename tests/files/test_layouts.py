"""Tables as R, pandas, Excel and instruments lay them out."""

import contextlib
import datetime
import zipfile

import numpy as np
import pytest
from support.workbooks import workbook

from recovery.files import _text, load, save
from recovery.files._tables import _tail

TABLE = [[1.5, 2.5], [3.5, 4.0]]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        array = load(tmp_path / "a.csv", **options)
        return (array.toarray() if hasattr(array, "toarray") else array).tolist()

    return read


@pytest.mark.parametrize(
    "text",
    [
        "rownames,a,b\n1947,1.5,2.5\n1948,3.5,4",
        "row.names,a,b\n0.5,1.5,2.5\n0.5,3.5,4",
        '"1100","1102"\n1.5,2.5\n3.5,4',
        '"1102.5" "1100.5"\n1.5 2.5\n3.5 4',
        '"","1100","1102"\n"1",1.5,2.5\n"2",3.5,4',
        '"1100","1102"\n"1",1.5,2.5\n"2",3.5,4',
        '"id","1100","1102"\n"a",1.5,2.5\n"b",3.5,4',
        "a,b,c\n1A,1.5,2.5\n2B,3.5,4",
        "10 mg,1.5,2.5\n20 mg,3.5,4",
        "t;a;b\n9:30;1,5;2,5\n10:00;3,5;4",
        "2020-01,1.5,2.5\n2020-02,3.5,4",
        "1/2/20 1.5 2.5\n1/3/20 3.5 4",
        "a,b\n1/s,-\n1.5,2.5\n3.5,4",
        "t,a,b\n-,mV,%\nu,1.5,2.5\nv,3.5,4",
        "2B,HR\n1.5,2.5\n3.5,4",
        'Title\n""\n1.5,2.5\n3.5,4',
        'Title\n""\na b\n1.5 2.5\n3.5 4',
        "a,b,kind\n1.5,2.5,setosa\n3.5,4,virginica",
        "a,b,day,note\n1.5,2.5,2020-01-01,\n3.5,4,2020-01-02,wet",
        "1.5 2.5 g\n3.5 4 b",
        "a,b\n1.5,2.5\n3.5,4\nSource: a survey",
        "a,b\n1.5,2.5\n3.5,4\n\nSource: Office of Statistics, 2019\nAll rights reserved",
        "a;b\n1,5;2,5\n3,5;4\n;\nQuelle: Amt;",
        "1.5 2.5\n3.5 4\nSource: the census of 1990",
        "k,a,b\nu,1.5,2.5\nv,3.5,4\n* seasonally adjusted,,",
        "a: 1.5 2.5\nb: 3.5 4",
        "k,a,b\nu,1.5,2.5\nv,3.5,4\nTotal,5,6.5",
        "k,a,b\nu,1.5,2.5\nv,3.5,4\nMean,2.5,3.25",
        "k,a,b\n,-,-\nu,1.5,2.5\nv,3.5,4",
        "rownames,1940,1945\nfood,1.5,2.5\nrent,3.5,4",
        '"dose\n(mg)","b\n2",note\n1.5,2.5,"wet,\n7 days"\n3.5,4,dry',
        "k,a,b\nu,1.5,2.5\nSite: north,3.5,4",
        "k,a,b\nu,1.5,2.5\nv,3.5,4\nSource: a survey, 2019, page 7",
        "k,a,b\nLot # 5,1.5,2.5\nv,3.5,4 # checked",
        "k,a,b\nu,1.5,2.5\nv,3.5,4\nAll,5,6.5",
        "k,a,b\nu,1.5,2.5\nv,3.5,4\nMax,3.5,4\nMean,2.5,3.25\nSD,1.4,1.1",
        "Run,5,\nu,1.5,2.5\nv,3.5,4",
        "k,a,b\nu,1.5,2.5\nv,3.5,4\nSource: OECD,Paris,2020",
        "dose,a,b\n0.5 mg,1.5,2.5\n10 mg,3.5,4",
        "a,b,note\n1.5,2.5,good\n3.5,4,2nd try",
        "```csv\na,b\n1.5,2.5\n3.5,4\n```",
    ],
)
def test_what_surrounds_the_data_is_skipped_with_a_note(read, text, capsys):
    assert read(text) == TABLE
    assert "skipped" in capsys.readouterr().err


def test_a_header_of_words_and_numbers(read):
    assert read("sample,octane,1100,1102\ns1,85,.5,.6") == [[85, 0.5, 0.6]]
    assert read("1102,1100,fat\n.5,.6,7") == [[0.5, 0.6, 7]]
    assert read("y,0.5,1.0,1.5,2.0\n1,.5,.1,.7,.6") == [[1, 0.5, 0.1, 0.7, 0.6]]
    assert read("age,1100,size\n.5,.6,7") == [[0.5, 0.6, 7]]
    assert read(",weight\nage,1.5\n1100,2") == [1.5, 2]
    assert read("mV,-,1/s\n1.5,2,3") == [[1.5, 2, 3]]
    assert read("1H,1.5\n1I,2\n2A,3") == [1.5, 2, 3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("oops,2.5,3.1\n1.5,2.5,3", "line 1, column 1"),
        ("a,b,c\nlost,lost,3\n1.5,2.5,3.5", "line 2, column 1"),
        ("oops,2,3\n1,5,3", "line 1, column 1"),
        ("k,a,b\nu,1.5,\nv,3.5,4\nw,5.5,6", "line 2, column 3"),
        ("k,a,b\nu,NA,NA\nv,3.5,4", "line 2, column 2"),
        ("k,a,b\nu,1.5,2\nv,3.5,4\nw,lost,lost", "line 4, column 2"),
        ("k,a,b\nu,1.5,2\nv,3.5,4\nw", "line 4, column 2"),
        ("1.5,2\n3.5,4\nTotal,6", "line 3, column 1"),
        ("1.5,low\n3.5,4\n5.5,high", "line 1, column 2"),
        ("1.5,2.5 kg\n3.5,4.5 kg", "line 1, column 2"),
        ("1.5,NA\n3.5,NA", "line 1, column 2"),
        ("1.5,red,2\n3.5,blue,4", "line 1, column 2"),
        ("u,1.5,\nv,3.5,4\nw,5.5,6", "line 1, column 3"),
        ("u,n.d.,1.5\nv,3.5,4\nw,5.5,6", "line 1, column 2"),
        ("New York 1.5 2\nBoston 2.5 3\nDenver 4 5", "line 1, column 2"),
        ("Boston 2.5 3\nDenver 4 5\nNew York 1.5 2", "line 3, column 4"),
        ("a,b,c\nlost,100,200\n15,25,35\n11,22,33", "line 2, column 1"),
        ("1.5,2\n3.5,4\nError: timeout,6", "line 3, column 1"),
        ("1.5,2\n3.5,4\nSum,6", "if the line sums up the others, remove it"),
        ("NO,NO2,O3\n12,30.5,5\n15,22,6\n9,21,8", "may be labels"),
        ("5%,1.5\n6%,2", "line 1, column 1"),
    ],
)
def test_faulty_data_does_not_pass_for_labels(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


def test_what_only_looks_like_a_margin_is_data(read, capsys):
    assert read("u,1.5\nv,3.5\nTotal,9") == [1.5, 3.5, 9]
    assert "took line 3, 'Total', for data" in capsys.readouterr().err
    assert read("Total,5.0\nu,1.5\nv,3.5") == [5, 1.5, 3.5]
    assert "took line 1, 'Total', for data" in capsys.readouterr().err
    assert read("min,1\nmax,3\nmean,2") == [1, 3, 2]
    assert read("u,1.5\nSite: B,2.5\nSite: C,3") == [1.5, 2.5, 3]
    assert read('pipe 5",1.5\npipe 6",2\npipe 7",3') == [1.5, 2, 3]
    assert read("rownames,speed\n1,850\n2,740") == [850, 740]
    assert read("0,5;1\u00a0600") == [[0.5, 1600]]
    assert np.shape(read("1 1 850\n1 2 740\n2 1 900\n2 2 960")) == (4, 3)


def test_a_layout_by_force(read):
    text = "0,1,2\n\n9,9\n0,1.5,2.5\n1,3.5,4"
    assert read(text, skip_rows=3, skip_columns=1) == TABLE
    assert read("  [,1] [,2]\n[1,] 1.5 2.5\n[2,] 3.5 4", skip_rows=1, skip_columns=1) == TABLE
    assert read("0,1,2\n1,.5,.6", skip_rows=0, skip_columns=0) == [[0, 1, 2], [1, 0.5, 0.6]]
    for options, cause in [
        ({"skip_rows": 0}, "line 1, column 1: 'a' is not"),
        ({"skip_rows": 2}, "no numbers below line 2"),
        ({"skip_columns": 2}, "skip_columns=2 leaves none of 2"),
        ({"skip_rows": -1}, "at least 0"),
    ]:
        with pytest.raises(ValueError, match=cause):
            read("a,b\n1.5,2", **options)
    with pytest.raises(ValueError, match="for text tables"):
        read("[1 2; 3 4]", skip_rows=1)


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        ("1 1 .5\n1 3 2\n2 2 -1", [[0.5, 0, 2], [0, -1, 0]]),
        ("1,1,-1\n0,0,.5\n0,2,2", [[0.5, 0, 2], [0, -1, 0]]),
        ("i,j,x\n1,1,5\n1,3,2\n2,2,7", [[5, 0, 2], [0, 7, 0]]),
        ("1 1 1\n2 1 1\n1 2 1\n3 3 0", [[1, 1, 0], [1, 0, 0], [0, 0, 0]]),
        ("2 4 3\n1 1 .5\n1 3 2\n2 2 -1", [[0.5, 0, 2, 0], [0, -1, 0, 0]]),
    ],
)
def test_triplets_are_a_doubt(read, text, matrix):
    with pytest.raises(ValueError, match="triplets=True if so, or triplets=False"):
        read(text)
    assert read(text, triplets=True) == matrix
    assert np.shape(read(text, triplets=False)) == (text.count("\n") + text[0].isdigit(), 3)


def test_other_tables_of_three_columns_are_not(read):
    for text in "1 2 3\n4 5 6\n7 8 9", "80 27 4.2\n75 25 3.7\n62 24 2.8", "1 1 .5\n1 1 .6\n2 1 .7":
        assert np.shape(read(text)) == (3, 3)
    assert np.shape(read("block,dose,y\n1,1,.5\n1,2,.6\n2,1,.7")) == (3, 3)
    for text, cause in ("1 1.5 2", "whole numbers"), ("1 -1 2", "whole"), ("1.5 2", "three col"):
        with pytest.raises(ValueError, match=cause):
            read(text, triplets=True)
    with pytest.raises(ValueError, match="above the limit"):
        read("1 99999999999 2", triplets=True)


N = 100_000
LONG = {
    "digits": "1.5\n" + "1" * N + "x",
    "digits first": "1" * N + "x,2\n1.5,2",
    "signs": "1,5;2\n1,1" + "+" * N + "x;2",
    "spaces": "1.5 2\n1" + " " * N + "+ x",
    "groups": "1,5;1" + " 111" * N + ".x",
    "quoted": '1.5,2\n"' + "1" * 2 * N + '",2',
    "words": ("a," * (N // 5) + "x1,1e\n") * 2,
    "blanks": "1.5,2\n".join(["," * N] * 3) + "1.5,2.x\n" + "1.5,2\n" * 9,
    "blocks": "A = [1 x];\n" + "%{\n" * N,
    "bracket": "[[" + "1 " * N + "x]]",
}


@pytest.mark.full
@pytest.mark.parametrize("kind", LONG)
def test_time_is_linear(read, kind):
    """In quadratic time, most of these would take from minutes to hours."""
    with pytest.raises(ValueError, match=r"line \d|no numbers"):
        read(LONG[kind])


def test_a_long_cell_is_refused_at_once(read):
    with pytest.raises(ValueError, match=r"line 2, column 1: '1+'\.\.\. is not a number"):
        read(LONG["digits"])
    with pytest.raises(ValueError, match="line 2 has a cell of over"):
        read(LONG["quoted"])


@pytest.mark.parametrize("top", ["", "y\n", "# made today\nTitle\n", "0\n", "30\n"])
@pytest.mark.parametrize("end", ["", "\n", "\n7", "\n\n.5", "\nNaN", "\n1,5", "\n1;2", "\n1 2"])
def test_a_long_column_reads_as_it_would_line_by_line(read, monkeypatch, top, end):
    text = top + "\n".join(f"{j}.25" for j in range(30)) + end

    def outcome():
        with contextlib.suppress(ValueError):
            return read(text)
        return None

    slow = outcome()
    monkeypatch.setattr(_tail, "_HEAD", 4)
    monkeypatch.setattr(_tail, "_BLOCK", 32)
    assert outcome() == slow


@pytest.mark.parametrize("row", ["{0}.5,{1},7", "{1} {0}.5", "{1};{0};1", "{1},{1},{0}", "{0},.5"])
@pytest.mark.parametrize("top", ["", "rownames,a,b\n", ",a\n", "0,1\n", "Title\n"])
def test_a_long_table_reads_as_it_would_line_by_line(read, monkeypatch, capsys, top, row):
    body = top + "\n".join(row.format(j, j % 3) for j in range(30))
    ends = ["", "\n\n", "\n1,05,3", "\n5,.5", "\n1,nan,3", "\n1,2,3,4", "\n# end", "\nSource: x"]

    def outcome(end):
        try:
            return read(body + end), capsys.readouterr().err
        except ValueError as error:
            return str(error)

    slow = list(map(outcome, ends))
    monkeypatch.setattr(_tail, "_HEAD", 4)
    assert list(map(outcome, ends)) == slow


@pytest.mark.parametrize(("width", "separator"), [(1, ""), (3, ","), (2, " "), (3, "\t")])
def test_a_long_table_is_not_made_into_lines(read, monkeypatch, width, separator):
    made, line = [], _text.Line
    monkeypatch.setattr(_text, "Line", lambda *fields: made.append(1) or line(*fields))
    values = np.arange(6000).reshape(-1, width) / 8
    text = "\n".join(separator.join(map(str, row)) for row in ["abc"[:width], *values.tolist()])
    assert read(text) == values.squeeze().tolist()
    assert len(made) < 1000


@pytest.mark.parametrize(
    "labels",
    [
        [datetime.date(2020, 1, 1), datetime.date(2020, 1, 2)],
        [datetime.time(9, 30), datetime.time(10)],
        [datetime.timedelta(hours=1), datetime.timedelta(hours=30)],
        ["1947", "1950"],
    ],
)
def test_dates_and_text_in_a_sheet_are_labels(tmp_path, labels):
    rows = [[label, *row] for label, row in zip(labels, TABLE, strict=True)]
    assert load(workbook(tmp_path / "a.xlsx", {"a": rows})).tolist() == TABLE


def test_a_sheet_of_prose_is_passed_over(tmp_path):
    sheets = {"Read me": [["Made in the lab"], ["Version", 2]], "Run": [["\u22121.5", 2], [3, 4]]}
    path = workbook(tmp_path / "a.xlsx", sheets | {"Blatt": [["nur Text"]]})
    assert load(path).tolist() == [[-1.5, 2], [3, 4]]
    assert load(path, "Read me").tolist() == [2]
    with pytest.raises(ValueError, match="choose one"):
        load(workbook(path, sheets | {"Other": TABLE}))


@pytest.mark.parametrize("title", ["Source data", "Metabolites"])
def test_a_sheet_of_labelled_data_is_no_prose(tmp_path, title):
    sheets = {title: [["k", "v"], ["a", 1.5], ["b", 2]], "Other": TABLE}
    with pytest.raises(ValueError, match="choose one"):
        load(workbook(tmp_path / "a.xlsx", sheets))


def test_strict_open_xml(tmp_path):
    rows = [["day", "a", "b"], *([datetime.date(2020, 1, 1), *row] for row in TABLE)]
    usual, strict = workbook(tmp_path / "a.xlsx", {"a": rows}), tmp_path / "strict.xlsx"
    with zipfile.ZipFile(usual) as source, zipfile.ZipFile(strict, "w") as copy:
        for name in source.namelist():
            text = source.read(name).decode()
            for part in "spreadsheetml", "officeDocument":
                old = f"schemas.openxmlformats.org/{part}/2006"
                text = text.replace(old, f"purl.oclc.org/ooxml/{part}")
            copy.writestr(name, text)
    assert load(strict).tolist() == TABLE


def test_sheets_that_differ_only_in_case(tmp_path):
    with pytest.raises(ValueError, match="x and X"):
        save(tmp_path / "a.xlsx", {"x": [1], "X": [2]})
    assert not list(tmp_path.iterdir())
