"""The flags that say how a file is laid out, and which of its columns to use."""

import argparse
import re

from recovery.files._reading import MAX_ENTRIES, Reading

_SKIPS = ("skip_rows", "skip_columns")


def add_table_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that choose columns."""
    group = parser.add_argument_group(
        "choosing columns",
        "Give names, positions from 1 or ranges FIRST:LAST, with commas or by repeating the flag.",
    )
    for flag, metavar, text in (
        ("--target", "COLUMN", "y is this column of Y_FILE, or of the one table"),
        ("--columns", "LIST", "A is these columns, in this order (default: all the others)"),
        ("--drop", "LIST", "leave these columns out of A"),
    ):
        group.add_argument(flag, action="append", default=[], metavar=metavar, help=text)


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that settle how a file is read."""
    add = parser.add_argument_group("reading files").add_argument
    for flag, text in (
        ("--skip-rows", "exactly N lines above a table are not data; N,M for A's and y's"),
        ("--skip-columns", "likewise for the columns on its left; either number may be auto"),
    ):
        add(flag, type=_counts, default=(), metavar="N", help=text)
    add(
        "--labels",
        action=argparse.BooleanOptionalAction,
        help="whether a table's first row or column is labels, where it counts 0, 1, 2, ...",
    )
    add(
        "--triplets",
        action=argparse.BooleanOptionalAction,
        help="whether A's lines are the row, column and value of each entry",
    )
    add("--decimal", choices=["point", "comma"], help="the decimal mark, where there is a doubt")
    add(
        "--transpose",
        choices=["A", "y"],
        action="append",
        default=[],
        help="swap the rows and the columns of A or of y, without conjugating",
    )
    add(
        "--max-entries",
        type=int,
        default=MAX_ENTRIES,
        metavar="N",
        help="the most entries that a file may declare (default 2^28)",
    )


def aim(reading: Reading, flags: argparse.Namespace, which: int, paired: bool) -> None:
    """Take the layout of A (0) or y (1) from the flags. `paired` means that y has its own table."""
    for name in _SKIPS:
        given = getattr(flags, name)
        if len(given) == 2 and not paired:
            raise ValueError(f"--{name.replace('_', '-')} takes one number for one table")
        counts = (*given, *given, None, None)[:2]
        setattr(reading, name, counts[which])
        words = ["auto" if count is None else str(count) for count in counts]
        words[which] = "{}"
        reading.templates[name] = ",".join(words) if paired else "{}"
    # Nobody who skips the index of A means to lose a y of one bare column.
    reading.spare_vector = which == 1 and len(flags.skip_columns) == 1
    reading.triplets = None if which else flags.triplets


def refuse_idle_layout(flags: argparse.Namespace, tables: list[bool]) -> None:
    """Refuse a flag that has had no effect. `tables` says whether A, and y, came from a table."""
    for name in (*_SKIPS, "triplets"):
        given = (flags.triplets, None) if name == "triplets" else getattr(flags, name)
        reached = [any(tables)] if len(given) == 1 else tables
        if any(value and not table for value, table in zip(given, reached, strict=False)):
            raise ValueError(f"--{name.replace('_', '-')} is only for text tables and sheets")


def _counts(text: str) -> tuple[int | None, ...]:
    words = [word.strip() for word in text.split(",")]
    if len(words) > 2 or not all(re.fullmatch(r"[0-9]{1,18}|auto", word) for word in words):
        raise argparse.ArgumentTypeError(
            f"give a count such as 2, or A's and y's such as 2,0 or auto,1, not {text!r}"
        )
    return tuple(None if word == "auto" else int(word) for word in words)
