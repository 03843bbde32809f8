"""What a proof for all signals returns."""

import math
from dataclasses import dataclass
from decimal import ROUND_CEILING
from typing import ClassVar

from recovery._arrays.digits import rounded
from recovery._arrays.types import Matrix


@dataclass(frozen=True, kw_only=True)
class Guarantee:
    """Constants for which ‖x − x̂‖_p ≤ c1·k^(1/p−1)·σ_k(x)₁ + c2·eps.

    Attributes
    ----------
    c1, c2 : float
        Proven, or inf.
    order : int
        The sparsity at which the proof examines A, or at which it came closest.
    proof : str
        The argument, or "none".
    reason : str
        In words, the condition that holds, or the one that fails and by how much.
    H : array or sparse array of shape (m, n), or None
        The evidence, if `proof` is "null space" or "left inverse". It is not a field, so `==`
        and `dataclasses.asdict` see only the numbers and words.
    """

    c1: float
    c2: float
    order: int
    proof: str
    reason: str
    H: ClassVar[Matrix | None] = None


def with_evidence(found: Guarantee, H: Matrix) -> Guarantee:
    """Give a new guarantee its H."""
    object.__setattr__(found, "H", H)
    return found


def below(value: float, limit: float) -> str:
    """Write a bound rounded up, with the digits that it takes to show that it is below a limit."""
    texts = (rounded(value, digits, ROUND_CEILING) for digits in range(4, 17))
    return next((text for text in texts if float(text) < limit), repr(value))


def nothing(order: int, reason: str) -> Guarantee:
    """Return the answer where a proof fails."""
    return Guarantee(c1=math.inf, c2=math.inf, order=order, proof="none", reason=reason)
