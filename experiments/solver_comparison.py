"""The native solver, cvxpy's solvers and spgl1 on the same Gaussian problems."""

import cvxpy
import pandas as pd
from common import main

from recovery import plots, studies


def measure(tiny: bool, jobs: int) -> pd.DataFrame:
    others = [
        name for name in ("CLARABEL", "ECOS", "HIGHS", "SCS") if name in cvxpy.installed_solvers()
    ]
    return studies.compare(
        ["native", *others, "spgl1"],
        n=[16] if tiny else [128, 256, 512, 1024],
        p=[2] if tiny else [1, 2, 3],
        trials=1 if tiny else 3,
        time_limit=8,
        jobs=min(jobs, 1),  # Two at once would slow each other.
    )


if __name__ == "__main__":
    main(measure, plots.draw_study)
