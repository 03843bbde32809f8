"""What a point is worth and what a dual vector proves, for every form, to 120 digits.

x and λ are tables with K columns, where K = 1 unless the problem is joint. It shares no code with
the package.
"""

import itertools
import math
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np

from support import precise
from support.precise import U, exactly, precisely

ZERO, INFINITY = Decimal(0), Decimal("inf")
ORTHOGONAL = 64 * U
"""The cosine that rounding may leave between λ and a column that costs nothing."""


def table(v):
    return np.reshape(v, (len(v), -1))


class Keywords:
    """What follows from the `A`, `y` and `options` of a call."""

    @property
    def p(self):
        return self.options["p"]

    @property
    def budget(self):
        return math.inf if self.options.get("budget") is None else self.options["budget"]

    @property
    def shape(self):
        return self.A.shape[1], table(self.y).shape[1]

    @property
    def is_complex(self):
        """Whether x is."""
        is_real = self.options.get("real") or self.options.get("nonneg")
        return not is_real and (np.iscomplexobj(self.A) or np.iscomplexobj(self.y))


@dataclass
class Statement(Keywords):
    """A call of "recover", "lasso" or "best_fit", with its keywords spelt out for each entry."""

    form: str
    A: np.ndarray
    y: np.ndarray
    options: dict

    def _spread(self, value):
        return np.broadcast_to(table(np.atleast_1d(value)), self.shape)

    @cached_property
    def weights(self):
        """An infinite weight is stated by the walls, and counts as 1 here."""
        given = self._spread(self.options.get("weights", 1.0))
        return np.where(np.isinf(given), 1.0, given)

    @cached_property
    def walls(self):
        lower, upper = self.options.get("bounds", (None, None))
        lower = self._spread(-np.inf if lower is None else lower)
        upper = self._spread(np.inf if upper is None else upper)
        lower = np.maximum(lower, 0) if self.options.get("nonneg") else lower
        pinned = np.isinf(self._spread(self.options.get("weights", 1.0)))
        return np.where(pinned, 0.0, lower), np.where(pinned, 0.0, upper)

    @cached_property
    def groups(self):
        """A mask for each group, without the entries that cost nothing."""
        labels = self._spread(self.options.get("groups", np.arange(self.shape[0])))
        costly = self.weights > 0
        return [(labels == label) & costly for label in np.unique(labels[costly])]

    def clip(self, x):
        (lower, upper), x = self.walls, table(x)
        return np.where(lower == upper, 0, x) if self.is_complex else x.real.clip(lower, upper)

    @precisely
    def norm(self, x):
        sizes = precise.moduli(table(x)) * exactly(self.weights)
        return sum((precise.norm(sizes[group], 2) for group in self.groups), ZERO)

    @precisely
    def residual(self, x):
        sizes = precise.moduli_of_product(self.A, table(x), table(self.y))[0]
        return precise.norm(sizes.ravel(), self.p)

    @precisely
    def value(self, norm, residual):
        """Return the expression that is minimised."""
        if self.form != "lasso":
            return norm if self.form == "recover" else residual
        if self.p != math.inf:
            residual = precise.power([residual], self.p)[0] / Decimal(self.p)
        return Decimal(self.options["penalty"]) * norm + residual

    @precisely
    def price(self, dual):
        return precise.norm(precise.moduli(np.ravel(dual)), precise.conjugate(self.p))

    @precisely
    def product(self, dual):
        y, dual = np.ravel(self.y), np.ravel(dual)
        return exactly(y.real) @ exactly(dual.real) + exactly(y.imag) @ exactly(dual.imag)

    @precisely
    def bound(self, dual):
        """Return what λ proves, which is −∞ if it breaks its condition."""
        share, price, product = Share(self, dual), self.price(dual), self.product(dual)
        if self.form == "recover":
            return product - share.at(1)[0] - Decimal(self.options["eps"]) * price
        if self.form == "lasso" and self.p not in (1, math.inf):
            q = precise.conjugate(self.p)
            product -= precise.power([price], q)[0] / q
        elif price > 1:
            return -INFINITY
        if self.form == "lasso":
            return product - share.at(self.options["penalty"])[0]
        return product - share.within(self.budget)


