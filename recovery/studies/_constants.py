"""The ℓp/ℓ1 error constants, measured and proven."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np
import pandas as pd

from matrices._checks import count
from recovery import rip
from recovery._inputs import as_exponent
from recovery._norms import lp_norm
from recovery._top_k import top_k
from recovery._types import Array, Matrix
from recovery.studies import _parts
from recovery.studies._engine import Running, run_task, values_of
from recovery.studies._trial import Task
from recovery.theory import tail_norm

_CASES = ("tail", "noise", "mixed", "worst_tail", "worst_noise")
_OUTPUTS = ("error", "tail", "eps", "bound", "c1", "c2", "proven_c1", "proven_c2", "exceeded")
_LEVEL = 0.05
"""The tail's share of ‖x‖₁, and the noise's share of ‖Ax‖_p."""
_TOL = 1e-6


class BoundExceeded(RuntimeError):
    """A measured error lies above a proven bound, so a proof or a solver is wrong.

    Its `table` holds the whole study, with the rows marked in the column `exceeded`.
    """

    def __init__(self, message: str, table: pd.DataFrame | None = None) -> None:
        super().__init__(message)
        self.table = table


def constants(
    matrix: Any = "random-binary",
    *,
    m: int | None = None,
    n: int | None = None,
    options: Mapping[str, Any] | None = None,
    k: Any = (2, 4, 8),
    p: Any = (1, 1.5, 2, 3),
    signal: Callable[..., Any] | None = None,
    decoder: Any = "l1",
    trials: int = 20,
    seed: int = 0,
    **running: Unpack[Running],
) -> pd.DataFrame:
    """Measure c1 and c2 in ‖x − x̂‖_p ≤ c1·k^(1/p−1)·σ_k(x)₁ + c2·eps, for one matrix.

    Each row has a `case`. "tail" has a compressible signal and no noise, which isolates `c1`.
    "noise" has a k-sparse signal in noise, which isolates `c2`. "mixed" has both, and checks the
    whole inequality. "worst_tail" and "worst_noise" run the decoder on instances built from
    `rip.worst_null_vector` and `rip.worst_noise`, once for each k and p.

    Parameters
    ----------
    matrix : str, callable or matrix
        A kind of `recovery matrix`; a function `(m, n, rng=)`; or the matrix itself. A kind or a
        function that takes `p` gets each p, with the same random numbers.
    m, n : int, optional
        By default 64 and 128, for a matrix that needs them.
    options : mapping, optional
        Its other arguments, such as `{"d": 6}` or `{"q": 31, "degree": 2}`. d is 8 by default.
    k, p : numbers or lists
    signal : callable, optional
        `(n, k, rng)` returns x; "noise" keeps its k largest entries. By default x has k Gaussian
        entries, and a tail that decays as 1/j and holds 5% of their ℓ1 norm. The noise is Gaussian,
        with 5% of ‖Ax‖_p.
    decoder : str or callable
        "l1", a name in `recovery.decoders`, or a function `(A, y, k)`, which also gets `p` and
        `eps` if it takes `p`. The proven constants are those of "l1", and bound no other.
    trials, seed, out, jobs, scheduler, timeout
        As for `run`.

    Returns
    -------
    DataFrame
        With `p`, `k`, `case`, `trial`, `status`, `error`, `tail` (σ_k), `eps`, `bound` (inf if
        nothing is proven), `c1`, `c2`, `proven_c1`, `proven_c2`, `exceeded` and `seconds`.

    Raises
    ------
    BoundExceeded
        Once the table is saved, if an error exceeds its bound.

    Examples
    --------
    >>> table = constants("devore", options={"q": 7, "degree": 1}, k=1, p=2, trials=2, jobs=0)
    >>> len(table), bool((table.error <= table.bound).all())
    (8, True)
    """
    _parts.check_decoder(decoder)
    source, seed = _parts.Source.of(matrix, options), count(seed, "seed", least=0)
    for name, value in (("m", m), ("n", n)):
        if value is not None and not source.takes(name):
            raise ValueError(f"this matrix has a size of its own, and does not take {name}")
    if source.takes("m"):
        m, n = 64 if m is None else m, 128 if n is None else n
    trial = _Trial(source, m, n, signal, decoder, seed)
    exponents = [as_exponent(value) for value in values_of(p, "p")]
    columns = source.draw(np.random.default_rng(seed), m=m, n=n, p=exponents[0]).shape[1]
    sparsities = [count(value, "k", most=columns - 1) for value in values_of(k, "k")]
    parameters = {"matrix": source.matrix, "options": source.options, "m": m, "n": n}
    table = run_task(
        "constants",
        Task(trial, seed, (), _OUTPUTS),
        parameters | {"signal": signal, "decoder": decoder},
        {"p": exponents, "k": sparsities, "case": _CASES},
        trials,
        running,
        lambda cell: cell["trial"] == 0 or not cell["case"].startswith("worst"),
    )
    if len(wrong := table[table.exceeded.eq(True)]):
        row = wrong.iloc[0]
        raise BoundExceeded(
            f"{len(wrong)} trials exceed a proven bound; at p = {row.p:g} and k = {row.k}, "
            f"an error of {row.error:.6g} is above {row.bound:.6g}",
            table,
        )
    return table


@dataclass(frozen=True, eq=False)
class _Trial:
    source: _parts.Source
    m: int | None
    n: int | None
    signal: Any
    decoder: Any
    seed: int
    # Each worker builds a matrix, and proves its bounds, only once.
    matrices: dict[float, Matrix] = field(default_factory=dict)
    proofs: dict[tuple[int, float], tuple[float, float]] = field(default_factory=dict)

    def __call__(self, rng: np.random.Generator, p: float, k: int, case: str) -> dict[str, Any]:
        if p not in self.matrices:
            shared = np.random.default_rng(self.seed)
            self.matrices[p] = self.source.draw(shared, m=self.m, n=self.n, p=p)
        A = self.matrices[p]
        if (k, p) not in self.proofs:
            proof = rip.guarantee(A, k, p) if self.decoder == "l1" else None
            self.proofs[k, p] = (proof.c1, proof.c2) if proof else (math.inf, math.inf)
        rows = [self._measure(A, k, p, case, *pair) for pair in self._instances(A, k, p, case, rng)]
        if not rows:
            c1, c2 = self.proofs[k, p]
            return {"message": "no null vector was found", "proven_c1": c1, "proven_c2": c2}
        return max(rows, key=lambda row: (row["exceeded"], row.get("c1", row.get("c2", 0))))

    def _instances(
        self, A: Matrix, k: int, p: float, case: str, rng: np.random.Generator
    ) -> Iterator[tuple[Array, Array]]:
        """Yield signals and their noise."""
        silence = np.zeros(A.shape[0])
        if case == "worst_noise":
            witness = rip.worst_noise(A, k, p, rng=rng)
            # At 1, y = 0. At 10, the decoder shrinks x as far again as the noise did.
            yield from ((size * witness.x, witness.noise) for size in (1, 10))
        elif case == "worst_tail":
            if (h := rip.worst_null_vector(A, k, p, rng=rng).x).any():
                head = top_k(h, k)
                # Below this t, head + t·(h − head) has the measurements of a shorter vector.
                tie = (1 - lp_norm(head, 1) / (lp_norm(h - head, 1) or 1.0)) / 2
                yield from ((head + t * (h - head), silence) for t in (1, max(0.98 * tie, 1e-3)))
        else:
            x = _parts.draw_signal(self.signal, A, k, rng)
            if case == "noise":
                x = top_k(x, k)
            elif self.signal is None:
                tail = (x == 0) * rng.choice([-1, 1], len(x)) / (k + 1 + rng.permutation(len(x)))
                x = x + _LEVEL * lp_norm(x, 1) / lp_norm(tail, 1) * tail
            yield x, silence if case == "tail" else _parts.draw_noise(A @ x, _LEVEL, p, rng)

    def _measure(
        self, A: Matrix, k: int, p: float, case: str, x: Array, noise: Array
    ) -> dict[str, Any]:
        y, eps, tail = A @ x + noise, lp_norm(noise, p), tail_norm(x, k, 1)
        if lp_norm(y, 2) <= 1e-13 * lp_norm(abs(A) @ np.abs(x), 2):
            y = np.zeros_like(y)  # Only rounding is left, which a decoder would take for data.
        found, status = _parts.decode(self.decoder, A, y, k, p, eps)
        error, scale, (c1, c2) = lp_norm(x - found, p), k ** (1 / p - 1), self.proofs[k, p]

        def bound(tail: float, eps: float) -> float:
            return c1 * scale * tail + c2 * eps if c1 < math.inf else math.inf

        # The solver's tolerance acts like a little more tail and noise.
        allowed = bound(tail + _TOL * lp_norm(x, 1), eps + _TOL * lp_norm(y, p))
        row = {
            "status": status,
            "error": error,
            "tail": tail,
            "eps": eps,
            "bound": bound(tail, eps),
        }
        row |= {
            "proven_c1": c1,
            "proven_c2": c2,
            "exceeded": status == "optimal" and error > allowed,
        }
        if case != "mixed":
            name, size = ("c1", scale * tail) if case.endswith("tail") else ("c2", eps)
            exact = error <= 10 * _TOL * lp_norm(x, p)
            row[name] = error / size if size > 0 else 0.0 if exact else math.inf
        return row
