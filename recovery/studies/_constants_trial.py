"""One trial of the `constants` study: an instance, the decoder's error, and the proofs about it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from recovery import rip
from recovery._arrays.blocks import column_lp_norms
from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array, Matrix
from recovery._top_k import top_k
from recovery.rip._subject import Subject
from recovery.rip._trials import measurements
from recovery.studies import _parts
from recovery.theory import tail_norm

CASES = ("tail", "noise", "mixed", "worst_tail", "worst_noise")
_FIRST = ("error", "tail", "eps", "bound", "c1", "c2", "proven_c1", "proven_c2", "exceeded")
_PROOFS = ("proof", "rip_c1", "rip_c2", "support_c1", "support_c2")
OUTPUTS = {1: _FIRST, 2: (*_FIRST, *_PROOFS, "draw", "m", "n", "column_norm")}
"""The columns in each version of the format."""
_LEVEL = 0.05
"""The tail's share of ‖x‖₁, and the noise's share of ‖Ax‖_p."""
_TOL, _ROUNDING = 1e-6, 1e-13
_KEPT_MATRICES = 8


@dataclass(frozen=True, eq=False)
class Trial:
    """In version 1, the only proof is the paper's, and the worst cases come from the witnesses."""

    source: _parts.Source
    shapes: Mapping[int, Mapping[str, int | None]]
    """The m and n at each k."""
    draws: int
    signal: Any
    decoder: Any
    seed: int
    version: int
    # Each worker builds a matrix, and proves its bounds, only once.
    subjects: dict[Any, Subject] = field(default_factory=dict)
    facts: dict[Any, dict[str, Any]] = field(default_factory=dict)

    def __call__(
        self, rng: np.random.Generator, p: float, k: int, case: str, trial: int
    ) -> dict[str, Any]:
        draw = trial % self.draws
        subject = self._subject(draw, k, p)
        if (draw, k, p) not in self.facts:
            self.facts[draw, k, p] = self._facts(subject, k, p) | {"draw": draw}
        facts = self.facts[draw, k, p]
        pairs = self._instances(subject, k, p, case, rng)
        rows = [facts | self._measure(subject, k, p, case, *pair, facts) for pair in pairs]
        row = max(
            rows,
            key=lambda row: (row["exceeded"], row.get("c1", row.get("c2", 0))),
            default=facts | {"message": "no null vector was found"},
        )
        return {n: v for n, v in row.items() if n in (*OUTPUTS[self.version], "status", "message")}

    def _subject(self, draw: int, k: int, p: float) -> Subject:
        key = draw, *self.shapes[k].values(), p if self.source.takes("p") else None
        if key not in self.subjects:
            if len(self.subjects) >= _KEPT_MATRICES:
                del self.subjects[next(iter(self.subjects))]
            rng = np.random.default_rng([self.seed, draw] if draw else self.seed)
            self.subjects[key] = Subject(self.source.draw(rng, **self.shapes[k], p=p))
        return self.subjects[key]

    def _facts(self, subject: Subject, k: int, p: float) -> dict[str, Any]:
        """Return the columns that depend on the matrix, and not on the signal."""
        facts: dict[str, Any] = {"m": subject.m, "n": subject.n, "proof": "none"}
        facts["column_norm"] = column_lp_norms(subject.A, p).mean()
        for name, method in (("rip", "rip"), ("proven", "auto" if self.version > 1 else "rip")):
            facts |= {f"{name}_c1": math.inf, f"{name}_c2": math.inf}
            if self.decoder == "l1":
                found = rip.guarantee(subject, k, p, method)
                facts |= {f"{name}_c1": found.c1, f"{name}_c2": found.c2, "proof": found.proof}
        return facts

    def _instances(
        self, subject: Subject, k: int, p: float, case: str, rng: np.random.Generator
    ) -> Iterator[tuple[Array, Array]]:
        """Yield signals and their noise."""
        A = subject.A
        if not case.startswith("worst"):
            x = _parts.draw_signal(self.signal, A, k, rng)
            if case == "noise":
                x = top_k(x, k)
            elif self.signal is None:
                tail = (x == 0) * rng.choice([-1, 1], len(x)) / (k + 1 + rng.permutation(len(x)))
                x = x + _LEVEL * lp_norm(x, 1) / lp_norm(tail, 1) * tail
            quiet = case == "tail"
            yield x, np.zeros(subject.m) if quiet else _parts.draw_noise(A @ x, _LEVEL, p, rng)
        elif self.decoder == "l1" and self.version > 1:
            worst = rip.worst_instance(
                subject, k, p, "c1" if case == "worst_tail" else "c2", rng=rng
            )
            yield worst.x, worst.noise
        else:
            yield from _from_witnesses(A, k, p, case, rng)

    def _measure(
        self,
        subject: Subject,
        k: int,
        p: float,
        case: str,
        x: Array,
        noise: Array,
        facts: Mapping[str, Any],
    ) -> dict[str, Any]:
        y, eps, tail = measurements(subject.A, x, noise), lp_norm(noise, p), tail_norm(x, k, 1)
        found, status = _parts.decode(self.decoder, subject.A, y, k, p, eps)
        error, scale = lp_norm(x - found, p), k ** (1 / p - 1)
        own = self._on_support(subject, x, k, p)
        proofs = [own, *((facts[f"{name}_c1"], facts[f"{name}_c2"]) for name in ("proven", "rip"))]

        def bound(tail: float, eps: float) -> float:
            finite = [c1 * scale * tail + c2 * eps for c1, c2 in proofs if c1 < math.inf]
            return min(finite, default=math.inf)

        # The solver's tolerance acts like a little more tail and noise.
        allowed = bound(tail + _TOL * lp_norm(x, 1), eps + _TOL * lp_norm(y, p))
        row = {"status": status, "error": error, "tail": tail, "eps": eps}
        row |= {"bound": bound(tail, eps), "exceeded": status == "optimal" and error > allowed}
        if case != "mixed":
            name, size = ("c1", scale * tail) if case.endswith("tail") else ("c2", eps)
            exact = error <= 10 * _TOL * lp_norm(x, p)
            ratio = error / size if size > 0 else 0.0 if exact else math.inf
            row[name] = ratio if error > _ROUNDING * lp_norm(x, p) else 0.0
        return row | {"support_c1": own[0], "support_c2": own[1]}

    def _on_support(self, subject: Subject, x: Array, k: int, p: float) -> tuple[float, float]:
        size = min(k, int(np.count_nonzero(x)))
        if self.decoder != "l1" or self.version == 1 or not size:
            return math.inf, math.inf
        found = rip.guarantee_for(subject, x, size, p)
        return found.c1 * (k / size) ** (1 - 1 / p), found.c2


def _from_witnesses(
    A: Matrix, k: int, p: float, case: str, rng: np.random.Generator
) -> Iterator[tuple[Array, Array]]:
    """Yield instances that are hard for every decoder."""
    if case == "worst_noise":
        witness = rip.worst_noise(A, k, p, rng=rng)
        # At 1, y = 0. At 10, the decoder shrinks x as far again as the noise did.
        yield from ((size * witness.x, witness.noise) for size in (1, 10))
    elif (h := rip.worst_null_vector(A, k, p, rng=rng).x).any():
        head, silence = top_k(h, k), np.zeros(A.shape[0])
        # Below this t, head + t·(h − head) has the measurements of a shorter vector.
        tie = (1 - lp_norm(head, 1) / (lp_norm(h - head, 1) or 1.0)) / 2
        yield from ((head + t * (h - head), silence) for t in (1, max(0.98 * tie, 1e-3)))
