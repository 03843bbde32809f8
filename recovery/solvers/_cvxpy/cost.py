"""How long a general solver may go without looking at its clock, judged from sizes alone."""

from typing import Any

from scipy import sparse

from recovery._arrays.layout import envelope
from recovery.formulations._transform import TIED

# Roughly, on one core, for cvxpy's compiler and for a sparse LDLᵀ without dense kernels.
_SECONDS_PER_ENTRY = 1e-6
_SECONDS_PER_VARIABLE = 1e-5
_SECONDS_PER_FLOP = 1e-9
_NEGLIGIBLE_FLOPS = 1e8


def blind_seconds(problem: Any) -> float:
    """Estimate the time to compile a cvxpy problem and factorise once. It errs on the long side."""
    seconds = _SECONDS_PER_VARIABLE * sum(variable.size for variable in problem.variables())
    matrices = [constant.value for constant in problem.constants() if constant.ndim == 2]
    for matrix in matrices:
        # The blocks of a complex matrix are factorised together.
        seconds += _SECONDS_PER_FLOP * _flops(matrix) * min(len(matrices), 2)
        seconds += _SECONDS_PER_ENTRY * matrix.size
    if any(variable.name() == TIED for variable in problem.variables()):
        seconds += _SECONDS_PER_FLOP * _flops_together(matrices)
    return seconds


def _flops_together(matrices: list[Any]) -> float:
    """A sparse A and a transform may each be local, but in different orders."""
    width = max(matrix.shape[1] for matrix in matrices)
    parts = [matrix for matrix in matrices if sparse.issparse(matrix) and matrix.shape[1] == width]
    return _flops(sparse.vstack(parts, "csc")) if parts[1:] else 0.0


def _flops(matrix: Any) -> float:
    """Count the work to factorise [[D, Aᵀ], [A, D]], for diagonal D."""
    side = float(min(matrix.shape))
    dense = side * matrix.size + side**3 / 3
    if dense < _NEGLIGIBLE_FLOPS or not sparse.issparse(matrix) or not matrix.nnz:
        return dense
    return min(dense, sum(matrix.shape) * float(envelope(matrix).max()) ** 2)
