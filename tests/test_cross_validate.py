"""`cross_validate` against a loop that is written out, and at the edges of its statistics."""

import pickle
import subprocess
import sys
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from support.checks import ROOT, assert_optimal, planted

from recovery import RecoveryError, Status, _folds, cross_validate, recover
from recovery._call import Call

LABELS = np.arange(20) % 3


def by_cvxpy(A, y, p, eps):
    x = cp.Variable(A.shape[1])
    cp.Problem(cp.Minimize(cp.norm1(x)), [cp.norm(A @ x - y, p) <= eps]).solve("CLARABEL")
    return x.value


@pytest.mark.parametrize("p", [1, 2, pytest.param(3, marks=pytest.mark.full), np.inf])
def test_the_table_is_that_of_a_plain_loop(p):
    A, y, eps = planted(20, 30, p=p, level=0.1)
    chosen = cross_validate(A, y, p=p, eps=[eps, 6 * eps], folds=LABELS)
    assert chosen.table.eps.tolist() == [6 * eps, eps]
    for row in chosen.table.itertuples():
        r, errors = y - A @ by_cvxpy(A, y, p, row.eps), []
        for held in np.arange(3)[:, None] == LABELS:
            x = by_cvxpy(A[~held], y[~held], p, np.linalg.norm(r[~held], p))
            errors.append(np.linalg.norm((y - A @ x)[held], p) / held.mean() ** (1 / p))
        power = 1 if p == np.inf else p
        powers = np.array(errors) ** power
        assert row.error == pytest.approx(powers.mean() ** (1 / power), rel=2e-3)
        slope = row.error / (power * powers.mean())
        assert row.standard_error == pytest.approx(slope * powers.std(ddof=1) / 3**0.5, rel=2e-2)
        assert (row.solved, row.status) == (3, "optimal")
    assert chosen.eps == chosen.result.eps == chosen.table.eps[chosen.table.error.idxmin()]
    assert_optimal(chosen.result, A, y, p, chosen.eps)


@pytest.mark.parametrize(("phase", "joint"), [(1, False), (1j, False), (1, True)])
def test_all_kinds_of_matrix_agree(phase, joint):
    A, y, eps = planted(20, 30)
    A = A + (phase - 1) * np.roll(A, 1, axis=0)
    y = np.column_stack([y, A[:, 0]]) if joint else y
    options = {"eps": [5 * eps], "folds": LABELS % 2, "joint": joint}
    expected = []
    r = y - A @ recover(A, y, eps=5 * eps, joint=joint).x
    for held in (LABELS % 2 == 0, LABELS % 2 == 1):
        x = recover(A[~held], y[~held], eps=np.linalg.norm(r[~held]), joint=joint).x
        expected.append(np.linalg.norm((y - A @ x)[held]) ** 2 / held.mean())
    kinds = [(A, "auto"), (sparse.csr_array(A), "auto"), (aslinearoperator(A), "matrix_free")]
    for matrix, solver in kinds:
        (error,) = cross_validate(matrix, y, solver=solver, **options).table.error
        assert error == pytest.approx(np.mean(expected) ** 0.5, rel=2e-3)


def test_the_folds_keep_the_description_of_the_signal():
    y = np.r_[np.full(10, 2.0), np.full(10, -1.0)]
    A = np.repeat(np.eye(2), 10, axis=0)
    options = {"eps": [np.sqrt(20.1)], "folds": np.arange(20) % 2}
    assert cross_validate(A, y, bounds=(0, 1), **options).table.error[0] >= np.sqrt(20)
    assert cross_validate(A, y, nonneg=True, **options).result.x[1] == 0
    pinned = cross_validate(A, y, weights=[np.inf, 1], check=False, **options)
    assert pinned.result.status == "infeasible"


