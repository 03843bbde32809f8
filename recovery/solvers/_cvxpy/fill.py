"""Decide whether a general solver could factorise a problem without running out of memory."""

import numpy as np
from scipy import sparse

from recovery._arrays.layout import envelope
from recovery._arrays.operators import MAX_DENSE_ENTRIES, MAX_EXPLICIT_ENTRIES
from recovery._problem.analysis import Analysis
from recovery._problem.statement import Setup

_MAX_FILL = 2**24


def can_factorise(setup: Setup) -> bool:
    """Say whether A and D are small, or so sparse and local that their factors would be."""
    transform = setup.transform
    large = [setup.A] if setup.is_large else []
    if transform and _is_large(transform):
        if transform.is_operator or sum(term.nonzeros for _, term in transform.terms) > _MAX_FILL:
            return False
        large.append(transform.entries)
    if not all(map(sparse.issparse, large)) or sum(matrix.nnz for matrix in large) > _MAX_FILL:
        return False
    if not large:
        return True
    # Two matrices that are each local, but in different orders, fill in together.
    return int(envelope(sparse.vstack(large) if large[1:] else large[0]).sum()) <= _MAX_FILL


def _is_large(transform: Analysis) -> bool:
    rows, columns = transform.D.shape
    is_dense = isinstance(transform.D, np.ndarray)
    return rows * columns > (MAX_EXPLICIT_ENTRIES if is_dense else MAX_DENSE_ENTRIES)
