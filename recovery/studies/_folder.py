"""A study's folder: `run.json`, and `results.csv` with one line for each finished trial.

A line counts only once its newline is on disk. So whatever stops a run, the next one drops at most
a torn last line, and carries on.

A folder takes version 3 once it holds text that a spreadsheet would evaluate, and its table is
shielded from then on. Two files cannot be replaced at once. So `run.json` goes first, with the
digest of the table that is still plain, and a reader can always tell which of the two it has.
"""

import csv
import hashlib
import io
import json
import math
import os
import platform
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import filelock
import loky
import pandas as pd

from recovery._version import __version__
from recovery.files._formulas import shield, unshield
from recovery.files._output import replacing

FORMAT_VERSION = 3
"""The newest. A folder has the lowest that can hold it: 2 adds columns to `constants`."""
_SHIELDED = 3
_PLAIN = "unshielded_sha256"
_NEGATIVE = re.compile(r"-(?:inf|[0-9]+(?:\.[0-9]+)?(?:e[+-][0-9]+)?)")
_PACKAGES = ("numpy", "scipy", "pandas", "cvxpy", "clarabel", "ecos", "highspy", "scs", "spgl1")
_FIELDS = {
    "study",
    "seed",
    "timeout",
    "paired",
    "parameters",
    "grid",
    "columns",
    "text_columns",
    "environments",
}
_CELL = re.compile(r'(?:"((?:[^"]++|"")*+)"|([^,\r\n]*+))(,|\r\n?|\n)')

Row = Sequence[str]


