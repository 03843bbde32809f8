"""The benchmark's cases, and its races against the strongest peers. No time is asserted."""

import importlib.util
import math

import numpy as np
import pytest
from support.checks import ROOT

from recovery import lasso
from recovery.studies._peers.answer import Answer
from recovery.studies._peers.named import PEERS


@pytest.fixture(autouse=True)
def experiments(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "experiments")
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "experiments"))
    monkeypatch.setattr("benchmarks.race._TURN", 0.001)
    monkeypatch.setattr("benchmarks.race._SPINNING", 0)


def test_the_cases_are_what_their_names_say():
    from benchmarks.problems import case

    correlations = np.corrcoef(case("correlated", shrink=2).A.T)
    assert np.diagonal(correlations, 1).mean() == pytest.approx(0.9, abs=0.01)
    banded, blur = case("banded", shrink=10).A, case("blur", shrink=10).A
    assert banded[:, [50]].nnz == 49
    assert banded.toarray() == pytest.approx(blur, abs=1e-8)
    assert np.linalg.norm(blur[:, 50]) == pytest.approx(1)
    path, single = case("path", seed=1, shrink=8), case("gaussian", seed=1, shrink=8)
    assert path.eps[[0, 99]] == pytest.approx([0.95 * np.linalg.norm(single.y), single.eps])
    assert case("patches", shrink=50).y.shape == (64, 10)


def test_the_matching_penalty_has_the_same_x_and_its_check_rejects_others():
    from benchmarks import checks, problems, strongest

    drawn = problems.case("tiny")
    [penalty] = strongest.matching_penalties(drawn)
    result = lasso(drawn.A, drawn.y, penalty=penalty)
    assert result.residual == pytest.approx(drawn.eps, rel=1e-4)
    instance = checks.Penalised(drawn.A, drawn.y, 2, 0.0, penalty)
    assert instance.error(1.01 * result.x, instance.confirm(result, 1e-6)) > 1e-4
    assert instance.lower_bound(7 * result.dual) <= result.objective


def mock_race(peers, cores=1):
    """Race peers that are functions from a rung and the threads to an error and the seconds."""
    from benchmarks import problems, race

    drawn = problems.case("tiny")
    x = drawn.solve(tol=1e-9)[0].x

    def setting(label):
        def prepare(rung, threads, limit):
            error, seconds = peers[label](rung, threads)
            return lambda: Answer((1 + error) * x, min(seconds, limit), 0.0, seconds > limit)

        return race.Setting(label, prepare, [1e-3, 1e-7, 1e-9])

    job = race.Job(drawn.instances(), drawn.solve, [setting(label) for label in peers])
    laps = race.race(job, race.Terms(cores=cores))
    return [(lap.label, lap.theirs, lap.stopped) for lap in laps]


def test_a_peer_counts_with_its_quickest_answer_that_passes():
    wrong = {"wrong": lambda tol, threads: (1e-4, 0.5)}
    right = {"right": lambda tol, threads: (tol, round(-math.log10(tol)))}
    slow = {"slow": lambda tol, threads: (0, 99)}
    assert mock_race(wrong | slow | right) == [("right", 7, False)]
    assert mock_race(wrong | slow) == [("slow", 10, True)]
    assert mock_race(wrong) == [("", math.inf, False)]


def test_on_all_cores_a_peer_may_change_its_setting_or_keep_to_one_thread():
    serial = {"serial": lambda tol, threads: (0, 4 * threads)}
    parallel = {"parallel": lambda tol, threads: (0, 5 / threads)}
    assert mock_race(serial | parallel, 2) == [("serial", 4, False), ("parallel", 2.5, False)]
    assert mock_race(serial, 2) == [("serial", 4, False)] * 2


def test_a_peer_that_ignores_its_limit_on_threads_is_reported(capsys):
    from benchmarks import race

    lane = race._Lane(lambda: Answer(None, 1.0, 1.9), 1, race.Setting("greedy", None, []))
    race._take_turn(lane, race.Terms())
    assert "greedy was given one thread, and used more" in capsys.readouterr().err


@pytest.mark.parametrize("part", ["spams", "celer"])
def test_a_missing_peer_is_skipped(part, monkeypatch, capsys):
    from benchmarks import race, strongest

    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    getattr(strongest, f"run_{part}")(race.Terms())
    assert capsys.readouterr().out.startswith(f"skipped {part}: {part} is not installed")


@pytest.mark.full
@pytest.mark.parametrize(
    ("part", "peer", "rows"),
    [("spams", "spams", 11), ("celer", "celer", 6), ("highs", "highspy", 9)],
)
def test_each_part_runs_and_its_peer_passes(part, peer, rows, capsys, tmp_path):
    from benchmarks import race, strongest

    if absence := PEERS[peer].absence():
        pytest.skip(absence)
    getattr(strongest, f"run_{part}")(race.Terms(seeds=1, shrink=25, cores=2, data=tmp_path))
    table = capsys.readouterr().out
    assert sum(line.count("|") == 10 for line in table.splitlines()) == 2 + rows
    assert "inaccurate" not in table


@pytest.mark.full
def test_the_banded_part_runs(capsys):
    from benchmarks import banded, race

    banded.run(race.Terms(shrink=200))
    table = capsys.readouterr().out
    assert table.count("\n") == 11
    assert "inaccurate" not in table
    assert "stopped" not in table
