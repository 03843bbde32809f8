"""`recovery solve`."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from recovery._recover import recover
from recovery._result import RecoveryError, Status
from recovery._types import Matrix
from recovery.cli import _common

_EPILOG = """\
Files may be .npy, .npz, .mat, .mtx or CSV. One .mat or .npz may hold both A and y.
The exit code is 0 for optimal, 1 for another status, and 2 for bad input.

examples:
  recovery solve A.csv y.csv --p 1 --eps 0.5 --out x.csv
  recovery solve problem.mat --p inf --eps 0.01 --json
  recovery solve A.mtx y.npy --p 1.5 --eps 0.1 --solver clarabel
"""
_JSON_FIELDS = ("status", "objective", "residual", "lower_bound", "gap", "solver", "seconds")
_MEASUREMENT_NAMES = ("y", "b")


def register(commands: Any) -> None:
    """Add the command to the parser."""
    parser = commands.add_parser(
        "solve",
        help="recover x from A and y in files",
        description="Minimise ||x||_1 subject to ||Ax - y||_p <= eps, and certify the answer.",
        epilog=_EPILOG,
    )
    add = parser.add_argument
    add("matrix", metavar="A_FILE", type=Path, help="the m x n matrix")
    add("measurements", metavar="Y_FILE", type=Path, nargs="?", help="the m measurements")
    add("--p", type=float, default=2.0, help="the norm of the noise, from 1 to inf (default 2)")
    add("--eps", type=float, default=0.0, help="the size of the noise in that norm (default 0)")
    add("--nonneg", action="store_true", help="require x >= 0")
    add("--solver", default="auto", help="auto (default), native, or a cvxpy solver")
    add("--tol", type=float, default=1e-6, help="the certificate's tolerance (default 1e-6)")
    add("--time-limit", type=float, metavar="SECONDS", help="stop with the best point so far")
    add("--out", type=Path, metavar="FILE", help="write x here, whatever the status")
    add("--json", action="store_true", help="print one JSON object in place of the summary")
    _common.add_reading_flags(parser)
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    from recovery.files._write import check_output, write_array

    if arguments.out:
        check_output(arguments.out, filter(None, [arguments.matrix, arguments.measurements]))
    A, y = _read(arguments.matrix, arguments.measurements, arguments.no_labels)
    names = ("p", "eps", "nonneg", "solver", "tol", "time_limit")
    try:
        result = recover(A, y, **{name: getattr(arguments, name) for name in names})
    except RecoveryError as error:
        print(f"recovery: {error}", file=sys.stderr)
        result = error.result
    if arguments.out:
        write_array(arguments.out, result.x, "x")
    if arguments.json:
        _common.print_json({name: getattr(result, name) for name in _JSON_FIELDS})
    else:
        _common.print_rows(_common.certificate_rows(result, arguments.p, arguments.eps))
        if arguments.out:
            _common.print_rows([("wrote", str(arguments.out))])
    return 0 if result.status == Status.OPTIMAL else 1


def _read(matrix: Path, measurements: Path | None, no_labels: bool) -> tuple[Matrix, Matrix]:
    from recovery.files._read import choose, read_arrays

    arrays = read_arrays(matrix, no_labels)
    A = arrays[choose(arrays, matrix, _common.MATRIX_NAMES)]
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
