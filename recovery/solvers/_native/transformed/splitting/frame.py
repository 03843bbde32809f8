"""A problem in the method's units: x is near 1, and so is the largest radius of u."""

import math
from functools import cached_property

import numpy as np

from recovery._arrays.norms import conjugate_exponent, lp_norm
from recovery._arrays.types import Array
from recovery._problem.domain import Box
from recovery._problem.evidence import Claim
from recovery._problem.misfit import Ball
from recovery._problem.rounding import U
from recovery._problem.statement import Problem, Setup, Start
from recovery.solvers._native.transformed.null_space import flat_fit
from recovery.solvers._native.transformed.spectra import Basis, Gram
from recovery.solvers._native.transformed.splitting.blocks import make_blocks
from recovery.solvers._native.transformed.splitting.samples import Samples
from recovery.solvers._native.transformed.splitting.sensing import Products, shares, structure_of
from recovery.solvers._native.transformed.splitting.vectors import (
    Duals,
    in_precision,
    inner,
    length,
)

_ROUNDINGS = 8
"""Half of what the judge allows a residual."""


class Geometry:
    """What the problems of one setup share."""

    def __init__(self, setup: Setup) -> None:
        transform, is_complex = setup.transform, setup.domain.is_complex
        assert transform
        self.gram = Gram.of(setup)
        self.basis, structure = self.gram.basis, structure_of(setup)
        if structure and structure.basis != "pixel":
            own = Basis(structure.basis, structure.dims, is_complex)
            terms = (term for _, term in self.gram.terms)
            fits = own.dims == self.basis.dims and (
                transform.terms or all(term.spectrum(own.name) is not None for term in terms)
            )
            self.basis = own if fits or not self.basis.name else self.basis
        self.samples = Samples(setup, structure) if structure and structure.filter is None else None
        """A in its own basis, if it takes samples in one."""
        is_shared = structure and self.samples and shares(structure, self.basis)
        self.sensing = self.samples if self.samples and is_shared else Products(setup, self.basis)
        self.blocks, self.radius = make_blocks(setup, self.basis)
        self.gain = math.sqrt(np.max(self.sensing.spectrum)) or 1.0
        """About ‖A‖₂."""


class Frame:
    """The user's x is origin + unit·x, where the origin is the best fit with Dx = 0."""

    def __init__(self, problem: Problem, geometry: Geometry) -> None:
        setup = problem.setup
        self.problem, self.geometry, self.n = problem, geometry, setup.A.shape[1]
        self.basis, self.sensing, self.blocks = geometry.basis, geometry.sensing, geometry.blocks
        self._origin, y = flat_fit(setup, geometry.gram, problem.y)
        self.unit = lp_norm(y, 2) / (geometry.gain * math.sqrt(self.n))
        if not setup.domain.is_cone:
            apart = setup.domain.clip(self._origin) - self._origin
            self.unit = max(self.unit, lp_norm(apart, 2) / math.sqrt(self.n))
        self.unit = self.unit or 1.0
        self.y = y / self.unit
        self.misfit = problem.misfit.in_units(self.unit, self.unit * geometry.radius)
        self.p, self.q = setup.p, conjugate_exponent(setup.p)
        self.rounding = _ROUNDINGS * U * problem.size / self.unit
        self.least_residual = 0.0
        """For a ball. It is known only where A takes samples."""
        if geometry.samples and geometry.samples.has_twins and isinstance(self.misfit, Ball):
            fitted = geometry.samples.in_range(self.y)
            self.least_residual = length(self.y - fitted, self.p)
            self.y = self.y if self.misfit.eps else fitted

    @cached_property
    def box(self) -> Box | None:
        """The walls, if there are any."""
        domain = self.problem.setup.domain
        if domain.is_cone and not domain.nonneg:
            return None
        walls = getattr(domain, "lower", 0.0), getattr(domain, "upper", np.inf)
        lower, upper = (_compact((wall - self._origin) / self.unit) for wall in walls)
        return Box(lower=lower, upper=upper)

    def pull(self, duals: Duals) -> Array:
        """Return Σ Tᴴu + v."""
        first, *others = (block.adjoint(u) for block, u in zip(self.blocks, duals.us, strict=True))
        for other in others if duals.v is None else [*others, duals.v]:
            first += other
        return first

    def line(self, duals: Duals) -> tuple[float, float]:
        """Return the product and the price of the line that balanced duals prove."""
        product = inner(in_precision(duals.dual, np.float64), self.y) - self.toll(duals.v)
        return product, length(duals.dual, self.q)

    def toll(self, v: Array | None) -> float:
        """Return the largest ⟨v, x⟩ in the box."""
        if not self.box or v is None:
            return 0.0
        held = np.flatnonzero(v)
        return float(v[held] @ np.where(v[held] > 0, self.box.upper[held], self.box.lower[held]))

    def is_out_of_reach(self, tol: float) -> bool:
        """Say whether the least residual shows that no step can get into the ball."""
        if not isinstance(self.misfit, Ball):
            return False
        radius = self.misfit.eps or tol * self.problem.size / self.unit
        return self.least_residual > radius + self.rounding

    def signal(self, x: Array) -> Array:
        """Return x in the user's units."""
        return self._origin + self.unit * in_precision(x, np.float64)

    def claim(self, x: Array, duals: Duals, iterations: int) -> Claim:
        """Return the claim, in the user's units and in double precision."""
        transform, radius = self.problem.setup.transform, self.geometry.radius
        assert transform
        u = np.zeros(transform.D.shape[0], np.result_type(float, *duals.us))
        for block, part in zip(self.blocks, duals.us, strict=True):
            np.multiply(part, radius / block.factor, out=u[block.rows], dtype=u.dtype)
        dual = in_precision(duals.dual, np.float64) * radius
        return Claim("native", self.signal(x), dual, iterations, transform_dual=u)

    def adopt(self, start: Start) -> tuple[Array, Duals | None]:
        """Return a start in these units."""
        x, radius = (start.x - self._origin) / self.unit, self.geometry.radius
        if start.dual is None or (u := start.transform_dual) is None or not u.any():
            return x, None
        us = [u[block.rows] * (block.factor / radius) for block in self.blocks]
        return x, Duals(start.dual / radius, us, None)


def _compact(wall: Array) -> Array:
    """A wall is usually at one level, and then needs no memory."""
    return np.broadcast_to(wall[0], wall.shape) if wall.min() == wall.max() else wall
