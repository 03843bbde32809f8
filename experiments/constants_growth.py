"""Is c1 = O(1)? It is measured as m grows with k, and with m fixed as a control."""

from typing import Any

import pandas as pd
from common import main
from matplotlib.figure import Figure

from recovery import plots, studies

PANELS = {"random binary": [1], "Gaussian": [1, 2]}
TITLES = {True: "$m = 20k$", False: "$m = 80$"}


def measure(tiny: bool, jobs: int) -> pd.DataFrame:
    tables = []
    for name, exponents in PANELS.items():
        for grows in TITLES:
            k = [1] if tiny else [2, 4, 8, 16, 32] if grows else [2, 4, 6, 8, 16]
            m = [8 if tiny else 20 * size if grows else 80 for size in k]
            setup: dict[str, Any] = {
                "m": m,
                "n": [9 if tiny else 2 * rows for rows in m],
                "k": k,
                "p": exponents,
            }
            kind = name.replace(" ", "-")
            table = studies.constants(kind, **setup, trials=1 if tiny else 4, jobs=jobs)
            tables.append(table.assign(matrix=name, grows=grows))
    return pd.concat(tables)


def draw(table: pd.DataFrame) -> Figure:
    sheet, axes = plots.figure(2, 3, width=2, height=4.6, sharey="col")
    columns = [(name, p) for name, exponents in PANELS.items() for p in exponents]
    for pair, (name, p) in zip(axes.T, columns, strict=True):
        for ax, (grows, title) in zip(pair, TITLES.items(), strict=True):
            plots.plot_constants(table[(table.matrix == name) & (table.grows == grows)], ax, p=p)
            ax.set_title(f"{name}, {ax.get_title()}, {title}")
    for ax in axes[:, 1:].flat:
        ax.set_ylabel("")
    plots.legend(sheet, 3)
    return sheet


if __name__ == "__main__":
    main(measure, draw)
