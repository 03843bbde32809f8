"""The first-order method for a transform, against cvxpy on small images."""

import math

import cvxpy as cp
import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator
from support.pictures import blocks, measured

import matrices
from recovery import (
    RecoveryError,
    best_fit,
    cross_validate,
    lasso,
    lasso_path,
    recover,
    recover_many,
    recover_path,
)
from recovery.transforms import differences, total_variation, wavelets

SHAPE, TOL = (9, 8), 1e-3
FREE = {"solver": "matrix_free", "tol": TOL}
RNG = np.random.default_rng(0)
MASK = RNG.random(SHAPE) < 0.5
MASK[0, 0] = True
KERNEL = np.outer([1, 2, 1], [1, 2, 1]) / 16
MAPS = RNG.standard_normal((2, *SHAPE)) + 1j * RNG.standard_normal((2, *SHAPE))
OPERATORS = {
    "fourier": matrices.sampled_fourier(MASK),
    "centred": 3 * matrices.sampled_fourier(MASK, centered=True),
    "dct": matrices.sampled_dct(MASK),
    "pixels": matrices.sampled_pixels(MASK),
    "blur": matrices.convolution(KERNEL, SHAPE),
    "masked blur": matrices.sampled_pixels(MASK) @ matrices.convolution(KERNEL, SHAPE),
    "reflected": matrices.convolution(KERNEL, SHAPE, boundary="reflect"),
    "coils": matrices.sampled_coils(MASK, MAPS),
    "dense": RNG.standard_normal((30, MASK.size)),
}
TRANSFORMS = {
    "isotropic": total_variation(SHAPE),
    "periodic": total_variation(SHAPE, isotropic=False, periodic=True),
    "wavelets": wavelets(SHAPE, "haar"),
    "sum": 2 * total_variation(SHAPE) + 0.5 * wavelets(SHAPE, "haar", 1, undecimated=True),
    "second": differences(SHAPE, 2),
}


def by_cvxpy(A, y, D, goal, real=True, weights=1.0):
    """`goal` takes the norm, the residual and x, and returns the objective and the constraints."""
    x = cp.Variable(MASK.size, complex=not real)
    z = cp.abs(D @ np.eye(MASK.size) @ x)
    labels = np.arange(D.shape[0]) if D.groups is None else D.groups
    sizes = np.bincount(labels)[labels]
    pairs = np.argsort(labels, kind="stable")
    pairs = pairs[sizes[pairs] == 2].reshape(-1, 2)
    norm = cp.sum(z[sizes == 1]) if (sizes == 1).any() else 0
    if len(pairs):
        rows = D @ np.eye(MASK.size) @ x
        parts = [rows[pairs[:, 0]], rows[pairs[:, 1]]]
        parts = parts if real else [f(part) for part in parts for f in (cp.real, cp.imag)]
        norm += cp.sum(cp.multiply(weights, cp.norm(cp.vstack(parts), 2, axis=0)))
    objective, constraints = goal(norm, cp.abs(A @ np.eye(MASK.size) @ x - y), x)
    return cp.Problem(cp.Minimize(objective), constraints).solve("CLARABEL")


def assert_brackets(result, optimum):
    assert result.status == "optimal"
    assert result.lower_bound <= optimum * (1 + 1e-7)
    assert optimum * (1 - 1e-7) <= result.objective <= optimum * (1 + 1.001 * TOL)


@pytest.mark.parametrize("transform", TRANSFORMS)
@pytest.mark.parametrize("operator", OPERATORS)
@pytest.mark.sweep
def test_each_operator_with_each_transform(operator, transform):
    A, D = OPERATORS[operator], TRANSFORMS[transform]
    y, eps = measured(A, SHAPE)
    optimum = by_cvxpy(A, y, D, lambda norm, r, x: (norm, [cp.norm(r) <= eps]))
    assert_brackets(recover(A, y, eps=eps, transform=D, real=True, **FREE), optimum)


@pytest.mark.parametrize("form", ["ball", "box", "complex", "lasso", "budget"])
@pytest.mark.parametrize("p", [1, 1.5, 2, math.inf])
@pytest.mark.parametrize("operator", ["fourier", "coils"])
@pytest.mark.sweep(10)
def test_each_form_at_each_p(operator, p, form):
    A, D = OPERATORS[operator], TRANSFORMS["isotropic"]
    (y, eps), options = (
        measured(A, SHAPE, p),
        {"p": p, "transform": D, "real": form != "complex"} | FREE,
    )

    def goal(norm, r, x):
        if form == "lasso":
            return 0.02 * norm + (cp.max(r) if p == math.inf else cp.sum(r**p) / p), []
        if form == "budget":
            return cp.norm(r, p), [norm <= 20]
        return norm, [cp.norm(r, p) <= eps, *([x >= 0.02, x <= 3] if form == "box" else [])]

    if form == "lasso":
        result = lasso(A, y, penalty=0.02, **options)
    elif form == "budget":
        result = best_fit(A, y, budget=20, **options)
    else:
        result = recover(A, y, eps=eps, bounds=(0.02, 3) if form == "box" else None, **options)
    assert_brackets(result, by_cvxpy(A, y, D, goal, form != "complex"))


