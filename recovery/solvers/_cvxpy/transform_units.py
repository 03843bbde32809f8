"""The units for a problem with a transform.

D may hide an offset in x from the norm, and finding its null space would cost as much as a solve.
So the first solve starts from 0, and a further one measures from the point that it found.
"""

import math
from collections.abc import Iterator

import numpy as np

from recovery._arrays.norms import column_norms, lp_norm, scale_columns
from recovery._arrays.types import Array, Matrix
from recovery._problem.evidence import Point
from recovery._problem.misfit import Penalty
from recovery._problem.statement import Problem, Setup
from recovery.solvers._cvxpy.units import SMALLEST_SHARE, Units, left_by, scale_rows, scalings

_FAINT = 1e-3
"""A norm is taken for at least this many units. A smaller one is 0 but for the solver's error."""


def transform_units_for(problem: Problem) -> Iterator[Units]:
    """Yield the units to try. The length of a column of D stands in for its weight."""
    setup = problem.setup
    assert setup.transform
    D, origin = setup.transform.entries, setup.least_signal()
    weights = setup.transform.objective.weights.copy()
    weights[setup.transform.pinned] = weights.max() or 1.0
    # The rows of D tie the entries of x together, so a short column of A seldom gets a huge one.
    choices = scalings(column_norms(scale_rows(D, weights)), setup.column_norms, longest_first=True)
    for columns, dual in choices:
        lengths = _row_norms(scale_columns(D, columns))
        rows = np.divide(
            1, lengths, out=np.where(weights > 0, weights / dual, 1), where=lengths > 0
        )
        units = Units(origin, columns, dual, 1.0, rows=rows)
        yield units._replace(y=_spread(problem, units, origin) or problem.size or 1.0)


def centred_on(point: Point, problem: Problem, units: Units) -> Units:
    """Return the units that measure from a point, and in which its norm is not small."""
    unit = max(_spread(problem, units, point.x), SMALLEST_SHARE * units.y)
    share = 1.0 if isinstance(problem.misfit, Penalty) else point.norm / (unit * units.dual)
    return units._replace(origin=point.x, y=unit, dual=units.dual * min(max(share, _FAINT), 1.0))


def _spread(problem: Problem, units: Units, x: Array) -> float:
    """Return the size of a typical entry of the residual or of Dx, whichever is larger."""
    return max(_typical(left_by(problem, x)), _typical(_counted(problem.setup, units, x)))


def _counted(setup: Setup, units: Units, x: Array) -> Array:
    assert setup.transform
    return np.delete(units.rows * setup.transform.apply(x), setup.transform.dropped)


def _typical(v: Array) -> float:
    return lp_norm(v, 2) / math.sqrt(len(v) or 1)


def _row_norms(D: Matrix) -> Array:
    return column_norms(D.T if isinstance(D, np.ndarray) else D.T.tocsc())
