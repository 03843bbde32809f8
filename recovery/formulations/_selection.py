"""Choosing a support, as a linear or mixed-integer problem."""

import math
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from matrices._checks import count
from recovery._arrays.aligning import like_columns
from recovery._arrays.inputs import as_quasi_exponent, as_vector
from recovery._arrays.types import MatrixLike
from recovery._problem.arguments import make_problem
from recovery.formulations._norms import lp_norm
from recovery.models import Model
from recovery.models._protocol import as_model, as_signal
from recovery.models._structure import structure_of


def top_k_problem(x: ArrayLike, k: int) -> tuple[cp.Problem, cp.Variable]:
    """State top-k selection as a linear program: maximise |x|ᵀz, with 0 ≤ z ≤ 1 and Σz = k.

    Its value is ‖top_k(x, k)‖₁. Unless entries tie at the k-th place, z is 1 on the entries kept
    and 0 elsewhere.

    Examples
    --------
    >>> problem, z = top_k_problem([1, -3, 2], 2)
    >>> print(round(problem.solve(), 5), z.value > 0.5)
    5.0 [False  True  True]
    """
    sizes = np.abs(as_vector(x, "x"))
    z = cp.Variable(len(sizes), name="z")
    constraints = [z >= 0, z <= 1, cp.sum(z) == count(k, "k", least=0, most=len(sizes))]
    return cp.Problem(cp.Maximize(sizes @ z), constraints), z


def selection_problem(
    x: ArrayLike, model: Model, *, p: float = 1
) -> tuple[cp.Problem, cp.Variable]:
    """State projection on a built-in model as a mixed-integer problem.

    The variable z is 1 on a support and 0 elsewhere. The problem minimises Σ |x_j|^p·(1 − z_j), or
    at p = ∞ the largest |x_j|·(1 − z_j). So x·z is `model.project(x, p)`, up to ties.

    Examples
    --------
    >>> from recovery.models import Tree
    >>> problem, z = selection_problem([1, 0, 2, 9, 0], Tree(5, 3))
    >>> print(round(problem.solve("HIGHS"), 5), np.flatnonzero(z.value > 0.5))
    2.0 [0 1 3]
    """
    z, constraints = _indicator(model)
    sizes, p = np.abs(as_signal(x, model.n)), as_quasi_exponent(p)
    left = cp.max(cp.multiply(sizes, 1 - z)) if p == math.inf else sizes**p @ (1 - z)
    return cp.Problem(cp.Minimize(left), constraints), z


def model_problem(
    A: MatrixLike, y: ArrayLike, model: Model, bound: ArrayLike, *, p: float = 1
) -> tuple[cp.Problem, cp.Variable]:
    """State recovery within a built-in model as one mixed-integer problem, for real data.

        minimise ‖Ax − y‖_p  subject to  |x_j| ≤ bound_j·z_j,  z the indicator of a support

    `bound` is one number, or one for each coordinate. If it cuts off the best x, the problem has
    another answer; `recover_model(method="milp")` checks for that. HiGHS takes p = 1 and ∞.

    Examples
    --------
    >>> from recovery.models import Block
    >>> problem, x = model_problem(np.eye(4), [3, 0, 2, 2], Block(4, 2, 2), bound=10)
    >>> print(round(problem.solve("HIGHS"), 5), np.abs(x.value).round(5))
    3.0 [0. 0. 2. 2.]
    """
    data = make_problem(A, y, p)
    m, n = data.setup.A.shape
    if data.setup.is_complex:
        raise ValueError("the mixed-integer problem needs real data; use branch and bound")
    limits = as_vector(like_columns(A, bound, "bound"), "bound")
    if len(limits) not in (1, n) or np.iscomplexobj(limits) or limits.min() < 0:
        raise ValueError(f"bound must be one number or {n}, each at least 0")
    z, constraints = _indicator(as_model(model, n))
    x, r = cp.Variable(n, name="x"), cp.Variable(m, name="r")
    room = cp.multiply(np.broadcast_to(limits, n), z)
    constraints += [x <= room, -x <= room, data.setup.A @ x + r == data.y]
    return cp.Problem(cp.Minimize(lp_norm(r, data.setup.p, exact=False)), constraints), x


def _indicator(model: Any) -> tuple[cp.Variable, list[Any]]:
    """Return a variable, and constraints that make it the indicator of a support."""
    structure = structure_of(model)
    if structure is None:
        raise ValueError("a mixed-integer problem needs a Sparse, Block, Tree or WaveletTree model")
    z = cp.Variable(model.n, name="z", boolean=True)
    later = np.arange(model.n - structure.fixed)
    constraints = [cp.sum(z) == model.k]
    if structure.is_tree and len(later) > 1:
        parents = (later[1:] - 1) // 2
        constraints.append(z[structure.fixed + later[1:]] <= z[structure.fixed + parents])
    if structure.size > 1:
        inner = later[later % structure.size > 0]
        constraints.append(z[inner] == z[inner - 1])
    if structure.fixed:
        constraints.append(z[: structure.fixed] == 1)
    return z, constraints
