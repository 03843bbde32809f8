"""A real scheduler, and two worker processes, on loopback."""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from support.checks import ROOT
from support.waiting import lines, wait_until

from recovery import studies

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path):
    file, processes = tmp_path / "scheduler.json", []

    def start(program, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *arguments]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        processes.append(subprocess.Popen(command, cwd=tmp_path, env=environment))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", str(file))
        wait_until(lambda: lines(file)[-1:] == ["}"])
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny")
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_results_though_a_worker_is_killed(cluster, tmp_path):
    (address, workers), hold, log = cluster, tmp_path / "hold", tmp_path / "held"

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
    slow = studies.run(lambda rng: time.sleep(60), {}, [], scheduler=address, timeout=0.2)
    assert slow.status.tolist() == ["timeout"]
