"""How the residual r = y − Ax enters the problem."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Ball:
    """The constraint ‖r‖_p ≤ eps."""

    p: float
    eps: float
