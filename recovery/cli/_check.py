"""`recovery check`."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from recovery._arrays.inputs import as_tolerance
from recovery._arrays.types import Array
from recovery._problem.arguments import with_budget, with_penalty
from recovery._problem.review import Review, review
from recovery._problem.statement import Problem
from recovery._result import Status
from recovery.cli import _common, _reading
from recovery.cli._solving import flags as problem_flags
from recovery.cli._solving import stored
from recovery.cli._solving.questions import Question, pose
from recovery.cli._solving.statement import Statement, state

_EPILOG = """\
Give the same data and the same problem as to `recovery solve`.
The exit code is 0 if x is proven optimal, 1 if it is not, and 2 for bad input.

examples:
  recovery solve A.csv y.csv --p 1 --eps 0.5 --out x.csv --dual dual.csv
  recovery check A.csv y.csv --p 1 --eps 0.5 --x x.csv --dual dual.csv
"""
_FIELDS = ("objective", "residual", "lower_bound", "gap", "feasibility")
_SYNTHESIS_ROUNDING = 1e-11
"""How far x may be from the basis times its coefficients, for its size."""


def register(commands: Any) -> None:
    """Add the command to the parser."""
    parser = commands.add_parser(
        "check",
        help="verify a saved answer against the data",
        usage="%(prog)s A_FILE [Y_FILE] --x FILE --dual FILE [options]",
        description="Verify that a saved x is feasible, and that its certificate proves it "
        "optimal.\nNothing is solved.",
        epilog=_EPILOG,
    )
    add = parser.add_argument_group("the answer").add_argument
    add("--x", type=Path, metavar="FILE", required=True, help="as written by solve's --out")
    add("--dual", type=Path, metavar="FILE", required=True, help="as written by solve's --dual")
    add("--tol", type=float, default=1e-6, help="the largest relative gap (default 1e-6)")
    add("--json", action="store_true", help="print one JSON object in place of the summary")
    problem_flags.add_problem(parser, choosing=False)
    _reading.add_flags(parser)
    parser.set_defaults(run=_run)


def _run(flags: Namespace) -> int:
    problem_flags.require_agreement(flags)
    tol, statement = as_tolerance(flags.tol), state(flags)
    questions = pose(statement, flags)
    if questions[0].form == "eps" and questions[0].level is None:
        raise ValueError("--eps auto would solve; pass the eps that `recovery solve` chose")
    answers = stored.read_x(flags.x, statement, len(questions), flags)
    certificates = stored.read_certificate(flags.dual, statement, len(questions), flags)
    with _common.speaking_of_flags():
        reviews = [
            _review(statement, *each, tol)
            for each in zip(questions, answers, certificates, strict=True)
        ]
    if flags.json:
        _common.print_json(_fields(reviews))
    else:
        _common.print_rows(_rows(statement, questions, reviews))
    return int(any(each.fault for each in reviews))


def _review(
    statement: Statement, question: Question, x: Array, certificate: dict[str, Array], tol: float
) -> Review:
    vector = certificate.get(stored.COEFFICIENTS, x)
    duals = certificate[stored.DUAL], certificate.get(stored.TRANSFORM_DUAL)
    found = review(_problem(statement, question), vector, *duals, tol)
    found = found._replace(fault=_common.in_flags(found.fault))
    if statement.basis is not None and not _is_synthesis(statement, vector, x):
        return found._replace(fault="x is not the basis times the certificate's coefficients")
    return found


def _is_synthesis(statement: Statement, vector: Array, x: Array) -> bool:
    """Compare by the largest entry, which cannot overflow. An intercept is not rounded at all."""
    with np.errstate(all="ignore"):
        made = statement.synthesise(vector)
        slips, size = np.abs(made - x), np.abs(made[: statement.n]).max()
    return bool(
        slips.max() <= _SYNTHESIS_ROUNDING * size < np.inf and not slips[statement.n :].any()
    )


def _problem(statement: Statement, question: Question) -> Problem:
    _, problem = statement.problem(question.y)
    if question.form == "eps":
        return problem.with_eps(question.level or 0.0)
    return (with_penalty if question.form == "penalty" else with_budget)(problem, question.level)


def _verdict(each: Review) -> str:
    if each.result.status == Status.INFEASIBLE:
        return "infeasible"
    return "rejected" if each.fault else "optimal"


def _fields(reviews: list[Review]) -> dict[str, Any]:
    every = [
        {"status": _verdict(each), "cause": each.fault or None}
        | {name: getattr(each.result, name) for name in _FIELDS}
        for each in reviews
    ]
    failed = [fields["status"] for fields in every if fields["cause"]]
    return every[0] if len(every) == 1 else {"status": (*failed, "optimal")[0], "columns": every}


def _rows(
    statement: Statement, questions: list[Question], reviews: list[Review]
) -> list[tuple[str, str]]:
    lines = [f"{_verdict(each)}: {each.fault or 'the certificate holds'}" for each in reviews]
    if len(reviews) == 1:
        eps = questions[0].level if questions[0].form == "eps" else None
        result = replace(reviews[0].result, x=statement.without_intercept(reviews[0].result.x))
        rows = _common.certificate_rows(result, statement.p, eps)
        return [("status", lines[0]), *(row for row in rows if row[0] not in ("status", "solver"))]
    proven = sum(not each.fault for each in reviews)
    rows = [(question.label, line) for question, line in zip(questions, lines, strict=True)]
    return [*rows, ("in all", f"{proven} of {len(reviews)} optimal")]
