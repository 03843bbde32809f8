"""When to compile a problem once, with parameters, and when anew for each set of data."""

import cvxpy as cp

_SMALL = 2**23
_PER_NONZERO = 4


def affords_parameters(problem: cp.Problem, nonzeros: int) -> bool:
    """Say whether the parameters add little to the memory that the nonzeros need anyway.

    While it compiles, cvxpy holds an index for each pair of a variable's and a parameter's entry.
    """
    # Each absolute value, norm and power cone brings variables of its own.
    variables = 3 * sum(variable.size for variable in problem.variables())
    parameters = sum(parameter.size for parameter in problem.parameters())
    return variables * parameters <= max(_SMALL, _PER_NONZERO * nonzeros)
