"""The tests and the benchmark find the public data by the same variable."""

import runpy
from pathlib import Path

import pytest
from support.checks import ROOT


@pytest.fixture
def finders(monkeypatch):
    """Return a function that sets the variable, and gives the tests' way and the benchmark's."""
    monkeypatch.syspath_prepend(ROOT / "experiments")
    from benchmarks.problems import data_folder

    def given(value):
        monkeypatch.setenv("LP_RECOVERY_DATA", str(value))
        return lambda: runpy.run_path(str(ROOT / "tests/support/public_data.py")), data_folder

    return given


def test_the_variable_names_the_folder(finders, tmp_path):
    tests, benchmark = finders(tmp_path)
    assert tests()["SHARED"] == benchmark() == tmp_path
    assert tests()["needs_shared"].args == (False,)
    tests, benchmark = finders("")
    assert tests()["SHARED"] == benchmark() != Path.cwd()
    assert "set LP_RECOVERY_DATA" in tests()["needs_shared"].kwargs["reason"]


def test_a_variable_that_names_no_folder_is_an_error(finders, tmp_path):
    for find in finders(tmp_path / "typo"):
        with pytest.raises((pytest.UsageError, SystemExit), match="typo', which is no folder"):
            find()


def test_only_an_absent_sub_folder_skips_and_only_inside_a_test(finders, tmp_path, monkeypatch):
    (tmp_path / "lasso").mkdir()
    shared = finders(tmp_path)[0]()["SHARED"]
    with monkeypatch.context() as collecting:
        collecting.delenv("PYTEST_CURRENT_TEST")
        assert shared / "lasso" / "lost.csv" == tmp_path / "lasso/lost.csv"
        scans = shared / "mri"
    try:
        shared / "lasso" / "lost.csv"
    except pytest.skip.Exception:
        pytest.fail("a file that a sub-folder lacks must not skip")
    for folder, name in [(shared, "mri/maps.npy"), (scans, "maps.npy")]:
        with pytest.raises(pytest.skip.Exception, match="no mri/: set LP_RECOVERY_DATA"):
            folder / name
