"""Tables for LaTeX."""

import math
import numbers
from typing import Any

import pandas as pd

from matrices._checks import count
from recovery.plots._latex_text import escape


def to_latex(table: pd.DataFrame, digits: int = 3) -> str:
    r"""Return a table's columns as a booktabs tabular, with all text escaped.

    Numbers have `digits` significant digits, and missing ones are dashes. Greek letters,
    mathematical symbols and accents become commands that pdflatex has without a package. Any
    other character shows as its code, such as [U+4E2D].

    Examples
    --------
    >>> print(to_latex(pd.DataFrame({"my_solver": ["a&b"], "gap": [1.234e-7]})))
    \begin{tabular}{lr}
    \toprule
    my\_solver & gap \\
    \midrule
    a\&b & $1.23 \times 10^{-7}$ \\
    \bottomrule
    \end{tabular}
    """
    digits = count(digits, "digits")
    sides = "".join("r" if dtype.kind in "iuf" else "l" for dtype in table.dtypes)
    header, *rows = (
        " & ".join(_cell(value, digits) for value in row) + r" \\"
        for row in (table.columns, *table.itertuples(index=False))
    )
    lines = [r"\toprule", header, r"\midrule", *rows, r"\bottomrule"]
    return "\n".join([rf"\begin{{tabular}}{{{sides}}}", *lines, r"\end{tabular}"])


def _cell(value: Any, digits: int) -> str:
    if pd.isna(value):
        return "--"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return escape(" ".join(str(value).split()))
    if isinstance(value, numbers.Integral):
        return f"${value}$"
    if math.isinf(value):
        return r"$-\infty$" if value < 0 else r"$\infty$"
    mantissa, _, power = f"{value:.{digits}g}".partition("e")
    return rf"${mantissa} \times 10^{{{int(power)}}}$" if power else f"${mantissa}$"
