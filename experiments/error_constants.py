"""c1 and c2 against k, for random binary, Gaussian and DeVore matrices."""

from typing import Any

import numpy as np
import pandas as pd
from common import main
from matplotlib.figure import Figure

import matrices
from recovery import plots, studies


def gaussian(m: int, n: int, p: float, rng: np.random.Generator) -> np.ndarray:
    """With columns of ℓp norm 1, like the other two, so that c2 is comparable."""
    A = matrices.gaussian(m, n, rng=rng)
    return A / np.linalg.norm(A, p, axis=0)


def measure(tiny: bool, jobs: int) -> pd.DataFrame:
    random = {"m": 10, "n": 14, "k": 1} if tiny else {"m": 128, "n": 256, "k": [1, 2, 4, 8]}
    devore = {"n": 30, "k": 1} if tiny else {"n": 1300, "k": [1, 2, 3], "trials": 5}
    setups: dict[str, dict[str, Any]] = {
        "random binary": random | {"matrix": "random-binary"},
        "Gaussian": random | {"matrix": gaussian},
        "DeVore": devore | {"matrix": "devore", "options": {"q": 5 if tiny else 29, "degree": 2}},
    }
    shared: dict[str, Any] = {"p": 2, "trials": 1} if tiny else {"p": [1, 2, 3]}
    return pd.concat(
        studies.constants(**shared | setup, jobs=jobs).assign(matrix=name)
        for name, setup in setups.items()
    )


def draw(table: pd.DataFrame) -> Figure:
    exponents = table.p.unique()
    sheet, axes = plots.figure(6, len(exponents), width=2, height=8.8)
    for pair, (name, rows) in zip(
        np.split(axes, 3), table.groupby("matrix", sort=False), strict=True
    ):
        for panels, constant in zip(pair, ("c1", "c2"), strict=True):
            for ax, p in zip(panels, exponents, strict=True):
                plots.plot_constants(rows, ax, constant=constant, p=p)
                top = constant == "c1"
                ax.set(
                    title=f"{name}, {ax.get_title()}" if top else "", xlabel="" if top else "$k$"
                )
    plots.legend(sheet)
    return sheet


if __name__ == "__main__":
    main(measure, draw)
