import json
import re

import numpy as np
import pytest
from scipy import sparse

import matrices
from recovery import rip
from recovery._kinds import KINDS
from recovery.cli import main

VALUES = {"--m": 12, "--n": 16, "--d": 3, "--s": 4, "--q": 5, "--degree": 1, "--k": 2}
VALUES |= {"--block-size": 2, "--p": 1.5}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_builds_from_the_flags_that_help_lists(kind):
    flags = re.findall(r"--[\w-]+", KINDS[kind].split("[")[0].replace("--k or", ""))
    values = [word for flag in flags for word in (flag, str(VALUES[flag]))]
    assert main(["matrix", kind, *values, "--out", "A.npy"]) == 0
    A = np.load("A.npy")
    assert A.any()
    assert A.shape[1] == (16 if "--n" in flags else 5 if "golomb" in kind else 25)


def test_the_file_holds_the_librarys_matrix():
    assert main("matrix binary --m 9 --n 20 --d 2 --p 3 --seed 4 --out A.npz".split()) == 0  # noqa: SIM905
    expected = matrices.random_binary(9, 20, 2, 3, rng=4)
    np.testing.assert_array_equal(sparse.load_npz("A.npz").toarray(), expected.toarray())


def test_inspect(capsys):
    A = matrices.devore(13, 1)
    sparse.save_npz("A.npz", A)
    assert main(["inspect", "A.npz", "--k", "1", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["shape"], report["column_nonzeros"]) == ([169, 169], [13, 13])
    assert report["coherence"] == pytest.approx(1 / 13)
    assert report["guarantee"]["c1"] == pytest.approx(rip.guarantee(A, 1).c1)
    assert report["sparsity_limit"] == {"proven": 12, "fails_at": 13}

    assert main(["inspect", "A.npz", "--k", "3", "--p", "1.5", "--quick"]) == 0
    text, d = capsys.readouterr().out, rip.distortion(A, 3, 1.5)
    lower, upper = (float(re.search(f"at {end} ([\\d.]+)", text)[1]) for end in ("least", "most"))
    assert d.lower - 1e-3 < lower <= d.lower <= d.upper <= upper < d.upper + 1e-3
    assert "none could be proven" in text
    assert "sparsity " not in text


@pytest.mark.parametrize(
    ("A", "lines"),
    [
        (np.diff(np.eye(5), axis=0), ["with up to 2 nonzeros", "some signal with 3 nonzeros"]),
        (np.ones((2, 3)), ["no proof shows", "some signal with 1 nonzero,"]),
        (np.tri(4, 3), ["one-to-one, so l1 minimisation recovers every signal"]),
    ],
)
def test_inspect_gives_the_sparsity_limit_in_words(A, lines, capsys):
    np.save("A.npy", A)
    assert main(["inspect", "A.npy", "--k", "1"]) == 0
    text = capsys.readouterr().out
    assert all(line in text for line in lines)


def test_infinity_is_null_in_json(capsys):
    np.save("A.npy", np.ones((2, 5)))
    assert main(["inspect", "A.npy", "--k", "2", "--json"]) == 0
    report = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert (report["distortion"]["upper"], report["guarantee"]["c1"]) == (None, None)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("matrix nonesuch --out B.npy", "choose from gaussian"),
        ("matrix gaussian --m 3 --out B.npy", "needs --n"),
        ("matrix alltop --q 5 --m 3 --out B.npy", "does not take --m"),
        ("matrix devore --q 60 --degree 1 --out B.npy", "59 and 61"),
        ("matrix gaussian --m 9999999 --n 9999999 --out B.npy", "GB"),
        ("matrix binary --m 9999999 --n 999999 --d 1 --out B.csv", "stay sparse"),
        ("inspect A.npy", "--k"),
        ("inspect A.npy --k 9", "k must be at most 5"),
    ],
)
def test_bad_input(line, cause, capsys, tmp_path):
    np.save("A.npy", np.ones((2, 5)))
    assert main(line.split()) == 2
    assert cause in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["A.npy"]
