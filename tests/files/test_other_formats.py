"""LIBSVM, Harwell-Boeing, WAV and JSON; the fast path of Matrix Market; what is only named."""

import bz2
import io as streams
import itertools
import json
import lzma
import sys
import tarfile
import wave
import zipfile

import numpy as np
import pytest
from scipy import io, sparse
from support.checks import SHARED, dense, needs_shared

from recovery.files import load

M = np.random.default_rng(0).standard_normal((5, 4))


@pytest.fixture
def read(tmp_path):
    def loaded(content, name=None, **options):
        (tmp_path / "a").write_bytes(content.encode() if isinstance(content, str) else content)
        return dense(load(tmp_path / "a", name, **options))

    return loaded


def test_libsvm(read):
    text = "# rows\n-1\n+1 qid:3 1:0.5 3:-2e1 # one\n2.5 2:1\n"
    assert read(text).tolist() == [[0, 0, 0], [0.5, 0, -20], [0, 1, 0]]
    assert read(text, "y").tolist() == [-1, 1, 2.5]
    assert read("1 0:3 2:4\n").tolist() == [[3, 0, 4]]
    assert read("1 " + " ".join(f"{j}:1e-3" for j in range(1, 2000))).shape == (1, 1999)


@needs_shared
def test_libsvm_from_its_authors():
    A, y = (load(SHARED / "formats/heart_scale", name) for name in "Ay")
    assert (A.shape, A.nnz, A[0, 0], y.shape, set(y)) == (
        (270, 13),
        3378,
        0.708333,
        (270,),
        {-1, 1},
    )


def test_libsvm_without_scikit_learn(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.datasets", None)
    with pytest.raises(ValueError, match="LIBSVM text, which needs scikit-learn"):
        read("1 1:2 2:3\n")


def harwell(kind, values, form="(3D8.1)", sides=""):
    """A lower triangle of order 2, in fields that touch."""
    cards = [1, 1, values.count("\n"), sides.count("\n")]
    return (
        f"{'Title':72}{'Key':8}\n{''.join(f'{n:14}' for n in [sum(cards), *cards])}\n"
        f"{kind:14}{2:14}{2:14}{3:14}{0:14}\n{'(3I1)':16}{'(3I1)':16}{form:20}(2F4.1)\n"
        + f"{'F':14}{1:14}{0:14}\n" * bool(sides)
        + f"134\n122\n{values}{sides}"
    )


def test_harwell_boeing(read, tmp_path):
    io.hb_write(tmp_path / "a.rua", sparse.csc_array(M))
    np.testing.assert_array_equal(dense(load(tmp_path / "a.rua")), M)
    real = " 0.1D+01-0.2D+01 0.3+101\n"
    assert read(harwell("RUA", real)).tolist() == [[1, 0], [-2, 3e100]]
    assert read(harwell("rsa", real)).tolist() == [[1, -2], [-2, 3e100]]
    assert read(harwell("PSA", "", "")).tolist() == [[1, 1], [1, 1]]
    assert read(harwell("CHA", "1.0.2.3.\n4.0.\n", "(4F2.0)")).tolist() == [
        [1, 2 - 3j],
        [2 + 3j, 4],
    ]
    assert read(harwell("RZA", "   0.0   20.   0.0\n", "(1P,3E6.1)"))[0, 1] == -2
    assert read(harwell("RUA", real, sides=" 1.5-2.5\n"), "b").tolist() == [[1.5], [-2.5]]


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_wav_is_scaled_to_one(read, width):
    expected, file = np.array([[-1, 0.5], [0, -0.25], [0.75, 0]]), streams.BytesIO()
    samples = (int(value * 2 ** (8 * width - 1)) + 128 * (width == 1) for value in expected.flat)
    with wave.open(file, "wb") as sound:
        sound.setparams((2, width, 8000, 0, "NONE", ""))
        sound.writeframes(b"".join(s.to_bytes(width, "little", signed=width > 1) for s in samples))
    np.testing.assert_array_equal(read(file.getvalue()), expected)
    with pytest.raises(ValueError, match="cut short"):
        read(file.getvalue()[: -2 * width])
    with pytest.raises(ValueError, match="3 x 2 entries, above the limit"):
        read(file.getvalue(), max_entries=5)


def test_wav_of_floats_is_as_stored(read):
    io.wavfile.write(file := streams.BytesIO(), 8000, M[:, 0])
    np.testing.assert_array_equal(read(file.getvalue()), M[:, 0])


def test_json(read):
    text = json.dumps({"k": 3, "by": ["me"], "run": {"A": M.tolist(), "y": [1, True]}}, indent=1)
    np.testing.assert_array_equal(read(text), M)
    assert read(text, "run.y").tolist() == [1, 1]
    assert read("[[[1, 2]], [[3, 4]]]").tolist() == [[[1, 2]], [[3, 4]]]
    assert read('{"run": "first"}\n1.5,2\n3.5,4\n').tolist() == [[1.5, 2], [3.5, 4]]


def archive(member):
    with zipfile.ZipFile(file := streams.BytesIO(), "w") as packed:
        packed.writestr(member, "1,2\n")
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1 1:2 3:4\n1 2:x\n", "line 2: expected LIBSVM"),
        ("1 1:2 3:4\n1 2:1_0\n", "line 2: expected LIBSVM"),
        ("1 3:2 1:4\n", "line 1: LIBSVM's columns must rise"),
        ("1,2 1:2 3:4\n", "several labels"),
        ("1 1:2 999999999:4\n", "above the limit"),
        (harwell("RSE", "1.\n"), "unassembled"),
        (harwell("RUA", ""), "3 numbers, not 0"),
        (harwell("RUA", "1 2 3\n"), "'1' is not a number in its format"),
        (harwell("RUA", "1. 2. 3.\n").replace("122", "123"), "outside its 2 rows"),
        ('{"A": [[1, 2], [3]]}', "differ in length"),
        ('{"A": [[1, 2], [3, null]]}', r"entry \[1\]\[1\] is null"),
        ('{"A": [1], "A": [2]}', "same name twice"),
        ('{"A":\n [1, 2', "line 2, column 7: its JSON is cut short"),
        ('[{"a": 1}, {"a": 2}]', "JSON records"),
        ('{"a": {"0": 1, "1": 2}}', "JSON by columns"),
        ('{"a": 1}\n{"a": 2}\n', "JSON Lines"),
        ("[" * 10**6, "nested too deeply"),
        (b"%PDF-1.7\n1 0 obj\n", "a PDF"),
        (bz2.compress(b"1,2\n"), "bzip2"),
        (lzma.compress(b"1,2\n"), "xz"),
        (tarfile.TarInfo("a.csv").tobuf(), "a tar archive"),
        (archive("a.csv"), "a zip archive"),
        (archive("content.xml"), "OpenDocument"),
        (b"CDF\x01" + bytes(28), "netCDF"),
        (b"SIMPLE  =" + b"T".rjust(21), "FITS"),
        (b"ARROW1\0\0", "Feather"),
        (b"$FL2@(#) SPSS DATA FILE", "SPSS"),
        (b"<stata_dta><header>", "Stata"),
        (b"fLaC\0\0\0\x22", "FLAC"),
        (b"ID3\x04\0\0", "MP3"),
        (b"\x07\x03" + bytes(99), "it is binary, and in no format"),
    ],
    ids=lambda value: value[:16] if isinstance(value, str) else "bytes",
)
def test_the_cause_is_named(read, content, cause):
    with pytest.raises(ValueError, match=cause):
        read(content)


