"""Where no dual vector proves that a signal is the only minimiser, look for a witness."""

import math
from typing import NamedTuple

import numpy as np

from recovery._arrays.blocks import gather
from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array
from recovery._result import Result
from recovery.rip._failure import cancels, defeats, margin, null_basis
from recovery.rip._parallel import closest_pair
from recovery.rip._subject import Subject

_SOLVER_PHASES = 1e-3
"""The phases of a solver's answer may leave a margin this large."""
_TIE, _DUST = 1e-12, 1e-5
"""A smaller margin is rounding, and a move by a smaller share of ‖x‖₁ is a solver's tolerance."""


class Verdict(NamedTuple):
    """Without a witness it is a doubt."""

    reason: str
    witness: Array | None = None


HIDDEN = Verdict("rounding hides whether the columns on the support are independent")


def from_null_vector(
    subject: Subject, support: Array, signs: Array, null: Array | None, theta: float = math.inf
) -> Verdict:
    """Judge a rough null vector. `theta` is what the best dual vector reached."""
    if null is not None and (witness := defeats(subject, null, support, signs)) is not None:
        strict = margin(witness, support, signs) > _TIE
        other = "a shorter vector" if strict else "another vector of the same l1 norm"
        return Verdict(f"{other} has the same measurements, as the witness shows", witness)
    if theta == math.inf:
        return HIDDEN
    return Verdict(
        f"the best dual vector found is {theta:.7g} off the support, which is not below 1, "
        "but no witness could be confirmed"
    )


def from_dependence(subject: Subject, support: Array, signs: Array) -> Verdict | None:
    """Answer if some combination of the columns on the support is zero, to within rounding.

    With real data it moves x at no cost, one way or the other. With complex data it may only turn
    the phases, which does cost: so an x with more than m nonzeros can be the only minimiser.
    """
    h = np.zeros(subject.n, np.result_type(subject.A.dtype, signs))
    # Any m + 1 real columns are dependent, so the others can stay out.
    h[support if np.iscomplexobj(h) else support[: subject.m + 1]] = 1
    used, basis = null_basis(subject.A, h)
    if basis is None or not basis.shape[1]:
        return None
    if not np.iscomplexobj(h):
        w = next((w for w in basis.T if cancels(subject.A, used, w)), None)
        if w is None or not subject.null_space.is_singular_on(used):
            return HIDDEN
        h[used] = w * math.copysign(1, w @ signs[: len(used)])
        return Verdict("the columns on the support are dependent", h / np.abs(h).sum())
    if (twins := _twins(subject, support, signs)) is not None:
        return Verdict("two columns on the support are parallel", twins)
    h[used] = basis @ (basis.conj().T @ signs)
    if np.abs(h).max() > _SOLVER_PHASES:
        return from_null_vector(subject, support, signs, h)
    return Verdict(
        "the complex columns on the support are dependent, and to first order no combination of "
        "them changes the l1 norm, so this test cannot decide"
    )


def for_answer(verdict: Verdict, result: Result, support: Array, signs: Array) -> Verdict:
    """Turn a witness into a doubt, if all that it shows is the solver's tolerance.

    To count, it must shorten x by more than the gap, or tie over more than a negligible distance.
    """
    if verdict.witness is None:
        return verdict
    length, steps = lp_norm(result.x, 1), np.geomspace(1e-12, 2, 200)
    gains = 1 - np.array([lp_norm(result.x / length - t * verdict.witness, 1) for t in steps])
    shorter = gains.max() > max(result.gap, 0) + 1e-9
    tied = margin(verdict.witness, support, signs) <= _TIE and gains[steps > _DUST].max() >= -_TIE
    if shorter or tied:
        return verdict
    return Verdict(
        "x is a minimiser only to the solver's tolerance, so this test cannot decide; if x has "
        "negligible entries, give k to leave them out"
    )


def _twins(subject: Subject, support: Array, signs: Array) -> Array | None:
    """Return a witness on two parallel columns: weight can move to one of them at no cost."""
    columns = gather(subject.A, support)
    if not columns.any(axis=1).all():
        return None
    pair = closest_pair(columns.T)
    places, own = support[pair.columns], signs[pair.columns]
    if pair.cosine < 1 - 1e-9 or not subject.null_space.is_singular_on(places):
        return None
    weights = pair.weights / np.abs(pair.weights).sum()
    lead, h = np.vdot(own, weights), np.zeros(subject.n, complex)
    h[places] = weights / np.sign(lead if abs(lead) > 1e-14 else weights[0] / own[0])
    return h
