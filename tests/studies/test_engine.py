import json
import os
import signal
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pandas as pd
import psutil
import pytest
from support.checks import ROOT
from support.waiting import lines, wait_until

from recovery import studies

posix = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")


def draw(rng, a, method="x"):
    return {"value": rng.random() / 3}


def results(table):
    return table.drop(columns="seconds").reset_index(drop=True)


def run(grid=None, function=draw, **options):
    return studies.run(function, grid or {"a": [1, 2.5]}, ["value"], **{"jobs": 0} | options)


def test_results_depend_only_on_the_seed_and_the_trials_own_parameters(tmp_path):
    base = run(trials=3)
    assert base.value.nunique() == 6
    local = run(function=lambda rng, a: {"value": rng.random() / 3}, trials=3, jobs=2, out=tmp_path)
    pd.testing.assert_frame_equal(results(local), results(base), check_exact=True)
    pd.testing.assert_frame_equal(studies.load(tmp_path), local, check_exact=True)
    wider = run({"a": [7, 2.5, 1.0]}, trials=5)
    assert base.merge(wider, on=["a", "trial", "value"]).shape[0] == 6
    assert not set(run(trials=3, seed=1).value) & set(base.value)
    paired = run({"a": 1, "method": ["NA", "1"]}, paired=["method"])
    assert (paired.method.tolist(), paired.value.nunique()) == (["NA", "1"], 1)


def test_the_seed_of_a_trial_is_part_of_the_format():
    assert run({"a": 1}).value[0] == 0.07938703683596353


def test_a_folder_resumes_and_grows_without_repeating(tmp_path):
    first = run(out=tmp_path)
    again = run({"a": [1, 2.5, 4]}, trials=2, out=tmp_path)
    assert set(first.seconds) < set(again.seconds)
    pd.testing.assert_frame_equal(results(again), results(run({"a": [1, 2.5, 4]}, trials=2)))
    record = json.loads((tmp_path / "run.json").read_text())
    assert (record["format_version"], record["grid"]["a"]) == (1, ["1", "2.5", "4"])
    assert record["environments"][0]["packages"]["numpy"] == np.__version__


def test_a_table_cut_at_any_byte_resumes(tmp_path):
    whole = run(out=tmp_path)
    content = (tmp_path / "results.csv").read_bytes()
    for cut in range(0, len(content), 5):
        (tmp_path / "results.csv").write_bytes(content[:cut])
        assert len(studies.load(tmp_path)) == max(content[:cut].count(b"\n") - 1, 0)
        pd.testing.assert_frame_equal(results(run(out=tmp_path)), results(whole), check_exact=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, "seed is 0 there, but 1 now"),
        ({"grid": {"a": [1, 3]}}, "a is 1,2.5 there, but 1,3 now"),
        ({"trials": 1}, "trials is 2 there"),
        ({"function": partial(draw, method="y")}, "function is"),
    ],
)
def test_another_study_is_refused(tmp_path, change, message):
    run(out=tmp_path, trials=2)
    before = {path.name: path.read_bytes() for path in tmp_path.glob("r*")}
    with pytest.raises(ValueError, match=message):
        run(**{"out": tmp_path, "trials": 2} | change)
    assert {path.name: path.read_bytes() for path in tmp_path.glob("r*")} == before


def test_closures_over_other_data_are_other_studies(tmp_path):
    def make(data):
        return lambda rng, a: {"value": data.sum()}

    for _ in range(2):
        run(function=make(np.ones(3)), out=tmp_path)
    with pytest.raises(ValueError, match="other parameters"):
        run(function=make(np.zeros(3)), out=tmp_path)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"results.csv": "mine\n"}, "no run.json"),
        ({"run.json": "{"}, "damaged"),
        ({"run.json": '{"format_version": 1}'}, "damaged"),
        ({"run.json": '{"format_version": 99}'}, "upgrade"),
    ],
)
def test_foreign_files_are_left_alone(tmp_path, files, message):
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    with pytest.raises(ValueError, match=message):
        run(out=tmp_path)
    assert {name: (tmp_path / name).read_text() for name in files} == files


