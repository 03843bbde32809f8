"""Problems that other people published, with their known answers."""

import math

import numpy as np
import pytest
from scipy import fft, io
from scipy.sparse.linalg import LinearOperator
from support.checks import SHARED, assert_optimal, needs_shared

from recovery import best_fit, lasso, recover, recover_many, recover_path

pytestmark = needs_shared


@pytest.fixture(scope="module")
def camera():
    phi = io.loadmat(SHARED / "camera/phi_0_10_1089.mat")["phi"]
    Y = io.loadmat(SHARED / "camera/cameraman_cs_meas_0_10.mat")["cs_meas_0_10"].T
    return fft.dctn(phi.reshape(-1, 33, 33), axes=(1, 2), norm="ortho").reshape(phi.shape), Y


@pytest.mark.parametrize("stride", [10, pytest.param(1, marks=pytest.mark.full)])
@pytest.mark.parametrize("p", [1, 1.5, 2, 3, math.inf])
def test_camera_blocks(camera, p, stride):
    A, Y = camera[0], camera[1][:, ::stride]
    eps = 0.02 * np.linalg.norm(Y, p, axis=0)
    results = recover_many(A, Y, p=p, eps=eps, solver="native")
    for result, y, radius in zip(results, Y.T, eps, strict=True):
        assert_optimal(result, A, y, p, radius)
    known = {1: (0.0952026, 0.0987002), 2: (0.0979866, 0.1006439), math.inf: (0.0935278, 0.0977686)}
    if p in known:
        found = results[0].objective, results[200 // stride].objective
        assert found == pytest.approx(known[p], abs=1e-7)


@pytest.mark.full
def test_camera_blocks_on_power_cones(camera):
    A, Y = camera[0], camera[1][:, ::40]
    eps = 0.02 * np.linalg.norm(Y, 5, axis=0)
    results = recover_many(A, Y, p=5, eps=eps, solver="clarabel")
    for result, y, radius in zip(results, Y.T, eps, strict=True):
        assert_optimal(result, A, y, 5, radius)


@pytest.mark.parametrize("name", ["haar_blocks", "heaviside_blocks"])
def test_sparco_pareto_curves(name):
    data = io.loadmat(SHARED / f"sparco/{name}.mat", squeeze_me=True)
    eps = data["pareto_eps"][2:]
    Y = np.tile(data["y"][:, None], len(eps))
    results = recover_many(data["A"], Y, eps=eps, solver="native")
    assert [r.objective for r in results] == pytest.approx(data["pareto_l1"][2:], rel=1e-6)


@pytest.mark.parametrize(("solver", "stride"), [("native", 1), ("matrix_free", 16)])
def test_the_coherent_pareto_curve_from_an_operator(solver, stride):
    data = io.loadmat(SHARED / "sparco/heaviside_blocks.mat", squeeze_me=True)
    steps = LinearOperator((128, 128), np.cumsum, lambda v: np.cumsum(v[::-1])[::-1], dtype=float)
    path = recover_path(steps, data["y"], eps=data["pareto_eps"][2::stride], solver=solver)
    assert [r.objective for r in path] == pytest.approx(data["pareto_l1"][2::stride], rel=2e-6)


@pytest.mark.parametrize("name", ["exact_50x100", "noisy_50x100", "noisy_99x100"])
def test_l1_magic(name):
    data = io.loadmat(SHARED / f"l1magic/{name}.mat", squeeze_me=True)
    results = recover_many(data["A"], data["Y"], eps=data.get("eps", 0.0), solver="native")
    known = data.get("l1_opt", data.get("l1_highs"))
    assert [r.objective for r in results] == pytest.approx(known, rel=1e-6)


def test_spgl1_example():
    A, y, x0 = (
        np.loadtxt(SHARED / f"spgl1/{name}.csv", delimiter=",") for name in ("A", "y", "x0")
    )
    result = recover(A, y, solver="native")
    assert result.objective == pytest.approx(11.844954, abs=1e-6)
    np.testing.assert_allclose(result.x, x0, atol=1e-8)
    np.testing.assert_array_equal(result.x != 0, x0 != 0)


def with_intercept(A):
    """Return A with a column of ones in front, and the weights that leave it free."""
    return np.column_stack([np.ones(len(A)), A]), np.r_[0, np.ones(A.shape[1])]


@pytest.mark.parametrize(
    ("penalty", "known"), [(0.1, 1.36216809), (3, 39.6075567), (30, 317.442997)]
)
def test_a_lasso_with_a_free_intercept(penalty, known):
    y = np.loadtxt(SHARED / "lasso/y_with_noise.dat")[:, 1]
    A, weights = with_intercept(np.random.RandomState(1234).randn(100, 1000))
    result = lasso(A, y, penalty=penalty, weights=weights)
    value = penalty * np.abs(result.x[1:]).sum() + np.sum((A @ result.x - y) ** 2) / 2
    assert (value, result.objective, result.lower_bound) == pytest.approx([known] * 3, rel=1.1e-6)
    assert result.solver == "native"


@pytest.mark.parametrize(
    ("p", "eps", "known"), [(1, 9, 147.6220), (2, 1.5, 149.8109), (math.inf, 0.4, 130.2265)]
)
def test_octane_from_spectra(p, eps, known):
    data = np.loadtxt(SHARED / "lasso/gasoline.csv", delimiter=",", skiprows=1, quotechar='"')
    y, (A, weights) = data[:, 1], with_intercept(data[:, 2:])
    result = recover(A, y, p=p, eps=eps, weights=weights)
    assert np.abs(result.x[1:]).sum() == pytest.approx(known, abs=2e-4)
    assert np.linalg.norm(A @ result.x - y, p) <= eps * (1 + 1e-9)
    assert result.solver == "native"
    # The same point of the Pareto curve, from its other side.
    fit = best_fit(A, y, p=p, budget=known, weights=weights)
    assert fit.residual == pytest.approx(eps, rel=1e-5)
