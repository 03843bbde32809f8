"""A long sparse deconvolution: ours beside plain cvxpy with Clarabel, and at ten times the size."""

import math
import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from scipy import sparse

from benchmarks import peers
from benchmarks.checks import ACCURACY
from benchmarks.problems import Case, case
from benchmarks.race import Job, Setting, Terms
from benchmarks.table import Table, exponent, print_head, print_row, rounded
from recovery.solvers._control.process import Process
from recovery.studies._peers.answer import Run, timed

EXPONENTS = (1, 2, math.inf)
_SIZES = ("long banded", "longest banded")
_CLARABEL_CAP, _OUR_CAP = 6, 30
"""How many times the usual cap Clarabel gets, and we get at the larger size."""
_STATUS = Path("/proc/self/status")


def run(terms: Terms) -> None:
    """Print both tables, on one seed."""
    terms = replace(terms, seeds=1)
    if _SIZES[0] in terms.cases:
        table = Table("Clarabel", replace(terms, cap=_CLARABEL_CAP * terms.cap))
        for p in EXPONENTS:
            table.add(_SIZES[0], p, partial(_job, p, terms))
        print()
    if _SIZES[1] in terms.cases:
        print_head(["p", "seconds", "MB", "at 10·n: seconds", "MB", "× time", "× memory"])
        for p in EXPONENTS:
            small, big = (_cost_apart(name, p, terms) for name in _SIZES)
            figures = (*small, *big, big[0] / small[0], big[1] / (small[1] or math.nan))
            print_row([exponent(p), *map(_cell, figures)])


def _cell(figure: float) -> str:
    return "" if math.isnan(figure) else "stopped" if figure == math.inf else rounded(figure)


def _job(p: float, terms: Terms, seed: int) -> Job:
    drawn = case(_SIZES[0], p, seed, terms.shrink)
    [instance] = drawn.instances()

    def prepare(split: bool, tol: float, threads: int, limit: float) -> Run:
        options = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tol)
        statement = peers.Statement("CLARABEL", split, False, options | {"max_threads": threads})
        return partial(peers.run_cvxpy, instance, statement, limit)

    ways = {"r = Ax − y as a variable": True, "Ax − y in the norm": False}
    ladder = (1e-6, 1e-7, 1e-8, 1e-9, 1e-10)
    settings = [Setting(label, partial(prepare, split), ladder) for label, split in ways.items()]
    return Job([instance], drawn.solve, settings, patience=1)


def _cost_apart(name: str, p: float, terms: Terms) -> tuple[float, float]:
    """Return our seconds and megabytes on one thread, in a process that has freed little memory."""
    drawn, process = case(name, p, 0, terms.shrink), Process(threads=1)
    with TemporaryDirectory() as folder:
        try:
            sparse.save_npz(file := Path(folder, "A.npz"), drawn.A, compressed=False)
            future = process.submit(_cost, file, replace(drawn, A=None), terms)
            return future.result(_OUR_CAP * terms.cap)
        except TimeoutError:
            return math.inf, math.nan
        finally:
            process.stop()


def _cost(file: Path, drawn: Case, terms: Terms) -> tuple[float, float]:
    """The memory is the growth of the peak resident size, so native allocations count."""
    case("banded", drawn.p, shrink=terms.shrink).solve()  # It loads the kernels.
    drawn = replace(drawn, A=sparse.load_npz(file))
    solve = partial(drawn.solve, workers=1)
    before = _megabytes("VmRSS", reset_peak=True)
    answers = [timed(solve)]
    growth = _megabytes("VmHWM") - before
    drawn.instances()[0].confirm(answers[0].x[0], ACCURACY)
    while len(answers) < 3 and sum(answer.seconds for answer in answers) < 5:
        answers.append(timed(solve))
    return median(map(terms.seconds, answers)), growth


def _megabytes(key: str, reset_peak: bool = False) -> float:
    """Read a size from Linux. Other systems cannot reset the peak, and get NaN."""
    try:
        if reset_peak:
            _STATUS.with_name("clear_refs").write_text("5")
        [kilobytes] = re.findall(rf"{key}:\s*(\d+)", _STATUS.read_text())
    except OSError:
        return math.nan
    return int(kilobytes) * 1024 / 1e6
