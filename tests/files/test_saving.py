import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse
from support.checks import dense

import matrices
from recovery.files import load, save
from recovery.files._output import replacing
from recovery.files._save import SUFFIXES

EDGES = [0.0, 1.0, 2.0, -0.0, 5e-324, 1.7976931348623157e308, 0.1 + 0.2, 1e22, 1234.0, 1e-5]


def arbitrary(seed):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.choice([1, 2, 3, 12], rng.integers(1, 3)))

    def part():
        wide = rng.standard_normal(shape) * 10.0 ** rng.integers(-300, 300, shape)
        counting = np.indices(shape, float)[rng.integers(len(shape))]
        return (wide, rng.choice(EDGES, shape), counting, counting + 1)[rng.integers(4)]

    array = part() + 1j * part() if seed % 3 == 0 else part()
    return sparse.csr_array(array) if seed % 4 == 0 and array.ndim == 2 else array


@pytest.mark.parametrize("suffix", [*SUFFIXES, ".CSV", ".MAT"])
def test_saving_then_loading_is_the_identity(tmp_path, capsys, suffix):
    path = tmp_path / f"a{suffix}"
    for seed in range(30):
        save(path, array := arbitrary(seed))
        loaded = load(path)
        assert loaded.dtype == array.dtype
        assert loaded.shape[0] == array.shape[0]
        np.testing.assert_array_equal(dense(loaded).reshape(array.shape), dense(array))
        keeps_sparse = suffix.lower().startswith((".mat", ".mtx", ".npz"))
        assert sparse.issparse(loaded) == (keeps_sparse and sparse.issparse(array))
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("suffix", "read"),
    [
        (".csv", lambda path: np.loadtxt(path, delimiter=",")),
        (".txt.gz", np.loadtxt),
        (".mtx", io.mmread),
        (".mat", lambda path: io.loadmat(path)["A"]),
        (".npz", lambda path: np.load(path)["A"]),
        (".xlsx", lambda path: pd.read_excel(path, header=None).to_numpy()),
    ],
)
def test_other_programs_read_every_digit(tmp_path, suffix, read):
    A = matrices.gaussian(3, 4, rng=0)
    save(tmp_path / f"a{suffix}", A)
    np.testing.assert_array_equal(read(tmp_path / f"a{suffix}"), A)


@pytest.mark.parametrize("suffix", [".mat", ".npz", ".xlsx"])
def test_several_arrays(tmp_path, suffix):
    save(tmp_path / f"a{suffix}", {"file": np.eye(2, dtype=bool), "y": [3, 4]})
    assert load(tmp_path / f"a{suffix}", "file").tolist() == [[1, 0], [0, 1]]
    assert load(tmp_path / f"a{suffix}").ravel().tolist() == [3, 4]


@pytest.mark.parametrize(
    ("file", "array", "cause"),
    [
        ("a.doc", [1.0], "must end in"),
        ("a.npy.gz", [1.0], "must end in"),
        ("a.csv", {"A": [1.0], "y": [1.0]}, "hold several"),
        ("a.csv", [1.0, np.nan], r"x\[1, 0\] is nan"),
        ("a.csv", np.ones((2, 2, 2)), "cannot hold shape"),
        ("a.xlsx", np.ones((1, 20_000)), "a sheet holds"),
        ("a.mat", {"_A": [1.0]}, "a name must"),
        ("a.npz", {"A": sparse.eye_array(2), "y": [1.0]}, "to itself"),
    ],
)
def test_what_a_format_cannot_hold(tmp_path, file, array, cause):
    with pytest.raises(ValueError, match=cause):
        save(tmp_path / file, array)
    assert not list(tmp_path.iterdir())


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


def test_a_private_file_stays_private(tmp_path):
    (tmp_path / "x.csv").touch(0o600)
    save(tmp_path / "x.csv", [1.0])
    assert (tmp_path / "x.csv").stat().st_mode & 0o777 == 0o600
