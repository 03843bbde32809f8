"""The benchmark's images, scans and series, and its peers for them. No time is asserted."""

import importlib.util
import itertools
import math
from dataclasses import replace
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pytest
from support.checks import ROOT, SHARED, needs_shared
from support.scans import write_scan


@pytest.fixture(autouse=True)
def experiments(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "experiments")
    monkeypatch.setattr("benchmarks.race._TURN", 0.001)
    monkeypatch.setattr("benchmarks.hindsight._ROUNDS", 1)


def stated(problem):
    """Return cvxpy's flat x, its total variation and its constraint, from dense matrices."""
    side = len(problem.mask)
    dft = np.exp(-2j * np.pi * np.outer(range(side), range(side)) / side) / side**0.5
    A, x = np.kron(dft, dft)[problem.mask.ravel()], cp.Variable(side**2)
    step = np.vstack([np.diff(np.eye(side), axis=0), np.zeros(side)])
    g = cp.vstack([np.kron(step, np.eye(side)) @ x, np.kron(np.eye(side), step) @ x])
    residual = cp.hstack([A.real @ x - problem.y.real, A.imag @ x - problem.y.imag])
    variation = cp.sum(cp.norm(g, 2 if problem.isotropic else 1, axis=0))
    return x, variation, cp.norm(residual) <= problem.eps


@needs_shared
def test_the_phantom_is_the_public_one():
    from benchmarks.images import phantom

    ours, public = phantom(), np.load(SHARED / "phantom" / "phantom_22lines.npz")
    for name in ("image", "mask", "y"):
        np.testing.assert_allclose(getattr(ours, name), public[name], atol=1e-12)
    assert ours.objective(ours.image) == pytest.approx(1460.622535)


def test_the_photographs_noises_are_what_their_names_say():
    from benchmarks.images import NOISES, photograph

    sizes = {}
    for p, name in NOISES.items():
        problem = photograph(name, p, side=64)
        clean = np.fft.fft2(problem.image, norm="ortho")[problem.mask]
        sizes[name] = abs(problem.y - clean) / np.sqrt(np.mean(abs(clean) ** 2))
        assert problem.residual(problem.image) == pytest.approx(problem.eps)
        rows, columns = np.nonzero(problem.mask)
        assert problem.mask[-rows, -columns].all()
    assert [np.mean(sizes[name] ** 2) for name in ("noisy", "bounded")] == pytest.approx([1e-4] * 2)
    assert sizes["bounded"].max() < 0.015 < 0.02 < sizes["noisy"].max()
    corrupted = photograph("corrupted", 1, side=64)  # Its mirror image gives no spike away.
    assert corrupted.residual(corrupted.zero_filled) < 1e-9 * corrupted.eps
    assert np.mean(sizes["corrupted"] > 1e-9) == pytest.approx(0.01, abs=2e-3)


@pytest.mark.parametrize("side", [7, 8])
def test_an_iterate_is_judged_at_the_nearest_feasible_image(side):
    from benchmarks.images import photograph

    problem, start = photograph(side=side), np.arange(side**2.0)
    x, variation, fits = stated(problem)
    cp.Problem(cp.Minimize(cp.norm(x - start)), [fits]).solve("CLARABEL")
    np.testing.assert_allclose(problem.project(start).ravel(), x.value, atol=1e-2)
    assert problem.objective(start) == pytest.approx(variation.value, rel=1e-4)


def test_the_check_of_our_answer_rejects_wrong_ones():
    from benchmarks import hindsight, images

    problem = images.photograph(side=8)
    result = hindsight.reference(problem)
    flatter = result.x.mean() + 0.9999 * (result.x - result.x.mean())
    for wrong in ({"x": np.roll(result.x, 1)}, {"x": flatter}, {"lower_bound": 2 * result.norm}):
        with pytest.raises(SystemExit, match="fails the check"):
            hindsight.confirm(problem, replace(result, **wrong), 1e-3)


