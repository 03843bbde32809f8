"""`recovery inspect`."""

import dataclasses
import math
from argparse import Namespace
from decimal import ROUND_CEILING, ROUND_FLOOR
from pathlib import Path
from typing import Any

import numpy as np

from recovery._arrays.digits import rounded
from recovery.cli import _common, _reading
from recovery.cli._waiting import announced

_EPILOG = """\
The lower end of the distortion is attained by vectors that a search found. The upper end and the
guarantee are proven, and so are both ends of the sparsity limit. In JSON, null stands for infinity:
dependent columns at the lower end, and elsewhere that nothing could be proven.

The searches for proofs take seconds at 128x256, and a minute or two at 500x2000.

examples:
  recovery inspect A.npz --k 2 --p 1.5
  recovery inspect A.csv --k 3 --p 2 --q 1 --json
"""


def register(commands: Any) -> None:
    """Add the command to the parser."""
    parser = commands.add_parser(
        "inspect",
        help="report what can be proven about a matrix",
        description="Report a matrix's coherence, distortion, guarantee and sparsity limit.",
        epilog=f"{_reading.FORMATS}\n\n{_EPILOG}",
    )
    add = parser.add_argument
    add("matrix", metavar="FILE", type=Path, help="the matrix")
    add("--k", type=int, required=True, help="the sparsity")
    add("--p", type=float, default=2.0, help="the norm, from 1 to inf (default 2)")
    add("--q", type=float, help="the norm of Az in the distortion (default p)")
    add("--quick", action="store_true", help="try only the RIP theorem, and leave out the limit")
    add("--json", action="store_true", help="print one JSON object in place of the report")
    _reading.add_flags(parser)
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    A = _reading.read_matrix(arguments.matrix, arguments)
    k, p, q = arguments.k, arguments.p, arguments.p if arguments.q is None else arguments.q
    with announced(f"searching for proofs about this {A.shape[0]} x {A.shape[1]} matrix"):
        report, doubt = _examine(A, k, p, q, arguments.quick)
    if arguments.json:
        _common.print_json(report)
    else:
        _common.print_rows(_describe(report, k, p, q, doubt))
    return 0


def _examine(A: Any, k: int, p: float, q: float, quick: bool) -> tuple[dict[str, Any], str]:
    from recovery import rip
    from recovery.rip._dependence import near_dependence
    from recovery.rip._subject import Subject

    interval, degrees = rip.distortion(A, k, p, q), (A != 0).sum(axis=0)
    subject, method = Subject.of(A), "rip" if quick else "auto"
    names = ("lower", "upper", "min_gain", "max_gain", "proof")
    report: dict[str, Any] = {
        "shape": A.shape,
        "complex": np.iscomplexobj(A),
        "nonzeros": int(degrees.sum()),
        "column_nonzeros": [int(degrees.min()), int(degrees.max())],
        "coherence": rip.coherence(A),
        "welch_bound": rip.welch_bound(*A.shape),
        "distortion": {name: getattr(interval, name) for name in names},
        "guarantee": dataclasses.asdict(rip.guarantee(subject, k, p, method)),
    }
    if not quick:
        limit = rip.sparsity_limit(subject)
        report["sparsity_limit"] = {"proven": limit.proven, "fails_at": limit.fails_at}
    return report, near_dependence(A, interval.shrunk)


def _describe(
    report: dict[str, Any], k: int, p: float, q: float, doubt: str
) -> list[tuple[str, str]]:
    (m, n), (fewest, most) = report["shape"], report["column_nonzeros"]
    each = f"{most}" if fewest == most else f"{fewest} to {most}"
    interval, bound = report["distortion"], report["guarantee"]
    lower = f"at least {rounded(interval['lower'], 5, ROUND_FLOOR)}, shown by two vectors"
    if interval["lower"] == math.inf:
        lower = (
            f"infinite: some {k} columns are dependent" if k > 1 else "infinite: a column is zero"
        )
    elif doubt:
        lower += f"; {doubt}"
    upper = "no upper bound could be proven"
    if interval["upper"] < math.inf:
        upper = (
            f"at most {rounded(interval['upper'], 5, ROUND_CEILING)}, proven by {interval['proof']}"
        )
    verdict = f"none could be proven for k = {k} and p = {p:g}"
    if bound["c1"] < math.inf:
        c1, c2 = (rounded(bound[name], 4, ROUND_CEILING) for name in ("c1", "c2"))
        verdict = f"||x - x_hat||_p <= {c1} k^(1/p-1) sigma_k(x)_1 + {c2} eps, by {bound['proof']}"
    density = report["nonzeros"] / (m * n)
    return [
        ("shape", f"{m} x {n}, {'complex' if report['complex'] else 'real'}"),
        ("nonzeros", f"{report['nonzeros']:,} ({density:.2%}), {each} in a column"),
        (
            "coherence",
            f"{report['coherence']:.4g} (the Welch bound is {report['welch_bound']:.4g})",
        ),
        ("distortion", f"largest over least ||Az||_{q:g} / ||z||_{p:g}, for {k}-sparse z"),
        ("", lower),
        ("", upper),
        ("guarantee", verdict),
        ("", bound["reason"]),
        *(_describe_limit(n, **report["sparsity_limit"]) if "sparsity_limit" in report else []),
    ]


def _describe_limit(n: int, proven: int, fails_at: int | None) -> list[tuple[str, str]]:
    if proven == n:
        return [("sparsity", "A is one-to-one, so l1 minimisation recovers every signal")]
    works = f"l1 minimisation provably recovers every signal with up to {_nonzeros(proven)}"
    if not proven:
        works = "no proof shows that l1 minimisation recovers even every signal with 1 nonzero"
    fails = "no signal was proven to fail"
    if fails_at is not None:
        fails = f"it fails on some signal with {_nonzeros(fails_at)}, as a null vector shows"
    return [("sparsity", works), ("", fails)]


def _nonzeros(number: int) -> str:
    return f"{number} nonzero{'s' * (number != 1)}"
