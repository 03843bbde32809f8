"""What the commands share: parsing and printing."""

import argparse
import json
import math
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NoReturn

from recovery._result import Result, Status

_FEASIBLE = {
    "within_eps": "yes: the residual is at most eps, up to rounding",
    "least_residual": "as nearly as any x: eps is just below the least residual, which x attains",
    "within_tolerance": "to tol * ||y||_p only: iterating got no closer, and A was not factorised",
    None: "no",
}
_IN_FLAGS: dict[str, Any] = {
    r"\braise time_limit": "raise --time-limit",
    r"\braise tol\b": "raise --tol",
    r"\btake this point with check=False": "take this point as it is",
    r"\b(real|joint|nonneg)=True": r"--\1",
    r"\buse eps = ": "use --eps ",
    r"^time_limit\b": "--time-limit",
    r"^bounds\[\d\] holds NaN; use None or inf": "--bounds holds NaN; use inf or -inf",
    # The commands count from 1.
    r"\b(x|weights)\[(\d+)(?:, \d+)?\]": lambda at: f"{at[1]}({int(at[2]) + 1})",
    r"\(counted from 0: ([\d, ]+)": lambda at: (
        "(counted from 1: " + re.sub(r"\d+", lambda number: str(int(number[0]) + 1), at[1])
    ),
}


class Parser(argparse.ArgumentParser):
    """Reports a usage error in one line, and takes no abbreviations that a new flag could break."""

    def __init__(self, **options: Any) -> None:
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options
        )

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        return super().parse_known_args(_joined(sys.argv[1:] if args is None else args), namespace)

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see `{self.prog} --help`)")


def _joined(words: Sequence[str]) -> list[str]:
    """Tie a value such as -1,1 or -1e-3 to its flag, or it would be taken for another flag."""
    joined: list[str] = []
    for word in words:
        follows_flag = joined and re.fullmatch(r"--[a-z-]+", joined[-1])
        if follows_flag and re.fullmatch(r"-(?:inf|[\d.]+(?:[,e%])).*", word, re.IGNORECASE):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def flag(name: str) -> str:
    """Spell an argument's name as it is typed."""
    return f"--{name.replace('_', '-')}"


def in_flags(message: str) -> str:
    """Put the library's advice in the command's terms."""
    for pattern, replacement in _IN_FLAGS.items():
        message = re.sub(pattern, replacement, message)
    return message


@contextmanager
def speaking_of_flags() -> Iterator[None]:
    """Do that for the errors of the library's calls."""
    try:
        yield
    except ValueError as error:
        raise ValueError(in_flags(str(error))) from error


def note(text: str) -> None:
    """Tell the user something, on standard error."""
    print(f"recovery: {text}", file=sys.stderr)


def given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Return those of the named flags that were passed."""
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def print_rows(rows: Iterable[tuple[str, str]]) -> None:
    """Print labelled lines."""
    rows = list(rows)
    width = max([13, *(len(label) + 2 for label, _ in rows)])
    for label, text in rows:
        print(f"{label:<{width}}{text}")


def print_json(fields: Mapping[str, Any]) -> None:
    """Print one strict JSON object, in which a number that is not finite is null."""

    def strict(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: strict(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(strict, value))
        return None if isinstance(value, float) and not math.isfinite(value) else value

    print(json.dumps(strict(fields), allow_nan=False))


def certificate_rows(result: Result, p: float, eps: float | None) -> list[tuple[str, str]]:
    """Describe a result and its evidence. A lasso and a best fit have no eps."""
    nonzeros = (
        f"{len(result.support)} of {len(result.x)} {'rows' if result.x.ndim > 1 else 'entries'}"
    )
    work = f"{result.iterations} iterations, {result.products} products"
    level = f", eps = {eps:.9g}" if eps is not None else ""
    of = "x" if result.transform_dual is None else "Dx"
    penalty = f", penalty = {result.penalty:.9g}" if result.penalty is not None else ""
    rows = [
        ("status", result.status.value),
        ("objective", f"{result.objective:.9g}  ({nonzeros} nonzero)"),
        ("lower bound", f"{result.lower_bound:.9g}  (proven by the dual vector)"),
        ("gap", f"{result.gap:.1e}  (relative)"),
        ("residual", f"{result.residual:.9g}  (p = {p:g}{level})"),
        ("feasible", _FEASIBLE[result.feasibility])
        if eps is not None
        else ("norm", f"{result.norm:.9g}  (of {of}{penalty})"),
        ("solver", f"{result.solver}, {work}, {result.seconds:.3g} s"),
    ]
    return [rows[0], *rows[4:]] if result.status == Status.INFEASIBLE else rows
