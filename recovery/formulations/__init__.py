"""The problems as cvxpy objects, to inspect or to extend with constraints of your own."""

from recovery.formulations._fit import fit_problem
from recovery.formulations._l1 import l1_problem
from recovery.formulations._lasso import best_fit_problem, lasso_problem
from recovery.formulations._low_rank import nuclear_norm_problem
from recovery.formulations._selection import model_problem, selection_problem, top_k_problem

__all__ = [
    "best_fit_problem",
    "fit_problem",
    "l1_problem",
    "lasso_problem",
    "model_problem",
    "nuclear_norm_problem",
    "selection_problem",
    "top_k_problem",
]