def test_a_tall_fold_is_feasible_though_it_holds_all_the_noise():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((40, 3))
    y = A[:, 0] + np.r_[rng.standard_normal(20), np.zeros(20)]
    least = np.linalg.lstsq(A, y)[1][0] ** 0.5
    assert np.linalg.lstsq(A[:20], y[:20])[1][0] ** 0.5 > 1.01 * least / np.sqrt(2)
    table = cross_validate(A, y, eps=[1.01 * least, 0.9 * least], folds=np.arange(40) // 20).table
    assert table.status.tolist() == ["optimal", "infeasible"]
    assert table.solved.tolist() == [2, 0]
    assert table.error.isna().tolist() == [False, True]
    with pytest.raises(RecoveryError, match=r"every eps is infeasible.*smallest eps that works"):
        cross_validate(A, y, eps=[0.9 * least])


@pytest.mark.parametrize("n", [8, 40])
def test_data_without_noise_is_recovered_exactly(n):
    A = np.random.default_rng(0).standard_normal((30, n))
    chosen = cross_validate(A, A[:, 1] - 2 * A[:, 5], folds=3)
    assert chosen.eps == 0
    np.testing.assert_allclose(chosen.result.x, np.eye(n)[1] - 2 * np.eye(n)[5], atol=1e-8)


def test_the_grid_goes_on_to_faint_noise():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((40, 8))
    noise = 1e-8 * rng.standard_normal(40)
    chosen = cross_validate(A, A[:, 0] + noise, folds=2)
    assert chosen.eps == pytest.approx(np.linalg.norm(noise), rel=0.2)


@pytest.mark.full
def test_more_folds_help_when_rows_are_scarce():
    rng = np.random.default_rng(1)
    A, x = rng.standard_normal((40, 120)), np.r_[1 + rng.random(7), np.zeros(113)]
    few, many = (cross_validate(A, A @ x, folds=folds).result.x for folds in (2, 10))
    assert np.linalg.norm(many - x) < 1e-6 < 0.01 < np.linalg.norm(few - x)


@pytest.mark.full
def test_spikes_are_set_aside_at_p_1():
    rng = np.random.default_rng(0)
    A, x = rng.standard_normal((45, 6)), np.r_[2.0, -1.0, np.zeros(4)]
    y = A @ x + 4 * (np.arange(45) < 3)
    assert np.linalg.norm(cross_validate(A, y, p=1, folds=3).result.x - x) < 0.01


def test_nothing_to_explain():
    chosen = cross_validate(np.eye(6), np.zeros(6))
    assert (chosen.eps, len(chosen.table), chosen.result.status) == (0, 1, "optimal")


def test_a_fit_that_is_not_certified_is_scored_and_reported(monkeypatch):
    A, y, eps = planted(20, 30)
    options = {"eps": [eps, 5 * eps], "folds": LABELS}
    expected, solve = cross_validate(A, y, **options), Call.solve

    def doubt_the_largest_fold(self, problems, **options):
        results = solve(self, problems, **options)
        if len(problems[0].y) == 14:
            results[1] = replace(results[1], status=Status.INACCURATE)
            raise RecoveryError("try this", results[1], results)
        return results

    monkeypatch.setattr(Call, "solve", doubt_the_largest_fold)
    table = cross_validate(A, y, check=False, **options).table
    assert table.solved.tolist() == [3, 2]
    assert table.error.tolist() == expected.table.error.tolist()
    with pytest.raises(RecoveryError, match=r"1 of 8 fits are not certified.*try this") as caught:
        cross_validate(A, y, **options)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(caught.value)).result.table, table)


def test_a_fold_that_time_does_not_reach_counts_for_no_eps(monkeypatch):
    A, y, eps = planted(20, 30)
    hold_out, scores = _folds.Paths.hold_out, []

    def run_out_after_one(self, *arguments):
        scores.append(hold_out(self, *arguments)[0])
        self.deadline = _folds.Deadline(0)
        return scores[-1], ~np.isnan(scores[-1])

    monkeypatch.setattr(_folds.Paths, "hold_out", run_out_after_one)
    table = cross_validate(A, y, eps=[eps, 5 * eps], folds=4, check=False).table
    assert table.solved.tolist() == [1, 1]
    np.testing.assert_allclose(table.error, 2 * scores[0])


def test_no_time_gives_no_choice():
    A, y, _ = planted(20, 30)
    chosen = cross_validate(A, y, time_limit=0, check=False)
    assert chosen.result.status == "limit"
    assert chosen.table.error.isna().all()
    with pytest.raises(RecoveryError, match="raise time_limit"):
        cross_validate(A, y, time_limit=0)


def test_the_seed_draws_the_folds():
    A, y, eps = planted(20, 30)
    a, b, c = (cross_validate(A, y, eps=5 * eps, rng=rng).table.error[0] for rng in (1, 1, 2))
    assert a == b != c


def test_labels_are_matched():
    A, y, eps = planted(20, 30)
    weights, rows, columns = np.linspace(1, 2, 30), list("abcdefghijklmnopqrst"), range(100, 130)
    plain = cross_validate(A, y, eps=[eps], folds=LABELS, weights=weights)
    labelled = cross_validate(
        pd.DataFrame(A, rows, columns),
        pd.Series(y, rows)[::-1],
        eps=[eps],
        folds=pd.Series(LABELS, rows).sample(frac=1, random_state=0),
        weights=pd.Series(weights, columns)[::-1],
    )
    pd.testing.assert_frame_equal(labelled.table, plain.table, rtol=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"folds": 1}, "folds must be at least 2"),
        ({"folds": 7}, "folds must be at most the 6 rows"),
        ({"folds": 2.5}, "folds must be an integer"),
        ({"folds": [0, 1]}, "a label for each of the 6 rows"),
        ({"folds": [0] * 6}, "two different labels"),
        ({"folds": [0, 1, 0, 1, 0, np.nan]}, "folds must be finite"),
        ({"eps": []}, "eps must hold at least one"),
        ({"eps": [1, -1]}, r"eps\[1\]"),
        ({"rng": "a"}, "rng must be"),
        ({"check": "no"}, "check must be"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cross_validate(np.eye(6), np.ones(6), **options)


@pytest.mark.full
def test_pandas_is_imported_late():
    code = "import recovery, sys; sys.exit(bool({'pandas', 'sklearn'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)


def test_the_label_minus_one_keeps_a_row_in_every_fit():
    # Only the first row sees the first column, so to hold it out would add its 1000 to each error.
    rng = np.random.default_rng(0)
    A = np.block([[np.eye(1, 9)], [np.zeros((30, 1)), rng.standard_normal((30, 8))]])
    y = 1000 * A[:, 0] + A[:, 3] + 0.01 * rng.standard_normal(31)
    chosen = cross_validate(A, y, eps=[0.1, 3], folds=np.r_[-1, np.arange(30) % 3 * 2 - 2])
    assert (chosen.eps, chosen.table.solved.tolist()) == (0.1, [3, 3])
    assert chosen.table.error.min() < 0.2