def load(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """Read the finished trials of a study, even while it runs. `.attrs` holds its `run.json`."""
    path = Path(folder)
    if not (path / "run.json").is_file():
        raise ValueError(f"{path} is not a study: it has no run.json")
    record, content = _read_record(path), _read_table(path)
    if record["format_version"] != _SHIELDED:  # A run may have shielded it in between.
        record = _read_record(path)
        content = content if record["format_version"] != _SHIELDED else _read_table(path)
    rows = _rows(path, content, record)
    record.pop(_PLAIN, None)
    return to_frame(record, rows)


def stored_columns(folder: str | os.PathLike[str] | None) -> list[str]:
    """Return the columns of a stored study, if there is one."""
    if folder is None or not os.path.isfile(Path(folder) / "run.json"):
        return []
    return list(_read_record(Path(folder))["columns"])


def to_frame(record: Mapping[str, Any], rows: Iterable[Row]) -> pd.DataFrame:
    """Build the table from the cells' text, so that it is the same with or without a folder."""
    words, lines = _text_columns(record), list(rows)
    table = pd.DataFrame(
        {
            name: _values([row[i] for row in lines], name in words)
            for i, name in enumerate(record["columns"])
        }
    )
    table.attrs.update(record)
    return table


def _text_columns(record: Mapping[str, Any]) -> set[str]:
    return {*record["text_columns"], "status", "message"}


def _values(cells: list[str], is_text: bool) -> list[Any]:
    """Read a column as the first type that fits. Python's float keeps every digit."""
    for parse in () if is_text else ({"True": True, "False": False}.__getitem__, int, float):
        with suppress(KeyError, ValueError):
            return [parse(cell) if cell else math.nan for cell in cells]
    return [cell or ("" if is_text else math.nan) for cell in cells]


class Folder:
    """The rows finished so far. Without a path, they are kept only in memory."""

    def __init__(self, path: Path | None, record: dict[str, Any], rows: list[Row]) -> None:
        self._path, self._record, self.rows = path, record, rows
        words = _text_columns(record)
        self._is_text = [name in words for name in record["columns"]]
        self._header = [shield(str(name)) for name in record["columns"]]

    def start(self, shielded: bool) -> None:
        """Write both files. `shielded` says whether the table on disk already is."""
        if self._path is None:
            return
        risky = self._header != list(map(str, self._record["columns"]))
        if shielded or risky or any(self._shield(row) != row for row in self.rows):
            self._record["format_version"] = _SHIELDED
        record = dict(self._record)
        if record["format_version"] == _SHIELDED and not shielded:
            record[_PLAIN] = _digest(_read_table(self._path))
        self._write_record(self._path, record)
        self.rewrite(self.rows)
        if _PLAIN in record:
            self._write_record(self._path, self._record)

    def append(self, row: Row) -> None:
        """Add a row, and return once it is on disk."""
        if self._path is not None:
            line = self._shield(row)
            if line != row and self._record["format_version"] != _SHIELDED:
                self._record["format_version"] = _SHIELDED
                self.start(shielded=False)
            try:
                with (self._path / "results.csv").open("ab") as file:
                    file.write(_encode([line]))
                    file.flush()
                    os.fsync(file.fileno())
            except OSError as error:
                raise OSError(
                    f"cannot add to {self._path / 'results.csv'}: {error.strerror}; "
                    "the finished trials are kept, and the same command resumes"
                ) from error
        self.rows.append(row)

    def rewrite(self, rows: list[Row]) -> None:
        """Replace the table all at once."""
        if self._path is not None:
            with replacing(self._path / "results.csv") as file:
                file.write(_encode([self._header, *map(self._shield, rows)]))
        self.rows = rows

    def _shield(self, row: Row) -> Row:
        return [
            cell if not is_text and _NEGATIVE.fullmatch(cell) else shield(cell)
            for cell, is_text in zip(row, self._is_text, strict=True)
        ]

    @staticmethod
    def _write_record(path: Path, record: Mapping[str, Any]) -> None:
        with replacing(path / "run.json") as file:
            file.write(json.dumps(record, indent=2).encode() + b"\n")


@contextmanager
def opened(folder: str | os.PathLike[str] | None, record: dict[str, Any]) -> Iterator[Folder]:
    """Lock a folder for the study in `record`, and add this environment to that record."""
    record["environments"] = [_environment()]
    if folder is None:
        yield Folder(None, record, [])
        return
    path = Path(folder)
    try:
        path.mkdir(parents=True, exist_ok=True)
        # The system releases this lock when the process ends, however it ends.
        lock = filelock.FileLock(path / ".lock").acquire(blocking=False)
    except filelock.Timeout:
        raise ValueError(
            f"another run is using {path}; wait for it, or use another folder"
        ) from None
    except OSError as error:
        raise ValueError(f"cannot use the folder {path}: {error.strerror}") from error
    with lock:
        stored = record
        if (path / "run.json").exists():
            stored = _read_record(path)
            _require_same_study(path, stored, record)
            fresh = [item for item in record["environments"] if item not in stored["environments"]]
            record["environments"] = stored["environments"] + fresh
        elif (path / "results.csv").exists():
            raise ValueError(f"{path} holds a results.csv but no run.json; use another folder")
        content = _read_table(path)
        contents = Folder(path, record, _rows(path, content, stored))
        contents.start(_is_shielded(content, stored))
        yield contents


def _require_same_study(path: Path, stored: Mapping[str, Any], record: Mapping[str, Any]) -> None:
    def flat(item: Mapping[str, Any]) -> dict[str, Any]:
        fixed = {name: item[name] for name in ("study", "seed", "timeout", "paired")}
        return fixed | item["parameters"] | {"columns": item["columns"]}

    before, now = flat(stored), flat(record)
    changes = [(name, before.get(name), now.get(name)) for name in before | now]
    changes = [change for change in changes if change[1] != change[2]]
    for name, values in stored["grid"].items():
        if not set(values) <= set(wanted := record["grid"].get(name, ())):
            old, new = (len(v) if name == "trial" else ",".join(v) for v in (values, wanted))
            changes.append(("trials" if name == "trial" else name, old, new))
    if changes:
        name, there, here = changes[0]
        raise ValueError(
            f"{path} holds a study with other parameters: {name} is {there!s:.80} there, but "
            f"{here!s:.80} now; use another folder (only the grid may grow)"
        )


def _read_record(path: Path) -> dict[str, Any]:
    try:
        record = json.loads((path / "run.json").read_bytes())
        version = int(record["format_version"])
        if version < 1:
            raise ValueError(f"there is no format version {version}")
        if version <= FORMAT_VERSION and (missing := _FIELDS - record.keys()):
            raise KeyError(min(missing))
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{path / 'run.json'} is damaged, or not a study's: {error!r}") from error
    if version > FORMAT_VERSION:
        raise ValueError(f"{path} has format version {version}; upgrade lp-recovery to read it")
    return record


def _read_table(path: Path) -> bytes:
    file = path / "results.csv"
    return file.read_bytes() if file.exists() else b""


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _is_shielded(content: bytes, record: Mapping[str, Any]) -> bool:
    return record["format_version"] == _SHIELDED and record.get(_PLAIN) != _digest(content)


def _rows(path: Path, content: bytes, record: Mapping[str, Any]) -> list[Row]:
    file, columns = path / "results.csv", record["columns"]
    whole = content[: content.rfind(b"\n") + 1].decode("utf-8-sig", errors="replace")
    lines = _decode(whole)
    if _is_shielded(content, record):
        lines = (list(map(unshield, line)) for line in lines)
    header, *rows = list(lines) or [list(columns)]
    if header != list(columns):
        raise ValueError(f"{file} has other columns than run.json lists")
    for number, row in enumerate(rows, 2):
        if len(row) != len(columns):
            raise ValueError(f"line {number} of {file} is damaged; delete it to rerun that trial")
    return list(rows)


def _decode(content: str) -> Iterator[Row]:
    """Undo `_encode`. The csv module limits a cell's length, by a setting of the whole process."""
    row = []
    for quoted, plain, end in _CELL.findall(content):
        row.append(plain or quoted.replace('""', '"'))
        if end != ",":
            yield row
            row = []


def _encode(rows: Iterable[Row]) -> bytes:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(rows)
    return buffer.getvalue().encode(errors="backslashreplace")


def _environment() -> dict[str, Any]:
    versions = {"lp-recovery": __version__, "python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    machine = {
        "system": platform.system(),
        "processor": platform.machine(),
        "cores": loky.cpu_count(),
    }
    return {"packages": versions, "machine": machine}
