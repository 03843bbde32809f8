"""Experiments that turn parameters into a table: reproducible, resumable and parallel."""

from recovery.studies._compare import compare
from recovery.studies._constants import BoundExceeded, constants
from recovery.studies._engine import run
from recovery.studies._folder import load
from recovery.studies._phase import phase

__all__ = ["BoundExceeded", "compare", "constants", "load", "phase", "run"]
