"""The top-k reduction of Morgan and Nelson, against constants that are fixed before the trials."""

import math
from typing import Any

import numpy as np
import pandas as pd
from common import band, main
from matplotlib.figure import Figure
from scipy import special

import matrices
from recovery import decoders, plots, recover, studies, theory

K, BANDS, FAILURE = 5, 11, 0.01
EXPONENTS = [0.25, 0.35, 0.5, 0.7, 1, 1.05, 1.4, 2]
COLUMNS = {"sketch": 2**16, "fourier": 2**11}
# The control is held to the same bound with too few rows, to show that a trial can exceed it.
ROWS = {
    "sketch": {"trial": 400 * BANDS, "control": 20 * BANDS},
    "fourier": {"calibration": 128, "trial": 128, "control": 16},
}
INNER_NORMS = {"sketch": (math.inf, 2.0), "fourier": (2.0, 1.0)}
TITLES = {
    "sketch": "CountSketch, {}×{}\n" r"inner $\ell_\infty/\ell_2$ constant {:.2f}, proven",
    "fourier": r"$\ell_1$ on Fourier samples, {}×{}"
    "\n"
    r"inner $\ell_2/\ell_1$ constant {:.2f}, calibrated",
}
LIMITS = {
    "sketch": ("k--", "bound, from the proven constant"),
    "fourier": ("k:", "prediction, from the calibrated one"),
}


def sketch_constant(m: int, n: int, bands: int, k: int, failure: float) -> float:
    """Prove ‖x − w‖_∞ ≤ C·σ_k(x)₂/√k for the medians w of each x, except with chance `failure`.

    In a band of W rows, an entry meets one of the k largest with chance at most k/W, and by
    Chebyshev the rest move it too far with chance at most k/(W·C²). The error is symmetric, so
    each side has half of that. The median errs only if at least half of the bands err on one
    side: a binomial tail, summed over 2 sides and n entries.
    """
    most = (bands + 1) // 2
    one_side = special.betaincinv(most, bands - most + 1, failure / (2 * n))
    room = 2 * one_side * (m // bands) / k - 1
    return 1 / math.sqrt(room) if room > 0 else math.inf


def attained(x: np.ndarray, z: np.ndarray, k: int, p: float, q: float) -> float:
    """Return the least C with ‖x − z‖_p ≤ C·k^(1/p−1/q)·σ_k(x)_q."""
    return theory.tail_norm(x - z, 0, p) / (k ** (1 / p - 1 / q) * theory.tail_norm(x, k, q))


def reduction(decoder: Any, scheme: str, constant: float, r: float) -> decoders.Reduction:
    p, q = INNER_NORMS[scheme]
    return decoders.Reduction(decoder, constant, p=p, q=q, r=r, s=min(r, 1))


def trial(rng: np.random.Generator, scheme: str, role: str, constant: float) -> dict[str, Any]:
    m, n = ROWS[scheme][role], COLUMNS[scheme]
    x = rng.choice([-1, 1], n) * np.arange(1.0, n + 1) ** -rng.uniform(0.7, 2.5)
    x[:K] *= 10 ** rng.uniform(0, 3)  # A tall head leaves the bound alone, and is costly to miss.
    x = rng.permutation(x)
    A: Any
    if scheme == "sketch":
        A = matrices.count_sketch(m, n, BANDS, rng=rng)
        w, orders = decoders.count_sketch(A, A @ x, n).x, [2 * K]
    else:
        A = matrices.partial_fourier(m, n, rng=rng)
        w, orders = recover(A, A @ x).x, [K, 2 * K]  # At r = 1, Corollary 9 asks for order k.
    row = {"inner": max(attained(x, w, order, *INNER_NORMS[scheme]) for order in orders)}
    for r in EXPONENTS if role != "calibration" else []:
        # Neither decoder depends on the sparsity that it is given, so one solve serves every r.
        z = reduction(lambda *_: w, scheme, constant, r)(A, A @ x, K).x
        row[str(r)] = attained(x, z, K, r, min(r, 1))
    return row


def measure(tiny: bool, jobs: int) -> pd.DataFrame:
    def run(scheme: str, role: str, constant: float, trials: int) -> pd.DataFrame:
        grid = {"scheme": scheme, "role": role, "constant": constant}
        outputs = ["inner", *(map(str, EXPONENTS) if role != "calibration" else [])]
        # Each role has its own draws, and they do not depend on the constant.
        table = studies.run(
            trial, grid, outputs, trials=1 if tiny else trials, paired=["constant"], jobs=jobs
        )
        return table.assign(m=ROWS[scheme][role], n=COLUMNS[scheme])

    calibration = run("fourier", "calibration", 0, 39).drop(columns="constant")
    constants = {
        "sketch": sketch_constant(
            ROWS["sketch"]["trial"], COLUMNS["sketch"], BANDS, 2 * K, FAILURE
        ),
        "fourier": calibration.inner.max(),
    }
    bounds = pd.DataFrame(
        {"scheme": scheme, "r": r, "bound": reduction(recover, scheme, constant, r).constant}
        for scheme, constant in constants.items()
        for r in EXPONENTS
    )
    wide = pd.concat(
        run(scheme, role, constant, trials)
        for scheme, constant in constants.items()
        for role, trials in (("trial", 30), ("control", 10))
    )
    kept = wide.columns.drop(list(map(str, EXPONENTS)))
    table = wide.melt(kept, var_name="r", value_name="measured").astype({"r": float})
    return pd.concat([table.merge(bounds), calibration])


def draw(table: pd.DataFrame) -> Figure:
    sheet, axes = plots.figure(1, 2, width=2, height=3.1, sharey=True)
    for ax, (scheme, title) in zip(axes[0], TITLES.items(), strict=True):
        trials, control = (
            table[(table.scheme == scheme) & (table.role == role)] for role in ("trial", "control")
        )
        look, label = LIMITS[scheme]
        ax.plot(trials.groupby("r").bound.first(), look, label=label)
        band(ax, trials.groupby("r").measured, 0, "measured")
        band(ax, control.groupby("r").measured, 1, "control: too few rows")
        plots.log_x(ax, [0.25, 0.5, 1, 2])
        ax.set(yscale="log", xlabel=r"$r$, with $s = \min(r, 1)$")
        ax.set_title(title.format(*(trials[name].iloc[0] for name in ("m", "n", "constant"))))
    axes[0, 0].set_ylabel(r"$\ell_r/\ell_s$ constant")
    plots.legend(sheet)
    return sheet


if __name__ == "__main__":
    main(measure, draw)
