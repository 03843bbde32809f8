"""`recovery constants`, `phase`, `compare` and `plot`."""

import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from loky import cpu_count

from recovery._kinds import KINDS, kind_name
from recovery.cli import _common, _reading
from recovery.cli._waiting import announced
from recovery.files._load import split_name

_OPTIONS = {
    "d": "nonzeros in a column (default 8)",
    "q": "a prime, for devore, weil and alltop",
    "degree": "for devore and weil",
    "s": "for the masked kinds",
}
_EPILOG = """\
DIR gets results.csv and run.json as the study goes, and a figure and summary at the end. The same
command resumes after any interruption, and may add trials or values.

examples:
{}
"""


def register(commands: Any) -> None:
    """Add the commands to the parser."""
    parser = _study(
        commands,
        "constants",
        "measure the lp/l1 error constants against theory",
        "--out study",
        "--matrix devore --q 13 --degree 1 --k 1,2 --p 1,2 --out study",
        "--matrix gaussian --k 1,2,4 --m 20,40,80 --n 160 --draws 3 --out study",
    )
    parser.add_argument("--m", type=_list(int), help="rows, or one for each k (default 64)")
    parser.add_argument("--n", type=_list(int), help="columns, or one for each k (default 128)")
    parser.add_argument("--draws", type=int, help="random matrices to draw (default 1)")
    parser.add_argument("--k", type=_list(int), help="sparsities (default 2,4,8)")
    parser.add_argument("--p", type=_list(float), help="norms (default 1,1.5,2,3)")
    parser.add_argument("--decoder", help="l1 (default), omp, cosamp, iht, htp or expander_iht")
    parser.set_defaults(names=("m", "n", "k", "p", "decoder", "draws"))

    parser = _study(
        commands,
        "phase",
        "map where recovery succeeds, over m/n and k/m",
        "--n 200 --decoder l1,omp --jobs 2 --out study",
    )
    parser.add_argument("--n", type=int, help="columns (default 100)")
    parser.add_argument("--undersampling", type=_list(float), help="m/n (default 0.1,...,0.9)")
    parser.add_argument("--sparsity", type=_list(float), help="k/m (default 0.1,...,0.9)")
    parser.add_argument(
        "--decoder", type=_list(str), help="l1 (default), omp, cosamp, iht, htp, ..."
    )
    parser.set_defaults(names=("n", "undersampling", "sparsity", "decoder"))

    parser = _study(
        commands,
        "compare",
        "time solvers on the same problems",
        "--solvers native,clarabel,highs --p 1,inf --out study",
        "--problem A.csv y.csv --problem both.mat --eps 0.1 --out study",
    )
    add = parser.add_argument
    add(
        "--solvers",
        type=_list(str),
        help="those of `recovery solve`, or spgl1, spams, celer, highspy and pdlp, which are "
        "called directly (default native,clarabel,scs)",
    )
    add("--n", type=_list(int), help="columns of the generated problems (default 64,128,256,512)")
    add(
        "--problem",
        nargs="+",
        type=Path,
        action="append",
        metavar="FILE",
        help="A_FILE [Y_FILE]; may repeat",
    )
    add("--p", type=_list(float), help="norms (default 1,2)")
    add("--noise", type=float, help="eps as a share of the measurements' norm (default 0.02)")
    add("--eps", type=float, help="eps itself, with --problem")
    add("--tol", type=float, help="the accuracy that counts as solved (default 1e-6)")
    add("--time-limit", type=float, metavar="SECONDS", help="for each solve (default 10)")
    parser.set_defaults(names=("solvers", "n", "p", "noise", "eps", "tol", "time_limit"))

    parser = commands.add_parser(
        "plot",
        help="redraw a study's figure and summary from its table",
        description="Redraw a study's figure and summary from its table, without solving.",
        epilog="example:\n  recovery plot study --width 1\n",
    )
    parser.add_argument("out", metavar="DIR", type=Path, help="the study's folder")
    _add_width(parser)
    parser.set_defaults(run=_redraw)


