"""Studies on unusual machines, and with unusual trials."""

import csv
import errno
import io
import os
import subprocess
import sys
import time

import numpy as np
import pytest
from support.checks import ROOT

from recovery import studies
from recovery.cli import main
from recovery.studies import _folder

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX's descriptors or flock")

BARE = """
import multiprocessing, os, sys, time
from recovery import studies
assert sys.stderr is None
limits = "VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS"
trial = lambda rng, a: time.sleep(a) or {"threads": " ".join(map(os.getenv, limits))}
table = studies.run(trial, {"a": [0, 600]}, ["threads"], timeout=1.5)
print(*table.status, table.threads[0], sys.stderr)
"""


@posix
def test_a_timeout_holds_without_pgrep_or_standard_error():
    command = ["/bin/sh", "-c", 'exec "$0" -c "$1" 2>&-', sys.executable, BARE]
    environment = os.environ | {"PATH": "", "PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, timeout=60)
    assert (done.returncode, done.stdout) == (0, "ok timeout 1 1 None\n")


def test_a_worker_that_keeps_400_mb_is_not_replaced():
    kept = []

    def trial(rng, a):
        if a == 0:
            kept.append(np.ones(50_000_000))
            time.sleep(1.1)  # loky looks at the memory once a second.
        return {"pid": os.getpid()}

    table = studies.run(trial, {"a": range(3)}, ["pid"], timeout=20)
    assert (table.status.tolist(), table.pid.nunique()) == (["ok"] * 3, 1)


def test_an_output_that_cannot_be_written_is_an_error_of_its_trial():
    table = studies.run(lambda rng, a: {"b": 10**a}, {"a": [1, 5000]}, ["b"], jobs=0)
    assert table.status.tolist() == ["ok", "error"]


def test_a_long_output_loads_and_resumes(tmp_path):
    long, limit = 'a, "b" c' * 20_000, csv.field_size_limit()
    for trials in (1, 2):
        studies.run(lambda rng: {"b": long}, {}, ["b"], trials=trials, jobs=0, out=tmp_path)
        assert studies.load(tmp_path).b.tolist() == [long] * trials
    assert csv.field_size_limit() == limit


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_the_table_is_read_as_the_csv_module_writes_it(end, quoting):
    rng, buffer = np.random.default_rng(0), io.StringIO()
    cell = lambda: "".join(rng.choice(list('a,"\n é'), rng.integers(5)))  # noqa: E731
    rows = [[cell() for _ in range(3)] for _ in range(300)]
    csv.writer(buffer, lineterminator=end, quoting=quoting).writerows(rows)
    assert list(_folder._decode(buffer.getvalue())) == rows


@posix
@pytest.mark.filterwarnings("ignore:.*flock")
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_a_mount_without_flock_is_not_taken_for_another_run(tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", refuse)
    if code == errno.ENOSYS:
        assert studies.run(lambda rng: {}, {}, [], jobs=0, out=tmp_path).status.tolist() == ["ok"]
    else:
        with pytest.raises(ValueError, match=f"cannot use the folder .*{os.strerror(code)}"):
            studies.run(lambda rng: {}, {}, [], jobs=0, out=tmp_path)


def test_the_default_number_of_jobs_is_the_cores_that_may_be_used(monkeypatch, capsys):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    with pytest.raises(SystemExit):
        main(["phase", "--help"])
    assert "worker processes (default 1)" in " ".join(capsys.readouterr().out.split())
