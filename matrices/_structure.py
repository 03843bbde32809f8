"""What a solver may know of an operator beyond its products."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg


@dataclass(frozen=True, eq=False)
class Structure:
    """Samples of a transform B of the signal, or of the signal after a filter that B diagonalises.

    Without a filter, A x = gains·(B x).ravel()[rows].
    With one, A x = gains·(B⁻¹(filter·B x)).ravel()[rows].
    """

    dims: tuple[int, ...]
    basis: str
    """B is the unitary `fftn` ("fourier"), the orthonormal `dctn` of type II ("cosine"), or the
    identity ("pixel"). It is never centred."""
    rows: NDArray[Any] | None = None
    """Distinct flat indices, in the order of the samples. None stands for all."""
    gains: Any = 1.0
    """A number, or one for each sample. They may be complex."""
    filter: NDArray[Any] | None = None
    """An array of the shape `dims`."""

    def column_norms(self) -> NDArray[Any]:
        """Return the ℓ2 norm of each column for pixels, and otherwise their root mean square."""
        n = math.prod(self.dims)
        gains = np.broadcast_to(np.abs(self.gains), n if self.rows is None else len(self.rows))
        if self.basis == "pixel":
            norms = np.zeros(n)
            norms[slice(None) if self.rows is None else self.rows] = gains
            return norms
        mean = 1.0 if self.filter is None else linalg.norm(self.filter.ravel()) / math.sqrt(n)
        return np.broadcast_to(linalg.norm(gains) / math.sqrt(n) * mean, n)

    def norm_bound(self) -> float:
        """Return at least ‖A‖₂."""
        peak = 1.0 if self.filter is None else np.abs(self.filter).max()
        return float(np.abs(self.gains).max() * peak)

    def times(self, factor: complex) -> "Structure":
        """Return the structure of a multiple."""
        return replace(self, gains=factor * self.gains)

    def after(self, inner: "Structure") -> "Structure | None":
        """Return the structure of this operator times another, if it has one."""
        if self.basis == "pixel":
            rows = self.rows if inner.rows is None else _picked(inner.rows, self.rows)
            return replace(inner, rows=rows, gains=self.gains * _picked(inner.gains, self.rows))
        is_whole = inner.rows is None and np.ndim(inner.gains) == 0
        if (
            inner.filter is None
            or not is_whole
            or (inner.basis, inner.dims) != (self.basis, self.dims)
        ):
            return None
        response = inner.gains * inner.filter
        if self.filter is None:
            return replace(self, gains=self.gains * _picked(response.ravel(), self.rows))
        return replace(self, filter=self.filter * response)


def _picked(values: Any, rows: NDArray[Any] | None) -> Any:
    return values if rows is None or np.ndim(values) == 0 else values[rows]
