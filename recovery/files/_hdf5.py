"""MATLAB's format v7.3, which is HDF5 with the axes in reverse order.

On a damaged file the HDF5 library can corrupt memory or never return, so it runs in a process of
its own, with a time limit.
"""

import json
import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

import numpy as np
from scipy import sparse

from recovery._arrays.types import Matrix
from recovery.files._reading import Reading, Variable

_WORKER = Path(__file__).with_name("_hdf5_worker.py")
_REFUSED = 3
_SECONDS = 20.0
"""The time allowed, besides a second for each million entries."""


def list_variables(file: IO[bytes], reading: Reading) -> dict[str, Variable]:
    """Describe the numeric variables."""
    folder = Path(reading.resources.enter_context(TemporaryDirectory()))
    path = getattr(file, "name", None)
    if path is None:  # It was gzipped, or came through a pipe.
        with open(path := folder / "input.mat", "wb") as copy:
            shutil.copyfileobj(file, copy)
    found = json.loads(_run(_SECONDS, path))
    return {
        name: Variable(
            None if entry["layout"] == "empty" else tuple(entry["shape"]),
            partial(_read, path, name, entry, folder / "parts.npz", reading),
        )
        for name, entry in found.items()
        if entry
    }


def _read(path: Any, name: str, entry: dict[str, Any], out: Path, reading: Reading) -> Matrix:
    is_sparse = entry["layout"] == "sparse"
    reading.allow(entry["shape"], entry["most"] if is_sparse else None)
    reading.allow((entry["most"],))
    _run(_SECONDS + entry["most"] / 1e6, path, name, out)
    with np.load(out, allow_pickle=False) as parts:
        values, rows, starts = (parts.get(key, np.zeros(0)) for key in ("data", "ir", "jc"))
    if is_sparse:
        arrays = values.ravel(), rows.ravel().astype(np.int64), starts.ravel().astype(np.int64)
        return sparse.csc_array(arrays, shape=tuple(entry["shape"]))
    # In place of its entries, an empty array stores its shape.
    return np.zeros(0).reshape(values.ravel().tolist()) if entry["layout"] == "empty" else values.T


def _run(seconds: float, *arguments: Any) -> str:
    command: list[Any] = [sys.executable, "-P", _WORKER, *arguments]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    try:
        done = subprocess.run(
            command, capture_output=True, errors="replace", timeout=seconds, env=environment
        )
    except subprocess.TimeoutExpired:
        raise ValueError(f"it seems damaged: HDF5 did not finish in {seconds:.0f} s") from None
    if done.returncode == _REFUSED:
        raise ValueError(done.stdout)
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2] or "the HDF5 library crashed"
        raise ValueError(f"it is cut short or damaged ({cause:.200})")
    return done.stdout
