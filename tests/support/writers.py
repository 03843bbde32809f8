"""Files as other programs write them, made without the package."""

import gzip

import h5py
import numpy as np
import pandas as pd
from scipy import io, sparse


def table(M, separator=",", cell=repr, end="\n"):
    return "".join(separator.join(map(cell, row)) + end for row in np.asarray(M).tolist())


def comma(value):
    return repr(value).replace(".", ",")


def matlab_73(path, **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, M in arrays.items():
            if sparse.issparse(M):
                item, M = file.create_group(name), M.tocsc()
                item.update(data=M.data, ir=M.indices.astype("u8"), jc=M.indptr.astype("u8"))
                item.attrs["MATLAB_sparse"] = np.uint64(M.shape[0])
            else:
                item = file.create_dataset(name, data=M.T, compression="gzip")
            item.attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def octave(M):
    head = f"# name: M\n# type: matrix\n# rows: {len(M)}\n# columns: {M.shape[1]}\n"
    return "# Created by Octave 8.4.0\n" + head + table(M, " ")


def from_r(M, separator, corner, cell=repr):
    head = separator.join(corner + [f'"V{j + 1}"' for j in range(M.shape[1])]) + "\n"
    rows = table(M, separator, cell).splitlines(keepends=True)
    return head + "".join(f'"{i}"{separator}{row}' for i, row in enumerate(rows, 1))


def named(M):
    return pd.DataFrame(M).add_prefix("größe ")


TEXT = {
    "comma": table,
    "comma and space": lambda M: table(M, ", "),
    "semicolon": lambda M: table(M, ";"),
    "tab": lambda M: table(M, "\t"),
    "aligned": lambda M: table(M, " ", "{:26.17e}".format),
    "decimal comma": lambda M: table(M, ";", comma),
    "decimal comma and tab": lambda M: table(M, "\t", comma),
    "decimal comma and space": lambda M: table(M, " ", comma),
    "quoted decimal comma": lambda M: table(M, ",", lambda v: f'"{comma(v)}"'),
    "byte-order mark": lambda M: table(M).encode("utf-8-sig"),
    "utf-16": lambda M: table(M, "\t", end="\r\n").encode("utf-16"),
    "utf-16 unmarked": lambda M: table(M).encode("utf-16-be"),
    "code page": lambda M: named(M).to_csv(sep=";", decimal=",", index=False).encode("cp1252"),
    "old mac": lambda M: table(M, end="\r"),
    "title": lambda M: "Run 5, on 2024-01-02; all channels\n\n" + table(M),
    "title and spaces": lambda M: "Sensing matrix, run 5\n" + table(M, " "),
    "comments": lambda M: "# one\n% two\n" + table(M, end=" # row\n"),
    "header": lambda M: named(M).to_csv(index=False),
    "pandas": lambda M: pd.DataFrame(M).to_csv(),
    "pandas with tabs": lambda M: pd.DataFrame(M).to_csv(sep="\t"),
    "pandas without index": lambda M: pd.DataFrame(M).to_csv(index=False),
    "pandas with a named index": lambda M: pd.DataFrame(M).to_csv(index_label="index"),
    "pandas, sorted": lambda M: pd.DataFrame(M, index=range(len(M), 0, -1)).to_csv(),
    "named rows": lambda M: named(M).rename(index="row {}".format).to_csv(),
    "write.csv": lambda M: from_r(M, ",", ['""']),
    "write.csv2": lambda M: from_r(M, ";", ['""'], comma),
    "write.table": lambda M: from_r(M, " ", []),
    "blank lines": lambda M: "\n" + table(M, end="\n \n"),
    "trailing separators": lambda M: table(M, end=",\n") + ",,\n",
    "trailing semicolons": lambda M: table(M, ";", comma, ";\n"),
    "indented": lambda M: "".join(f",,{row}\n" for row in table(M).splitlines()),
    "quoted": lambda M: table(M, ",", '"{!r}"'.format),
    "fortran": lambda M: table(M, "  ", "{:.17E}".format).replace("E", "D"),
    "unicode minus": lambda M: table(M).replace("-", "−"),
    "complex i": lambda M: table(M, ",", "{!r}+0i".format),
    "complex j": lambda M: table(M, " ", "({!r}+0j)".format),
    "complex +-": lambda M: table(M, "\t", "{!r}+-0i".format),
    "literal": lambda M: "M = [" + table(M, " ", end=";\n") + "];\n",
    "literal on one line": lambda M: "[" + table(M, ", ", end="; ")[:-2] + "]",
    "nested lists": lambda M: str(M.tolist()),
    "gzip": lambda M: gzip.compress(table(M).encode()),
    "octave": octave,
}


def _market(path, M):
    with gzip.open(path, "wb") as file:
        io.mmwrite(file, M)


def _opened(write):
    def by_handle(path, M):
        with open(path, "wb") as file:
            write(file, M)

    return by_handle


BINARY = {
    "v4": _opened(lambda f, M: io.savemat(f, {"M": M}, format="4")),
    "v4 sparse": _opened(lambda f, M: io.savemat(f, {"M": sparse.csc_array(M)}, format="4")),
    "v6": _opened(lambda f, M: io.savemat(f, {"M": M, "note": "text", "more": {"a": 1}})),
    "v6 sparse": _opened(lambda f, M: io.savemat(f, {"M": sparse.csc_array(M)})),
    "v7": _opened(lambda f, M: io.savemat(f, {"M": M}, do_compression=True)),
    "v7.3": lambda path, M: matlab_73(path, M=M),
    "v7.3 sparse": lambda path, M: matlab_73(path, M=sparse.csc_array(M)),
    "market": _opened(io.mmwrite),
    "market sparse": _opened(lambda f, M: io.mmwrite(f, sparse.coo_array(M))),
    "market gzip": _market,
    "npy": _opened(np.save),
    "npz": _opened(np.savez_compressed),
    "npz sparse": _opened(lambda f, M: sparse.save_npz(f, sparse.csr_array(M))),
    "xlsx": _opened(lambda f, M: pd.DataFrame(M).to_excel(f, engine="openpyxl")),
}
FORMS = [*TEXT, *BINARY]


def write(path, form, M):
    """Write a 2-D array in one of the forms, whatever the path's extension."""
    if form in BINARY:
        BINARY[form](path, M)
    else:
        content = TEXT[form](M)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
