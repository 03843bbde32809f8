"""An adversarial search for the vectors of a model that a matrix shrinks or stretches most.

A population starts from the most crowded, shortest and longest columns and the heaviest rows.
In each round every member swaps in the columns that correlate most with its image, re-optimises
its coefficients, and keeps the change if it gained.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from recovery._arrays.blocks import BLOCK_ENTRIES, column_lp_norms, gather
from recovery._arrays.norms import largest
from recovery._arrays.types import Array
from recovery.models import Model
from recovery.models._protocol import batches, whole_support
from recovery.rip._ascent import gains, improve, norming
from recovery.rip._profile import Profile

_SCREENING_WORK = 2 * 10**7
_PATIENCE, _MAX_ROUNDS = 12, 150


class _Population(NamedTuple):
    supports: Array
    z: Array
    gain: Array


class Search:
    """The search in one direction: `sign` is 1 to stretch and −1 to shrink."""

    def __init__(
        self,
        profile: Profile,
        model: Model,
        p: float,
        q: float,
        sign: int,
        rng: np.random.Generator,
    ) -> None:
        self._profile, self._model, self._rng = profile, model, rng
        self._p, self._q, self._sign = p, q, sign
        self._norms = column_lp_norms(profile.A, q)
        rows = min(profile.m, 32 * model.k * int(profile.degrees.max()) + 1)
        self._work = 500 + rows * model.k * max(model.k, 4)
        self._size = int(np.clip(_SCREENING_WORK // self._work, 6, 48))

    def run(self, hints: Sequence[Array] = (), limit: float = 0.0) -> Array:
        """Return the best vector found, at least as good as each hint. No gain passes `limit`."""
        starts = [self._start(vector) for vector in (*hints, *self._seeds())]
        supports, z = (np.array(part) for part in zip(*starts, strict=True))
        members = self._improved(supports, z, 6)
        if np.abs(members.gain - limit).min() > 1e-10 * limit:
            members = self._evolve(self._fittest([members, self._screened()], 2 * self._size))
        winner = self._fittest([members], 1)
        vector = np.zeros(self._profile.n, winner.z.dtype)
        vector[winner.supports[0]] = self._exact(winner)
        return vector

    def _evolve(self, members: _Population) -> _Population:
        idle = 0
        for _ in range(_MAX_ROUNDS):
            record = (self._sign * members.gain).max()
            members = self._swap(members)
            gained = (self._sign * members.gain).max() > record + 1e-4 * abs(record)
            idle = 0 if gained else idle + 1
            if idle >= _PATIENCE:
                break
        finalists = self._fittest([members], self._size // 2)
        return self._improved(finalists.supports, finalists.z, 80)

    def _seeds(self) -> list[Array]:
        profile, number = self._profile, self._size // 6
        crowding = profile.correlations[:, np.searchsorted(profile.orders, self._model.k)]
        signed = self._sign * self._norms
        columns = [largest(crowding, 2 * number), largest(signed, number)]
        columns.append(largest(self._sign * self._norms * (1 + crowding) ** self._sign, number))
        seeds = [np.eye(1, profile.n, j, profile.A.dtype)[0] for j in np.concatenate(columns)]
        if self._sign > 0:
            rows = profile.A[largest(profile.row_peaks[2], number)]
            seeds += list((rows.toarray() if sparse.issparse(rows) else rows).conj())
        return seeds

    def _start(self, vector: Array) -> tuple[Array, Array]:
        support = self._support(np.abs(vector) / (np.abs(vector).max() or 1.0))
        return support, vector[support] if vector[support].any() else self._random(len(support))

    def _screened(self) -> _Population:
        """Try every support, from several starts, if they are few; and otherwise random ones."""
        model, room = self._model, min(max(_SCREENING_WORK // self._work, 2), 6000)
        if (count := model.count()) <= room:
            supports = list(model.supports()) * min(room // count, 200)
        else:
            supports = [model.sample(self._rng) for _ in range(min(room, 300))]
        size = BLOCK_ENTRIES // (self._profile.m * model.k)
        parts = [self._improved(S, self._random(S.shape), 8) for S in batches(supports, size)]
        return self._fittest(parts, self._size // 3)

    def _swap(self, members: _Population) -> _Population:
        A = self._profile.A
        Z = np.zeros((len(members.z), A.shape[1]), members.z.dtype)
        np.put_along_axis(Z, members.supports, members.z, axis=1)
        slopes = (norming((A @ Z.T).T, min(self._q, 16)).conj() @ A).conj()
        moves = map(self._move, Z, slopes, members.supports, members.gain)
        supports, z = (np.array(part) for part in zip(*moves, strict=True))
        trial = self._improved(supports, z, 6)
        better = self._sign * trial.gain > self._sign * members.gain
        return _Population(
            *(np.where(better, new.T, old.T).T for new, old in zip(trial, members, strict=True))
        )

    def _move(self, z: Array, slope: Array, support: Array, gain: float) -> tuple[Array, Array]:
        """Return a nearby support and a start on it. `slope` is the gradient of ‖Az‖_q."""
        rng, k = self._rng, self._model.k
        z = z / np.abs(z).max()
        # By perturbation theory, a column's worth is its slope over its distance from the gain.
        distance = np.abs(self._norms**2 - gain**2) + 0.1 * gain**2 + 1e-300
        merit = np.abs(slope) / np.sqrt(distance)
        merit = merit / (merit.max() or 1.0) + 1e-3
        merit *= rng.lognormal(0, rng.uniform(0, 0.4), len(z))
        merit[support] = 0
        entering = largest(merit, min(rng.geometric(min(8 / k, 0.7)), k))

        scores = np.abs(z) + 1e-6 * merit
        if rng.random() < 0.4:
            scores[rng.choice(support)] = 0
        scores[entering] = 2 * k
        z[entering] += 0.7 * np.abs(z[support]).mean() * self._sign * np.sign(slope[entering])
        new = self._support(scores)
        return new, z[new] + 1e-2 * self._random(k)

    def _support(self, scores: Array) -> Array:
        """Return the support that holds the most of some scores, breaking ties at random."""
        return whole_support(self._model, scores + 1e-9 * self._rng.random(len(scores)))

    def _exact(self, winner: _Population) -> Array:
        """A singular vector is the answer at p = q = 2, and at any p if A is singular there."""
        W, k = gather(self._profile.A, winner.supports), self._model.k
        block = np.pad(W[0].T, ((0, max(k - W.shape[2], 0)), (0, 0)))
        other = np.linalg.svd(block, full_matrices=False)[2][[0 if self._sign > 0 else -1]].conj()
        better = self._sign * gains(W, other, self._p, self._q) > self._sign * winner.gain
        return (other if better[0] else winner.z)[0]

    def _improved(self, supports: Array, z: Array, steps: int) -> _Population:
        W = gather(self._profile.A, supports)
        return _Population(supports, *improve(W, z, self._p, self._q, self._sign, steps))

    def _fittest(self, groups: Sequence[_Population], number: int) -> _Population:
        everyone = _Population(*(np.concatenate(parts) for parts in zip(*groups, strict=True)))
        chosen = largest(self._sign * everyone.gain, number)
        return _Population(*(part[chosen] for part in everyone))

    def _random(self, shape: int | tuple[int, ...]) -> Array:
        z = self._rng.standard_normal(shape)
        return z + 1j * self._rng.standard_normal(shape) if np.iscomplexobj(self._profile.A) else z
