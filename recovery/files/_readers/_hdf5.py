"""HDF5, and MATLAB's format v7.3, which is HDF5 with the axes in reverse order.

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
from recovery.files._reading import Contents, Group, Reading, Variable

_WORKER = Path(__file__).with_name("_hdf5_worker.py")
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_REFUSED, _NO_MEMORY = 3, 4
_SECONDS = 20.0
"""The time allowed, besides a second for each million entries, 100 members or 100 kB listed."""


def is_hdf5(head: bytes) -> bool:
    """Say whether the signature is at the start, or after a block of the writer's own."""
    found = any(head.startswith(_SIGNATURE, place) for place in (0, 512, 1024, 2048))
    return found or head.startswith(b"MATLAB 7.3 MAT-file")


def has_long_preface(file: IO[bytes]) -> bool:
    """Say whether the signature follows a longer block, whose size may be any power of two."""
    found = False
    for power in range(12, file.seek(0, 2).bit_length()):
        file.seek(2**power)
        found |= file.read(8) == _SIGNATURE
    file.seek(0)
    return found


def list_variables(file: IO[bytes], reading: Reading) -> Contents:
    """Describe the numeric variables, and the groups, structs and cells."""
    folder = Path(reading.resources.enter_context(TemporaryDirectory()))
    path = getattr(file, "name", None)
    if path is None:  # It was gzipped, or came through a pipe.
        with open(path := folder / "input.mat", "wb") as copy:
            shutil.copyfileobj(file, copy)

    def members(address: list[str | int], group: dict[str, Any]) -> Contents:
        if "members" not in group:
            seconds = _SECONDS + min(group["size"] / 100, os.path.getsize(path) / 1e5)
            group["members"] = json.loads(_run(seconds, path, json.dumps(address)))
        found: Contents = {}
        for name, entry in group["members"].items():
            inner = [*address, entry["step"]]
            if entry["layout"] == "group":
                found[name] = Group(entry["size"], partial(members, inner, entry))
            else:
                shape = None if entry["layout"] in ("empty", "refused") else tuple(entry["shape"])
                read = partial(_read, path, json.dumps(inner), entry, folder / "parts.npz", reading)
                found[name] = Variable(shape, read)
        return found

    seconds = _SECONDS + min(os.path.getsize(path) / 1e5, 5 * _SECONDS)
    return members([], {"members": json.loads(_run(seconds, path, "[]"))})


def _read(path: Any, address: str, entry: dict[str, Any], out: Path, reading: Reading) -> Matrix:
    if entry["layout"] == "refused":
        raise ValueError(entry["cause"])
    is_sparse = entry["layout"] == "sparse"
    reading.allow(entry["shape"], entry["most"] if is_sparse else None)
    reading.allow((entry["most"],))
    _run(_SECONDS + entry["most"] / 1e6, path, address, out)
    with np.load(out, allow_pickle=False) as parts:
        values, rows, starts = (parts.get(key, np.zeros(0)) for key in ("data", "ir", "jc"))
    if is_sparse:
        arrays = values.ravel(), rows.ravel().astype(np.int64), starts.ravel().astype(np.int64)
        return sparse.csc_array(arrays, shape=tuple(entry["shape"]))
    if entry["layout"] == "plain":
        if entry["unapplied"]:
            reading.notes.append(f"did not apply its {' and '.join(entry['unapplied'])}")
        return values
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
    if done.returncode == _NO_MEMORY:
        raise MemoryError
    if done.returncode == -9:
        raise ValueError("the system killed the process that read it, perhaps for lack of memory")
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2] or "the HDF5 library crashed"
        raise ValueError(f"it is cut short or damaged ({cause:.200})")
    return done.stdout
