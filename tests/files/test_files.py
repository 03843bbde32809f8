import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from support.checks import SHARED, dense, needs_shared

from recovery.files._read import read_arrays
from recovery.files._write import SUFFIXES, replacing, write_array

TABLE = np.random.default_rng(0).standard_normal((4, 3))


def only(path, **options):
    (array,) = read_arrays(path, **options).values()
    return dense(array)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    "array", [TABLE, TABLE[0], TABLE[0] - 1e-30j, TABLE * (1 + 2j), sparse.csc_array(TABLE)]
)
def test_writing_then_reading_is_exact(tmp_path, suffix, array):
    write_array(tmp_path / f"a{suffix}", array, "A")
    np.testing.assert_array_equal(only(tmp_path / f"a{suffix}").squeeze(), dense(array))


@pytest.mark.parametrize("suffix", [".npy", ".npz", ".mat", ".mtx"])
def test_a_truncated_file(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    write_array(path, TABLE, "A")
    path.write_bytes(path.read_bytes()[:-60])
    with pytest.raises(ValueError, match=f"cannot read .*a{suffix}"):
        read_arrays(path)


@pytest.mark.parametrize(
    "content",
    [
        b"1,2\r\n3,4.5\r\n\r\n",
        b"\xef\xbb\xbf1;2\n3;4.5",
        "1\t2\n3\t4.5".encode("utf-16"),
        b"# caf\xe9\n 1  2\n 3  4.5",
        b'"1", "2"\n"3", "4.5"',
    ],
)
def test_text_variants(tmp_path, content):
    (tmp_path / "a.csv").write_bytes(content)
    assert only(tmp_path / "a.csv").tolist() == [[1, 2], [3, 4.5]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no numbers"),
        ("1,2\n3", "line 2 has 1 columns"),
        ("1,2\n\n3,", "line 3, column 2: the cell is empty"),
        ("1,2\n3,x", "line 2, column 2: 'x' is not"),
        ("i,j\n3,4", "line 1, column 1: 'i' is not"),
        ("1,2\n(3.5),4", "line 2, column 1: '.3.5.' is not"),
        ("1,2\nnan,4", "line 2, column 1: NaN"),
        ("1,5;2,5\n3;4", "line 1, column 1: '1,5' is not"),
        (pd.DataFrame(TABLE).to_csv(index=False), "first row counts"),
        (pd.DataFrame(TABLE).to_csv(header=False), "first column counts"),
    ],
)
def test_text_that_would_be_misread(tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_arrays(tmp_path / "a.csv")


def test_a_counting_row_can_be_declared_data(tmp_path):
    (tmp_path / "a.csv").write_text("0,1,2\n5,6,8")
    assert only(tmp_path / "a.csv", no_labels=True).tolist() == [[0, 1, 2], [5, 6, 8]]


def test_pickles_are_refused(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}], object))
    with pytest.raises(ValueError, match="pickle"):
        read_arrays(tmp_path / "a.npy")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "x.csv"
    path.write_text("old")

    def fill_the_disk():
        with replacing(path) as file:
            file.write(b"new")
            raise OSError(28, "No space left on device")

    with pytest.raises(ValueError, match="No space left"):
        fill_the_disk()
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("x.csv", "old")]


@needs_shared
def test_files_from_other_programs():
    folder = SHARED / "formats"
    assert only(folder / "complex_i_comma.csv")[3, 1] == 2.4 + 5.6j
    random = dense(read_arrays(folder / "v7_sparse.mat")["sparse_random"])
    assert random.tolist() == [[0, 6, 0], [8, 0, 1], [0, 0, 9]]
    assert only(folder / "ash219.mtx").shape == (219, 85)
    with pytest.raises(ValueError, match=r"line \d+, column \d+"):
        read_arrays(folder / "complex_i_tab_nonfinite.csv")
