"""What the commands share: parsing, reading a matrix, and printing."""

import argparse
import json
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NoReturn

from recovery._inputs import as_matrix
from recovery._result import Result, Status
from recovery._types import Matrix

MATRIX_NAMES = ("A", "Phi", "phi")
_MEASUREMENT_NAMES = ("y", "b")


class Parser(argparse.ArgumentParser):
    """Reports a usage error in one line, and takes no abbreviations that a new flag could break."""

    def __init__(self, **options: Any) -> None:
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options
        )

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see `{self.prog} --help`)")


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that settle how a file is read."""
    parser.add_argument(
        "--no-labels",
        action="store_true",
        help="take a text table's first row and column as data, even if they count 0, 1, 2, ...",
    )


def given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Return those of the named flags that were passed."""
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def read_matrix(path: Path, no_labels: bool) -> Matrix:
    """Read A."""
    from recovery.files._read import choose, read_arrays

    arrays = read_arrays(path, no_labels)
    return as_matrix(arrays[choose(arrays, path, MATRIX_NAMES)])


def read_problem(matrix: Path, measurements: Path | None, no_labels: bool) -> tuple[Matrix, Matrix]:
    """Read A and y, from two files or from one that holds both."""
    from recovery.files._read import choose, read_arrays

    arrays = read_arrays(matrix, no_labels)
    A = arrays[choose(arrays, matrix, MATRIX_NAMES)]
    if measurements is not None:
        arrays = read_arrays(measurements, no_labels)
    elif len(arrays) == 1:
        raise ValueError(f"{matrix} holds only one array; name a second file for y")
    source = measurements or matrix
    y = arrays[choose(arrays, source, _MEASUREMENT_NAMES)]
    if y.ndim == 2 and min(y.shape) > 1:
        raise ValueError(
            f"y in {source} must be one row or one column, but has shape {y.shape}; "
            "for several right-hand sides, use recover_many from Python"
        )
    return A, y


def print_rows(rows: Iterable[tuple[str, str]]) -> None:
    """Print labelled lines."""
    for label, text in rows:
        print(f"{label:<13}{text}")


def print_json(fields: Mapping[str, Any]) -> None:
    """Print one strict JSON object, in which a number that is not finite is null."""

    def strict(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: strict(item) for key, item in value.items()}
        return None if isinstance(value, float) and not math.isfinite(value) else value

    print(json.dumps(strict(fields), allow_nan=False))


def certificate_rows(result: Result, p: float, eps: float) -> list[tuple[str, str]]:
    """Describe a result and its evidence."""
    nonzeros = f"{(result.x != 0).sum()} of {len(result.x)} entries nonzero"
    rows = [
        ("status", result.status.value),
        ("objective", f"{result.objective:.9g}  ({nonzeros})"),
        ("lower bound", f"{result.lower_bound:.9g}  (proven by the dual vector)"),
        ("gap", f"{result.gap:.1e}  (relative)"),
        ("residual", f"{result.residual:.9g}  (p = {p:g}, eps = {eps:.9g})"),
        ("solver", f"{result.solver}, {result.iterations} iterations, {result.seconds:.3g} s"),
    ]
    return [rows[0], *rows[4:]] if result.status == Status.INFEASIBLE else rows
