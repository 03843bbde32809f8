"""Each format: what it holds, its names and sizes, and what damage does to it."""

import gzip
import io as streams
import itertools
import json
import struct

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse
from support.checks import SHARED, dense, needs_shared
from support.writers import BINARY, FORMS, TEXT, matlab_73, write

from recovery.cli import main
from recovery.files import load

M = np.random.default_rng(0).standard_normal((5, 4))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_known_by_its_content(tmp_path, form):
    loaded = load(write(tmp_path / "a.DAT", form, M))
    np.testing.assert_allclose(dense(loaded), M, rtol=1e-15)


@pytest.mark.sweep(2)
@pytest.mark.parametrize("form", TEXT)
def test_a_table_is_read_right_or_refused_with_a_way_out(tmp_path, form):
    rng, wrong = np.random.default_rng(0), []
    for shape in itertools.product([4, 12], [1, 3, 4, 12]):
        normal = rng.standard_normal(shape)
        for A in (
            normal,
            (1e3 * normal).round(3),
            normal.round(1),
            (normal > 0) * 1.0,
            np.int64(9 * normal),
        ):
            try:
                loaded = load(write(tmp_path / "a", form, A), quiet=True)
            except ValueError as error:
                wrong += [] if "pass " in str(error) else [error]
                continue
            # The one exception, which the manual states: a lone 0 above integers looks like them.
            lone = form == "pandas without index" and shape[1] == 1 and A.dtype.kind == "i"
            if not lone and not np.array_equal(loaded.reshape(len(loaded), -1), A):
                wrong.append((tmp_path / "a").read_bytes())
    assert not wrong, wrong[0]


