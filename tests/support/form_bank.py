"""A seeded bank of problems in every form, with every keyword that describes x.

A third is in the raw units of `raw_bank`, and the rest comes from the ensembles of `bank`. Each
holds a signal that lies in its domain. That signal fits within eps, up to rounding at eps = 0,
unless the problem is built around a proof that nothing does.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import recovery
from support import bank, precise, raw_bank
from support.bank import ENSEMBLES, EXPONENTS
from support.checks import conjugate, dense
from support.form_oracle import ask_cvxpy
from support.form_truth import Share, Statement, assert_truthful, table
from support.precise import exactly, precisely

__all__ = ["FormCase", "assert_truthful", "draw"]

FORMS = ("recover", "lasso", "best_fit", "recover", "lasso", "best_fit", "lasso")
BOXES = (
    "scalar", "one side", "touching", "slack", "mixed", "off zero", "fixed", "far",
)  # fmt: skip


@dataclass
class FormCase(Statement):
    signal: np.ndarray
    storage: str = "dense"
    tags: tuple = ()
    distance: float = 0.0
    """The least residual is at least this."""

    @property
    def name(self):
        shape = "x".join(map(str, self.A.shape))
        return " ".join([*self.tags, self.form, self.storage, shape, f"p={self.p:g}"])

    @property
    def matrix(self):
        """A, as it is handed over."""
        store = {"dense": np.array, "sparse": sparse.csr_array, "operator": aslinearoperator}
        return store[self.storage](self.A)

    def solve(self, **options):
        entry = getattr(recovery, self.form)
        return entry(self.matrix, self.y, **{"check": False} | self.options | options)

    def but(self, tag, **options):
        return replace(self, options=self.options | options, tags=(*self.tags, tag))


def norm(v, p):
    return float(bank.norm(np.ravel(v), p))


def draw(seed):
    """Return problem number `seed`."""
    rng = np.random.default_rng([4, seed])
    form, p = FORMS[seed % len(FORMS)], float(rng.choice(EXPONENTS))
    count = int(rng.integers(1, 5)) if rng.random() < 0.18 else 0
    name, A, X, noise = (_ensemble if seed % 3 else _raw)(seed // 3, p, count or 1, rng)
    if form == "lasso" and p < math.inf and p * abs(math.log10(size := norm(A @ X, p) or 1)) > 100:
        X, noise = X / size, noise / size
    storage = str(rng.choice(["dense", "sparse", "operator"], p=[0.6, 0.2, 0.2]))
    case = FormCase(form, A, noise, {"p": p}, X, storage, (f"{seed}:", name))
    case = _with_objective(case.but("joint", joint=True) if count else case, rng)
    case = _with_domain(case, rng)
    # A box may cut the signal off, where there is no eps to miss.
    source = case.signal if form == "recover" or rng.random() < 0.5 else case.clip(case.signal)
    signal = case.clip(source)
    y = A @ (signal if form == "recover" else source) + noise
    case = replace(case, y=y, signal=signal)
    case = {"recover": _with_eps, "lasso": _with_penalty, "best_fit": _with_budget}[form](
        case, noise, rng
    )
    return case if count else replace(case, y=case.y[:, 0], signal=case.signal[:, 0])


def _gaussian(shape, is_complex, rng):
    G = rng.standard_normal(shape)
    return G + 1j * rng.standard_normal(shape) if is_complex else G


def _ensemble(number, p, count, rng):
    kind = ENSEMBLES[number % len(ENSEMBLES)]
    m = int(np.exp(rng.uniform(np.log(3), np.log(80 / count))))
    n = max(int(m * rng.choice([0.15, 0.3, 0.6, 1, 1.5, 2, 4])), 1)
    A = dense(bank.draw_matrix(kind, m, n, rng)) * 10.0 ** rng.choice([0, 0, -9, -3, 3, 9])
    is_complex = np.iscomplexobj(A) or rng.random() < 0.1
    k = min(max(int(m * rng.choice([0.05, 0.15, 0.3, 0.6])), 1), n)
    X = _gaussian((n, count), is_complex, rng) * 10 ** rng.uniform(-1, 1, (n, 1))
    X[rng.permutation(n)[k:]] *= 0.01 if rng.random() < 0.3 else 0
    X *= 10.0 ** rng.choice([0, 0, -9, 9])
    noise = _gaussian((m, count), is_complex, rng)
    if rng.random() < 0.3:
        noise *= np.where(rng.random((m, count)) < 0.1, 100, 1)
    level = rng.choice([0, 1e-5, 1e-3, 0.02, 0.02, 0.1, 0.5])
    return kind, A, X, noise * (level * norm(A @ X, p) / norm(noise, p))


def _raw(number, p, count, rng):
    name = raw_bank.DESIGNS[number % len(raw_bank.DESIGNS)]
    A = raw_bank.design(name, rng.random() < 0.6, rng)
    A = A[: max(len(A) // count, 8), : max(A.shape[1] // count, 2)]
    A = A[:, A.any(axis=0)]
    (m, n), is_complex = A.shape, np.iscomplexobj(A)
    sizes, support, signal = raw_bank.signal_sizes(A, int(rng.integers(1, max(m // 5, 2))), rng)
    X = np.zeros((n, count), A.dtype)
    X[support] = sizes[support, None] * _gaussian((len(support), count), is_complex, rng)
    level = rng.choice([0, 1e-10, 1e-6, 1e-3, 0.01, 0.1])
    noise = level * signal * _gaussian((m, count), is_complex, rng)
    if p < 1.1 and rng.random() < 0.5:
        spikes = signal * 10 ** rng.uniform(1, 8) * rng.choice([-1, 1], 2)
        noise.flat[rng.choice(noise.size, 2)] = spikes
    return f"raw {name}", A, X, noise


def _with_objective(case, rng):
    n = case.shape[0]
    if rng.random() < 0.2:
        case = case.but("groups", groups=rng.integers(max(n // 3, 1), size=n))
    weights, kinds = np.ones(n), []
    if rng.random() < 0.25:
        lengths = np.linalg.norm(case.A, axis=0)
        by_length = lengths.all() and rng.random() < 0.4
        weights, kinds = lengths if by_length else 10 ** rng.uniform(-1, 1, n), ["uneven"]
    if rng.random() < 0.35:
        # The first column is the intercept, or carries the offset, where there is one.
        weights[rng.random(n) < rng.choice([0, 0, 0, 0.1, 0.1, 0.3, 0.7])] = weights[0] = 0
        kinds.append("free")
    if rng.random() < 0.15:
        unused = ~case.signal.any(axis=1) | (rng.random(n) < 0.2)
        weights[unused & (rng.random(n) < 0.4)] = np.inf
        kinds.append("pinned")
    for kind in kinds:
        case = case.but(kind, weights=weights)
    return case


def _with_domain(case, rng):
    has_box = rng.random() < 0.4
    if rng.random() < 0.15:
        case = replace(case.but("nonneg", nonneg=True), signal=np.abs(case.signal))
    elif case.is_complex and (has_box or rng.random() < 0.3):
        case = replace(case.but("real", real=True), signal=case.signal.real)
    if not has_box:
        return case
    kind, x = str(rng.choice(BOXES)), case.clip(case.signal)
    lower, upper = _box(kind, case.A, x, rng)
    if np.ndim(lower) == 2 and (x.shape[1] == 1 or rng.random() < 0.5):
        lower, upper = lower.min(axis=1), upper.max(axis=1)
    if np.ndim(lower):  # The walls must leave room for what the other keywords ask.
        pinned = np.isinf(case.options.get("weights", np.ones(len(x))))
        lower[pinned], upper[pinned] = np.minimum(lower[pinned], 0), np.maximum(upper[pinned], 0)
        upper = np.maximum(upper, 0) if case.options.get("nonneg") else upper
    return case.but(f"box:{kind}", bounds=(lower, upper))


def _box(kind, A, x, rng):
    top, lengths = np.abs(x).max() or 1.0, np.linalg.norm(A, axis=0)[:, None]
    typical = np.median((np.abs(x) * lengths)[x != 0]) if x.any() else 1.0
    # A width for each entry, in the units of its own column.
    width = np.where(x != 0, np.abs(x), typical / np.where(lengths > 0, lengths, np.inf))
    below, above = width * rng.uniform(0.1, 1, (2, *x.shape))
    some = rng.random(x.shape) < 0.3
    match kind:
        case "scalar":
            wall = top * rng.choice([0.3, 0.8, 1, 2])
            return -wall * rng.choice([0, 1, 1]), wall
        case "one side":
            wall = top * rng.choice([0, 0.1, 0.7])
            return (None, wall) if rng.random() < 0.5 else (-wall, None)
        case "touching":
            return np.minimum(0.8 * x, 0) - below * (x == 0), np.maximum(0.8 * x, 0) + above * some
        case "slack":
            return -3 * width, 3 * width
        case "mixed":
            is_open = rng.random((2, *x.shape)) < 0.5
            return np.where(is_open[0], -np.inf, x - below), np.where(is_open[1], np.inf, x + above)
        case "off zero":
            centre = np.where(some & (x == 0), width, x)
            return centre - below / 2, centre + above / 2
        case "fixed":
            return np.where(some, x, -np.inf), np.where(some, x, np.inf)
        case "far":
            wall = top * 10.0 ** rng.choice([4, 8, 12, 20])
            return -wall, wall


def _with_eps(case, noise, rng):
    if rng.random() < 0.16:
        is_tall = len(case.A) > case.shape[0]
        if case.is_complex and not is_tall:
            case = case.but("real", real=True)
        apart = _off_the_span if is_tall and (case.is_complex or rng.random() < 0.6) else _off_a_box
        case = apart(case, rng)
        return case.but("apart", eps=case.distance * rng.choice([0, 0.5, 0.99]))
    if not noise.any():
        return case.but("exact", eps=0.0)
    has_spikes = np.abs(noise).max() > 1e3 * np.median(np.abs(noise))
    room = 1 if has_spikes else rng.choice([1, 1.01, 1.2, 2])
    return case.but("noisy", eps=raw_bank.rounded_up(case.residual(case.signal)) * room)


@precisely
def _off_the_span(case, rng):
    """The part ν of y that is orthogonal to the columns proves a distance of ‖ν‖₂²/‖ν‖_q."""
    A, level = case.A, rng.choice([1e-9, 1e-4, 0.1]) * (np.abs(case.y).max() or 1.0)
    y = case.y + level * rng.standard_normal(case.y.shape)
    M, parts = A, y
    if np.iscomplexobj(y):
        M, parts = np.block([[A.real, -A.imag], [A.imag, A.real]]), np.vstack([y.real, y.imag])
    basis = precise.orthogonal_basis(exactly(M.T))
    ray = np.array([precise.remainder(part, basis) for part in exactly(parts.T)], float).T
    ray = np.hypot(*np.split(ray, 2)) if np.iscomplexobj(y) else ray
    distance = norm(ray, 2) ** 2 / norm(ray, conjugate(case.p))
    return replace(case, y=y, distance=distance * (1 - 1e-12))


@precisely
def _off_a_box(case, rng):
    """Put a wall wherever Aᴴν pushes the signal, and move y along ν."""
    x, ray = case.clip(case.signal), rng.standard_normal(case.y.shape)
    push = (case.A.conj().T @ ray).real
    other = np.where(rng.random(x.shape) < 0.5, np.inf, np.abs(x).max())
    lower, upper = np.where(push > 0, x - other, x), np.where(push < 0, x + other, x)
    clean = case.A @ x
    y = clean + ray * rng.choice([1e-4, 0.1, 3]) * (np.abs(clean).max() or 1.0)
    case = replace(case.but("walled off", bounds=(lower, upper)), y=y, signal=x)
    distance = (case.product(ray) - Share(case, ray).at(0)[0]) / case.price(ray)
    return replace(case, distance=float(distance) * (1 - 1e-12))


def _with_budget(case, noise, rng):
    kind = str(rng.choice(["none", "binding", "loose", "least"], p=[0.35, 0.45, 0.12, 0.08]))
    if kind == "none":
        return case.but("budget:none")
    least, full = float(case.norm(case.clip(0 * case.signal))), float(case.norm(case.signal))
    shares = {"binding": [0.01, 0.3, 0.7, 0.99, 1], "loose": [3, 100, 1e6], "least": [0]}[kind]
    budget = least * (1 + 1e-15) + rng.choice(shares) * max(full - least, 0)
    return case.but(f"budget:{kind}", budget=float(budget))


def _with_penalty(case, noise, rng):
    """Aim at a residual, and take a share of the penalty that its gradient would need."""
    kind = str(rng.choice(["useful", "zero", "large"], p=[0.82, 0.09, 0.09]))
    costly = case.signal - case.clip(np.where(case.weights > 0, 0, case.signal))
    share = 1 if kind == "large" else rng.choice([1e-4, 0.01, 0.1, 0.5])
    r = case.y - case.A @ (case.signal - share * costly)
    r = r if r.any() else rng.standard_normal(r.shape)
    if 100 < case.p < math.inf:
        case, r = _near_one(case, r, kind)
    p, sizes = case.p, np.abs(r)
    slopes = 1.0 * (sizes == sizes.max()) if p == math.inf else sizes ** (p - 1)
    push = np.abs(case.A.conj().T @ (slopes * r / np.where(sizes > 0, sizes, 1)))
    top = max((norm(push[g] / case.weights[g], 2) for g in case.groups), default=1.0)
    factors = {"useful": [0.9, 0.5, 0.1, 0.01], "zero": [0], "large": [1.001, 10, 1e6]}[kind]
    return case.but(f"penalty:{kind}", penalty=float(top * rng.choice(factors)))


def _near_one(case, r, kind):
    """At a large p, only a residual near 1 has a power within the range of doubles."""
    budget = None if kind == "zero" else float(case.norm(case.clip(0 * case.signal))) * 1.000001
    fit = replace(case, form="best_fit", options=case.options | {"p": math.inf, "budget": budget})
    end = ask_cvxpy(fit)
    if not end or end.value < 1e-7 * np.abs(case.y).max():
        return replace(case, options=case.options | {"p": 10.0}), r
    unit = min(end.value, norm(r, math.inf)) if kind == "useful" else end.value
    unit = float(f"{unit:.1e}")  # So that cvxpy's last digits do not change the problem.
    options = dict(case.options)
    if "bounds" in options:
        options["bounds"] = tuple(w if w is None else w / unit for w in options["bounds"])
    scaled = replace(case, y=case.y / unit, signal=table(case.signal) / unit, options=options)
    return scaled, r / norm(r, math.inf)
