"""The phase transition of ℓ1 minimisation at n = 400, and of the greedy decoders at n = 200."""

import numpy as np
import pandas as pd
from common import main
from matplotlib.figure import Figure

from recovery import plots, studies


def measure(tiny: bool, jobs: int) -> pd.DataFrame:
    greedy = ["omp", "cosamp", "iht", "htp"]
    return pd.concat(
        studies.phase(
            n=20 if tiny else n,
            decoder=decoder,
            undersampling=0.5 if tiny else None,
            sparsity=[0.1, 0.9] if tiny else np.arange(1, 16) / 20,
            trials=1 if tiny else 20,
            jobs=jobs,
        )
        for decoder, n in (("l1", 400), (greedy, 200))
    )


def draw(table: pd.DataFrame) -> Figure:
    sheet, ((left, right),) = plots.figure(1, 2, width=2, height=3.6)
    plots.plot_phase(table, left, decoder="l1")
    plots.plot_transitions(table[table.decoder != "l1"], right)
    sheet.colorbar(left.collections[0], ax=left, label="share recovered")
    left.set(title=r"$\ell_1$ minimisation, $n = 400$", ylim=(0, 0.775))
    right.set(title="50% lines of the greedy decoders, $n = 200$", ylim=(0, 0.775))
    plots.legend(sheet, 4)
    return sheet


if __name__ == "__main__":
    main(measure, draw)
