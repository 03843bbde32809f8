"""A seeded bank of small problems with a transform, in every form.

Each is drawn with numbers near 1, where the oracle is accurate. A third is then handed over in
raw units, by a change of variables whose effect on the optimum is known. To try a solver:

    PYTHONPATH=.:tests python -m support.transform_bank native 0 100
"""

import argparse
import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import recovery
from support import transform_designs as designs
from support.checks import conjugate
from support.form_truth import table
from support.transform_designs import gaussian, null_space
from support.transform_truth import (
    Optimum,
    Statement,
    assert_agrees,
    assert_certificate,
    norm,
    optimum,
)

COUNT = 600
FORMS = ("recover", "lasso", "recover", "best_fit", "recover", "lasso", "best_fit")
EXPONENTS = (1, 1, 1.2, 1.5, 2, 2, 2, 3, 8, math.inf, math.inf)
BOXES = ("scalar", "one side", "off zero", "tube", "mixed", "fixed", "far")
_STORES = {"dense": np.array, "sparse": sparse.csr_array, "operator": aslinearoperator}


@dataclass
class Case(Statement):
    signal: np.ndarray
    """It lies in the domain, and is 0 on the pinned rows."""
    tags: tuple = ()
    storage: tuple = ("dense", "dense")
    """How A and D are handed over."""
    built: Any = None
    """The member of `recovery.transforms` that stands for D, if any."""
    twin: Statement | None = field(default=None, repr=False)
    """The same problem with numbers near 1, if this one is in raw units."""
    unit: float = 1.0
    """The ratio of the optimum to the twin's."""

    @property
    def name(self):
        sizes = f"m={len(self.A)} n={self.shape[0]} rows={len(self.D)} p={self.p:g}"
        return " ".join([*self.tags, self.form, "/".join(self.storage), sizes])

    @property
    def arguments(self):
        """A, y and the keywords, as they are handed over."""
        options, D = dict(self.options), self.built
        if D is None:
            D = _STORES[self.storage[1]](self.D)
        elif "groups" not in self.tags:
            options.pop("groups", None)
        return _STORES[self.storage[0]](self.A), self.y, options | {"transform": D}

    @cached_property
    def truth(self):
        found = optimum(self.twin or self)
        return Optimum(found.value * self.unit, found.accuracy * self.unit)

    def solve(self, **options):
        A, y, own = self.arguments
        return getattr(recovery, self.form)(A, y, **{"check": False} | own | options)

    def assert_truthful(self, result, tol=1e-6):
        """Hold every statement of a result against the truth, whatever its status."""
        assert_agrees(result, self.truth, tol, assert_certificate(self, result, tol))

    def but(self, tag, **options):
        return replace(self, options=self.options | options, tags=(*self.tags, tag))


def case(seed):
    """Return problem number `seed`."""
    rng = np.random.default_rng([6, seed])
    form, p = FORMS[seed % len(FORMS)], float(rng.choice(EXPONENTS))
    count = int(rng.integers(2, 4)) if rng.random() < 0.07 else 0
    of_d, of_a = (kinds[seed % len(kinds)] for kinds in (designs.TRANSFORMS, designs.MATRICES))
    D, groups, built = designs.draw_transform(of_d, 16 if count else 40, rng)
    A = designs.draw_matrix(of_a, D, rng)
    of_a_store, of_d_store = map(str, rng.choice(list(_STORES), 2, p=[0.5, 0.3, 0.2]))
    storage = of_a_store, of_d_store if built is None else "built"
    is_complex = np.iscomplexobj(A) or rng.random() < 0.1
    noise = gaussian((len(A), count or 1), is_complex, rng)
    noise *= np.where(rng.random(noise.shape) < 0.1, rng.choice([1, 1, 30]), 1)

    options = {"p": p} if groups is None else {"p": p, "groups": groups}
    drawn = Case(form, A, D, noise, options, noise, (f"{seed}:", f"D:{of_d}", f"A:{of_a}"))
    drawn = replace(drawn, storage=storage, built=built)
    drawn = _with_signal(drawn.but("joint", joint=True) if count else drawn, rng)
    drawn, source = _with_weights(_with_box(drawn, rng), rng), drawn.signal
    # A box may cut the signal off, where there is no eps to miss.
    clean = A @ (drawn.signal if form == "recover" else source)
    noise = noise * rng.choice([1e-3, 0.02, 0.1, 0.5]) * (norm(clean, p) or 1) / norm(noise, p)
    with_level = {"recover": _with_eps, "lasso": _with_penalty, "best_fit": _with_budget}[form]
    drawn = with_level(replace(drawn, y=clean + noise), noise, rng)
    drawn = _in_raw_units(drawn, rng) if seed % 3 == 2 else drawn
    return drawn if count else replace(drawn, y=drawn.y[:, 0], signal=drawn.signal[:, 0])