def test_a_peer_stops_at_its_first_accurate_iterate_and_a_search_finds_its_best_step():
    from benchmarks import hindsight

    def descend(problem, tau):
        for step in itertools.count(1):
            taken.append(step)
            yield np.float64(1 - 1.4 * tau) ** step

    taken, problem = [], SimpleNamespace(objective=lambda x: 1 + abs(x))
    peer = hindsight.Peer("mock", "descent", descend).at(tau=0.1)
    course = hindsight.follow(peer, problem, 1.0, 60)
    assert (course.arrived, course.steps) == (True, math.ceil(math.log(1e-3, 0.86)))
    course.replay(problem)
    assert taken == 2 * list(range(1, course.steps + 1))
    assert not hindsight.follow(peer.at(tau=100), problem, 1.0, 60).arrived
    assert hindsight.search(peer, problem, 1.0, 60).peer.setting == {"tau": 0.7}


@pytest.mark.full
@pytest.mark.parametrize("isotropic", [True, False])
@pytest.mark.parametrize("name", ["phantom", "photograph"])
def test_each_peer_reaches_cvxpys_optimum_in_single_precision(name, isotropic):
    from benchmarks import hindsight, images, imaging

    problem = images.phantom(16, 5) if name == "phantom" else images.photograph(side=16)
    problem, ours = imaging._reference(replace(problem, isotropic=isotropic))
    _, variation, fits = stated(replace(problem, eps=problem.eps + 1e-7))
    optimum = cp.Problem(cp.Minimize(variation), [fits]).solve("CLARABEL")
    assert ours == pytest.approx(optimum, rel=1.1e-4)
    for peer in imaging.PEERS[name, isotropic]:
        pytest.importorskip(peer.package.lower())
        peer = peer.at(boldness=1) if "boldness" in peer.setting else peer
        assert next(peer.start(problem)).dtype == np.float32
        assert hindsight.follow(peer, problem, optimum, 60).arrived, peer


@pytest.mark.full
@pytest.mark.parametrize("norm", ["total variation", "wavelets"])
def test_sigpy_minimises_our_objective_on_a_scan(norm, tmp_path):
    pytest.importorskip("sigpy")
    from benchmarks import hindsight, mri, scan

    problem = replace(scan.read(write_scan(tmp_path, (18, 15))), norm=norm)
    optimum = hindsight.reference(problem).objective
    for peer in mri.PEERS[norm]:
        peer = peer.at(**{key: 1 for key in ("boldness", "alpha") if key in peer.setting})
        assert next(peer.start(problem)).dtype == np.complex64
        assert hindsight.follow(peer, problem, optimum, 60).arrived, peer


@pytest.mark.parametrize("name", ["trend filtering", "1-D total variation"])
def test_each_statement_of_a_series_has_the_optimum_that_our_dual_proves(name):
    from benchmarks import trend

    series = trend.draw(name, shrink=400)
    [result] = series.solve()
    bound = series.confirm(result, 1e-6)
    assert series.lower_bound(7 * result.dual) <= result.objective
    assert series.error(series.y, bound) > 0.1
    options = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-11)
    for way in trend._WAYS:
        assert series.error(trend._clarabel(series, way, options, 60).x, bound) < 2e-6


def test_missing_peers_and_scans_are_skipped(monkeypatch, capsys, tmp_path):
    from benchmarks import hindsight, mri, race

    mri.run(race.Terms(data=tmp_path))
    assert capsys.readouterr().out.startswith("skipped mri: there is no folder")
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert hindsight.installed(mri.PEERS["wavelets"]) == []
    assert capsys.readouterr().out.strip() == "skipped sigpy: it is not installed"


@pytest.mark.full
@pytest.mark.parametrize(
    ("module", "function", "shrink", "word", "count"),
    [
        ("imaging", "run", 8, "ours, certified", 4),
        ("imaging", "run_exponents", 8, "| corrupted | 1 |", 1),
        ("imaging_growth", "run", 4, "| photograph", 3),
        ("mri", "run", 2, "ours, certified", 2),
        ("trend", "run", 100, "| 2 |", 2),
    ],
)
def test_each_part_runs(module, function, shrink, word, count, capsys, tmp_path):
    from benchmarks import race

    write_scan(tmp_path / "mri", (64, 60))
    run = getattr(importlib.import_module(f"benchmarks.{module}"), function)
    run(race.Terms(cap=0.5, shrink=shrink, data=tmp_path))
    table = capsys.readouterr().out
    assert table.count(word) == count
    assert "inaccurate" not in table
    assert "nan" not in table
