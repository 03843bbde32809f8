"""A real scheduler, and two worker processes, on loopback."""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pandas as pd
import psutil
import pytest
from support.checks import ROOT
from support.waiting import lines, wait_until

from recovery import studies

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path, request):
    """With a nanny, a worker is a daemon process, and is replaced if it dies."""
    file, processes = tmp_path / "scheduler.json", []
    nanny = getattr(request, "param", "--no-nanny")

    def start(program, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *arguments]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        if nanny == "--nanny":
            environment["DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES"] = "0"
        processes.append(subprocess.Popen(command, cwd=tmp_path, env=environment))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", str(file))
        wait_until(lambda: lines(file)[-1:] == ["}"])
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", nanny)
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes
    finally:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                for child in psutil.Process(process.pid).children(recursive=True):
                    child.kill()
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_results_though_a_worker_is_killed(cluster, tmp_path):
    (address, (_, *workers)), hold, log = cluster, tmp_path / "hold", tmp_path / "held"

    def trial(rng, a):
        if a >= 10 and hold.exists():
            with log.open("a") as file:
                print(os.getpid(), file=file)
            while hold.exists():
                time.sleep(0.01)
        return {"value": rng.random()}

    arguments = trial, {"a": range(30)}, ["value"]
    hold.touch()
    with ThreadPoolExecutor() as pool:
        future = pool.submit(studies.run, *arguments, scheduler=address, out=tmp_path / "out")
        try:
            wait_until(lambda: len(set(lines(log))) == 2)  # Each is in the middle of a trial.
            workers[0].kill()
        finally:
            hold.unlink()
        remote = future.result(120)
    local = studies.run(*arguments, jobs=0)
    pd.testing.assert_frame_equal(remote.drop(columns="seconds"), local.drop(columns="seconds"))

    options = {"n": 30, "undersampling": 0.5, "sparsity": [0.2, 0.8], "trials": 2}
    remote, local = studies.phase(scheduler=address, **options), studies.phase(jobs=0, **options)
    pd.testing.assert_series_equal(remote.error, local.error, check_exact=True)

    def fail(rng, a):
        return os._exit(1) if a else time.sleep(60)

    failed = studies.run(fail, {"a": [0, 1]}, [], scheduler=address, timeout=1.5)
    assert failed.status.tolist() == ["timeout", "crashed"]


@pytest.mark.full
@pytest.mark.parametrize("cluster", ["--nanny"], indirect=True)
def test_a_crash_or_a_timeout_on_a_cluster_costs_no_other_trial(cluster, tmp_path):
    def trial(rng, a):
        if a == 3:
            os._exit(1)
        if a == 5:
            (tmp_path / "slow").write_text(str(os.getpid()))
            return {"value": 9 ** (9**a) ** 2}  # It never lets another thread run.
        return {"value": a}

    table = studies.run(trial, {"a": range(12)}, ["value"], scheduler=cluster[0], timeout=1.5)
    failed = table[table.status != "ok"]
    assert dict(zip(failed.a, failed.status, strict=True)) == {3: "crashed", 5: "timeout"}
    assert not psutil.pid_exists(int((tmp_path / "slow").read_text()))


@pytest.mark.full
@pytest.mark.parametrize("cluster", ["--nanny"], indirect=True)
@pytest.mark.parametrize("victim", ["own process", "Dask worker"])
def test_only_the_trials_that_kill_their_worker_are_crashed(cluster, victim):
    with distributed.Client(cluster[0], set_as_default=False) as client:
        nannies = set(client.run(os.getpid, nanny=True).values())

    def trial(rng, a):
        if a in (2, 9, 15):
            if victim == "Dask worker" and psutil.Process().parent().ppid() in nannies:
                psutil.Process().parent().kill()
            os._exit(1)
        time.sleep(0.05)
        return {"value": rng.random()}

    arguments = trial, {"a": range(20)}, ["value"]
    remote, local = studies.run(*arguments, scheduler=cluster[0]), studies.run(*arguments, jobs=2)
    assert remote.a[remote.status == "crashed"].tolist() == [2, 9, 15]
    pd.testing.assert_frame_equal(remote.drop(columns="seconds"), local.drop(columns="seconds"))


@pytest.mark.full
@pytest.mark.parametrize("lost", [slice(0, 1), slice(1, None)], ids=["scheduler", "workers"])
def test_a_study_ends_when_its_cluster_is_gone(cluster, tmp_path, monkeypatch, lost):
    monkeypatch.setattr("recovery.studies._dask._DESERTED_SECONDS", 1)
    arguments = lambda rng, a: time.sleep(600 * (a > 0)) or {}, {"a": range(2)}, []
    with ThreadPoolExecutor() as pool:
        future = pool.submit(studies.run, *arguments, scheduler=cluster[0], out=tmp_path / "out")
        wait_until(lambda: len(lines(tmp_path / "out/results.csv")) == 2)
        for process in cluster[1][lost]:
            process.kill()
        with pytest.raises(OSError, match="the same command resumes"):
            future.result(120)
    assert studies.load(tmp_path / "out").status.tolist() == ["ok"]