@pytest.mark.parametrize("least", [0.5, 0])
def test_an_image_of_weights(least):
    A, D = OPERATORS["fourier"], TRANSFORMS["isotropic"]
    (y, eps), weights = measured(A, SHAPE), np.where(np.eye(*SHAPE), least, 1 + blocks(SHAPE))
    optimum = by_cvxpy(A, y, D, lambda n, r, x: (n, [cp.norm(r) <= eps]), True, weights.ravel())
    result = recover(A, y, eps=eps, transform=D, weights=weights, real=True, **FREE)
    assert_brackets(result, optimum)


def test_an_equation_out_of_reach_gives_no_certificate():
    """The adjoint of this D has noise of 1e-9, except on the long vectors that probe it."""
    steps, n = np.diff(np.eye(40), axis=0), 40
    noise = np.random.default_rng(0)

    def adjoint(u):
        return steps.T @ u + 1e-9 * noise.standard_normal(n) * (np.abs(u).max() <= 1.1)

    D = LinearOperator(steps.shape, lambda x: steps @ x, adjoint, dtype=float)
    with pytest.raises(RecoveryError, match="dual equation") as caught:
        lasso(np.eye(n), np.arange(n) // 10, penalty=1, transform=D, **FREE)
    assert caught.value.result.lower_bound == 0


def test_single_precision_is_kept_where_tol_allows():
    A, D, kinds = OPERATORS["dense"].astype(np.float32), TRANSFORMS["isotropic"], []

    def forward(x):
        kinds.append(x.dtype)
        return A.astype(x.dtype) @ x

    operator = LinearOperator(A.shape, forward, lambda v: A.T.astype(v.dtype) @ v, dtype=A.dtype)
    result = lasso(operator, measured(A, SHAPE)[0], penalty=1, transform=D, **FREE)
    assert kinds.count(np.float32) >= result.iterations
    assert result.x.dtype == np.float64


@pytest.mark.sweep(2)
@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("D", [differences(30, 2), np.diff(np.eye(30), 2, axis=0)])
def test_default_grids_begin_where_the_signal_is_flat(D, p):
    y = np.abs(np.arange(30.0) - 10) + np.random.default_rng(0).standard_normal(30)
    for path in (recover_path, lasso_path):
        first, second, *_, last = path(np.eye(30), y, p=p, transform=D, tol=1e-5)
        assert first.norm < 1e-4 * last.norm
        assert second.norm > 1e-3 * last.norm or (p, path) == (1, lasso_path)


def test_many_images_and_cross_validation():
    A, D = OPERATORS["pixels"], TRANSFORMS["isotropic"]
    images = np.stack([blocks(SHAPE), 2 * blocks(SHAPE)], axis=-1)
    one, two = recover_many(A, images, transform=D)
    assert two.objective == pytest.approx(2 * one.objective, rel=1e-5)
    y = np.repeat([0.0, 3.0], 20) + 0.3 * np.random.default_rng(0).standard_normal(40)
    chosen = cross_validate(np.eye(40), y, eps=[1.8, 6, 9], folds=3, transform=differences(40, 1))
    assert chosen.eps == 1.8


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"transform": total_variation}, TypeError, "call it with the signal's shape"),
        ({"transform": np.ones((72, 3))}, ValueError, "transform must have a column.*transposed"),
        ({"transform": total_variation((8, 9))}, ValueError, r"shape \(9, 8\).*on \(8, 9\)"),
        ({"transform": np.full((1, 72), np.nan)}, ValueError, "transform must be finite"),
        ({"weights": np.ones(5)}, ValueError, "144 rows of the transform or each of the 72 groups"),
        ({"groups": np.ones(72)}, ValueError, "144 rows of the transform"),
        ({"transform": LinearOperator((72, 72), np.cumsum)}, TypeError, "transform has no adjoint"),
    ],
)
def test_bad_input(options, error, message):
    with pytest.raises(error, match=message):
        recover(
            OPERATORS["pixels"], blocks(SHAPE), **{"transform": total_variation(SHAPE)} | options
        )
