"""A fingerprint of user-defined code, so that stored runs are not reused after an edit."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from types import CodeType, FunctionType, MethodType
from typing import Any

from deap_wsn.evolution.scheduler import AryScheduler

LIBRARIES = ("deap", "deap_wsn")


def fingerprint(things: Iterable[object]) -> str:
    """Return a digest of the user-defined functions in `things`, and of the constants they read.

    It follows calls within a function's own module. It does not detect changes in lists, files or
    other modules. Built-in algorithms have no user-defined functions, so they all have the same
    fingerprint.
    """
    seen: set[FunctionType] = set()
    facts = [fact for thing in things for fact in _callable_facts(thing, seen)]
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:16]


def _callable_facts(thing: Any, seen: set[FunctionType]) -> Iterator[object]:
    if isinstance(thing, AryScheduler):
        for part in vars(thing).values():
            yield from _callable_facts(part, seen)
    elif isinstance(thing, partial):
        bound = [*thing.args, *thing.keywords.values()]
        facts = [fact for part in (thing.func, *bound) for fact in _callable_facts(part, seen)]
        if facts:
            yield facts, list(filter(_is_constant, bound))
    elif not callable(thing) or str(getattr(thing, "__module__", "")).split(".")[0] in LIBRARIES:
        return
    elif isinstance(thing, FunctionType):
        yield from _function_facts(thing, seen)
    else:  # A method or a callable object, whose settings are its attributes.
        is_method = isinstance(thing, MethodType)
        owner = thing.__self__ if is_method else thing
        function = thing.__func__ if is_method else type(thing).__call__
        yield list(filter(_is_constant, getattr(owner, "__dict__", {}).values()))
        if isinstance(function, FunctionType):
            yield from _function_facts(function, seen)


def _function_facts(function: FunctionType, seen: set[FunctionType]) -> Iterator[object]:
    if function in seen:
        return
    seen.add(function)
    used = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # A variable that has no value yet.
            used.append(cell.cell_contents)
    for code in _code_objects(function.__code__):
        yield code.co_code, code.co_names
        used += [*code.co_consts, *map(function.__globals__.get, code.co_names)]
    for value in used:
        if _is_constant(value):
            yield value
        elif isinstance(value, FunctionType) and value.__module__ == function.__module__:
            yield from _function_facts(value, seen)


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_objects(constant)


def _is_constant(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, str | int | float)
