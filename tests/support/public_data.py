"""Where the public data is. A test that asks for a part of it which is absent is skipped."""

import os
from pathlib import Path

import pytest

VARIABLE = "LP_RECOVERY_DATA"
_FALLBACK = Path(__file__).resolve().parents[3] / "shared" / "data"


class _Data(type(Path())):
    """A path in the public data. Joining it skips the running test, if the sub-folder is absent."""

    def __truediv__(self, name):
        path = super().__truediv__(name)
        part = path.relative_to(SHARED).parts[0]
        if "PYTEST_CURRENT_TEST" in os.environ and not Path(SHARED, part).exists():
            pytest.skip(f"the public data has no {part}/: set {VARIABLE} to a folder that has")
        return path


def _find():
    if not (named := os.environ.get(VARIABLE)):
        return _FALLBACK
    if not (folder := Path(named).expanduser()).is_dir():
        raise pytest.UsageError(f"{VARIABLE} is {named!r}, which is no folder: correct or unset it")
    return folder.resolve()


SHARED = _Data(_find())
needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason=f"no public data: set {VARIABLE} to the folder that holds it"
)
