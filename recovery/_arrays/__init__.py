"""Inputs, operators, norms and blocks. Nothing here knows of a problem or a solver."""
