"""Images too large to factorise, checked by their certificates and by known answers."""

import math
import tracemalloc

import numpy as np
import pytest
import pywt.data
from scipy import sparse
from support.checks import SHARED, needs_shared
from support.pictures import blocks, measured

import matrices
from recovery import (
    RecoveryError,
    lasso,
    recover,
)
from recovery.solvers._control.monitor import Monitor
from recovery.solvers._native.transformed.spectra import Basis
from recovery.solvers._native.transformed.splitting.blocks import OfTerm
from recovery.solvers._native.transformed.splitting.plane.block import compiled
from recovery.transforms import total_variation

TOL = 1e-3


def assert_certified(result, A, y, D, eps, tol):
    """For p = 2, a real x and isotropic total variation."""
    dual, u = result.dual, result.transform_dual
    assert np.abs((A.H @ dual).real - D.H @ u).max() < 1e-12
    assert np.linalg.norm(u.reshape(2, -1), axis=0).max() <= 1
    assert np.linalg.norm(A @ result.x - y) <= eps + 1e-14 * np.linalg.norm(y)
    image = result.x.reshape(D.dims)
    steps = [np.diff(image, axis=a, append=image.take([-1], a)) for a in (0, 1)]
    bound = np.vdot(y, dual).real - eps * np.linalg.norm(dual)
    assert bound <= np.hypot(*steps).sum() <= bound / (1 - tol)


@pytest.fixture(scope="module")
def picture():
    """Too large to be factorised."""
    shape = 150, 141
    mask = np.random.default_rng(0).random(shape) < 0.3
    mask[0, 0] = True
    A = matrices.sampled_fourier(mask)
    return A, *measured(A, shape), total_variation(shape)


@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-40, 0), (1, 1e6)])
def test_a_large_image_in_raw_units(picture, unit, offset):
    A, y, eps, D = picture
    y, eps = unit * y + A @ np.full(A.shape[1], offset), unit * eps
    result = recover(A, y, eps=eps, transform=D, real=True, tol=TOL)
    assert_certified(result, A, y, D, eps, TOL)
    assert result.iterations < 400


def test_a_result_is_a_start_that_saves_steps(picture):
    A, y, eps, D = picture
    options = {"eps": eps, "transform": D, "real": True, "tol": TOL}
    cold = recover(A, y, **options)
    assert recover(A, y, x0=cold, **options).iterations < cold.iterations / 2
    assert recover(A, y, x0=np.full(D.dims, 1e30), **options).iterations == cold.iterations


def test_a_callback_sees_the_steps_and_changes_nothing(picture):
    A, y, eps, D = picture
    options, seen = {"eps": eps, "transform": D, "real": True, "tol": TOL}, []
    followed = recover(A, y, callback=seen.append, **options)
    assert np.array_equal(followed.x, recover(A, y, **options).x)
    assert seen[-1].objective == pytest.approx(D.norm(seen[-1].x), rel=1e-4)
    with pytest.raises(RecoveryError, match="callback stopped") as caught:
        recover(A, y, callback=lambda progress: True, **options)
    assert caught.value.result.lower_bound <= followed.objective


@pytest.mark.parametrize("p", [1, 2, math.inf])
def test_samples_that_contradict_a_real_image(picture, p):
    A, y, _, D = picture
    spectrum, mask = np.zeros(D.dims, complex), np.zeros(D.dims, bool)
    spectrum.flat[A.rows], mask.flat[A.rows] = y, True
    apart = (spectrum - np.roll(spectrum[::-1, ::-1], 1, (0, 1)).conj()) / 2
    least = np.linalg.norm(apart[mask & np.roll(mask[::-1, ::-1], 1, (0, 1))], p)
    result = recover(A, y, p=p, eps=0.9 * least, transform=D, real=True, tol=TOL, check=False)
    assert (result.status, result.residual) == ("infeasible", pytest.approx(least))


