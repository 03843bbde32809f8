"""The whole search as one mixed-integer problem, on HiGHS.

That problem needs a bound M on the coefficients. Suppose that each fit has coefficients z with
‖Az‖_p ≥ L·‖z‖_∞. Then a fit that M cuts off has a residual above L·M − ‖y‖_p. So the lesser of that
and HiGHS's own bound holds for the whole model, whatever M is.
"""

import math
from collections.abc import Callable

import cvxpy as cp
import numpy as np

from recovery._arrays.types import Matrix
from recovery.formulations import model_problem
from recovery.models import Model
from recovery.models._protocol import batches, whole_support
from recovery.solvers._cvxpy.solvers import find_solver
from recovery.solvers._model.branch_and_bound import branch_and_bound
from recovery.solvers._model.ledger import Ledger

_MAX_WORK = 3 * 10**8
_RESOLUTION = 1e-9
"""HiGHS overlooks errors and entries below this, and a coefficient multiplies them."""
_MAX_BOUND = 1e4
"""In units of ‖y‖_p. Beyond this, the solver's tolerance on integers lets coefficients leak."""

GainProof = Callable[[Matrix, Model, float], float]
"""Given A, a model and p, it returns an L without visiting the supports."""


def milp(ledger: Ledger, model: Model, bound: float | None, prove: GainProof) -> tuple[float, str]:
    """Solve, and return the M used, with the reason if it is not justified."""
    gain = _least_gain(ledger, model, prove)
    needed = (1 + ledger.residual) / gain * (1 + 1e-6) if gain > 0 else math.inf
    if bound is None:
        bound = (
            needed if needed <= _MAX_BOUND else min(10 * max(np.abs(ledger.z).max(), 1), _MAX_BOUND)
        )
    problem, x = model_problem(ledger.A, ledger.y, model, bound, p=ledger.p)
    proven = 0.0
    if ledger.cutoff > 0:
        settings = {
            "mip_rel_gap": 0.01 * ledger.tol,
            "mip_abs_gap": 0,
            "mip_feasibility_tolerance": _RESOLUTION,
        }
        solution = find_solver("HIGHS").run(problem, 1e-5, ledger.deadline, **settings).solution
        if solution is not None and solution.status in (cp.OPTIMAL, cp.USER_LIMIT):
            info = solution.attr[cp.settings.EXTRA_STATS]
            ledger.nodes, proven = max(info.mip_node_count, 0), info.mip_dual_bound
            ledger.fit(whole_support(model, np.abs(np.nan_to_num(solution.primal_vars[x.id]))))
    blur = _RESOLUTION * (1 + model.k * bound)
    proven = max(min(proven - blur, gain * bound - 1), 0.0)
    justified = gain * bound - 1 >= ledger.cutoff
    if justified and ledger.cutoff > 0 and blur > 0.5 * ledger.slack:
        # The gap to close is finer than HiGHS can see.
        branch_and_bound(ledger, model)
        ledger.bound = max(ledger.bound, proven)
    else:
        ledger.record(proven)
    if justified:
        return bound, ""
    if gain == 0:
        return bound, "no bound on the coefficients could be proven for this matrix and model"
    return (
        bound,
        f"the bound on the coefficients is {needed / bound:.3g} times too small to justify",
    )


def _least_gain(ledger: Ledger, model: Model, prove: GainProof) -> float:
    """Return L, from the singular values on each support if they are few, or else by `prove`."""
    m, k = len(ledger.y), model.k
    if model.count() * (2000 + m * k * k) > _MAX_WORK:
        return prove(ledger.A, model, ledger.p)
    least, weakest = 1.0, ledger.support
    for supports in batches(model.supports(), ledger.batch_size(k)):
        if ledger.deadline.passed():
            return 0.0
        # On a singular support, take the coefficients of least ℓ2 norm.
        gains = ledger.matrix.least_gains(supports)
        if gains.min() < least:
            least, weakest = float(gains.min()), supports[gains.argmin()]
    if least * _MAX_BOUND < 1:  # Its best fit may be out of the solver's reach.
        ledger.fit(weakest)
    return least * (1 - 1e-9) * m ** min(1 / ledger.p - 1 / 2, 0)
