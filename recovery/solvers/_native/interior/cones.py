"""The cones ‖v_g‖₂ ≤ t_g, for scalars and for groups, with their Nesterov–Todd scaling."""

from abc import abstractmethod
from typing import Self

import numpy as np

from recovery._arrays.partition import Blocks, Partition
from recovery._arrays.types import Array, Number
from recovery.solvers._native.interior.pair import Pair, Scaling, Step, step_length

_ONE_SIDED = 1e6
"""A point is near the boundary when its eigenvalues differ by this factor."""


class Cone(Pair):
    """A pair with nothing but its cones."""

    rank: int
    """On the central path, each group adds rank·μ to the gap."""
    _scaling: Scaling

    @classmethod
    @abstractmethod
    def centred(cls, parts: Partition, z: Array, u: Array, mu: Number) -> Self:
        """Return the pair on the central path that has the dual point (z, u)."""

    @abstractmethod
    def split_dual(self, dual: Array) -> tuple[Array, Array]:
        """Return (z, u) from an array in the dual layout."""

    @abstractmethod
    def add_primal(self, v: Array) -> None:
        """Add (‖v‖, v) to the primal point."""

    @abstractmethod
    def exchange(self, keep: Array, new: Self) -> Self:
        """Return the groups with the indices `keep`, followed by those of `new`."""

    @abstractmethod
    def with_tail(self, step: Step, h: Array, dv: Array) -> Step:
        """Return the step with a dv that is known more accurately than `complete` finds it.

        Where v is near the boundary, `complete` multiplies a small difference by a huge factor.
        Its error is then along the boundary, and is taken out there.
        """

    @property
    def degree(self) -> int:
        return self.rank * self.parts.count

    def dual_errors(self, z: Array, u: Array) -> tuple[Array, Array]:
        own_z, own_u = self.split_dual(self.dual)
        return z - own_z, u - own_u

    def drift(self, h: Array, dz: Array) -> Array:
        return self.split_primal(h)[1] - self._scaling.b * self.parts.spread(dz)


class Orthant(Cone):
    """Scalar groups as linear inequalities: row i holds the part of v with the sign `signs[i]`."""

    signs: Array

    @classmethod
    def centred(cls, parts: Partition, z: Array, u: Array, mu: Number) -> Self:
        dual = z + cls.signs * u
        return cls(parts, mu / dual, dual)

    def add_primal(self, v: Array) -> None:
        self.primal = self.primal + np.maximum(self.signs * v, 0)

    def aim(self, mu: Number, predictor: Step) -> Array:
        return (mu - predictor.primal * predictor.dual) / self.dual - self.primal

    def complete(self, h: Array, dz: Array, du: Array) -> Step:
        dual = dz + self.signs * du
        return Step(h - self.primal / self.dual * dual, dual)

    def reach(self, step: Step) -> tuple[Number, Number]:
        return step_length((step.primal / self.primal).min()), step_length(
            (step.dual / self.dual).min()
        )

    def exchange(self, keep: Array, new: Self) -> Self:
        primal = np.concatenate([self.primal[:, keep], new.primal], axis=1)
        dual = np.concatenate([self.dual[:, keep], new.dual], axis=1)
        return type(self)(Partition.uniform(primal.shape[1], 1), primal, dual)

    def with_tail(self, step: Step, h: Array, dv: Array) -> Step:
        large = self.primal > _ONE_SIDED * self.primal[::-1]
        primal = np.where(large, step.primal[::-1] + self.signs * dv, step.primal)
        return Step(primal, np.where(large, (h - primal) * self.dual / self.primal, step.dual))


class AbsoluteCone(Orthant):
    """|v| ≤ t, held as the positive and the negative part of v."""

    rank = 2
    signs = np.array([[1.0], [-1.0]])

    def split_primal(self, primal: Array) -> tuple[Array, Array]:
        return primal[0] + primal[1], primal[0] - primal[1]

    def split_dual(self, dual: Array) -> tuple[Array, Array]:
        return 0.5 * (dual[0] + dual[1]), 0.5 * (dual[0] - dual[1])

    def linearise(self) -> Scaling:
        plus, minus = self.primal / self.dual
        a = plus + minus
        self._scaling = Scaling(a, plus - minus, Blocks(self.parts, a, a), 4 * plus * minus)
        return self._scaling


class PositiveCone(Orthant):
    """0 ≤ v = t. Only z + u matters in the dual, so all of it is reported as u."""

    rank = 1
    signs = np.array([[1.0]])

    def split_primal(self, primal: Array) -> tuple[Array, Array]:
        return primal[0], primal[0]

    def split_dual(self, dual: Array) -> tuple[Array, Array]:
        return np.zeros_like(dual[0]), dual[0]

    def dual_errors(self, z: Array, u: Array) -> tuple[Array, Array]:
        return np.zeros_like(z), z + u - self.dual[0]

    def linearise(self) -> Scaling:
        a = self.primal[0] / self.dual[0]
        self._scaling = Scaling(a, a, Blocks(self.parts, a, a), np.zeros_like(a))
        return self._scaling


