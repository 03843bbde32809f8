"""A cone for (t, v) whose v must also stay between walls.

Each wall has a slack and a multiplier ω, and the multipliers add to the cone's own u. Eliminating
them adds the diagonal D = Σ ω/slack to C⁻¹, so the Newton system keeps its size.
"""

import numpy as np

from recovery._arrays.partition import Stretched
from recovery._arrays.types import Array, Number
from recovery._problem.domain import Box
from recovery.solvers._native.interior.cones import Cone
from recovery.solvers._native.interior.pair import Pair, Scaling, Step, step_length, vanishes


class Walled(Pair):
    """Its arrays hold the cone's own, flattened, and then an entry for each finite wall."""

    def __init__(self, cone: Cone, box: Box, least_slack: Array, mu: float) -> None:
        """Centre the walls around the cone's v, which lies between them."""
        self._cone, self._split = cone, cone.primal.size
        below, above = np.flatnonzero(box.lower > -np.inf), np.flatnonzero(box.upper < np.inf)
        self._places = np.concatenate([below, above])
        self._signs = np.repeat([1.0, -1.0], [len(below), len(above)])
        self._walls = np.concatenate([box.lower[below], box.upper[above]])
        v = cone.split_primal(cone.primal)[1][self._places]
        slack = np.maximum(self._signs * (v - self._walls), least_slack[self._places])
        super().__init__(cone.parts, _join(cone.primal, slack), _join(cone.dual, mu / slack))

    @property
    def degree(self) -> int:
        return self._cone.degree + len(self._walls)

    def split_primal(self, primal: Array) -> tuple[Array, Array]:
        return self._cone.split_primal(self._own(primal))

    def dual_errors(self, z: Array, u: Array) -> tuple[Array, Array]:
        return self._cone.dual_errors(z, u - self._gather(self._signs * self.dual[self._split :]))

    def linearise(self) -> Scaling:
        a, b, C, det = self._cone.linearise()
        self._ratio = self.dual[self._split :] / self.primal[self._split :]
        self._inverse = C.power(-1)
        self._C = Stretched.inverse_of(self._inverse, self._gather(self._ratio))
        return Scaling(a, b, self._C, det)

    def drift(self, h: Array, dz: Array) -> Array:
        pushes = self._gather(self._signs * self._ratio * h[self._split :])
        return self._C @ (self._inverse @ self._cone.drift(self._own(h), dz) + pushes)

    def aim(self, mu: Number, predictor: Step) -> Array:
        rest = slice(self._split, None)
        own = self._cone.aim(mu, Step(self._own(predictor.primal), self._own(predictor.dual)))
        second_order = predictor.primal[rest] * predictor.dual[rest]
        return _join(own, (mu - second_order) / self.dual[rest] - self.primal[rest])

    def complete(self, h: Array, dz: Array, du: Array) -> Step:
        dv = self.drift(h, dz) - self._C @ du
        # On a wall C is huge, so the cone's part of du must come from dv, and not the reverse.
        own_du = self._inverse @ (self._cone.drift(self._own(h), dz) - dv)
        own = self._cone.with_tail(self._cone.complete(self._own(h), dz, own_du), self._own(h), dv)
        slack = self._signs * dv[self._places]
        return Step(
            _join(own.primal, slack), _join(own.dual, self._ratio * (h[self._split :] - slack))
        )

    def reach(self, step: Step) -> tuple[Number, Number]:
        own = self._cone.reach(Step(self._own(step.primal), self._own(step.dual)))
        primal, dual = (
            min(length, step_length((change[self._split :] / now[self._split :]).min()))
            for length, change, now in zip(own, step, (self.primal, self.dual), strict=True)
        )
        return primal, dual

    def predict(self, step: Step) -> Array:
        guess = self._cone.predict(Step(self._own(step.primal), self._own(step.dual)))
        met = vanishes(self.primal[self._split :], step.primal[self._split :])
        guess[self._places[met]] = self._walls[met]
        return guess

    def move(self, step: Step, primal: Number, dual: Number) -> None:
        super().move(step, primal, dual)
        self._cone.primal, self._cone.dual = self._own(self.primal), self._own(self.dual)

    def _own(self, array: Array) -> Array:
        return array[: self._split].reshape(self._cone.primal.shape)

    def _gather(self, values: Array) -> Array:
        """Add up the values of each coordinate's walls."""
        return np.bincount(self._places, values, self.parts.length)


def _join(own: Array, walls: Array) -> Array:
    return np.concatenate([own.ravel(), walls])
