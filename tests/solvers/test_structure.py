"""Banded and sparse factors, against dense algebra and cvxpy."""

import math
import tracemalloc

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import matrices
from recovery import lasso, recover
from recovery._arrays import timings
from recovery._arrays.layout import envelope
from recovery._arrays.partition import Blocks
from recovery._problem.arguments import Signal, make_problem
from recovery._problem.least_squares import UnitColumns
from recovery.solvers._native import costs
from recovery.solvers._native.algebra import linear, local_columns
from recovery.solvers._native.algebra.storage import TooLarge
from recovery.solvers._native.form import Dictionary


def blur(n, width=1.5, reach=4, circular=False):
    offsets = np.arange(-reach, reach + 1)
    rows, columns = (np.arange(n)[:, None] + offsets).ravel(), np.arange(n).repeat(len(offsets))
    values = np.tile(np.exp(-0.5 * (offsets / width) ** 2), n)
    kept = circular | ((rows >= 0) & (rows < n))
    return sparse.csc_array((values[kept], (rows[kept] % n, columns[kept])), shape=(n, n))


def shuffled(A):
    rng = np.random.default_rng(0)
    return A[rng.permutation(A.shape[0])][:, rng.permutation(A.shape[1])]


def with_long_lines(A, rows, columns):
    rng = np.random.default_rng(0)
    A = sparse.vstack([rng.standard_normal((rows, A.shape[1])) / 10, A])
    return sparse.hstack([A, rng.standard_normal((A.shape[0], columns)) / 10], format="csc")


def with_gaps(A):
    kept = sparse.diags_array(1.0 * (np.arange(A.shape[0]) % 50 > 12))
    return sparse.csc_array(kept @ A @ kept)


PATTERNS = {
    "square": lambda: blur(400),
    "shuffled": lambda: shuffled(blur(400)),
    "circular": lambda: blur(400, circular=True),
    "wide": lambda: blur(600)[::2],
    "tall": lambda: shuffled(blur(600)[:, ::2]),
    "gaps": lambda: with_gaps(blur(400)),
    "image": lambda: sparse.kron(blur(20, 0.7, 1), blur(20, 0.7, 1), "csc"),
    "wide with long lines": lambda: with_long_lines(blur(400), 2, 3),
    "tall with long lines": lambda: with_long_lines(blur(400), 3, 2),
    "complex": lambda: blur(240) + 1j * blur(240, 3.0),
    "complex with long lines": lambda: with_long_lines(blur(240), 1, 2) * (1 + 2j),
    "dense": lambda: blur(400).toarray(),
    "fortran": lambda: blur(600)[::2].toarray("F"),
}


def measure(A, p, level=0.02, positive=False):
    rng, n = np.random.default_rng(1), A.shape[1]
    x = np.where(rng.random(n) < 0.03, rng.standard_normal(n), 0.0)
    clean, noise = A @ (np.abs(x) if positive else x), rng.standard_normal(A.shape[0])
    eps = level * np.linalg.norm(clean, p)
    return clean + eps / np.linalg.norm(noise, p) * noise, eps


def setup_of(A, **options):
    return make_problem(A, np.ones(A.shape[0]), 2, 0.0, Signal(**options)).setup


def random_blocks(parts, rng):
    along, across = 10 ** rng.uniform(-2, 2, (2, parts.count))
    if parts.scalar:
        return Blocks(parts, along, along)
    direction = rng.standard_normal(parts.length)
    return Blocks(parts, along, across, direction / parts.spread(parts.norms(direction)))


@pytest.fixture
def no_dense_factors(monkeypatch):
    """Leave the banded and sparse factors alone with the problem."""
    monkeypatch.setattr(linear, "MAX_ORDER", 100)
    monkeypatch.setattr(local_columns, "_QUICK", 0)
    monkeypatch.setattr("recovery.solvers._native.first_order.matrix_free.MAX_STEPS", 1)
    monkeypatch.setattr("recovery.solvers._run.lane.compiled_method", lambda *_: None)


