"""Input past a limit is refused early and with the true cause, and time is linear."""

import gzip
import io as streams
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from support.checks import ROOT
from support.writers import write

from recovery.files import load

MARKET = b"%%MatrixMarket matrix coordinate real general\n"
RANGE = b"# name: r\n# type: range\n# base, limit, increment\n"


def npy(count):
    np.save(file := streams.BytesIO(), np.zeros(count, np.int8))
    return file.getvalue()


@pytest.mark.parametrize(
    ("start", "piece"),
    [(b"", b"0\n"), (b"", b"0,"), (b"A = [", b"0 "), (b'{"A": [', b"0,"), (b"1", b" 1:1")],
)
@pytest.mark.parametrize("pack", [bytes, lambda data: gzip.compress(data, 1)[:-9]])
def test_numbers_are_counted_before_they_are_parsed(tmp_path, start, piece, pack):
    (tmp_path / "a").write_bytes(pack(start + piece * 2**21))
    with pytest.raises(ValueError, match=r"at least .* numbers, above the limit .* max_entries"):
        load(tmp_path / "a", max_entries=2**18)


def test_a_decimal_comma_does_not_double_the_count(tmp_path, monkeypatch):
    monkeypatch.setattr("recovery.files._readers._bulk._SPARE_CELLS", 0)
    monkeypatch.setattr("recovery.files._readers._bulk._HELD", 10)
    (tmp_path / "a").write_bytes(gzip.compress(b"1,5;2,5\n" * 50))
    assert load(tmp_path / "a", max_entries=100).tolist() == [[1.5, 2.5]] * 50


@pytest.mark.parametrize(
    "content", [npy(10**5), MARKET + b"9 9 99999\n" + b"1 1 1\n" * 99999], ids=len
)
def test_a_declared_size_is_refused_before_the_rest_is_unpacked(tmp_path, content):
    (tmp_path / "a").write_bytes(gzip.compress(content)[:-9])
    with pytest.raises(ValueError, match=r"it declares .* above the limit"):
        load(tmp_path / "a", max_entries=10**4)


def test_the_cells_of_a_sheet_are_counted_before_they_are_parsed(tmp_path):
    with zipfile.ZipFile(tmp_path / "a", "w") as archive:
        archive.writestr("xl/workbook.xml", "")
        archive.writestr("xl/worksheets/sheet1.xml", b"<v>0</v>" * (2**20 + 2**19))
    with pytest.raises(ValueError, match="numbers, above the limit"):
        load(tmp_path / "a", max_entries=2**18)


@pytest.mark.parametrize(
    "content",
    [
        MARKET + b"1 200000000 0\n",
        RANGE + b"1 2e8 1\n",
        npy(3 * 10**6),
        gzip.compress(b" " * 2**24, 1),
    ],
    ids=["sparse", "range", "npy", "gzip"],
)
def test_what_the_memory_cannot_hold(tmp_path, monkeypatch, content):
    monkeypatch.setattr("recovery.files._reading.room", lambda: 2 * 10**7)
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(ValueError, match=r"not enough memory: it needs at least .* have 0\.02 GB"):
        load(tmp_path / "a")


def test_a_range_too_long_for_a_float(tmp_path):
    (tmp_path / "a").write_bytes(RANGE + b"0 1e300 1e-300\n")
    with pytest.raises(ValueError, match="above the limit"):
        load(tmp_path / "a")


def test_a_lack_of_memory_is_not_damage(tmp_path, monkeypatch):
    monkeypatch.setattr("recovery.files._readers._matlab._decode", lambda _: np.zeros(2**59))
    with pytest.raises(ValueError, match=r"a:M: there is not enough memory"):
        load(write(tmp_path / "a", "v7", np.eye(2)))


@pytest.mark.full
@pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's")
def test_a_cap_on_the_process_counts(tmp_path):
    (tmp_path / "a").write_bytes(RANGE + b"1 1e9 1\n")
    code = (
        "import resource, sys; from recovery import files;"
        "resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2);"
        "files.load(sys.argv[1], max_entries=10**9)"
    )
    command = [sys.executable, "-c", code, tmp_path / "a"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert "it needs at least 8.00 GB" in done.stderr


@pytest.mark.full
@pytest.mark.parametrize(
    ("make", "name", "shape"),
    [
        (lambda n: "A = [1 2]\n" + "%{\n" * n, None, (1, 2)),
        (lambda n: "[[" + "1 " * n + "]]", None, (1, 10**6)),
        (lambda n: "".join(f"a{i} = [1];\n" for i in range(n // 3)), "a7", (1, 1)),
        (
            lambda n: (
                "# name: c\n# type: cell\n" * (n // 10)
                + RANGE.decode()
                + "1 2 1\n"
                + "# name: A\n# type: scalar\n1\n"
            ),
            "A",
            (1, 1),
        ),
    ],
    ids=["comments", "row", "variables", "nesting"],
)
def test_inputs_that_a_quadratic_reader_would_never_finish(tmp_path, make, name, shape):
    (tmp_path / "a").write_text(make(10**6))
    assert load(tmp_path / "a", name).shape == shape
