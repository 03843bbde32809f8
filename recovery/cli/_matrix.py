"""`recovery matrix`."""

import inspect
from argparse import Namespace
from pathlib import Path
from typing import Any

_KINDS = {
    "gaussian": "--m --n [--complex]",
    "rademacher": "--m --n",
    "laplace": "--m --n",
    "cauchy": "--m --n",
    "random-binary": "--m --n --d [--p]",
    "count-sketch": "--m --n --d",
    "masked-gaussian": "--m --n --s",
    "masked-rademacher": "--m --n --s",
    "partial-dct": "--m --n",
    "partial-fourier": "--m --n",
    "partial-hadamard": "--m --n",
    "partial-circulant": "--m --n",
    "alltop": "--q [--n]",
    "devore": "--q --degree [--n --p]",
    "weil": "--q --degree [--n]",
    "golomb": "--q",
    "golomb-isometry": "--q",
    "golomb-weil": "--n, and --k or --q",
    "las-vegas": "--m --n [--kappa]",
    "block-expander": "--n --k --block-size [--loss --failure]",
    "tree-expander": "--n --k [--loss --failure]",
}
# Each argument of a construction, with its flag, type and meaning.
_FLAGS: dict[str, tuple[str, type, str]] = {
    "m": ("--m", int, "rows"),
    "n": ("--n", int, "columns"),
    "d": ("--d", int, "nonzeros in a column"),
    "p": ("--p", float, "give each column lp norm 1"),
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
""".format("\n".join(f"  {kind:<19}{flags}" for kind, flags in _KINDS.items()))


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
    add("--out", type=Path, metavar="FILE", required=True, help=".npy, .npz, .mat, .mtx or .csv")
    for name, (flag, kind, meaning) in _FLAGS.items():
        add(flag, dest=name, type=kind, help=meaning)
    add("--complex", dest="dtype", action="store_const", const=complex, help="complex entries")
    add("--seed", type=int, default=0, help="for the random kinds (default 0)")
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    from recovery._operators import is_operator, make_explicit
    from recovery.files._write import check_output, write_array

    check_output(arguments.out)
    A = _build(arguments)
    write_array(arguments.out, make_explicit(A) if is_operator(A) else A, "A")
    print(f"wrote {arguments.out}: {A.shape[0]} x {A.shape[1]}")
    return 0


def _build(arguments: Namespace) -> Any:
    import matrices

    kind = arguments.kind.lower().replace("_", "-")
    kind = "random-binary" if kind == "binary" else kind
    if kind not in _KINDS:
        raise ValueError(f"unknown kind {arguments.kind!r}; choose from {', '.join(_KINDS)}")
    if arguments.seed < 0:
        raise ValueError(f"--seed must be at least 0, got {arguments.seed}")
    function = getattr(matrices, kind.replace("-", "_"))
    parameters = inspect.signature(function).parameters
    flags = {name: flag for name, (flag, _, _) in _FLAGS.items()} | {"dtype": "--complex"}
    given = {name: value for name in flags if (value := getattr(arguments, name)) is not None}
    required = [name for name, item in parameters.items() if item.default is item.empty]
    if extra := [flags[name] for name in given if name not in parameters]:
        raise ValueError(f"{kind} does not take {', '.join(extra)}; it takes {_KINDS[kind]}")
    if missing := [flags[name] for name in required if name not in given]:
        raise ValueError(f"{kind} needs {', '.join(missing)}")
    return function(**given | ({"rng": arguments.seed} if "rng" in parameters else {}))
