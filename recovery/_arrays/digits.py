"""Print a bound so that it is still a bound."""

from decimal import Context


def rounded(value: float, digits: int, direction: str) -> str:
    """Round to some significant digits, by decimal.ROUND_CEILING or ROUND_FLOOR."""
    return f"{float(Context(prec=digits, rounding=direction).create_decimal(value)):.{digits}g}"
