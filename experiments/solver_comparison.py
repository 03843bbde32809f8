"""The native solver, its strongest peers and cvxpy's solvers on the same Gaussian problems."""

from importlib.util import find_spec

import cvxpy
import pandas as pd
from common import main

from recovery import plots, studies

PEERS = {
    "spams": "spams",
    "celer": "celer",
    "highspy": "highspy",
    "pdlp": "ortools",
    "spgl1": "spgl1",
}
"""Each with the module that it needs."""


def measure(tiny: bool, jobs: int) -> pd.DataFrame:
    peers = [name for name, module in PEERS.items() if find_spec(module)]
    general = [name for name in ("CLARABEL", "ECOS", "SCS") if name in cvxpy.installed_solvers()]
    return studies.compare(
        ["native", *peers, *general],
        n=[16] if tiny else [128, 256, 512, 1024],
        p=[2] if tiny else [1, 2, 3],
        trials=1 if tiny else 3,
        time_limit=8,
        jobs=min(jobs, 1),  # Two at once would slow each other.
    )


if __name__ == "__main__":
    main(measure, plots.draw_study)
