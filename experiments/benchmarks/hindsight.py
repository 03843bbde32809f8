"""Peers that prove nothing and have no rule to stop, so they are stopped with hindsight."""

import importlib.util
import math
import statistics
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from benchmarks.race import Terms
from benchmarks.table import rounded
from recovery import Result
from recovery.studies._peers.answer import timed

ACCURACY = 1e-3
MOST_STEPS = 20_000
HEADS = ["solver", "its best setting", "steps", "seconds", "× ours"]
_ROUNDS = 5
_ENOUGH = 10.0
"""Seconds of timing after which a call sits out the remaining rounds."""
_CAP = 3
"""How many times the usual cap a peer gets."""
_STEP_SIZES = [
    float(f"{digits}e{power}") for power in range(-4, 3) for digits in (1, 1.5, 2, 3, 5, 7)
]
_GRIDS: dict[str, Sequence[float]] = {
    "inner": (1, 2, 3, 4, 6, 8, 12, 16),
    "boldness": (1, 1.15, 1.3, 1.4, 1.5),
    "alpha": (1, 1.15, 1.3, 1.4, 1.5, 1.7),
    "share": (0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.8, 0.9),
    "relaxation": (1, 1.5, 1.7, 1.8, 1.9),
}
"""The values that a search tries. Any other keyword takes `_STEP_SIZES`."""
_OUTER_WORK = 2
"""What a step costs beside its inner steps, in units of those."""


@dataclass(frozen=True)
class Peer:
    """One method of one package, with one setting."""

    package: str
    method: str
    iterates: Callable[..., Iterator[np.ndarray]]
    """It takes a problem and the setting's keywords, sets up, and yields x after each step."""
    setting: dict[str, float] = field(default_factory=dict)

    @property
    def cells(self) -> list[str]:
        """Its name and its setting."""
        setting = ", ".join(f"{key}={value:g}" for key, value in self.setting.items())
        return [f"{self.package}, {self.method}", setting]

    def at(self, **setting: float) -> "Peer":
        """Return it with these keywords set."""
        return replace(self, setting=self.setting | setting)

    def start(self, problem: Any) -> Iterator[np.ndarray]:
        """Return its iterates."""
        return self.iterates(problem, **self.setting)

    def neighbours(self) -> Iterator["Peer"]:
        """Yield it with one keyword moved by one place on its grid."""
        for key, value in self.setting.items():
            grid = _GRIDS.get(key, _STEP_SIZES)
            beside = [v for v in grid if v < value][-1:] + [v for v in grid if v > value][:1]
            yield from (self.at(**{key: other}) for other in beside)


@dataclass(frozen=True)
class Course:
    """How far a peer went."""

    peer: Peer
    steps: int = 0
    seconds: float = 0.0
    """Of CPU, without the checks between its steps."""
    arrived: bool = False

    @property
    def work(self) -> float:
        """A count by which to compare settings, as times on a busy machine would mislead."""
        return self.steps * (self.peer.setting.get("inner", 0) + _OUTER_WORK)

    def replay(self, problem: Any) -> None:
        """Take the same steps, with no check."""
        deque(islice(self.peer.start(problem), self.steps), maxlen=0)


def installed(peers: Sequence[Peer]) -> list[Peer]:
    """Return the peers that can run, and name the other packages."""
    absent = {peer.package for peer in peers if not importlib.util.find_spec(peer.package.lower())}
    for package in sorted(absent):
        print(f"skipped {package}: it is not installed\n")
    return [peer for peer in peers if peer.package not in absent]


def reference(problem: Any) -> Result:
    """Certify the optimum finely. Peers aim at its objective, so its gap is not charged to them."""
    return confirm(problem, problem.solve(ACCURACY / 10), ACCURACY / 10)


def follow(
    peer: Peer, problem: Any, optimum: float, limit: float, work: float = math.inf
) -> Course:
    """Go to the first iterate whose objective is within `ACCURACY`, or to either limit."""
    course, iterates = Course(peer), peer.start(problem)
    while course.seconds < limit and course.work < work and course.steps < MOST_STEPS:
        with np.errstate(all="ignore"):  # A search tries steps that diverge.
            step = timed(lambda: next(iterates))
            value = problem.objective(step.x)
        seconds = course.seconds + step.cpu_seconds
        course = Course(peer, course.steps + 1, seconds, value <= (1 + ACCURACY) * optimum)
        if course.arrived or not math.isfinite(value):
            break
    return course


def search(peer: Peer, problem: Any, optimum: float, limit: float) -> Course:
    """Move one keyword at a time along its grid, until no move saves work."""
    best, tried = follow(peer, problem, optimum, limit), [peer]
    while untried := [other for other in best.peer.neighbours() if other not in tried]:
        tried.append(untried[0])
        course = follow(
            untried[0], problem, optimum, limit, best.work if best.arrived else math.inf
        )
        if course.arrived and (course.work < best.work or not best.arrived):
            best = course
    return best


def race(problem: Any, optimum: float, peers: Sequence[Peer], terms: Terms) -> Iterator[list[str]]:
    """Yield the cells of `HEADS` for us and for each peer."""
    find, courses = search if terms.search else follow, []
    for peer in peers:
        next(peer.start(problem))  # It loads and compiles.
        courses.append(find(peer, problem, optimum, _CAP * terms.cap))
    result = confirm(problem, problem.solve(ACCURACY), ACCURACY)
    replays = [partial(course.replay, problem) for course in courses if course.arrived]
    ours, *theirs = median_seconds([partial(problem.solve, ACCURACY), *replays], terms)
    yield ["ours, certified", "", str(result.iterations), f"{ours:.3g}", ""]
    for course in courses:
        mark, seconds = ("", theirs.pop(0)) if course.arrived else ("> ", course.seconds)
        figures = course.steps, f"{seconds:.3g}", rounded(seconds / ours)
        yield [*course.peer.cells, *(f"{mark}{figure}" for figure in figures)]


def confirm(problem: Any, result: Result, tol: float) -> Result:
    """Hand back one of our results, or stop if the benchmark's own measures belie it.

    A peer's iterate is made feasible for free. Ours must be so already.
    """
    value = problem.objective(result.x)
    if not (problem.is_feasible(result.x) and abs(value - result.lower_bound) <= tol * value):
        raise SystemExit(f"our answer fails the check: {value} against {result.lower_bound}")
    return result


def median_seconds(calls: Sequence[Callable[[], Any]], terms: Terms) -> list[float]:
    """Let the calls take turns, so that a change in the machine's pace meets them all."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(_ROUNDS):
        for call, taken in zip(calls, times, strict=True):
            if sum(taken) < _ENOUGH:
                taken.append(terms.seconds(timed(call)))
    return [statistics.median(taken) for taken in times]
