"""Solvers that `compare` and the benchmark call directly. Each is imported on its first use."""
