"""Statistics of a study's table."""

import math

import numpy as np
import pandas as pd
from scipy import optimize, special

from recovery._arrays.types import Array

_Z = float(special.ndtri(0.975))
FAILED = ("error", "timeout", "crashed", "inaccurate", "limit", "infeasible")


def success_rates(table: pd.DataFrame) -> pd.DataFrame:
    """Return the share of signals recovered at each point of a `phase` table.

    `low` and `high` are Wilson's 95% interval. A trial whose decoder failed counts as not
    recovered unless its x is right, and `failures` counts those trials.
    """
    marked = table.assign(recovered=table.recovered.eq(True), failed=table.status.isin(FAILED))
    rates = marked.groupby(
        ["decoder", "undersampling", "sparsity"], sort=False, as_index=False
    ).agg(trials=("recovered", "size"), rate=("recovered", "mean"), failures=("failed", "sum"))
    n, rate = rates.trials, rates.rate
    centre = (rate + _Z**2 / (2 * n)) / (1 + _Z**2 / n)
    half = _Z * np.sqrt(rate * (1 - rate) / n + (_Z / (2 * n)) ** 2) / (1 + _Z**2 / n)
    return rates.assign(low=(centre - half).clip(0, rate), high=(centre + half).clip(rate, 1))


def transitions(table: pd.DataFrame) -> pd.DataFrame:
    """Estimate, for each decoder and m/n of a `phase` table, the k/m at which half are recovered.

    The estimate interpolates the decreasing curve that fits the rates best, and is NaN if they do
    not cross 1/2. `low` and `high` are a 95% interval, from 400 redraws of the rates from their
    Jeffreys posteriors; it does not include the error of interpolating.
    """
    rows = []
    for (decoder, ratio), group in success_rates(table).groupby(
        ["decoder", "undersampling"], sort=False
    ):
        k, n, rate = group.sort_values("sparsity")[["sparsity", "trials", "rate"]].to_numpy().T
        draws = np.random.default_rng(0).beta(n * rate + 0.5, n * (1 - rate) + 0.5, (400, len(k)))
        estimate = _crossing(k, rate, n)
        ends = np.quantile([_crossing(k, d, n) for d in draws], [0.025, 0.975], method="nearest")
        low, high = min(ends[0], estimate), max(ends[1], estimate)
        values = [
            v if math.isfinite(estimate) and math.isfinite(v) else math.nan
            for v in (estimate, low, high)
        ]
        rows.append([decoder, ratio, *values])
    return pd.DataFrame(rows, columns=["decoder", "undersampling", "sparsity", "low", "high"])


def constants_summary(table: pd.DataFrame) -> pd.DataFrame:
    """Return the median, the largest found and the proven c1 and c2, for each p and k.

    Over several matrices, a proof for all signals is the largest. A table of format 1 has no
    columns "own support" and "theorem", since its only proof is the paper's theorem.
    """
    rows, newer = [], "rip_c1" in table and table.rip_c1.notna().any()
    if newer:  # It may have been joined with one of format 1.
        old, table = table.rip_c1.isna(), table.copy()
        for name in ("c1", "c2"):
            table[f"rip_{name}"] = table[f"rip_{name}"].mask(old, table[f"proven_{name}"])
            table[f"proven_{name}"] = table[f"proven_{name}"].mask(old)
    growing = [name for name in ("m", "n") if newer and table[name].nunique() > 1]
    for (p, k), group in table.groupby(["p", "k"]):
        row, answered = {"p": p, "k": k}, group[~group.status.isin(FAILED)]
        row |= {name: group[name].max() for name in growing}
        for name, case in (("c1", "tail"), ("c2", "noise")):
            row[f"{name} typical"] = answered[name][answered.case == case].median()
            row[f"{name} worst found"] = answered[name].max()
            row[f"{name} proven"] = group[f"proven_{name}"].max()
            if newer:
                row[f"{name} own support"] = group[f"support_{name}"][group.case == case].median()
                row[f"{name} theorem"] = group[f"rip_{name}"].max()
        rows.append(row | {"failures": len(group) - len(answered)})
    return pd.DataFrame(rows)


def compare_summary(table: pd.DataFrame) -> pd.DataFrame:
    """Return each solver's record at each p. Its time is the median over the problems it solved."""
    tried = table[table.status != "unsupported"]
    solved = tried.solved.eq(True)
    marked = tried.assign(solved=solved, failed=~solved, seconds=tried.seconds.where(solved))
    return marked.groupby(["p", "solver"], sort=False, as_index=False).agg(
        solved=("solved", "sum"),
        failures=("failed", "sum"),
        seconds=("seconds", "median"),
        gap=("gap", "max"),
        infeasibility=("infeasibility", "max"),
    )


def _crossing(sparsity: Array, rate: Array, weights: Array) -> float:
    """Return ∓inf if the rates lie wholly below or above 1/2."""
    fitted = optimize.isotonic_regression(rate, weights=weights, increasing=False).x
    if (level := np.isclose(fitted, 0.5)).any():
        return float(sparsity[level].mean())
    return float(np.interp(-0.5, -fitted, sparsity, left=-math.inf, right=math.inf))
