"""The order of the NumPy methods, which take every problem."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from recovery._arrays.operators import OutOfTime
from recovery._arrays.types import Array
from recovery._problem.evidence import Claim
from recovery._problem.misfit import Ball
from recovery._problem.statement import Problem, Start
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._control.monitor import Monitor
from recovery.solvers._native import costs
from recovery.solvers._native.algebra.storage import TooLarge
from recovery.solvers._native.choice.means import Means
from recovery.solvers._native.first_order.matrix_free import MatrixFree
from recovery.solvers._native.first_order.screening import Sketch, first_sketch
from recovery.solvers._native.first_order.splitting import Splitting, sketch_for
from recovery.solvers._native.form import Form
from recovery.solvers._native.incumbent import Incumbent
from recovery.solvers._native.interior.any_form import closest_in_box, interior_claims
from recovery.solvers._native.interior.careful import careful_claims
from recovery.solvers._native.interior.distance import closest_point
from recovery.solvers._native.interior.working_set import on_all_columns, on_working_set
from recovery.solvers._native.joint import search as joint
from recovery.solvers._native.pivoting import active_set
from recovery.solvers._native.standing import Standing

_ROUNDING = 1e-12
"""What the free columns leave of y is only rounding, below this share."""
_FEW_COLUMNS = 200
"""On so many, a few pivoting steps cost about as much as 60 first-order ones."""
_ROUNDS_OF_A_SET = 2.5
"""How many times a solve on a working set tends to start again, the first time included."""
_REACHES = (1e2, 1e5, 1e9)
"""Nearly dependent columns need terms of Ax that are so many times as large as y."""


def closest(problem: Problem, form: Form, monitor: Monitor) -> Claim:
    """Return the closest fit, or one well inside eps, with the evidence that none is closer."""
    if not form.domain.is_cone:
        return closest_in_box(form, Standing(problem, form, 0.0, monitor), monitor)
    x, ray = closest_point(form, monitor, 0.0)
    pair = form.restore_signal(x), form.restore_dual(ray)
    return Claim("native", *pair, trim=False, early=True, closest=True)


def joint_claims(problem: Problem, means: Means, tol: float, monitor: Monitor) -> Iterator[Claim]:
    """Try Newton's method on the rows' scales, whose size does not grow with the snapshots."""
    if means.factorises and joint.takes(problem):
        yield from joint.claims(problem, tol, monitor)


class Job(NamedTuple):
    """A problem in the solvers' form, and all that they may use."""

    problem: Problem
    form: Form
    means: Means
    tol: float
    monitor: Monitor
    closest: Callable[[], Claim]


def claims(job: Job, start: Start | None) -> Iterator[Claim]:
    """Yield the best point and dual vector after each method. There is at least one claim."""
    problem, form, means = job[:3]
    if form.B.centring and needs_only_free_columns(problem, form):
        x = form.restore_signal(np.zeros(form.B.columns.length))
        yield Claim("native", x, form.restore_dual(form.y))
        if not form.y.any():
            return
    # The methods for plain forms are tuned further, but have no cone for a nonnegative group.
    lacks_cone = form.B.nonneg and not form.B.columns.scalar
    is_joint = means.factorises and problem.setup.base is not None
    if not form.is_plain or (lacks_cone and (is_joint or means.can_diagnose)):
        yield from _for_any_form(job)
        return
    if lacks_cone:
        job = job._replace(means=means._replace(factorises=False))
    best = Incumbent(form, job.tol, job.monitor)
    yield from _for_well_scaled_data(job, start, best)
    if means.can_diagnose and not job.monitor.passed():
        yield from _for_raw_units(job, best)


def needs_only_free_columns(problem: Problem, form: Form) -> bool:
    """Say whether their least-squares fit is likely to be the answer."""
    if isinstance(form.misfit, Ball) and form.size <= form.eps:
        return True
    is_least_squares = form.p == 2 and form.misfit.ignores_objective
    return is_least_squares or form.size * form.unit <= _ROUNDING * problem.size


def _for_well_scaled_data(job: Job, start: Start | None, best: Incumbent) -> Iterator[Claim]:
    """Screen; race first-order steps against factorising; resume them if that is ruled out."""
    form, means, monitor, remark = job.form, job.means, job.monitor, ""
    search = MatrixFree(form, first_sketch(form, start, best, monitor), best, monitor)
    if means.factorises and not best.acceptable and _pivots_first(form, search.width()):
        _factorise(form, search.current(), best, monitor, only_pivots=True)
    if means.factorises and not best.acceptable:
        yield from _race(form, search, best.limit)
        if not (best.acceptable or best.may_miss or search.separation or monitor.passed()):
            remark = _factorise(form, search.current(), best, monitor)
    if (not means.factorises or remark or means.is_large) and not best.acceptable:
        if means.factorises and best.near:
            yield best.claim(early=True)
        yield from search.claims(lambda: True)
    remark = "" if best.acceptable else "; ".join(filter(None, [search.remark, remark]))
    if search.separation:
        x, ray = search.separation
        pair = form.restore_signal(x), form.restore_dual(ray)
        yield Claim("native", *pair, search.steps, closest=True)
    more_follows = means.factorises and not (means.is_large or monitor.passed())
    yield best.claim(monitor.passed() or bool(remark), remark, more_follows)


