"""How the commands get A and y from files."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from recovery._arrays.inputs import as_matrix, require_finite
from recovery._arrays.types import Array, Matrix
from recovery.cli._layout import add_flags, add_table_flags, aim, refuse_idle_layout
from recovery.cli._pairing import pair_rows
from recovery.files._choice import Choice
from recovery.files._formulas import unshield
from recovery.files._load import MATRIX_NAMES, MEASUREMENT_NAMES, Source, opened
from recovery.files._reading import Level, Reading, Variable
from recovery.files._tables._cells import count_from, few

__all__ = [
    "FORMATS",
    "SWAPPED",
    "Data",
    "add_flags",
    "add_table_flags",
    "read_array",
    "read_matrix",
    "read_problem",
]

FORMATS = """\
A file may be a text table such as CSV, .xlsx, .mat, .mtx, .npy, .npz, HDF5, LIBSVM and more.
FILE:NAME chooses a variable or a sheet; the usual names are A or Phi, and y or b."""
SWAPPED = "the files look swapped: A_FILE comes first, and then Y_FILE"


class Data(NamedTuple):
    """A and y, as read."""

    A: Matrix
    y: Array
    """A vector, or a column for each problem."""
    names: list[str] | None = None
    """Of A's columns, if a header gave them."""
    targets: list[str] | None = None
    """Of y's columns, likewise."""


class _Part(NamedTuple):
    """An array as read, after any transposing and choice of columns."""

    array: Matrix
    names: list[str] | None
    targets: int
    """How many of the last columns --target chose."""
    labels: list[Level]
    """Of the rows."""
    table: bool
    """Whether it came from a text table or a sheet."""


def read_matrix(path: Path, flags: argparse.Namespace) -> Matrix:
    """Read A."""
    with opened(path, _reading(flags)) as source:
        part = _matrix(source, flags, [], paired=False)
        refuse_idle_layout(flags, [part.table])
        return _as_matrix(part.array, source)


def read_problem(matrix: Path, measurements: Path | None, flags: argparse.Namespace) -> Data:
    """Read A and y, from two files or from one."""
    targets = getattr(flags, "target", [])
    with opened(matrix, _reading(flags)) as source:
        arrays = [name for name in source.variables if name not in source.reading.asides]
        has_y = any(
            name.replace("/", ".").rpartition(".")[2].lower() in MEASUREMENT_NAMES
            for name in arrays
        )
        plain = all(isinstance(item, Variable) for item in source.variables.values())
        alone = measurements is None and plain and len(arrays) <= 1
        if targets and (alone or (measurements is None and (source.name or not has_y))):
            return _from_one_table(source, flags, targets)
        part = _matrix(source, flags, [], paired=not alone)
        part = part._replace(array=_as_matrix(part.array, source))
        if alone:
            listed = few(part.names) if part.names else "by its position"
            other = f", or pass --target with y's column ({listed})" * hasattr(flags, "target")
            raise ValueError(f"{source.path} holds only one array; name a second file for y{other}")
        if measurements is None:
            source.name = None
            return _with_measurements(source, part, flags, targets)
    with opened(measurements, _reading(flags)) as source:
        return _with_measurements(source, part, flags, targets)


def read_array(
    path: Path,
    flags: argparse.Namespace,
    names: Sequence[str] = (),
    dense: bool = True,
    across: bool = False,
) -> tuple[Matrix, list[str] | None]:
    """Read a file beside A and y, such as weights, with the labels of its rows if it has any.

    Of several arrays, it takes the one with one of the `names`. With `across`, a single row
    comes back as a column, labelled by its header.
    """
    reading = _reading(flags)
    reading.side = True
    with opened(path, reading, quiet=True) as source:
        array = source.read(None, names)
        if dense:
            reading.allow(array.shape)
            array = _dense(array)
        levels = _take_labels(source, 0)
    labels = _naming(levels)
    if across and array.ndim == 2 and array.shape[0] == 1 < array.shape[1]:
        array, labels = array.T, reading.names or None
    return array, None if labels is None else list(map(unshield, labels))


def _reading(flags: argparse.Namespace) -> Reading:
    decimal = {None: None, "point": ".", "comma": ","}[flags.decimal]
    return Reading(flags.labels, decimal, flags.max_entries, flags=True)


def _from_one_table(source: Source, flags: argparse.Namespace, targets: list[str]) -> Data:
    if "y" in flags.transpose:
        raise ValueError("y is part of A's table here, so --transpose A turns both")
    both, names, count, _, table = _matrix(source, flags, targets, paired=False)
    refuse_idle_layout(flags, [table])
    source.reading.allow((both.shape[0], count))
    A, y = _as_matrix(both[:, :-count], source), _as_measurements(both[:, -count:], source)
    if names and names[-count:] != targets:  # A position or a range may not be what was meant.
        source.reading.notes.append(f"took {few(names[-count:])} for y")
    return Data(A, y, names and names[:-count], names and names[-count:])


