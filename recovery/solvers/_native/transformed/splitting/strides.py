"""The step sizes. They follow from the iterates, so that no unit of the data matters."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from recovery._arrays.types import Array
from recovery.solvers._native.transformed.splitting.frame import Frame
from recovery.solvers._native.transformed.splitting.vectors import inverted, length

_FIRST = 1.0
"""The first step would take a typical group of u so many times as far as its radius."""
_FIRST_EXACT, _FIRST_LOOSE = 15.0, 1.0
"""A long step in λ shortens the one in x only where A sees it, if the basis shows where."""
_LEANING_A, _LEANING_D = 1.5, 0.9
"""These lean towards a feasible x, and towards duals that balance, which a proof waits for."""
_TRUST, _MOST_CHANGE = 0.7, 2.2
"""A change goes this share of the way, in logarithms, and no further than this factor."""
_SHORTEST, _LONGEST = 1e-6, 1e12
_STIFFEST = 1e3
"""With a σ further above ρ, single precision would lose λ in the rounding of Ax."""


class Strides(NamedTuple):
    """The step sizes of λ, of each block's u, and of v."""

    sigma: float
    rhos: list[float]
    kappa: float

    @classmethod
    def first(cls, frame: Frame, rows: list[Array]) -> "Strides":
        """Return those for a start at which the blocks have these values."""
        rhos = []
        for block, z in zip(frame.blocks, rows, strict=True):
            sizes = block.sizes(z)
            typical = max(float(sizes.mean()), 1e-3)
            rhos.append(_FIRST * (float(np.mean(block.cost)) or 1.0) / typical)
        strides = cls(0.0, rhos, max(rhos) / 2 if frame.box else 0.0)
        strides = strides.with_stiffness(
            frame, _FIRST_EXACT if frame.sensing.is_diagonal else _FIRST_LOOSE
        )
        # In a lasso at p = 2, λ moves by 1/threshold for each unit of the residual.
        return strides._replace(
            sigma=strides.sigma / max(strides.sigma * frame.misfit.threshold, 1)
        )

    def with_stiffness(self, frame: Frame, ratio: float) -> "Strides":
        """Return them with the σ at which A weighs so many times as much as a block."""
        return self._replace(sigma=ratio * max(self.rhos) / frame.geometry.gain**2)

    def fitted(
        self, frame: Frame, move: Array, moves: Iterable[Array], is_slack: bool
    ) -> "Strides":
        """Move each towards the ratio of how far its dual has come to how far x has.

        That ratio makes the distance least in which the method's rate is stated. While u is
        slack, its step only pushes Dx towards 0, and cannot be too long.
        """
        squares = np.abs(move) ** 2 * frame.basis.multiplicity
        spectra = [frame.sensing.spectrum, *(block.spectrum for block in frame.blocks), 1.0]
        sizes = [self.sigma, *self.rhos, self.kappa]
        for j, come in enumerate(map(length, moves)):
            # A dual that stays at 0, as for an idle budget or box, only holds x back.
            if (j or come) and (moved := math.sqrt((squares * spectra[j]).sum())):
                ratio = (_LEANING_D if j else _LEANING_A) * come / (sizes[j] * moved)
                sizes[j] *= min(max(ratio**_TRUST, 1 / _MOST_CHANGE), _MOST_CHANGE)
                sizes[j] = max(sizes[j], _SHORTEST) if j else sizes[j]
        if is_slack:
            sizes[1:-1] = [min(_MOST_CHANGE**2 * rho, _LONGEST) for rho in self.rhos]
        stiffest = Strides(0.0, sizes[1:-1], sizes[-1]).with_stiffness(frame, _STIFFEST)
        return stiffest._replace(sigma=min(sizes[0], stiffest.sigma))

    def below(self, frame: Frame, ceiling: float) -> "Strides":
        """Return them with no ρ above this. σ follows, if it too holds back all of x."""
        share = min(ceiling / max(self.rhos), 1.0)
        sigma = self.sigma * (1.0 if frame.sensing.is_diagonal else share)
        return Strides(sigma, [share * rho for rho in self.rhos], share * self.kappa)

    def inverse(self, frame: Frame, real: type) -> Array:
        """Return that of the metric, with 0 where neither A nor D sees x."""
        total = self.sigma * frame.sensing.spectrum + self.kappa
        for block, rho in zip(frame.blocks, self.rhos, strict=True):
            total = total + rho * block.spectrum
        return inverted(total, real)