def _study(commands: Any, name: str, purpose: str, *examples: str) -> ArgumentParser:
    parser = commands.add_parser(
        name,
        help=purpose,
        description=f"{purpose[0].upper()}{purpose[1:]}.",
        epilog=_EPILOG.format("\n".join(f"  recovery {name} {example}" for example in examples)),
    )
    # Solvers that share the cores would distort each other's times.
    jobs = 1 if name == "compare" else min(cpu_count(), 4)
    add = parser.add_argument
    add("--out", type=Path, metavar="DIR", required=True, help="the study's folder")
    add("--matrix", metavar="KIND|FILE", help="a kind of `recovery matrix`, or a file")
    for option, meaning in _OPTIONS.items():
        add(f"--{option}", type=int, help=meaning)
    add("--trials", type=int, help="repeats at each point")
    add("--seed", type=int, help="default 0")
    add("--jobs", type=int, metavar="N", help=f"worker processes (default {jobs})")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler instead")
    add("--timeout", type=float, metavar="SECONDS", help="stop a trial that takes longer")
    _add_width(parser)
    _reading.add_flags(parser)
    parser.set_defaults(run=_run, study=name, problem=None, usual_jobs=jobs)
    return parser


def _add_width(parser: ArgumentParser) -> None:
    meaning = "the figure's width in text columns (default 2)"
    parser.add_argument("--width", type=int, choices=(1, 2), default=2, help=meaning)


def _list(kind: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    def parse(text: str) -> list[Any]:
        try:
            return [kind(item.strip()) for item in text.split(",")]
        except ValueError:
            raise ArgumentTypeError(f"expected a list such as 2,4,8, got {text!r}") from None

    return parse


def _run(arguments: Namespace) -> int:
    from recovery import studies
    from recovery.solvers._control.bar import on_terminal

    shared = ("out", "trials", "seed", "jobs", "scheduler", "timeout")
    given = _common.given(arguments, *shared, *arguments.names)
    if arguments.scheduler is None:
        given.setdefault("jobs", arguments.usual_jobs)
    if options := _common.given(arguments, *_OPTIONS):
        given["options"] = options
    if arguments.matrix is not None:
        given["matrix"] = _matrix(arguments.matrix, arguments)
    if arguments.problem:
        given["problems"] = _problems(arguments.problem, arguments)
    try:
        # A terminal gets a progress bar.
        work = f"running; each finished trial is added to {arguments.out / 'results.csv'}"
        with nullcontext() if on_terminal() else announced(work):
            table = getattr(studies, arguments.study)(**given)
        return _report(table, arguments)
    except studies.BoundExceeded as error:
        _report(error.table, arguments)
        print(f"recovery: A PROVEN BOUND IS EXCEEDED: {error}", file=sys.stderr)
        return 1


def _matrix(text: str, flags: Namespace) -> Any:
    if kind_name(text):
        return text
    if not split_name(text)[0].exists():
        raise ValueError(f"--matrix {text} is neither a file nor one of {', '.join(KINDS)}")
    return _reading.read_matrix(Path(text), flags)


def _problems(groups: list[list[Path]], flags: Namespace) -> dict[str, Any]:
    if any(len(files) > 2 for files in groups):
        raise ValueError("--problem takes A_FILE and Y_FILE, or one file; repeat it for more")
    problems = {}
    for number, files in enumerate(groups, 1):
        A, y, *_ = _reading.read_problem(files[0], (*files, None)[1], flags)
        name = f"{number}: {files[-1].name}"
        if y.ndim == 1:
            problems[name] = A, y
        else:
            problems |= {f"{name}, column {j}": (A, column) for j, column in enumerate(y.T, 1)}
    return problems


def _redraw(arguments: Namespace) -> int:
    from recovery.studies import load

    return _report(load(arguments.out), arguments)


def _report(table: Any, arguments: Namespace) -> int:
    from recovery import plots
    from recovery.files._output import replacing

    summary, stem = plots.summarise(table), arguments.out / table.attrs["study"]
    print(summary.to_string(index=False, float_format="{:.3g}".format, na_rep="-"))
    if table.attrs["study"] == "constants" and "rip_c1" not in table:
        print('This folder has format 1: "proven" is the paper\'s theorem alone, and "worst found"')
        print("comes from the witnesses. For the null-space proofs, use a new folder.")
    paths = plots.save(plots.draw_study(table, width=arguments.width), stem)
    with replacing(stem.with_suffix(".tex")) as file:
        file.write(plots.to_latex(summary).encode() + b"\n")
    print(f"wrote {', '.join(map(str, [*paths, stem.with_suffix('.tex')]))}")
    broken = table[table.status.isin(("error", "timeout", "crashed"))]
    if len(broken):
        counted = f"{len(broken)} of {len(table)} trials failed"
        print(f"recovery: {counted}; the first: {broken.message.iloc[0]}", file=sys.stderr)
    return int(len(broken) == len(table))
