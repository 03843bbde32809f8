"""Turn the files and the flags into the arguments of the library's calls."""

import math
from argparse import Namespace
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from recovery._arrays.inputs import as_exponent
from recovery._arrays.matching import Axis, comparable, match, match_labels
from recovery._arrays.types import Array
from recovery._call import Call
from recovery._problem.arguments import Signal
from recovery._problem.signal_arguments import make_objective
from recovery._problem.statement import Problem
from recovery.cli import _common, _reading
from recovery.cli._solving import bases
from recovery.files._load import split_name

INTERCEPT = "(intercept)"
_DESCRIBING = ("bounds", "weights", "groups", "basis", "transform")


@dataclass(frozen=True)
class Statement:
    """A problem, apart from its eps or penalty. A solver's vector has any intercept last."""

    A: Any
    """As the solver gets it: times any basis, and with any column of ones."""
    y: Array
    p: float
    signal: dict[str, Any]
    """The keywords that say what x is like."""
    names: list[str] | None
    """Of the user's columns of A."""
    targets: list[str] | None
    n: int
    """How many columns that A has."""
    shape: tuple[int, ...] | None = None
    basis: Any = None
    intercept: bool = False

    @property
    def columns(self) -> list[Array]:
        """The right-hand side of each problem."""
        return [self.y] if self.signal.get("joint") else list(self.y.reshape(len(self.y), -1).T)

    @property
    def labels(self) -> list[str] | None:
        """The names of the entries of x, with the intercept's."""
        return self.names and self.names + [INTERCEPT] * self.intercept

    def problem(self, y: Array) -> tuple[Call, Problem]:
        """Return a call with the default settings, and its problem for one right-hand side."""
        call = Call("auto", 1e-6, None, False, None, False, None)
        return call, call.state(self.A, y, self.p, Signal(**self.signal))

    def without_intercept(self, vector: Array) -> Array:
        """Return the entries that belong to the user's columns, or to the basis."""
        return vector[: len(vector) - self.intercept]

    def synthesise(self, vector: Array) -> Array:
        """Return the user's x for a solver's vector."""
        if self.basis is None:
            return vector
        coefficients = self.without_intercept(vector)
        return np.concatenate([self.basis @ coefficients, vector[len(coefficients) :]])


def input_paths(flags: Namespace) -> list[Path]:
    """List every file that a command may read."""
    names = ("matrix", "measurements", "eps", "penalty", *_DESCRIBING)
    return [split_name(value)[0] for value in _common.given(flags, *names).values()]


def state(flags: Namespace, default_p: float = 2.0) -> Statement:
    """Read the data, and every file that describes x."""
    p = as_exponent(default_p if flags.p is None else flags.p)
    A, y, names, targets = _reading.read_problem(flags.matrix, flags.measurements, flags)
    n, signal = A.shape[1], _common.given(flags, "nonneg", "real", "joint")
    if flags.shape and math.prod(flags.shape) != n:
        raise ValueError(f"--shape has {math.prod(flags.shape)} entries, but A has {n} columns")
    if flags.joint and y.ndim == 1:
        raise ValueError("--joint needs several columns of y, but it has one")
    basis = bases.basis(flags, flags.shape or (n,))
    if basis is not None:
        if flags.real and np.dtype(basis.dtype).kind == "c":
            raise ValueError("--real does not go with a complex --basis, which makes x complex")
        A = bases.times(A, basis, explicit=bool(flags.intercept))
    if (D := bases.transform(flags, flags.shape or (n,))) is not None:
        signal["transform"] = D
    count = A.shape[1] if D is None else D.shape[0]
    penalised = names if basis is None and D is None else None
    if flags.groups:
        signal["groups"] = _groups(flags, count, penalised)
    if flags.weights:
        signal["weights"] = _weights(flags, count, penalised, signal.get("groups"))
    if flags.bounds:
        signal["bounds"] = _bounds(flags, n, names)
    statement = Statement(A, y, p, signal, names, targets, n, flags.shape, basis)
    with _common.speaking_of_flags():
        return _with_intercept(statement) if flags.intercept else statement


