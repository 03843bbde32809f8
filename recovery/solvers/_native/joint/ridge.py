"""Ridge regression for all snapshots at once: minimise ‖Y − AX‖² + Σ_j ridge_j·‖row j of X‖².

A fit also knows its own curvature. With C = ridge·X and Q = Aᴴ(I + A·diag(1/ridge)·Aᴴ)⁻¹A, half
the least value has the Hessian Re(Q ∘ conj(CCᴴ)) in the numbers 1/ridge_j. Between walls, each
snapshot has a Q of its own, from the entries that touch no wall, and the Hessians add up.
"""

import numpy as np
from scipy import linalg, optimize

from recovery._arrays.types import Array

_EXCHANGES = 12
"""Exchanging all misplaced entries at once may cycle. After so many rounds, they go one by one."""


class Ridge:
    """The fit X, its residual R = Y − AX, and C = ridge·X, which is AᴴR away from any wall."""

    def __init__(self, A: Array, gram: Array, Y: Array, ridge: Array) -> None:
        self.A, self.ridge, adjoint = A, ridge[:, None], A.conj().T
        H = gram + np.diag(ridge)
        self._inverse = np.linalg.inv(H)
        self.X = self._fit(H, adjoint @ Y)
        self.R = Y - A @ self.X
        # A small R has lost its digits. Correcting it in place restores AᴴR = C.
        change = self.solve(adjoint @ self.R - self.ridge * self.X)
        self.X += change
        self.R -= A @ change
        self.C = self.ridge * self.X

    def solve(self, V: Array) -> Array:
        """Return (AᴴA + ridge)⁻¹·V, on the entries that are free to move."""
        return self._inverse @ V

    def curvature(self, cross: Array, gram: Array, C: Array) -> Array:
        """Return the Hessian for these rows, followed by new ones whose 1/ridge is still 0.

        For their columns N, `cross` is AᴴN, `gram` is NᴴN, and C is what they would take of NᴴR.
        """
        pulled, Z = self.ridge * self.C, self._inverse @ cross
        inner = np.diag(np.vecdot(pulled, self.C)) - self._inverse * (pulled.conj() @ pulled.T)
        mixed, outer = Z * (pulled.conj() @ C.T), (gram - cross.conj().T @ Z) * (C.conj() @ C.T)
        return np.block([[inner, mixed], [mixed.T, outer]]).real

    def without_ridge(self) -> tuple[Array, Array]:
        """Return the least-squares fit that is nearest to X in the ridge's metric, and its R."""
        X, R = self.X.copy(), self.R.copy()
        root = 1 / np.sqrt(np.maximum(self.ridge, self.ridge[self.ridge > 0].min(initial=1.0)))
        for rows, snapshots in self._loose():
            M = self.A[:, rows] * root[rows].T
            inverse = np.linalg.pinv(M)
            for _ in range(2):  # Once removes the part in the span, twice the rounding of that.
                change = inverse @ R[:, snapshots]
                X[rows, snapshots] += root[rows] * change
                R[:, snapshots] -= M @ change
        return X, R

    def _loose(self) -> list[tuple[Array | slice, slice]]:
        """List the rows that are free to move, each time with the snapshots in which they are."""
        return [(slice(None), slice(None))]

    def _fit(self, H: Array, B: Array) -> Array:
        return np.linalg.solve(H, B)