def _matrix(source: Source, flags: argparse.Namespace, targets: list[str], paired: bool) -> _Part:
    columns, drop = getattr(flags, "columns", []), getattr(flags, "drop", [])
    choice = Choice(targets, columns, drop) if targets or columns or drop else None
    turned = "A" in flags.transpose
    aim(source.reading, flags, 0, paired)
    source.reading.table_flags = hasattr(flags, "drop") and not turned
    source.reading.choice = None if turned or flags.triplets else choice
    return _part(source, source.read(None, MATRIX_NAMES), turned, choice)


def _part(source: Source, array: Matrix, turned: bool, choice: Choice | None) -> _Part:
    """Transpose the array just read, and choose its columns unless the table's reader has."""
    reading = source.reading
    table = reading.margin is not None
    names, count = (reading.names, reading.targets) if table else (None, 0)
    if turned:
        names = _naming(reading.margin(0)) if reading.margin else None
    labels = _take_labels(source, int(turned))
    array = array.reshape(-1, 1) if array.ndim == 1 else array
    array = array.T if turned else array
    if choice and not (table and reading.choice) and array.ndim == 2:
        try:
            picked = choice.resolve(names, array.shape[1])
            kept, count = picked.kept(range(array.shape[1])), len(picked.targets)
        except ValueError as error:
            raise ValueError(f"{source.path}: {error}") from error
        array, names = array[:, kept], names and [names[column] for column in kept]
    elif choice and array.ndim != 2:
        raise ValueError(f"{source.path} has shape {array.shape}, so no columns to choose from")
    return _Part(array, names, count, labels, table)


def _naming(levels: list[Level]) -> list[str] | None:
    """Join the columns of an index into names, leaving out those that only count."""
    telling = [
        level.labels for level in levels if level.name == "name" or count_from(level.labels) is None
    ]
    return [" ".join(filter(None, cells)) for cells in zip(*telling, strict=True)] or None


def _as_matrix(A: Matrix, source: Source) -> Matrix:
    try:
        return as_matrix(A)
    except ValueError as error:
        raise ValueError(f"{source.path}: {error}") from error


def _dense(array: Matrix) -> Array:
    return np.asarray(array.toarray() if hasattr(array, "toarray") else array)


def _take_labels(source: Source, axis: int) -> list[Level]:
    """Return the labels along an axis of the array just read, and let go of its text."""
    margin, source.reading.margin = source.reading.margin, None
    return margin(axis) if margin else []


def _with_measurements(
    source: Source, matrix: _Part, flags: argparse.Namespace, targets: list[str]
) -> Data:
    (m, n), reading = matrix.array.shape, source.reading
    choice = Choice(targets, others=False) if targets else None
    turned = "y" in flags.transpose
    aim(reading, flags, 1, paired=True)
    reading.rows, reading.table_flags, reading.choice = m, False, None if turned else choice
    y = source.read(None, MEASUREMENT_NAMES)
    if y.ndim < 2 and not choice:
        y, turned = y.reshape(-1, 1), turned and m == 1
    elif y.ndim == 2 and not choice and 1 in y.shape and y.shape[turned] != m:
        turned = y.shape[0] == 1  # One row or one column is y, whichever way it lies.
    y, names, _, labels, table = _part(source, y, turned, choice)
    refuse_idle_layout(flags, [matrix.table, table])
    order, note = pair_rows(matrix.labels, labels, f"the rows of y in {source.path}")
    if y.ndim > 2 or y.shape[0] != m or not y.shape[1]:
        raise ValueError(_misfit(source, (m, n), y.shape, flags))
    reading.notes += [note] if note else []
    reading.allow(y.shape)
    y = _as_measurements(y, source)
    return Data(matrix.array, y if order is None else y[order], matrix.names, names)


def _as_measurements(columns: Matrix, source: Source) -> Array:
    y = _dense(columns)
    y = y[:, 0] if y.shape[1] == 1 else y
    try:
        require_finite(y, "y")
    except ValueError as error:
        raise ValueError(f"{source.path}: {error}") from error
    if y.ndim == 2:
        print(f"recovery: y has {y.shape[1]} columns; each is one problem", file=sys.stderr)
    return y


def _misfit(
    source: Source, shape: tuple[int, int], found: tuple[int, ...], flags: argparse.Namespace
) -> str:
    has = f"{found[0]} entries" if found[1:] == (1,) else f"shape {found}"
    hints = [*source.reading.notes]
    if shape == (1, found[0]) and min(found) > 1:
        hints.append(SWAPPED)
    if len(flags.skip_rows) == 1 and found[0] + (flags.skip_rows[0] or 0) == shape[0]:
        hints.append(f"to skip lines of A alone, pass --skip-rows {flags.skip_rows[0]},0")
    if found[1:] == (shape[0],):
        hints.append("they fit if y is transposed: pass --transpose y")
    if found[0] == shape[1] and len(found) == 2:
        hints.append("they fit if A is transposed: pass --transpose A")
    problem = f"A has shape {shape}, so y needs {shape[0]} rows, but {source.path} has {has}"
    return "; ".join([problem, *hints])
