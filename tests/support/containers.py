"""Structs and cells, as MATLAB and Octave write them. A dict is a struct."""

import uuid

import h5py
import numpy as np
from scipy import io, sparse


class Cell(list):
    """A list of rows."""

    def by_columns(self):
        return [item for column in zip(*self, strict=True) for item in column]


class Structs(list):
    """A row of structs."""


def _for_scipy(value):
    if isinstance(value, Cell):
        cell = np.empty((len(value), len(value[0])), object)
        for i, j in np.ndindex(cell.shape):
            cell[i, j] = _for_scipy(value[i][j])
        return cell
    if isinstance(value, Structs):
        return np.array([[tuple(item.values()) for item in value]], [(k, "O") for k in value[0]])
    return {k: _for_scipy(v) for k, v in value.items()} if isinstance(value, dict) else value


def _octave(name, value):
    head = f"# name: {name}\n# type: "
    if isinstance(value, str):
        return f"{head}string\n# elements: 1\n# length: {len(value)}\n{value}\n\n"
    if isinstance(value, Cell):
        items = "".join(_octave("<cell-element>", item) for item in value.by_columns())
        return f"{head}cell\n# rows: {len(value)}\n# columns: {len(value[0])}\n{items}\n"
    if isinstance(value, (dict, Structs)):
        kind, count = ("scalar struct", 1) if isinstance(value, dict) else ("struct", len(value))
        if kind == "struct":
            value = {key: Cell([[item[key] for item in value]]) for key in value[0]}
        fields = "".join(_octave(*item) for item in value.items())
        return f"{head}{kind}\n# ndims: 2\n 1 {count}\n# length: {len(value)}\n{fields}\n"
    M = value.toarray() if sparse.issparse(value) else value
    kind, cell = ("complex ", " ({0.real},{0.imag})") if M.dtype == complex else ("", " {}")
    rows = "".join("".join(map(cell.format, row)) + "\n" for row in M)
    return f"{head}{kind}matrix\n# rows: {len(M)}\n# columns: {M.shape[1]}\n{rows}\n"


def _references(group, name, values, shape):
    store, found = group.file.require_group("#refs#"), []
    for value in values:
        found.append(_hdf5(store, uuid.uuid4().hex, value).ref)
    return group.create_dataset(name, data=np.reshape(found, shape[::-1]), dtype=h5py.ref_dtype)


def _hdf5(group, name, value):
    if isinstance(value, str):
        item, kind = group.create_dataset(name, data=[[ord(c)] for c in value], dtype="u2"), "char"
    elif isinstance(value, Cell):
        shape = len(value), len(value[0])
        item, kind = _references(group, name, value.by_columns(), shape), "cell"
    elif isinstance(value, Structs):
        item, kind = group.create_group(name), "struct"
        for key in value[0]:
            _references(item, key, [each[key] for each in value], (1, len(value)))
    elif isinstance(value, dict):
        item, kind = group.create_group(name), "struct"
        for key, member in value.items():
            _hdf5(item, key, member)
    elif sparse.issparse(value):
        item, kind = group.create_group(name), "double"
        item.update(data=value.data, ir=value.indices.astype("u8"), jc=value.indptr.astype("u8"))
        item.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
    else:
        M = value.T
        M = np.rec.fromarrays([M.real, M.imag], names="real,imag") if M.dtype == complex else M
        item, kind = group.create_dataset(name, data=M), "double"
    item.attrs["MATLAB_class"] = np.bytes_(kind)
    return item


def _version_73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            _hdf5(file, name, value)


WRITERS = {
    "v6": lambda path, items: io.savemat(path, _for_scipy(items)),
    "v7": lambda path, items: io.savemat(path, _for_scipy(items), do_compression=True),
    "v7.3": _version_73,
    "octave": lambda path, items: path.write_text("".join(map(_octave, items, items.values()))),
}
