"""Arrays inside structs, cells and HDF5 groups."""

import json
import struct
import tracemalloc

import h5py
import numpy as np
import pytest
from scipy import io, sparse
from support.checks import SHARED, dense, needs_shared
from support.containers import WRITERS, Cell, Structs

from recovery.cli import main
from recovery.files import load, save

A = np.array([[1.0, 0, 2], [0, 1, 2]])
b = np.array([[2.0], [2.0]])
# Each reading of HDF5 starts processes.
VERSIONS = ["v6", "v7", "octave", pytest.param("v7.3", marks=pytest.mark.full)]


@pytest.fixture(params=VERSIONS)
def write(request, tmp_path):
    def written(**variables):
        WRITERS[request.param](tmp_path / "a.mat", variables)
        return tmp_path / "a.mat"

    return written


def objective(capsys, *files):
    assert main(["solve", *map(str, files), "--json"]) == 0
    return json.loads(capsys.readouterr().out)["objective"]


def test_members_by_name(write):
    path = write(
        P={"title": "text", "A": sparse.csc_array(A), "in": {"z": 1j * A}},
        c=Cell([["text", 2 * A], [3 * A, Cell([[{"u": 4 * A}]])]]),
        s=Structs([{"A": 5 * A, "b": b}, {"A": 6 * A, "b": b}]),
    )
    factors = {"P.A": 1, "P.in.z": 1j, "c{2}": 3, "c.3": 2, "c{4}{1}.u": 4, "c.4": 4}
    for name, factor in (factors | {"s(2).A": 6, "s.1.A": 5, "s(2)": 6}).items():
        np.testing.assert_array_equal(dense(load(f"{path}:{name}")), factor * A)
    with pytest.raises(
        ValueError, match=r"named 'P.title'; P holds P.A \(2, 3\), P.in.z \(2, 3\)$"
    ):
        load(path, "P.title")
    with pytest.raises(ValueError, match=r"s\(1\).A \(2, 3\), .*choose one"):
        load(path, "s")


def test_a_single_struct_needs_no_name(write, capsys):
    path = write(Problem={"b": b, "A": A, "aux": {"b": 7 * b}})
    np.testing.assert_array_equal(load(path), A)
    for files in ([path], [f"{path}:Problem"], [f"{path}:Problem.A"], [path, path]):
        assert objective(capsys, *files) == pytest.approx(1)


def test_y_comes_from_beside_A_and_never_from_a_neighbour(write, capsys):
    path = write(s=Structs([{"A": A, "b": b}, {"A": A, "b": 3 * b}]), t={"A": A})
    assert objective(capsys, f"{path}:s.2") == pytest.approx(3)
    assert main(["solve", f"{path}:t"]) == 2
    assert "no single y or b beside t.A" in capsys.readouterr().err


def test_an_array_beside_a_struct_comes_first(write, capsys):
    path = write(M=2 * A, Problem={"A": A, "b": b})
    np.testing.assert_array_equal(load(path), 2 * A)
    assert "took M, and not from Problem" in capsys.readouterr().err
    assert main(["solve", str(path)]) == 2


def test_a_long_listing_is_cut(write):
    with pytest.raises(ValueError, match=r"c\{12\} \(2, 3\), and more; choose one"):
        load(write(c=Cell([[A] * 40])))


def test_the_limit_is_for_the_member_that_is_read(write):
    path = write(P={"A": np.ones((30, 30)), "b": b})
    np.testing.assert_array_equal(load(path, "P.b", max_entries=99), b)
    with pytest.raises(ValueError, match=r"P\.A: it declares 30 x 30 entries, above the limit"):
        load(path, max_entries=99)


def test_a_compressed_struct_is_never_held_whole(tmp_path, monkeypatch):
    monkeypatch.setattr("recovery.files._readers._inflating._STRIDE", 2**20)
    members = {"A": np.zeros((1000, 2000)), "c": {"u": A}, "more": np.zeros(10**6), "b": b}
    io.savemat(tmp_path / "a.mat", {"P": members}, do_compression=True)
    tracemalloc.start()
    try:
        np.testing.assert_array_equal(load(tmp_path / "a.mat", "P.c.u"), A)
        with pytest.raises(ValueError, match="above the limit"):
            load(tmp_path / "a.mat", max_entries=10**6)
        assert tracemalloc.get_traced_memory()[1] < members["A"].nbytes * 0.75
    finally:
        tracemalloc.stop()


def test_the_checksum_of_a_struct_is_tested(tmp_path):
    path, rest = tmp_path / "a.mat", np.random.default_rng(0).random(10**4)
    io.savemat(path, {"P": {"A": A, "rest": rest}}, do_compression=True)
    path.write_bytes(path.read_bytes()[:-4] + bytes(4))
    with pytest.raises(ValueError, match="damaged"):
        load(path, "P.A")


