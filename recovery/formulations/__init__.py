"""The problems as cvxpy objects, to inspect or to extend with constraints of your own."""

from recovery.formulations._l1 import l1_problem

__all__ = ["l1_problem"]
