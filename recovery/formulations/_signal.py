"""The pieces that concern x alone: its variable, its image, its domain and its norm."""

from typing import Any

import cvxpy as cp
import numpy as np

from recovery._arrays.snapshots import Snapshots
from recovery._arrays.types import Matrix
from recovery._problem.domain import Box
from recovery._problem.statement import Setup
from recovery.formulations._norms import sum_of_lengths


def variable(setup: Setup) -> cp.Variable:
    """Return x, which is a matrix if A acts on snapshots."""
    A = setup.A
    shape = (A.base.shape[1], A.count) if isinstance(A, Snapshots) else A.shape[1]
    return cp.Variable(shape, name="x", complex=setup.domain.is_complex)


def image(setup: Setup, x: cp.Variable) -> Any:
    """Return Ax as a real vector."""
    A = setup.A.base if isinstance(setup.A, Snapshots) else setup.A
    return product(A, x, setup.is_complex)


def product(A: Matrix, x: Any, is_complex: bool) -> Any:
    """Return a matrix times x as a real vector.

    A complex one is split by hand, real parts above imaginary ones, so that the multiplier of an
    equation follows one convention.
    """
    if not is_complex:
        return flat(A @ x)
    if not x.is_complex():
        return cp.hstack([flat(A.real @ x), flat(A.imag @ x)])
    a, b = cp.real(x), cp.imag(x)
    return cp.hstack([flat(A.real @ a - A.imag @ b), flat(A.imag @ a + A.real @ b)])


def in_domain(setup: Setup, x: cp.Variable) -> list[Any]:
    """Return the constraints on x alone."""
    domain, entries = setup.domain, flat(x)
    constraints = [entries[setup.pinned] == 0] if len(setup.pinned) else []
    if isinstance(domain, Box):
        return constraints + _in_box(domain, entries)
    return [*constraints, x >= 0] if domain.nonneg else constraints


def norm(setup: Setup, x: cp.Variable) -> Any:
    """Return Σ_g ‖(w∘x)_g‖₂."""
    objective, entries = setup.objective, flat(x)
    weights, groups = objective.weights, objective.groups
    if not weights.any():
        return cp.Constant(0.0)
    if len(objective.free):  # A bound on a free |x_j| would be a variable that nothing holds down.
        costly = np.flatnonzero(weights)
        entries, weights = entries[costly], weights[costly]
        groups = None if groups is None else groups[costly]
    if groups is None:
        return weights @ (entries if setup.domain.nonneg else cp.abs(entries))
    parts = [cp.real(entries), cp.imag(entries)] if x.is_complex() else [entries]
    return sum_of_lengths([cp.multiply(weights, part) for part in parts], groups)


def flat(v: Any) -> Any:
    """Return a vector as it is, and a matrix row by row."""
    return v if v.ndim == 1 else cp.vec(v, order="C")


def _in_box(box: Box, x: Any) -> list[Any]:
    """Two walls that meet make an equation, as they would leave no interior."""
    has_room = box.lower < box.upper
    constraints = []
    if len(fixed := np.flatnonzero(~has_room)):
        constraints.append(x[fixed] == box.lower[fixed])
    if len(walled := np.flatnonzero(has_room & np.isfinite(box.lower))):
        constraints.append(x[walled] >= box.lower[walled])
    if len(walled := np.flatnonzero(has_room & np.isfinite(box.upper))):
        constraints.append(x[walled] <= box.upper[walled])
    return constraints
