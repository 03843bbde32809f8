"""HiGHS, called through highspy and not through cvxpy."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from recovery.studies._peers.answer import Answer, Run, timed
from recovery.studies._peers.linear_program import LinearProgram

METHODS: dict[str, dict[str, Any]] = {
    "dual simplex": {"solver": "simplex", "simplex_strategy": 1},
    "primal simplex": {"solver": "simplex", "simplex_strategy": 4},
    "interior point": {"solver": "ipm", "run_crossover": "off"},
}
_TOLERANCES = ("primal_feasibility", "dual_feasibility", "ipm_optimality")
_LEAST_TOLERANCE = 1e-10
"""It refuses a smaller one."""
_PARALLEL_DUAL = 3


@dataclass(frozen=True)
class Highs:
    """HiGHS with one choice of settings."""

    tol: float
    method: str = "dual simplex"
    presolve: bool = False
    threads: int = 1

    def prepare(self, program: LinearProgram, limit: float) -> Run:
        """Take a program. Handing it over is outside the time."""
        import highspy

        model, options = _model(program), self._options() | {"time_limit": float(limit)}

        def run() -> Answer:
            solver = highspy.Highs()
            for name, value in options.items():
                if solver.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                    raise ValueError(f"HiGHS refuses {name} = {value}")
            # One pool of threads serves the process, and a solve that wants another size fails.
            solver.resetGlobalScheduler(True)
            try:
                solver.run()  # With no model, this only starts the pool.
                solver.passModel(model)
                answer = timed(solver.run)
            finally:
                solver.resetGlobalScheduler(True)
            stopped = solver.getModelStatus() == highspy.HighsModelStatus.kTimeLimit
            return replace(answer, x=program.x(solver.getSolution().col_value), stopped=stopped)

        return run

    def _options(self) -> dict[str, Any]:
        options = {"output_flag": False, "threads": self.threads, **METHODS[self.method]}
        options["presolve"] = "on" if self.presolve else "off"
        if self.threads > 1 and self.method == "dual simplex":
            options |= {"parallel": "on", "simplex_strategy": _PARALLEL_DUAL}
        tol = max(self.tol, _LEAST_TOLERANCE)
        return options | {f"{name}_tolerance": tol for name in _TOLERANCES}


def _model(program: LinearProgram) -> Any:
    import highspy

    model, matrix = highspy.HighsLp(), program.matrix
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_ = program.cost
    model.col_lower_, model.col_upper_ = np.zeros(model.num_col_), np.full(model.num_col_, np.inf)
    model.row_lower_, model.row_upper_ = program.lower, program.upper
    columns = model.a_matrix_
    columns.start_, columns.index_, columns.value_ = matrix.indptr, matrix.indices, matrix.data
    return model
