"""c1 and c2 against k, for random binary, Gaussian and DeVore matrices."""

from typing import Any

import numpy as np
import pandas as pd
from common import main
from matplotlib.figure import Figure

import matrices
from recovery import plots, studies


def binary(m: int, n: int, rng: np.random.Generator) -> Any:
    """The same matrix at every p, so that the proofs share their search."""
    return matrices.random_binary(m, n, min(8, m // 2), rng=rng)


def measure(tiny: bool, jobs: int) -> pd.DataFrame:
    random = {"m": 128, "n": 256, "k": [1, 2, 3, 5, 8], "trials": 12, "draws": 3}
    devore = {"matrix": matrices.devore(29, 2, n=1300), "k": [1, 2, 5, 12], "trials": 3}
    if tiny:
        random = {"m": 9, "n": 11, "k": 1, "trials": 1}
        devore = {"matrix": matrices.devore(3, 1), "k": 1, "trials": 1}
    setups: dict[str, dict[str, Any]] = {
        "random binary": random | {"matrix": binary},
        "Gaussian": random | {"matrix": "gaussian"},
        "DeVore": devore,
    }
    return pd.concat(
        studies.constants(**setup, p=2 if tiny else [1, 2, 3], jobs=jobs).assign(matrix=name)
        for name, setup in setups.items()
    )


def draw(table: pd.DataFrame) -> Figure:
    exponents = table.p.unique()
    sheet, axes = plots.figure(6, len(exponents), width=2, height=9.2)
    for pair, (name, rows) in zip(
        np.split(axes, 3), table.groupby("matrix", sort=False), strict=True
    ):
        for panels, constant in zip(pair, ("c1", "c2"), strict=True):
            for ax, p in zip(panels, exponents, strict=True):
                plots.plot_constants(rows, ax, constant=constant, p=p)
                top = constant == "c1"
                ax.set(
                    title=f"{name}, {ax.get_title()}" if top else "",
                    xlabel="" if top else "$k$",
                    ylabel=ax.get_ylabel() if p == exponents[0] else "",
                )
    plots.legend(sheet, 3)
    return sheet


if __name__ == "__main__":
    main(measure, draw)
