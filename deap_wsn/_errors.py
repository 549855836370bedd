"""The package's errors, and the checks that raise them.

Errors and warnings name parameters as Python users give them, in backticks: "lower `spacing`", or
"give `allow_outside=True`". The command line shows those as options (`cli/option_names.py`).
"""

import difflib
import importlib
import json
import math
import numbers
import reprlib
from collections.abc import Collection
from types import ModuleType


class InputError(ValueError):
    """A parameter or file cannot be used. The message names the cause and the fix."""


class OperatorError(RuntimeError):
    """An operator raised, or returned something unusable. The message names its slot."""


def setting(name: str, text: str) -> str:
    """Return a parameter with a text as its value, for a message: `crs="EPSG:4326"`."""
    return f"`{name}={json.dumps(text, ensure_ascii=False)}`"


def check_number(
    name: str, value: object, low: float = 0.0, high: float = math.inf, *, above: bool = False
) -> float:
    """Return `value` as a finite float from `low` (or, with `above`, beyond it) to `high`."""
    if (
        isinstance(value, numbers.Real) and not isinstance(value, bool) and abs(value) < 1e300  # type: ignore[operator]
    ):
        number = float(value)
        if low <= number <= high and not (above and number == low):
            return number
    wanted = f"above {low:g}" if above else f"of at least {low:g}"
    if high < math.inf:
        wanted += f" and at most {high:g}"
    raise InputError(f"{name} must be a number {wanted}, not {reprlib.repr(value)}")


def check_integer(name: str, value: object, low: int = 0, high: int | None = None) -> int:
    """Return `value` as an int from `low` to `high`."""
    if isinstance(value, float) and value.is_integer():  # Such as 1e4, or from numpy.ceil.
        value = int(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= low and (high is None or number <= high):
            return number
    wanted = f"of at least {low:,}" if high is None else f"from {low:,} to {high:,}"
    raise InputError(f"{name} must be a whole number {wanted}, not {reprlib.repr(value)}")


def check_choice(what: str, value: object, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`; else suggest the nearest of them."""
    if isinstance(value, str) and value in choices:
        return value
    near = difflib.get_close_matches(str(value)[:100], choices, n=1)
    hint = f"did you mean {near[0]!r}? " if near else ""
    raise InputError(
        f"unknown {what} {reprlib.repr(value)}: {hint}choose from {', '.join(choices)}"
    )


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which pip command brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f'{purpose} needs {module}: run pip install "deap_wsn[{extra}]"'
            f' (in a checkout: pip install ".[{extra}]")'
        ) from error
