"""What a block or tree model gives: search and convex recovery, each with it and without it."""

from typing import Any

import numpy as np
import pandas as pd
from common import band, main
from matplotlib.figure import Figure

import matrices
from recovery import plots, recover, recover_model, studies
from recovery.models import Block, Sparse, Tree, tree_cover

K, D, TAIL = 4, 4, 0.05
# The search over all supports sets these sizes: it has C(n, k) to rule out in every trial.
MODELS: dict[str, Block | Tree] = {"block": Block(32, K, 2), "tree": Tree(31, K)}
ROWS = {
    ("Gaussian", 0.0): [4, 5, 8, 12, 16, 20, 24],
    ("binary", 0.0): [6, 8, 10, 12, 16, 20, 24],
    ("binary", TAIL): [8, 12, 16, 20, 24],
}
METHODS = {
    "model": "search in the model",
    "sparse": "search over all supports",
    "l21": r"$\ell_{2,1}$ on the model's groups",
    "l1": r"plain $\ell_1$",
}
# Large hollow markers show where a method without the model coincides with one that has it.
BLIND = {"linestyle": "--", "markerfacecolor": "none", "markersize": 5.5}


def group_recovery(A: Any, y: np.ndarray, model: Block | Tree) -> np.ndarray:
    """Minimise Σ √|g|·‖v_g‖₂ over x = Σ v_g, where g is a block or a path from the root."""
    if isinstance(model, Block):
        return recover(A, y, groups=np.arange(model.n) // model.b).x
    paths = [tree_cover([node], model.n) for node in range(model.n)]
    columns, sizes = np.concatenate(paths), [len(path) for path in paths]
    # The paths overlap, so each gets its own copy of its columns.
    parts = recover(
        A[:, columns], y, groups=np.repeat(range(model.n), sizes), weights=np.sqrt(sizes)
    )
    return np.bincount(columns, parts.x)


def decode(A: Any, y: np.ndarray, model: Block | Tree, method: str) -> np.ndarray:
    if method == "l1":
        return recover(A, y).x
    if method == "l21":
        return group_recovery(A, y, model)
    return recover_model(A, y, model if method == "model" else Sparse(model.n, model.k)).x


def trial(
    rng: np.random.Generator, name: str, method: str, matrix: str, tail: float, m: int
) -> dict[str, Any]:
    model = MODELS[name]
    A: Any = (
        matrices.random_binary(m, model.n, D, rng=rng)
        if matrix == "binary"
        else matrices.gaussian(m, model.n, rng=rng)
    )
    x, outside = rng.standard_normal(model.n), ~np.isin(np.arange(model.n), model.sample(rng))
    x[outside] = x[outside] ** 5  # A few large entries disturb a fit more than many small ones.
    x[outside] *= tail * np.abs(x[~outside]).sum() / np.abs(x[outside]).sum()
    error = np.abs(decode(A, A @ x, model, method) - x).sum()
    ratio = error / np.abs(x - model.project(x)).sum() if tail else None
    return {"recovered": error < 1e-5 * np.abs(x).sum(), "ratio": ratio}


def measure(tiny: bool, jobs: int) -> pd.DataFrame:
    grid = {"name": list(MODELS), "method": list(METHODS)}
    return pd.concat(
        studies.run(
            trial,
            grid | {"matrix": matrix, "tail": tail, "m": m[-1] if tiny else m},
            ["recovered", "ratio"],
            trials=1 if tiny else 20,
            paired=["method"],
            jobs=jobs,
        )
        for (matrix, tail), m in ROWS.items()
    )


def draw(table: pd.DataFrame) -> Figure:
    sheet, axes = plots.figure(2, 3, width=2, height=4.5, sharex="col", sharey="col")
    for panels, name in zip(axes, MODELS, strict=True):
        for ax, (matrix, tail) in zip(panels, ROWS, strict=True):
            rows = table[(table.name == name) & (table.matrix == matrix) & (table["tail"] == tail)]
            for index, (method, label) in enumerate(METHODS.items()):
                groups = rows[rows.method == method].groupby("m")
                look = plots.series(index) | (BLIND if method in ("sparse", "l1") else {})
                if tail and method == "model":
                    band(ax, groups.ratio, index, label)
                else:
                    line = groups.ratio.median() if tail else groups.recovered.mean()
                    ax.plot(line, **look, label=label)
            ax.set_title(f"{name}, {matrix} $A$, " + (f"{tail:.0%} tail" if tail else "no tail"))
            ax.set_ylabel(r"$\|x - \hat{x}\|_1 / \sigma_M(x)_1$" if tail else "share recovered")
            ax.set_xticks([m for m in ROWS[matrix, tail] if m % 4 == 0])
        limit = r"$3 + O(\varepsilon)$ as $\varepsilon \to 0$"
        panels[2].axhline(3, color="k", linestyle=":", label=limit)
    plots.log_y(axes[0, 2])
    for ax in axes[1]:
        ax.set_xlabel("rows $m$")
    plots.legend(sheet, 3)
    return sheet


if __name__ == "__main__":
    main(measure, draw)
