"""Run the walk-throughs of the manual as written, and compare what they print with the page.

`python tests/support/walks.py` does so with the installed `recovery` command, and with
`--pictures` it also remakes docs/pictures/. It needs nothing but the package.
"""

import argparse
import contextlib
import doctest
import io
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from PIL import Image  # It comes with matplotlib.

DOCS = Path(__file__).resolve().parents[2] / "docs"
PAGES = sorted(DOCS.glob("walk-*.md"))
_PICTURE_WIDTH = 1100
"""Pixels: about one and a half times a column of the manual."""


def in_process(words):
    """Return the exit code of `recovery WORDS`, its standard output and its standard error."""
    from recovery.cli import main

    printed, notes = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(notes):
        return main(words), printed.getvalue(), notes.getvalue()


def installed(words):
    """The same, from the command beside this Python."""
    command = shutil.which("recovery", path=sysconfig.get_path("scripts"))
    done = subprocess.run([command, *words], capture_output=True, text=True, check=False)
    return done.returncode, done.stdout, done.stderr


def follow(page, folder, recovery=in_process):
    """Run the page's blocks in order in `folder`. Raise `AssertionError` at the first difference.

    A page shows standard output, in which `...` stands for any text. Each command must exit
    with 0. Return the files that the page wrote and shows as pictures/NAME.
    """
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    blocks = re.findall(r"^```(\w*)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)
    assert blocks, f"{page.name} has nothing to run"
    with contextlib.chdir(folder):
        for language, block in blocks:
            if language == "python" and block.startswith(">>> "):
                _python(block, names, page.name)
            elif language == "console" and block.startswith("$ "):
                _console(block, recovery)
            else:
                raise AssertionError(f"{page.name} has a block that cannot be run:\n{block}")
    pictures = [Path(folder, name) for name in re.findall(r"\]\(pictures/(.*?)\)", text)]
    for picture in pictures:
        assert picture.is_file(), f"{page.name} shows {picture.name}, but does not draw it"
    return pictures


def _python(block, names, title):
    test, report = doctest.DocTestParser().get_doctest(block, names, title, title, 0), []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    assert not runner.run(test, out=report.append, clear_globs=False).failed, "".join(report)
    names.update(test.globs)


def _console(block, recovery):
    for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
        line, _, shown = step.partition("\n")
        program, *words = shlex.split(line)
        assert program == "recovery", f"not every system has {program}"
        code, printed, notes = recovery(words)
        assert code == 0, f"$ {line}\nexited with {code}:\n{printed}{notes}"
        agrees = doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS)
        assert agrees, f"$ {line}\nThe page shows:\n{shown}The command printed:\n{printed}"


def _keep(picture):
    with Image.open(picture) as image:
        image.thumbnail((_PICTURE_WIDTH, _PICTURE_WIDTH), Image.Resampling.LANCZOS)
        image.convert("RGB").quantize().save(DOCS / "pictures" / picture.name, optimize=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pictures", action="store_true", help="remake docs/pictures/")
    remake = parser.parse_args().pictures
    sys.path.pop(0)  # The modules beside this file are no part of a user's machine.
    for page in PAGES:
        with tempfile.TemporaryDirectory() as folder:
            for picture in follow(page, folder, installed):
                if remake:
                    _keep(picture)
        print(f"{page.name} runs as written")