def test_infinite_weights_flatten_a_patch_of_a_large_image(picture):
    A, y, eps, D = picture
    weights = np.ones(D.dims)
    weights[5:15, 5:15] = np.inf
    result = recover(A, y, eps=eps, transform=D, weights=weights, real=True, tol=TOL)
    assert np.ptp(result.x.reshape(D.dims)[5:15, 5:15]) < 1e-12


def test_a_large_penalty_gives_the_mean(picture):
    *_, D = picture
    y = blocks(D.dims)
    result = lasso(sparse.eye_array(y.size), y, penalty=1e4, transform=D, tol=TOL)
    assert result.objective == pytest.approx(y.size * y.var() / 2, rel=TOL)


@pytest.mark.parametrize("real", [np.float32, np.float64])
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("isotropic", [False, True])
@pytest.mark.parametrize("shape", [(300, 221), (1, 2**16), (2**16, 1)])
def test_the_kernels_take_the_same_step(shape, isotropic, periodic, real):
    pytest.importorskip("numba")
    [(_, term)], rng = total_variation(shape, isotropic, periodic)._terms, np.random.default_rng(0)
    plain = OfTerm(term, 1.0, slice(None), 0.7, Basis(None, shape, False))
    quick = compiled(plain, real, Monitor(None))
    x, u = rng.random(term.size).astype(real), term.forward(rng.random(term.size).astype(real))
    steps = [(b.advance(v := u.copy(), 0.9, x, v, 0.8), v, b.adjoint(v)) for b in (plain, quick)]
    assert quick is not plain
    for expected, found in zip(*steps, strict=True):
        np.testing.assert_allclose(found, expected, atol=30 * np.finfo(real).eps)


@pytest.mark.parametrize("bounds", [None, (0, 255)])
@pytest.mark.parametrize("tol", [1e-3, pytest.param(1e-5, marks=pytest.mark.full)])
def test_memory_is_under_sixty_images(tol, bounds):
    image = pywt.data.camera()[::2, ::2].astype(float)
    mask = np.random.default_rng(0).random(image.shape) < 0.25
    A, D = matrices.sampled_fourier(mask), total_variation(image.shape)
    y = A @ image.ravel()
    options = {"eps": 0.01 * np.linalg.norm(y), "real": True, "bounds": bounds, "tol": tol}
    recover(A, y, transform=D, callback=lambda _: True, check=False, **options)  # It loads Numba.
    tracemalloc.start()
    try:
        result = recover(A, y, transform=D, **options)
        assert tracemalloc.get_traced_memory()[1] < 60 * image.nbytes
    finally:
        tracemalloc.stop()
    # The mask misses the mean, so in a box a few pixels at each wall must balance each other.
    assert tol < 1e-3 or result.iterations < 1000


@needs_shared
@pytest.mark.parametrize("real", [True, pytest.param(False, marks=pytest.mark.full)])
def test_the_phantom_from_22_lines(real):
    data = np.load(SHARED / "phantom" / "phantom_22lines.npz")
    A, D, image = matrices.sampled_fourier(data["mask"]), total_variation((256, 256)), data["image"]
    result = recover(A, data["y"], transform=D, real=real, tol=1e-4)
    assert np.linalg.norm(result.x - image.ravel()) <= 1e-4 * np.linalg.norm(image)
    assert result.lower_bound <= 1460.622535 <= result.objective
    if real:
        assert_certified(result, A, data["y"], D, 0, 1e-4)


@needs_shared
@pytest.mark.full
def test_the_brain_scan():
    """sigpy's TotalVariationRecon tends to 16.12724 on it."""
    samples, maps = (np.load(SHARED / "mri" / f"{name}.npy") for name in ("cartesian_ksp", "maps"))
    A = matrices.sampled_coils(samples.any(axis=0), maps, centered=True)
    D = total_variation(maps.shape[1:], isotropic=False, periodic=True)
    result = lasso(A, samples, penalty=0.005, transform=D, tol=TOL)
    assert result.lower_bound <= 16.12724 <= result.objective
