"""Keep the largest entries of a vector."""

from typing import Any

import numpy as np
from scipy import sparse

from matrices._checks import count
from recovery._arrays.inputs import as_vector
from recovery._arrays.norms import largest


def top_k(x: Any, k: int) -> Any:
    """Return x with all but its k entries of largest modulus set to zero, in linear time.

    Of equal entries, the earlier are kept. This is the best k-sparse approximation in every ℓp, and
    the step that Morgan and Nelson's reduction adds; see `recovery.decoders.Reduction`.

    Parameters
    ----------
    x : vector, real or complex
        The result has its shape. A SciPy sparse vector, row or column stays in its format, and the
        time then depends only on what that format stores, not on the length.
    k : int

    Examples
    --------
    >>> top_k([1, -3, 2, 2], 2)
    array([ 0., -3.,  2.,  0.])
    """
    k = count(k, "k", least=0)
    if not sparse.issparse(x):
        vector = as_vector(x, "x")
        kept, chosen = np.zeros_like(vector), largest(np.abs(vector), k)
        kept[chosen] = vector[chosen]
        return kept.reshape(np.shape(x))
    if sum(length != 1 for length in x.shape) > 1:
        raise ValueError(f"x must be a vector, but has shape {x.shape}")
    given = x.tocoo()
    entries = type(given)((as_vector(given.data, "x.data"), given.coords), x.shape, copy=True)
    entries.sum_duplicates()
    chosen = largest(np.abs(entries.data), k)
    coordinates = tuple(axis[chosen] for axis in entries.coords)
    return type(given)((entries.data[chosen], coordinates), x.shape).asformat(x.format)
