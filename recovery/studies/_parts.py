"""The matrices, signals and decoders that studies plug together."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from recovery import _kinds, decoders
from recovery._arrays.foreign import is_operator
from recovery._arrays.inputs import as_matrix, as_vector
from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array, Matrix
from recovery._recover import recover
from recovery.studies._signatures import accepts, require_call

DECODERS = ("l1", "omp", "cosamp", "iht", "htp", "expander_iht", "count_sketch")


@dataclass(frozen=True, eq=False)
class Source:
    """A kind of matrix by name, a function `(m, n, rng=)`, or one fixed matrix."""

    matrix: Any
    options: Mapping[str, Any]

    @classmethod
    def of(cls, matrix: Any, options: Mapping[str, Any] | None) -> "Source":
        """Validate a user's choice."""
        if isinstance(matrix, str):
            _kinds.construction(matrix)
            return cls(_kinds.kind_name(matrix), dict(options or {}))
        if callable(matrix) and not is_operator(matrix):
            return cls(matrix, dict(options or {}))
        if options:
            raise ValueError(f"a given matrix takes no options, but got {', '.join(options)}")
        return cls(as_matrix(matrix), {})

    def takes(self, name: str) -> bool:
        """Say whether the matrix is built from a parameter."""
        if isinstance(self.matrix, str):
            return name in inspect.signature(_kinds.construction(self.matrix)).parameters
        return callable(self.matrix) and (name in ("m", "n") or accepts(self.matrix, name))

    def is_random(self) -> bool:
        """Say whether two draws may differ."""
        return self.takes("rng") if isinstance(self.matrix, str) else callable(self.matrix)

    def draw(self, rng: np.random.Generator, **offered: Any) -> Matrix:
        """Build the matrix, from those of m, n and p that are not None and that it takes."""
        values: dict[str, Any] = {
            n: v for n, v in offered.items() if v is not None and self.takes(n)
        } | {"rng": rng}
        if isinstance(self.matrix, str):
            defaults = {"d": min(8, values.get("m", 8))} | values
            return as_matrix(_kinds.build(self.matrix, self.options, defaults))
        if callable(self.matrix):
            values |= self.options
            m, n = values.pop("m"), values.pop("n")
            require_call(self.matrix, "the matrix's function", ["m", "n"], values)
            return as_matrix(self.matrix(m, n, **values))
        return self.matrix


def named(choices: Any, what: str) -> dict[str, Any]:
    """Return names and callables by label, from one, a list, or a mapping."""
    if isinstance(choices, Mapping):
        labelled = {str(label): choice for label, choice in choices.items()}
    else:
        items = [choices] if isinstance(choices, str) or callable(choices) else list(choices)
        labelled = {_label(item): item for item in items}
        if len(labelled) < len(items):
            raise ValueError(f"two {what}s have the same name; label them with a dict")
    if not labelled or not all(isinstance(v, str) or callable(v) for v in labelled.values()):
        raise TypeError(f"each {what} must be a name or a callable")
    return labelled


def check_decoder(decoder: Any) -> None:
    """Refuse an unknown name, or a function of other arguments, before any trial runs."""
    if callable(decoder):
        noise = ["p", "eps"] if accepts(decoder, "p") else []
        require_call(decoder, f"the decoder {_label(decoder)}", ["A", "y", "k"], noise)
    elif decoder not in DECODERS:
        raise ValueError(f"unknown decoder {decoder!r}; choose from {', '.join(DECODERS)}")


def check_signal(signal: Any) -> None:
    """Refuse what `draw_signal` could not call."""
    if signal is not None:
        require_call(signal, "signal", ["n", "k", "rng"])


def decode(decoder: Any, A: Matrix, y: Array, k: int, p: float, eps: float) -> tuple[Array, str]:
    """Return x and a status. Only ℓ1 minimisation can prove "optimal"."""
    if decoder == "l1":
        result = recover(A, y, p=p, eps=eps, check=False, progress=False)
        return result.x, result.status
    function = getattr(decoders, decoder) if isinstance(decoder, str) else decoder
    answer = function(A, y, k, **({"p": p, "eps": eps} if accepts(function, "p") else {}))
    return vector_of(getattr(answer, "x", answer), A.shape[1], "the decoder's x"), "ok"


def vector_of(value: Any, n: int, name: str) -> Array:
    """Check what a user's function returned."""
    vector = as_vector(value, name)
    if len(vector) != n:
        raise ValueError(f"{name} has {len(vector)} entries, not {n}")
    return vector


def normal(n: int, rng: np.random.Generator, is_complex: bool) -> Array:
    """Return Gaussian entries."""
    return rng.standard_normal(2 * n).view(complex) if is_complex else rng.standard_normal(n)


def draw_signal(signal: Any, A: Matrix, k: int, rng: np.random.Generator) -> Array:
    """Call `signal(n, k, rng)`, or put Gaussian entries on a random support."""
    n = A.shape[1]
    if signal is not None:
        return vector_of(signal(n, k, rng), n, "the signal")
    x = np.zeros(n, A.dtype)
    x[rng.choice(n, k, replace=False)] = normal(k, rng, np.iscomplexobj(A))
    return x


def draw_noise(clean: Array, level: float, p: float, rng: np.random.Generator) -> Array:
    """Return Gaussian noise whose ℓp norm is that share of the measurements'."""
    noise = normal(len(clean), rng, np.iscomplexobj(clean))
    return noise * (level * lp_norm(clean, p) / lp_norm(noise, p))


def _label(item: Any) -> str:
    return item if isinstance(item, str) else getattr(item, "__name__", type(item).__name__)
