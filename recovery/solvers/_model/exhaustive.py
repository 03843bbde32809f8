"""Algorithm 1 of Indyk and Razenshteyn: fit every support, each as a cvxpy problem."""

import numpy as np

from recovery.formulations._fit import FitTemplate
from recovery.models import Model
from recovery.solvers._control.bar import on_terminal, progress_bar
from recovery.solvers._cvxpy.solvers import find_solver
from recovery.solvers._model.ledger import Ledger


def exhaustive(ledger: Ledger, model: Model) -> None:
    """Visit the whole supports. The algorithm also lists their subsets, which cannot do better."""
    template, solver = FitTemplate(ledger.y, model.k, ledger.p), find_solver("CLARABEL")
    for indices in progress_bar(
        on_terminal(), iterable=model.supports(), total=model.count(), unit=" fits", leave=False
    ):
        if ledger.deadline.passed():
            ledger.record(0.0)
            return
        ledger.nodes += 1
        support = np.asarray(indices, np.intp)
        template.assign(ledger.columns(support[None])[0].T)
        answer = template.read(solver.run(template.problem, ledger.tol, ledger.deadline).solution)
        bound = ledger.offer(support, *answer) if answer else 0.0
        if bound < ledger.cutoff:  # The solver's dual is not sharp enough to settle this one.
            bound = max(bound, ledger.fit(support))
        ledger.record(bound)
