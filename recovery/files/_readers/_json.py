"""JSON: nested lists of numbers, alone or in objects."""

import json
import re
from functools import partial
from typing import Any

import numpy as np

from recovery._arrays.types import Array
from recovery.files._reading import UNNAMED, Contents, Group, Reading, Variable

# Lists of plain numbers, up to two deep, are literals.
_START = re.compile(r'\s*+(?:\{\s*+["}]|(?:\[\s*+){3}|(?:\[\s*+)++(?:["{\]]|true|false|null|NaN))')
_NEXT_RECORD = re.compile(r'\{|\[\s*+[-\d"\[{]')
"""Unlike a unit in a header, such as [V]."""


def list_variables(text: str, filename: str, reading: Reading) -> Contents | None:
    """Describe the lists. Return None for other text, such as a table below a line of JSON."""
    if not _START.match(text):
        return None
    repeats: list[bool] = []
    try:
        value = json.loads(text, parse_int=float, object_pairs_hook=partial(_object, repeats))
    except RecursionError:
        raise ValueError("its JSON is nested too deeply") from None
    except json.JSONDecodeError as error:
        if reading.skip_rows:
            return None
        if error.msg == "Extra data" and _NEXT_RECORD.match(text, error.pos) and error.colno == 1:
            raise ValueError("it is JSON Lines; save it as CSV, or as one list of rows") from None
        if error.msg != "Extra data" and (error.lineno > 1 or ".json" in filename):
            place = f"line {error.lineno}, column {error.colno}"
            raise ValueError(f"{place}: its JSON is cut short or damaged ({error.msg})") from None
        return None
    if repeats:
        raise ValueError("an object in its JSON has the same name twice")
    if isinstance(value, list) and value and isinstance(value[0], dict):
        raise ValueError("it is a list of JSON records; save it as CSV, or as a list of rows")
    if isinstance(value, dict) and value and all(map(_is_column, value.values())):
        raise ValueError("it is JSON by columns; save it as CSV, or as a list of rows")
    return _members(value if isinstance(value, dict) else {UNNAMED: value}, "{}", reading)


def _is_column(value: Any) -> bool:
    return isinstance(value, dict) and not any(isinstance(v, (list, dict)) for v in value.values())


def _object(repeats: list[bool], pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        repeats.append(True)
    return found


def _members(values: dict[Any, Any], spelling: str, reading: Reading) -> Contents:
    """Text and lone numbers are passed over."""
    found: Contents = {}
    for key, value in values.items():
        name, first, shape = spelling.format(key), value, []
        while isinstance(first, list) and first:
            shape.append(len(first))
            first = first[0]
        if isinstance(value, dict):
            found[name] = Group(len(value), partial(_members, value, ".{}", reading))
        elif isinstance(first, dict):
            items = dict(enumerate(value, 1))
            found[name] = Group(len(value), partial(_members, items, "({})", reading))
        elif shape and not isinstance(first, (str, list)):
            found[name] = Variable(tuple(shape), partial(_read, value, shape, reading))
    return found


def _read(value: list[Any], shape: list[int], reading: Reading) -> Array:
    reading.allow(shape)
    for side in shape[1:]:
        if not all(isinstance(row, list) and len(row) == side for row in value):
            raise ValueError("its lists differ in length")
        value = [item for row in value for item in row]
    if set(map(type, value)) - {float, bool}:
        place = next(i for i, item in enumerate(value) if not isinstance(item, (float, bool)))
        index = "".join(f"[{i}]" for i in np.unravel_index(place, shape))
        raise ValueError(f"entry {index} is {json.dumps(value[place]):.40}, not a number")
    return np.array(value, float).reshape(shape)
