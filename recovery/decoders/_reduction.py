"""The reduction between recovery guarantees."""

import time
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from matrices._checks import count
from recovery._arrays.aligning import like_columns, like_rows
from recovery._arrays.inputs import as_quasi_exponent, as_radius, as_vector
from recovery._arrays.norms import lp_norm
from recovery._arrays.types import MatrixLike
from recovery._top_k import top_k
from recovery.decoders._estimate import Estimate
from recovery.decoders._system import System
from recovery.theory import reduction_constant


class Reduction:
    """Turn a decoder with an ℓp/ℓq guarantee into one with an ℓr/ℓs guarantee.

    Suppose that w = decoder(A, Ax, K) has ‖x − w‖_p ≤ inner_constant·K^(1/p−1/q)·σ_K(x)_q. Then
    z = Reduction(...)(A, Ax, k) has

        ‖x − z‖_r ≤ constant·k^(1/r−1/s)·σ_k(x)_s.

    It runs the decoder at K = 2k and keeps the 2k largest entries. If q = r = s ≤ 1, K = k is
    enough. These are Theorem 8 and Corollary 9 of Morgan and Nelson, "A note on reductions between
    compressed sensing guarantees". The guarantee is only as good as the one that you supply.

    Parameters
    ----------
    decoder : callable
        Takes (A, y, K), and returns a vector or an object with the attribute `x`.
    inner_constant : float
    p, q, r, s : float
        From (0, ∞], with p ≥ r ≥ s and q ≥ s.

    Attributes
    ----------
    constant : float
    theorem : str
        "Theorem 8" or "Corollary 9".

    Examples
    --------
    >>> from recovery.decoders import cosamp
    >>> reduced = Reduction(cosamp, 2.0, p=2, q=2, r=1, s=1)
    >>> print(round(reduced.constant, 3), reduced.theorem)
    9.485 Theorem 8
    """

    def __init__(
        self,
        decoder: Callable[..., Any],
        inner_constant: float,
        *,
        p: float,
        q: float,
        r: float,
        s: float,
    ) -> None:
        if not callable(decoder):
            raise TypeError(f"decoder must be callable, got {decoder!r:.60}")
        p, q, r, s = (as_quasi_exponent(*pair) for pair in zip((p, q, r, s), "pqrs", strict=True))
        keep_k = q == r == s <= 1
        self._decoder, self._factor = decoder, 1 if keep_k else 2
        self.theorem = "Corollary 9" if keep_k else "Theorem 8"
        # Theorem 8 pairs the tail beyond 2k with a power of k, not of 2k.
        inner = as_radius(inner_constant, "inner_constant") * self._factor ** (1 / p - 1 / q)
        self.constant = reduction_constant(inner, p, q, r, s, keep_k=keep_k)

    def __call__(self, A: MatrixLike, y: ArrayLike, k: int) -> Estimate:
        """Decode, and keep the largest entries."""
        start, system = time.perf_counter(), System(A, y)
        kept = min(self._factor * count(k, "k", most=system.n), system.n)
        inner = self._decoder(A, like_rows(A, y), kept)
        # A Series with the label "x" has that attribute too.
        found = inner if hasattr(inner, "iloc") else getattr(inner, "x", inner)
        w = as_vector(like_columns(A, found, "x"), "the decoder's x")
        if len(w) != system.n:
            raise ValueError(f"the decoder returned {len(w)} entries, but A has {system.n} columns")
        x = top_k(w, kept)
        return Estimate(
            x=x,
            residual=lp_norm(system.residual(x * system.lengths / system.unit), 2) * system.unit,
            iterations=getattr(inner, "iterations", 1),
            stopped="finished",
            seconds=time.perf_counter() - start,
        )
