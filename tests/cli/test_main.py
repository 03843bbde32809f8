import re
import subprocess
import sys

import pytest
from support.checks import ROOT

import recovery
from recovery.cli import main


def python(*arguments):
    command = [sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True, cwd=ROOT)


def test_version():
    assert python("-m", "recovery", "--version").stdout.split()[-1] == recovery.__version__


@pytest.mark.parametrize(
    "arguments",
    [
        ["-m", "recovery", "--help"],
        ["-c", "import matrices, recovery; recovery.recover([[1, 2]], [3], p=3, eps=1)"],
    ],
)
def test_the_default_path_loads_neither_cvxpy_nor_matplotlib(arguments):
    imported = python("-X", "importtime", *arguments).stderr
    assert "recovery._recover" in imported
    assert "| cvxpy" not in re.sub(" +", " ", imported)
    assert "matplotlib" not in imported


def test_demo(tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path / "new")]) == 0
    text = capsys.readouterr().out
    robust, plain = map(float, re.findall(r"SNR +(\S+) dB", text))
    assert robust > 18
    assert plain < 8
    assert len(re.findall(r"status +optimal", text)) == text.count("native") == 2
    assert text.count("the residual is at most eps") == 2
    assert (tmp_path / "new/ecg.png").read_bytes().startswith(b"\x89PNG")
