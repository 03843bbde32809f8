"""What the user's choice of solver and the size of A allow."""

import math
from typing import NamedTuple

from recovery._problem.statement import Setup
from recovery.solvers._native import costs
from recovery.solvers._native.form import Dictionary

NATIVE_CHOICES = ("auto", "native", "matrix_free")

_PRODUCTS_OF_A_SOLVE, _SMALL_OPERATOR = 100, 2**20
"""About what a matrix-free solve takes, and the most entries to write out without need."""
_TINY_JOINT = 2**16
"""With so few entries in the Kronecker product, a loop over snapshots would cost more."""
_THREADED_PRODUCT = 2e-4
"""With quicker products than this, threads would only wait for Python's lock."""


class Means(NamedTuple):
    """What the methods may do with a matrix."""

    factorises: bool
    """Whether they may factorise some of its columns."""
    can_diagnose: bool
    """Whether the closest fit can be found by factorising all of it."""
    is_large: bool

    @classmethod
    def of(cls, setup: Setup, choice: str) -> "Means":
        """Return what the user's choice of solver and the size of A allow."""
        allowed = choice != "matrix_free"
        whole = allowed and not (setup.is_large or setup.is_operator)
        return cls(allowed, whole, setup.is_large)


def writes_out_first(shape: tuple[int, int], problems: int, choice: str) -> bool:
    """Say whether an operator's entries cost fewer products than the solves would."""
    cheap = min(shape) <= _PRODUCTS_OF_A_SOLVE * problems and math.prod(shape) <= _SMALL_OPERATOR
    return cheap and choice != "matrix_free"


def writes_out_joint(setup: Setup, choice: str) -> bool:
    """Say whether to state a joint problem with a Kronecker product, as a problem with groups."""
    is_tiny = math.prod(setup.A.shape) <= _TINY_JOINT and choice != "matrix_free"
    has_quicker = setup.p == 2 and setup.base is not None
    return (is_tiny and not has_quicker) or choice not in NATIVE_CHOICES


def writes_out_later(setup: Setup, choice: str) -> bool:
    """Say whether to try again on an operator's entries, once its products have failed."""
    return choice != "matrix_free" and setup.is_operator and not setup.is_large


def falls_back(setup: Setup, choice: str) -> bool:
    """Say whether the general solvers follow the native one."""
    return choice == "auto" and not setup.is_operator


def gains_by_threads(B: Dictionary) -> bool:
    """Say whether the NumPy methods should solve several right-hand sides at a time."""
    return costs.product_seconds(B) >= _THREADED_PRODUCT