class Share:
    """The largest value of Re⟨Aᴴλ, x⟩ − t·norm(x) between the walls, as a function of t."""

    @precisely
    def __init__(self, statement, dual):
        A, dual, self._groups = statement.A, table(dual), statement.groups
        moduli, real = precise.moduli_of_product(A.conj().T, dual)
        # A complex entry takes the best phase, and then counts as a real one.
        self._c = moduli if statement.is_complex else real
        self._lower, self._upper = map(exactly, statement.walls)
        self._weights, self._free = exactly(statement.weights), statement.weights == 0
        self._is_open = np.isinf(np.where(self._c > 0, *statement.walls[::-1]))
        reach = np.outer(
            np.linalg.norm(A, axis=0), float(precise.norm(precise.moduli(dual.ravel()), 2))
        )
        self._is_rounding = np.abs(self._c) <= exactly(ORTHOGONAL * reach)
        pressing = np.where(self._is_open, self._c, ZERO)
        # The least t at which the value is finite.
        self.least = max(
            (precise.norm(pressing[g] / self._weights[g], 2) for g in self._groups), default=ZERO
        )

    @precisely
    def at(self, t):
        """Return the value, and the norm of an x that has it."""
        t = Decimal(t)
        free = self._free | (t == 0)
        if 0 < t < self.least or (free & self._is_open & ~self._is_rounding).any():
            return INFINITY, INFINITY
        walled = free & ~self._is_open & ~self._is_rounding
        total = (self._c[walled] * np.where(self._c > 0, self._upper, self._lower)[walled]).sum()
        norm = ZERO
        for g in self._groups if t else []:
            w = self._weights[g]
            gain, size = _best_in_group(self._c[g] / w / t, self._lower[g] * w, self._upper[g] * w)
            total, norm = total + t * gain, norm + size
        return total, norm

    @precisely
    def within(self, budget):
        """Return the largest Re⟨Aᴴλ, x⟩ at norm(x) ≤ budget: the least of at(t) + t·budget."""
        if budget == math.inf or not self._c.any():
            return self.at(0)[0]
        budget, scale = Decimal(budget), np.abs(self._c).max()
        low = high = max(self.least, scale * Decimal("1e-40"))
        if self.at(low)[1] > budget:
            high = scale * Decimal("1e40")
            for _ in range(64):
                middle = (low * high).sqrt()
                low, high = (middle, high) if self.at(middle)[1] > budget else (low, middle)
        return min(self.at(0)[0], self.at(high)[0] + high * budget)


def _best_in_group(c, lower, upper):
    """Maximise ⟨c, x⟩ − ‖x‖₂ in a box, and return ‖x‖₂ too.

    The best x is clip(γ·c) with γ = ‖x‖₂. Between the γ at which an entry meets a wall,
    ‖clip(γ·c)‖₂² = a·γ² + b, so each such stretch has one candidate.
    """

    def clipped(v):
        return np.minimum(np.maximum(v, lower), upper)

    meetings = {w / s for wall in (lower, upper) for w, s in zip(wall, c, strict=True) if s}
    ends = sorted(end for end in meetings if 0 < end < INFINITY)
    points = [clipped(0 * c)]
    for start, end in itertools.pairwise([ZERO, *ends, 2 * ends[-1]] if ends else []):
        x = clipped(inner := c * ((start + end) / 2))
        moves = x == inner
        a, b = (c[moves] ** 2).sum(), (x[~moves] ** 2).sum()
        points.append(clipped(c * (Decimal(b) / (1 - a)).sqrt() if a < 1 else c * end))
    sizes = [precise.norm(x, 2) for x in points]
    return max((c @ x - size, size) for x, size in zip(points, sizes, strict=True))


