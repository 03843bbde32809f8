"""The table of a race: a row for each case, as geometric means over the seeds."""

import math
from collections.abc import Callable, Collection
from statistics import geometric_mean

from threadpoolctl import threadpool_limits

from benchmarks.race import Job, Lap, Terms, race


class Table:
    """Prints each row once it is measured, and then summaries of them."""

    def __init__(self, peer: str, terms: Terms) -> None:
        self._terms = terms
        self._rows: dict[tuple[str, float], list[tuple[Lap, ...]]] = {}
        heads = ["problem", "p", "ours, ms", f"{peer}, ms", "×"]
        if terms.cores > 1:
            heads += [f"{terms.cores} cores: ours", peer, "×"]
        print_head([*heads, "its best setting"])

    def add(
        self, name: str, p: float, job: Callable[[int], Job], terms: Terms | None = None
    ) -> None:
        """Race on the job of each seed. The first seed chooses the peer's settings."""
        terms = terms or self._terms
        if name not in terms.cases:
            return
        with threadpool_limits(1):  # Threads that untimed work woke would spin during a turn.
            first = race(job(0), terms)
            labels = list(dict.fromkeys(lap.label for lap in first))
            others = [race(job(seed), terms, labels) for seed in range(1, terms.seeds)]
        columns = self._rows[name, p] = list(zip(first, *others, strict=True))
        cells = [cell for laps in columns for cell in _cells(laps)]
        print_row([name, exponent(p), *cells, "; ".join(labels)])

    def summarise(self, groups: dict[str, Collection[str]]) -> None:
        """Print the geometric mean and the least of the ratios in each group of rows."""
        if not any(name in names for name, _ in self._rows for names in groups.values()):
            return
        print()
        heads = ["problems", "geometric mean", "least"]
        print_head(heads + [f"{self._terms.cores} cores: mean", "least"] * (self._terms.cores > 1))
        for label, names in groups.items():
            rows = [columns for (name, _), columns in self._rows.items() if name in names]
            ratios = [[_ratio(laps) for laps in columns] for columns in rows]
            solved = [row for row in ratios if max(row) < math.inf]
            if len(solved) < len(ratios):
                label += f" (without {len(ratios) - len(solved)} that the peer did not solve)"
            if solved:
                columns = zip(*solved, strict=True)
                figures = [f(column) for column in columns for f in (geometric_mean, min)]
                print_row([label, *map(rounded, figures)])


def print_head(heads: list[str]) -> None:
    """Begin a Markdown table."""
    print_row(heads)
    print("|---" * len(heads) + "|")


def print_row(cells: list[str]) -> None:
    """Print a row of a Markdown table."""
    print(f"| {' | '.join(cells)} |", flush=True)


def exponent(p: float) -> str:
    """Write a p."""
    return f"{p:g}".replace("inf", "∞")


def rounded(value: float) -> str:
    """Write a number with two digits, or a whole number from 10 on."""
    return f"{value:,.0f}" if value >= 9.95 else f"{value:#.2g}"


def _ratio(laps: tuple[Lap, ...]) -> float:
    return geometric_mean(lap.theirs / lap.ours for lap in laps)


def _cells(laps: tuple[Lap, ...]) -> list[str]:
    ours = rounded(1000 * geometric_mean(lap.ours for lap in laps))
    if failed := sum(lap.theirs == math.inf for lap in laps):
        return [ours, f"inaccurate on {failed} of {len(laps)}", ""]
    mark = "> " if any(lap.stopped for lap in laps) else ""
    theirs = rounded(1000 * geometric_mean(lap.theirs for lap in laps))
    return [ours, mark + theirs, mark + rounded(_ratio(laps))]