@pytest.mark.parametrize("word", ["ID3", "CDF", "PAR1", "RDX", "BZh", "SIMPLE", "FORM"])
def test_a_header_is_not_taken_for_a_signature(read, word):
    assert read(f"{word},b\n1.5,2\n").tolist() == [[1.5, 2]]


@pytest.mark.parametrize("layout", [np.asarray, sparse.coo_array])
@pytest.mark.parametrize("space", [(" ", " "), (" ", " \t "), ("\n", " \r\n "), ("\n", "\r\n")])
def test_plain_matrix_market_takes_the_fast_path(read, monkeypatch, layout, space):
    monkeypatch.setattr("recovery.files._readers._market._read_carefully", pytest.fail)
    monkeypatch.setattr("recovery.files._readers._market_fast._PIECE", 50)
    for A in (M, M + 1j, np.int64(9 * M), M.T @ M):
        io.mmwrite(file := streams.BytesIO(), layout(A))
        np.testing.assert_array_equal(read(file.getvalue().decode().replace(*space)), A)


@pytest.mark.parametrize("count", [5, 200])
def test_entries_in_any_order_come_sorted_with_repeats_added(tmp_path, count):
    rows, columns, values = np.random.default_rng(0).integers(1, [[8], [4], [9]], (3, count))
    lines = "".join(f"{i} {j} {v}\n" for i, j, v in zip(rows, columns, values, strict=True))
    path = tmp_path / "A.mtx"
    path.write_text(f"%%MatrixMarket matrix coordinate real general\n7 3 {count}\n{lines}")
    A, expected = load(path), np.zeros((7, 3))
    np.add.at(expected, (rows - 1, columns - 1), values)
    for part in "indptr", "indices", "data":
        np.testing.assert_array_equal(getattr(A, part), getattr(sparse.csc_array(expected), part))


def test_a_fault_in_a_late_piece_is_not_dropped(read, monkeypatch):
    monkeypatch.setattr("recovery.files._readers._market_fast._PIECE", 8)
    head = "%%MatrixMarket matrix array real general\n20 1\n"
    assert read(head + "1.5\n" * 19 + "2.0D-01\n")[-1] == 0.2
    with pytest.raises(ValueError, match="declares 20 lines of data, not 21"):
        read(head + "1.5\n" * 19 + "1.500000000\n2.0D-01\n")


@pytest.mark.parametrize("length", [2, pytest.param(3, marks=pytest.mark.full)])
def test_the_fast_path_is_as_strict_as_the_careful_one(read, monkeypatch, length):
    ends = [
        *map("".join, itertools.product("1.e-+ \n,", repeat=length)),
        "1e999",
        "1e1e1",
        "1.1.1",
        "1e-1.1",
        "1e+1e1",
        "1e.1",
        "1e1-1",
        ".1e-1",
    ]
    head = "%%MatrixMarket matrix coordinate real general\n2 2 2\n"
    texts = [f"{head}2 2 3\n{start}{end}" for start in ("1 1", "1 1 1", "1") for end in ends]
    texts += [f"{head}1 1.5\n2 2 3 4\n", f"{head}1 1 \n2 2 3 4\n"]

    def outcome(text):
        try:
            return read(text).tolist()
        except ValueError as error:
            return str(error)

    fast = list(map(outcome, texts))
    monkeypatch.setattr("recovery.files._readers._market_fast.parse", lambda *_: None)
    assert fast == list(map(outcome, texts))
