"""The blocks of a real compressive camera: `recover_many` beside a cvxpy loop."""

import math
from functools import partial
from pathlib import Path

from benchmarks import peers
from benchmarks.checks import ACCURACY, Instance
from benchmarks.l1 import CVXPY_ACCURACY
from benchmarks.problems import case


def run(data: Path, shrink: int) -> None:
    """Print a row for each p. ECOS gets the statement that is quicker on a sample."""
    if not (folder := data / "camera").is_dir():
        print(f"skipped: there is no folder {folder}")
        return
    print("| p | ours | on one thread | ECOS loop | its accurate answers | × ECOS |")
    print("|---" * 6 + "|")
    for p in (1, 2, math.inf):
        blocks = case("camera", p, shrink=shrink, data=data)
        instances, solve = blocks.instances(), blocks.solve
        bounds = [i.confirm(r, ACCURACY) for i, r in zip(instances, solve(), strict=True)]
        ours = peers.median_seconds(solve, 5)
        alone = peers.median_seconds(partial(solve, workers=1), 3)
        split = min((True, False), key=lambda way: peers.ecos_loop(instances[::50], way)[0])
        theirs, answers = peers.ecos_loop(instances, split)
        errors = map(Instance.error, instances, answers, bounds)
        accurate = f"{sum(error <= CVXPY_ACCURACY for error in errors)} of {len(instances)}"
        cells = f"{ours:.2f} | {alone:.2f} | {theirs:.0f} | {accurate} | {theirs / ours:.0f}"
        print(f"| {p:g} | {cells} |".replace("inf", "∞"), flush=True)
