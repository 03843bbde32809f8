"""Where recovery succeeds, over undersampling and sparsity."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from matrices._checks import count
from recovery._arrays.inputs import as_real
from recovery._arrays.norms import lp_norm
from recovery.studies import _parts
from recovery.studies._engine import Running, run_task
from recovery.studies._grid import values_of
from recovery.studies._trial import Task

_RECOVERED = 1e-4
_QUICK_ENTRIES = 10**7
"""A dense matrix of this size is drawn in a fraction of a second."""
_TENTHS = tuple(i / 10 for i in range(1, 10))


def phase(
    matrix: Any = "gaussian",
    *,
    n: int | None = None,
    options: Mapping[str, Any] | None = None,
    undersampling: Any = None,
    sparsity: Any = _TENTHS,
    signal: Callable[..., Any] | None = None,
    decoder: Any = "l1",
    trials: int = 10,
    seed: int = 0,
    **running: Unpack[Running],
) -> pd.DataFrame:
    """Map exact recovery from y = Ax, over m/n and k/m.

    A signal counts as `recovered` if the relative ℓ2 error is below 1e-4. `success_rates` and
    `transitions` in `recovery.plots` summarise the table.

    Parameters
    ----------
    matrix : str, callable or matrix
        A kind or a function `(m, n, rng=)` is drawn afresh for each trial. From a matrix of a
        fixed size, each trial takes m random rows.
    n : int, optional
        By default 100, for a matrix that needs it.
    options : mapping, optional
        As for `constants`.
    undersampling : list of float, optional
        Values of m/n. By default 0.1, …, 0.9 times the most that the matrix has.
    sparsity : list of float
        Values of k/m.
    signal : callable, optional
        `(n, k, rng)` returns x. By default it has Gaussian entries on a random support.
    decoder : str, callable, list or dict
        As for `constants`. Several decoders, or a dict of them by label, meet the same problems.
    trials, seed, out, jobs, scheduler, timeout
        As for `run`.

    Returns
    -------
    DataFrame
        With `decoder`, `undersampling`, `sparsity`, `trial`, `status`, `m`, `k`, `error`,
        `recovered` and `seconds`.

    Examples
    --------
    >>> phase(undersampling=0.5, sparsity=[0.1, 0.9], trials=1, jobs=0).recovered.tolist()
    [True, False]
    """
    source, decoders = _parts.Source.of(matrix, options), _parts.named(decoder, "decoder")
    for item in decoders.values():
        _parts.check_decoder(item)
    _parts.check_signal(signal)
    if n is not None and not source.takes("n"):
        raise ValueError("this matrix has a size of its own, and does not take n")
    seed, most = count(seed, "seed", least=0), 1.0
    if source.takes("m"):
        n = 100 if n is None else count(n, "n", most=sys.maxsize)
    else:
        rows, columns = source.draw(np.random.default_rng(seed), n=n).shape
        most = min(rows / columns, 1.0)
    if undersampling is None:
        undersampling = [round(most * share, 6) for share in _TENTHS]
    grid = {
        "decoder": list(decoders),
        "undersampling": _shares(undersampling, "undersampling", most),
        "sparsity": _shares(sparsity, "sparsity", 1.0),
    }
    if n and source.takes("m"):
        _fail_early(source, n, grid["undersampling"], seed)
    own = {label: item for label, item in decoders.items() if item != label}
    parameters = {"matrix": source.matrix, "options": source.options, "n": n}
    parameters |= {"signal": signal, "decoders": own}
    trial = _Trial(source, n, signal, decoders)
    task = Task(trial, seed, ("decoder",), ("m", "k", "error", "recovered", "complex"))
    return run_task("phase", task, parameters, grid, trials, running)


def _fail_early(source: _parts.Source, n: int, shares: list[Any], seed: int) -> None:
    """Draw each shape once, from the largest, which is the first not to fit in memory."""
    for m in sorted({max(round(share * n), 1) for share in shares}, reverse=True):
        A = source.draw(np.random.default_rng(seed), m=m, n=n)
        if isinstance(A, np.ndarray) and A.size > _QUICK_ENTRIES:
            return  # Only the sparse kinds have further rules for m.


def _shares(values: Any, name: str, most: float) -> list[Any]:
    shares = [as_real(value, name) for value in values_of(values, name)]
    if not all(0 < share <= most for share in shares):
        raise ValueError(f"{name} must be above 0 and at most {most:.6g}, got {values}")
    return shares


@dataclass(frozen=True, eq=False)
class _Trial:
    source: _parts.Source
    n: int | None
    signal: Any
    decoders: Mapping[str, Any]

    def __call__(
        self, rng: np.random.Generator, decoder: str, undersampling: float, sparsity: float
    ) -> dict[str, Any]:
        if self.n and self.source.takes("m"):
            A = self.source.draw(rng, m=max(round(undersampling * self.n), 1), n=self.n)
        else:
            whole = self.source.draw(rng, n=self.n)
            m = min(max(round(undersampling * whole.shape[1]), 1), whole.shape[0])
            A = whole[np.sort(rng.choice(whole.shape[0], m, replace=False))]
        k = max(round(sparsity * A.shape[0]), 1)
        x = _parts.draw_signal(self.signal, A, k, rng)
        found, status = _parts.decode(self.decoders[decoder], A, A @ x, k, 2, 0.0)
        error = lp_norm(found - x, 2) / lp_norm(x, 2)
        row = {"status": status, "m": A.shape[0], "k": k, "complex": np.iscomplexobj(x)}
        return row | {"error": error, "recovered": error < _RECOVERED}