class WalledRidge(Ridge):
    """The same with X between two walls, from a guess at X.

    The snapshots share one inverse P. Each corrects it by the forces that hold its entries on the
    walls, which solve a small system with the block of P for those entries.
    """

    def __init__(
        self, A: Array, gram: Array, Y: Array, ridge: Array, walls: Array, guess: Array
    ) -> None:
        self._walls, self._guess = walls.mT, guess.T
        super().__init__(A, gram, Y, ridge)

    def solve(self, V: Array) -> Array:
        held, X = self._held, (self._inverse @ V).T
        forces = held.scatter(self._stiffness @ held.gather(X))
        return np.where(held.mask, 0.0, X - forces @ self._inverse.T).T

    def curvature(self, cross: Array, gram: Array, C: Array) -> Array:
        responses = np.hstack([self._inverse, self._inverse @ cross])
        U = np.vstack([responses, 0 * responses])[self._held.lists]
        U *= np.vstack([self.ridge * self.C, -C]).T[:, None]
        stiffer = U.reshape(-1, U.shape[2]).T @ (self._stiffness @ U).reshape(-1, U.shape[2])
        return super().curvature(cross, gram, C) + stiffer

    def _loose(self) -> list[tuple[Array | slice, slice]]:
        return [(rows, slice(k, k + 1)) for k, rows in enumerate(~self._held.mask)]

    def _fit(self, H: Array, B: Array) -> Array:
        (lower, upper), unheld = self._walls, np.linalg.solve(H, B).T
        P = np.eye(2 * len(H))
        P[: len(H), : len(H)] = self._inverse
        X, left = self._guess.clip(lower, upper), np.arange(len(unheld))
        for _ in range(_EXCHANGES):
            x, low, high = X[left], lower[left], upper[left]
            held = _Chosen((x == low) | (x == high))
            forces = held.scatter(np.linalg.solve(held.blocks(P), held.gather(x - unheld[left])))
            x = np.where(held.mask, x, unheld[left] + forces @ self._inverse.T)
            X[left] = moved = (x - forces / H.diagonal()).clip(low, high)
            if not len(left := left[(moved != x).any(axis=1)]):
                break
        for k in left:
            X[k] = least_between(np.linalg.cholesky(H), B[:, k], lower[k], upper[k])
        self._held = _Chosen((lower == X) | (upper == X))
        self._stiffness = np.linalg.inv(self._held.blocks(P))
        return X.T.copy()


class _Chosen:
    """The places that are true in each row of a mask.

    Spare places, numbered on from the last, fill the lists to one length. So one stack of small
    matrices serves all rows.
    """

    def __init__(self, mask: Array) -> None:
        self.mask, counts = mask, mask.sum(axis=1, keepdims=True)
        position = np.arange(counts.max())
        self._real = position < counts
        self.lists = np.tile(mask.shape[1] + position, (len(mask), 1))
        self.lists[self._real] = mask.nonzero()[1]

    def blocks(self, square: Array) -> Array:
        """Return each list's own block of a matrix that has room for the spare places."""
        return square.take((len(square) * self.lists)[:, :, None] + self.lists[:, None, :])

    def gather(self, rows: Array) -> Array:
        """Return each row's chosen entries, as a stack of columns."""
        values = np.zeros(self.lists.shape)
        values[self._real] = rows[self.mask]
        return values[..., None]

    def scatter(self, values: Array) -> Array:
        """Undo `gather`, with zeros elsewhere."""
        rows = np.zeros(self.mask.shape)
        rows[self.mask] = values[..., 0][self._real]
        return rows


def least_between(root: Array, b: Array, lower: Array, upper: Array) -> Array:
    """Minimise xᵀHx/2 − bᵀx between two walls, where H = root·rootᵀ and root is triangular."""
    target, x = linalg.solve_triangular(root, b, lower=True, check_finite=False), np.zeros(len(b))
    try:
        if not lower.any() and np.isinf(upper).all():
            return optimize.nnls(root.T, target, maxiter=30 * len(b))[0]
        wide = lower < upper
        walls = lower[wide], upper[wide]
        fit = optimize.lsq_linear(root.T[:, wide], target, walls, "bvls", tol=1e-15)
    except (RuntimeError, ValueError) as error:  # It has cycled, or its data are not finite.
        raise np.linalg.LinAlgError(str(error)) from error
    x[wide] = np.choose(fit.active_mask.astype(int) + 1, [walls[0], fit.x, walls[1]])
    return x
