"""The native back end, which holds the work on A that its problems share."""

from collections.abc import Iterator
from functools import cached_property, partial

from recovery._arrays import timings
from recovery._problem.evidence import Claim
from recovery._problem.statement import Problem, Setup
from recovery.solvers._control.monitor import Monitor
from recovery.solvers._native.algebra.storage import TooLarge
from recovery.solvers._native.centred import Centred
from recovery.solvers._native.choice import course
from recovery.solvers._native.choice.compiled import has_kernels
from recovery.solvers._native.choice.means import Means
from recovery.solvers._native.form import Dictionary, Form


class NativeSolver:
    """Solves problems that share a setup."""

    def __init__(self, setup: Setup, name: str = "native") -> None:
        self._setup, self._name, self.means = setup, name, Means.of(setup, name)
        self._centred = Centred()
        self._closest: tuple[Problem, Claim] | None = None

    @cached_property
    def dictionary(self) -> Dictionary:
        """The matrix in the solvers' form."""
        return Dictionary(self._setup)

    def claims(self, problem: Problem, tol: float, monitor: Monitor) -> Iterator[Claim]:
        """Yield the best point and dual vector after each method. There is at least one claim."""
        yield from course.joint_claims(problem, self.means, tol, monitor)
        form = Form.of(problem, self.dictionary, monitor.passed)
        if self.dictionary.centring and has_kernels(self.dictionary.setup, self._name):
            yield from self._centred.claims(problem, form, tol, monitor)
        closest = partial(self.closest, problem, monitor)
        yield from course.claims(
            course.Job(problem, form, self.means, tol, monitor, closest), problem.start
        )

    def closest(self, problem: Problem, deadline: Monitor) -> Claim:
        """Return the closest fit, or one well inside eps, with the evidence that none is closer."""
        if self._closest is None or self._closest[0] is not problem:
            form = Form.of(problem, self.dictionary)
            seconds = timings.decomposition_seconds(len(form.y), form.B.columns.length)
            try:
                if not deadline.allows(seconds):
                    raise TooLarge(f"one factorisation would take about {seconds:.2g} s")
                claim = course.closest(problem, form, deadline)
            except TooLarge as error:
                return Claim("native", hit_limit=True, remark=str(error))
            self._closest = problem, claim
        return self._closest[1]
