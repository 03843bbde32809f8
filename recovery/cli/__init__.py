"""The `recovery` command."""

import io
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr

from recovery._version import __version__
from recovery.cli import _check, _demo, _inspect, _matrix, _restore, _solve, _studies
from recovery.cli._common import Parser

__all__ = ["main"]

_EXAMPLES = """\
examples:
  recovery demo
  recovery solve A.csv y.csv --p 1 --eps 0.5 --out x.csv
  recovery solve table.csv --target price --intercept --eps auto --plot x.png
  recovery restore speckled.png --out clean.png
  recovery matrix devore --q 31 --degree 2 --n 5000 --out A.npz
  recovery inspect A.npz --k 2 --p 2
  recovery constants --out study

Run `recovery COMMAND --help` for a command's options.
"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return 0 for success, 1 if not optimal, or 2 for bad input."""
    if sys.stderr is None:  # `print` would then mix the messages into standard output.
        with redirect_stderr(io.StringIO()):
            return main(argv)
    try:
        with _escaping(sys.stdout):
            arguments = _parser().parse_args(argv)
            return int(arguments.run(arguments))
    except (ValueError, TypeError, OSError, MemoryError) as error:
        cause = " ".join(str(error).split()) or "not enough memory"
        print(f"recovery: error: {cause}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("recovery: interrupted", file=sys.stderr)
        return 130


@contextmanager
def _escaping(stream: object) -> Iterator[None]:
    """Print a letter that the terminal's encoding lacks as an escape, rather than fail."""
    if not isinstance(stream, io.TextIOWrapper):
        yield
        return
    errors = stream.errors
    stream.reconfigure(errors="backslashreplace")
    try:
        yield
    finally:
        stream.reconfigure(errors=errors)


def _parser() -> Parser:
    parser = Parser(
        prog="recovery",
        description="Sparse recovery under lp noise, with certificates that you can check.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"lp-recovery {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (_solve, _check, _restore, _matrix, _inspect, _studies, _demo):
        module.register(commands)
    return parser
