"""Gains at 1 < p < 2 from the expansion of small sets of columns.

`recovery.theory._expander_gains` has the argument, which sees only the moduli of the entries.
"""

from recovery.models import Model, Sparse
from recovery.rip._expansion import is_small, pattern_expansion
from recovery.rip._profile import ROUNDING, Profile
from recovery.rip._proofs import Proof
from recovery.theory._expander_gains import gain_slopes


def expander_proofs(profile: Profile, model: Model, p: float) -> list[Proof]:
    """Return the proof, where it may help, for equally many nonzeros of one modulus in a column.

    It needs a visit to every set: a loss that is bounded through the overlaps of pairs proves no
    more than inequalities (2.1) and (2.2) do from the same overlaps.
    """
    sets = _largest_sets(profile, model)
    if sets is None or not _may_beat_overlaps(profile, model.k, p, sets.k):
        return []
    return [expansion_proof(profile, model.k, p, sets)]


def expansion_proof(profile: Profile, k: int, p: float, sets: Model) -> Proof:
    """Prove L and U at sparsity k from the loss of `sets`: the model itself, or a `Sparse`."""
    fall, rise = gain_slopes(k, p, sets.k)
    # The margin outlasts the cancellation in 1 − fall·loss. It also covers the last-digit
    # differences between moduli that `flat_value` lets pass.
    loss = pattern_expansion(profile, sets).upper + ROUNDING * k
    norm = (profile.flat_value or 0.0) * profile.degrees[0] ** (1 / p)
    least, most = max(1 - fall * loss, 0) ** (1 / p), (1 + rise * loss) ** (1 / p)
    return Proof("expansion", norm * least, norm * most)


def _largest_sets(profile: Profile, model: Model) -> Model | None:
    """Return the model if its sets can all be visited, or else the largest even order that can."""
    if model.k == 1:
        return None
    if is_small(model, profile.m):
        return model
    found = None
    for order in range(2, model.k, 2):
        if not is_small(sets := Sparse(profile.n, order), profile.m):
            break
        found = sets
    return found


def _may_beat_overlaps(profile: Profile, k: int, p: float, order: int) -> bool:
    """Spare the visit if even the loss of the worst pair would prove nothing new."""
    crowdings, (fall, rise) = profile.shared_rows.max(axis=0), gain_slopes(k, p, order)
    loss = float((crowdings / (profile.orders - 1).clip(1)).max()) / 2
    crowding = float(crowdings[-1])
    return fall * loss < min(crowding, 1) or 1 + rise * loss < (1 + crowding) ** (p - 1)
