"""`recover` beside cvxpy's solvers and spgl1."""

import math
import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from benchmarks import peers
from benchmarks.checks import ACCURACY, Instance
from benchmarks.problems import FAMILIES, draw
from recovery import recover

CVXPY_ACCURACY = 1e-5
"""cvxpy's solvers get the benefit of a looser check."""
EXPONENTS = (1, 1.5, 2, 3, math.inf, None)


@dataclass(frozen=True)
class Row:
    """The seconds that each solver took on one problem."""

    family: str
    p: float | None
    ours: float
    seconds: dict[str, float]
    """inf where a solver was stopped, or its answer failed the check."""
    stopped_at: dict[str, float]

    @property
    def cvxpy_ratio(self) -> float:
        """A solver that was stopped counts with the time that it had."""
        times = self.seconds | self.stopped_at
        return min(times[name] for name in times if name != "spgl1") / self.ours


def run(seeds: int, cap: float, shrink: int) -> None:
    """Print the table and its summary."""
    names = ["ours", *peers.CVXPY_SOLVERS, "spgl1"]
    print(f"| problem | p | {' | '.join(names)} | × best cvxpy | × spgl1 |")
    print("|---" * (len(names) + 4) + "|")
    rows: list[Row] = []
    for family in FAMILIES:
        for p in EXPONENTS:
            group = list(_measure(family, p, seeds, cap, shrink))
            rows += group
            print(_line(group), flush=True)
    print("\n| comparison | geometric mean | least |\n|---|---|---|")
    sparse = [row for row in rows if row.family != "compressible"]
    general = [row.cvxpy_ratio for row in sparse if row.p not in (2, None)]
    _summarise("p = 1, 1.5, 3, ∞ against the best cvxpy solver", general)
    for p, label in ((2, "p = 2"), (None, "eps = 0")):
        ratios = [row.seconds["spgl1"] / row.ours for row in sparse if row.p == p]
        _summarise(f"{label} against spgl1", ratios)
    hard = [row.cvxpy_ratio for row in rows if row.family == "compressible"]
    _summarise("compressible against the best cvxpy solver", hard)


def _measure(family: str, p: float | None, seeds: int, cap: float, shrink: int) -> Iterator[Row]:
    import cvxpy

    installed = [name for name in peers.CVXPY_SOLVERS if name in cvxpy.installed_solvers()]
    entrants: list[peers.Statement] = []
    for seed in range(seeds):
        instance = draw(family, p, seed, shrink)
        solve = partial(recover, instance.A, instance.y, p=instance.p, eps=instance.eps)
        bound = instance.confirm(solve(), ACCURACY)
        ours = peers.median_seconds(solve, 7)
        if seed == 0:
            lists = [peers.statements(name, instance) for name in installed]
            entrants = [s for ways in lists for s in ways[:1]] + [s for w in lists for s in w[1:]]
        seconds, stopped_at, entrants = _race(instance, bound, entrants, cap)
        if instance.p == 2:
            seconds["spgl1"] = peers.time_spgl1(instance, bound, ACCURACY, 7)
        yield Row(family, p, ours, seconds, stopped_at)


def _race(
    instance: Instance, bound: float, entrants: list[peers.Statement], cap: float
) -> tuple[dict[str, float], dict[str, float], list[peers.Statement]]:
    """Time each statement. Also return each solver's best one, fastest first, for the next seed.

    A solver is stopped at twice the leader's time, and a further statement of it at the leader's.
    """
    seconds: dict[str, float] = {}
    stopped_at: dict[str, float] = {}
    best: dict[str, peers.Statement] = {}
    for statement in entrants:
        name = statement.solver
        limit = min(cap, (1 if name in best else 2) * min(seconds.values(), default=math.inf))
        answer = peers.run_cvxpy(instance, statement, limit)
        taken = answer.seconds
        if answer.stopped and name not in best:
            stopped_at[name] = limit
        if instance.error(answer.x, bound) > CVXPY_ACCURACY:
            taken = math.inf
        if name not in best or taken < seconds[name]:
            seconds[name], best[name] = taken, statement
        if taken < math.inf:
            stopped_at.pop(name, None)
    return seconds, stopped_at, sorted(best.values(), key=lambda s: seconds[s.solver])


def _line(group: list[Row]) -> str:
    first = group[0]
    cells = [first.family, "eps = 0" if first.p is None else f"{first.p:g}".replace("inf", "∞")]
    cells.append(f"{statistics.geometric_mean(row.ours for row in group):.2g}")
    for name in (*peers.CVXPY_SOLVERS, "spgl1"):
        if name not in first.seconds:
            cells.append("")
            continue
        mean = statistics.geometric_mean((row.seconds | row.stopped_at)[name] for row in group)
        mark = "> " if any(name in row.stopped_at for row in group) else ""
        cells.append(f"{mark}{mean:.2g}" if mean < math.inf else "inaccurate")
    cells.append(f"{statistics.geometric_mean(row.cvxpy_ratio for row in group):.0f}")
    ratios = [row.seconds.get("spgl1", math.inf) / row.ours for row in group]
    cells.append(f"{statistics.geometric_mean(ratios):.1f}" if max(ratios) < math.inf else "")
    return f"| {' | '.join(cells)} |"


def _summarise(label: str, ratios: list[float]) -> None:
    finite = [ratio for ratio in ratios if ratio < math.inf]
    if len(finite) < len(ratios):
        label += f" (without {len(ratios) - len(finite)} that the peer did not solve)"
    figures = f"{statistics.geometric_mean(finite):.1f} | {min(finite):.1f}" if finite else " | "
    print(f"| {label} | {figures} |")
