"""The script that opens a v7.3 file for `_hdf5.py`. To start quickly, it imports nothing of ours.

With FILE, it prints the numeric variables as JSON. With FILE NAME OUT, it saves one's parts.
"""

import json
import math
import sys
from typing import Any

import h5py
import numpy as np

REFUSED = 3
_INTEGERS = {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}
_NUMERIC = {"double", "single", "logical", *_INTEGERS}


def _describe(item: Any) -> dict[str, Any] | None:
    """`most` is the largest number of entries that reading would allocate at once."""
    kind = item.attrs.get("MATLAB_class", b"")
    if (kind.decode() if isinstance(kind, bytes) else kind) not in _NUMERIC:
        return None
    parts = _parts(item)
    most = max(
        math.prod(shape or ()) for part in parts.values() for shape in (part.shape, part.chunks)
    )
    if "jc" in parts:
        shape = int(item.attrs["MATLAB_sparse"]), len(parts["jc"]) - 1
        return {"layout": "sparse", "shape": shape, "most": most}
    layout = "empty" if item.attrs.get("MATLAB_empty") else "dense"
    return {"layout": layout, "shape": item.shape[::-1], "most": most}


def _parts(item: Any) -> dict[str, Any]:
    if "MATLAB_sparse" not in item.attrs:
        return {"data": item}
    return {name: _member(item, name) for name in ("data", "ir", "jc") if name in item}


def _member(group: Any, name: str) -> Any:
    """Refuse whatever would be fetched from another file."""
    if isinstance(group.get(name, getlink=True), h5py.HardLink):
        item = group[name]
        if not (isinstance(item, h5py.Dataset) and (item.external or item.is_virtual)):
            return item
    print(f"{name} is a link to other data")
    sys.exit(REFUSED)


def _read(dataset: Any) -> Any:
    dtype = dataset.dtype
    parts = [dtype["real"], dtype["imag"]] if dtype.names else [dtype]
    if dtype.itemsize > 16 or any(part.kind not in "biufc" for part in parts):
        print(f"it holds entries of type {dtype}, not numbers")
        sys.exit(REFUSED)
    array = dataset[()]
    return array["real"] + 1j * array["imag"] if dtype.names else array


def _main(path: str, name: str | None = None, out: str = "") -> None:
    with h5py.File(path, "r", locking=False) as root:
        if name is None:
            print(json.dumps({key: _describe(_member(root, key)) for key in root}))
        else:
            parts = _parts(_member(root, name))
            np.savez(out, **{key: _read(part) for key, part in parts.items()})


if __name__ == "__main__":
    _main(*sys.argv[1:])
