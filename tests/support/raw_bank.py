"""A seeded bank of problems in raw units, each with a truth that no solver computed.

A "planted" problem is built around its own optimality conditions, so its optimum is known. A
"noisy" one has ordinary noise, and its signal is a feasible point. An "apart" one has an eps below
a proven bound on the least residual.
"""

import itertools
import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from support import precise
from support.bank import EXPONENTS, norm
from support.precise import U, exactly, precisely

DESIGNS = (
    "columns", "rows", "rows and columns", "intercept", "tones", "vandermonde", "monomials",
    "survey", "complex",
)  # fmt: skip
KINDS = ("planted", "noisy", "planted", "noisy", "planted", "noisy", "apart")


@dataclass
class RawCase:
    name: str
    A: np.ndarray
    y: np.ndarray
    options: dict
    least: float = 0.0
    """The optimum is at least this."""
    most: float = math.inf
    """And at most this, as a feasible point shows."""
    price: float = 0.0
    """How fast `least` falls as eps grows."""
    distance: float = 0.0
    """The least residual is at least this."""

    @property
    def condition(self):
        return np.linalg.cond(self.A / np.linalg.norm(self.A, axis=0))


def design(name, tall, rng):
    m = int(rng.integers(12, 70))
    n = int(rng.integers(2, m // 3 + 1)) if tall else int(m * rng.choice([1, 1.5, 3]))
    G = rng.standard_normal((m, n))
    columns, rows = 10 ** rng.uniform(-4, 4, n), 10 ** rng.uniform(-4, 4, (m, 1))
    match name:
        case "columns":
            return G * columns
        case "rows":
            return G * rows
        case "rows and columns":
            return G * rows * columns
        case "complex":
            return (G + 1j * rng.standard_normal((m, n))) * columns ** rng.integers(2)
        case "intercept":
            return np.column_stack([np.ones(m), G[:, 1:]])
        case "tones":
            return np.cos(np.outer(rng.uniform(0, np.pi, m), np.arange(n)))
        case "vandermonde":
            start, width = [(0, 1), (0, 100), (-5, 10), (273, 100), (1990, 30)][rng.integers(5)]
            return np.vander(start + width * np.sort(rng.random(m)), rng.integers(2, 7), True)
        case "monomials":
            states = rng.standard_normal((m, 3)) * 10 ** rng.uniform(-1, 2, 3)
            states[:, 2] += 3 * states[:, 2].std()
            degree = 2 if tall else rng.integers(3, 6)
            powers = [e for e in itertools.product(range(6), repeat=3) if sum(e) <= degree]
            return np.prod(states[:, None] ** np.array(powers), axis=2)
        case "survey":  # An intercept, yes-or-no answers, and quantities far from zero.
            values = (G + 10 ** rng.uniform(0, 3, n)) * columns
            answers = (G > 0) | (np.arange(m) == 0)[:, None]
            values = np.where(rng.random(n) < 0.3, answers, values)
            return np.column_stack([np.ones(m), values[:, 1:]])


def signal_sizes(A, k, rng):
    """Coefficients of one size, or terms of one size; the first may be a large offset."""
    sizes = 10 ** rng.uniform(-1, 1, A.shape[1])
    sizes /= np.linalg.norm(A, axis=0) ** rng.integers(2)
    support = rng.choice(A.shape[1], min(k, A.shape[1]), replace=False)
    signal = np.linalg.norm(A[:, support] * sizes[support])
    if rng.random() < 0.4:
        sizes[0] = signal * 10 ** rng.uniform(2, 8) / np.linalg.norm(A[:, 0])
        support = np.r_[0, support[support > 0]]
    return sizes, support, signal / math.sqrt(len(A))


def rounded_up(value):
    return float(np.nextafter(float(value), math.inf))


@precisely
def plant(A, p, rng):
    """Walk to a face of ‖Aᵀλ‖_∞ ≤ 1. Put x on its columns, and the residual along λ."""
    (m, n), columns = A.shape, exactly(A.T)
    sizes, wanted, signal = signal_sizes(A, int(rng.integers(1, 6)), rng)
    dual, tight = exactly(np.zeros(m)), []
    if n < m:  # Any Aᵀλ can be had, one column at a time.
        tight = list(wanted)
        targets = rng.uniform(-0.9, 0.9, n)
        targets[tight] = np.sign(targets[tight])
        basis = precise.orthogonal_basis(columns)
        if len(basis) < n:
            return None
        for column, q, target in zip(columns, basis, exactly(targets), strict=True):
            dual = dual + q * ((target - column @ dual) / (column @ q))
        spare = precise.remainder(exactly(rng.standard_normal(m)), basis)
        dual = dual + spare * precise.norm(dual, 2) * Decimal(10 ** rng.uniform(-2, 0))
    else:
        for j in wanted:
            way = precise.remainder(columns[j], precise.orthogonal_basis(columns[tight]))
            now, rates = columns @ dual, columns @ way
            steps = {
                i: (Decimal(1).copy_sign(rates[i]) - now[i]) / rates[i]
                for i in range(n)
                if i not in tight and rates[i] and j not in tight
            }
            if steps:
                tight.append(min(steps, key=steps.get))
                dual = dual + way * steps[tight[-1]]
    x = np.zeros(n)
    x[tight] = np.sign((columns[tight] @ dual).astype(float)) * sizes[tight]
    q, shares = precise.conjugate(p), np.abs(dual) / np.abs(dual).max()
    shape = (shares == 1) if p == 1 else precise.power(shares + Decimal("1e-99"), q - 1)
    noise = np.sign(dual.astype(float)) * shape.astype(float)
    level = rng.choice([0, 1e-9, 1e-5, 1e-2, 0.1, 1e4 if p > 1 else 1e8])
    y = A @ x + level * signal * m ** (1 / p) / norm(noise, p) * noise
    eps = rounded_up(precise.residual(A, x, y, p)) if level else 0.0
    dual = dual / np.abs(columns @ dual).max()
    price = precise.norm(dual, q)
    least = exactly(y) @ dual - Decimal(eps) * price
    # At eps = 0, x fits only to rounding, which is what the rule asks.
    most = np.abs(x).sum() + (0 if level else float(price * precise.residual(A, x, y, p)))
    return y, {"p": p, "eps": eps}, float(least), most, float(price)


@precisely
def measure(A, p, rng):
    m, n = A.shape
    sizes, support, signal = signal_sizes(A, int(rng.integers(1, max(m // 5, 2))), rng)
    options, x = {"p": p}, np.zeros(n, A.dtype)
    x[support] = sizes[support]
    extra = rng.choice(["none", "weights", "nonneg", "groups"], p=[0.7, 0.1, 0.1, 0.1])
    if extra == "nonneg":
        options["nonneg"] = True
    else:
        x *= np.exp(2j * np.pi * rng.random(n)) if np.iscomplexobj(A) else rng.choice([-1, 1], n)
    if extra == "weights":
        options["weights"] = np.linalg.norm(A, axis=0)
    if extra == "groups":
        options["groups"] = rng.integers(max(n // 2, 1), size=n)
    level = rng.choice([0, 1e-10, 1e-6, 1e-3, 0.01, 0.1])
    noise = level * signal * rng.standard_normal(m)
    if p < 1.1 and rng.random() < 0.5:
        noise[rng.choice(m, 2)] = signal * 10 ** rng.uniform(1, 8) * rng.choice([-1, 1], 2)
    y = A @ x + noise
    room = 1 if np.abs(noise).max() > signal else rng.choice([1, 1.2])
    options["eps"] = rounded_up(precise.residual(A, x, y, p)) * room if noise.any() else 0.0
    sizes = precise.moduli(x) * exactly(options.get("weights", 1.0))
    most = float(precise.group_norms(sizes, options.get("groups")).sum())
    return y, options, 0.0, most if options["eps"] else math.inf


@precisely
def least_residual_bound(A, y, p):
    ray = precise.remainder(exactly(y), precise.orthogonal_basis(exactly(A.T)))
    return float(ray @ ray / precise.norm(ray, precise.conjugate(p)))


@precisely
def set_apart(A, p, rng):
    y = measure(A, 2, rng)[0]
    y = y + np.abs(y).max() * rng.choice([1e-9, 1e-4, 0.1]) * rng.standard_normal(len(y))
    distance = least_residual_bound(A, y, p)
    return y, {"p": p, "eps": distance * rng.choice([0, 0.5, 0.99])}, 0.0, math.inf, 0.0, distance


def draw(seed):
    """Return problem number `seed`."""
    rng = np.random.default_rng([3, seed])
    name, kind = DESIGNS[seed % len(DESIGNS)], KINDS[seed % len(KINDS)]
    kind = "noisy" if name == "complex" else kind
    p = float(rng.choice(EXPONENTS))
    while True:
        A = design(name, kind == "apart" or rng.random() < 0.5, rng)
        drawn = {"planted": plant, "noisy": measure, "apart": set_apart}[kind](A, p, rng)
        if drawn and drawn[1]["eps"] < norm(drawn[0], p) * (1 - 1e-13):
            extras = " ".join(drawn[1].keys() - {"p", "eps"})
            share = drawn[1]["eps"] / norm(drawn[0], p)
            label = f"{seed}: {kind} {name} {A.shape} p={p:g} eps/|y|={share:.1e} {extras}"
            return RawCase(label, A, *drawn)


def assert_truthful(case, result, tol=1e-6, factorises=True):
    """Hold every statement of a result against the truth, whatever its status."""
    A, y, p, eps = case.A, case.y, case.options["p"], case.options["eps"]
    if result.status == "infeasible":
        assert case.distance > eps
        assert result.residual >= case.distance * (1 - 1e-6)
        return
    assert result.lower_bound <= case.most * (1 + 4 * U)
    proven, top = precise.bound(A, y, result.dual, **case.options)
    assert top <= 1
    assert result.lower_bound <= proven
    if result.status != "optimal":
        return
    rounding = 20 * U * norm(np.abs(A) @ np.abs(result.x) + np.abs(y), p)
    excess = float((residual := precise.residual(A, result.x, y, p)) - Decimal(eps))
    if result.feasibility == "within_eps":
        assert residual <= eps + rounding
    else:
        assert case.most == math.inf or least_residual_bound(A, y, p) >= eps * (1 - 2 * tol)
        assert residual <= eps + tol * norm(y, p) + rounding
        assert result.feasibility == "least_residual" or not factorises
    if result.feasibility == "least_residual":
        assert p != 2 or residual <= case.distance + 2 * rounding
        # No x that fits as well has a smaller objective.
        as_well = case.options | {"eps": result.residual}
        assert result.lower_bound <= precise.bound(A, y, result.dual, **as_well)[0]
    price = norm(result.dual, float(precise.conjugate(p))) / (float(top) or 1.0)
    assert result.gap <= tol or (
        result.gap * result.objective <= 4 * price * rounding
        and (result.gap <= 100 * tol or eps > (1 - 1e-6) * norm(y, p))
    )
    assert result.lower_bound <= result.objective
    # Only the rounding allowed in the residual can take the objective below the optimum.
    assert result.objective >= (case.least - case.price * max(excess, 0)) * (1 - 16 * U)
