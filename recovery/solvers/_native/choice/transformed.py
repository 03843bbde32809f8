"""Which method takes a problem with a transform, and when."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from recovery._arrays.operators import MAX_DENSE_ENTRIES
from recovery._arrays.timings import FLOP
from recovery._problem.evidence import Claim
from recovery._problem.statement import Problem, Setup
from recovery.solvers._control.monitor import Monitor
from recovery.solvers._native.transformed.interior.method import Interior
from recovery.solvers._native.transformed.splitting.method import Splitting

_SMALL = 256
"""With so few unknowns, factorising is quick whatever A and D are."""
_LEAST_SIDE, _MODERATE = 32, 20_000
"""Two sides above the first make an image. One with more pixels is never factorised."""
_NARROW, _CHEAP = 20_000, 1e8
"""A step of at most these flops for each unknown, as in a band, or in all, is a quick one."""
_INTERIOR_STEPS, _FLOPS_OF_A_PIXEL, _FLOPS_OF_AN_ENTRY = 30, 500, 20
"""What the two methods cost, in the flops of a factorisation."""
_WIDEST = 16
"""The most entries for each column of a long D that is written out to look for a band."""
_FEWEST_FACTORISATIONS = 10
"""Factorising is not begun without the time for these."""
_FEWEST_STEPS = 300
"""The splitting usually ends before these, and then no one need look at the pattern."""


class Course:
    """The native back end. Its `setup` has the entries of A wherever it factorises.

    Small and banded problems go to the interior-point method. Any other goes to the splitting,
    until that has cost as much as factorising would.
    """

    def __init__(self, setup: Setup, choice: str, has_split: bool = False) -> None:
        n, is_image = setup.A.shape[1], _is_image(setup)
        may = (
            choice != "matrix_free" and _has_few_entries(setup) and not (is_image and n > _MODERATE)
        )
        self.setup = _written_out(setup, has_split or n <= _SMALL) if may else setup
        self.factorises = may and not self.setup.is_operator
        self._is_quick = self.factorises and (has_split or n <= _SMALL)
        if self.factorises and not (self._is_quick or is_image):
            self._is_quick = self._interior.step_flops <= max(_NARROW * n, _CHEAP)
            self.factorises = self._is_quick or n <= _MODERATE
        self.writes_out_later = may and self.setup.is_operator and _can_write_out(setup)
        self.falls_back = choice == "auto" and self.factorises

    def claims(self, problem: Problem, tol: float, monitor: Monitor) -> Iterator[Claim]:
        """Yield the best point and dual vectors of each method. There is at least one claim."""
        if not (self._is_quick and self.has_time(monitor)):
            has_paid = partial(self._has_paid, monitor)
            yield from self._splitting.claims(problem, tol, monitor, has_paid)
        if self.factorises and self.has_time(monitor):
            yield from self._interior.claims(problem, tol, monitor)

    def has_time(self, monitor: Monitor) -> bool:
        """Say whether factorising fits in memory, and could get anywhere in the time left."""
        flops = self._step_flops
        return flops < math.inf and monitor.allows(_FEWEST_FACTORISATIONS * FLOP * flops)

    def _has_paid(self, monitor: Monitor, steps: int) -> bool:
        if steps < _FEWEST_STEPS or not (self.factorises or self.writes_out_later):
            return False
        entries = 0 if self.setup.is_operator else self.setup.A.size
        each = _FLOPS_OF_A_PIXEL * self.setup.A.shape[1] + _FLOPS_OF_AN_ENTRY * entries
        return steps * each > _INTERIOR_STEPS * self._step_flops and self.has_time(monitor)

    @property
    def _step_flops(self) -> float:
        if not self.setup.is_operator:
            return self._interior.step_flops
        m, n = self.setup.A.shape
        return n * n * (m + n / 3) * (1 + 3 * self.setup.is_complex)

    @cached_property
    def _splitting(self) -> Splitting:
        return Splitting(self.setup)

    @cached_property
    def _interior(self) -> Interior:
        return Interior(self.setup)


def _written_out(setup: Setup, is_wanted: bool) -> Setup:
    """A mask is as cheap a sparse matrix as it is an operator."""
    if not setup.is_operator:
        return setup
    if (known := setup.A.structure) and known.basis == "pixel":
        rows = np.arange(setup.A.shape[0]) if known.rows is None else known.rows
        gains = np.broadcast_to(known.gains, len(rows)).astype(setup.A.dtype)
        A = sparse.csc_array((gains, (np.arange(len(rows)), rows)), shape=setup.A.shape)
        return replace(setup, A=A)
    return setup.explicit() if is_wanted and _can_write_out(setup) else setup


def _can_write_out(setup: Setup) -> bool:
    """The noise of single precision would give the entries full rank."""
    return not (setup.is_large or setup.A.rough)


def _is_image(setup: Setup) -> bool:
    assert setup.transform
    return sum(side > _LEAST_SIDE for side in setup.transform.dims) > 1


def _has_few_entries(setup: Setup) -> bool:
    """Say whether D and a dense A could be copied. Long wavelets are no band, and have many."""
    transform, n = setup.transform, setup.A.shape[1]
    assert transform
    entries = math.prod(transform.D.shape) if transform.is_operator else 0
    entries += sum(term.nonzeros for _, term in transform.terms)
    most = MAX_DENSE_ENTRIES if n <= _MODERATE else min(_WIDEST * n, MAX_DENSE_ENTRIES)
    return entries <= most and not (isinstance(setup.A, np.ndarray) and setup.is_large)
