"""Formatting costs, which are in whatever unit the user's files have."""

import decimal

COST_DIGITS = 12  # significant digits; more would show the rounding error of a sum
BOUND_DIGITS = 6  # the significant digits of a lower bound, unless it has more before the point


def cost_text(cost: float) -> str:
    """Format a cost with thousands separators, and without an exponent or trailing zeros."""
    return _text(cost, COST_DIGITS, decimal.ROUND_HALF_EVEN)


def lower_bound_text(bound: float) -> str:
    """Format a lower bound on a cost. It is rounded down, so that the text is a bound too."""
    return _text(bound, BOUND_DIGITS, decimal.ROUND_FLOOR)


def _text(value: float, digits: int, rounding: str) -> str:
    context = decimal.Context(max(digits, len(str(int(value)))), rounding)
    return f"{context.create_decimal(str(value + 0.0)).normalize(context):,f}"
