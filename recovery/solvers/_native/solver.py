"""The native back end, which holds the work on A that its problems share."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial

from recovery._arrays import timings
from recovery._problem.evidence import Claim
from recovery._problem.statement import Problem, Setup
from recovery.solvers._control.monitor import Monitor
from recovery.solvers._native import choice
from recovery.solvers._native.algebra.storage import TooLarge
from recovery.solvers._native.first_order.screening import Sketch
from recovery.solvers._native.first_order.stack import Stack
from recovery.solvers._native.form import Dictionary, Form
from recovery.solvers._native.interior import stacked_path


class NativeSolver:
    """Solves problems that share a setup."""

    def __init__(self, setup: Setup, name: str = "native") -> None:
        self._setup, self.means = setup, choice.Means.of(setup, name)
        self._closest: tuple[Problem, Claim] | None = None

    @cached_property
    def dictionary(self) -> Dictionary:
        """The matrix in the solvers' form."""
        return Dictionary(self._setup)

    def claims(self, problem: Problem, tol: float, monitor: Monitor) -> Iterator[Claim]:
        """Yield the best point and dual vector after each method. There is at least one claim."""
        yield from choice.joint_claims(problem, self.means, tol, monitor)
        form = Form.of(problem, self.dictionary, monitor.passed)
        closest = partial(self.closest, problem, monitor)
        yield from choice.claims(
            choice.Job(problem, form, self.means, tol, monitor, closest), problem.start
        )

    def closest(self, problem: Problem, deadline: Monitor) -> Claim:
        """Return the closest fit, or one well inside eps, with the evidence that none is closer."""
        if self._closest is None or self._closest[0] is not problem:
            form = Form.of(problem, self.dictionary)
            seconds = timings.decomposition_seconds(len(form.y), form.B.columns.length)
            try:
                if not deadline.allows(seconds):
                    raise TooLarge(f"one factorisation would take about {seconds:.2g} s")
                claim = choice.closest(problem, form, deadline)
            except TooLarge as error:
                return Claim("native", hit_limit=True, remark=str(error))
            self._closest = problem, claim
        return self._closest[1]

    def claims_for_stack(
        self, problems: Sequence[Problem], tol: float, monitor: Monitor
    ) -> list[Claim]:
        """Return a claim for each problem. What the stack leaves unsolved is solved alone."""
        forms = [Form.of(problem, self.dictionary) for problem in problems]
        sketches = Stack(forms).screen(monitor)
        chosen = [j for j, form in enumerate(forms) if stacked_path.suits(form, sketches[j])]
        claims = {}
        if len(chosen) > 2:
            pairs = [forms[j] for j in chosen], [sketches[j] for j in chosen]
            found = stacked_path.follow_paths(*pairs, tol, monitor)
            claims = {chosen[position]: claim for position, claim in found.items()}
        return [
            claims.get(j) or self._solve(problems[j], form, sketches[j], tol, monitor)
            for j, form in enumerate(forms)
        ]

    def _solve(
        self, problem: Problem, form: Form, sketch: Sketch, tol: float, monitor: Monitor
    ) -> Claim:
        """Only the first claim is taken, which comes before the closest fit is needed."""
        job = choice.Job(problem, form, self.means, tol, monitor, lambda: Claim("native"))
        return next(choice.claims(job, sketch))