def _for_raw_units(job: Job, best: Incumbent) -> Iterator[Claim]:
    """Find the closest fit, and go on from it with all columns and stable linear algebra."""
    try:
        yield (fit := job.closest())
        if fit.x is not None:
            yield from careful_claims(job.form, job.form.adopt_signal(fit.x), best, job.monitor)
    except np.linalg.LinAlgError:
        return
    except TooLarge as error:
        yield best.claim(True, str(error))


def _for_any_form(job: Job) -> Iterator[Claim]:
    """The same course, by the methods that take every objective, domain and misfit."""
    problem, form, means, tol, monitor, _ = job
    best, sketch = Standing(problem, form, tol, monitor), sketch_for(form, problem.start, monitor)
    search, remark = Splitting(form, sketch, best, monitor), ""
    best.report()
    if not sketch.x.any():
        yield best.claim(early=True)
    try:
        if means.factorises:
            yield from _race(form, search, tol)
            yield from _factorise_any_form(job, sketch, search.working_set(), best)
    except (TooLarge, OutOfTime) as error:
        remark = str(error)
    if not means.factorises or remark or means.is_large:
        yield from search.claims(lambda: True)
    remark = "; ".join(filter(None, [search.remark, remark]))
    yield best.claim(monitor.passed() or bool(remark), remark)


def _pivots_first(form: Form, width: int) -> bool:
    """Say whether a race would run on so few dense columns that pivoting is quicker than either."""
    is_few = isinstance(form.B.setup.A, np.ndarray) and width <= _FEW_COLUMNS
    is_exact = is_few and form.p == 2 and active_set.applies(form)
    return is_exact and costs.factorising_seconds(form.B, width) >= costs.WORTH_TRYING


def _race(form: Form, search: MatrixFree | Splitting, tol: float) -> Iterator[Claim]:
    """Take first-order steps while they have cost less than factorising would, and may end so.

    So a solve takes at most about twice the time of the better method, whichever that is. Where
    they do not promise to be quicker, they get a tenth of that time, to find the support's size.
    On a band they get none, as that size matters little.
    """

    def is_cheaper() -> bool:
        width = search.width()
        budget, step = costs.factorising_seconds(form.B, width), costs.step_seconds(form.B, width)
        needed = max(costs.expected_steps(form, tol), search.progress.steps_needed())
        if needed * step >= budget:
            budget = 0.0 if form.B.layout else budget / 10
        return search.progress.work < budget

    is_costly = costs.factorising_seconds(form.B, search.width()) >= costs.WORTH_TRYING
    if is_costly and (not form.B.layout or is_cheaper()):
        yield from search.claims(is_cheaper)


def _factorise(
    form: Form, sketch: Sketch, best: Incumbent, deadline: Deadline, only_pivots: bool = False
) -> str:
    """Run the methods that factorise. Return the reason, if memory or time ruled them out."""
    methods: list[Callable[..., None]] = [active_set.pivot] if active_set.applies(form) else []
    if not only_pivots:
        methods += _interior_methods(form)
    for method in methods:
        if best.done or best.may_miss or deadline.passed():
            break
        try:
            with suppress(np.linalg.LinAlgError):
                method(form, sketch, best, deadline)
        except OutOfTime:
            break
        except TooLarge as error:
            return str(error)
    return ""


def _interior_methods(form: Form) -> list[Callable[[Form, Sketch, Incumbent, Deadline], None]]:
    """On a narrow band, all columns follow a set that fails. An exact fit would need most."""
    if not costs.affords_all_columns(form.B):
        return [on_working_set]
    return [on_working_set, on_all_columns] if form.eps else [on_all_columns, on_working_set]


def _factorise_any_form(job: Job, sketch: Sketch, groups: Array, best: Standing) -> Iterator[Claim]:
    """A start far from the solution costs few steps, but one that is too near can fail."""
    form, B, deadline = job.form, job.form.B, job.monitor
    if active_set.applies(form):
        best.done = False
        with suppress(np.linalg.LinAlgError):
            active_set.pivot(form, sketch, best, deadline)
        if best.done:
            yield best.claim(early=True)
    everything = np.arange(B.columns.count)
    part = costs.factorising_seconds(B, int(B.columns.sizes[groups].sum()))
    # Some part of a long band would lack a column in every round.
    rounds = _ROUNDS_OF_A_SET * (1 + B.is_long_band)
    if rounds * part >= costs.factorising_seconds(B, B.columns.length):
        groups = everything
    yield from interior_claims(form, groups, 1.0, False, best, deadline)
    refines = B.setup.base is not None or (B.layout and not job.means.can_diagnose)
    if refines and not deadline.passed():
        yield from interior_claims(form, groups, 1.0, True, best, deadline)
    if not job.means.can_diagnose or deadline.passed():
        return
    if isinstance(form.misfit, Ball):
        with suppress(np.linalg.LinAlgError):
            yield job.closest()
    for reach in _REACHES:
        yield from interior_claims(form, everything, reach, True, best, deadline)
