"""The dual constraint with a transform: Aᴴλ = Dᴴu, where u meets the objective's constraint.

Then norm(Dx) ≥ Re⟨u, Dx⟩ = Re⟨λ, Ax⟩ − Re⟨v, x⟩, for what is left over, v = Aᴴλ − Dᴴu. A wall
bounds the last term where v points to it. Elsewhere v must be rounding, so that the bound is exact
for a matrix within a few roundings of the user's. Even that much is charged, at the size of x.
"""

from typing import NamedTuple

import numpy as np

from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array
from recovery._problem.domain import Box
from recovery._problem.rounding import ROUNDINGS, SINGLE_U, U
from recovery._problem.statement import Setup

_WIDEST_SUM = 16
"""The errors of a long sum are taken to add up like those of this number squared of its terms."""


class Balance(NamedTuple):
    """A pair that meets the constraint."""

    dual: Array
    transform_dual: Array
    toll: float
    """The largest Re⟨v, x⟩ that the walls allow."""
    leak: Array
    """For each coordinate, the most that rounding may have left of v."""


def left_over(setup: Setup, dual: Array, u: Array) -> Array:
    """Return v."""
    assert setup.transform
    return felt(setup, setup.correlate(dual) - setup.transform.adjoint(u))


def felt(setup: Setup, v: Array) -> Array:
    """Return v, or its real part if x is real."""
    return v if setup.domain.is_complex else v.real


def room_for(setup: Setup, dual: Array, u: Array) -> Array:
    """Return for each coordinate how much of v may be rounding."""
    assert setup.transform
    room = 0.0 * setup.column_norms
    for norms, vector, is_single in (
        (setup.column_norms, dual, setup.is_operator and setup.A.single_precision),
        (setup.transform.column_norms, u, setup.transform.single_precision),
    ):
        size = min(lp_norm(vector, 2), _WIDEST_SUM * lp_norm(vector, np.inf))
        room += norms * (ROUNDINGS * (SINGLE_U if is_single else U) * size)
    return room


def balanced(setup: Setup, dual: Array, u: Array) -> Balance | None:
    """Shrink the pair until u meets its constraint. Return None unless the equation holds."""
    transform, domain = setup.transform, setup.domain
    assert transform
    if not (np.isfinite(dual).all() and np.isfinite(u).all()):
        return None
    excess = max(transform.dual_norm(u) * (1 + 16 * U), 1.0)
    dual, u = dual / excess, u / excess
    u[transform.dropped] = 0
    v, room = left_over(setup, dual, u), room_for(setup, dual, u)
    if not (domain.pressure(v) <= room).all():
        return None
    leak, toll = np.abs(v), 0.0
    is_real = leak > room
    if isinstance(domain, Box):
        toll = float(v[is_real] @ np.where(v > 0, domain.upper, domain.lower)[is_real])
    leak[is_real] = 0
    return Balance(dual, u, toll, leak + room / (ROUNDINGS * _WIDEST_SUM))