def test_a_cell_that_declares_a_huge_size(tmp_path):
    WRITERS["v6"](path := tmp_path / "a.mat", {"c": Cell([[b] * 7])})
    huge = struct.pack("<2i", 10**9, 10**9)
    path.write_bytes(path.read_bytes().replace(struct.pack("<2i", 1, 7), huge))
    with pytest.raises(ValueError, match="above the limit"):
        load(path, "c{1}")


def test_what_an_octave_function_captured_is_no_field(tmp_path):
    scalar = "# name: {}\n# type: scalar\n{}\n".format
    (tmp_path / "a").write_text(
        "# name: P\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 2\n"
        "# name: f\n# type: function handle\n@<anonymous>\n@(x) A * x\n# length: 1\n"
        + scalar("A", 1)
        + scalar("A", 2)
    )
    assert load(tmp_path / "a") == load(tmp_path / "a", "P.A") == 2


@needs_shared
def test_structs_from_other_programs():
    path = SHARED / "formats/Maragal_1.mat"
    matrix, y = load(path), load(path, "Problem.b")
    assert (matrix.shape, matrix.nnz) == ((32, 14), 234)
    np.testing.assert_allclose(matrix @ np.linalg.lstsq(dense(matrix), y)[0], y, atol=1e-10)
    assert load(SHARED / "formats/v73_struct.mat:s.c").tolist() == [[1, 2, 3]]


def test_plain_hdf5_is_not_transposed(tmp_path, capsys):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"run/A": A, "run/y": b[:, 0], "run/title": "text"})
        file["run/loop"] = file["run"]
    assert objective(capsys, tmp_path / "a.h5") == pytest.approx(1)


@pytest.mark.full
def test_hdf5_types_and_links(tmp_path, capsys):
    path, other = tmp_path / "a.h5", tmp_path / "other.h5"
    with h5py.File(other, "w") as file:
        file["g/A"] = A
    (tmp_path / "raw").write_bytes(A.tobytes())
    with h5py.File(path, "w") as file:
        file.update({"g/z": A + 2j, "g/pair": np.rec.fromarrays([A, 0 * A + 2], names="Re,Im")})
        file.update({"records": np.rec.fromarrays([A, A], names="t,v"), "packed": A})
        file["packed"].attrs["scale_factor"] = 0.1
        file.update({"out": h5py.ExternalLink(other, "g"), "soft": h5py.SoftLink("/out/A")})
        file.create_dataset("raw", A.shape, "f8", external=[(tmp_path / "raw", 0, A.nbytes)])
        layout = h5py.VirtualLayout(A.shape, "f8")
        layout[:] = h5py.VirtualSource(other, "g/A", A.shape)
        file.create_virtual_dataset("virtual", layout)
        file.create_dataset("g/huge", (10**6, 10**6), "f8", chunks=(9, 9))
        file.update({f"many/{i}/A": i * A for i in range(100)})
    for name in ("g/z", "/g/pair"):
        np.testing.assert_array_equal(load(path, name), A + 2j)
    np.testing.assert_array_equal(load(path, "many/99/A"), 99 * A)
    load(path, "packed")
    assert "did not apply its scale_factor" in capsys.readouterr().err
    causes = dict.fromkeys(["out", "soft", "raw", "virtual"], "it is a link")
    causes["out/A"] = "no array named"
    for name, cause in (causes | {"records": "not numbers", "g/huge": "above the limit"}).items():
        with pytest.raises(ValueError, match=cause):
            load(path, name)


@pytest.mark.parametrize("suffix", [".mat", ".npz"])
def test_saved_names_that_are_alike_stay_apart(tmp_path, suffix):
    names = ["x", "X", "data", "shape", "format", "a" * 63, "a" * 62 + "b"]
    save(path := tmp_path / f"a{suffix}", {name: [[i]] for i, name in enumerate(names)})
    assert [load(path, name).item() for name in names] == list(range(len(names)))


@pytest.mark.parametrize("count", [30, pytest.param(1000, marks=pytest.mark.full)])
@pytest.mark.parametrize("version", ["v6", "octave"])
def test_a_mutated_struct_gives_an_array_or_a_clear_error(tmp_path, version, count):
    path, rng = tmp_path / "a.mat", np.random.default_rng(0)
    inner = Cell([[b, Structs([{"A": sparse.csc_array(A)}, {"A": 1j * A}])]])
    WRITERS[version](path, {"P": {"title": "text", "c": inner}})
    content = np.frombuffer(path.read_bytes(), np.uint8)
    for _ in range(count):
        changed = content.copy()
        changed[rng.integers(len(content), size=2)] = rng.choice([0, 1, 14, 57, 255], 2)
        path.write_bytes(changed.tobytes())
        for name in (None, "P.c.2.1.A", "P.c.2.2"):
            try:
                outcome = f"{path} has the sum {load(path, name, max_entries=10**4).sum()}"
            except ValueError as error:
                outcome = str(error)
            assert str(path) in outcome
