"""Where x may lie. Each domain has its nearest point, its proximal step, and its share of the dual.

With c = Aᴴλ, that share is the largest value of Re⟨c, x⟩ − objective(x) on the domain. It is finite
if the part of c that presses on open sides meets the dual constraint. On a cone it is then 0.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from recovery._arrays.partition import Partition
from recovery._arrays.types import Array, Number
from recovery._problem.objective import Objective, shrink

_TOUCHING = 1e-6
"""A coordinate within this share of a wall is taken to rest on it."""
_LARGEST_SCALE = np.float64(1e300).view(np.int64)


@dataclass(frozen=True, eq=False)
class Domain:
    """All complex vectors, or all real ones."""

    is_complex: bool = False
    nonneg: ClassVar[bool] = False
    is_cone: ClassVar[bool] = True

    def clip(self, x: Array) -> Array:
        """Return the nearest point."""
        return x if self.is_complex else x.real

    def movable(self, x: Array) -> Array:
        """Say for each coordinate whether it could move both ways."""
        return np.ones(len(x), bool)

    def around(self, x: Array) -> "Domain":
        """Return the domain without the walls that could only cost a bound at x something."""
        return self

    def shrink(self, parts: Partition, v: Array, amount: Number) -> Array:
        """Take the proximal step of the objective on this domain. This may overwrite v."""
        return shrink(parts, v, amount)

    def pressing(self, correlation: Array) -> Array:
        """Return the part of each entry of c that points to where x can go without end."""
        return correlation if self.is_complex else correlation.real

    def pressure(self, correlation: Array) -> Array:
        """Return its modulus."""
        return np.abs(self.pressing(correlation))

    def toll(self, objective: Objective, correlation: Array, room: Array) -> float:
        """Bound the share, for any c within `room` of this one that meets the constraint."""
        return 0.0


class Nonnegative(Domain):
    """The real vectors with no entry below 0."""

    nonneg = True

    def clip(self, x: Array) -> Array:
        return np.maximum(x.real, 0)

    def movable(self, x: Array) -> Array:
        return x > 0

    def shrink(self, parts: Partition, v: Array, amount: Number) -> Array:
        if not parts.scalar:
            return shrink(parts, np.maximum(v, 0), amount)
        v -= np.minimum(v, amount)
        return v

    def pressing(self, correlation: Array) -> Array:
        return np.maximum(correlation.real, 0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Box(Domain):
    """The real vectors between two walls, which may be infinite."""

    lower: Array
    upper: Array
    is_cone = False

    def clip(self, x: Array) -> Array:
        return x.real.clip(self.lower, self.upper)

    def movable(self, x: Array) -> Array:
        return (self.lower < x) & (x < self.upper)

    def around(self, x: Array) -> "Box":
        def kept(wall: Array, instead: float) -> Array:
            near = np.abs(x - wall) <= _TOUCHING * np.abs(wall)
            return np.where((near & np.isfinite(wall)) | (wall == 0), wall, instead)

        return Box(lower=kept(self.lower, -np.inf), upper=kept(self.upper, np.inf))

    def part(self, coordinates: Array | slice, factor: Number = 1.0) -> "Box":
        """Return the box for factor·x[coordinates], with a positive factor."""
        return Box(lower=self.lower[coordinates] * factor, upper=self.upper[coordinates] * factor)

    def shrink(self, parts: Partition, v: Array, amount: Number) -> Array:
        if parts.scalar:
            return self.clip(shrink(parts, v, amount))
        x = shrink(parts, self._past_zero(v), amount)
        if not (met := parts.sum(1.0 * (x != self.clip(x))) > 0).any():
            return x
        # A group that meets a wall is clip(v·γ/(γ + amount)), where γ is its own length.
        chosen, amounts = parts.spread(met), parts.spread(np.broadcast_to(amount, met.shape))
        part, v, amounts = self.part(chosen), v[chosen], amounts[chosen]
        labels = parts.spread(np.cumsum(met) - 1)[chosen]
        length = part._least_length(labels, lambda length: v / (length + amounts))
        x[chosen] = part.clip(v * (length / (length + amounts)))
        return x

    def pressing(self, correlation: Array) -> Array:
        c = correlation.real
        return np.where(np.isinf(np.where(c > 0, self.upper, self.lower)), c, 0.0)

    def toll(self, objective: Objective, correlation: Array, room: Array) -> float:
        c, weights = correlation.real, objective.weights
        corners = np.array([self.lower, self.upper, self.clip(0 * c)])
        corners = np.where(np.isinf(corners), corners[2], corners)
        gains = (c * corners - (weights - room) * np.abs(corners)).max(axis=0)
        if objective.groups is None:
            return float(gains.sum())
        # For any u with ‖u‖₂ ≤ 1, a group gains at most the largest ⟨c − u, x⟩ on the box.
        c, room = c / objective.divisors, room / objective.divisors
        outer = c + np.copysign(room, c)
        is_pushed = objective.sizes(np.abs(self._past_zero(outer))) > 1
        chosen = (is_pushed | (objective.sizes(np.abs(corners[2])) > 0)) & (weights > 0)
        total = float(gains[objective.free].sum())
        if chosen.any():
            part, c, outer = self.part(chosen, weights[chosen]), c[chosen], outer[chosen]
            length = part._least_length(objective.groups[chosen], lambda _: outer)
            u = outer.clip(part.lower / length, part.upper / length)
            wall = np.where(u < outer, part.upper, np.where(u > outer, part.lower, 0.0))
            total += float((c - u) @ wall + room[chosen] @ np.abs(wall))
        return total

    def _past_zero(self, v: Array) -> Array:
        """Drop what pushes against a wall at 0."""
        return np.where(np.where(v > 0, self.upper, self.lower) == 0, 0.0, v)

    def _least_length(self, labels: Array, direction: Callable[[Array], Array]) -> Array:
        """Find for each group the least γ at which direction(γ), clipped to box/γ, is within 1.

        That length falls as γ grows. Positive floats are in the order of their bits, so bisecting
        those ends at neighbours whatever the scale.
        """
        low, high = np.zeros(len(labels), np.int64), np.full(len(labels), _LARGEST_SCALE)
        for _ in range(63):
            middle = high - (high - low) // 2
            length = middle.view(float)
            u = direction(length).clip(self.lower / length, self.upper / length)
            is_long = (np.bincount(labels, u * u) > 1)[labels]
            low, high = np.where(is_long, middle, low), np.where(is_long, high, middle)
        return high.view(float)
