"""How kernels are loaded: late, once, from a cache, or not at all."""

import importlib
import subprocess
import sys

import numba
import numpy as np
import pytest
from support.checks import ROOT

from recovery.solvers._control import loading
from recovery.solvers._control.monitor import Monitor

PART = """
from recovery._arrays.kernels import part

@part
def factor():
    return {}
"""
KERNEL = """
from recovery._arrays.kernels import GivenVector, kernel
from the_part import factor

@kernel
def first(v: GivenVector) -> float:
    return factor() * v[0]
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Return a function that loads a small kernel, as a new process would."""
    (tmp_path / "the_part.py").write_text(PART.format(2.0))
    (tmp_path / "the_kernel.py").write_text(KERNEL)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(loading, "_not_cached", set())

    def load(monitor):
        monkeypatch.setattr(loading, "_loaded", {})
        importlib.import_module("recovery._arrays.kernels")._digest.cache_clear()
        try:
            module = loading.load("the_kernel", monitor)
        finally:
            for name in ("the_part", "the_kernel"):
                sys.modules.pop(name, None)
        return module and module.first(np.ones(1))

    return load


def test_compiling_says_so_once_and_is_kept(fresh, capsys):
    assert fresh(Monitor(None, progress=True)) == 2
    assert capsys.readouterr().err.count("Compiling") == 1
    assert fresh(Monitor(0.5, progress=True)) == 2
    assert not capsys.readouterr().err


def test_a_short_time_limit_leaves_compiling_for_later(fresh, capsys):
    assert fresh(Monitor(5)) is None
    monitor = Monitor(100)
    assert fresh(monitor) == 2
    assert monitor.remaining() > 99.95
    assert not capsys.readouterr().err


def test_a_change_in_another_file_is_compiled(fresh, tmp_path):
    assert fresh(Monitor(None)) == 2
    (tmp_path / "the_part.py").write_text(PART.format(3.0))
    assert fresh(Monitor(None)) == 3


def test_a_damaged_cache(fresh, tmp_path):
    fresh(Monitor(None))
    files = list(tmp_path.rglob("*.nb[ic]"))
    for file in files:
        file.write_bytes(file.read_bytes()[:40])
    assert files
    assert fresh(Monitor(None)) == 2


def test_with_no_folder_to_write_to(fresh, tmp_path, monkeypatch):
    (tmp_path / "__pycache__").touch()  # A file blocks the folder, even for an administrator.
    for name in ("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.setenv(name, str(tmp_path / "__pycache__"))
    assert fresh(Monitor(None)) == 2
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize(
    "first", ["sys.modules['numba'] = None", "os.environ['NUMBA_DISABLE_JIT'] = '1'"]
)
def test_the_numpy_methods_serve_without_numba(first):
    code = f"""
import os, sys
{first}
import numpy as np, recovery
for p in (1, 2, 3):
    assert abs(recovery.recover(np.eye(2), [3.0, 0.0], p=p, eps=1).objective - 2) < 1e-5
assert "recovery._arrays.kernels" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)


def test_ctrl_c_while_numba_is_imported_leaves_it_whole():
    code = """
import _thread, signal, sys, numpy as np, recovery
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
def interrupt(event, arguments, done=[]):
    if event == "import" and arguments[0] == "numba.core.typing" and not done:
        done.append(_thread.interrupt_main())
sys.addaudithook(interrupt)
try:
    recovery.recover(np.eye(2), [3.0, 0.0], eps=1)
except KeyboardInterrupt:
    print(recovery.recover(np.eye(2), [3.0, 0.0], eps=1).status, "numba" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, check=True)
    assert done.stdout.split() == [b"optimal", b"True"]


def test_help_does_not_load_numba():
    command = [sys.executable, "-X", "importtime", "-m", "recovery", "--help"]
    imports = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stderr
    assert "recovery.cli" in imports
    assert "numba" not in imports
