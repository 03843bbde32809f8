"""What the commands share: parsing and printing."""

import argparse
import json
import math
from collections.abc import Iterable, Mapping
from typing import Any, NoReturn

from recovery._result import Result, Status

_FEASIBLE = {
    "within_eps": "yes: the residual is at most eps, up to rounding",
    "least_residual": "as nearly as any x: eps is just below the least residual, which x attains",
    "within_tolerance": "to tol * ||y||_p only: iterating got no closer, and A was not factorised",
    None: "no",
}


class Parser(argparse.ArgumentParser):
    """Reports a usage error in one line, and takes no abbreviations that a new flag could break."""

    def __init__(self, **options: Any) -> None:
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options
        )

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see `{self.prog} --help`)")


def given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Return those of the named flags that were passed."""
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def print_rows(rows: Iterable[tuple[str, str]]) -> None:
    """Print labelled lines."""
    for label, text in rows:
        print(f"{label:<13}{text}")


def print_json(fields: Mapping[str, Any]) -> None:
    """Print one strict JSON object, in which a number that is not finite is null."""

    def strict(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: strict(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(strict, value))
        return None if isinstance(value, float) and not math.isfinite(value) else value

    print(json.dumps(strict(fields), allow_nan=False))


def certificate_rows(result: Result, p: float, eps: float) -> list[tuple[str, str]]:
    """Describe a result and its evidence."""
    nonzeros = f"{(result.x != 0).sum()} of {len(result.x)} entries nonzero"
    work = f"{result.iterations} iterations, {result.products} products"
    rows = [
        ("status", result.status.value),
        ("objective", f"{result.objective:.9g}  ({nonzeros})"),
        ("lower bound", f"{result.lower_bound:.9g}  (proven by the dual vector)"),
        ("gap", f"{result.gap:.1e}  (relative)"),
        ("residual", f"{result.residual:.9g}  (p = {p:g}, eps = {eps:.9g})"),
        ("feasible", _FEASIBLE[result.feasibility]),
        ("solver", f"{result.solver}, {work}, {result.seconds:.3g} s"),
    ]
    return [rows[0], *rows[4:]] if result.status == Status.INFEASIBLE else rows
