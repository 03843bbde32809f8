"""The ℓp gains of an expander, for 1 ≤ p ≤ 2, with explicit constants.

This is the argument of Section 3 of Allen-Zhu, Gelashvili and Razenshteyn, "Restricted Isometry
Property for General p-Norms". Tangents take the place of its Claim 3.3 and of Hölder's inequality,
which makes every term linear in the loss θ.

Each column has d entries of modulus d^(−1/p), and each set of u ≤ `order` columns touches at least
(1 − θ)·d·u rows. Let x_1 ≥ … ≥ x_k be the moduli of a vector of ℓp norm 1. Cut them into blocks
of order/2, or leave one block if order ≥ k. In a row that a block touches, its first entry *leads*
and all later ones, of this block or another, *follow*.

1. Among the first u columns from a block's start s, at most κ·d·u entries follow its leaders. With
   one block κ = θ. Otherwise κ = 2θ, by the expansion of the block joined to each later one. So
   for any decreasing g ≥ 0, the followers' g_j sum to at most κ·d·Σ_(j≥s) g_j.
2. Hence the products leader^(p−1)·follower sum to at most κ·X, where X = Σ_s x_s^(p−1)·Σ_(j≥s) x_j.
3. A row with first entry a, and others that sum to r in modulus, gives at least a^p − p·a^(p−1)·r.
   Column j follows the leaders of at most its own and the earlier blocks. By Chebyshev's sum
   inequality, with N the mean number of those blocks,

       ‖Ax‖_p^p ≥ 1 − κ·(N + p·X).

4. Peel one block after another off a row, by (a + r)^p ≤ a^p + p·a^(p−1)·r + r^p. By convexity, a
   block's own followers then add at most the share θ of ‖x from it on‖₁^p − ‖x after it‖₁^p. These
   differences sum to ‖x‖₁^p ≤ k^(p−1), so

       ‖Ax‖_p^p ≤ 1 + κ·p·X + θ·k^(p−1).
"""

import numpy as np


def gain_slopes(k: int, p: float, order: int) -> tuple[float, float]:
    """Return (fall, rise): 1 − fall·θ ≤ ‖Ax‖_p^p/‖x‖_p^p ≤ 1 + rise·θ on k-sparse x.

    `order` must be at least 2, or at least k.
    """
    length, kappa = (k, 1) if order >= k else (order // 2, 2)
    starts, t = np.arange(1, k + 1, length), 1 - 1 / p
    onwards = k + 1 - starts
    # If the first s entries hold the share w of Σ x_j^p, then x_s^p ≤ w/s, and Hölder's inequality
    # bounds the sum of the others. The largest value of w^t·(1 − w)^(1−t) is t^t·(1 − t)^(1−t).
    apart = 1 / starts + t**t * (1 - t) ** (1 - t) * ((onwards - 1) / starts) ** t
    cross = p * float(np.minimum(apart, (onwards / starts) ** t).sum())
    return kappa * (float(onwards.sum()) / k + cross), kappa * cross + k ** (p - 1)
