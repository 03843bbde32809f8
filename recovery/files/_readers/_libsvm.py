"""LIBSVM text: each line is a label, which goes to y, and the pairs column:value of a row of A."""

import io
import re
from functools import cache

from recovery._arrays.types import Array, Matrix
from recovery.files._reading import Contents, Reading, Variable

_NUMBER = r"[-+]?+(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?+\d++)?+"
_PAIRS = rf"(?:[ \t]++qid:\d++)?+(?:[ \t]++\d++:{_NUMBER})*+\s*+"
_ROW = re.compile(rf"\s*+{_NUMBER}{_PAIRS}")
_SEVERAL_LABELS = re.compile(rf"\s*+\d++(?:,\d++)*+{_PAIRS}")
_TIMES = re.compile(r"\s*+\S++(?:\s++\d++:[0-5]\d(?:\.\d++)?+)++\s*+")
_PADDED = re.compile(r"[\s:]0\d")
"""As in 09:30 and 10:05. No writer of LIBSVM pads its numbers."""


def is_libsvm(start: str) -> bool:
    """Say whether a text opens with such lines, unlike a number beside times, such as 10:00."""
    whole = start.rstrip("0123456789.:eE+-qid") if len(start) >= 4096 else start
    lines = [text for line in whole.split("\n") if (text := line.partition("#")[0]).strip()]
    paired = [line for line in lines if ":" in line]
    if not paired or _are_times(paired):
        return False
    opening = lines[: lines.index(paired[0]) + 1]
    return all(_ROW.fullmatch(line) or _SEVERAL_LABELS.fullmatch(line) for line in opening)


def _are_times(lines: list[str]) -> bool:
    if not all(map(_TIMES.fullmatch, lines)):
        return False
    return all(line.count(":") == 1 for line in lines) or any(map(_PADDED.search, lines))


def list_variables(text: str, reading: Reading) -> Contents:
    """Describe A and y."""
    both = cache(lambda: _read(text, reading))
    return {"A": Variable(None, lambda: both()[0]), "y": Variable(None, lambda: both()[1])}


def _read(text: str, reading: Reading) -> tuple[Matrix, Array]:
    text = re.sub(r"#.*", "", text) if "#" in text else text
    nonzeros = text.count(":") - text.count("qid:")
    reading.allow_count(nonzeros)
    reading.allow_memory(16 * nonzeros)
    try:
        from sklearn.datasets import load_svmlight_file
    except ImportError:
        raise ValueError(
            "it is LIBSVM text, which needs scikit-learn: pip install 'lp-recovery[sklearn]'"
        ) from None
    if re.search("[_nN]", text):  # Python's rules would take 1_0, NaN and Inf.
        _refuse_first_fault(text)
    try:
        A, y = load_svmlight_file(io.BytesIO(text.encode()), zero_based=True)
    except (ValueError, OverflowError):
        _refuse_first_fault(text)
        raise
    if A.indices.all():  # The format counts from 1, but scikit-learn writes it from 0.
        A = type(A)((A.data, A.indices - 1, A.indptr), shape=(A.shape[0], A.shape[1] - 1))
    else:
        reading.notes.append("counted the columns from 0")
    reading.allow(A.shape, A.nnz)
    return A, y


def _refuse_first_fault(text: str) -> None:
    for number, line in enumerate(text.split("\n"), 1):
        if _ROW.fullmatch(line):
            columns = [float(column) for column in re.findall(r"\s(\d++):", line)]
            if columns != sorted(set(columns)):
                raise ValueError(f"line {number}: LIBSVM's columns must rise along a line")
            if columns and columns[-1] >= 2**31:
                raise ValueError(f"line {number}: a column above 2,147,483,647 cannot be read")
        elif _SEVERAL_LABELS.fullmatch(line):
            raise ValueError(f"line {number}: LIBSVM text with several labels to a row is not read")
        elif line.strip():
            raise ValueError(f"line {number}: expected LIBSVM's label column:value ..., all finite")
