"""Describe the answers, as lines for people and as fields for programs."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np

from recovery._arrays.norms import largest, lp_norm, lp_norms
from recovery._arrays.types import Array
from recovery._grids import largest_eps
from recovery._result import FIT_FLOOR, ModelResult, Result, Status
from recovery.cli import _common
from recovery.cli._solving.answers import Answer, model_of
from recovery.cli._solving.questions import is_number, is_path
from recovery.cli._solving.statement import Statement

Rows = list[tuple[str, str]]
FIELDS = ("status", "objective", "residual", "lower_bound", "gap", "solver", "seconds")
_SHOWN, _SHOWN_IN_LINE = 10, 3
_UNPROVEN = "unproven"


def describe(
    statement: Statement, answers: list[Answer], flags: Namespace
) -> tuple[dict[str, Any], Rows]:
    """Return the JSON object and the summary."""
    reports = [_report(statement, each, flags) for each in answers]
    if len(answers) == 1:
        (fields, rows), (each,) = reports[0], answers
        return fields, rows + _answer_rows(statement, each, flags)
    every = [fields for fields, _ in reports]
    rows = []
    for each, fields in zip(answers, every, strict=True):
        rows += [(each.question.label, _line(each, fields)), *_brief(statement, each, flags)]
    failed = [fields["status"] for fields in every if fields["status"] != Status.OPTIMAL]
    seconds = sum(fields["seconds"] for fields in every)
    count = "" if flags.decoder else f"{len(every) - len(failed)} of {len(every)} optimal, "
    rows.append(("in all", f"{count}{seconds:.3g} s"))
    return {"status": (*failed, Status.OPTIMAL)[0], "seconds": seconds, "columns": every}, rows


def note_zeros(statement: Statement, answers: list[Answer]) -> None:
    """Say so if eps or the penalty leaves nothing to recover. On a path, that is one end."""
    empty = [each for each in answers if _is_empty(each)]
    questions = [each.question for each in answers]
    if not empty or (is_path(statement, questions) and len(empty) < len(answers)):
        return
    question, result = empty[-1].question, empty[-1].result
    zero = "Dx = 0" if "transform" in statement.signal else "x = 0"
    if zero == "x = 0" and (statement.intercept or result.x.any()):
        zero += ", apart from the intercept" if statement.intercept else " where it is penalised"
    text = f"{question.form} = {question.level:.6g} is large enough to give {zero}"
    if empty[-1].choice:
        text += "; no smaller one predicted the held-out rows better"
    elif question.form == "eps":
        text += f"; choose one below {largest_eps(*statement.problem(question.y)):.4g}"
    if len(answers) > 1:
        text = f"{question.label}: {text} (so for {len(empty)} of the {len(answers)})"
    _common.note(text)


def _is_empty(each: Answer) -> bool:
    result, question = each.result, each.question
    if not (isinstance(result, Result) and result.status == Status.OPTIMAL):
        return False
    if question.form == "budget" or not (question.level and question.y.any()):
        return False
    return not result.norm or (question.form == "eps" and not result.lower_bound)


def _report(statement: Statement, each: Answer, flags: Namespace) -> tuple[dict[str, Any], Rows]:
    result, question = each.result, each.question
    if isinstance(result, Result):
        fields = {name: getattr(result, name) for name in (*FIELDS, "feasibility")}
        counted = replace(result, x=statement.without_intercept(result.x))
        rows = _common.certificate_rows(counted, statement.p, result.eps)
    elif isinstance(result, ModelResult):
        fields, rows = _of_model(statement, each, flags)
    else:
        fields, rows = _of_decoder(result, flags.decoder)
    if question.form != "eps" or not is_number(flags.eps or "0"):
        fields |= question.keyword
    if each.choice:
        rows.append(("chosen", f"--eps {question.level!r}  (an estimate, by cross-validation)"))
    if each.top_k_residual is not None:
        fields["top_k_residual"] = each.top_k_residual
        count = np.count_nonzero(statement.without_intercept(each.vector))
        kept = f"kept {count} entries, with residual {each.top_k_residual:.9g}"
        rows.append(("top-k", f"{kept}; the lines above describe x before that"))
    if flags.show is not None or flags.target or flags.intercept:
        fields |= _answer_fields(statement, each, _SHOWN if flags.show is None else flags.show)
    return fields, rows


def _of_model(statement: Statement, each: Answer, flags: Namespace) -> tuple[dict[str, Any], Rows]:
    result, p = each.result, statement.p
    residual, bound = result.residual, result.lower_bound
    # The objective is the residual here. An exact fit is judged against the size of y.
    floor = FIT_FLOOR * lp_norm(each.question.y, p) if result.status == Status.OPTIMAL else 0.0
    gap = (residual - bound) / ((residual + floor) or 1.0)
    values = result.status, residual, residual, bound, gap, result.method, result.seconds
    rows = [
        ("status", result.status.value),
        ("residual", f"{residual:.9g}  (p = {p:g}, {np.count_nonzero(result.x)} entries nonzero)"),
        ("lower bound", f"{bound:.9g}  (proven for every vector of {model_of(statement, flags)})"),
        ("solver", f"{result.method}, {result.nodes:,} nodes, {result.seconds:.3g} s"),
        ("support", _support(statement, result.support, flags)),
    ]
    return dict(zip(FIELDS, values, strict=True)), rows


def _of_decoder(result: Any, name: str) -> tuple[dict[str, Any], Rows]:
    values = _UNPROVEN, result.residual, result.residual, None, None, name, result.seconds
    rows = [
        ("status", f"{_UNPROVEN}: a decoder gives no certificate"),
        (
            "residual",
            f"{result.residual:.9g}  (p = 2, {np.count_nonzero(result.x)} entries nonzero)",
        ),
        ("solver", f"{name}, {result.iterations} iterations, {result.seconds:.3g} s"),
        ("stopped", result.stopped),
    ]
    return dict(zip(FIELDS, values, strict=True)) | {"stopped": result.stopped}, rows


def _line(each: Answer, fields: dict[str, Any]) -> str:
    has_gap = fields["gap"] is not None and _has_answer(each)
    bound = "objective {objective:.9g}, gap {gap:.1e}, " * has_gap
    chosen = f", --eps {each.question.level!r}" * bool(each.choice)
    return ("{status:<11}" + bound + "residual {residual:.9g}").format(**fields) + chosen


def _entries(statement: Statement, each: Answer, count: int) -> tuple[Array, list[int], int]:
    """Return a value for each entry or row, the places of the largest, and how many are not 0."""
    vector = statement.without_intercept(each.vector)
    values = vector if vector.ndim == 1 else lp_norms(vector, 2)
    sizes = np.abs(values)
    places = sorted(largest(sizes, count), key=lambda j: (-sizes[j], j)) if count else []
    return values, [int(j) for j in places if sizes[j]], int(np.count_nonzero(sizes))


def _has_answer(each: Answer) -> bool:
    return getattr(each.result, "status", None) != Status.INFEASIBLE


def _answer_rows(statement: Statement, each: Answer, flags: Namespace) -> Rows:
    if flags.show == 0 or not _has_answer(each):
        return []
    values, places, nonzeros = _entries(statement, each, flags.show or _SHOWN)
    what = "coefficients" if statement.basis is not None else "entries"
    what = "rows, by their l2 norms" if each.vector.ndim == 2 else what
    head = f"{len(places)} of {nonzeros}" if len(places) < nonzeros else f"all {nonzeros}"
    counted = "" if _is_named(statement) else f", {_counted(statement, flags)}"
    rows = [("largest", f"{head} nonzero {what}{counted}:")] if places else []
    names = [_name(statement, j) for j in places]
    width = max(map(len, names), default=0)
    rows += [
        ("", f"{name:<{width}}  {values[j]: .7g}") for j, name in zip(places, names, strict=True)
    ]
    if statement.intercept:
        rows.append(("intercept", ", ".join(f"{v:.9g}" for v in np.ravel(each.vector[-1]))))
    return rows


def _brief(statement: Statement, each: Answer, flags: Namespace) -> Rows:
    values, places, nonzeros = _entries(
        statement, each, _SHOWN_IN_LINE if flags.show is None else flags.show
    )
    if not (places and _has_answer(each)):
        return []
    listed = ", ".join(f"{_name(statement, j)} = {values[j]:.4g}" for j in places)
    return [("", f"{nonzeros} nonzero: {listed}{', ...' * (nonzeros > len(places))}")]


def _answer_fields(statement: Statement, each: Answer, count: int) -> dict[str, Any]:
    values, places, _ = _entries(statement, each, count)
    names = statement.names if _is_named(statement) else None
    listed = [
        {"position": j + 1, "name": names and names[j], "value": _plain(values[j])} for j in places
    ]
    free = {"intercept": _plain(each.vector[-1])} if statement.intercept else {}
    return {"largest": listed, **free}


def _plain(value: Any) -> Any:
    """JSON has no complex numbers, so they become pairs."""
    return (np.stack([value.real, value.imag], -1) if np.iscomplexobj(value) else value).tolist()


def _is_named(statement: Statement) -> bool:
    return bool(statement.names) and statement.basis is None


def _name(statement: Statement, j: int) -> str:
    if statement.names and _is_named(statement):
        return " ".join(statement.names[j].split())
    if statement.shape and statement.basis is None:
        return f"x({', '.join(str(i + 1) for i in np.unravel_index(j, statement.shape))})"
    return f"{'x' if statement.basis is None else 'c'}({j + 1})"


def _support(statement: Statement, support: Array, flags: Namespace) -> str:
    if _is_named(statement):
        return ", ".join(_name(statement, j) for j in support)
    runs = np.split(support + 1, np.flatnonzero(np.diff(support) != 1) + 1)
    spans = (f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs if len(run))
    return f"{', '.join(spans)}  ({_counted(statement, flags)})"


def _counted(statement: Statement, flags: Namespace) -> str:
    """Once columns are left out, a position in x is no longer one in the file."""
    is_chosen = flags.columns or flags.drop or (flags.target and not flags.measurements)
    among = " among the columns kept for A" * bool(is_chosen and statement.basis is None)
    return f"counted from 1{among}"
