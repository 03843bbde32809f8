"""The library leaves the process as it found it."""

import ctypes
import io
import os
import signal
import subprocess
import sys
import threading
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from support.checks import ROOT, assert_optimal, needs_ecos, planted

import matrices
from recovery import files, recover, recover_model, studies
from recovery._arrays.muting import muted
from recovery.cli import main
from recovery.models import Sparse
from recovery.solvers._control.interrupts import on_thread

posix = pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")


def from_four_threads(work, times):
    """Check that the work neither warns nor changes the filters, once its imports are done."""
    work()
    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("always")
        before = list(warnings.filters)
        with ThreadPoolExecutor(4) as pool:
            results = list(pool.map(lambda _: work(), range(times)))
        assert warnings.filters == before
    assert [str(warning.message) for warning in shown] == []
    return results


def test_loading_from_threads_leaves_the_filters(tmp_path):
    files.save(tmp_path / "styled.xlsx", np.eye(3))
    path = tmp_path / "bare.xlsx"  # openpyxl warns of an empty style sheet.
    with zipfile.ZipFile(tmp_path / "styled.xlsx") as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, "<styleSheet/>" if name == "xl/styles.xml" else old.read(name))
    for _ in range(8):  # What is left behind depends on which thread ends last.
        for table in from_four_threads(lambda: files.load(path), 8):
            np.testing.assert_array_equal(table, np.eye(3))


def test_a_reader_mutes_no_other_thread():
    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("always")
        with muted(), ThreadPoolExecutor(1) as pool:
            warnings.warn("the reader's", stacklevel=1)
            pool.submit(warnings.warn, "another's").result()
        warnings.warn("later", stacklevel=1)
    assert [str(warning.message) for warning in shown] == ["another's", "later"]


@pytest.mark.parametrize("unit", [1, 1j])
def test_solving_from_threads_leaves_the_filters(monkeypatch, unit):
    # Only the rational form is left, of which cvxpy warns where there are power cones.
    monkeypatch.setattr("cvxpy.PowCone3D", None)
    A, y, eps = planted(p=2.7)
    results = from_four_threads(lambda: recover(A, unit * y, p=2.7, eps=eps, solver="clarabel"), 8)
    assert_optimal(results[-1], A, unit * y, 2.7, eps)


SIGNALS = """
import os, signal, sys, threading, time, cvxpy, matrices, recovery
from concurrent.futures import ThreadPoolExecutor
from cvxpy.reductions.solvers.solving_chain import SolvingChain
signal.signal(signal.SIGINT, signal.default_int_handler)
def solve(solver, m, tol):
    A, y = matrices.gaussian(m, 4 * m, rng=0), matrices.gaussian(m, 1, rng=1)
    recovery.recover(A, y, p=1, eps=0.1, solver=solver, tol=tol, check=False)
def once_begun(*arguments, real=SolvingChain.solve_via_data, **options):
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    SolvingChain.solve_via_data = real
    return real(*arguments, **options)
try:
    if sys.argv[1] == "after":
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda solver: solve(solver, 25, 1e-2), sys.argv[2:] * 12))
        signal.raise_signal(signal.SIGINT)
    else:
        SolvingChain.solve_via_data = once_begun
        if sys.argv[1] == "during":
            solve(sys.argv[2], 100, 1e-13)
        else:
            threading.Thread(target=solve, args=(sys.argv[2], 100, 1e-13), daemon=True).start()
            for _ in range(100):
                time.sleep(0.1)
except KeyboardInterrupt:
    os._exit(42)
"""


@posix
@pytest.mark.parametrize(
    "case",
    [
        pytest.param("after ecos", marks=needs_ecos),
        "during osqp",
        pytest.param("after scs osqp", marks=pytest.mark.full),
        pytest.param("beside osqp", marks=pytest.mark.full),
        pytest.param("beside scs", marks=pytest.mark.full),
    ],
)
def test_ctrl_c_reaches_the_main_thread(case):
    command = [sys.executable, "-c", SIGNALS, *case.split()]
    assert subprocess.run(command, cwd=ROOT, timeout=120).returncode == 42


def test_a_handler_that_carries_on_still_gets_its_answer():
    heard, answers = threading.Event(), iter(["interrupted", "solved"])
    previous = signal.signal(signal.SIGINT, lambda *_: heard.set())
    try:
        assert on_thread(answers.__next__, np.inf, "interrupted".__eq__) == "solved"
    finally:
        signal.signal(signal.SIGINT, previous)
    assert heard.is_set()


@pytest.mark.skipif(sys.platform != "linux", reason="only there can a thread wait for a signal")
def test_ctrl_c_arrives_though_the_solver_forgets_it():
    def forgetful():
        libc = ctypes.CDLL(None)
        saved = ctypes.create_string_buffer(512)
        libc.sigaction(signal.SIGINT, None, saved)
        libc.signal(signal.SIGINT, libc.getpid)  # A handler that does nothing.
        while not heard.wait(0.05) and next(tries, 0):
            os.kill(os.getpid(), signal.SIGINT)
        libc.sigaction(signal.SIGINT, saved, None)
        return "solved"

    heard, tries = threading.Event(), iter(range(1, 20))
    previous = signal.signal(signal.SIGINT, lambda *_: heard.set())
    try:
        assert on_thread(forgetful, np.inf, lambda _: False) == "solved"
    finally:
        signal.signal(signal.SIGINT, previous)
    assert heard.is_set()


@pytest.mark.parametrize("closed", [False, True])
def test_progress_needs_no_standard_error(monkeypatch, closed):
    stream = io.StringIO()
    stream.close()
    monkeypatch.setattr(sys, "stderr", stream if closed else None)
    monkeypatch.setattr("recovery.solvers._control.monitor._QUIET_SECONDS", 0)
    A, y, eps = planted(p=1)
    assert recover(A, y, p=1, eps=eps, progress=True).status == "optimal"
    assert recover_model(np.eye(3), [1, 2, 3], Sparse(3, 2), method="exhaustive").x[0] == 0
    assert studies.run(lambda rng: {}, {}, [], jobs=0).status.tolist() == ["ok"]


def test_messages_never_stray_into_standard_output(tmp_path, capsys, monkeypatch):
    (tmp_path / "y.csv").write_text("volts\n1\n2\n")
    monkeypatch.setattr(sys, "stderr", None)
    assert files.load(tmp_path / "y.csv").tolist() == [1, 2]
    assert main(["plot", str(tmp_path)]) == 2
    assert capsys.readouterr().out == ""


def test_the_memory_is_known_without_sysconf(monkeypatch):
    monkeypatch.delattr(os, "sysconf", raising=False)
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=10**8))
    with pytest.raises(ValueError, match=r"this machine has 0\.1 GB"):
        matrices.gaussian(5000, 5000, rng=0)
