"""Each native method on its own, so that a later one cannot hide its faults."""

import math

import numpy as np
import pytest
from scipy import sparse
from support.checks import planted

from recovery._arrays.partition import Blocks, Partition
from recovery._problem.arguments import Signal, make_problem
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._native.algebra.linear import Columns
from recovery.solvers._native.first_order.screening import screen
from recovery.solvers._native.form import Dictionary, Form
from recovery.solvers._native.incumbent import Incumbent
from recovery.solvers._native.interior.careful import careful_claims
from recovery.solvers._native.interior.cones import AbsoluteCone, LorentzCone
from recovery.solvers._native.interior.distance import closest_point
from recovery.solvers._native.interior.newton import NewtonSystem, newton_system
from recovery.solvers._native.interior.pair import Step
from recovery.solvers._native.interior.working_set import on_working_set
from recovery.solvers._native.pivoting.active_set import pivot, polish


def run(method, A, y, p, eps, tol=1e-6, nonneg=False):
    problem = make_problem(A, y, p, eps, Signal(nonneg=nonneg))
    form = Form.of(problem, Dictionary(problem.setup))
    best, deadline = Incumbent(form, tol), Deadline(None)
    method(form, screen(form, 16, deadline), best, deadline)
    return best


@pytest.mark.parametrize("level", [0, 0.05])
@pytest.mark.parametrize("nonneg", [False, True])
def test_pivoting_is_exact(level, nonneg):
    A, y, eps = planted(80, 300, 6, level=level)
    assert run(pivot, A, y, 2, eps, nonneg=nonneg).error < 1e-12


@pytest.mark.parametrize("p", [1.3, 1.5, 3, 4])
def test_pivoting_at_a_smooth_p(p):
    A, y, eps = planted(80, 300, 6, p)
    best = run(pivot, A, y, p, eps)
    assert best.done
    assert best.iterations <= 10


@pytest.mark.parametrize("shape", [(30, 8), (8, 30)])
def test_sparse_gram_matrices(shape):
    B = sparse.random_array(shape, density=0.2, format="csc", rng=0)
    block, weight = Columns(B), np.linspace(1, 2, 30)
    wide = block.wide.toarray()
    np.testing.assert_allclose(np.tril(block.gram(weight)), np.tril(wide * weight @ wide.T))


def carefully(form, _, best, deadline):
    for claim in careful_claims(form, closest_point(form, deadline)[0], best, deadline):
        x = form.adopt_signal(claim.x)
        best.offer_point(slice(None), x, form.y - form.B.apply(x))
        if form.eps == 0:
            polish(form, best)
        if best.done:
            return


@pytest.mark.sweep(4)
@pytest.mark.parametrize("method", [on_working_set, carefully])
@pytest.mark.parametrize("p", [1, 1.01, 1.5, 2, 10, math.inf])
@pytest.mark.parametrize("level", [0, 0.05])
@pytest.mark.parametrize("kind", ["real", "nonneg", "complex"])
def test_the_interior_point_method_keeps_its_digits(method, p, level, kind):
    A, y, eps = planted(40, 150, 4, p, level)
    if kind == "complex":
        A = A * np.exp(1j * np.arange(150))
    best = run(method, A, y, p, eps, tol=1e-7, nonneg=kind == "nonneg")
    assert best.done
    assert best.iterations <= 35


def random_blocks(parts, rng):
    direction = rng.standard_normal(parts.length)
    direction /= parts.spread(parts.norms(direction))
    return Blocks(parts, 0.1 + rng.random(parts.count), 0.1 + rng.random(parts.count), direction)


@pytest.mark.parametrize("build", [NewtonSystem, newton_system])
@pytest.mark.parametrize("careful", [False, True])
@pytest.mark.parametrize("storage", [np.asarray, np.asfortranarray, sparse.csc_array])
@pytest.mark.parametrize("pairs", [2, 6])
def test_newton_system_on_both_sides(pairs, storage, careful, build):
    rng = np.random.default_rng(0)
    C = random_blocks(Partition(np.array([1, 3, 2])), rng)
    R = random_blocks(Partition.uniform(pairs, 2), rng)
    B, (g, d), f = storage(rng.random((2 * pairs, 6))), rng.random((2, 6)), rng.random(2 * pairs)
    du, change = build(Columns(B), C, R, careful).solve(g, d, f)
    np.testing.assert_allclose(du + B.T @ change, d, atol=1e-12)
    np.testing.assert_allclose(B @ (g - C @ du) + R @ change, f, atol=1e-12)


def test_lorentz_cones_of_one_coordinate_are_pairs_of_inequalities():
    rng = np.random.default_rng(0)
    parts, found = Partition.uniform(5, 1), []
    u, v, dz, du = rng.uniform(-0.9, 0.9, (4, 5))
    for kind, mu in ((AbsoluteCone, 0.1), (LorentzCone, 0.2)):
        cone = kind.centred(parts, np.ones(5), u, mu)
        cone.add_primal(v)
        cone.linearise()
        predictor = cone.complete(-cone.primal, dz, du)
        step = cone.complete(cone.aim(mu / 3, Step(*predictor)), du, dz)
        found.append(np.concatenate([*cone.split_primal(step.primal), cone.reach(step)]))
    np.testing.assert_allclose(*found)
