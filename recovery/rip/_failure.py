"""Prove that a null vector defeats ℓ1 minimisation, for the entries of A as given.

A null vector h defeats the signs s on a support S if Re⟨s, h_S⟩ ≥ ‖h off S‖₁. Then x − h is no
longer than x, for every x on S with those signs and large enough entries.
"""

from contextlib import suppress

import numpy as np

from recovery._arrays.blocks import gather
from recovery._arrays.exact_rank import exact_residual
from recovery._arrays.guessing import whole_multiples
from recovery._arrays.norms import largest, lp_norms
from recovery._arrays.types import Array, Matrix
from recovery.rip._profile import ROUNDING
from recovery.rip._row_space import RowSpace, affordable_columns
from recovery.rip._subject import Subject

NEAR_TIE = 1e-5
"""A margin below this may come from a solver's tolerance."""


def margin(h: Array, support: Array, signs: Array) -> float:
    """Return (Re⟨s, h_S⟩ − ‖h off S‖₁)/‖h‖₁."""
    sizes = np.abs(h)
    return float(np.vdot(signs, h[support]).real - np.delete(sizes, support).sum()) / sizes.sum()


def defeats(subject: Subject, h: Array, support: Array, signs: Array | None = None) -> Array | None:
    """Turn a rough null vector into a witness of ℓ1 norm 1, or return None if a doubt remains.

    Without `signs`, any will do. An exact null vector near h decides if there is a margin. A tie
    counts only if it is exact, with a null vector of small integers.
    """
    given = np.sign(h[support]) if signs is None else signs
    if margin(h, support, given) < -NEAR_TIE:
        return None
    used, basis = null_basis(subject.A, h)
    if basis is None:
        return None
    clean = np.zeros_like(h)
    clean[used] = basis @ np.linalg.lstsq(basis, h[used])[0]
    if np.abs(clean - h).sum() > 0.01 * np.abs(h).sum():
        if not subject.rows:
            return None
        clean, basis = subject.rows.null_part(h), basis[:, :0]
    if not clean.any():
        return None
    clean /= np.abs(clean).sum()
    lead = margin(clean, support, given) - ROUNDING
    if lead > NEAR_TIE and subject.null_space.is_near(clean, lead):
        return clean
    if basis.shape[1] and not np.iscomplexobj(basis):
        corner = np.zeros(len(h))
        corner[used] = _corner(np.real(clean[used] / np.sign(clean[np.abs(h).argmax()])), basis)
    else:
        corner = clean
    whole = _integer_null_vector(subject.A, corner)
    if whole is not None and (tied := _exactly_defeats(whole, support, signs)) is not None:
        return tied / np.abs(tied).sum()
    return clean if 0 < lead <= NEAR_TIE and subject.null_space.is_near(clean, lead) else None


def least_head(h: Array) -> Array:
    """Return the fewest entries that hold half of ‖h‖₁, or very nearly."""
    sums = np.sort(np.abs(h))[::-1].cumsum()
    return largest(np.abs(h), int(np.searchsorted(sums, (1 - NEAR_TIE) * sums[-1] / 2)) + 1)


def null_basis(A: Matrix, h: Array) -> tuple[Array, Array | None]:
    """Return the columns that h uses, and their null vectors to within rounding, if affordable."""
    used = np.flatnonzero(np.abs(h) > 1e-14 * np.abs(h).max())
    height = min(A.shape[0], A[:, used].size)  # The size of a sparse array counts its nonzeros.
    if len(used) > affordable_columns(max(height, 1)):
        return used, None
    return used, RowSpace(gather(A, used).T).null_basis()


def cancels(A: Matrix, used: Array, weights: Array) -> bool:
    """Say whether a combination of some columns is zero to within rounding, in every row."""
    columns = gather(A, used)
    with np.errstate(over="ignore", invalid="ignore"):
        return bool((np.abs(weights @ columns) <= 1e-10 * np.abs(weights) @ np.abs(columns)).all())


def _corner(h: Array, basis: Array) -> Array:
    """Move h among the null vectors with its signs, until its columns have no other."""
    while basis.shape[1] > 1:
        others = basis - np.outer(h, h @ basis) / (h @ h)
        step = others[:, lp_norms(others, 2, axis=0).argmax()]
        moving = np.flatnonzero(np.abs(step) > 1e-9 * np.abs(step).max())
        if not len(moving):
            break
        i = moving[np.abs(h[moving] / step[moving]).argmin()]
        h, j = h - h[i] / step[i] * step, np.abs(basis[i]).argmax()
        basis = np.delete(basis - np.outer(basis[:, j], basis[i] / basis[i, j]), j, axis=1)
    return h


def _exactly_defeats(whole: Array, support: Array, signs: Array | None) -> Array | None:
    """Return the multiple of a vector of integers that defeats the signs, if one does."""
    head, tail = whole[support], np.abs(np.delete(whole, support)).sum()
    if signs is None:
        return whole if np.abs(head).sum() >= tail else None
    used = np.flatnonzero(head)
    if not len(used):
        return None
    # A tie moves each entry along its sign. Complex signs are rounded, so they can be relied on
    # only one at a time, or where they lie on an axis.
    along = signs[used].conj() * head[used]
    if len(used) == 1:
        return whole / np.sign(along[0]) if abs(head[used[0]]) >= tail else None
    on_axes = not (signs[used].real * signs[used].imag).any()
    if on_axes and not (along.real.any() and along.imag.any()) and abs(along.sum()) >= tail:
        return whole / np.sign(along.sum() or along[0])
    return None


def _integer_null_vector(A: Matrix, h: Array) -> Array | None:
    """Guess that h is a multiple of small integers, or of i times some, and check that exactly."""
    ratios = h / h[np.abs(h).argmax()]
    units = np.where(np.abs(ratios.imag) > np.abs(ratios.real), 1j, 1) if np.iscomplexobj(h) else 1
    ratios = ratios / units
    if np.abs(ratios.imag).max() > NEAR_TIE:
        return None
    for _, sizes in whole_multiples(ratios.real):
        whole, used = sizes * units, np.flatnonzero(sizes)
        columns = gather(A, used)
        # The exact image is rounded at the end, so it is lifted clear of underflow.
        lift = 2.0**200 if np.abs(columns).max() < 1e200 else 1.0
        with suppress(OverflowError):  # Such an image is not zero.
            if not exact_residual(columns, whole[used] * lift, np.zeros(columns.shape[1])).any():
                return whole
    return None
