"""The script that opens an HDF5 file for `_hdf5.py`. To start quickly, it imports nothing of ours.

With FILE ADDRESS, it prints the members of a group as JSON. With FILE ADDRESS OUT, it saves the
parts of an array. An address is a list of steps in JSON: a name, or an index from 0.
"""

import json
import math
import sys
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import h5py
import numpy as np

REFUSED, NO_MEMORY = 3, 4
_INTEGERS = {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}
_NUMERIC = {"double", "single", "logical", *_INTEGERS}
_COMPLEX = (("real", "imag"), ("re", "im"), ("r", "i"), ("real", "imaginary"))
_AHEAD, _SMALL = 64, 1000
"""So many groups, with up to so many members, are listed unasked, which saves a process each."""


class _Refusal(Exception):
    """A cause that the user is told as it stands."""


class _Element(NamedTuple):
    """One struct of a struct array, which stores an array of references for each field."""

    group: Any
    place: int


def _class(item: Any) -> str | None:
    kind = item.attrs.get("MATLAB_class")
    return kind.decode() if isinstance(kind, bytes) else kind


def _step(item: Any, step: str | int) -> Any:
    """Go to a member. Refuse whatever might be fetched from another file."""
    if isinstance(item, _Element):
        return _step(_step(item.group, step), item.place)
    if isinstance(step, int):
        if isinstance(item, h5py.Group):
            return _Element(item, step)
        # With the axes in reverse order, MATLAB's count down the columns runs along the rows.
        found = item.file[item[np.unravel_index(step, item.shape)]]
    elif isinstance(link := item.get(step, getlink=True), h5py.HardLink):
        found = item[step]
    elif isinstance(link, h5py.SoftLink):
        raise _Refusal(f"it is a link to {link.path:.80}; give that name")
    else:
        raise _Refusal("it is a link to another file, which is never followed")
    if isinstance(found, h5py.Dataset) and (found.external or found.is_virtual):
        raise _Refusal("it is a link to data in other files, which is never followed")
    return found


def _count(item: Any) -> int | None:
    """Return the length of a cell or a struct array, and None for members that have names."""
    if isinstance(item, h5py.Dataset):
        return item.size
    if not isinstance(item, _Element) and _class(item) == "struct" and len(item):
        first = _step(item, next(iter(item)))
        if isinstance(first, h5py.Dataset) and _class(first) is None:
            return first.size
    return None


def _steps(item: Any, is_matlab: bool) -> Iterator[tuple[str, str | int]]:
    """Yield what each member adds to the group's name, and the step to it."""
    if (count := _count(item)) is not None:
        spelling = "{{{}}}" if isinstance(item, h5py.Dataset) else "({})"
        yield from ((spelling.format(index + 1), index) for index in range(count))
        return
    mark = "" if isinstance(item, h5py.File) else "." if is_matlab else "/"
    names = item.group if isinstance(item, _Element) else item
    yield from ((mark + name, name) for name in names if isinstance(name, str))


def _describe(item: Any, is_matlab: bool) -> dict[str, Any] | None:
    """`most` is the largest number of entries that reading would allocate at once."""
    if isinstance(item, _Element):
        return {"layout": "group", "size": len(item.group)}
    kind, is_group = _class(item), isinstance(item, h5py.Group)
    if kind in ("struct", "cell") or (is_group and not is_matlab):
        if "OCTAVE_NEW_FORMAT" in item.attrs:
            raise _Refusal("it is in Octave's HDF5 format; save it with -v7 or -text")
        if item.attrs.get("MATLAB_empty"):
            return None
        return {"layout": "group", "size": _count(item) or len(item)}
    if is_matlab and kind not in _NUMERIC:
        return None
    if not is_matlab and (not isinstance(item, h5py.Dataset) or item.shape is None):
        return None
    if not is_matlab and item.dtype.kind in "OSUT":
        return None
    parts = _parts(item)
    most = max(
        math.prod(shape or ()) for part in parts.values() for shape in (part.shape, part.chunks)
    )
    if "jc" in parts:
        shape = int(item.attrs["MATLAB_sparse"]), len(parts["jc"]) - 1
        return {"layout": "sparse", "shape": shape, "most": most}
    if not is_matlab:
        unapplied = [key for key in ("scale_factor", "add_offset") if key in item.attrs]
        return {"layout": "plain", "shape": item.shape, "most": most, "unapplied": unapplied}
    layout = "empty" if item.attrs.get("MATLAB_empty") else "dense"
    return {"layout": layout, "shape": item.shape[::-1], "most": most}


def _list(start: Any, is_matlab: bool) -> dict[str, Any]:
    top: dict[str, Any] = {}
    waiting, ahead = deque([(start, top)]), _AHEAD
    while waiting:
        group, members = waiting.popleft()
        for name, step in _steps(group, is_matlab):
            try:
                entry = _describe(item := _step(group, step), is_matlab)
            except _Refusal as refusal:
                entry = {"layout": "refused", "cause": str(refusal)}
            except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
                if group is start:
                    raise
                entry = {"layout": "refused", "cause": f"it is damaged ({error!s:.200})"}
            if entry:
                members[name] = entry = entry | {"step": step}
                if entry["layout"] == "group" and ahead and entry["size"] <= _SMALL:
                    waiting.append((item, entry.setdefault("members", {})))
                    ahead -= 1
    return top


def _is_matlab(root: Any) -> bool:
    own = (name for name in root if isinstance(root.get(name, getlink=True), h5py.HardLink))
    return any("MATLAB_class" in root[name].attrs for name in own)


def _parts(item: Any) -> dict[str, Any]:
    if "MATLAB_sparse" not in item.attrs:
        return {"data": item}
    return {name: _step(item, name) for name in ("data", "ir", "jc") if name in item}


def _read(dataset: Any) -> Any:
    dtype = dataset.dtype
    fields = {name.lower(): name for name in dtype.names or ()}
    pair = next(([fields[a], fields[b]] for a, b in _COMPLEX if set(fields) == {a, b}), [])
    parts = [dtype[name] for name in pair] or [dtype]
    if dtype.itemsize > 32 or any(part.kind not in "biufc" for part in parts):
        raise _Refusal(f"it holds entries of type {dtype!s:.100}, not numbers")
    try:
        array = dataset[()]
    except OSError:
        settings = dataset.id.get_create_plist()
        for code, *_ in map(settings.get_filter, range(settings.get_nfilters())):
            if not h5py.h5z.filter_avail(code):
                cause = f"it is compressed with HDF5's filter {code}, which is not installed"
                raise _Refusal(f"{cause}; save it with gzip") from None
        raise
    return array[pair[0]] + 1j * array[pair[1]] if pair else array


def _main(path: str, address: str, out: str | None = None) -> None:
    with h5py.File(path, "r", locking=False) as root:
        item = root
        for step in json.loads(address):
            item = _step(item, step)
        if out is None:
            print(json.dumps(_list(item, _is_matlab(root))))
        else:
            np.savez(out, **{key: _read(part) for key, part in _parts(item).items()})


if __name__ == "__main__":
    try:
        _main(*sys.argv[1:])
    except Exception as error:
        if isinstance(error, MemoryError) or "memory allocation failed" in str(error):
            sys.exit(NO_MEMORY)
        if not (isinstance(error, _Refusal) or getattr(error, "errno", None)):
            raise
        print(error)  # An error of the system, such as a full disk, is no damage either.
        sys.exit(REFUSED)
