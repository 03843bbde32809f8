"""`recovery matrix`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from matrices._checks import count
from recovery._kinds import KINDS, build
from recovery.cli._common import given
from recovery.cli._waiting import announced
from recovery.files._save import check_output, check_shape, save

# Each argument of a construction, with its flag, type and meaning.
_FLAGS: dict[str, tuple[str, type, str]] = {
    "m": ("--m", int, "rows"),
    "n": ("--n", int, "columns"),
    "d": ("--d", int, "nonzeros in a column"),
    "p": ("--p", float, "give each column lp norm 1; for stable, the norm to sketch"),
    "q": ("--q", int, "a prime"),
    "degree": ("--degree", int, "the largest degree of a polynomial"),
    "s": ("--s", int, "the block norm's s; a column has m/s nonzeros"),
    "k": ("--k", int, "the sparsity, in coordinates"),
    "b": ("--block-size", int, "the coordinates in a block"),
    "kappa": ("--kappa", float, "the bound on the moments (default sqrt(8 ln n))"),
    "loss": ("--loss", float, "the share of neighbours that a set may lose (default 0.25)"),
    "failure": ("--failure", float, "the chance that the draw does not expand (default 0.01)"),
}
_EPILOG = """\
kinds:
{}

A sparse matrix stays sparse in .npz, .mat and .mtx. An operator is written as a dense matrix.

examples:
  recovery matrix gaussian --m 100 --n 400 --out A.npy
  recovery matrix devore --q 31 --degree 2 --n 5000 --out A.npz
""".format("\n".join(f"  {kind:<19}{flags}" for kind, flags in KINDS.items()))


def register(commands: Any) -> None:
    """Add the command to the parser."""
    parser = commands.add_parser(
        "matrix",
        help="write a measurement matrix to a file",
        description="Build a measurement matrix and write it to a file.",
        epilog=_EPILOG,
    )
    add = parser.add_argument
    add("kind", metavar="KIND", help="one of the kinds below")
    add(
        "--out",
        type=Path,
        metavar="FILE",
        required=True,
        help=".npy, .npz, .mat, .mtx, .xlsx or .csv",
    )
    for name, (flag, kind, meaning) in _FLAGS.items():
        add(flag, dest=name, type=kind, help=meaning)
    add("--complex", dest="dtype", action="store_const", const=complex, help="complex entries")
    add("--seed", type=int, default=0, help="for the random kinds (default 0)")
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    check_output(arguments.out)
    seed = count(arguments.seed, "--seed", least=0)
    check_shape(arguments.out, (arguments.m or 1, arguments.n or 1))
    with announced(f"building and writing {arguments.out}"):
        A = build(arguments.kind, given(arguments, *_FLAGS, "dtype"), {"rng": seed})
        save(arguments.out, A)
    print(f"wrote {arguments.out}: {A.shape[0]} x {A.shape[1]}")
    return 0