@pytest.mark.usefixtures("no_dense_factors")
@pytest.mark.parametrize("ruled_out", ["sparse panel", "sparse product", "band"])
@pytest.mark.parametrize("pattern", [*PATTERNS, "groups", "tall groups"])
def test_each_kind_of_factor_solves_the_dense_system(monkeypatch, pattern, ruled_out):
    for name in ruled_out.split():
        monkeypatch.setattr(timings, f"{name}_seconds", lambda *_: 1e6)
    if "groups" in pattern:
        A = blur(600)[:, :: 1 + ("tall" in pattern)]
        B = Dictionary(setup_of(A, groups=np.arange(A.shape[1]) // 5))
    else:
        B = Dictionary(setup_of(PATTERNS[pattern]()))
    block, rng = B.block(np.arange(B.columns.length)), np.random.default_rng(0)
    assert isinstance(block, local_columns.LocalColumns)
    inner, outer = (B.rows, B.columns) if block.tall else (B.columns, B.rows)
    middle, shift = random_blocks(inner, rng), random_blocks(outer, rng)
    z, wide = rng.standard_normal(outer.length), block.wide.toarray()
    b = wide @ (middle @ (z @ wide)) + shift @ z
    np.testing.assert_allclose(block.factorise(middle, shift).solve(b), z, atol=1e-9)


@pytest.mark.parametrize(("pattern", "most"), [("shuffled", 8), ("circular", 18), ("dense", 8)])
def test_the_order_of_the_rows_is_found(pattern, most):
    A = PATTERNS[pattern]()
    places = setup_of(A).layout.places
    spans = [np.ptp(places[column != 0]) for column in sparse.csc_array(A).toarray().T]
    assert max(spans) <= most
    assert envelope(sparse.csc_array(A)).max() <= 4 * most


def test_only_a_local_matrix_has_a_time():
    scattered = np.arange(400) % 100
    for setup in (
        setup_of(matrices.random_binary(1000, 5000, 8, rng=0)),
        setup_of(matrices.random_binary(1000, 2000, 3, rng=0)),
        setup_of(matrices.gaussian(256, 300, rng=0)),
        setup_of(sparse.csc_array((300, 300))),
        setup_of(blur(400), groups=scattered),
    ):
        assert costs.structured_seconds(setup) == math.inf
    dense = setup_of(blur(400).toarray())
    guess = costs.structured_seconds(dense)
    assert "layout" not in vars(dense)
    assert guess == pytest.approx(costs.structured_seconds(setup_of(blur(400))), rel=0.2)


@pytest.mark.sweep(2)
@pytest.mark.usefixtures("no_dense_factors")
@pytest.mark.parametrize(
    ("pattern", "p"),
    [
        pytest.param(pattern, p, marks=[pytest.mark.full] * ((i + j) % 5 > 0))
        for i, pattern in enumerate(PATTERNS)
        for j, p in enumerate([1, 1.5, 2, 3, math.inf])
    ],
)
def test_a_local_problem_agrees_with_cvxpy(pattern, p):
    y, eps = measure(A := PATTERNS[pattern](), p)
    x = cp.Variable(A.shape[1], complex=np.iscomplexobj(A))
    fits = cp.pnorm(cp.abs(sparse.csc_array(A) @ x - y), p) <= eps
    expected = cp.Problem(cp.Minimize(cp.norm1(x)), [fits]).solve("CLARABEL")
    result = recover(A, y, p=p, eps=eps, solver="native")
    assert result.objective == pytest.approx(expected, rel=1e-5)


@pytest.mark.usefixtures("no_dense_factors")
@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("form", ["nonneg", "bounds", "intercept", "lasso", "exact"])
def test_other_forms_agree_with_cvxpy(form, p):
    A, weights = blur(600)[:: 1 + (form == "exact")], np.linspace(1, 2, 600)
    y, eps = measure(A, p, 0.0 if form == "exact" else 0.02, positive=True)
    if form == "intercept":
        A, weights, y = sparse.hstack([A, np.ones((600, 1))]), np.append(weights, 0), y + 3
    x = cp.Variable(A.shape[1])
    cost, misfit = weights @ cp.abs(x), cp.norm(A @ x - y, p)
    options, constraints = {
        "nonneg": ({"nonneg": True}, [x >= 0]),
        "bounds": ({"bounds": (-0.01, 5)}, [x >= -0.01, x <= 5]),
    }.get(form, ({}, []))
    options |= {"p": p, "weights": weights, "solver": "native"}
    if form == "lasso":
        result = lasso(A, y, penalty=0.3, **options)
        cost = 0.3 * cost + misfit**p / p
    else:
        result = recover(A, y, eps=eps, **options)
        constraints.append(misfit <= eps if eps else A @ x == y)
    expected = cp.Problem(cp.Minimize(cost), constraints).solve("CLARABEL")
    assert result.objective == pytest.approx(expected, rel=1e-5)


@pytest.mark.usefixtures("no_dense_factors")
def test_memory_grows_linearly_with_a_band():
    peaks = []
    for n in (5000, 20_000):
        y, eps = measure(A := blur(n), 1)
        tracemalloc.start()
        try:
            recover(A, y, p=1, eps=eps, solver="native")
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
    assert peaks[1] < 4.4 * peaks[0]
    assert peaks[1] < 2000 * 20_000


@pytest.mark.usefixtures("no_dense_factors")
def test_factors_that_would_not_fit_in_memory_or_time_are_not_begun(monkeypatch):
    y, eps = measure(A := blur(5000), 1)
    monkeypatch.setattr(local_columns.LocalColumns, "factorise", pytest.fail)
    monkeypatch.setattr(local_columns.Shape, "seconds", 60.0)
    result = recover(A, y, p=1, eps=eps, solver="native", time_limit=30, check=False)
    assert (result.status, result.lower_bound > 0) == ("limit", True)
    monkeypatch.undo()
    monkeypatch.setattr(linear, "MAX_ORDER", 100)
    monkeypatch.setattr(local_columns, "MAX_ENTRIES", 1000)
    with pytest.raises(TooLarge, match="sparse factors"):
        Dictionary(setup_of(A)).block(np.arange(2000))


@pytest.mark.parametrize("adjoint", [False, True])
@pytest.mark.parametrize("kind", ["real", "complex", "real x"])
def test_least_squares_on_a_band_needs_no_iteration(monkeypatch, kind, adjoint):
    monkeypatch.setattr("recovery._problem.least_squares._MOST_STEPS", 1)
    A = shuffled(with_long_lines(blur(900), 0, 1)) * (1 if kind == "real" else 1 + 2j)
    setup, rng = setup_of(A, real=kind == "real x"), np.random.default_rng(0)
    is_chosen = (rng.random(901) < 0.3) | setup.layout.long_columns
    columns = UnitColumns(setup, np.flatnonzero(is_chosen), True)
    columns.is_small, M = False, columns.unit_entries()
    if adjoint:
        wanted = rng.standard_normal(M.shape[1])
        found = columns.stack(columns.with_correlation(wanted))
        expected = np.linalg.lstsq(M.conj().T, wanted)[0]
    else:
        y = rng.standard_normal(900).astype(A.dtype)
        found = columns.refit(setup.zero_signal(), y, y)[is_chosen] * columns.lengths
        expected = np.linalg.lstsq(M, columns.stack(y))[0]
    np.testing.assert_allclose(found, expected, atol=1e-8)


@pytest.mark.full
@pytest.mark.parametrize("p", [1, math.inf])
def test_a_long_coherent_blur_with_an_intercept_is_certified(p):
    A = sparse.hstack([blur(6000, 4, 24), np.ones((6000, 1))], format="csc")
    y, eps = measure(A, p)
    result = recover(A, y + 3, p=p, eps=eps, weights=np.append(np.ones(6000), 0), solver="native")
    assert result.iterations < 100


@pytest.mark.full
def test_the_steps_hardly_grow_with_the_length_of_a_blur():
    y, eps = measure(A := blur(100_000, 4, 24), math.inf)
    assert recover(A, y, p=math.inf, eps=eps, solver="native", time_limit=300).iterations < 30
