"""The flags that state a problem, and which of them go together."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path

from recovery.cli import _common, _reading

TAKE_A_MODEL = ("cosamp", "iht", "htp", "expander_iht")
DECODERS = ("omp", *TAKE_A_MODEL, "count_sketch")
FORMS = ("eps", "penalty", "best_fit", "budget")
_SIGNAL = ("intercept", "nonneg", "real", "bounds", "weights", "groups", "joint", "transform")
_CONVEX = (*_SIGNAL, *FORMS[1:], "solver", "workers", "dual")


def add_problem(parser: ArgumentParser, choosing: bool) -> None:
    """Add the data and the problem. `choosing` says whether eps may be left to the command."""
    parser.add_argument("matrix", metavar="A_FILE", type=Path, help="the m x n matrix, or a table")
    parser.add_argument(
        "measurements", metavar="Y_FILE", type=Path, nargs="?", help="the m measurements"
    )
    switch: dict = {"action": "store_true", "default": None}
    _reading.add_table_flags(parser)

    add = parser.add_argument_group("what to minimise").add_argument
    add("--p", type=float, help="the norm of the noise, from 1 to inf (default 2)")
    add(
        "--eps",
        help="||x||_1, with ||Ax - y||_p <= EPS (default 0). EPS is a number, a share of ||y||_p "
        f"such as 5%%, a list or a file{', or auto for cross-validation' * choosing}",
    )
    add("--penalty", metavar="T", help="T ||x||_1 + ||Ax - y||_p^p / p; a number, a list or a file")
    add("--best-fit", **switch, help="||Ax - y||_p alone")
    add("--budget", type=float, metavar="B", help="||Ax - y||_p, with ||x||_1 <= B")

    add = parser.add_argument_group("what x is like").add_argument
    add("--intercept", **switch, help="add a free constant to the fit, as the last entry of x")
    add("--nonneg", **switch, help="require x >= 0")
    add("--real", **switch, help="require a real x, though A or y is complex")
    add("--bounds", metavar="LOW,HIGH", help="limits for x; or a file with those two columns")
    add("--weights", type=Path, metavar="FILE", help="weigh the entries; 0 leaves one unpenalised")
    add(
        "--groups",
        metavar="SIZE|FILE",
        help="favour whole groups: runs, or a number for each entry",
    )
    add("--joint", **switch, help="give all columns of y one support")
    add(
        "--basis",
        metavar="NAME|FILE",
        help="x is sparse in dct, a wavelet (db4, haar), or a matrix",
    )
    add(
        "--transform",
        metavar="NAME|FILE",
        help="use ||Dx||_1, where D is tv, trend, a wavelet, or a matrix",
    )
    add("--shape", type=_shape, metavar="ROWS,COLUMNS", help="x is an image, flattened by rows")


def require_agreement(flags: Namespace) -> None:
    """Refuse flags that contradict each other, or one that would have no effect."""
    for name in ("bounds", "groups", "basis", "transform"):
        if getattr(flags, name) == "":  # As from a shell variable that is not set.
            raise ValueError(f"--{name} has an empty value")
    _exclude(flags, "eps", *FORMS[1:])
    _exclude(flags, "penalty", "best_fit", "budget")
    _exclude(flags, "basis", "transform")
    if flags.basis and (walls := _common.given(flags, "nonneg", "bounds")):
        raise ValueError(
            f"{_common.flag(next(iter(walls)))} does not go with --basis; "
            "to keep the signal within limits, use --transform"
        )
    if flags.best_fit and flags.budget is None:
        for name in _common.given(flags, "groups", "transform"):
            raise ValueError(f"{_common.flag(name)} has no effect on --best-fit without --budget")


def require_a_method(flags: Namespace) -> None:
    """Do the same for the flags that only `solve` has."""
    method = "decoder" if flags.decoder else "model" if flags.model else None
    if method:
        _exclude(flags, method, *_CONVEX)
    if flags.decoder:
        _exclude(flags, "decoder", "p", "tol", "time_limit", "method")
    elif flags.model:
        _exclude(flags, "model", "eps")
    else:
        for name in _common.given(flags, "k", "method"):
            raise ValueError(f"--{name} needs --model{' or --decoder' * (name == 'k')}")
    if method and flags.k is None:
        raise ValueError(f"--{method} needs --k, the number of nonzero coordinates")
    if flags.decoder and flags.model and flags.decoder not in TAKE_A_MODEL:
        raise ValueError(f"{flags.decoder} takes no --model; {', '.join(TAKE_A_MODEL)} do")
    if flags.decoder == "count_sketch" and flags.eps is not None:
        raise ValueError("count_sketch takes no --eps")
    if (flags.model == "block") != (flags.block_size is not None):
        raise ValueError("--model block and --block-size go together")
    _exclude(flags, "top_k", "dual", "transform", "joint")
    for name, value in _common.given(flags, "top_k", "show").items():
        if value < 0:
            raise ValueError(f"{_common.flag(name)} must be at least 0, got {value}")


def _exclude(flags: Namespace, name: str, *others: str) -> None:
    if getattr(flags, name) is not None:
        for other in _common.given(flags, *others):
            raise ValueError(f"{_common.flag(other)} does not go with {_common.flag(name)}")


def _shape(text: str) -> tuple[int, ...]:
    sides = [side.strip() for side in text.lower().replace("x", ",").split(",")]
    if not all(side.isdecimal() and int(side) for side in sides):
        raise ArgumentTypeError(f"it takes the sides of x, such as 32,48; got {text!r:.40}")
    return tuple(map(int, sides))
