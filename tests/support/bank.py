"""A seeded bank of varied problems. Each is feasible, and none has the answer x = 0."""

from dataclasses import dataclass, field

import numpy as np
from scipy import fft, sparse

ENSEMBLES = (
    "gaussian", "rademacher", "binary", "sparse", "dct", "fourier", "complex", "correlated",
    "steps", "blur", "positive", "columns", "rows", "duplicates", "low_rank", "integer",
)  # fmt: skip
EXPONENTS = (1, 1, 1.0001, 1.05, 1.5, 2, 2, 3, np.pi, 10, 2048, np.inf, np.inf)


@dataclass
class Case:
    kind: str
    A: object
    y: np.ndarray
    options: dict = field(default_factory=dict)


def norm(v, p):
    top = np.abs(v).max()
    return 0.0 if top == 0 else top * np.linalg.norm(v / top, p)


def draw_matrix(kind, m, n, rng):
    G = rng.standard_normal((m, n))
    size = max(m, n)
    rows = rng.choice(size, m, replace=False)
    match kind:
        case "gaussian":
            return G
        case "rademacher":
            return np.sign(G)
        case "binary":
            ones = np.argsort(G, axis=0) < min(4, m)
            return sparse.csc_array(rng.permuted(ones, axis=0).astype(float))
        case "sparse":
            return sparse.csr_array(G * (rng.random((m, n)) < max(0.04, 2 / size)))
        case "dct":
            return fft.dct(np.eye(size), axis=0, norm="ortho")[rows, :n]
        case "fourier":
            return fft.fft(np.eye(size))[rows, :n]
        case "complex":
            return G + 1j * rng.standard_normal((m, n))
        case "correlated":
            for j in range(1, n):
                G[:, j] = 0.99 * G[:, j - 1] + 0.14 * G[:, j]
            return G
        case "steps":
            return np.tril(np.ones((size, size)))[np.sort(rows), :n]
        case "blur":
            offsets = np.linspace(0, 1, m)[:, None] - np.linspace(0, 1, n)
            return np.exp(-((offsets * m / 2) ** 2))
        case "positive":
            return rng.random((m, n))
        case "columns":
            return G * 10 ** rng.uniform(-4, 4, n)
        case "rows":
            return G * 10 ** rng.uniform(-2, 2, (m, 1))
        case "duplicates":
            G[:, rng.integers(n, size=n // 8)] = 0
            G[rng.integers(m, size=m // 8)] = 0
            return G[rng.integers(m, size=m)][:, rng.integers(n, size=n)]
        case "low_rank":
            rank = max(min(m, n) // 2, 1)
            return G[:, :rank] @ rng.standard_normal((rank, n))
        case "integer":
            return rng.integers(-1, 3, (m, n)).astype(float)


def draw(seed, largest=200):
    """Return problem number `seed`, with at most `largest` rows."""
    rng = np.random.default_rng([2, seed])
    kind = ENSEMBLES[seed % len(ENSEMBLES)]
    m = int(np.exp(rng.uniform(np.log(3), np.log(largest))))
    n = max(int(m * rng.choice([0.3, 1, 1.5, 2, 4, 4, 8])), 1)
    A = draw_matrix(kind, m, n, rng) * 10.0 ** rng.choice([0, 0, -9, -3, 3, 9])
    p = float(rng.choice(EXPONENTS))
    options = {"p": p}

    x = np.zeros(n, A.dtype)
    k = min(max(int(m * rng.choice([0.05, 0.15, 0.3, 0.6])), 1), n)
    x[rng.choice(n, k, replace=False)] = rng.standard_normal(k) * 10 ** rng.uniform(-1, 1, k)
    if rng.random() < 0.3:
        x += 0.01 * rng.standard_normal(n)
    extra = rng.choice(["none", "weights", "nonneg", "groups"], p=[0.6, 0.15, 0.15, 0.1])
    if extra == "nonneg":
        x, options["nonneg"] = np.abs(x), True
    elif np.iscomplexobj(x):
        x *= np.exp(2j * np.pi * rng.random(n))
    if extra == "weights":
        options["weights"] = 10 ** rng.uniform(-1, 1, n)
    if extra == "groups":
        options["groups"] = rng.integers(max(n // 3, 1), size=n)

    clean = A @ (x * 10.0 ** rng.choice([0, 0, -9, 9]))
    noise = rng.standard_normal(m).astype(clean.dtype)
    if rng.random() < 0.3:
        noise *= np.where(rng.random(m) < 0.1, 100, 1)
    level = rng.choice([0, 1e-5, 1e-3, 0.02, 0.02, 0.1, 0.5])
    eps = level * norm(clean, p)
    options["eps"] = eps
    noise *= rng.choice([0.5, 0.99]) * eps / norm(noise, p)
    if eps >= norm(clean + noise, p):  # x = 0 would do.
        return draw(seed + 10**6 * len(ENSEMBLES), largest)
    return Case(f"{kind} {m}x{n} p={p:g} noise={level:g} {extra}", A, clean + noise, options)
