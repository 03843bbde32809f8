"""pandas inputs are matched by label. The oracle is the same call on arrays in A's order."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from recovery import decoders, formulations, recover, recover_many, recover_model, recover_path, rip
from recovery.models import Sparse

RNG = np.random.default_rng(0)
M, N = 8, 6
A, X = RNG.standard_normal((M, N)), np.array([0, 2, 0, 0, -1, 0.0])
Y, W = A @ X, RNG.uniform(0.2, 5, N)
ROWS, COLUMNS = [f"s{i}" for i in range(M)], list("uvwxyz")
FRAME, SERIES = pd.DataFrame(A, ROWS, COLUMNS), pd.Series(Y, ROWS)
ORDER = np.array([3, 0, 7, 1, 6, 2, 4, 5])


def shuffled(value):
    return value.iloc[np.roll(np.arange(len(value)), 1)]


def solved(problem, variable):
    problem.solve("CLARABEL")
    return variable.value


def least_squares(A, y, k):
    return pd.Series(np.linalg.lstsq(np.asarray(A), np.asarray(y))[0], COLUMNS)[::-1]


CALLS = {
    "recover": lambda A, y: recover(A, y).x,
    "recover_many": lambda A, y: recover_many(A, y)[0].x,
    "recover_path": lambda A, y: recover_path(A, y, eps=[0])[0].x,
    "recover_model": lambda A, y: recover_model(A, y, Sparse(N, 2)).x,
    "l1_problem": lambda A, y: solved(*formulations.l1_problem(A, y)),
    "fit_problem": lambda A, y: solved(*formulations.fit_problem(A, y, range(N))),
    "Reduction": lambda A, y: decoders.Reduction(least_squares, 1, p=1, q=1, r=1, s=1)(A, y, 2).x,
}


@pytest.mark.parametrize("name", CALLS)
def test_y_is_matched_with_the_rows_of_a(name):
    np.testing.assert_allclose(CALLS[name](FRAME, shuffled(SERIES)), X, atol=1e-6)


@pytest.mark.parametrize("name", ["omp", "cosamp", "iht", "htp", "expander_iht", "count_sketch"])
def test_the_decoders(name):
    decoder = getattr(decoders, name)
    np.testing.assert_allclose(decoder(FRAME, shuffled(SERIES), 2).x, decoder(A, Y, 2).x)


@pytest.mark.parametrize("shape", [pd.DataFrame, lambda y: y.to_frame().T])
def test_y_as_a_table_of_one_column_or_row(shape):
    np.testing.assert_allclose(recover(FRAME, shape(shuffled(SERIES))).x, X, atol=1e-6)


def test_the_dual_follows_the_rows_of_a():
    result = recover(FRAME, shuffled(SERIES), eps=0.5)
    np.testing.assert_allclose(result.dual, recover(A, Y, eps=0.5).dual, atol=1e-9)


def test_weights_and_groups_are_matched_with_the_columns():
    groups = np.array(list("bbaccc"))
    options = {"weights": W, "groups": groups}
    labelled = {name: shuffled(pd.Series(value, COLUMNS)) for name, value in options.items()}
    expected = recover(A, Y, eps=1, **options).x
    np.testing.assert_allclose(recover(FRAME, Y, eps=1, **labelled).x, expected, atol=1e-9)
    potential = rip.frame_potential(FRAME, weights=labelled["weights"])
    assert potential == pytest.approx(rip.frame_potential(A, weights=W))


@pytest.mark.parametrize("matrix", [A, FRAME], ids=["array", "frame"])
@pytest.mark.parametrize("groups", [list("bbaccc"), [1, 1, 0, 2, 2, 2], list("fedcab")])
def test_a_weight_for_each_group_is_matched_with_the_groups(matrix, groups):
    weights = shuffled(pd.Series(W[: len(set(groups))], sorted(set(groups))))
    expected = recover(A, Y, eps=1, groups=groups, weights=weights[groups].to_numpy()).objective
    result = recover(matrix, Y, eps=1, groups=groups, weights=weights)
    assert result.objective == pytest.approx(expected)


def test_x0_is_matched_with_the_columns(monkeypatch):
    monkeypatch.setattr("recovery._call.Call.solve", lambda _, problems: problems)
    problem = recover(FRAME, Y, x0=shuffled(pd.Series(X, COLUMNS)))
    np.testing.assert_array_equal(problem.start.x, X)


def test_eps_is_matched_with_the_columns_of_y():
    table = shuffled(pd.DataFrame({"first": SERIES, "second": 2 * SERIES}))
    results = recover_many(FRAME, table, eps=pd.Series({"second": 0.5, "first": 0.25}))
    assert [result.residual for result in results] == pytest.approx([0.25, 0.5], rel=1e-4)


DAYS = pd.date_range("2020-01-01", periods=M)
PAIRS = pd.MultiIndex.from_product([[0, 1], [0, 1, 2, 3]], names=["run", "step"])


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (DAYS, DAYS),
        (DAYS, DAYS.strftime("%Y-%m-%d")),
        (DAYS, DAYS.strftime("%d/%m/%Y")),
        (DAYS.strftime("%m/%d/%Y"), DAYS.strftime("%d %b %Y")),
        (["Z\u00fcrich", *ROWS[1:]], ["Zu\u0308rich", *ROWS[1:]]),
        (range(1, M + 1), list("12345678")),
        (0.1 * np.arange(M), np.arange(M) / 10),
        (ROWS, [f" S{i}" for i in range(M)]),
        (PAIRS, PAIRS.swaplevel()),
        (pd.CategoricalIndex(ROWS), ROWS),
        ([np.nan, *range(1, M)], pd.Index([pd.NA, *range(1, M)], dtype="Int64")),
        (list("aAbBcCdD"), list("aAbBcCdD")),
        (pd.RangeIndex(M, name="id"), pd.RangeIndex(M, name="id")),
    ],
)
def test_kinds_of_label(ours, theirs):
    result = recover(pd.DataFrame(A, ours), pd.Series(Y, theirs).iloc[ORDER])
    np.testing.assert_allclose(result.x, X, atol=1e-6)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (ORDER, None),
        (None, ORDER),
        (ORDER, ORDER),
        (None, range(1, M + 1)),
        (list("01234567"), ORDER.astype(str)),
        (ROWS, DAYS),
        (list("aabbccdd"), list("aabbccdd")),
    ],
)
def test_default_unrelated_and_identical_labels_keep_their_positions(ours, theirs):
    np.testing.assert_allclose(recover(pd.DataFrame(A, ours), pd.Series(Y, theirs)).x, X, atol=1e-6)


@pytest.mark.parametrize(
    ("ours", "theirs", "message"),
    [
        (ROWS, [*ROWS[1:], "t"], "rows of A have 's0', and only the entries of y have 't'; "),
        (ROWS, ROWS[:3], "only the rows of A have 's3', 's4', 's5' and 2 more; "),
        (list("aabcdefg"), list("abacdefg"), "orders differ, and they repeat 'a'; "),
    ],
)
def test_labels_that_cannot_be_matched(ours, theirs, message):
    with pytest.raises(ValueError, match=message + r".*y\.to_numpy\(\)"):
        recover(pd.DataFrame(A, ours), pd.Series(Y[: len(theirs)], theirs))


def test_a_missing_weight_is_named():
    with pytest.raises(ValueError, match="only the columns of A have 'u'"):
        recover(FRAME, Y, weights=pd.Series(W, COLUMNS)[1:], groups=[0, 0, 0, 1, 1, 1])


def test_arrays_do_not_load_pandas():
    code = "import sys, recovery; recovery.recover([[1]], [1]); sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_bound_of_the_mixed_integer_problem():
    bound = shuffled(pd.Series(np.abs(X), COLUMNS))
    problem, _ = formulations.model_problem(FRAME, shuffled(SERIES), Sparse(N, 2), bound)
    assert problem.solve("HIGHS") == pytest.approx(0, abs=1e-7)


def test_rank_one_measurements():
    left, right = FRAME.iloc[:, :2], FRAME.iloc[:, 2:4]
    y = left.sum(axis=1) * right.sum(axis=1)
    found = solved(*formulations.nuclear_norm_problem(left, right.iloc[ORDER], shuffled(y)))
    np.testing.assert_allclose(found, 1, atol=1e-5)
