"""The decorators that compile functions with numba, and helpers for the compiled code."""

import inspect
import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import overload_method, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
Class = TypeVar("Class", bound=type)
_OPTIONS: Any = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function for Python to call, and cache the machine code on disk.

    Machine code checks no index, so a kernel calls `require` before it uses an array's elements.
    """
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    try:
        from deap_wsn._kernel_cache import KernelCache

        compiled._cache = KernelCache(function)
    except Exception:  # numba's own cache is no fallback, because it would run outdated code.
        _warn_of_missing_cache()
    return compiled


@cache
def _warn_of_missing_cache() -> None:
    logging.getLogger("deap_wsn").warning(
        "Compiling the kernels can take a minute in every run, because they cannot be cached: "
        "either no folder is writable (NUMBA_CACHE_DIR can name one), or this version of "
        f"deap_wsn does not know the cache of numba {numba.__version__}."
    )


def part(function: Function) -> Function:
    """Mark a function that only compiled code calls. It compiles faster than a separate kernel.

    A part must neither allocate nor return an array, because it is compiled without reference
    counting. That counting would take a third of the run time, and more if threads share arrays.

    numba compiles a part again for each set of argument types, and for each kind of caller: kernel,
    part or array part. So give a part only what it needs, and call a large one from one kind only.
    """
    return register_jitable(_nrt=False, **_OPTIONS)(function)


def array_part(function: Function) -> Function:
    """Mark a part that may allocate arrays. Only kernels and other array parts can call it."""
    return register_jitable(**_OPTIONS)(function)


def compiled_methods(cls: Class) -> Class:
    """Let kernels call the public methods of a NamedTuple, which are compiled as parts.

    A kernel is compiled once for each class that it is given. Methods that have the same name in
    different classes must have the same parameters.
    """
    for name, method in vars(cls).items():
        if inspect.isfunction(method) and not name.startswith("_"):
            _methods_named(name, tuple(inspect.signature(method).parameters))[cls] = method
    return cls


@cache
def _methods_named(name: str, parameters: tuple[str, ...]) -> dict[type, Any]:
    """Register the method `name` with numba, and return its table of implementations by class."""
    methods: dict[type, Any] = {}

    def choose(receiver: Any, *_: Any) -> Any:
        return methods.get(receiver.instance_class)

    plain = [inspect.Parameter(one, inspect.Parameter.POSITIONAL_OR_KEYWORD) for one in parameters]
    vars(choose)["__signature__"] = inspect.Signature(plain)
    options: Any = {"jit_options": {"_nrt": False, **_OPTIONS}, "strict": False}
    overload_method(numba.types.BaseNamedTuple, name, **options)(choose)
    return methods


@part
def require(condition: bool) -> None:
    """Raise ValueError unless `condition` holds, to stop a kernel from indexing out of bounds."""
    if not condition:
        raise ValueError("a kernel was given arrays that do not fit each other, or are not finite")


@part
def are_indices(numbers: Any, count: int) -> bool:
    """Tell whether every number in an array is between 0 and count − 1, inclusive."""
    invalid = 0
    for number in numbers.flat:  # The loop has no branch, so that it can be vectorised.
        invalid += (number < 0) | (number >= count)
    return invalid == 0


@array_part
def doubled(table: Any) -> Any:
    """Return a copy of a table with room for twice the rows. `np.vstack` is slow to compile."""
    longer = np.empty((2 * len(table), table.shape[1]), table.dtype)
    for row in range(len(table)):
        for column in range(table.shape[1]):
            longer[row, column] = table[row, column]
    return longer
