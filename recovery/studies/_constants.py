"""The ℓp/ℓ1 error constants, measured and proven."""

from collections.abc import Callable, Mapping
from typing import Any, Unpack

import numpy as np
import pandas as pd

from matrices._checks import count
from recovery._arrays.inputs import as_exponent
from recovery.studies import _parts
from recovery.studies._constants_trial import CASES, OUTPUTS, Trial
from recovery.studies._engine import Running, run_task
from recovery.studies._folder import stored_columns
from recovery.studies._grid import values_of
from recovery.studies._signatures import require_call
from recovery.studies._trial import Task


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
    m: Any = None,
    n: Any = None,
    options: Mapping[str, Any] | None = None,
    k: Any = (2, 4, 8),
    p: Any = (1, 1.5, 2, 3),
    signal: Callable[..., Any] | None = None,
    decoder: Any = "l1",
    trials: int = 20,
    draws: int = 1,
    seed: int = 0,
    **running: Unpack[Running],
) -> pd.DataFrame:
    """Measure c1 and c2 in ‖x − x̂‖_p ≤ c1·k^(1/p−1)·σ_k(x)₁ + c2·eps, beside their proofs.

    Each row has a `case`. "tail" has a compressible signal and no noise, which isolates `c1`.
    "noise" has a k-sparse signal in noise, which isolates `c2`. "mixed" has both, and checks the
    whole inequality. "worst_tail" and "worst_noise" are the instances of `rip.worst_instance`, once
    for each matrix, k and p. Other decoders meet those of `rip.worst_null_vector` and
    `rip.worst_noise`.

    Parameters
    ----------
    matrix : str, callable or matrix
        A kind of `recovery matrix`; a function `(m, n, rng=)`; or the matrix itself. A kind or a
        function that takes `p` gets each p, with the same random numbers.
    m, n : int, list or callable, optional
        By default 64 and 128, for a matrix that needs them. To let one grow with k, give a value
        for each k, or a function of k.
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
    draws : int
        The number of random matrices. The trials take them in turn.
    trials, seed, out, jobs, scheduler, timeout
        As for `run`.

    Returns
    -------
    DataFrame
        With `p`, `k`, `case`, `trial`, `status`, `error`, `tail` (σ_k), `eps`, `c1`, `c2` and
        `seconds`; and the matrix's `draw`, `m`, `n` and mean ℓp `column_norm`. There are three
        proofs, each inf where it fails: `proven_c1` and `proven_c2` from `rip.guarantee`, by
        `proof`; `rip_c1` and `rip_c2` from the paper's theorem alone; and `support_c1` and
        `support_c2` from `rip.guarantee_for`. `bound` is the least error that they allow, and
        `exceeded` says whether the error is above it.

        A folder of format 1 resumes as it began: `proven_c1` and `proven_c2` are then the paper's
        theorem, and the columns of the other proofs are absent.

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
    _parts.check_signal(signal)
    source, seed = _parts.Source.of(matrix, options), count(seed, "seed", least=0)
    for name, value in (("m", m), ("n", n)):
        if value is not None and not source.takes(name):
            raise ValueError(f"this matrix has a size of its own, and does not take {name}")
    exponents = [as_exponent(value) for value in values_of(p, "p")]
    sparsities = [count(value, "k") for value in values_of(k, "k")]
    if source.takes("m"):
        m, n = 64 if m is None else m, 128 if n is None else n
    m, n = _by_sparsity(m, "m", sparsities), _by_sparsity(n, "n", sparsities)
    shapes = {size: {"m": _at(m, size), "n": _at(n, size)} for size in sparsities}
    for size, shape in {tuple(v.values()): (s, v) for s, v in sorted(shapes.items())}.values():
        columns = source.draw(np.random.default_rng(seed), **shape, p=exponents[0]).shape[1]
        if size >= columns:
            raise ValueError(f"k must be at most {columns - 1}, to leave a tail, got {size}")
    draws = count(draws, "draws")
    if draws > count(trials, "trials"):
        raise ValueError(f"{draws} draws need at least as many trials, but there are {trials}")
    if draws > 1 and not source.is_random():
        raise ValueError("this matrix is not random, so draws must be 1")

    stored = stored_columns(running.get("out"))
    version = 1 if stored and "rip_c1" not in stored else 2
    trial = Trial(source, shapes, draws, signal, decoder, seed, version)
    parameters = {"matrix": source.matrix, "options": source.options, "m": m, "n": n}
    parameters |= {"signal": signal, "decoder": decoder} | ({"draws": draws} if draws > 1 else {})
    table = run_task(
        "constants",
        Task(trial, seed, (), OUTPUTS[version], numbered=True),
        parameters,
        {"p": exponents, "k": sparsities, "case": CASES},
        trials,
        running,
        lambda cell: draws if cell["case"].startswith("worst") else int(trials),
        version,
    )
    if len(wrong := table[table.exceeded.eq(True)]):
        row = wrong.iloc[0]
        raise BoundExceeded(
            f"{len(wrong)} trials exceed a proven bound; at p = {row.p:g} and k = {row.k}, "
            f"an error of {row.error:.6g} is above {row.bound:.6g}",
            table,
        )
    return table


def _by_sparsity(size: Any, name: str, sparsities: list[int]) -> Any:
    """Return None, a number, a function of k, or a mapping from k."""
    if callable(size):
        require_call(size, name, ["k"])
    if size is None or callable(size):
        return size
    values = [count(value, name) for value in (size if np.ndim(size) else [size])]
    if len(values) not in (1, len(sparsities)):
        raise ValueError(f"{name} needs one value, or one for each of the {len(sparsities)} k")
    return values[0] if len(values) == 1 else dict(zip(sparsities, values, strict=True))


def _at(size: Any, k: int) -> Any:
    return size(k) if callable(size) else size[k] if isinstance(size, dict) else size
