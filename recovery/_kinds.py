"""The constructions by name, for commands and studies."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

KINDS = {
    "gaussian": "--m --n [--complex]",
    "rademacher": "--m --n",
    "laplace": "--m --n",
    "cauchy": "--m --n",
    "stable": "--m --n --p",
    "random-binary": "--m --n --d [--p]",
    "count-sketch": "--m --n --d",
    "masked-gaussian": "--m --n --s",
    "masked-rademacher": "--m --n --s",
    "partial-dct": "--m --n",
    "partial-fourier": "--m --n",
    "partial-hadamard": "--m --n",
    "partial-circulant": "--m --n",
    "alltop": "--q [--n]",
    "devore": "--q --degree [--n --p]",
    "weil": "--q --degree [--n]",
    "golomb": "--q",
    "golomb-isometry": "--q",
    "golomb-weil": "--n, and --k or --q",
    "las-vegas": "--m --n [--kappa]",
    "block-expander": "--n --k --block-size [--loss --failure]",
    "tree-expander": "--n --k [--loss --failure]",
}
"""Each kind, with the flags that it takes."""


def kind_name(text: str) -> str | None:
    """Return the standard spelling of a kind, or None if there is no such kind."""
    kind = text.lower().replace("_", "-")
    kind = "random-binary" if kind == "binary" else kind
    return kind if kind in KINDS else None


def construction(kind: str) -> Callable[..., Any]:
    """Return the function of `matrices` that builds a kind."""
    import matrices

    if (name := kind_name(kind)) is None:
        raise ValueError(f"unknown kind {kind!r}; choose from {', '.join(KINDS)}")
    return getattr(matrices, name.replace("-", "_"))


def build(kind: str, given: Mapping[str, Any], defaults: Mapping[str, Any]) -> Any:
    """Build a matrix. It must take all that is `given`, and gets those `defaults` that it takes."""
    function = construction(kind)
    parameters = inspect.signature(function).parameters
    options = {name: value for name, value in defaults.items() if name in parameters} | dict(given)
    required = [name for name, item in parameters.items() if item.default is item.empty]
    if extra := [_flag(name) for name in given if name not in parameters]:
        usage = KINDS[str(kind_name(kind))]
        raise ValueError(f"{kind} does not take {', '.join(extra)}; it takes {usage}")
    if missing := [_flag(name) for name in required if name not in options]:
        raise ValueError(f"{kind} needs {', '.join(missing)}")
    _require_explicit(str(kind_name(kind)), options)
    return function(**options)


def _require_explicit(kind: str, options: Mapping[str, Any]) -> None:
    """Every caller needs an operator's entries, so refuse too many before it is built."""
    from matrices._checks import count
    from matrices._golomb import golomb_rows, weil_prime
    from recovery._arrays.operators import require_small

    if kind.startswith("partial-"):
        n = count(options["n"], "n")
        require_small(count(options["m"], "m", most=n), n)
    elif kind == "golomb-weil":
        n = count(options["n"], "n")
        require_small(golomb_rows(weil_prime(n, options.get("k"), options.get("q"))), n)


def _flag(name: str) -> str:
    return {"b": "--block-size", "dtype": "--complex"}.get(name, f"--{name}")