def _with_signal(c, rng):
    """Draw an x with many zeros in Dx."""
    if rng.random() < 0.15:
        c = c.but("nonneg", nonneg=True)
    elif c.is_complex and rng.random() < 0.45:
        c = c.but("real", real=True)
    quiet = rng.permutation(len(c.D))[: int(len(c.D) * rng.choice([0.6, 0.85]))]
    while c.norm(basis := null_space(c.D[quiet], c.is_complex)) < 1e-6 and len(quiet):
        quiet = quiet[: len(quiet) * 3 // 4]
    x = basis @ gaussian((basis.shape[1], c.shape[1]), c.is_complex, rng)
    x /= np.abs(x).max()
    return replace(c, signal=c.clip(x + 0.3 * c.options.get("nonneg", 0)))


def _with_box(c, rng):
    if c.is_complex or rng.random() < 0.65:
        return c
    kind, x, n = str(rng.choice(BOXES)), c.signal, c.shape[0]
    lower, upper = x.min(axis=1) - rng.uniform(0, 0.3, n), x.max(axis=1) + rng.uniform(0, 0.3, n)
    match kind:
        case "scalar":
            lower, upper = rng.choice([0, -0.5, -1]), rng.choice([0.5, 1, 2])
        case "one side":
            lower, upper = (None, 0.5) if rng.random() < 0.5 else (rng.choice([-0.5, 0.25]), None)
        case "off zero":
            lower, upper, x = 1.25, 3.0, x + 2
        case "mixed":
            lower[rng.random(n) < 0.5], upper[rng.random(n) < 0.5] = -np.inf, np.inf
        case "fixed":
            some = rng.random(n) < 0.2
            lower, upper = np.where(some, x[:, 0], -np.inf), np.where(some, x[:, 0], np.inf)
        case "far":
            lower, upper = np.array([-1, 1]) * 10.0 ** rng.choice([6, 12])
    c = c.but(f"box:{kind}", bounds=(lower, upper))
    return replace(c, signal=c.clip(x))


def _with_weights(c, rng):
    rows = len(c.D)
    if rng.random() < 0.15:
        c = c.but("groups", groups=rng.integers(max(rows // 3, 1), size=rows))
    weights = np.ones(rows)
    if rng.random() < 0.2:
        c = c.but("uneven", weights=(weights := 10 ** rng.uniform(-1, 1, rows)))
    if rng.random() < 0.2:
        weights = np.where(rng.random(rows) < rng.choice([0.1, 0.3]), 0, weights)
        c = c.but("dropped", weights=weights)
    quiet = np.abs(c.D @ c.signal).max(axis=1) < 1e-14
    if rng.random() < 0.22 and (pinned := quiet & (rng.random(rows) < 0.4)).any():
        c = c.but("pinned", weights=np.where(pinned, np.inf, weights))
    return c


def _flat_fit(c):
    """Return the least-squares fit among the x of norm 0, whatever the walls."""
    basis = null_space(c.D[c.weights > 0], c.is_complex)
    M, y = c.A @ basis, table(c.y)
    if not c.is_complex:
        M, y = np.vstack([M.real, M.imag]), np.vstack([y.real, y.imag])
    # A little ridge damps the directions that A sees only by rounding.
    M, y = (
        np.vstack([M, 1e-6 * np.eye(M.shape[1])]),
        np.vstack([y, np.zeros((M.shape[1], y.shape[1]))]),
    )
    return basis @ np.linalg.lstsq(M, y)[0]


def _with_eps(c, noise, rng):
    kind = str(rng.choice(["exact", "noisy", "flat", "apart"], p=[0.27, 0.48, 0.1, 0.15]))
    if kind == "apart" and (apart := _apart(c, noise, rng)):
        return apart
    if kind == "exact":
        return replace(c, y=(c.A @ c.signal).astype(c.y.dtype)).but(kind, eps=0.0)
    if kind == "flat":
        eps = max(c.residual(_flat_fit(c)), norm(noise, c.p)) * rng.choice([1.01, 1.5])
        return c.but(kind, eps=float(eps))
    return c.but("noisy", eps=norm(noise, c.p) * float(rng.choice([1.01, 1.2, 2])))


def _apart(c, ray, rng):
    """Move y along a ν with Re⟨ν, A(x − signal)⟩ ≤ 0 for each x that is allowed."""
    seen = (c.A @ null_space(c.D[c.pinned], c.is_complex)).conj().T
    if (unseen := null_space(seen, True)).size and rng.random() < 0.8:
        ray = unseen @ (unseen.conj().T @ ray)
        ray = ray if np.iscomplexobj(c.y) else ray.real
    elif c.is_complex or c.pinned.any() or c.shape[1] > 1:
        return None
    else:
        push, x = (c.A.conj().T @ ray).real[:, 0], c.signal[:, 0]
        walls = np.where(push > 0, -np.inf, x), np.where(push > 0, x, np.inf)
        c = c.but("walled off", bounds=walls)
    ray = ray * rng.choice([0.01, 1]) / norm(ray, 2)
    distance = norm(ray, 2) ** 2 / norm(ray, conjugate(c.p))
    c = replace(c, y=c.A @ c.signal + ray)
    return c.but("apart", eps=distance * float(rng.choice([0, 0.5, 0.95])))


def _with_penalty(c, noise, rng):
    """Aim at a residual, and take a share of the penalty that its gradient would need."""
    kind = str(rng.choice(["useful", "large", "zero"], p=[0.8, 0.15, 0.05]))
    share = 1 if kind == "large" else rng.choice([0.03, 0.3, 1])
    r = share * (table(c.y) - c.A @ _flat_fit(c)) + noise
    sizes = np.abs(r)
    slopes = 1.0 * (sizes == sizes.max()) if c.p == math.inf else sizes ** (c.p - 1)
    rows = c.weights > 0
    u = np.zeros((len(c.D), c.shape[1]), complex)
    u[rows] = np.linalg.lstsq(c.D[rows].conj().T, c.A.conj().T @ (slopes * r / sizes), 1e-10)[0]
    factors = {"useful": [0.5, 0.1, 0.02], "large": [10, 100], "zero": [0]}[kind]
    return c.but(f"penalty:{kind}", penalty=float((c.dual_cost(u) or 1) * rng.choice(factors)))


def _with_budget(c, noise, rng):
    kind = str(rng.choice(["binding", "loose", "none", "least"], p=[0.72, 0.1, 0.09, 0.09]))
    if kind == "none":
        return c.but("budget:none")
    start, full = c.clip(0 * c.signal), c.norm(c.signal)
    least = full if (c.D @ start)[c.pinned].any() else min(c.norm(start), full)
    share = rng.choice({"binding": [0.05, 0.3, 0.7, 1], "loose": [3, 100], "least": [0]}[kind])
    least = 1.01 * least if least > 1e-9 else 0.0
    budget = least + share * max(full - least, 0)
    return c.but(f"budget:{kind}", budget=float(budget if budget > 1e-9 else 0))


def _in_raw_units(twin, rng):
    """Scale by powers of 2, which is exact, and add a constant to x where D does not see one."""
    of_a, of_d, of_y = 2.0 ** rng.choice([-20, 0, 20], 3)
    c, columns, offset = twin, np.ones(twin.shape[0]), 0.0
    if not twin.D.sum(axis=1).any() and not twin.options.get("nonneg") and rng.random() < 0.6:
        offset = 2.0 ** rng.choice([10, 17])
        c = c.but("offset")
    if twin.built is None and rng.random() < 0.4:
        columns = 2.0 ** rng.integers(-13, 14, len(columns))
        c = c.but("columns")
    of_x, of_norm = (of_y / of_a / columns)[:, None], of_d * of_y / of_a
    of_misfit = of_y if twin.form == "best_fit" or twin.p == math.inf else of_y**twin.p
    factors = {"eps": of_y, "budget": of_norm, "penalty": of_misfit / of_norm}
    options = {key: factors[key] * twin.options[key] for key in factors.keys() & twin.options}
    if "bounds" in twin.options:
        options["bounds"] = tuple(((wall + offset) * of_x)[:, 0] for wall in twin.walls)
    return replace(
        c.but("raw", **options),
        A=of_a * twin.A * columns,
        D=of_d * twin.D * columns,
        y=of_y * (twin.y + offset * twin.A.sum(axis=1, keepdims=True)),
        signal=(twin.signal + offset) * of_x,
        built=None if twin.built is None else of_d * twin.built,
        twin=twin,
        unit=of_norm if twin.form == "recover" else of_misfit,
    )


def survey(seeds, tol=1e-6, **options):
    """Return a line for each problem, under "certified", "not certified" or "false"."""
    lines = defaultdict(list)
    for drawn in map(case, seeds):
        try:
            result = drawn.solve(tol=tol, **options)
            drawn.assert_truthful(result, tol)
        except Exception as error:
            kind = "false" if isinstance(error, AssertionError) else "raised"
            lines[kind].append(f"{drawn.name}: {error!r:.200}")
            continue
        kind = "certified" if result.status in ("optimal", "infeasible") else "not certified"
        lines[kind].append(
            f"{drawn.name}: {result.status} by {result.solver}, gap {result.gap:.1e}"
        )
    return lines


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Run a solver on the seeds from start to stop.")
    parser.add_argument("solver")
    parser.add_argument("start", type=int, nargs="?", default=0)
    parser.add_argument("stop", type=int, nargs="?", default=COUNT)
    parser.add_argument("--tol", type=float, default=1e-6)
    given = parser.parse_args()
    found = survey(range(given.start, given.stop), given.tol, solver=given.solver)
    for heading in ("certified", "not certified", "false", "raised"):
        print(f"{heading}: {len(found[heading])}")
        for line in found[heading] if heading != "certified" else []:
            print("   ", line)
