"""A function that cannot take a study's call is refused first, and every other still runs."""

import functools
import re

import numpy as np
import pytest

from recovery import studies


def right(rng, a: int, b=0):
    return {"value": a + b}


@functools.wraps(lambda a: None)
def decorated(rng, a):
    return right(rng, a)


class Callable:
    def __call__(self, generator, /, *, a):
        return right(generator, a)


@pytest.mark.parametrize(
    "function",
    [
        lambda _, a: right(_, a),
        lambda *args, **named: right(*args, **named),
        lambda *args, a: right(*args, a),
        functools.partial(right, b=0),
        functools.partial(lambda first, rng, a: right(rng, a), 1),
        functools.cache(right),
        decorated,
        Callable(),
    ],
)
def test_whatever_can_take_the_call_runs(function):
    assert studies.run(function, {"a": 3}, ["value"], jobs=0).value.tolist() == [3]


def test_a_callable_without_a_signature_runs():
    assert len(studies.run(dict, {"a": 3}, ["value"], jobs=0)) == 1


@pytest.mark.parametrize(
    "function",
    [lambda a: 0, lambda a, rng: 0, lambda a=1, b=2: 0, lambda rng: 0, lambda **named: 0],
)
def test_a_function_without_rng_first_is_refused_before_the_folder(function, tmp_path):
    with pytest.raises(TypeError, match=r"must take \(rng, a\), with rng first"):
        studies.run(function, {"a": 3}, ["value"], out=tmp_path / "study")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("study", "given", "wanted"),
    [
        ("phase", {"matrix": lambda m, n: np.ones((m, n))}, "m, n, rng"),
        ("constants", {"matrix": lambda rng, m, n: 0}, "m, n, rng"),
        ("compare", {"matrix": lambda m, n, rng: 0, "options": {"d": 2}}, "m, n, rng, d"),
        ("phase", {"signal": lambda n, k: 0}, "n, k, rng"),
        ("constants", {"signal": lambda n, k: 0}, "n, k, rng"),
        ("phase", {"decoder": ["l1", lambda A, y: 0]}, "A, y, k"),
        ("constants", {"decoder": lambda A, y, k, p: 0}, "A, y, k, p, eps"),
        ("constants", {"m": lambda k, n: 0}, "k"),
        ("compare", {"solvers": {"mine": lambda A, y: 0}}, "A, y, p, eps"),
    ],
)
def test_so_are_the_other_parts(study, given, wanted, tmp_path):
    with pytest.raises(TypeError, match=re.escape(f"must take ({wanted}),")):
        getattr(studies, study)(**given, out=tmp_path / "study")
    assert not any(tmp_path.iterdir())
