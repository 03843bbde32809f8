"""The four walk-throughs run as written, and their harness notices a page that does not."""

import os
import shutil
import subprocess
import sys

import pytest
from support import walks
from support.checks import ROOT


@pytest.mark.parametrize("name", ["regression", "image", "matrix", "figure"])
def test_a_walk_through_runs_as_written(name, tmp_path):
    for picture in walks.follow(walks.DOCS / f"walk-{name}.md", tmp_path):
        assert (walks.DOCS / "pictures" / picture.name).is_file()


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("```python\n>>> a = 1\n```\n```python\n>>> a + 1\n3\n```", "Expected:\n    3\nGot"),
        ("```console\n$ recovery matrix alltop --q 5 --out A.npy\nwrote B...\n```", "page shows"),
        ("```console\n$ recovery inspect absent.csv --k 1\n...\n```", "exited with 2"),
        ("```sh\nrecovery demo\n```", "cannot be run"),
        ("```python\nprint(1)\n```", "cannot be run"),
        ("```python\n>>> a = 1\n```\n![](pictures/a.png)", "does not draw it"),
        ("Only words.", "nothing to run"),
    ],
)
def test_a_wrong_page_fails(text, complaint, tmp_path):
    (page := tmp_path / "page.md").write_text(text)
    with pytest.raises(AssertionError, match=complaint):
        walks.follow(page, tmp_path)


@pytest.mark.full
def test_the_walk_throughs_run_from_a_wheel(tmp_path):
    """pip fetches the build tools and the base dependencies, so this needs a package index."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def run(*command):
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    # A build leaves files beside its source, and would take in those of an earlier one.
    source = tmp_path / "source"
    for package in ("matrices", "recovery"):
        shutil.copytree(ROOT / package, source / package, ignore=lambda *_: ["__pycache__"])
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    run(sys.executable, "-m", "venv", "venv")
    python = tmp_path / "venv" / ("Scripts" if os.name == "nt" else "bin") / "python"
    run(python, "-m", "pip", "wheel", "--no-deps", source)
    shutil.rmtree(source)
    run(python, "-m", "pip", "install", "--no-compile", *tmp_path.glob("*.whl"))
    assert run(python, walks.__file__).count("runs as written") == 4
