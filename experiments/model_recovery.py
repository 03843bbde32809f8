"""Block and tree recovery against plain ℓ1: the rows needed, and the error ratio."""

from typing import Any

import numpy as np
import pandas as pd
from common import band, main
from matplotlib.figure import Figure

import matrices
from recovery import plots, recover, recover_model, studies
from recovery.models import Block, Model, Tree

MODELS: dict[str, Model] = {"block": Block(128, 12, 4), "tree": Tree(127, 10)}
TITLES = {"block": "3 blocks of 4, $n = 128$", "tree": "a tree of 10, $n = 127$"}
METHODS = {"model": "best fit in the model", "l1": r"plain $\ell_1$"}


def trial(rng: np.random.Generator, name: str, method: str, tail: float, m: int) -> dict[str, Any]:
    model = MODELS[name]
    A, x = matrices.random_binary(m, model.n, 6, rng=rng), rng.standard_normal(model.n)
    outside = ~np.isin(np.arange(model.n), model.sample(rng))
    x[outside] = x[outside] ** 5  # A few large entries disturb a fit more than many small ones.
    x[outside] *= tail * np.abs(x[~outside]).sum() / np.abs(x[outside]).sum()
    result = recover_model(A, A @ x, model) if method == "model" else recover(A, A @ x)
    error = np.abs(result.x - x).sum()
    ratio = error / np.abs(x - model.project(x)).sum() if tail else None
    return {"recovered": error < 1e-5 * np.abs(x).sum(), "ratio": ratio}


def measure(tiny: bool, jobs: int) -> pd.DataFrame:
    rows = {0: [10, 12, 14, 18, 24, 30, 36, 42, 48, 56, 64], 0.05: [24, 32, 48, 64, 80, 96]}
    grid = {"name": list(MODELS), "method": list(METHODS)}
    return pd.concat(
        studies.run(
            trial,
            grid | {"tail": tail, "m": m[-1] if tiny else m},
            ["recovered", "ratio"],
            trials=1 if tiny else 20,
            paired=["method"],
            jobs=jobs,
        )
        for tail, m in rows.items()
    )


def draw(table: pd.DataFrame) -> Figure:
    sheet, axes = plots.figure(2, 2, width=2, height=4.4, sharey="row")
    for (top, bottom), name in zip(axes.T, MODELS, strict=True):
        for index, (method, label) in enumerate(METHODS.items()):
            rows = table[(table.name == name) & (table.method == method)]
            top.plot(rows[rows["tail"] == 0].groupby("m").recovered.mean(), **plots.series(index))
            band(bottom, rows[rows["tail"] > 0].groupby("m").ratio, index, label)
        bottom.axhline(
            3, color="k", linestyle="--", label=r"$3 + O(\varepsilon)$ as $\varepsilon \to 0$"
        )
        top.set(title=TITLES[name], xlabel="rows $m$")
        bottom.set_xlabel("rows $m$")
        plots.log_y(bottom)
    axes[0, 0].set_ylabel("share recovered, with no tail")
    axes[1, 0].set_ylabel(r"$\|x - \hat{x}\|_1 / \sigma_M(x)_1$, with a 5% tail")
    plots.legend(sheet)
    return sheet


if __name__ == "__main__":
    main(measure, draw)
