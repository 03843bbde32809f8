import dataclasses

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import matrices
from recovery.decoders import Sketch, _system, cosamp, count_sketch, expander_iht, htp, iht, omp
from recovery.models import Block, Sparse, Tree

GREEDY = [omp, cosamp, iht, htp]


def signal(model, seed=0, phases=False):
    rng, x = np.random.default_rng(seed), np.zeros(model.n, complex if phases else float)
    signs = np.exp(2j * np.pi * rng.random(model.k)) if phases else rng.choice([-1, 1], model.k)
    x[model.sample(rng)] = signs * rng.uniform(1, 3, model.k)
    return x


@pytest.mark.parametrize("decoder", GREEDY)
@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array, aslinearoperator, "matrix-free"])
@pytest.mark.parametrize(("dtype", "phases"), [(float, False), (float, True), (complex, True)])
def test_exact_recovery(monkeypatch, decoder, storage, dtype, phases):
    if storage == "matrix-free":
        monkeypatch.setattr(_system, "MAX_DENSE_ENTRIES", 0)
        storage = aslinearoperator
    x, lengths = signal(Sparse(200, 6), phases=phases), np.logspace(-4, 4, 200)
    A = matrices.gaussian(80, 200, dtype=dtype, rng=0) * lengths
    estimate = decoder(storage(A), A @ (x / lengths), 6)
    np.testing.assert_allclose(estimate.x * lengths, x, atol=1e-9)
    assert estimate.stopped == "fit"
    assert not {"status", "lower_bound"} & {f.name for f in dataclasses.fields(estimate)}


@pytest.mark.parametrize("decoder", GREEDY)
def test_column_lengths_do_not_change_the_support(decoder):
    A, y = matrices.gaussian(30, 90, rng=0), matrices.gaussian(30, 1, rng=1)[:, 0]
    lengths = 2.0 ** np.random.default_rng(0).integers(-20, 20, 90)
    plain, scaled = decoder(A, y, 5), decoder(A * lengths, y, 5)
    np.testing.assert_allclose(scaled.x * lengths, plain.x)
    assert np.count_nonzero(plain.x) == 5
    assert plain.residual == pytest.approx(np.linalg.norm(A @ plain.x - y))
    assert plain.stopped != "fit"


def test_omp_follows_its_definition():
    A, y = matrices.rademacher(30, 90, rng=0), matrices.gaussian(30, 1, rng=1)[:, 0]
    support, residual = [], y
    for _ in range(8):
        support.append(np.abs(A.T @ residual).argmax())
        z = np.linalg.lstsq(A[:, support], y)[0]
        residual = y - A[:, support] @ z
    np.testing.assert_allclose(omp(A, y, 8).x[support], z)
    assert omp(A, y, 20, eps=1.001 * np.linalg.norm(residual)).iterations == 8


@pytest.mark.sweep(2)
@pytest.mark.parametrize("decoder", [cosamp, iht, htp])
@pytest.mark.parametrize("model", [Block(512, 32, 8), Tree(511, 32)], ids=str)
def test_a_model_succeeds_where_plain_sparsity_fails(decoder, model):
    wins = np.zeros(2, int)
    for seed in range(6):
        A, x = matrices.gaussian(112, model.n, rng=seed), np.sign(signal(model, seed))
        found = [decoder(A, A @ x, model.k, model=choice).x for choice in (model, None)]
        assert model.contains(np.flatnonzero(found[0]))
        wins += [np.allclose(z, x, atol=1e-6) for z in found]
    assert wins[0] >= wins[1] + 3


@pytest.mark.parametrize("decoder", GREEDY)
def test_a_large_operator_is_never_made_explicit(decoder):
    A, x = matrices.partial_dct(2**11, 2**16, rng=0), signal(Sparse(2**16, 20))
    np.testing.assert_allclose(decoder(A, A @ x, 20).x, x, atol=1e-8)


@pytest.mark.sweep(4)
@pytest.mark.parametrize("phases", [False, True])
@pytest.mark.parametrize(
    "model", [Block(100_000, 500, 10), Tree(4095, 300), Sparse(5000, 100)], ids=str
)
def test_the_expander_decoder(model, phases):
    A, x = matrices.random_binary(5000, model.n, 8, rng=0), signal(model, phases=phases)
    y = A @ x
    np.testing.assert_allclose(expander_iht(A, y, model.k, model=model).x, x, atol=1e-9)
    y[:10] += 100  # Medians ignore a few gross errors.
    assert np.abs(expander_iht(A, y, model.k, model=model).x - x).sum() < 0.01 * 1000


def test_a_sketch_follows_a_stream():
    A, rng, x = (
        matrices.count_sketch(700, 2000, 7, rng=0),
        np.random.default_rng(0),
        np.zeros(2000, complex),
    )
    sketch = Sketch(A)
    for j, change in [
        *zip(rng.integers(2000, size=300), rng.normal(size=300), strict=True),
        (5, 99j),
    ]:
        sketch.update(j, change)
        x[j] += change
    np.testing.assert_allclose(sketch.y, A @ x, atol=1e-12)
    assert sketch.estimate(5) == pytest.approx(99j, abs=3)
    np.testing.assert_allclose(sketch.recover(1).x, np.eye(2000)[5] * sketch.estimate(5))
    for bad in [(-1, 1), (2000, 1), (3, np.nan), (3, [1, 2])]:
        with pytest.raises(ValueError, match=r"j must|change must"):
            sketch.update(*bad)
    np.testing.assert_allclose(sketch.y, A @ x, atol=1e-12)


@pytest.mark.parametrize("decoder", [*GREEDY, expander_iht, count_sketch])
def test_degenerate_and_bad_input(decoder):
    A = np.array([[1.0, 1, 0, 0], [0, 0, 0, 2]])
    assert not decoder(A, [0, 0], 2).x.any()
    assert decoder(0 * A, [3, 4], 2).residual == 5
    assert decoder(A, [3, 4], 4).residual <= 5
    with pytest.raises(ValueError, match="k must be at most 4"):
        decoder(A, [1, 2], 5)
    with pytest.raises(ValueError, match=r"\(2, 4\).*\(3,\)"):
        decoder(A, [1, 2, 3], 1)


def test_the_iteration_limit_is_reported():
    A = matrices.gaussian(40, 100, rng=0)
    estimate = iht(A, A[:, :5].sum(axis=1), 5, max_iterations=2)
    assert (estimate.stopped, estimate.iterations) == ("limit", 2)
