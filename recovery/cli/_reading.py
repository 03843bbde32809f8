"""How the commands get A and y from files."""

import argparse
import sys
from pathlib import Path
from typing import NamedTuple

from recovery._arrays.inputs import as_matrix, require_finite
from recovery._arrays.types import Array, Matrix
from recovery.cli._pairing import pair_rows
from recovery.files._load import MATRIX_NAMES, MEASUREMENT_NAMES, Source, opened
from recovery.files._reading import MAX_ENTRIES, Level, Reading

FORMATS = """\
A file may be .mat (MATLAB or Octave), .mtx, .npy, .npz, .xlsx or a text table such as CSV.
FILE:NAME chooses a variable or a sheet; the usual names are A or Phi, and y or b."""


class Data(NamedTuple):
    """A and y, as read."""

    A: Matrix
    y: Array
    """A vector, or a column for each problem."""
    names: list[str] | None = None
    """Of A's columns, if a header gave them."""
    targets: list[str] | None = None
    """Of y's columns, likewise."""


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that settle how a file is read."""
    add = parser.add_argument_group("reading files").add_argument
    add(
        "--labels",
        action=argparse.BooleanOptionalAction,
        help="whether a table's first row or column is labels, where it counts 0, 1, 2, ...",
    )
    add("--decimal", choices=["point", "comma"], help="the decimal mark, where there is a doubt")
    add(
        "--transpose",
        choices=["A", "y"],
        action="append",
        default=[],
        help="swap the rows and the columns of A or of y, without conjugating",
    )
    add(
        "--max-entries",
        type=int,
        default=MAX_ENTRIES,
        metavar="N",
        help="the most entries that a file may declare (default 2^28)",
    )


def read_matrix(path: Path, flags: argparse.Namespace) -> Matrix:
    """Read A."""
    with opened(path, _reading(flags)) as source:
        return _matrix(source, flags)


def read_problem(matrix: Path, measurements: Path | None, flags: argparse.Namespace) -> Data:
    """Read A and y, from two files or from one."""
    with opened(matrix, _reading(flags)) as source:
        A = _matrix(source, flags)
        labels = _take_labels(source, int("A" in flags.transpose))
        if measurements is None:
            if len(source.variables) == 1:
                raise ValueError(f"{source.path} holds only one array; name a second file for y")
            source.name = None
            return Data(A, _measurements(source, A.shape, labels, flags))
    with opened(measurements, _reading(flags)) as source:
        return Data(A, _measurements(source, A.shape, labels, flags))


def _reading(flags: argparse.Namespace) -> Reading:
    decimal = {None: None, "point": ".", "comma": ","}[flags.decimal]
    return Reading(flags.labels, decimal, flags.max_entries, flags=True)


def _matrix(source: Source, flags: argparse.Namespace) -> Matrix:
    A = source.read(None, MATRIX_NAMES)
    A = A[:, None] if A.ndim == 1 else A
    try:
        return as_matrix(A.T if "A" in flags.transpose else A)
    except ValueError as error:
        raise ValueError(f"{source.path}: {error}") from error


def _take_labels(source: Source, axis: int) -> list[Level]:
    """Return the labels along an axis of the array just read, and let go of its text."""
    margin, source.reading.margin = source.reading.margin, None
    return margin(axis) if margin else []


def _measurements(
    source: Source, shape: tuple[int, int], labels: list[Level], flags: argparse.Namespace
) -> Array:
    m, n = shape
    source.reading.rows = m
    y = source.read(None, MEASUREMENT_NAMES)
    across = y.ndim == 2 and (y.shape[0] == 1 < m or ("y" in flags.transpose and m > 1))
    own = _take_labels(source, int(across)) if labels else []
    y = y.T if "y" in flags.transpose else y
    if y.ndim == 2 and y.shape[0] != m and 1 in y.shape:
        y = y.reshape(-1, 1)
    y = y.reshape(-1, 1) if y.ndim < 2 else y
    order, note = pair_rows(labels, own, f"the rows of y in {source.path}")
    if y.ndim > 2 or y.shape[0] != m or not y.shape[1]:
        raise ValueError(_misfit(source, (m, n), y.shape))
    source.reading.notes += [note] if note else []
    source.reading.allow(y.shape)
    y = y.toarray() if hasattr(y, "toarray") else y
    y = y[:, 0] if y.shape[1] == 1 else y
    try:
        require_finite(y, "y")
    except ValueError as error:
        raise ValueError(f"{source.path}: {error}") from error
    if y.ndim == 2:
        print(f"recovery: y has {y.shape[1]} columns; each is one problem", file=sys.stderr)
    return y if order is None else y[order]


def _misfit(source: Source, shape: tuple[int, int], found: tuple[int, ...]) -> str:
    has = f"{found[0]} entries" if found[1:] == (1,) else f"shape {found}"
    hints = [*source.reading.notes]
    if found[1:] == (shape[0],):
        hints.append("they fit if y is transposed: pass --transpose y")
    if found[0] == shape[1] and len(found) == 2:
        hints.append("they fit if A is transposed: pass --transpose A")
    problem = f"A has shape {shape}, so y needs {shape[0]} rows, but {source.path} has {has}"
    return "; ".join([problem, *hints])
