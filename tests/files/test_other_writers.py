"""Files as other programs write them, and tables that only start like another format."""

import io as streams
import struct
import sys
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import io, sparse
from support.checks import dense

from recovery.files import load

FROM_MATLAB = Path(io.matlab.__file__).parent / "tests/data"


@pytest.fixture
def read(tmp_path):
    def loaded(content, name=None, **options):
        (tmp_path / "a").write_bytes(content.encode() if isinstance(content, str) else content)
        return dense(load(tmp_path / "a", name, **options)).tolist()

    return loaded


def members(name, value):
    if sparse.issparse(value) or value.dtype.kind in "biufc":
        yield name, dense(value)
    elif value.dtype.names:
        for i, element in enumerate(value.ravel("F"), 1):
            for field in value.dtype.names:
                yield from members(f"{name}{f'({i})' * (value.size > 1)}.{field}", element[field])
    elif value.dtype == object:
        for i, element in enumerate(value.ravel("F"), 1):
            yield from members(f"{name}{{{i}}}", element)


@pytest.mark.skipif(not FROM_MATLAB.exists(), reason="SciPy was installed without its tests")
@pytest.mark.parametrize("pattern", ["testcell*", "teststruct*", "testsparse*", "nasty_dup*"])
def test_matlab_agrees_with_loadmat(pattern):
    compared = 0
    for path in FROM_MATLAB.glob(pattern):
        variables = {key: value for key, value in io.loadmat(path).items() if key[0] != "_"}
        for name, expected in (pair for item in variables.items() for pair in members(*item)):
            np.testing.assert_array_equal(dense(load(path, name)), expected, name)
            compared += 1
    assert compared > 5


@pytest.mark.parametrize("mask", [[[0, 0, 1], [1, 1, 1]], [[0, 1]], [[0, 0]], [[1], [1]]])
def test_octave_gives_a_sparse_logical_matrix_the_class_uint8(read, mask):
    io.savemat(file := streams.BytesIO(), {"A": sparse.csc_array(np.array(mask, float))})
    content = bytearray(file.getvalue())
    struct.pack_into("=I", content, 144, 0x209)
    assert read(content) == mask
    io.savemat(file := streams.BytesIO(), {"A": np.array(mask, np.int32)})
    content = bytearray(file.getvalue())
    struct.pack_into("=I", content, 144, 0x209)
    assert read(content) == mask


@pytest.mark.parametrize(
    ("stored", "count", "last"),
    [
        ("1000 1000.3 0.1", 4, 1000.3),
        ("-1000 -1000.3 -0.1", 4, -1000.3),
        ("0 0.3 0.1", 4, 0.3),
        ("1000 1000.29 0.1", 3, 1000.2),
        ("7 4 0", 4, 7),
    ],
)
def test_octave_ranges(read, stored, count, last):
    (row,) = read(f"# name: r\n# type: range\n# base, limit, increment\n{stored}\n")
    assert (len(row), row[-1]) == (count, last)


def test_octave_members_after_an_index_and_a_string(read):
    index = "# type: lazy_index\n# name: index_value\n# type: matrix\n# rows: 1\n# columns: 2\n"
    text = (
        "# name: P\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 3\n"
        "# name: title\n# type: string\n# elements: 1\n# length: 9\n# name: x\n\n\n"
        f"# name: rows\n{index} 2 3\n\n\n# name: last\n# type: scalar\n7\n\n\n"
        f"# name: found\n{index} 1 4\n"
    )
    found = [read(text, name) for name in ("P.rows", "P.last", "found")]
    assert found == [[[2, 3]], [[7]], [[1, 4]]]


def harwell(form, values):
    return f"Title\n 3 1 1 1\nrra 3 1 3 0\n{'(2I2)':16}{'(3I2)':16}{form}\n 1 4\n 1 2 3\n{values}"


@pytest.mark.parametrize(
    ("form", "values"),
    [
        ("(1P,4D20.12)", "  1.000000000000D+01 -2.000000000000D+01  3.000000000000D+01"),
        ("(3E26.18)", "".join(f"{value:26.18E}" for value in (10, -20, 30))),
        ("(3D8.3)", ".100D+02-.20D+02.300D+02"),
        ("(3(1X,E8.2))", " 0.10E+02 -.20E+02 0.30E+02"),
        ("(3(1PF6.1))", " 100.0-200.0 300.0"),
        ("(3ES9.2)", " 1.00E+01-2.00E+01 3.00E+01"),
        ("(3F3.0)", " 10-20 30"),
    ],
)
def test_fortran_formats(read, form, values):
    assert read(harwell(form, values)) == [[10], [-20], [30]]


@pytest.mark.parametrize("lost", range(1, 6))
def test_harwell_boeing_cut_in_its_last_number(read, lost):
    with pytest.raises(ValueError, match="cut short"):
        read(harwell("(3E10.2)", "  1.00E+01 -2.00E+01  3.00E+12"[:-lost]))


@pytest.mark.parametrize(
    "title",
    [
        "RDA2",
        "RDX3",
        "GIF89a",
        "%PDF-1 run",
        "<html>",
        "[] [m]",
        '{"a":1} {"b":2}',
        '{"a":1,"a":2}',
    ],
)
def test_a_title_is_not_taken_for_another_format(read, title):
    assert read(f"{title}\n1.5 2\n3 4\n") == [[1.5, 2], [3, 4]]


def test_skip_rows_settles_a_title_like_json(read):
    assert read('{"run": 1,\n"gain": None}\n1.5 2\n', skip_rows=2) == [[1.5, 2]]


@pytest.mark.parametrize("times", ["10:00", "35:10", "10:00 11:30", "09:15 11:30"])
def test_times_are_not_libsvm(read, times):
    assert read(f"1.5 {times}\n2.5 {times}\n") == [1.5, 2.5]


def test_counts_in_libsvm_are_not_times(read):
    pytest.importorskip("sklearn")
    assert read("1 1:10 2:30\n") == [[10, 30]]


def test_npz_zipped_by_macos(read):
    np.savez(file := streams.BytesIO(), A=[1, 2])
    with zipfile.ZipFile(file, "a") as archive:
        archive.writestr("__MACOSX/._A.npy", b"\0\5\x16\7" + bytes(99))
    assert read(file.getvalue()) == [1, 2]


@pytest.mark.full
def test_hdf5_after_a_long_block(tmp_path):
    with h5py.File(tmp_path / "a", "w", userblock_size=8192) as file:
        file["A"] = [1, 2]
    assert load(tmp_path / "a").tolist() == [1, 2]


def test_a_library_that_does_not_load_is_no_damage(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "PIL.PngImagePlugin", None)
    with pytest.raises(ValueError, match="a library that reads it did not load"):
        read(b"\x89PNG\r\n\x1a\n")