def test_failures_are_rows():
    def trial(rng, a):
        if a == "crash":
            os._exit(3)
        if a == "error":
            raise KeyError('two\nlines, "quoted"')
        time.sleep(600 * (a == "slow"))
        return {"value": int(os.environ["OPENBLAS_NUM_THREADS"])}

    table = run({"a": ["crash", "slow", "error", "fine"]}, trial, jobs=2, timeout=3)
    assert table.status.tolist() == ["crashed", "timeout", "error", "ok"]
    assert "KeyError" in table.message[2]
    assert table.value[3] == 1


def test_a_trial_whose_worker_is_killed_once_is_run_again(tmp_path):
    def trial(rng, a):
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(3)
        return {"value": rng.random() / 3}

    pd.testing.assert_frame_equal(results(run(function=trial, jobs=1)), results(run()))


def test_progress_shows_only_on_a_terminal(monkeypatch, capsys):
    run()
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    run()
    assert "2/2 [00:00<00:00" in capsys.readouterr().err


STUDY = """
import os, pathlib, resource, signal, sys, time
from recovery import studies
signal.signal(signal.SIGINT, signal.default_int_handler)
def trial(rng, a):
    with open("started", "a") as log:
        print(a, os.getpid(), file=log)
    while a >= 60 and os.path.exists("hold"):
        time.sleep(0.01)
    return {"value": rng.random() / 3}
if sys.argv[1:]:
    resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))
studies.run(trial, {"a": range(100)}, ["value"], out="out", jobs=0 if sys.argv[1:] else 2)
"""


@posix
@pytest.mark.parametrize(
    "how", ["kill", pytest.param("ctrl-c", marks=pytest.mark.full), "full disk"]
)
def test_an_interrupted_study_resumes(tmp_path, how):
    (tmp_path / "study.py").write_text(STUDY)
    command, table = [sys.executable, "study.py"], tmp_path / "out/results.csv"
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(ROOT)}, "text": True}
    if how == "full disk":
        stopped = subprocess.run([*command, "limit"], capture_output=True, **options)
        assert "the same command resumes" in stopped.stderr
    else:
        (tmp_path / "hold").touch()
        with subprocess.Popen(command, start_new_session=True, **options) as child:
            try:
                wait_until(
                    lambda: len(lines(table)) == 61 and len(lines(tmp_path / "started")) == 62
                )
                with pytest.raises(ValueError, match="another run is using"):
                    run(out=tmp_path / "out")
                if how == "ctrl-c":
                    os.killpg(child.pid, signal.SIGINT)
                    assert child.wait(60) != 0
            finally:
                child.kill()
        workers = {int(line.split()[1]) for line in lines(tmp_path / "started")}
        wait_until(
            lambda: all(p.status() == "zombie" for p in psutil.process_iter() if p.pid in workers)
        )
        (tmp_path / "hold").unlink()

    kept = studies.load(tmp_path / "out")
    assert 20 < len(kept) < 100
    (tmp_path / "started").unlink()
    subprocess.run(command, check=True, **options)
    rerun = sorted(int(line.split()[0]) for line in lines(tmp_path / "started"))
    assert rerun == sorted(set(range(100)) - set(kept.a))
    final = studies.load(tmp_path / "out")
    pd.testing.assert_frame_equal(results(final), results(run({"a": range(100)})), check_exact=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grid": {"a": []}}, "one or more"),
        ({"grid": {"status": 1}}, "distinct"),
        ({"paired": ["b"]}, "paired"),
        ({"jobs": -1}, "jobs must be"),
        ({"timeout": 1}, "needs a worker"),
        ({"jobs": 2, "scheduler": "x"}, "not both"),
        ({"seeds": 1}, "unexpected argument 'seeds'"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        run(**options)
