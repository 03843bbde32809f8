"""What a solver may know of an operator beyond its products."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray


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
