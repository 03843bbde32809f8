"""A huge request starts, or is refused with its cause, without work in proportion to its size."""

import math
import threading
from types import SimpleNamespace

import psutil
import pytest

import matrices
from matrices import _checks, _expanders
from recovery import studies
from recovery.cli import _waiting, main

BILLION, VAST = 10**9, 10**30


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (f"matrix tree-expander --n {BILLION} --k 1000000", "nonzeros a column needs 408.0 GB"),
        (f"matrix block-expander --n {BILLION} --k 1000000 --block-size 10", "a column needs"),
        (f"matrix tree-expander --n {VAST} --k {VAST}", "columns needs 8.0e+22 GB"),
        (f"matrix golomb-weil --n {BILLION} --k {BILLION}", "too many rows"),
        ("matrix golomb-weil --n 400000000 --q 31", "made explicit only up to"),
        ("matrix partial-circulant --m 9 --n 900000000", "made explicit only up to"),
        (f"matrix random-binary --m {VAST} --n 2 --d 1", "m must be at most"),
        (f"phase --trials {BILLION}", "a table of 81,000,000,000 trials needs"),
        (f"constants --trials {VAST}", "trials needs"),
        (f"compare --trials {BILLION}", "trials needs"),
        ("phase --n 100000", "a dense 90000x100000 matrix needs"),
        (f"phase --n {10**400}", "n must be at most"),
    ],
    ids=lambda text: text[:40],
)
def test_what_cannot_fit_is_refused(command, cause, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(_checks, "_memory", lambda: 32 * BILLION)
    assert main([*command.split(), "--out", str(tmp_path / "out.npz")]) == 2
    assert cause in capsys.readouterr().err
    assert not any(tmp_path.iterdir())


def test_more_workers_than_fit_are_refused(monkeypatch):
    monkeypatch.setattr(_checks, "_memory", lambda: BILLION)
    monkeypatch.setattr("recovery.studies._local.Worker", None)
    with pytest.raises(ValueError, match="running 810 jobs at once needs"):
        studies.phase(jobs=BILLION)


def test_a_long_study_starts_without_listing_its_trials(monkeypatch):
    def trial(rng, a, b, c):
        raise KeyboardInterrupt

    monkeypatch.setattr(_checks, "_memory", lambda: VAST)
    with pytest.raises(KeyboardInterrupt):
        studies.run(trial, dict.fromkeys("abc", range(1000)), [], trials=1000, jobs=0)


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_AS"), reason="the system has no such limit")
def test_a_limit_on_the_process_is_named(monkeypatch):
    process = SimpleNamespace(
        rlimit=lambda _: (BILLION, BILLION), memory_info=lambda: SimpleNamespace(vms=0.9 * BILLION)
    )
    monkeypatch.setattr(psutil, "Process", lambda: process)
    with pytest.raises(ValueError, match=r"needs 0.2 GB .* \(ulimit -v\) leaves 0.1 GB"):
        matrices.gaussian(5000, 5000)


@pytest.mark.parametrize(("n", "k", "loss"), [(600, 514, 0.4), (3000, 3000, 0.1), (9999, 900, 0.3)])
def test_an_expander_has_the_size_that_all_the_terms_give(n, k, loss, monkeypatch):
    given = n, k, k * math.log(4), loss, 0.01
    found = _expanders.expander_size(*given)
    monkeypatch.setattr(_expanders, "_BATCH", 3)
    assert _expanders.expander_size(*given) == found
    monkeypatch.setattr(_expanders, "_BATCH", k)
    assert _expanders.expander_size(*given) == found


def test_only_long_work_is_announced(monkeypatch, capsys):
    with _waiting.announced("building"):
        pass
    monkeypatch.setattr(_waiting, "_PATIENCE_SECONDS", 0)
    before = set(threading.enumerate())
    with _waiting.announced("writing"):
        for timer in set(threading.enumerate()) - before:
            timer.join()
    assert capsys.readouterr().err == "recovery: still writing; Ctrl-C stops it\n"
