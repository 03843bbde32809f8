"""`recovery solve`."""

from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

from recovery._result import Status
from recovery.cli import _common, _reading
from recovery.cli._solving import flags as problem_flags
from recovery.cli._solving import stored, summary
from recovery.cli._solving.answers import Answer, answer
from recovery.cli._solving.questions import pose
from recovery.cli._solving.statement import Statement, input_paths, state
from recovery.files._save import check_output, check_shape

_EPILOG = """\
One file may hold both A and y. Each of several columns of y is solved for in turn, and
may have an eps of its own. With one column, a list of eps or penalties gives a path.
The exit code is 0 for optimal, 1 for another status, and 2 for bad input.

examples:
  recovery solve A.csv y.csv --p 1 --eps 0.5 --out x.csv --dual dual.csv
  recovery solve table.csv --target price --intercept --eps auto --plot x.png
  recovery solve data.xlsx:Sensing data.xlsx:Readings --penalty 10,1,0.1 --json
  recovery solve problem.mat --transform tv --shape 64,64 --eps 2% --tol 1e-4
  recovery solve A.mtx y.npy --model block --k 20 --block-size 4 --time-limit 60
"""
_FIGURES = (".png", ".pdf", ".svg")


def register(commands: Any) -> None:
    """Add the command to the parser."""
    parser = commands.add_parser(
        "solve",
        help="recover x from A and y in files",
        usage="%(prog)s A_FILE [Y_FILE] [options]",
        description="Minimise ||x||_1 subject to ||Ax - y||_p <= eps, and certify the answer.",
        epilog=f"{_reading.FORMATS}\n{_EPILOG}",
    )
    problem_flags.add_problem(parser, choosing=True)

    add = parser.add_argument_group("output").add_argument
    add("--out", type=Path, metavar="FILE", help="write x here, whatever the status")
    add("--dual", type=Path, metavar="FILE", help="write the certificate, for `recovery check`")
    add("--plot", type=Path, metavar="FILE", help="draw the answer, as .png, .pdf or .svg")
    add("--show", type=int, metavar="N", help="list the N largest entries of x (default 10)")
    add("--top-k", type=int, metavar="K", help="afterwards, keep only the K largest entries of x")
    add("--json", action="store_true", help="print one JSON object in place of the summary")

    add = parser.add_argument_group("k nonzeros, in place of the l1 norm").add_argument
    add("--k", type=int, help="the number of nonzero coordinates")
    add(
        "--model",
        choices=["sparse", "block", "tree"],
        help="find the best fit in this model, with a proof; p is 1 by default",
    )
    add("--block-size", type=int, metavar="B", help="the coordinates in a block")
    add("--method", help="branch_and_bound (default), exhaustive or milp")
    add(
        "--decoder",
        choices=problem_flags.DECODERS,
        metavar="NAME",
        help=f"be greedy, with no proof: {', '.join(problem_flags.DECODERS)}",
    )

    add = parser.add_argument_group("the solver").add_argument
    add("--solver", help="auto (default), native, matrix_free, or a cvxpy solver")
    add("--tol", type=float, help="the certificate's tolerance (default 1e-6)")
    add("--time-limit", type=float, metavar="SECONDS", help="stop with the best point so far")
    add("--workers", type=int, metavar="N", help="the most threads to use (default: all cores)")
    _reading.add_flags(parser)
    parser.set_defaults(run=_run)


def _run(flags: Namespace) -> int:
    problem_flags.require_a_method(flags)
    problem_flags.require_agreement(flags)
    _check_outputs(flags)
    statement = state(flags, default_p=1.0 if flags.model and not flags.decoder else 2.0)
    questions = pose(statement, flags)
    if flags.out:
        check_shape(flags.out, stored.shape_of_x(statement, len(questions)))
    if flags.dual:
        check_shape(flags.dual, stored.shape_of_certificate(flags.dual, statement, len(questions)))
    with _common.speaking_of_flags():
        answers = answer(statement, questions, flags)
    fields, rows = summary.describe(statement, answers, flags)
    if fields["status"] == Status.INFEASIBLE and flags.eps is None:
        _common.note("eps is 0 by default; for noisy data, pass --eps, --eps auto or --best-fit")
    try:
        _write(statement, answers, flags, rows)
    finally:  # A full disk must not also lose the certificate.
        if flags.json:
            _common.print_json(fields)
        else:
            _common.print_rows(rows)
    summary.note_zeros(statement, answers)  # It may solve again, so the files come first.
    return int(any(each.failed for each in answers))


def _check_outputs(flags: Namespace) -> None:
    outputs = _common.given(flags, "out", "dual", "plot")
    for name, path in outputs.items():
        check_output(path, input_paths(flags), *[_FIGURES] * (name == "plot"))
    if len({path.resolve() for path in outputs.values()}) < len(outputs):
        raise ValueError("--out and --dual need a file each")


def _write(
    statement: Statement, answers: list[Answer], flags: Namespace, rows: summary.Rows
) -> None:
    """Write each file, and add a line for it to the summary. One failure does not stop the rest."""
    writers: dict[str, Any] = {
        "out": partial(stored.write_x, flags=flags),
        "dual": stored.write_certificate,
        "plot": _draw,
    }
    causes = []
    for name, path in _common.given(flags, *writers).items():
        try:
            writers[name](path, statement, answers)
            rows.append(("wrote", str(path)))
        except (ValueError, OSError, MemoryError) as error:
            cause = str(error) or "not enough memory"
            causes.append(cause if str(path) in cause else f"cannot write {path}: {cause}")
    if causes:
        raise ValueError("; ".join(causes))


def _draw(path: Path, statement: Statement, answers: list[Answer]) -> None:
    from recovery.cli._solving.drawing import draw

    draw(path, statement, answers)
