"""Open a file, choose an array in it, and turn every fault into one clear error."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy import sparse

from matrices._checks import count
from recovery._arrays.inputs import as_flag, as_numbers
from recovery._arrays.muting import muted
from recovery._arrays.types import Matrix
from recovery.files._formats import list_variables
from recovery.files._names import Names
from recovery.files._reading import MAX_ENTRIES, Contents, Reading

MATRIX_NAMES = ("A", "Phi")
MEASUREMENT_NAMES = ("y", "b")


def load(
    path: str | os.PathLike[str],
    name: str | None = None,
    *,
    labels: bool | None = None,
    decimal: str | None = None,
    skip_rows: int | None = None,
    skip_columns: int | None = None,
    triplets: bool | None = None,
    max_entries: int = MAX_ENTRIES,
    quiet: bool = False,
) -> Matrix:
    """Read an array from a file, whose format is recognised by its content.

    It takes MATLAB v4 to v7.3, Octave's text format, HDF5, Matrix Market, Harwell-Boeing, LIBSVM,
    NumPy's and SciPy's formats, Excel's .xlsx, text tables, MATLAB literals, JSON, WAV and
    pictures; any of them may be gzipped. It never unpickles.

    Parameters
    ----------
    path : str or path
        It may end in ":NAME", in place of `name`.
    name : str, optional
        A variable or a sheet, or a member such as "Problem.A", "c{2}", "s(2).A" or "group/A". By
        default the only array, or else `A` or `Phi`, or else `y` or `b`, also inside a struct.
    labels : bool, optional
        Whether a table's first row or column is labels, where it counts 0, 1, 2, … or 1, 2, 3, ….
    decimal : {".", ","}, optional
        The decimal mark, where the table leaves a doubt, as with "1,234".
    skip_rows, skip_columns : int, optional
        How many lines at the top of a table, and columns on its left, are not data. By default
        titles, a header and an index are recognised.
    triplets : bool, optional
        Whether a table's lines are the row, column and value of each entry of a sparse matrix.
    max_entries : int
        The most entries, and the longest side, that a file may declare. Only the nonzeros of a
        sparse matrix count.
    quiet : bool
        Do not say on standard error what was skipped.

    Returns
    -------
    ndarray or csc_array
        In double precision. A table with one column gives a vector; other formats give the shape
        that they store.

    Raises
    ------
    ValueError
        If the file is missing, damaged, too large or ambiguous. The message gives the cause.
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', got {decimal!r:.60}")
    if name is not None and not isinstance(name, str):
        raise TypeError(f"name must be text, got {name!r:.60}")
    labels = None if labels is None else as_flag(labels, "labels")
    reading = Reading(labels, decimal, count(max_entries, "max_entries"))
    reading.triplets = None if triplets is None else as_flag(triplets, "triplets")
    for option, skip in ("skip_rows", skip_rows), ("skip_columns", skip_columns):
        setattr(reading, option, None if skip is None else count(skip, option, 0))
    with opened(path, reading, as_flag(quiet, "quiet")) as source:
        array = source.read(name, MATRIX_NAMES, MEASUREMENT_NAMES)
        if (skip_rows or skip_columns or triplets) and not reading.margin:
            raise ValueError(
                f"skip_rows, skip_columns and triplets are for text tables and sheets, not {path}"
            )
        return array


def split_name(path: str | os.PathLike[str]) -> tuple[Path, str | None]:
    """Split FILE:NAME, unless a file has that whole name."""
    text = os.fspath(path)
    file, _, name = text.rpartition(":")
    if name and not os.path.exists(text) and os.path.exists(file) and not os.path.isdir(file):
        return Path(file), name
    return Path(text), None


class Source:
    """The arrays in an open file."""

    def __init__(self, path: Path, name: str | None, file: IO[bytes], reading: Reading) -> None:
        self.path, self.name, self.reading = path, name, reading
        with _explained(path):
            contents = list_variables(file, path.name.lower(), reading)
        self._names = Names(path, contents, reading, _explained)

    @property
    def variables(self) -> Contents:
        """The arrays, and the structs, cells and groups, by full name."""
        return self._names.survey(self.name)

    def read(self, name: str | None, *usual: Sequence[str]) -> Matrix:
        """Read the array of that name, or the only one, or one with a usual name."""
        chosen, variable = self._names.choose(self.name if name is None else name, usual)
        with _explained(f"{self.path}:{chosen}" if chosen else self.path):
            return _in_double_precision(variable.read())


@contextmanager
def opened(path: str | os.PathLike[str], reading: Reading, quiet: bool = False) -> Iterator[Source]:
    """Open FILE or FILE:NAME. If all goes well, say at the end what was skipped."""
    file_path, name = split_name(path)
    with _explained(file_path):
        file = file_path.open("rb")
    with file, reading.resources:
        yield Source(file_path, name, file, reading)
    for note in [] if quiet or sys.stderr is None else reading.notes:
        print(f"recovery: {file_path}: {note}", file=sys.stderr)


@contextmanager
def _explained(place: Any) -> Iterator[None]:
    try:
        with muted(), np.errstate(all="ignore"):
            yield
    except MemoryError as error:
        raise ValueError(f"cannot read {place}: there is not enough memory for it") from error
    except Exception as error:  # On a damaged file, the libraries' parsers raise almost anything.
        cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
        if isinstance(error, ImportError):
            cause = f"a library that reads it did not load ({cause:.200})"
        elif isinstance(error, NotImplementedError):
            cause = f"it uses a feature that is not read, or is damaged ({cause:.200})"
        elif type(error) is not ValueError and not getattr(error, "strerror", None):
            cause = f"it is cut short or damaged ({cause:.200})"
        raise ValueError(f"cannot read {place}: {' '.join(cause.split())}") from error


def _in_double_precision(array: Matrix) -> Matrix:
    if not sparse.issparse(array):
        return as_numbers(array, "it")
    if hasattr(array, "check_format"):
        # Compiled code would follow an index that points outside the matrix.
        array.check_format(full_check=True)
        if (array.indptr[1:] < array.indptr[:-1]).any():
            raise ValueError("its sparse matrix is damaged")
    if array.ndim == 1:
        return as_numbers(array, "it")
    dtype = complex if array.dtype.kind == "c" else float
    return sparse.csc_array(array.astype(dtype, copy=False))
