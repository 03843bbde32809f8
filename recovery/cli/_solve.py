"""`recovery solve`."""

import sys
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array, Matrix
from recovery._recover import recover, recover_many
from recovery._recover_model import recover_model
from recovery._result import FIT_FLOOR, RecoveryError, Status
from recovery._top_k import top_k
from recovery.cli import _common, _reading
from recovery.files._load import split_name
from recovery.files._save import check_output, check_shape, save
from recovery.models import Block, Tree

_EPILOG = """\
One file may hold both A and y. Each of several columns of y is solved for in turn.
The exit code is 0 for optimal, 1 for another status, and 2 for bad input.

examples:
  recovery solve A.csv y.csv --p 1 --eps 0.5 --out x.csv
  recovery solve problem.mat --p inf --eps 0.01 --json
  recovery solve data.xlsx:Sensing data.xlsx:Readings --out x.xlsx
  recovery solve A.mtx y.npy --p 1.5 --eps 0.1 --solver clarabel
  recovery solve A.mtx y.npy --model block --k 20 --block-size 4 --time-limit 60
"""
_JSON_FIELDS = ("status", "objective", "residual", "lower_bound", "gap", "solver", "seconds")
_Report = tuple[Array, dict[str, Any], list[tuple[str, str]]]
"""x, the JSON fields, and the lines of the summary."""


def register(commands: Any) -> None:
    """Add the command to the parser."""
    parser = commands.add_parser(
        "solve",
        help="recover x from A and y in files",
        description="Minimise ||x||_1 subject to ||Ax - y||_p <= eps, and certify the answer.\n"
        "With --model, minimise ||Ax - y||_p over the vectors of that model instead.",
        epilog=f"{_reading.FORMATS}\n{_EPILOG}",
    )
    add = parser.add_argument
    add("matrix", metavar="A_FILE", type=Path, help="the m x n matrix")
    add("measurements", metavar="Y_FILE", type=Path, nargs="?", help="the m measurements")
    add("--p", type=float, help="the norm of the noise, from 1 to inf (default 2; 1 with --model)")
    add("--eps", type=float, help="the size of the noise in that norm (default 0)")
    add("--nonneg", action="store_true", default=None, help="require x >= 0")
    add("--solver", help="auto (default), native, matrix_free, or a cvxpy solver")
    add("--tol", type=float, help="the certificate's tolerance (default 1e-6)")
    add("--time-limit", type=float, metavar="SECONDS", help="stop with the best point so far")
    add("--workers", type=int, metavar="N", help="the most threads to use (default: all cores)")
    add("--model", choices=["sparse", "block", "tree"], help="find the best fit in this model")
    add("--k", type=int, help="with --model: the number of nonzero coordinates")
    add(
        "--block-size", type=int, metavar="B", help="with --model block: the coordinates in a block"
    )
    add("--method", help="with --model: branch_and_bound (default), exhaustive or milp")
    add("--top-k", type=int, metavar="K", help="afterwards, keep only the K largest entries of x")
    add("--out", type=Path, metavar="FILE", help="write x here, whatever the status")
    add("--json", action="store_true", help="print one JSON object in place of the summary")
    _reading.add_flags(parser)
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    _check_flags(arguments)
    if arguments.out:
        inputs = filter(None, [arguments.matrix, arguments.measurements])
        check_output(arguments.out, [split_name(path)[0] for path in inputs])
    A, y, *_ = _reading.read_problem(arguments.matrix, arguments.measurements, arguments)
    if arguments.out:
        check_shape(arguments.out, (A.shape[1], *y.shape[1:]))
    p = arguments.p if arguments.p is not None else 1.0 if arguments.model else 2.0
    columns = y.reshape(len(y), -1).T
    if arguments.model:
        reports = [_in_model(A, column, p, arguments) for column in columns]
    else:
        reports = _by_l1(A, y, p, arguments)
    if arguments.top_k is not None:
        pairs = zip(reports, columns, strict=True)
        reports = [_keep_largest(report, A, column, p, arguments.top_k) for report, column in pairs]
    x, fields, rows = reports[0] if y.ndim == 1 else _together(reports)
    try:
        if arguments.out:
            save(arguments.out, x, "x")
            rows.append(("wrote", str(arguments.out)))
    finally:  # A full disk must not also lose the certificate.
        if arguments.json:
            _common.print_json(fields)
        else:
            _common.print_rows(rows)
    return 0 if fields["status"] == Status.OPTIMAL else 1


