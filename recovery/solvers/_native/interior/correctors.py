"""Longer steps on a long band, whose distant parts are almost separate problems.

They share one step length, which the worst of them sets. So the more parts there are, the more it
pays to spend a solve on the few entries that stand in the way. Only linear cones are corrected.
"""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

import numpy as np

from recovery._arrays.types import Array, Number
from recovery.solvers._native.interior.cones import Orthant
from recovery.solvers._native.interior.pair import Pair, Step

_MOST_CORRECTIONS = 2
_LONG_ENOUGH = 0.8
_STRETCH, _EXTRA = 1.5, 0.3
"""A correction looks this many times as far as the step goes, and so much further."""
_FLOOR = 0.1
"""There it lifts each product of a primal and a dual entry to this share of the target."""


class _Direction(Protocol):
    @property
    def steps(self) -> Sequence[Step]:
        """The step of each pair."""


Direction = TypeVar("Direction", bound=_Direction)


def patient_aim(pair: Pair, sigma: Number, mu: Number, predictor: Step) -> Array:
    """Aim at σ·μ, but let a product that lags behind μ fall only by σ as well."""
    if isinstance(pair, Orthant):
        mu = np.maximum(mu, pair.primal * pair.dual)
    return pair.aim(sigma * mu, predictor)


def corrected(
    pairs: Sequence[Pair | None],
    aims: list[Array],
    target: Number,
    solve: Callable[..., Direction],
    lengths: Callable[[Direction], tuple[Number, Number]],
) -> Direction:
    """Return the step for these aims after Gondzio's corrections, as long as they lengthen it."""
    step = solve(*aims)
    reach = lengths(step)
    for _ in range(_MOST_CORRECTIONS):
        if min(reach) > _LONG_ENOUGH:
            break
        further = np.minimum(_STRETCH * np.array(reach) + _EXTRA, 1.0)
        aims = [
            aim + _lift(pair, part, further, target)
            for pair, aim, part in zip(pairs, aims, step.steps, strict=True)
        ]
        trial = solve(*aims)
        if not sum(longer := lengths(trial)) > sum(reach):
            break
        step, reach = trial, longer
    return step


def _lift(pair: Pair | None, step: Step, lengths: Array, target: Number) -> Number:
    if not isinstance(pair, Orthant):
        return 0.0
    products = (pair.primal + lengths[0] * step.primal) * (pair.dual + lengths[1] * step.dual)
    return np.maximum(_FLOOR * target - products, 0) / pair.dual