@pytest.mark.sweep(2)
@needs_shared
@pytest.mark.parametrize("form", FORMS)
def test_the_spgl1_problem_in_every_form(tmp_path, capsys, form):
    A, y = (np.loadtxt(SHARED / f"spgl1/{name}.csv", delimiter=",", ndmin=2) for name in "Ay")
    matrix = write(tmp_path / "A", form, A)
    for shape in ((-1, 1), (1, -1)):
        measurements = write(tmp_path / "y", form, y.reshape(shape))
        assert main(["solve", str(matrix), str(measurements), "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(
            11.844954, abs=1e-6
        )


@needs_shared
def test_files_from_other_programs():
    folder, random = SHARED / "formats", np.array([[0, 6, 0], [8, 0, 1], [0, 0, 9]])
    for version in ("v7", "v73"):
        path = folder / f"{version}_sparse.mat"
        assert (load(path, "sparse_random").toarray() == random).all()
        assert (load(path, "sparse_complex").toarray() == random * (1 + 1j)).all()
        assert (load(path, "sparse_eye").toarray() == np.eye(20)).all()
        assert (load(path, "sparse_logical").toarray() == np.eye(5)).all()
        assert (load(path, "sparse_zeros").toarray() == np.zeros((20, 20))).all()
        imaginary = load(folder / f"{version}_complex.mat").tolist()
        assert imaginary == [[1, -1, 1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j, 1j]]
    assert load(folder / "v73_array.mat:a2x2").tolist() == [[1, 3], [4, 2]]
    (expected,) = io.loadmat(folder / "v4_sparsecomplex.mat").values()
    assert (load(folder / "v4_sparsecomplex.mat").toarray() == expected.toarray()).all()
    assert load(folder / "octave_text_dense.txt").shape == (28, 84)
    code = load(folder / "octave_text_sparse.mat", "HRA")
    assert (code.shape, code.nnz, code[207, 0]) == ((516, 2580), 7223, 1)
    for path in folder.glob("*.mtx"):
        np.testing.assert_array_equal(dense(load(path)), dense(io.mmread(path)))
    table = load(folder / "complex_i_comma.csv")
    assert (table.shape, table[3, 1]) == ((5, 4), 2.4 + 5.6j)
    with pytest.raises(ValueError, match="line 4, column 1: '-Inf' is not a finite"):
        load(folder / "complex_i_tab_nonfinite.csv")


@pytest.mark.parametrize("layout", [np.asarray, sparse.coo_array])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric", "hermitian"])
def test_matrix_market_symmetries(tmp_path, layout, symmetry):
    Z = M[:4] + 1j * M[1:]
    Z = {"general": Z, "symmetric": Z + Z.T, "skew-symmetric": Z - Z.T}.get(
        symmetry, Z + Z.conj().T
    )
    io.mmwrite(tmp_path / "a.mtx", layout(Z), symmetry=symmetry)
    np.testing.assert_array_equal(dense(load(tmp_path / "a.mtx")), Z)


MARKET = "%%MatrixMarket matrix coordinate real general\n"
OCTAVE = """\
# Created by Octave 8.4.0
# name: options
# type: scalar struct
# ndims: 2
 1 1
# length: 1
# name: A
# type: scalar
9

# name: z
# type: complex matrix
# rows: 1
# columns: 2
 (1,-2) (3e-1,0)

# name: mask
# type: bool matrix
# ndims: 2
 2 2
 1
 1
 0
 1

# name: s
# type: sparse complex matrix
# nnz: 1
# rows: 1
# columns: 2
1 2 (0,5)

# name: d
# type: diagonal matrix
# rows: 2
# columns: 2
3
4

# name: P
# type: permutation matrix
# size: 3
# orient: c
2
3
1

# name: r
# type: double_range
# base, limit, increment
1 2.2 0.5
"""


def test_octave_types(tmp_path):
    (tmp_path / "a.mat").write_text(OCTAVE)
    expected = {
        "z": [[1 - 2j, 0.3]],
        "mask": [[1, 0], [1, 1]],
        "s": [[0, 5j]],
        "d": [[3, 0], [0, 4]],
        "P": np.eye(3)[:, [1, 2, 0]].tolist(),
        "r": [[1, 1.5, 2]],
    }
    assert {name: dense(load(tmp_path / "a.mat", name)).tolist() for name in expected} == expected
    with pytest.raises(ValueError, match="no array named 'A'"):
        load(tmp_path / "a.mat", "A")


def test_a_fortran_exponent_in_matrix_market(tmp_path):
    (tmp_path / "a.mtx").write_text(MARKET + "1 1 1\n1 1 1.0D-03\n")
    assert load(tmp_path / "a.mtx")[0, 0] == 1e-3


def test_gaps_in_a_sheet_do_not_pass_unseen(tmp_path, capsys):
    pd.Series([1.5, np.nan, 2.5], name="y").to_excel(tmp_path / "a.xlsx", index=False)
    load(tmp_path / "a.xlsx")
    assert "empty cells on line 3" in capsys.readouterr().err
    pd.DataFrame([["=B2*2", 1.5], ["=B3*2", 3.5]]).to_excel(tmp_path / "a.xlsx", index=False)
    with pytest.raises(ValueError, match="line 2, column 1: the formula has no saved value"):
        load(tmp_path / "a.xlsx")


def test_names(tmp_path):
    io.savemat(tmp_path / "a.mat", {"Phi": M, "b": M[:, :1], "k": 3})
    io.savemat(tmp_path / "odd:one.mat", {"u": M, "v": M.T})
    assert load(tmp_path / "a.mat").shape == (5, 4)
    assert load(tmp_path / "a.mat:b").shape == load(tmp_path / "a.mat", "b").shape == (5, 1)
    assert load(tmp_path / "odd:one.mat:v").shape == (4, 5)
    with pytest.raises(ValueError, match=r"u \(5, 4\), v \(4, 5\); choose one, as .*:NAME"):
        load(tmp_path / "odd:one.mat")


def huge_npy():
    file, header = streams.BytesIO(), {"descr": "<f8", "fortran_order": False}
    np.lib.format.write_array_header_1_0(file, header | {"shape": (10**6, 10**6)})
    return file.getvalue()


def huge_mat():
    file = streams.BytesIO()
    io.savemat(file, {"A": M})
    return file.getvalue().replace(struct.pack("<2i", 5, 4), struct.pack("<2i", 10**6, 10**6))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (huge_npy(), "1,000,000 x 1,000,000 entries, above the limit"),
        (huge_mat(), "above the limit"),
        (struct.pack("<5i", 0, 10**6, 10**6, 0, 2) + b"A\0", "above the limit"),
        (MARKET + f"9 9 {10**12}\n", "above the limit"),
        (MARKET + f"9 {10**12} 0\n", "above the limit"),
        ("%%MatrixMarket matrix array real general\n1000000 1000000\n1\n", "above the limit"),
        ("# name: A\n# type: matrix\n# rows: 1000000\n# columns: 1000000\n", "above the limit"),
        (MARKET + "2 2 2\n1 1 1\n", "cut short"),
        (MARKET + "2 2 1\n0 1 1\n", "line 3 has no place"),
        (MARKET + "2 2 1\n1 1 1,5\n", "line 3, column 3: '1,5' is not"),
        (MARKET.replace("general", "symmetric") + "2 2 2\n1 2 1\n2 1 1\n", "both triangles"),
        ("2 2 1\n1 1 1.5\n", "lacks Matrix Market's first line"),
        (b"\x80\x04K\x01.", "a pickle"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "save it as .xlsx"),
        (b"\x89ABC\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "no format that can be read"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_what_is_refused(tmp_path, content, cause):
    (tmp_path / "a.mtx").write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(ValueError, match=cause):
        load(tmp_path / "a.mtx")


@pytest.mark.parametrize("form", ["comma", "literal", "octave", *BINARY])
def test_the_limit_is_the_users(tmp_path, form):
    with pytest.raises(ValueError, match="limit of 19 entries; raise max_entries"):
        load(write(tmp_path / "a", form, M), max_entries=19)


def test_a_small_archive_of_a_huge_text_is_refused(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"1\n" * 2**20))
    with pytest.raises(ValueError, match=r"holds over .* bytes"):
        load(tmp_path / "a.gz", max_entries=100)


def test_hdf5_neither_allocates_what_it_declares_nor_follows_links(tmp_path):
    matlab_73(tmp_path / "a.mat", y=M)
    with h5py.File(tmp_path / "a.mat", "r+") as file:
        file.create_dataset("A", (10**6, 10**6), "f8", chunks=(9, 9)).attrs.update(file["y"].attrs)
    with pytest.raises(ValueError, match="above the limit"):
        load(tmp_path / "a.mat")
    with h5py.File(tmp_path / "a.mat", "r+") as file:
        file["B"] = h5py.ExternalLink("other.mat", "y")
    with pytest.raises(ValueError, match="link"):
        load(tmp_path / "a.mat", "B")


@pytest.mark.parametrize(
    ("script", "cause"), [("import os; os._exit(139)", "crashed"), ("while 1: pass", "not finish")]
)
def test_a_failure_inside_hdf5_is_an_error(tmp_path, monkeypatch, script, cause):
    (tmp_path / "worker.py").write_text(script)
    monkeypatch.setattr("recovery.files._readers._hdf5._WORKER", tmp_path / "worker.py")
    monkeypatch.setattr("recovery.files._readers._hdf5._SECONDS", 20 if cause == "crashed" else 0.1)
    with pytest.raises(ValueError, match=cause):
        load(write(tmp_path / "a.mat", "v7.3", M))


def test_a_gzipped_hdf5_file(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(write(tmp_path / "a", "v7.3", M).read_bytes()))
    np.testing.assert_array_equal(load(tmp_path / "a.gz"), M)


@pytest.mark.parametrize("write", [np.save, np.savez])
def test_pickles_are_never_loaded(tmp_path, write):
    with open(tmp_path / "a", "wb") as file:
        write(file, np.array([{}], object))
    with pytest.raises(ValueError, match="pickled"):
        load(tmp_path / "a")


@pytest.mark.sweep(2)
@pytest.mark.parametrize("form", ["octave", "gzip", *BINARY])
def test_a_truncated_file_gets_one_line(tmp_path, form):
    path = write(tmp_path / "a", form, M)
    content = path.read_bytes()
    for share in (0.3, 0.6, 0.85):
        path.write_bytes(content[: int(share * len(content))])
        with pytest.raises(ValueError, match=r"^cannot read [^\n]*$"):
            load(path)


def mutate(content, rng):
    data = bytearray(content)
    for _ in range(rng.integers(1, 4)):
        place, kind = rng.integers(len(data)), rng.integers(5)
        if kind < 2:
            data[place] = rng.choice([0, 1, 127, 255, rng.integers(256)])
        elif kind == 2:
            data[place] ^= 1 << rng.integers(8)
        elif kind == 3:
            data[place:place] = bytes(rng.choice(list(b'",;\t\n -9e[]#'), 2).tolist())
        else:
            del data[place : place + min(rng.integers(1, 9), len(data) - 1)]
    return bytes(data)


@pytest.mark.sweep(2)
@pytest.mark.parametrize("count", [25, pytest.param(1500, marks=pytest.mark.full)])
@pytest.mark.parametrize("form", FORMS)
def test_a_mutated_file_gives_an_array_or_a_clear_error(tmp_path, form, count):
    path, rng = write(tmp_path / "a", form, M), np.random.default_rng(FORMS.index(form))
    content = path.read_bytes()
    for _ in range(count // 5 if "7.3" in form else count):  # That format starts processes.
        path.write_bytes(mutate(content, rng))
        try:
            loaded = load(path, max_entries=10**5)
        except ValueError as error:
            outcome = str(error)
        else:
            assert loaded.dtype in (float, complex)
            outcome = f"{path} has the sum {(loaded != 0).sum()}"
        assert str(path) in outcome
        assert "\n" not in outcome
