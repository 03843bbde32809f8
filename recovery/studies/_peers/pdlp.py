"""OR-Tools' PDLP, a first-order method for linear programs, in a process of its own.

OR-Tools brings a HiGHS as libhighs.so.1, and highspy 1.15.1 brings another under that name. A
process loads one library of a name, so the second import fails for want of a symbol. cvxpy imports
highspy, so this module must import neither.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from recovery.solvers._control.process import Process
from recovery.studies._peers.answer import Answer, Run, timed
from recovery.studies._peers.linear_program import LinearProgram


@contextmanager
def own_process() -> Iterator[Process]:
    """Start a process in which PDLP has solved a problem already."""
    process = Process(threads=1)  # That limits BLAS. PDLP has a pool of its own.
    try:
        Pdlp(1e-6).prepare(LinearProgram.of(np.eye(2), np.ones(2), 1, 0.5), np.inf, process)()
        yield process
    finally:
        process.stop()


@dataclass(frozen=True)
class Pdlp:
    """PDLP with one choice of settings."""

    tol: float
    threads: int = 1

    def prepare(self, program: LinearProgram, limit: float, process: Process) -> Run:
        """Take a program. It is timed inside the process, once it has arrived."""
        return lambda: process.submit(self._solve, program, limit).result()

    def _solve(self, program: LinearProgram, limit: float) -> Answer:
        from ortools.pdlp import solve_log_pb2, solvers_pb2
        from ortools.pdlp.python import pdlp

        model, columns = pdlp.QuadraticProgram(), len(program.cost)
        model.objective_vector, model.constraint_matrix = program.cost, program.matrix
        model.constraint_lower_bounds, model.constraint_upper_bounds = program.lower, program.upper
        model.variable_lower_bounds = np.zeros(columns)
        model.variable_upper_bounds = np.full(columns, np.inf)
        options = solvers_pb2.PrimalDualHybridGradientParams(num_threads=self.threads)
        options.termination_criteria.time_sec_limit = limit
        criteria = options.termination_criteria.simple_optimality_criteria
        criteria.eps_optimal_absolute = criteria.eps_optimal_relative = self.tol
        answer = timed(lambda: pdlp.primal_dual_hybrid_gradient(model, options))
        reason = answer.x.solve_log.termination_reason
        stopped = reason == solve_log_pb2.TERMINATION_REASON_TIME_LIMIT
        return replace(answer, x=program.x(answer.x.primal_solution), stopped=stopped)
