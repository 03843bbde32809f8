"""Rough times of the methods, from sizes alone, so that the same call makes the same choices.

Only their ratios matter, and an error by a factor of 2 costs no more than that in time.
"""

import math

import numpy as np

from recovery._arrays.layout import sampled_span
from recovery._arrays.timings import FLOP
from recovery._problem.misfit import Ball
from recovery._problem.statement import Setup
from recovery.solvers._native.algebra import snapshot_columns
from recovery.solvers._native.algebra.local_columns import Shape
from recovery.solvers._native.algebra.storage import Entries
from recovery.solvers._native.form import Dictionary, Form

_INTERIOR_STEPS = 20
_USUAL_SHARE = 0.3
"""Of the columns of a blur, a working set holds about so many."""
_AFFORDABLE = 10
"""A second attempt may cost so many times as much as the first."""
_BLOCK_PASSES = 20
"""The passes over a sparse block's entries in a step: its products, and revising it."""

WORTH_TRYING = 0.1
"""Where factorising takes less, it is preferred for its accuracy and its indifference to angles."""


def product_seconds(B: Dictionary) -> float:
    """One product with B. An operator counts as a fast transform."""
    if B.setup.base is not None:
        return snapshot_columns.product_seconds(B.setup)
    if not isinstance(B.storage, Entries):
        length = max(B.columns.length, B.rows.length)
        return 2e-5 + 1e-9 * length * math.log2(length + 1)
    return B.storage.matrix.size * (1e-9 if B.storage.is_sparse else 2e-10)


def step_seconds(B: Dictionary, width: int) -> float:
    """One first-order step on `width` columns. An operator has no cheaper products for a few."""
    width = B.columns.length if B.is_operator else width
    products = 2 * product_seconds(B) * width / B.columns.length
    return 6e-5 + products + 1e-8 * (width + B.rows.length)


def expected_steps(form: Form, tol: float) -> float:
    """The first-order steps that a well-conditioned problem needs."""
    if 1.3 <= form.p <= 4 or form.misfit == Ball(form.p, 0.0):
        # Neighbouring columns of a band may be nearly parallel, which its norm shows.
        return -8 * math.log10(tol) * (max(form.B.curvature, 1) if form.B.is_long_band else 1)
    return 2 / math.sqrt(tol)


def factorising_seconds(B: Dictionary, width: int) -> float:
    """A whole interior-point solve on about `width` columns."""
    rows = B.rows.length
    if B.setup.base is not None:
        count = B.setup.snapshots
        step = snapshot_columns.step_seconds(rows // count, width // count, count) + 3e-7 * (
            rows + width
        )
        return _INTERIOR_STEPS * (5e-4 + step + product_seconds(B))
    order, length = sorted((rows, width))
    gram = FLOP * order**2 * length + 2e-9 * order * length
    fetch = 0.0
    if not isinstance(B.storage, Entries):
        fetch = width * product_seconds(B)
    elif B.storage.is_sparse:
        gram = min(gram, 2e-8 * (B.storage.matrix.nnz * width / B.columns.length) ** 2 / length)
        if not B.columns.scalar:  # The columns of each group also act as one, which is denser.
            gram += FLOP * order**2 * width * B.columns.count / B.columns.length
    step = 5e-4 + 3e-7 * (rows + width) + gram + FLOP * order**3 / 3 + 1e-8 * order**2
    seconds = fetch + _INTERIOR_STEPS * (step + product_seconds(B))
    return min(seconds, structured_seconds(B.setup, width / B.columns.length))


def affords_all_columns(B: Dictionary) -> bool:
    """Say whether A is so narrow a band that all its columns cost little more than some."""
    return bool(B.layout) and (
        structured_seconds(B.setup, 1.0) < _AFFORDABLE * structured_seconds(B.setup)
    )


def structured_seconds(setup: Setup, share: float = _USUAL_SHARE) -> float:
    """A whole interior-point solve with banded or sparse factors, on a share of the columns.

    It is ∞ if A has no such structure. A dense array is judged by a few of its columns.
    """
    (m, n), A = setup.A.shape, setup.A
    if isinstance(A, np.ndarray) and "layout" not in vars(setup):
        entries = n * (span := sampled_span(A, setup.column_norms))
        if not span:
            return math.inf
    elif layout := setup.layout:
        entries, span = layout.matrix.nnz, layout.span
    else:
        return math.inf
    height, width = 1 + setup.is_complex, 1 + setup.domain.is_complex
    rows, columns, entries = m * height, max(n * width * share, 1), entries * height * width
    factors = Shape.expected(rows, columns, entries * share, span * height).seconds
    vectors = 5e-4 + 1.5e-7 * (rows + columns) + 1e-9 * entries * (1 + _BLOCK_PASSES * share)
    return _INTERIOR_STEPS * (factors + vectors)
