"""The benchmark's own check and plumbing, at a tiny size. Nothing here depends on a time."""

import dataclasses
import math
import re

import numpy as np
import pytest
from support.checks import ROOT, SHARED, needs_ecos, needs_shared

from recovery import recover


@pytest.fixture(autouse=True)
def experiments(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "experiments")
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "experiments"))


def test_its_check_rejects_wrong_answers():
    from benchmarks.problems import draw

    instance = draw("compressible", 1.5, 0, shrink=8)
    result = recover(instance.A, instance.y, p=1.5, eps=instance.eps)
    bound = instance.lower_bound(7 * result.dual)
    assert instance.error(result.x, bound) < 1e-6
    for wrong in (None, 1.001 * result.x, np.roll(result.x, 1), np.nan * result.x):
        assert instance.error(wrong, bound) > 1e-4


@pytest.mark.full
def test_the_model_benchmark_runs(capsys):
    from benchmarks import models

    models.run(seeds=1, shrink=8)
    assert capsys.readouterr().out.count("\n") == 8


@pytest.mark.full
def test_the_benchmark_of_the_proofs_runs(capsys):
    from benchmarks import proofs

    proofs.run(shrink=10)
    assert capsys.readouterr().out.count("\n") == 9


@pytest.mark.full
def test_the_benchmark_of_cross_validation_runs(capsys):
    from benchmarks import choosing

    choosing.run(seeds=1, shrink=25)
    assert capsys.readouterr().out.count("×") == 12


@pytest.mark.full
def test_restoring_improves_every_picture(capsys):
    from benchmarks import restoring

    restoring.run(shrink=4)
    pairs = re.findall(r"([\d.]+) → ([\d.]+)", capsys.readouterr().out)
    assert [float(after) > float(before) for before, after in pairs] == [True] * 10


def test_cross_validation_comes_near_the_best_eps():
    from benchmarks import choosing

    cases = [(40, 80, 3, 0.02), (40, 80, 3, 0.3), (60, 20, 3, 0.1)]
    assert np.median([choosing.measure(*case, seed=0)[0] for case in cases]) < 1.3


@pytest.mark.full
def test_the_peers_run_and_pass_the_check():
    from benchmarks import l1

    (row,) = l1._measure("gaussian", 2, seeds=1, cap=60, shrink=16)
    assert {"CLARABEL", "SCS", "spgl1"} <= set(row.seconds)
    assert row.seconds["spgl1"] < math.inf
    assert min(row.seconds[name] for name in row.seconds if name != "spgl1") < math.inf


def test_spgl1_is_stopped_at_an_accurate_iterate_or_not_at_all():
    from benchmarks import peers, problems

    instance = problems.draw_large("dct", 2, 0, 2**10)
    bound = instance.confirm(recover(instance.A, instance.y, eps=instance.eps), 1e-6)
    assert peers.time_spgl1(instance, bound, 1e-4, 1) < math.inf
    assert peers.time_spgl1(instance, 0.9 * bound, 1e-4, 1) == math.inf


@pytest.mark.full
def test_the_large_benchmarks_run(capsys):
    from benchmarks import large

    large.run(seeds=1, shrink=128)
    large.run_growth(seeds=1, shrink=256)
    assert capsys.readouterr().out.count("| dct") == 9


@pytest.mark.full
@needs_ecos
@needs_shared
def test_the_benchmark_on_the_camera_runs(capsys):
    from benchmarks import many

    many.run(SHARED, shrink=404)
    assert capsys.readouterr().out.count("1 of 1") == 3


def test_the_check_of_joint_answers_rejects_wrong_ones():
    from benchmarks.joint import array_of_sensors

    instance = array_of_sensors(20, 2)
    result = recover(instance.A, instance.y, eps=instance.eps, joint=True)
    bound = instance.lower_bound(7 * result.dual)
    assert instance.accepts(result.x, bound)
    for wrong in (1.001 * result.x, np.roll(result.x, 1, axis=1), result.x.conj()):
        assert instance.error(wrong, bound) > 1e-4


@pytest.mark.full
@pytest.mark.parametrize("nonneg", [False, True])
def test_the_joint_peers_are_stopped_at_an_accurate_iterate_or_not_at_all(nonneg):
    from benchmarks import joint

    instance = joint.gaussian(3, shrink=16)
    instance = dataclasses.replace(instance, eps=10 * instance.eps, nonneg=nonneg)
    result = recover(instance.A, instance.y, eps=instance.eps, nonneg=nonneg, joint=True)
    bound = instance.confirm(result, 1e-6)
    for timed in (joint.time_admm, joint.time_spg_mmv):
        assert timed(instance, bound, 1000).error <= 1e-6
        assert timed(instance, 0.9 * bound, 30).error > 1e-4


@pytest.mark.full
@needs_shared
def test_the_joint_benchmark_runs(capsys):
    from benchmarks import joint

    joint.run(SHARED, shrink=50)
    assert capsys.readouterr().out.count("\n") == 12
