"""What cvxpy needs to compile the templates."""

import math
import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from support.checks import assert_optimal, planted

from recovery import recover_many, recover_model
from recovery._problem.arguments import Signal, make_problem
from recovery.formulations._fit import FitTemplate
from recovery.formulations._misfit import in_ball
from recovery.formulations._template import Template
from recovery.models import Sparse

N = 3000
GROUPS = {"none": None, "equal": np.arange(N) // 4, "uneven": np.log2(1 + np.arange(N)) // 1}


def peak_bytes(template, *data):
    tracemalloc.start()
    try:
        template.assign(*data)
        template.problem.get_problem_data("CLARABEL")
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("p", "diagonal", "groups", "exact"),
    [
        (2, 3, "none", True),
        (1, 3, "equal", True),
        (math.inf, 3j, "none", True),
        (1.5, 3j, "uneven", True),
        (3, 3j, "none", False),
    ],
)
def test_memory_grows_with_the_nonzeros(p, diagonal, groups, exact):
    A = sparse.diags_array([1.0, diagonal, 1.0], offsets=[-1, 0, 1], shape=(N, N))
    labels = None if groups == "none" else GROUPS[groups].astype(int)
    problem = make_problem(A, np.ones(N), p, 0.1, Signal(groups=labels))
    assert peak_bytes(Template(problem.setup, in_ball, exact), problem.y, 0.1) < 4000 * A.nnz


def test_a_tall_fit_needs_memory_for_its_entries_only():
    columns = np.random.default_rng(0).random((N, 3))
    assert peak_bytes(FitTemplate(np.ones(N), 3, 1.5), columns) < 4000 * columns.size


@pytest.mark.parametrize("unit", [1, 1j])
def test_templates_without_parameters_follow_their_data(monkeypatch, unit):
    monkeypatch.setattr("recovery.formulations._reuse._SMALL", 0)
    A, y, eps = planted(p=3)
    Y = np.outer(y, [unit, -2]) + np.eye(12, 2)
    for j, result in enumerate(recover_many(A, Y, p=3, eps=eps, solver="clarabel")):
        assert_optimal(result, A, Y[:, j], 3, eps)

    template = FitTemplate(Y[:, 0], 2, 2)
    for columns in (A[:, :2], A[:, 2:4]):
        template.assign(columns)
        least = np.linalg.lstsq(columns, Y[:, 0])[1][0] ** 0.5
        assert template.problem.solve("CLARABEL") == pytest.approx(least)
    assert not template.problem.parameters()
    assert recover_model(A[:, :4], y, Sparse(4, 2), method="exhaustive").status == "optimal"
