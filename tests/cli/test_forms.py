"""`recovery solve` reaches the library, and `recovery check` accepts what it writes."""

import json

import cvxpy as cp
import numpy as np
import pytest
import pywt
from scipy import fft, sparse
from support.checks import planted

import recovery
from recovery.cli import main
from recovery.files import load

A, y, EPS = planted(m=10, n=16)
Y = np.c_[y, A[:, 3] + 0.1 * y]
WEIGHTS, GROUPS = np.linspace(0, 2, 16), np.arange(16) % 5
PSI = np.random.default_rng(1).standard_normal((16, 20))
HAAR = np.hstack(pywt.wavedec(np.eye(16), "haar", axis=1)).T


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("p.npz", A=A, y=y)
    np.savez("many.npz", A=A, y=Y)
    np.savez("complex.npz", A=A[:5] + 1j * A[5:], y=y[:5] + 1j * y[5:])
    sparse.save_npz("A.npz", sparse.csr_array(A))
    for name, values in {"w": WEIGHTS, "g": GROUPS, "eps": [0.5, 0.2], "y": y, "psi": PSI}.items():
        np.savetxt(f"{name}.txt", values)
    np.savetxt("box.txt", np.c_[-WEIGHTS, 1 + WEIGHTS])
    sparse.save_npz("D.npz", sparse.csr_array(PSI.T))


def solve(line, capsys, code=0):
    assert main(["solve", *line.split(), "--json"]) == code
    return json.loads(capsys.readouterr().out)


x, b, c, X = cp.Variable(16), cp.Variable(), cp.Variable(20), cp.Variable((16, 2))
L1, FITS = cp.norm1(x), cp.norm(A @ x - y) <= 0.5
SHIFTED = cp.norm(A @ x + b - y) <= 0.5
IMAGE = cp.reshape(x, (4, 4), order="C")
STEPS = [cp.vstack([cp.diff(side), np.zeros((1, 4))]) for side in (IMAGE, IMAGE.T)]
TV = cp.sum(cp.norm(cp.vstack([cp.vec(STEPS[0], "C"), cp.vec(STEPS[1].T, "C")]), axis=0))
BY_GROUP = sum(cp.norm(x[g == GROUPS]) for g in range(5))
CASES = {
    "p.npz --eps 5%": (L1, cp.norm(A @ x - y) <= 0.05 * np.linalg.norm(y)),
    "p.npz --eps 5% --p 1": (L1, cp.norm1(A @ x - y) <= 0.05 * np.abs(y).sum()),
    "p.npz --eps 0.5 --weights w.txt": (WEIGHTS @ cp.abs(x), FITS),
    "p.npz --eps 0.5 --groups g.txt": (BY_GROUP, FITS),
    "p.npz --eps 0.5 --groups 4": (cp.sum(cp.norm(IMAGE, axis=1)), FITS),
    "p.npz --eps 0.5 --bounds -0.5,1": (L1, FITS, x >= -0.5, x <= 1),
    "p.npz --eps 0.5 --bounds ,1": (L1, FITS, x <= 1),
    "p.npz --eps 0.5 --bounds box.txt": (L1, FITS, x >= -WEIGHTS, x <= 1 + WEIGHTS),
    "complex.npz --eps 0.5 --real": (L1, FITS),
    "many.npz --eps 0.5 --joint": (cp.sum(cp.norm(X, axis=1)), cp.norm(A @ X - Y, "fro") <= 0.5),
    "p.npz --penalty 0.3": (0.3 * L1 + cp.sum_squares(A @ x - y) / 2,),
    "p.npz --best-fit --p 1 --bounds 0,0.2": (cp.norm1(A @ x - y), x >= 0, x <= 0.2),
    "p.npz --budget 2": (cp.norm(A @ x - y), L1 <= 2),
    "p.npz --budget 2 --bounds 0,0.5": (cp.norm(A @ x - y), L1 <= 2, x >= 0, x <= 0.5),
    "p.npz --eps 0.5 --basis dct": (cp.norm1(fft.dct(np.eye(16), axis=0, norm="ortho") @ x), FITS),
    "A.npz y.txt --eps 0.5 --basis haar": (cp.norm1(HAAR @ x), FITS),
    "p.npz --eps 0.5 --basis psi.txt": (cp.norm1(c), FITS, x == PSI @ c),
    "p.npz --eps 0.5 --transform tv --shape 4x4": (TV, FITS),
    "p.npz --eps 0.5 --transform trend": (cp.norm1(cp.diff(x, 2)), FITS),
    "p.npz --eps 0.5 --transform D.npz": (cp.norm1(PSI.T @ x), FITS),
    "A.npz y.txt --eps 0.5 --intercept": (L1, SHIFTED),
    "p.npz --eps 0.5 --intercept --nonneg --groups g.txt": (BY_GROUP, SHIFTED, x >= 0),
    "p.npz --eps 0.5 --intercept --transform tv --shape 4,4": (TV, SHIFTED),
    "p.npz --eps 0.5 --intercept --basis haar": (cp.norm1(HAAR @ x), SHIFTED),
}


