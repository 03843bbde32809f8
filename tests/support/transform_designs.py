"""The matrices A and D of `transform_bank`, with entries near 1."""

from typing import Any, NamedTuple

import numpy as np
from scipy import fft, linalg

from recovery import transforms

OWN = (
    "steps", "ring", "trend", "cubic", "graph", "forest", "fused", "grid", "wide", "tall",
    "square", "complex", "phases", "low_rank", "repeats", "identity",
)  # fmt: skip
BUILT = ("tv", "tv_1d", "tv_periodic", "tv_3d", "wavelets", "undecimated", "differences", "sum")
TRANSFORMS = (*OWN, *BUILT, "steps")
MATRICES = (
    "wide", "tall", "low_rank", "identity", "mask", "fourier", "complex", "blur", "uneven",
    "blind", "nearly_blind",
)  # fmt: skip


class Design(NamedTuple):
    D: np.ndarray
    groups: np.ndarray | None = None
    transform: Any = None
    """The member of `recovery.transforms` whose entries these are."""


def gaussian(shape, is_complex, rng):
    G = rng.standard_normal(shape)
    return G + 1j * rng.standard_normal(shape) if is_complex else G


def null_space(M, is_complex):
    """Return an orthonormal basis of the real or the complex x with Mx = 0."""
    M = M if is_complex else np.vstack([M.real, M.imag])
    return linalg.null_space(M, 1e-10) if len(M) else np.eye(M.shape[1])


def draw_transform(kind, largest, rng):
    """Return a D with about `largest` columns at most."""
    n = int(rng.integers(6, largest + 1))
    if kind in BUILT:
        transform = _built(kind, n, rng)
        return Design(transform @ np.eye(transform.shape[1]), transform.groups, transform)
    if kind == "grid":
        a, b = _sides(n, rng)
        down, right = (np.vstack([_differences(k, 1), np.zeros(k)]) for k in (a, b))
        D = np.vstack([np.kron(down, np.eye(b)), np.kron(np.eye(a), right)])
        return Design(D, np.tile(np.arange(a * b), 2))
    return Design(_own(kind, n, rng))


def _sides(n, rng):
    a = int(rng.integers(2, int(n**0.5) + 1))
    return a, n // a


def _differences(n, order):
    return np.diff(np.eye(n), order, axis=0)


def _built(kind, n, rng):
    shape, isotropic = _sides(n, rng), bool(rng.random() < 0.7)
    either, wavelet = shape if rng.random() < 0.5 else (n,), str(rng.choice(["haar", "db2"]))
    match kind:
        case "tv" | "tv_periodic":
            return transforms.total_variation(shape, isotropic, periodic=kind == "tv_periodic")
        case "tv_1d":
            return transforms.total_variation((n,), periodic=bool(rng.random() < 0.3))
        case "tv_3d":
            return transforms.total_variation((2, 3, max(n // 6, 2)), isotropic)
        case "wavelets" | "undecimated":
            return transforms.wavelets(either, wavelet, 1, undecimated=kind == "undecimated")
        case "differences":
            return transforms.differences((n,), int(rng.integers(2, 4)))
        case "sum":
            return transforms.total_variation(shape) + 0.5 * transforms.wavelets(shape, "haar", 1)


def _own(kind, n, rng):
    eye = np.eye(n)
    match kind:
        case "steps" | "trend" | "cubic":
            return _differences(n, {"steps": 1, "trend": 2, "cubic": 4}[kind])
        case "ring":
            return np.roll(eye, 1, axis=1) - eye
        case "graph" | "forest":
            # Edges stay within a component. A loop is a zero row, and a lone node a zero column.
            component = rng.integers(3, size=n)
            tails = rng.integers(n, size=2 * n if kind == "graph" else n // 2 + 2)
            heads = [rng.choice(np.flatnonzero(component == component[i])) for i in tails]
            return eye[heads] - eye[tails]
        case "fused":
            return np.vstack([_differences(n, 1), 0.25 * eye])
        case "wide" | "tall" | "square" | "complex":
            rows = {"wide": n // 2, "tall": 2 * n, "square": n}.get(kind, rng.integers(2, 2 * n))
            return gaussian((rows, n), kind == "complex", rng) / n**0.5
        case "phases":
            return _differences(n, 1) * np.exp(2j * np.pi * rng.random((n - 1, 1)))
        case "low_rank":
            return rng.standard_normal((n + 3, n // 2)) @ rng.standard_normal((n // 2, n)) / n
        case "repeats":
            return np.vstack([_differences(n, 1), np.zeros((2, n))])[
                rng.integers(n + 1, size=2 * n)
            ]
        case "identity":
            return eye


def draw_matrix(kind, D, rng):
    """Return an A with as many columns as D."""
    n = D.shape[1]
    m = max(int(n * rng.choice([0.3, 0.5, 0.8])), 3)
    rows = np.sort(rng.choice(n, m, replace=False))
    match kind:
        case "wide" | "tall" | "complex":
            m = n + m if kind == "tall" or (kind == "complex" and rng.random() < 0.3) else m
            return gaussian((m, n), kind == "complex", rng) / m**0.5
        case "low_rank":
            return rng.standard_normal((n, m)) @ rng.standard_normal((m, n)) / (m * n) ** 0.5
        case "identity":
            return np.eye(n)
        case "mask":
            return np.eye(n)[rows]
        case "fourier":  # Without the zero frequency, it is blind to constants.
            return fft.fft(np.eye(n), norm="ortho")[rows]
        case "blur":
            return np.exp(-(np.subtract.outer(np.arange(n), np.arange(n)) ** 2) / 2.0) / 2
        case "uneven":
            return rng.standard_normal((m, n)) / m**0.5 * 10 ** rng.uniform(-1, 1, n)
        case "blind":  # With whole numbers in D, this is 0 on its null space exactly.
            mixed = rng.integers(-2, 3, (m, len(D))) @ D
            return mixed / 2.0 ** np.round(np.log2(np.abs(mixed).max() or 1.0))
        case "nearly_blind":
            G, unseen = rng.standard_normal((m, n)) / m**0.5, null_space(D, False)
            unseen = unseen[:, : rng.integers(1, 4)]
            G -= G @ unseen @ unseen.T
            # A column of mere rounding would still be a column, only in other units.
            return G * (np.abs(G).max(axis=0) > 1e-12)
