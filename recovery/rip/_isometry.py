"""Error constants from the restricted isometry property, or at p = 1 from expansion."""

import math

import numpy as np

from recovery._arrays.types import Matrix
from recovery.models import Sparse
from recovery.rip import _enumeration
from recovery.rip._expansion import pattern_expansion
from recovery.rip._guarantee import Guarantee, nothing
from recovery.rip._profile import Profile
from recovery.rip._proofs import Proof, has_private_rows, polynomial_proofs, widen
from recovery.theory import expander_error_constants, rip_error_constants

_TABLE_ENTRIES = 2**23


def profile_at(A: Matrix, k: int, p: float) -> Profile:
    """Return the profile at every order that the theorem can use."""
    m, n = A.shape
    return Profile(A, min(2 * k + (p > 1), n), 0 if p == 1 else min(m, n, _TABLE_ENTRIES // n))


def by_theorem(profile: Profile, k: int, p: float) -> Guarantee:
    """Apply AGR's Theorem A.6 at the order that makes c1 least, or the bound for expanders."""
    m, n = profile.m, profile.n
    injective = None
    if n <= m and _enumeration.cost(profile, Sparse(n, n)) <= 10 * _enumeration.BUDGET:
        proof = _enumeration.enumerate_supports(profile, Sparse(n, n), p, p).proof
        injective = _injective(profile, proof) if proof.least > 0 else None
        # If A is nearly singular, c2 is huge, and an RIP order less than n may serve better.
        if injective and proof.least > 1e-8 * proof.most:
            return injective
    found = _by_expansion(profile, k) if p == 1 else _by_isometry(profile, k, p)
    return injective if injective and found.c1 == math.inf else found


def _injective(profile: Profile, proof: Proof) -> Guarantee:
    """The limit of large orders: ‖A(x − x̂)‖_p ≤ 2·eps bounds the error by itself."""
    least = widen(proof.least, proof.most)[0] * profile.scale
    reason = f"A is one-to-one: it scales no vector by less than L = {least:.4g}"
    return Guarantee(c1=0.0, c2=2 / least, order=profile.n, proof=proof.name, reason=reason)


def _by_expansion(profile: Profile, k: int) -> Guarantee:
    order = min(2 * k, profile.n)
    if not profile.degrees.all():
        return nothing(order, f"column {profile.degrees.argmin()} of A is zero")
    if not profile.flat_value:
        return nothing(
            order,
            "the bound at p = 1 needs an expander, with equally many nonzeros in each column, all "
            f"of one modulus; A has {profile.degrees.min():.0f} to {profile.degrees.max():.0f} "
            "in a column" + ("" if np.ptp(profile.degrees) else ", of different moduli"),
        )
    loss = pattern_expansion(profile, Sparse(profile.n, order))
    sets = f"sets of up to {order} columns"
    if loss.upper >= 1 / 6:
        found = f"one loses {loss.lower:.4g}"
        if loss.lower < 1 / 6:
            found = (
                f"the proof gives only {loss.upper:.4g}, and the worst found loses {loss.lower:.4g}"
            )
        return nothing(order, f"{sets} must lose under 1/6 of their neighbours, but {found}")
    norm = profile.scale * profile.flat_value * float(profile.degrees[0])
    c1, c2 = expander_error_constants(loss.upper, norm)
    reason = f"{sets} lose at most {loss.upper:.4g} of their neighbours, which is below 1/6"
    return Guarantee(c1=c1, c2=c2, order=order, proof="expansion", reason=reason)


def _by_isometry(profile: Profile, k: int, p: float) -> Guarantee:
    if 2 * k >= min(profile.m, profile.n):
        shape = f"{profile.m}x{profile.n}"
        return nothing(2 * k + 1, f"it needs {2 * k + 1} independent columns, but A is {shape}")
    proofs = polynomial_proofs(profile, p, p) + _enumerated(profile, k, p)
    # Prefer the names of earlier proofs among those that differ only by rounding.
    lows = np.array([proof.least for proof in proofs])
    names = [proofs[i].name for i in (lows >= lows.max(axis=0) * (1 - 1e-9)).argmax(axis=0)]
    most = np.min([proof.most for proof in proofs], axis=0)
    least, most = widen(lows.max(axis=0), np.minimum.accumulate(most[::-1])[::-1])

    orders = [K for K in profile.orders[2 * k :].tolist() if least[K - 1] > 0]
    if not orders:
        return nothing(2 * k + 1, _crowded(profile, 2 * k + 1, p))

    def constants(K: int) -> tuple[float, float]:
        # The proof applies U only to the blocks of the tail, which have K − k entries.
        return rip_error_constants(k, K, p, least[K - 1], max(most[K - k - 1], least[K - 1]))

    def sides(K: int) -> tuple[float, float]:
        return max(most[K - k - 1] / least[K - 1], 1), (K / k - 1) ** (1 - 1 / p)

    order = min(orders, key=lambda K: (constants(K)[0], sides(K)[0] / sides(K)[1]))
    (c1, c2), (D, a) = constants(order), sides(order)
    condition = f"at order K = {order}, U/L = {D:.4g} is {{}}below (K/k - 1)^(1 - 1/p) = {a:.4g}"
    if c1 == math.inf:
        return nothing(order, condition.format("not ") + ", and no other order comes closer")
    return Guarantee(
        c1=c1,
        c2=c2 / profile.scale,
        order=order,
        proof=names[order - 1],
        reason=condition.format(""),
    )


def _enumerated(profile: Profile, k: int, p: float) -> list[Proof]:
    """Enumerate the supports at each order that the budget allows, from the smallest useful one."""
    proofs: list[Proof] = []
    budget, orders = _enumeration.BUDGET, profile.orders
    if _enumeration.cost(profile, Sparse(profile.n, 2 * k + 1)) > budget:
        return []
    for order in [*orders[2 * k :].tolist(), *orders[k : 2 * k].tolist()]:
        model = Sparse(profile.n, order)
        if (cost := _enumeration.cost(profile, model)) <= budget:
            budget -= cost
            # The linear programs have a budget of their own, so only a few orders get them.
            proof = _enumeration.enumerate_supports(profile, model, p, p, len(proofs) < 2).proof
            least = np.where(orders <= order, proof.least, 0)
            proofs.append(Proof(proof.name, least, np.where(orders <= order, proof.most, np.inf)))
    return proofs


def _crowded(profile: Profile, order: int, p: float) -> str:
    start = f"no proof shows that every {order} columns are independent"
    if not profile.lengths.all():
        return f"{start}: column {profile.lengths.argmin()} is zero"
    total = profile.correlations[:, order - 1].max()
    worst = f"inner products with {order - 1} others sum to {total:.4g}"
    if has_private_rows(profile):
        worst += f", and its overlaps to {profile.overlaps(p)[:, order - 1].max():.4g}"
    return f"{start}: at worst a column's {worst}, where a proof needs less than 1"
