"""Which method takes a problem with a transform, and when."""

import importlib
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from recovery._arrays.operators import MAX_DENSE_ENTRIES
from recovery._problem.evidence import Claim
from recovery._problem.statement import Problem, Setup
from recovery.solvers._control.monitor import Monitor


class Course:
    """The native back end. Its `setup` has the entries of A wherever it may factorise."""

    def __init__(self, setup: Setup, choice: str) -> None:
        transform = setup.transform
        assert transform
        size = math.prod(transform.D.shape) if transform.is_operator else 0
        size += sum(term.nonzeros for _, term in transform.terms)
        self.factorises = choice != "matrix_free" and size <= MAX_DENSE_ENTRIES
        if setup.is_operator:
            self.factorises &= not setup.is_large
        self.setup = setup.explicit() if self.factorises and setup.is_operator else setup
        self.falls_back = choice == "auto" and self.factorises

    def claims(self, problem: Problem, tol: float, monitor: Monitor) -> Iterator[Claim]:
        """Yield the best point and dual vectors of each method."""
        if self.factorises and self._interior:
            yield from self._interior.claims(problem, tol, monitor)
        else:
            yield from self._splitting.claims(problem, tol, monitor)

    @cached_property
    def _splitting(self) -> Any:
        from recovery.solvers._native.transformed.splitting.method import Splitting

        return Splitting(self.setup)

    @cached_property
    def _interior(self) -> Any:
        try:
            name = "recovery.solvers._native.transformed.interior.method"
            return importlib.import_module(name).Interior(self.setup)
        except ModuleNotFoundError:
            return None
