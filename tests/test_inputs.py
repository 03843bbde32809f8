"""Bad input gets an error that names it."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from recovery import recover, recover_many

A = np.array([[1.0, 2.0, 3.0], [4.0, 5.0, 7.0]])
BROKEN = np.where(A == 7, np.nan, A)


@pytest.mark.parametrize(
    ("change", "kind", "message"),
    [
        ({"A": BROKEN}, ValueError, r"A\[1, 2\] is nan"),
        ({"A": sparse.csr_array(BROKEN)}, ValueError, r"A\[1, 2\] is nan"),
        ({"A": np.ma.masked_invalid(BROKEN)}, ValueError, "A has masked"),
        ({"A": [1, 2]}, ValueError, r"A must be a matrix.*\(2,\)"),
        ({"A": np.empty((2, 0))}, ValueError, r"A must be a matrix.*\(2, 0\)"),
        ({"A": [[1, 2], [3]]}, ValueError, "A is not a rectangular"),
        ({"A": "A.csv"}, TypeError, "A must hold numbers"),
        ({"y": None}, TypeError, "y must hold numbers"),
        ({"y": [1, -np.inf]}, ValueError, r"y\[1\] is -inf"),
        ({"y": [1, 2, 3]}, ValueError, r"\(2, 3\).*\(3,\).*transposed"),
        ({"y": np.ones((2, 2))}, ValueError, "recover_many"),
        ({"p": 0.5}, ValueError, "p must be at least 1"),
        ({"p": np.nan}, ValueError, "p must be a number"),
        ({"p": "two"}, TypeError, "p must be a real number"),
        ({"eps": -1}, ValueError, "eps must be finite and at least 0"),
        ({"eps": np.inf}, ValueError, "eps must be finite"),
        ({"eps": [1, 2]}, TypeError, "eps must be a real number"),
        ({"weights": [1, -1, 1]}, ValueError, r"weights\[1\] is -1"),
        ({"weights": [1, np.nan, 1]}, ValueError, r"weights\[1\] is nan"),
        ({"weights": [1, 1]}, ValueError, "weights must have one entry for each of the 3"),
        ({"weights": [1, 1j, 1]}, TypeError, "weights must be real"),
        ({"groups": [0, 1]}, ValueError, "groups must hold one label"),
        ({"groups": [[0, 1], [2]]}, ValueError, "not lists of indices"),
        ({"groups": [0, np.nan, 1]}, ValueError, r"groups\[1\] is nan"),
        ({"nonneg": "no"}, TypeError, "nonneg must be True or False"),
        ({"tol": 0}, ValueError, "tol must lie"),
        ({"time_limit": -1}, ValueError, "time_limit must be at least 0"),
        ({"solver": None}, TypeError, "solver must be a name"),
        ({"solver": "nonesuch", "eps": 99}, ValueError, "not installed.*CLARABEL.*install"),
        ({"solver": "highs", "eps": 0.1}, ValueError, "HIGHS solves only linear programs"),
    ],
)
def test_bad_arguments(change, kind, message):
    with pytest.raises(kind, match=message):
        recover(**{"A": A, "y": [1, 2]} | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"Y": np.ones((4, 2))}, "is Y transposed"),
        ({"Y": [[1, 2], [np.nan, 1]]}, r"Y\[1, 0\] is nan"),
        ({"eps": [1, 2, 3]}, "each of the 2 columns"),
        ({"eps": [1, -2]}, r"eps\[1\] must be"),
    ],
)
def test_bad_arguments_for_many(change, message):
    with pytest.raises(ValueError, match=message):
        recover_many(**{"A": A, "Y": np.ones((2, 2))} | change)


def test_missing_ecos_says_how_to_add_it(monkeypatch):
    installed = "recovery.solvers._cvxpy.solvers.installed_solvers"
    monkeypatch.setattr(installed, lambda: ["CLARABEL", "SCS"])
    with pytest.raises(ValueError, match="CLARABEL, SCS; or add it with: pip install ecos"):
        recover(A, [1, 2], solver="ecos")


@pytest.mark.parametrize(
    "operator",
    [
        LinearOperator((2, 3), lambda x: A @ x),
        SimpleNamespace(shape=(2, 3), matvec=lambda x: A @ x),
        LinearOperator((2, 3), lambda x: A @ x, lambda v: 1.001 * A.T @ v),
        LinearOperator((2, 3), lambda x: A @ x, lambda v: v),
        LinearOperator((2, 3), lambda x: 1j * A @ x, lambda v: 1j * A.T @ v),
    ],
    ids=["missing", "missing in a duck", "scaled", "wrong length", "not conjugated"],
)
def test_a_bad_adjoint(operator):
    with pytest.raises((TypeError, ValueError), match="adjoint"):
        recover(operator, [1, 2])


def test_a_single_precision_operator_passes_the_adjoint_test():
    single = A.astype(np.float32)
    operator = LinearOperator(
        (2, 3), lambda x: single @ np.float32(x), lambda v: single.T @ np.float32(v)
    )
    assert recover(operator, [3, 7]).x == pytest.approx([0, 0, 1])


def test_cvxpy_refuses_a_huge_operator_before_any_product():
    operator = LinearOperator((10**5, 10**6), pytest.fail, pytest.fail, dtype=float)
    with pytest.raises(ValueError, match="67,108,864 entries"):
        recover(operator, np.ones(10**5), solver="clarabel")
