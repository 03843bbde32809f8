"""Dense matrices with independent random entries."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matrices._checks import Seed, count, require_memory


def gaussian(m: int, n: int, *, rng: Seed = None) -> NDArray[Any]:
    """Draw an m×n matrix with independent N(0, 1/m) entries, so that E‖Ax‖₂² = ‖x‖₂².

    With m of order k·log(n/k), it is close to an ℓ2 isometry on k-sparse vectors.

    Examples
    --------
    >>> gaussian(3, 5, rng=0).shape
    (3, 5)
    """
    m, n = count(m, "m"), count(n, "n")
    require_memory(8 * m * n, f"a dense {m}x{n} matrix")
    A = np.random.default_rng(rng).standard_normal((m, n))
    A /= math.sqrt(m)
    return A
