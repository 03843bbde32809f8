"""Proven error constants for ℓ1 recovery with a given matrix."""

import math

from matrices._checks import count
from recovery._arrays.inputs import as_exponent
from recovery._arrays.types import MatrixLike
from recovery.rip._guarantee import Guarantee, nothing
from recovery.rip._isometry import by_theorem, profile_at
from recovery.rip._null_space import by_null_space
from recovery.rip._searching import searching
from recovery.rip._subject import Subject

METHODS = ("auto", "rip", "null_space")


def guarantee(
    A: MatrixLike, k: int, p: float = 2, method: str = "auto", *, progress: bool | None = None
) -> Guarantee:
    """Prove an error bound for `recover(A, y, p=p, eps=eps)`, for A as given.

    For every x, and every y with ‖Ax − y‖_p ≤ eps, each minimiser x̂ has

        ‖x − x̂‖_p ≤ c1·k^(1/p−1)·σ_k(x)₁ + c2·eps.

    Parameters
    ----------
    A : array, sparse array or linear operator, of shape (m, n)
    k : int
    p : float
        From 1 to ∞.
    method : str
        "null_space" searches for an m×n matrix H whose I − HᴴA is small, after Juditsky and
        Nemirovski, "On verifiable sufficient conditions for sparse signal recovery via ℓ1
        minimization". That takes about a second at 128×256, and up to a minute at 500×2000. A much
        larger A gets a multiple of itself for H, which is quick.

        "rip" is Theorem A.6 of Allen-Zhu, Gelashvili and Razenshteyn, "Restricted Isometry
        Property for General p-Norms", or at p = 1 the bound for expanders. It is quick, but proves
        nothing for most random matrices of everyday size.

        "auto" tries both, and returns the one with the smaller c1.
    progress : bool, optional
        Whether to show a line on standard error after two seconds; by default, on a terminal.

    Notes
    -----
    Let μ be the largest modulus in I − HᴴA, α the largest sum of k moduli in one of its columns,
    β_j the sum of the j largest ℓq norms of H's columns, and t = 1/q = 1 − 1/p. If α < 1/2, then

        c1 = 2(kμ)^t/(1 − 2α),   c2 = μ^t·(4β_k/(1 − 2α) + 2t·β_1/μ).

    Examples
    --------
    >>> import matrices
    >>> g = guarantee(matrices.gaussian(40, 60, rng=0), 2, 1)
    >>> print(round(g.c1), g.proof, g.H.shape)
    5 null space (40, 60)
    >>> g = guarantee(matrices.devore(31, 1), 2, method="rip")
    >>> print(round(g.c1, 2), round(g.c2, 2), g.order, g.proof)
    5.38 10.28 16 coherence
    """
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"method must be 'auto', 'rip' or 'null_space', got {method!r:.60}")
    p, subject = as_exponent(p), Subject.of(A)
    k = count(k, "k", most=subject.n)
    profile, found = profile_at(subject.A, k, p), []
    if method != "null_space":
        if (key := ("theorem", k, p)) not in subject.found:
            subject.found[key] = by_theorem(profile, k, p)
        found.append(subject.found[key])
    if method != "rip" and not (found and found[0].c1 == 0):
        with searching(progress) as bar:
            found.append(by_null_space(subject, profile, k, p, bar))
    best = min(found, key=lambda proof: (proof.c1, proof.c2))
    if best.c1 == math.inf and len(found) == 2:
        return nothing(best.order, f"{found[1].reason}. As for the RIP theorem, {found[0].reason}")
    return best
