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
    """A parameter or a file cannot be used. The message names the cause and the fix.

    It is a subclass of `ValueError`. The command line prints the message and exits with status 2.

    Example:
        >>> from deap_wsn import AryScheduler, InputError
        >>> try:
        ...     AryScheduler.constant(1)
        ... except InputError as error:
        ...     print(error)
        ary must be a whole number from 2 to 1,000, not 1
    """


class OperatorError(RuntimeError):
    """An operator or another user-defined function failed, or returned something unusable.

    It is a subclass of `RuntimeError`. The message names what failed, such as a toolbox's slot, a
    scheduler or a solver. If that raised an exception, `__cause__` leads to it. A study also raises
    this error when it loses its worker processes.

    Example:
        >>> from deap_wsn import AryScheduler, OperatorError, evolve, make_box_toolbox
        >>> toolbox = make_box_toolbox(sum, [0, 0], [1, 1])
        >>> toolbox.register("mutate", lambda individual: None)
        >>> try:
        ...     evolve(toolbox, AryScheduler.constant(2), 1)
        ... except OperatorError as error:
        ...     print(error)  # doctest: +ELLIPSIS
        toolbox.mutate failed: ValueError: it returned None instead of a tuple or list ...
    """


def setting(name: str, text: str) -> str:
    """Format a parameter and its text value for a message, as in `crs="EPSG:4326"`."""
    return f"`{name}={json.dumps(text, ensure_ascii=False)}`"


def check_number(
    name: str, value: object, low: float = 0.0, high: float = math.inf, *, above: bool = False
) -> float:
    """Return `value` as a finite float from `low` to `high`, or raise InputError.

    With `above`, the value must be strictly greater than `low`.
    """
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
    """Return `value` as an int from `low` to `high`, or raise InputError."""
    if isinstance(value, float) and value.is_integer():  # Such as 1e4, or from numpy.ceil.
        value = int(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= low and (high is None or number <= high):
            return number
    wanted = f"of at least {low:,}" if high is None else f"from {low:,} to {high:,}"
    raise InputError(f"{name} must be a whole number {wanted}, not {reprlib.repr(value)}")


def check_choice(what: str, value: object, choices: Collection[str]) -> str:
    """Return `value` if it is in `choices`, or raise InputError that suggests the closest one."""
    if isinstance(value, str) and value in choices:
        return value
    near = difflib.get_close_matches(str(value)[:100], choices, n=1)
    hint = f"did you mean {near[0]!r}? " if near else ""
    raise InputError(
        f"unknown {what} {reprlib.repr(value)}: {hint}choose from {', '.join(choices)}"
    )


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or raise InputError with the pip command that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f'{purpose} needs {module}: run pip install "deap_wsn[{extra}]"'
            f' (in a checkout: pip install ".[{extra}]")'
        ) from error
