"""Bounds from a visit to every support."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from recovery._arrays.blocks import BLOCK_ENTRIES, gather
from recovery._arrays.types import Array
from recovery.models import Model
from recovery.models._protocol import batches
from recovery.rip import _linear_programs
from recovery.rip._operator_norm import interpolate
from recovery.rip._profile import Profile
from recovery.rip._proofs import Proof, from_euclidean

BUDGET = 5 * 10**8
"""A few seconds, in the units of `cost`."""


class Enumeration(NamedTuple):
    """A proof, with the vectors that came closest to its two bounds."""

    proof: Proof
    shrunk: Array
    stretched: Array


def cost(profile: Profile, model: Model) -> int:
    """Estimate the work of a singular value decomposition on every support."""
    k = model.k
    return model.count() * (2000 + 16 * max(profile.m, k) * k * max(k, 4) // (16 + k))


def enumerate_supports(
    profile: Profile, model: Model, p: float, q: float, programs: bool = True
) -> Enumeration:
    """Return bounds that are exact at p = q = 2, and with `programs` often at 1 and ∞ too."""
    name = "enumeration (singular values)" if p == q == 2 else "enumeration (interpolation)"
    shrunk, stretched = (np.zeros(profile.n, profile.A.dtype) for _ in range(2))
    least, most = math.inf, -math.inf
    for supports, W in _blocks(profile, model):
        lows, highs, vectors = _bounds(W, p, q)
        if lows.min() < least:
            least, shrunk[:] = float(lows.min()), 0
            shrunk[supports[lows.argmin()]] = vectors[lows.argmin(), -1]
        if highs.max() > most:
            most, stretched[:] = float(highs.max()), 0
            stretched[supports[highs.argmax()]] = vectors[highs.argmax(), 0]
    if programs and least > 1e-100 and _linear_programs.applies(profile, model, p, q):
        exact, shrunk = _linear_programs.least_gain(_blocks(profile, model), profile.n, p)
        if exact >= least * (1 - 1e-9):
            name, least = "enumeration (linear programs)", max(least, exact)
    return Enumeration(Proof(name, least, most), shrunk, stretched)


def _blocks(profile: Profile, model: Model) -> Iterator[tuple[Array, Array]]:
    k = model.k
    for supports in batches(model.supports(), BLOCK_ENTRIES // (4 * max(profile.m, k) * k)):
        W = gather(profile.A, supports)
        yield supports, np.pad(W, ((0, 0), (0, 0), (0, max(k - W.shape[2], 0))))


def _bounds(W: Array, p: float, q: float) -> tuple[Array, Array, Array]:
    """Return L, U and the right singular vectors, as rows, for each support."""
    blocks, k = W.swapaxes(1, 2), W.shape[1]
    left, values, right = np.linalg.svd(blocks, full_matrices=False)
    error = 1e-15 * (k + 4) * values[:, 0]
    least, most = np.maximum(values[:, -1] - error, 0), values[:, 0] + error
    if p == q == 2:
        return least, most, right.conj()
    peak = np.linalg.norm(blocks, axis=2).max(axis=1)
    lows, highs = from_euclidean(least, most, k, W.any(axis=1).sum(axis=1), peak, p, q)
    if p == q:
        # ‖z‖_p ≤ ‖A⁺‖_p·‖Az‖_p. A⁺ is known to a relative error of about error/least.
        trusted = least > 1e3 * k * error
        values, floor = np.where(trusted[:, None], values, 1), np.where(trusted, least, 1)
        inverse = ((left / values[:, None]) @ right).swapaxes(1, 2)
        gain = (1 - k * error / floor) / interpolate(inverse, 1 / floor, p)
        lows = np.maximum(lows, np.where(trusted, gain, 0))
        highs = np.minimum(highs, interpolate(blocks, most, p))
    return lows, highs, right.conj()