@pytest.mark.parametrize("line", CASES)
def test_each_form_agrees_with_cvxpy_and_is_checked(line, capsys):
    objective, *constraints = CASES[line]
    optimum = cp.Problem(cp.Minimize(objective), constraints).solve("CLARABEL")
    dual = "d.mat" if len(line) % 2 else "d.csv"
    report = solve(f"{line} --out x.csv --dual {dual}", capsys)
    assert report["objective"] == pytest.approx(optimum, rel=1e-5)
    check = ["check", *line.split(), "--x", "x.csv", "--dual", dual]
    assert main(check) == 0
    assert "optimal: the certificate holds" in capsys.readouterr().out
    written = np.loadtxt("x.csv", delimiter=",")
    if "--joint" not in line:
        fit = A @ written.ravel()[:16] + written.ravel()[16:].sum() - y
        assert np.linalg.norm(fit, 1 if "--p 1" in line else 2) == pytest.approx(report["residual"])
    written.flat[np.abs(written).argmax()] *= 0.99
    np.savetxt("x.csv", written, delimiter=",")
    assert main(check) == 1
    assert "rejected" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("line", "form", "levels", "columns"),
    [
        ("p.npz --eps 0.2,10%,0.5", "eps", [0.2, 0.1 * np.linalg.norm(y), 0.5], [y] * 3),
        ("p.npz --penalty eps.txt", "penalty", [0.5, 0.2], [y] * 2),
        ("many.npz --eps eps.txt", "eps", [0.5, 0.2], Y.T),
        ("many.npz --eps 5%", "eps", 0.05 * np.linalg.norm(Y, axis=0), Y.T),
        ("many.npz --penalty 0.1", "penalty", [0.1, 0.1], Y.T),
    ],
)
def test_several_values_are_a_path_or_one_for_each_column(line, form, levels, columns, capsys):
    report = solve(f"{line} --out x.npy --dual d.npy", capsys)
    assert [each[form] for each in report["columns"]] == pytest.approx(levels)
    entry = recovery.recover if form == "eps" else recovery.lasso
    expected = [entry(A, column, **{form: v}).x for column, v in zip(columns, levels, strict=True)]
    np.testing.assert_allclose(np.load("x.npy").T, expected, atol=1e-6)
    check = ["check", *line.split(), "--x", "x.npy", "--dual", "d.npy"]
    assert main(check) == 0
    np.save("x.npy", np.load("x.npy") * np.r_[1, 2, 1][: len(levels)])
    assert main([*check, "--json"]) == 1
    verdicts = json.loads(capsys.readouterr().out.splitlines()[-1])["columns"]
    assert [each["status"] for each in verdicts][:2] == ["optimal", "rejected"]


def test_the_eps_that_auto_prints_can_be_checked(capsys):
    assert (
        main(
            [
                "solve",
                "p.npz",
                "--eps",
                "auto",
                "--out",
                "x.csv",
                "--dual",
                "d.csv",
                "--plot",
                "x.svg",
            ]
        )
        == 0
    )
    chosen = capsys.readouterr().out.split("--eps ")[1].split()[0]
    assert float(chosen) == recovery.cross_validate(A, y).eps
    assert main(f"check p.npz --eps {chosen} --x x.csv --dual d.csv".split()) == 0


@pytest.mark.parametrize("name", ["omp", "cosamp", "iht", "htp"])
def test_a_decoder_claims_no_proof(name, capsys):
    report = solve(f"p.npz --decoder {name} --k 3 --out x.npy", capsys)
    assert (report["status"], report["lower_bound"]) == ("unproven", None)
    np.testing.assert_array_equal(np.load("x.npy"), getattr(recovery.decoders, name)(A, y, 3).x)


