"""Ours beside a peer at its best, on one thread and on all cores."""

import math
import statistics
import sys
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from benchmarks.checks import ACCURACY, Instance
from benchmarks.problems import DATA, NAMES
from recovery import Result
from recovery.studies._peers.answer import Answer, Run, timed

_ROUNDS = 3
_TURN = 0.05
"""Seconds for which a call is repeated in each round."""
_ENOUGH = 1.0
"""Seconds of timing after which a solver sits out the remaining rounds."""
_SPINNING = 0.12
"""Seconds until the idle threads of a BLAS stop competing with the next solver."""
_STRAY = 0.02
"""Seconds of CPU that one thread may seem to gain on the clock, as some systems count in ticks."""
_LEAST_LIMIT = 0.05
"""A shorter time limit could be met through one hiccup of the machine."""
_SHARP = ACCURACY / 10
"""The gap of the bound by which peers are judged, so that little slack is charged to them."""


@dataclass(frozen=True)
class Terms:
    """What the command line says about a race."""

    seeds: int = 3
    cap: float = 10.0
    shrink: int = 1
    cores: int = 1
    cpu: bool = False
    """Whether to compare CPU time, and not the time that passes."""
    cases: Collection[str] = NAMES
    data: Path = DATA
    search: bool = False
    """Whether the imaging peers look for better settings than those stored."""

    @property
    def threads(self) -> list[int]:
        """The numbers of threads to compare at."""
        return sorted({1, self.cores})

    def seconds(self, answer: Answer) -> float:
        """Return the time that counts."""
        return answer.cpu_seconds if self.cpu else answer.seconds


@dataclass(frozen=True)
class Setting:
    """One way to run a peer."""

    label: str
    prepare: Callable[[Any, int, float], Run]
    """It takes a rung of the ladder, the threads and a time limit."""
    ladder: Sequence[Any]
    """Tolerances or the like, the cheapest first. The first that passes the check is timed."""


@dataclass(frozen=True)
class Job:
    """Problems, our call that solves them all, and the settings of the peer."""

    instances: Sequence[Instance]
    solve: Callable[..., list[Result]]
    settings: Sequence[Setting]
    patience: float = 1.5
    """A setting that needs this many times the leader's time is stopped, and not tried again."""


@dataclass(frozen=True)
class Lap:
    """The seconds on one problem, at one number of threads."""

    ours: float
    theirs: float
    """inf if no setting passes the check."""
    label: str = ""
    stopped: bool = False


@dataclass
class _Lane:
    """A call to time, and its times so far."""

    run: Run
    threads: int
    setting: Setting | None = None
    """None for ours."""
    times: list[float] = field(default_factory=list)
    stopped: bool = False

    @property
    def median(self) -> float:
        return statistics.median(self.times)


def race(job: Job, terms: Terms, labels: Collection[str] = ()) -> list[Lap]:
    """Return a lap for each number of threads. `labels` names the settings that won before."""
    bounds = _bounds(job, terms)
    chosen = [setting for setting in job.settings if setting.label in labels]
    lanes = _qualify(job, chosen, bounds, 1, terms) or _qualify(job, job.settings, bounds, 1, terms)
    theirs = lanes[:1]
    if lanes and terms.cores > 1:
        reach = job.patience * lanes[0].median
        close = theirs + [lane for lane in lanes[1:] if not lane.stopped and lane.median <= reach]
        settings = [lane.setting for lane in close if lane.setting]
        theirs += _qualify(job, settings, bounds, terms.cores, terms)[:1]
        time.sleep(_SPINNING)
    ours = [_Lane(partial(timed, partial(job.solve, workers=n)), n) for n in terms.threads]
    _interleave(job, sorted(ours + theirs, key=lambda lane: lane.threads), bounds, terms)
    return [_lap(lane, theirs) for lane in ours]


