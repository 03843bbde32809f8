"""Decide whether a general solver could factorise a problem without running out of memory."""

from scipy import sparse

from recovery._arrays.layout import envelope
from recovery._problem.statement import Setup

_MAX_FILL = 2**24


def can_factorise(setup: Setup) -> bool:
    """Say whether A is small, or so sparse and local that its factors would be, as in a band."""
    if not setup.is_large:
        return True
    if not sparse.issparse(setup.A) or setup.A.nnz > _MAX_FILL:
        return False
    return int(envelope(setup.A).sum()) <= _MAX_FILL