def _check_flags(arguments: Namespace) -> None:
    """Refuse a flag that would have no effect."""
    unused = ("eps", "nonneg", "solver", "workers") if arguments.model else ("k", "method")
    for name in _common.given(arguments, *unused):
        relation = "does not go with" if arguments.model else "needs"
        raise ValueError(f"--{name} {relation} --model")
    if arguments.model and arguments.k is None:
        raise ValueError("--model needs --k, the number of nonzero coordinates")
    if (arguments.model == "block") != (arguments.block_size is not None):
        raise ValueError("--model block and --block-size go together")
    if arguments.top_k is not None and arguments.top_k < 0:
        raise ValueError(f"--top-k must be at least 0, got {arguments.top_k}")


def _by_l1(A: Matrix, y: Array, p: float, arguments: Namespace) -> list[_Report]:
    options = _common.given(arguments, "eps", "nonneg", "solver", "tol", "time_limit", "workers")
    solve = recover_many if y.ndim == 2 else lambda *data, **more: [recover(*data, **more)]
    return [
        (
            result.x,
            {name: getattr(result, name) for name in (*_JSON_FIELDS, "feasibility")},
            _common.certificate_rows(result, p, options.get("eps", 0.0)),
        )
        for result in _whatever_the_status(partial(solve, A, y, p=p, **options))
    ]


def _in_model(A: Matrix, y: Array, p: float, arguments: Namespace) -> _Report:
    n, k, b = A.shape[1], arguments.k, arguments.block_size
    model = Tree(n, k) if arguments.model == "tree" else Block(n, k, 1 if b is None else b)
    options = _common.given(arguments, "method", "tol", "time_limit")
    (result,) = _whatever_the_status(lambda: [recover_model(A, y, model, p=p, **options)])
    residual, bound = result.residual, result.lower_bound
    # The objective is the residual here. An exact fit is judged against the size of y.
    floor = FIT_FLOOR * lp_norm(y, p) if result.status == Status.OPTIMAL else 0.0
    gap = (residual - bound) / ((residual + floor) or 1.0)
    values = result.status, residual, residual, bound, gap, result.method, result.seconds
    rows = [
        ("status", result.status.value),
        ("residual", f"{residual:.9g}  (p = {p:g}, {np.count_nonzero(result.x)} entries nonzero)"),
        ("lower bound", f"{bound:.9g}  (proven for every vector of {model})"),
        ("solver", f"{result.method}, {result.nodes:,} nodes, {result.seconds:.3g} s"),
    ]
    return result.x, dict(zip(_JSON_FIELDS, values, strict=True)), rows


def _keep_largest(report: _Report, A: Matrix, y: Array, p: float, k: int) -> _Report:
    x, fields, rows = top_k(report[0], k), *report[1:]
    residual = lp_norm(A @ x - y, p)
    kept = f"kept {np.count_nonzero(x)} entries, with residual {residual:.9g}"
    row = "top-k", f"{kept}; the lines above describe x before that"
    return x, fields | {"top_k_residual": residual}, [*rows, row]


def _together(reports: list[_Report]) -> _Report:
    """Report on many columns. Their status is that of the first which is not optimal."""
    each = [fields for _, fields, _ in reports]
    failed = [fields["status"] for fields in each if fields["status"] != Status.OPTIMAL]
    status, seconds = (*failed, Status.OPTIMAL)[0], sum(fields["seconds"] for fields in each)
    line = "{status:<11}objective {objective:.9g}, gap {gap:.1e}, residual {residual:.9g}"
    rows = [(f"column {j}", line.format(**fields)) for j, fields in enumerate(each, 1)]
    rows.append(("in all", f"{len(each) - len(failed)} of {len(each)} optimal, {seconds:.3g} s"))
    fields = {"status": status, "seconds": seconds, "columns": each}
    return np.column_stack([x for x, _, _ in reports]), fields, rows


def _whatever_the_status(solve: Callable[[], list[Any]]) -> list[Any]:
    try:
        return solve()
    except RecoveryError as error:
        print(f"recovery: {error}", file=sys.stderr)
        return error.results
