"""The compiled methods for problems with free columns, such as an intercept.

At p = 2, centring leaves a problem with none. The claims go to the full judge, which knows them.
"""

from collections.abc import Iterator

import numpy as np

from recovery._arrays.types import Array
from recovery._problem.evidence import Claim
from recovery._problem.misfit import Ball
from recovery._problem.statement import Problem, Start
from recovery.solvers._control.loading import load
from recovery.solvers._control.monitor import Monitor
from recovery.solvers._native.batch import Batch, Method
from recovery.solvers._native.choice.compiled import compiled_method
from recovery.solvers._native.choice.course import needs_only_free_columns
from recovery.solvers._native.form import Form
from recovery.solvers._native.watching import Watcher


class Centred:
    """Keeps the method, and so its work on A, from one problem to the next."""

    _method: Method | None = None

    def claims(self, problem: Problem, form: Form, tol: float, monitor: Monitor) -> Iterator[Claim]:
        """Yield a claim, if there is a compiled method and it ends."""
        centring, setup = form.B.centring, form.B.setup
        assert centring is not None
        kind = compiled_method(setup, problem.misfit)
        if not kind or monitor.passed() or needs_only_free_columns(problem, form):
            return
        if not (module := load(kind[0], monitor)):
            return
        self._method = self._method or getattr(module, kind[1])(setup)

        def restore(z: Array) -> Array:
            return centring.restore(z) + form.origin

        start = problem.start and Start(centring.adopt(problem.start.x))
        level, is_lasso = np.array([problem.misfit.slack]), not isinstance(problem.misfit, Ball)
        batch = Batch(form.y[None] * form.unit, level, is_lasso, tol, start)
        X, duals, steps, ended = Watcher(problem, monitor, restore).answers_of(self._method, batch)
        if ended[0] == 1 or (steps[0] and monitor.passed()):
            yield Claim("native", restore(X[0]), duals[0], int(steps[0]), ended[0] != 1, early=True)
