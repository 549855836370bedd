"""Describing an algorithm and its problem in text that is the same in every process.

Checkpoints and studies store this text, and compare it before they resume. So a change in its
format would make stored runs unusable.
"""

import dis
import hashlib
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from types import FunctionType
from typing import Any

import numpy as np
from deap import base, tools

from deap_wsn._names import short_name, unbound
from deap_wsn.evolution.scheduler import AryScheduler

OPERATORS = (
    "population",
    "seed",
    "parents",
    "mate",
    "mutate",
    "update",
    "refine",
    "evaluate",
    "select",
)


def describe(toolbox: base.Toolbox, scheduler: AryScheduler) -> dict[str, Any]:
    """Return the settings that must match for a stored run to be resumed."""
    decorated = [
        f"toolbox.{slot}: {' '.join(decorators)}"
        for slot in (*OPERATORS, "individual", "record")
        if (decorators := list(_decorators_of(getattr(toolbox, slot, None), set())))
    ]
    return {
        **toolbox.problem(),
        **describe_operators(toolbox),
        **{name: getattr(toolbox, name, None) for name in ("offspring_size", "seed_count")},
        "scheduler": repr(scheduler),
        "set of decorators": "; ".join(decorated) or "none",
    }


def describe_operators(toolbox: base.Toolbox) -> dict[str, str | None]:
    """Return a description of the operator in each slot."""
    return {
        f"toolbox.{slot}": describe_operator(getattr(toolbox, slot, None)) for slot in OPERATORS
    }


def describe_operator(operator: Any) -> str | None:
    """Return an operator's name, with those of its bound arguments that are plain data."""
    if operator is None:
        return None
    positional = [("", value) for value in getattr(operator, "args", ())]
    named = [(f"{key}=", value) for key, value in sorted(getattr(operator, "keywords", {}).items())]
    shown = []
    for label, value in positional + named:
        if isinstance(value, list | tuple | np.ndarray) and all(map(_is_numeric, value)):
            shown.append(label + hashlib.sha256(repr(_as_lists(value)).encode()).hexdigest()[:8])
        elif isinstance(value, str | int | float):
            shown.append(f"{label}{value}")
    return f"{short_name(operator)}({', '.join(shown)})"


def _decorators_of(operator: Any, seen: set[int]) -> Iterator[str]:
    """Yield a description of each decorator around an operator, from the outermost inwards.

    A decorator either copies the name of the function that it wraps or hides that name. So an
    operator's name alone does not show how it is decorated.
    """
    operator = unbound(operator)
    if id(operator) in seen:
        return
    seen.add(id(operator))
    held = list(_closure_values(operator))
    inner = getattr(operator, "__wrapped__", None) or next(filter(_is_operator, held), None)
    if inner is not None:
        is_function = isinstance(operator, FunctionType)
        name = operator.__code__.co_qualname if is_function else type(operator).__qualname__
        settings = filter(None, map(_describe_setting, held))
        yield f"{name.partition('.<locals>')[0]}({', '.join(settings)})"
        yield from _decorators_of(inner, seen)


def _closure_values(function: Any) -> Iterator[Any]:
    """Yield the values in a function's closure.

    Variables that the function assigns to are left out: they are state, such as a call counter.
    """
    if not isinstance(function, FunctionType) or not function.__closure__:
        return
    code = function.__code__
    assigned = {step.argval for step in dis.get_instructions(code) if step.opname == "STORE_DEREF"}
    for name, cell in zip(code.co_freevars, function.__closure__, strict=True):
        if name not in assigned:
            with suppress(ValueError):  # A variable that has no value yet.
                yield cell.cell_contents


def _describe_setting(value: Any) -> str | None:
    """Describe a constant, a function or a DEAP penalty.

    Return None for any other object, because it may be state that changes during a run.
    """
    if type(value) in (tools.DeltaPenalty, tools.ClosestValidPenalty):
        parts = [part for part in vars(value).values() if part is not None]
        return ", ".join(short_name(part) if callable(part) else repr(part) for part in parts)
    if isinstance(value, tuple):
        return f"({', '.join(filter(None, map(_describe_setting, value)))})"
    if isinstance(value, str | int | float):
        return str(value)
    return short_name(value) if callable(value) else None


def _is_operator(value: Any) -> bool:
    return isinstance(value, partial) or hasattr(value, "__code__")


def _is_numeric(value: Any) -> bool:
    return isinstance(value, int | float | np.number | np.ndarray)


def _as_lists(values: Any) -> list[Any]:
    return [np.asarray(value).tolist() for value in values]