def _bounds(job: Job, terms: Terms) -> list[float]:
    """Prove a bound for each problem. This is also our warm-up."""
    results = job.solve(workers=1)
    bounds = _confirm(job, results)
    pairs = zip(job.instances, results, bounds, strict=True)
    if all(instance.error(result.x, bound) <= _SHARP for instance, result, bound in pairs):
        return bounds
    results = job.solve(tol=_SHARP, time_limit=terms.cap, check=False, workers=1)
    return [
        max(bound, instance.lower_bound(result.dual)) if result.dual.any() else bound
        for instance, result, bound in zip(job.instances, results, bounds, strict=True)
    ]


def _confirm(job: Job, results: list[Result]) -> list[float]:
    return [one.confirm(r, ACCURACY) for one, r in zip(job.instances, results, strict=True)]


def _passes(job: Job, x: Any, bounds: list[float]) -> bool:
    if x is None:
        return False
    answers = zip(job.instances, x.reshape(len(x), -1).T, bounds, strict=True)
    return all(instance.error(column, bound) <= ACCURACY for instance, column, bound in answers)


def _qualify(
    job: Job, settings: Sequence[Setting], bounds: list[float], threads: int, terms: Terms
) -> list[_Lane]:
    """Return the settings that pass the check, the fastest first, and then those stopped."""
    lanes, limit = [], terms.cap
    for setting in settings:
        for index, rung in enumerate(setting.ladder):
            run = setting.prepare(rung, threads, limit)
            with threadpool_limits(threads):
                answer = run()
            if not (answer.stopped or _passes(job, answer.x, bounds)):
                continue
            rest = replace(setting, ladder=setting.ladder[index:])
            lane = _Lane(run, threads, rest, [terms.seconds(answer)], answer.stopped)
            if not answer.stopped:
                if answer.seconds < _ENOUGH / 5:  # One short call is too noisy to choose by.
                    _take_turn(lane, terms)
                limit = min(limit, max(job.patience * answer.seconds, _LEAST_LIMIT))
            lanes.append(lane)
            break
    return sorted(lanes, key=lambda lane: (lane.stopped, lane.median))


def _interleave(job: Job, lanes: list[_Lane], bounds: list[float], terms: Terms) -> None:
    """Let the lanes take turns, so that a change in the machine's pace meets them all."""
    for lane in lanes:
        if lane.times and lane.median < _ENOUGH and not lane.stopped:
            lane.times.clear()  # Having been chosen as the least, they are biased.
    for number in range(_ROUNDS):
        for lane in lanes:
            if lane.stopped or sum(lane.times) >= _ENOUGH:
                continue
            answer = _take_turn(lane, terms)
            if number > 0:
                continue
            if lane.setting is None:
                _confirm(job, answer.x)
            elif not (answer.stopped or _passes(job, answer.x, bounds)):
                raise SystemExit(f"{lane.setting.label} passed the check once, but not again")


def _take_turn(lane: _Lane, terms: Terms) -> Answer:
    """Repeat a call for a short while, and return its last answer."""
    with threadpool_limits(lane.threads):
        end, answers = time.perf_counter() + _TURN, [lane.run()]
        while time.perf_counter() < end:
            answers[-1] = replace(answers[-1], x=None)  # Its memory can serve the next call.
            answers.append(lane.run())
    lane.times += map(terms.seconds, answers)
    if lane.threads > 1:
        time.sleep(_SPINNING)
    elif sum(one.cpu_seconds - 1.2 * one.seconds for one in answers) > _STRAY:
        name = lane.setting.label if lane.setting else "ours"
        print(f"warning: {name} was given one thread, and used more", file=sys.stderr)
    return answers[-1]


def _lap(ours: _Lane, theirs: list[_Lane]) -> Lap:
    """A peer that is quicker on one thread than on all counts with that time."""
    allowed = [lane for lane in theirs if lane.threads <= ours.threads]
    best = min(allowed, key=lambda lane: (lane.stopped, lane.median), default=None)
    if best is None or best.setting is None:
        return Lap(ours.median, math.inf)
    return Lap(ours.median, best.median, best.setting.label, best.stopped)