class LorentzCone(Cone):
    """‖v_g‖₂ ≤ t_g, held as all the heads t followed by all the tails v."""

    rank = 1

    @classmethod
    def centred(cls, parts: Partition, z: Array, u: Array, mu: Number) -> Self:
        factor = mu / _det(parts, z, u)
        primal = np.concatenate([factor * z, -parts.spread(factor) * u])
        return cls(parts, primal, np.concatenate([z, u]))

    def split_primal(self, primal: Array) -> tuple[Array, Array]:
        return primal[: self.parts.count], primal[self.parts.count :]

    split_dual = split_primal  # type: ignore[assignment]

    def add_primal(self, v: Array) -> None:
        self.primal = self.primal + np.concatenate([self.parts.norms(v), v])

    def linearise(self) -> Scaling:
        parts = self.parts
        (t, v), (z, u) = self.split_primal(self.primal), self.split_dual(self.dual)
        size_p, size_d = np.sqrt(_det(parts, t, v)), np.sqrt(_det(parts, z, u))
        t, v, z, u = t / size_p, v / parts.spread(size_p), z / size_d, u / parts.spread(size_d)
        self._unit_primal, self._unit_dual = (t, v, size_p), (z, u, size_d)
        # The scaling point (w0, w) has unit determinant, and W = η·(the boost that it defines).
        twice_gamma = np.sqrt(2 + 2 * np.maximum(t * z + parts.sum(v * u), 1))
        self._w = w = (v - u) / parts.spread(twice_gamma)
        length = parts.norms(w)
        self._w0 = np.sqrt(1 + length**2)
        self._eta2 = eta2 = size_p / size_d
        self._point = self._boost(self.dual, 1)
        self._point_det = size_p * size_d
        a = eta2 * (1 + 2 * length**2)
        b = parts.spread(2 * eta2 * self._w0) * w
        direction = w / parts.spread(np.maximum(length, 1e-150))
        self._scaling = Scaling(a, b, Blocks(parts, a, eta2, direction), eta2**2)
        return self._scaling

    def aim(self, mu: Number, predictor: Step) -> Array:
        parts = self.parts
        (p0, p), (d0, d) = self._boost(predictor.primal, -1), self._boost(predictor.dual, 1)
        # Solve point ∘ (k0, k) = μe − p ∘ d in the Jordan algebra; then h = W·k − primal.
        r0 = mu - p0 * d0 - parts.sum(p * d)
        r = -parts.spread(p0) * d - parts.spread(d0) * p
        l0, tail = self._point
        k0 = (l0 * r0 - parts.sum(tail * r)) / self._point_det
        k = (r - parts.spread(k0) * tail) / parts.spread(l0)
        return np.concatenate(self._boost(np.concatenate([k0, k]), 1)) - self.primal

    def complete(self, h: Array, dz: Array, du: Array) -> Step:
        a, b, C, _ = self._scaling
        parts = self.parts
        change = np.concatenate([a * dz + parts.sum(b * du), b * parts.spread(dz) + C @ du])
        return Step(h - change, np.concatenate([dz, du]))

    def with_tail(self, step: Step, h: Array, dv: Array) -> Step:
        parts, (t, v) = self.parts, self.split_primal(self.primal)
        length = parts.norms(v)
        along = v / parts.spread(np.maximum(length, 1e-300))
        error = parts.sum(along * (dv - self.split_primal(step.primal)[1]))
        error = np.where(t + length > _ONE_SIDED * (t - length), error, 0.0)
        return step._replace(
            primal=step.primal + np.concatenate([error, parts.spread(error) * along])
        )

    def reach(self, step: Step) -> tuple[float, float]:
        return self._reach(self._unit_primal, step.primal), self._reach(self._unit_dual, step.dual)

    def exchange(self, keep: Array, new: Self) -> Self:
        coordinates = self.parts.coordinates(keep)

        def join(ours: Array, theirs: Array) -> Array:
            (head, tail), (new_head, new_tail) = self.split_primal(ours), new.split_primal(theirs)
            return np.concatenate([head[keep], new_head, tail[coordinates], new_tail])

        parts = Partition(np.concatenate([self.parts.sizes[keep], new.parts.sizes]))
        return type(self)(parts, join(self.primal, new.primal), join(self.dual, new.dual))

    def _boost(self, vector: Array, power: int) -> tuple[Array, Array]:
        """Apply W (power 1) or its inverse (power −1)."""
        parts, w = self.parts, power * self._w
        head, tail = self.split_primal(vector)
        eta = self._eta2 ** (power / 2)
        inner = parts.sum(w * tail)
        tail = tail + w * parts.spread(head + inner / (1 + self._w0))
        return eta * (self._w0 * head + inner), parts.spread(eta) * tail

    def _reach(self, unit: tuple[Array, Array, Array], direction: Array) -> float:
        """Boost the point to the axis, where the least eigenvalue of the direction decides."""
        parts = self.parts
        t, v, size = unit
        dt, dv = self.split_primal(direction)
        head = t * dt - parts.sum(v * dv)
        tail = dv - v * parts.spread((head + dt) / (t + 1))
        return step_length(((head - parts.norms(tail)) / size).min())


def cone_for(parts: Partition, nonneg: bool = False) -> type[Cone]:
    """Choose the cone for some groups."""
    if nonneg:
        return PositiveCone
    return AbsoluteCone if parts.scalar else LorentzCone


def _det(parts: Partition, head: Array, tail: Array) -> Array:
    length = parts.norms(tail)
    return (head - length) * (head + length)
