"""The problems that one command poses: one for each column of y, or for each point of a path."""

import re
from argparse import Namespace
from pathlib import Path
from typing import Any, NamedTuple

from recovery._arrays.inputs import as_radius
from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array
from recovery.cli import _common
from recovery.cli._solving.statement import Statement, in_order, read_vector
from recovery.files._load import split_name


class Question(NamedTuple):
    """A right-hand side, with its eps, penalty or budget."""

    y: Array
    form: str
    """The name of that keyword."""
    level: float | None
    """Its value. None asks to cross-validate eps, or sets no budget."""
    label: str = ""
    """What tells it from the others, if there are any."""

    @property
    def keyword(self) -> dict[str, Any]:
        """The form and the level, as a call takes them."""
        return {self.form: self.level}


def pose(statement: Statement, flags: Namespace) -> list[Question]:
    """Several values are one for each column of y; or with one column, a path."""
    columns = statement.columns
    form = "budget" if flags.best_fit or flags.budget is not None else "eps"
    form = "penalty" if flags.penalty is not None else form
    values = [(flags.budget, False)] if form == "budget" else _values(form, statement, flags)
    if len(columns) > 1 and len(values) not in (1, len(columns)):
        raise ValueError(
            f"y has {len(columns)} columns, so --{form} needs one value or one for each, "
            f"but has {len(values)}"
        )
    questions = []
    for j in range(max(len(columns), len(values))):
        y, (value, is_share) = columns[j % len(columns)], values[j % len(values)]
        level = value * lp_norm(y.ravel(), statement.p) if is_share else value
        if len(columns) > 1:
            label = statement.targets[j] if statement.targets else f"column {j + 1}"
        else:
            label = f"{form} {level:.6g}" if len(values) > 1 else ""
        questions.append(Question(y, form, level, label))
    return questions


def is_path(statement: Statement, questions: list[Question]) -> bool:
    """Say whether the questions share their right-hand side."""
    return len(questions) > len(statement.columns)


def is_number(text: str) -> bool:
    """Say whether a flag's value is one plain number."""
    try:
        float(text)
    except ValueError:
        return False
    return True


def _values(form: str, statement: Statement, flags: Namespace) -> list[tuple[Any, bool]]:
    """Return each value, and whether it is a share of ‖y‖_p."""
    text = "0" if getattr(flags, form) is None else getattr(flags, form).strip()
    if text.lower() == "auto":
        if form == "penalty":
            raise ValueError("cross-validation chooses eps, not a penalty: pass --eps auto")
        return [(None, False)]
    items = [item.strip() for item in text.split(",")]
    numbers = [item.removesuffix("%") if form == "eps" else item for item in items]
    if all(map(is_number, numbers)):
        _doubt_comma(form, text, flags)
        return [
            (as_radius(float(number), form) / (100 if item != number else 1), item != number)
            for item, number in zip(items, numbers, strict=True)
        ]
    if not text or not split_name(text)[0].exists():
        more = ", a share such as 5%, auto" * (form == "eps")
        raise ValueError(
            f"--{form} takes a number{more}, a list such as 0.1,0.5 or a file; "
            f"there is no file {text!r:.60}"
        )
    table, labels = read_vector(Path(text), form, flags)
    if len(statement.columns) > 1:  # The points of a path have no names to match.
        table = in_order(table, labels, statement.targets, text)
    return [(as_radius(value, form), False) for value in table]


def _doubt_comma(form: str, text: str, flags: Namespace) -> None:
    """0,5 may be a half. It is refused where that is likely, and otherwise pointed out."""
    if not (found := re.fullmatch(r"(\d+),(\d+)(%?)", text)):
        return
    whole, rest, share = found.groups()
    one = f"for one number, write {whole}.{rest}{share}"
    if flags.decimal == "comma" or whole == "0" or share or re.match(r"0\d", rest):
        raise ValueError(
            f"--{form} {text} may be one number or two; {one}, "
            f"and for two, {whole}.0,{int(rest)}{share}"
        )
    _common.note(f"--{form} {text} is the two values {whole} and {rest}; {one}")
