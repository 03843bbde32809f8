"""The back end of general solvers. Only `backend` and `solvers` load cvxpy."""
