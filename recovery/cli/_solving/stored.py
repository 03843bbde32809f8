"""The files of an answer: x, and its certificate."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from recovery._arrays.inputs import require_finite
from recovery._arrays.types import Array
from recovery.cli import _reading
from recovery.cli._solving.answers import Answer
from recovery.cli._solving.statement import Statement, in_order
from recovery.files._named import save_named
from recovery.files._save import holds_several, save

DUAL, TRANSFORM_DUAL, COEFFICIENTS = "dual", "transform_dual", "coefficients"


def shape_of_x(statement: Statement, problems: int) -> tuple[int, ...]:
    """Return the shape in which x is written."""
    if more := _columns(statement, problems):
        return statement.n + statement.intercept, *more
    is_image = statement.shape and len(statement.shape) == 2 and not statement.intercept
    return statement.shape if statement.shape and is_image else (statement.n + statement.intercept,)


def shape_of_certificate(path: Path, statement: Statement, problems: int) -> tuple[int, ...]:
    """Return the shape of the largest array that `write_certificate` writes."""
    lengths = _lengths(statement).values()
    return max(lengths) if holds_several(path) else sum(lengths), *_columns(statement, problems)


def write_x(path: Path, statement: Statement, answers: list[Answer], flags: Namespace) -> None:
    """Write x. Names go with it only where a flag picked from the table."""
    x = _joined([statement.synthesise(each.vector) for each in answers])
    if statement.labels and (flags.target or flags.columns or flags.drop or flags.intercept):
        headings = [each.question.label or "x" for each in answers]
        if statement.signal.get("joint"):
            own = statement.targets or [f"column {j + 1}" for j in range(statement.y.shape[1])]
            headings = [f"{name} {at}".removesuffix(" x") for at in headings for name in own]
        save_named(path, x, statement.labels, headings)
    else:
        save(path, x.reshape(shape_of_x(statement, len(answers))), "x")


def write_certificate(path: Path, statement: Statement, answers: list[Answer]) -> None:
    """Write λ, and any second vector: by name if the format allows, and else below λ."""
    parts = {
        name: _joined([getattr(each.result, name.replace(COEFFICIENTS, "x")) for each in answers])
        for name in _lengths(statement)
    }
    save(path, parts if holds_several(path) else {DUAL: np.concatenate(list(parts.values()))})


def read_x(path: Path, statement: Statement, problems: int, flags: Namespace) -> list[Array]:
    """Undo `write_x`."""
    values, labels = _reading.read_array(path, flags, ("x",))
    if labels and len(labels) == len(values):
        values = in_order(values, labels, statement.labels, path)
    if values.shape == statement.shape == shape_of_x(statement, problems):
        values = values.ravel()
    return _parted(values, statement.n + statement.intercept, statement, problems, f"x in {path}")


def read_certificate(
    path: Path, statement: Statement, problems: int, flags: Namespace
) -> list[dict[str, Array]]:
    """Undo `write_certificate`."""
    lengths = _lengths(statement)
    first = _reading.read_array(path, flags, (DUAL,))[0]
    if len(lengths) > 1 and holds_several(path):
        (second,) = set(lengths) - {DUAL}
        tables = [first, _reading.read_array(Path(f"{path}:{second}"), flags)[0]]
    else:
        tables = np.split(first, [lengths[DUAL]]) if len(lengths) > 1 and first.ndim else [first]
    parts = [
        _parted(table, length, statement, problems, f"{name} in {path}")
        for table, (name, length) in zip(tables, lengths.items(), strict=True)
    ]
    return [dict(zip(lengths, vectors, strict=True)) for vectors in zip(*parts, strict=True)]


def _lengths(statement: Statement) -> dict[str, int]:
    lengths = {DUAL: len(statement.y)}
    if "transform" in statement.signal:
        lengths[TRANSFORM_DUAL] = statement.signal["transform"].shape[0]
    if statement.basis is not None:
        lengths[COEFFICIENTS] = statement.A.shape[1]
    return lengths


def _columns(statement: Statement, problems: int) -> tuple[int, ...]:
    count = problems * (statement.y.shape[1] if statement.signal.get("joint") else 1)
    return (count,) if count > 1 else ()


def _joined(vectors: list[Array]) -> Array:
    return vectors[0] if len(vectors) == 1 else np.column_stack(vectors)


def _parted(table: Array, rows: int, statement: Statement, problems: int, what: str) -> list[Array]:
    shape = (rows, *_columns(statement, problems))
    if np.squeeze(table).shape != tuple(side for side in shape if side != 1):
        raise ValueError(
            f"{what} has shape {table.shape}, but this problem needs {shape}; "
            "pass the same data and flags as to `recovery solve`"
        )
    require_finite(table := table.reshape(shape), what)
    if statement.signal.get("joint"):
        return np.split(table, problems, axis=1)
    return list(table.reshape(rows, -1).T)