@precisely
def assert_not_beaten(case, result, x):
    """No point may do better than the bound. One that misses eps pays the price of λ for that."""
    x = case.clip(x)
    norm, residual = case.norm(x), case.residual(x)
    if norm > case.budget:
        return
    value = case.value(norm, residual)
    if case.form == "recover":
        value += case.price(result.dual) * max(residual - Decimal(case.options["eps"]), 0)
    assert result.lower_bound <= float(value) * (1 + 8 * U), "a known point beats the bound"


@precisely
def assert_truthful(case, result, tol=1e-6):
    """Hold every statement of a result against the truth, whatever its status."""
    x, dual, p, eps = result.x, result.dual, case.p, case.options.get("eps")
    assert x.shape == (case.shape if case.options.get("joint") else case.shape[:1])
    assert dual.shape == case.y.shape
    assert (result.p, result.eps, result.penalty) == (p, eps, case.options.get("penalty"))
    assert np.iscomplexobj(x) == case.is_complex
    assert np.array_equal(table(x), case.clip(x)), "x is outside its domain"

    norm, residual = case.norm(x), case.residual(x)
    sizes = np.abs(case.A) @ np.abs(table(x)) + np.abs(table(case.y))
    rounding = Decimal(20 * U) * precise.norm(exactly(sizes.ravel()), p)
    assert math.isclose(result.norm, norm, rel_tol=1e-13)
    assert abs(Decimal(result.residual) - residual) <= rounding
    value = case.value(Decimal(result.norm), Decimal(result.residual))
    assert math.isclose(result.objective, value, rel_tol=1e-12, abs_tol=1e-300)
    if result.status == "infeasible":
        assert case.form == "recover"
        assert case.distance > eps, "a feasible problem is called infeasible"
        assert result.residual >= case.distance * (1 - 1e-6)
        return

    lower_bound, price = Decimal(result.lower_bound), case.price(dual)
    doubt = 8 * U * (np.abs(case.y * dual).sum() + (eps or 0) * float(price) + result.lower_bound)
    assert lower_bound <= case.bound(dual) + Decimal(doubt), "λ does not prove the bound"
    assert_not_beaten(case, result, case.signal)
    assert_not_beaten(case, result, x)
    if result.status != "optimal":
        return

    gap = abs(result.objective - result.lower_bound)
    assert math.isclose(result.gap * (result.objective or 1), gap, rel_tol=1e-9)
    assert result.lower_bound <= result.objective * (1 + tol)
    assert norm <= case.budget * (1 + 1e-14), "x is over the budget"
    least = case.residual(case.clip(0 * x))
    size = max(least, case.residual(0 * x))
    if case.form == "recover":
        _assert_fits(case, result, residual - rounding, Decimal(tol) * size)
        if result.feasibility != "within_eps":  # λ was shortened, to prove no more than is true.
            price /= Share(case, dual).least or 1
        is_excused = result.gap <= 100 * tol or eps > (1 - 1e-6) * float(size)
        blur = 4 * price * rounding if is_excused else 0
    else:
        assert result.feasibility is None
        lowest = case.value(norm, max(residual - 3 * rounding, ZERO))
        blur = case.value(norm, residual + rounding) - lowest
        # Huge coefficients must not pass on the strength of their own rounding.
        blur = blur if result.gap <= 100 * tol or rounding <= Decimal(tol / 100) * size else 0
    assert gap <= tol * result.objective + float(blur), "the gap is open"


def _assert_fits(case, result, residual, slack):
    eps = Decimal(case.options["eps"])
    if result.feasibility == "within_eps":
        assert residual <= eps, "x is outside the ball"
        return
    assert result.feasibility in ("least_residual", "within_tolerance")
    assert residual <= eps + slack, "x is far outside the ball"
    if result.feasibility == "least_residual":
        assert residual <= case.residual(case.signal), "the planted signal fits better"
