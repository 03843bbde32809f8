"""Search for the signal whose tail costs the decoder most.

Take a null vector h with a heavy head. Remove just under half of ‖h‖₁ from outside the head, and
call the rest x. What was removed has the same measurements up to sign, and is shorter. If the
decoder returns it, the error is all of h, from a tail of only ‖h‖₁/2 less the head: the very ratio
that the null-space proof allows. Other minimisers get in the way least where the part removed is
sparse, or where the tail is.
"""

import numpy as np

from recovery._arrays.norms import largest
from recovery._arrays.types import Array
from recovery._recover import recover
from recovery.rip._concentration import affordable_solves
from recovery.rip._pivots import walk
from recovery.rip._subject import Subject
from recovery.rip._trials import Instance, Trials

_REMOVED = (0.499, 0.41, 0.45, 0.37, 0.43, 0.39, 0.32)
"""Shares of ‖h‖₁ to remove from the largest entries, the most promising first."""
_KEPT = (1.01, 0.7, 0.4)
"""Tails to keep of the largest entries, as multiples of the least that h alone makes fail."""


def search_tails(
    subject: Subject,
    trials: Trials,
    h: Array,
    head: tuple[Array, Array] | None,
    rng: np.random.Generator,
) -> None:
    """Try instances built on a null vector. `head` fixes the places and signs of the k largest."""
    support, signs = head or (S := largest(np.abs(h), trials.k), np.sign(h[S]))
    # Where the signs are given, only the part of the head that follows them counts.
    h = h / (max(np.vdot(signs, h[support]).real, 0) + np.delete(np.abs(h), support).sum() or 1.0)

    def with_head(x: Array) -> Array:
        x, tail = x.astype(np.result_type(x, signs)), np.delete(np.abs(x), support)
        x[support] = signs * (2 * np.abs(x[support]) + 2 * tail.max(initial=0) + 1e-3)
        return x

    rest = np.delete(np.arange(len(h)), support)
    rest = rest[np.argsort(-np.abs(h[rest]), kind="stable")]
    mass, solves = np.abs(h[rest]).sum(), affordable_solves(subject.m, subject.n)
    cuts = [(rest, share) for share in _REMOVED[:solves]]
    cuts += [(rest[::-1], mass - factor * max(mass - 0.5, 0)) for factor in _KEPT]
    found = []
    for order, removed in cuts:
        found.append(trials.run(with_head(_without(h, order, removed))))
        if trials.unbounded:
            return
    found.sort(key=lambda instance: -instance.ratio)
    trials.run(with_head(_trimmed(found[0])))
    rows = subject.rows
    if not rows or np.iscomplexobj(found[0].x):
        return
    for start in found[: 1 + (solves > len(_REMOVED))]:
        # A little of every column makes the optimal basis a single one.
        x = start.x + 1e-2 / subject.n * rng.standard_normal(subject.n)
        result = recover(
            rows.Q, rows.Q @ x, tol=1e-9, solver="native", check=False, progress=False, workers=1
        )
        correlations = result.dual @ rows.Q
        order = np.argsort(-np.abs(correlations) - np.abs(result.x), kind="stable")
        fixed = support if head else trials.k
        worst = walk(rows.Q, order, np.where(correlations < 0, -1.0, 1.0), fixed, trials.p, rng)
        if worst is not None:
            trials.run(with_head(worst) if head else worst)


def _without(h: Array, order: Array, mass: float) -> Array:
    """Remove this much from some entries, in their order."""
    x, sizes = h.copy(), np.abs(h[order])
    kept = np.clip(sizes.cumsum() - mass, 0, sizes)
    x[order] = np.sign(h[order]) * kept * (kept > 1e-12)
    return x


def _trimmed(instance: Instance) -> Array:
    """Remove what x shares with the minimiser. That shortens the tail, and keeps the error."""
    x, found = instance.x, instance.result.x
    signs = np.sign(found)
    return x - signs * np.clip((signs.conj() * x).real, 0, np.abs(found))