def test_a_decoder_in_a_model_and_a_basis(capsys):
    solve("p.npz --decoder iht --model tree --basis haar --k 4 --out x.npy", capsys)
    support = np.flatnonzero(np.abs(HAAR @ np.load("x.npy")) > 1e-9)
    assert len(support) == 4
    assert recovery.models.WaveletTree(16, 4).contains(support)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--eps 100%", f"large enough to give x = 0; choose one below {np.linalg.norm(y):.4g}"),
        ("--eps 100% --intercept", f"the intercept; choose one below {y.std() * 10**0.5:.4g}"),
        ("--eps 99 --transform tv", "Dx = 0"),
        ("--penalty 99", "penalty = 99 is large enough"),
        ("--eps 99%", ""),
        ("--eps 0.1,100%", ""),
    ],
)
def test_it_says_when_nothing_is_left_to_recover(flags, said, capsys):
    assert main(["solve", "p.npz", *flags.split()]) == 0
    err = capsys.readouterr().err
    assert said in err if said else not err


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda x, dual: (x, dual / 2), "leaves a gap of 5.0e-01"),
        (lambda x, dual: (x, dual * 2), "only after it is rescaled"),
        (lambda x, dual: (x * 0.999, dual), "the residual exceeds eps"),
        (lambda x, dual: (np.where(x, x, -1), dual), "x breaks its constraints"),
        (lambda x, dual: (x + 1e-3j, dual), "x breaks its constraints"),
    ],
)
def test_check_names_what_is_wrong(change, cause, capsys):
    solve("p.npz --eps 0.5 --nonneg --out x.npy --dual d.npy", capsys)
    for name, values in zip(["x.npy", "d.npy"], change(load("x.npy"), load("d.npy")), strict=True):
        np.save(name, values)
    assert (
        main(["check", "p.npz", "--eps", "0.5", "--nonneg", "--x", "x.npy", "--dual", "d.npy"]) == 1
    )
    assert cause in capsys.readouterr().out


def test_check_solves_nothing_and_confirms_infeasibility(capsys, monkeypatch):
    solve("p.npz --columns 1:3 --out x.npy --dual d.npy", capsys, code=1)
    monkeypatch.setattr("recovery._call.Call.solve", None)
    assert main(["check", "p.npz", "--columns", "1:3", "--x", "x.npy", "--dual", "d.npy"]) == 1
    assert "infeasible: no x fits" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve p.npz --eps 1 --penalty 1", "--penalty does not go with --eps"),
        ("solve p.npz --eps five", "a share such as 5%"),
        ("solve p.npz --eps -5%", "eps must be"),
        ("solve p.npz --penalty auto", "pass --eps auto"),
        ("solve many.npz --eps 1,2,3", "one value or one for each"),
        ("solve p.npz --joint", "several columns"),
        ("solve p.npz --bounds 1", "LOW,HIGH"),
        ("solve p.npz --bounds 1,0", "the box is empty"),
        ("solve complex.npz --bounds 0,1", "add --real"),
        ("solve p.npz --weights eps.txt --intercept", "each of the 16 columns of A, but has 2"),
        ("solve p.npz --groups 5", "must divide"),
        ("solve p.npz --basis fourier", "a wavelet such as"),
        ("solve p.npz --basis dct --nonneg", "use --transform"),
        ("solve p.npz --transform psi.txt", "needs a column for each"),
        ("solve p.npz --shape 5,3", "15 entries"),
        ("solve p.npz --decoder omp", "needs --k"),
        ("solve p.npz --decoder omp --k 2 --dual d.csv", "--dual does not go with --decoder"),
        ("solve p.npz --decoder omp --k 2 --model tree", "omp takes no --model"),
        ("solve p.npz --top-k 2 --dual d.csv", "does not go with --top-k"),
        ("solve p.npz --out x.csv --dual x.csv", "a file each"),
        ("solve p.npz --weights w.txt --dual w.txt", "one of the inputs"),
        ("solve p.npz --plot x.csv", "must end in .png"),
        ("solve p.npz --solver spgl1", "only timed as a peer"),
        ("check p.npz --x y.txt --dual y.txt", "this problem needs (16,)"),
        ("check p.npz --x w.txt --dual y.txt --eps auto", "pass the eps"),
    ],
)
def test_bad_input(line, cause, capsys):
    assert main(line.split()) == 2
    out, err = capsys.readouterr()
    assert not out
    assert cause in err.splitlines()[-1]
