"""A slip in the flags or the side files is refused or pointed out, and no work is lost."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from recovery.cli import main
from recovery.cli._solving import stored
from recovery.files import load

RNG = np.random.default_rng(0)
X = RNG.standard_normal((12, 4))
y = X @ [1, 0, 2, 3] + 1
TABLE = "t.csv --target y"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(np.c_[X, y], columns=[*"abcdy"]).to_csv("t.csv", index=False)
    np.savez("p.npz", A=X, y=y)


@pytest.fixture
def run(capsys):
    def run(line, code=0):
        assert main(line.split(" ")) == code
        return capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("flags", "labelled", "bare"),
    [
        ("--weights", "d,c,b,a\n100,3,2,1", "1\n2\n3\n100"),
        ("--groups", "a,c,b,d\n7,7,9,9", "7\n9\n7\n9"),
        ("--groups 2 --weights", "name,w\n2,9\n1,0.5", "0.5\n9"),
        ("--groups g.npy --weights", "name,w\n7,9\n3,0.5", "0.5\n9"),
        ("--groups from0.npy --weights", "name,w\n1,9\n0,0.5", "0.5\n9"),
    ],
)
def test_labels_put_a_side_file_in_order(run, flags, labelled, bare):
    np.save("g.npy", [7, 7, 3, 3])
    np.save("from0.npy", [1, 1, 0, 0])
    found = []
    for text in labelled, bare:
        Path("side.csv").write_text(f"{text}\n")
        out, err = run(f"solve {TABLE} --penalty 1 --json {flags} side.csv")
        found.append((json.loads(out)["objective"], err))
    assert found[0] == (pytest.approx(found[1][0]), "")


def test_a_row_of_eps_is_matched_with_the_targets(run):
    Path("eps.csv").write_text("y,d\n15,2.5\n")
    fields = json.loads(run("solve t.csv --target d,y --eps eps.csv --json", 0).out)
    assert [each["eps"] for each in fields["columns"]] == [2.5, 15]


def test_names_that_match_none_are_pointed_out(run):
    Path("w.csv").write_text("name,w\np,1\nq,2\nr,3\ns,4\n")
    assert "matched by position" in run(f"solve {TABLE} --penalty 1 --weights w.csv").err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--penalty 0,5", "write 0.5, and for two, 0.0,5"),
        ("--eps 1,05", "one number or two"),
        ("--eps 2,5%", "write 2.5%"),
        ("--eps 7,5 --decimal comma", "one number or two"),
        ("--bounds ", "--bounds has an empty value"),
        ("--groups ", "--groups has an empty value"),
        ("--groups 2.5", "a whole number or a file"),
        ("--bounds 1,0", "x(1) must be from 1 to 0"),
        ("--bounds nan,1", "--bounds holds NaN; use inf"),
        ("--weights minus.npy", "weights(2) is -1"),
        ("--weights minus.npy --intercept", "weights(2) is -1"),
        ("--nonneg --bounds -2,-1 --intercept", "--nonneg contradicts the bounds"),
        ("--time-limit -1", "--time-limit must be"),
        ("--real --basis complex.npy", "--real does not go with a complex --basis"),
    ],
)
def test_refusals(run, flags, cause):
    np.save("minus.npy", [1, -1, 1, 1])
    np.save("complex.npy", np.fft.fft(np.eye(4)))
    assert cause in run(f"solve p.npz {flags}", 2).err


def test_two_whole_numbers_are_a_list_with_a_note(run):
    assert "the two values 7 and 5" in run("solve p.npz --eps 7,5").err
    assert not run("solve p.npz --penalty 0.0,5").err


def test_positions_say_when_they_are_not_the_files(run):
    np.savetxt("bare.csv", np.c_[y, X], delimiter=",")
    assert "among the columns kept for A" in run("solve bare.csv --target 1 --eps 5").out
    assert "counted from 1:" in run("solve p.npz --eps 5").out


def test_an_infeasible_point_of_a_path_shows_no_objective(run):
    assert "infeasible residual" in run("solve p.npz --eps 0.1,5", 1).out


def test_one_failed_output_does_not_lose_the_next(run, monkeypatch):
    def full(*_, **__):
        raise OSError("No space left on device")

    monkeypatch.setattr(stored, "write_x", full)
    out, err = run("solve p.npz --eps 5 --out x.csv --dual dual.csv", 2)
    assert "cannot write x.csv: No space" in err
    assert "optimal" in out
    assert load("dual.csv").shape == y.shape


def test_a_certificate_too_long_for_a_sheet_is_refused_before_solving(run):
    np.savez("tall.npz", A=np.ones((2**20 + 1, 1), "i1"), y=np.ones(2**20 + 1, "i1"))
    out, err = run("solve tall.npz --dual dual.xlsx", 2)
    assert "a sheet holds" in err
    assert not out


def test_a_name_with_an_apostrophe_survives_a_sheet(run):
    pd.DataFrame(np.c_[X, y], columns=["'=a", *"bcdy"]).to_csv("t.csv", index=False)
    run(f"solve {TABLE} --eps 5 --out x.xlsx --dual d.npy")
    run(f"check {TABLE} --eps 5 --x x.xlsx --dual d.npy")


def test_an_x_whose_norm_overflows_is_not_the_synthesis(run):
    run("solve p.npz --eps 5 --basis dct --dual d.npz")
    np.save("x.npy", np.full(4, 1.7e308))
    assert "not the basis" in run("check p.npz --eps 5 --basis dct --x x.npy --dual d.npz", 1).out


@pytest.mark.parametrize("flags", ["", " --transform tv"])
def test_check_agrees_that_nothing_fits(run, flags):
    run(f"solve p.npz --out x.npy --dual d.npz{flags}", 1)
    assert "infeasible: no x" in run(f"check p.npz --x x.npy --dual d.npz{flags}", 1).out


def test_check_accepts_the_closest_fit_to_rounded_data_and_no_other(run):
    np.savez("p.npz", A=X, y=np.round(y - 1, 9))
    assert "as nearly as any x" in run("solve p.npz --out x.npy --dual d.npy").out
    run("check p.npz --x x.npy --dual d.npy")
    np.save("x.npy", np.load("x.npy") * (1 - 1e-8))
    assert "exceeds eps" in run("check p.npz --x x.npy --dual d.npy", 1).out


@pytest.mark.parametrize(
    ("flags", "code", "said"),
    [
        ("--eps 200%", 0, "came out flat"),
        ("--mask mask.png", 0, "1 pixels of the mask mask.png are nearly black"),
        ("--penalty 0", 2, "--penalty must be above 0"),
        ("--transform trend", 2, "such as haar or db4; got 'trend'"),
        ("--time-limit -1", 2, "--time-limit must be"),
    ],
)
def test_restore_says_what_went_amiss(run, flags, code, said):
    Image.fromarray(np.arange(36, dtype="u1").reshape(6, 6)).save("in.png")
    Image.fromarray(np.diag([0, 255, 3, 0, 0, 0]).astype("u1")).save("mask.png")
    assert said in run(f"restore in.png --out out.png {flags}", code).err
