"""Subpackages as attributes of `recovery`, each in a fresh interpreter."""

import ast
import pkgutil
import subprocess
import sys

from support.checks import ROOT

import recovery

PUBLIC = {item.name for item in pkgutil.iter_modules(recovery.__path__) if item.name[0] != "_"}


def output_of(code):
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert not done.returncode, done.stderr
    return done.stdout


def test_importing_and_listing_load_only_what_a_solve_needs():
    code = "import sys, recovery; from recovery import *; dir(recovery); print(*sys.modules)"
    heavy = {
        "cvxpy",
        "matplotlib",
        "pandas",
        "sklearn",
        "pywt",
        "h5py",
        "loky",
        "pylops",
        "sigpy",
        "numba",
    }
    late = {f"recovery.{name}" for name in PUBLIC - {"solvers", "models", "decoders", "theory"}}
    assert set(output_of(code).split()) & (heavy | late) == set()


def test_all_load_on_first_use_and_only_the_estimators_need_scikit_learn():
    code = """
import inspect, pydoc, sys
sys.modules["sklearn"] = None
import recovery
print(*(name for name, item in inspect.getmembers(recovery, inspect.ismodule) if name[0] != "_"))
assert "recover_many" in pydoc.render_doc(recovery) and not hasattr(recovery, "rips")
try:
    recovery.estimators
except AttributeError as error:
    print(error)
"""
    names, complaint = output_of(code).split("\n", 1)
    assert set(names.split()) == PUBLIC - {"estimators"}
    assert "recovery.estimators cannot be loaded" in complaint


def test_dir_and_type_checkers_see_them_all():
    tree = ast.parse((ROOT / "recovery/__init__.py").read_text(encoding="utf-8"))
    imports = (node for node in ast.walk(tree) if getattr(node, "module", "") == "recovery")
    assert {alias.asname for node in imports for alias in node.names} >= PUBLIC
    assert set(recovery._SUBPACKAGES) >= PUBLIC
    assert set(dir(recovery)) >= {*recovery._SUBPACKAGES, *recovery.__all__}