def in_order(values: Array, labels: list[str] | None, names: list[str] | None, path: Any) -> Array:
    """Put the rows of a file in the order of the names, if it has labels to match."""
    if not (labels and names):
        return values
    remedy = "give it the same names, or none to match by position"
    ours, theirs = map(set, comparable(names, labels))
    by = match_labels if ours == theirs else match  # Even if one side reads 0, 1, 2, ...
    order = by(Axis("the names in the data", names), Axis(f"those in {path}", labels), remedy)
    if order is None:
        _common.note(f"{path}: its names are not those in the data, so it is matched by position")
    return values if order is None else values[order]


def read_vector(path: Path, name: str, flags: Namespace) -> tuple[Array, list[str] | None]:
    """Read the row or column that a flag names, with a label for each entry if it has them."""
    values, labels = _reading.read_array(path, flags, (name,), across=True)
    if not values.size or (values.ndim and values.size not in values.shape):
        raise ValueError(f"--{name} needs one row or column, but {path} has shape {values.shape}")
    return values.reshape(-1), labels if labels and len(labels) == values.size else None


def _weights(flags: Namespace, count: int, names: list[str] | None, groups: Any) -> Array:
    values, labels = read_vector(flags.weights, "weights", flags)
    if groups is not None and len(values) != count:  # One for each group, named by its number.
        first = int(flags.groups.isdecimal())
        names = [str(number + first).removesuffix(".0") for number in np.unique(groups)]
    return in_order(values, labels, names, flags.weights)


def _groups(flags: Namespace, count: int, names: list[str] | None) -> Array:
    if not flags.groups.lstrip("-").isdecimal():
        if not split_name(flags.groups)[0].exists():
            raise ValueError(
                f"--groups takes a whole number or a file; there is no file {flags.groups}"
            )
        return in_order(*read_vector(Path(flags.groups), "groups", flags), names, flags.groups)
    if (size := int(flags.groups)) < 1 or count % size:
        raise ValueError(f"--groups must divide the {count} entries into equal runs, got {size}")
    return np.arange(count) // size


def _bounds(flags: Namespace, n: int, names: list[str] | None) -> tuple[Any, Any]:
    if split_name(flags.bounds)[0].exists():
        table, labels = _reading.read_array(Path(flags.bounds), flags, ("bounds",))
        if table.shape != (n, 2):
            raise ValueError(
                f"--bounds needs a row LOW, HIGH for each of the {n} entries of x, "
                f"but {flags.bounds} has shape {table.shape}"
            )
        low, high = in_order(table, labels, names, flags.bounds).T
        return low, high
    try:
        low, high = flags.bounds.split(",")
        return float(low.strip() or "-inf"), float(high.strip() or "inf")
    except ValueError:
        raise ValueError(
            f"--bounds takes LOW,HIGH such as 0,1 or 0,inf, or a file; got {flags.bounds!r:.60}"
        ) from None


def _with_intercept(statement: Statement) -> Statement:
    """Add a column of ones, which has no cost, no group and no limits."""
    A, signal = statement.A, dict(statement.signal)
    m, n = A.shape
    if (D := signal.get("transform")) is not None:
        if getattr(D, "groups", None) is not None:
            signal.setdefault("groups", D.groups)
        signal["transform"] = _beside(bases.entries(D), np.zeros((D.shape[0], 1)))
    else:
        objective, pinned = make_objective(signal.get("weights"), signal.get("groups"), n, 1)
        signal["weights"] = np.append(np.where(pinned, np.inf, objective.weights), 0.0)
        if objective.groups is not None:
            signal["groups"] = np.append(objective.groups, n)
        else:
            signal.pop("groups", None)
    if signal.pop("nonneg", False):
        low, high = signal.get("bounds", (0.0, np.inf))
        if np.any(np.less(high, 0)):
            raise ValueError("--nonneg contradicts the bounds, which keep an entry below 0")
        signal |= {"bounds": (np.maximum(low, 0), high), "real": True}
    if "bounds" in signal:
        sides = zip(signal["bounds"], (-np.inf, np.inf), strict=True)
        signal["bounds"] = tuple(np.append(np.broadcast_to(side, n), end) for side, end in sides)
    return replace(statement, A=_beside(A, np.ones((m, 1))), signal=signal, intercept=True)


def _beside(matrix: Any, column: Array) -> Any:
    if sparse.issparse(matrix):
        return sparse.hstack([matrix, sparse.csc_array(column)], format="csc")
    return np.hstack([matrix, column])
