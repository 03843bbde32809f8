"""How far a matrix is from an isometry on sparse vectors."""

import math
from dataclasses import dataclass, field

import numpy as np

from matrices._checks import Seed
from recovery._arrays.inputs import as_exponent
from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array, MatrixLike
from recovery.models import Model
from recovery.rip import _enumeration
from recovery.rip._dependence import over_gain
from recovery.rip._expander_proof import expander_proofs
from recovery.rip._expansion import pattern_expansion
from recovery.rip._moments import least_l1_gain
from recovery.rip._profile import Profile, profile_for
from recovery.rip._proofs import Proof, gershgorin, has_private_rows, polynomial_proofs, widen
from recovery.rip._search import Search
from recovery.solvers._control.threads import single_threaded


@dataclass(frozen=True, eq=False, kw_only=True)
class Distortion:
    """An interval that holds the distortion, with its evidence.

    Attributes
    ----------
    lower : float
        The gain of `stretched` over the gain of `shrunk`, where the gain of z is ‖Az‖_q/‖z‖_p.
        It is inf only if the columns that `shrunk` uses are dependent, in exact arithmetic.
    upper : float
        max_gain/min_gain, which is proven; inf if nothing is.
    shrunk, stretched : ndarray of shape (n,)
        The witnesses, each of ℓp norm 1.
    min_gain, max_gain : float
        Proven L and U: L·‖z‖_p ≤ ‖Az‖_q ≤ U·‖z‖_p for every z in question. L may be 0.
    proof : str
        The argument behind `upper`, or "none".
    """

    lower: float
    upper: float
    shrunk: Array = field(repr=False)
    stretched: Array = field(repr=False)
    min_gain: float
    max_gain: float
    proof: str


def distortion(
    A: MatrixLike,
    k: int,
    p: float = 2,
    q: float | None = None,
    model: Model | None = None,
    *,
    rng: Seed = 0,
) -> Distortion:
    """Bracket the largest over the least value of ‖Az‖_q/‖z‖_p on k-sparse z.

    This is the D of a (k, D)-RIP-p matrix in Allen-Zhu, Gelashvili and Razenshteyn, "Restricted
    Isometry Property for General p-Norms". The lower end comes from an adversarial search. The
    upper end is the best of these proofs: enumeration of the supports, where they are few;
    coherence; that paper's inequalities (2.1) and (2.2) on overlaps; expansion, at p = 1 and, as
    in its Section 3, for 1 < p < 2; and Foucart's fourth moments, from ℓ2 to ℓ1.

    Parameters
    ----------
    A : array, sparse array or linear operator, of shape (m, n)
    k : int
    p, q : float
        From 1 to ∞. By default q = p.
    model : Model, optional
        Consider only its supports. It must have the same n and k.
    rng : seed or Generator
        For the search. The upper end does not depend on it.

    Examples
    --------
    >>> d = distortion([[1.0, 0.6], [0.0, 0.8]], 2)
    >>> print(round(d.lower, 9), round(d.upper, 9), d.proof)
    2.0 2.0 enumeration (singular values)
    """
    p = as_exponent(p)
    q = p if q is None else as_exponent(q, "q")
    profile, model = profile_for(A, k, model)
    generator = np.random.default_rng(rng)
    proofs = [Proof(x.name, x.least[-1], x.most[-1]) for x in polynomial_proofs(profile, p, q)]
    hints: tuple[list[Array], list[Array]] = [], []
    if _enumeration.cost(profile, model) <= _enumeration.BUDGET:
        proof, *closest = _enumeration.enumerate_supports(profile, model, p, q)
        proofs.insert(0, proof)
        hints = closest[:1], closest[1:]
    least, most, name = _combine(proofs + _special_proofs(profile, model, p, q))

    with single_threaded():
        shrunk = Search(profile, model, p, q, -1, generator).run(hints[0], least)
        stretched = Search(profile, model, p, q, 1, generator).run(hints[1], most)
    shrunk, stretched = shrunk / lp_norm(shrunk, p), stretched / lp_norm(stretched, p)
    high = lp_norm(profile.A @ stretched, q)
    return Distortion(
        lower=max(over_gain(high, profile, shrunk, q, profile.scale), 1.0),
        upper=most / least if least > 0 else math.inf,
        shrunk=shrunk,
        stretched=stretched,
        min_gain=least * profile.scale,
        max_gain=most * profile.scale,
        proof=name,
    )


def _special_proofs(profile: Profile, model: Model, p: float, q: float) -> list[Proof]:
    if p == q == 1 and profile.flat_value and has_private_rows(profile):
        # Theorem 8 of Indyk and Razenshteyn, with the constant of Berinde et al.
        norm = profile.flat_value * profile.degrees[0]
        return [Proof("expansion", norm * (1 - 2 * pattern_expansion(profile, model).upper), norm)]
    if 1 < p == q < 2 and profile.flat_value and has_private_rows(profile):
        return expander_proofs(profile, model, p)
    if (p, q) == (2, 1):
        euclidean = float(gershgorin(profile)[0][-1])
        if _enumeration.cost(profile, model) <= _enumeration.BUDGET:
            euclidean = max(
                euclidean, _enumeration.enumerate_supports(profile, model, 2, 2)[0].least
            )
        return [Proof("fourth moments", least_l1_gain(profile, model.k, euclidean))]
    return []


def _combine(proofs: list[Proof]) -> tuple[float, float, str]:
    """Take the best L and the best U, and credit the first proof that comes within rounding."""
    least, most = max(x.least for x in proofs), min(x.most for x in proofs)
    below = next(x for x in proofs if x.least >= least * (1 - 1e-9))
    above = next(x for x in (below, *proofs) if x.most <= most * (1 + 1e-9))
    name = below.name if above is below else f"{below.name} and {above.name}"
    least, most = widen(float(least), float(most))
    return least, most, name if least > 0 else "none"
