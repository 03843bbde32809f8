"""What makes two trials, or two studies, the same."""

import functools
import hashlib
import inspect
import json
import math
import numbers
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from recovery._arrays.foreign import is_operator, on_vectors
from recovery._arrays.probing import Product


def text(value: Any) -> str:
    """Write a cell of the table: on one line, to the last digit, and 2.0 just as 2."""
    if isinstance(value, (bool, np.bool_)):
        return str(bool(value))
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        number = float(value)
        if number.is_integer() and abs(number) < 2**53:
            return str(int(number))
        return "" if math.isnan(number) else repr(number)
    return "" if value is None else " ".join(str(value).split())


def generator(seed: int, parameters: Mapping[str, Any]) -> np.random.Generator:
    """Return random numbers that depend on the seed and these parameters, and nothing else.

    Stored studies resume with this, so it is part of their format.
    """
    key = json.dumps(sorted((name, text(value)) for name, value in parameters.items()))
    return np.random.default_rng([seed, int.from_bytes(hashlib.sha256(key.encode()).digest())])


def describe(value: Any, depth: int = 0) -> Any:
    """Return a JSON value that tells a setting from another: data by digest, code by its source."""
    if value is None or isinstance(value, (str, numbers.Number, np.generic)):
        return text(value)
    if isinstance(value, np.ndarray) or sparse.issparse(value):
        return f"{'x'.join(map(str, value.shape))} array {_digest(*_contents(value))}"
    if is_operator(value):
        value = on_vectors(value)
        image = Product(value.matvec).attempt(np.cos(np.arange(value.shape[1])))
        image = image.astype(np.complex64)
        return f"{value.shape[0]}x{value.shape[1]} operator {_digest(image.tobytes())}"
    if depth > 6:
        return type(value).__name__
    if isinstance(value, Mapping):
        return {str(name): describe(item, depth + 1) for name, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [describe(item, depth + 1) for item in value]
    if isinstance(value, functools.partial):
        return describe([value.func, value.args, value.keywords], depth + 1)
    if inspect.ismethod(value):
        return describe([value.__func__, value.__self__], depth + 1)
    if inspect.isfunction(value):
        return _describe_function(value, depth)
    if inspect.ismodule(value) or inspect.isclass(value) or inspect.isbuiltin(value):
        return value.__name__
    return describe({"type": type(value).__qualname__} | getattr(value, "__dict__", {}), depth + 1)


def _describe_function(function: Any, depth: int) -> str:
    # Our own functions go by name, so that a study resumes after an upgrade.
    if (function.__module__ or "").split(".")[0] in ("matrices", "recovery"):
        return function.__name__
    source = function.__code__.co_code.hex() + repr(function.__code__.co_names)
    with suppress(OSError):
        source = inspect.getsource(function)
    constants = [item for item in function.__code__.co_consts if isinstance(item, numbers.Number)]
    captured = [cell.cell_contents for cell in function.__closure__ or ()]
    state = describe(
        [constants, function.__defaults__, function.__kwdefaults__, captured], depth + 1
    )
    return f"{function.__name__} {_digest(source.encode(), json.dumps(state).encode())}"


def _contents(array: Any) -> list[bytes]:
    if not sparse.issparse(array):
        return [str(array.dtype).encode(), array.tobytes()]
    entries = sparse.coo_array(array, copy=True)
    entries.sum_duplicates()
    return [entries.data.tobytes(), *(axis.astype(np.int64).tobytes() for axis in entries.coords)]


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]
