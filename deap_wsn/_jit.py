"""The decorators of the compiled kernels, and the cache of their machine code."""

import hashlib
import inspect
import logging
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import caching, serialize
from numba.extending import overload_method, register_jitable

from deap_wsn._files import try_folder

Function = TypeVar("Function", bound=Callable[..., Any])
Class = TypeVar("Class", bound=type)
_OPTIONS: Any = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function for Python to call, and keep the machine code on disk.

    Machine code checks no index, so a kernel begins with a `require` of the shapes that it needs.
    """
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    try:
        compiled._cache = _Cache(function)
    except RuntimeError:  # Neither the package's folder nor the user's cache is writable.
        compiled._cache = _NoCache()
    return compiled


def part(function: Function) -> Function:
    """Compile a function into the kernels that call it, which is quicker than as one of its own.

    It must neither make nor return an array. So it need not count references to those that it
    uses, which would take a third of the time, and more where threads share them.
    """
    return register_jitable(_nrt=False, **_OPTIONS)(function)


def array_part(function: Function) -> Function:
    """A part that makes arrays. Only kernels and such parts can call it."""
    return register_jitable(**_OPTIONS)(function)


def compiled_methods(kind: Class) -> Class:
    """Let kernels call the public methods of a NamedTuple, as parts.

    A kernel is compiled once for each class that it is given. Methods of one name must have the
    same parameters.
    """
    for name, method in vars(kind).items():
        if inspect.isfunction(method) and not name.startswith("_"):
            _methods_named(name, tuple(inspect.signature(method).parameters))[kind] = method
    return kind


@cache
def _methods_named(name: str, parameters: tuple[str, ...]) -> dict[type, Any]:
    """A table by class, in which numba looks up every call of a NamedTuple's method `name`."""
    methods: dict[type, Any] = {}

    def choose(receiver: Any, *_: Any) -> Any:
        return methods.get(receiver.instance_class)

    plain = [inspect.Parameter(one, inspect.Parameter.POSITIONAL_OR_KEYWORD) for one in parameters]
    vars(choose)["__signature__"] = inspect.Signature(plain)
    options: Any = {"jit_options": {"_nrt": False, **_OPTIONS}, "strict": False}
    overload_method(numba.types.BaseNamedTuple, name, **options)(choose)
    return methods


@part
def require(fits: bool) -> None:
    """Stop a kernel whose arguments would take it out of bounds."""
    if not fits:
        raise ValueError("a kernel was given arrays that do not fit each other, or are not finite")


@part
def are_indices(numbers: Any, count: int) -> bool:
    """Whether each of an array's numbers is from 0 to count − 1."""
    strays = 0
    for number in numbers.flat:  # Without a branch, this takes many numbers at a time.
        strays += (number < 0) | (number >= count)
    return strays == 0


class _PromptLocator:
    """Gives up on a denied folder at once, which numba's own locators do not on Windows."""

    get_cache_path: Callable[[], str]

    def ensure_cache_path(self) -> None:
        try_folder(Path(self.get_cache_path()))


class _CheckedCode(caching.CompileResultCacheImpl):
    """Machine code under a checksum, since running damaged code would end the process."""

    _locator_classes: Any = tuple(
        type(locator.__name__, (_PromptLocator, locator), {})
        for locator in caching.CompileResultCacheImpl._locator_classes
    )

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        code = serialize.dumps(super().reduce(compiled))
        return hashlib.sha256(code).digest(), code

    def rebuild(self, context: Any, stored: tuple[bytes, bytes]) -> Any:
        checksum, code = stored
        if checksum != hashlib.sha256(code).digest():
            raise ValueError("the machine code is damaged")
        return super().rebuild(context, pickle.loads(code))


class _Cache(caching.FunctionCache):
    """A cache whose every failure costs a compilation and no more."""

    _impl_class: Any = _CheckedCode

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            if (found := super().load_overload(signature, context)) is not None:
                return found
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
        _explain_the_wait()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # A full disk, or a damaged index that could not be flushed.
            super().save_overload(signature, compiled)


class _NoCache(caching.NullCache):
    def load_overload(self, signature: Any, context: Any) -> None:
        _explain_the_wait()


@cache
def _explain_the_wait() -> None:
    logging.getLogger("deap_wsn").warning(
        "Compiling the kernels for this machine: up to 40 s, on first use only."
    )
