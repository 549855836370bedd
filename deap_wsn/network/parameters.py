"""Declaring a parameter of `Scenario`: its default, and the check that its value must pass."""

import dataclasses
import reprlib
from collections.abc import Callable, Collection
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np

from deap_wsn._errors import InputError, check_choice, check_integer, check_number

In_contra = TypeVar("In_contra", contravariant=True)
Out_co = TypeVar("Out_co", covariant=True)


class Given(Protocol[In_contra, Out_co]):
    """For type checkers: a parameter that is given as one type, and reads back as another."""

    def __get__(self, scenario: object, owner: object) -> Out_co: ...
    def __set__(self, scenario: object, value: In_contra) -> None: ...


def parameter(default: object = None, check: Callable[[str, Any], Any] | None = None) -> Any:
    """Declare a parameter. `check(name, value)` returns the value to keep, or raises InputError."""
    return dataclasses.field(default=default, metadata={"check": check})


def number(default: float, low: float, high: float | None, *, above: bool = False) -> Any:
    """Declare a number from (or `above`) `low` to `high`. It is an integer if its default is."""
    check: Any = check_integer if isinstance(default, int) else partial(check_number, above=above)
    return parameter(default, partial(check, low=low, high=high))


def optional(high: float, *, above: bool = False) -> Any:
    """Declare a number from (or `above`) 0 to `high`, which is None unless it is given."""

    def check(name: str, value: object) -> float | None:
        return None if value is None else check_number(name, value, 0, high, above=above)

    return parameter(None, check)


def flag() -> Any:
    """Declare a parameter that is true or false, and false by default."""

    def check(name: str, value: object) -> bool:
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{name} must be true or false, not {reprlib.repr(value)}")
        return bool(value)

    return parameter(False, check)


def model(default: str, names: Collection[str]) -> Any:
    """Declare a parameter that is the name of a built-in model, or a user-defined function."""

    def check(name: str, value: object) -> object:
        return value if callable(value) else check_choice(name.replace("_", " "), value, names)

    return parameter(default, check)


def checked_values(instance: Any) -> dict[str, Any]:
    """Return a dataclass's values by their names, each after its own check if it has one."""
    values = {}
    for one in dataclasses.fields(instance):
        value, check = getattr(instance, one.name), one.metadata.get("check")
        values[one.name] = value if check is None else check(one.name, value)
    return values
