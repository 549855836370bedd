"""The disk cache of the kernels' machine code.

numba's own cache notices a change to a kernel's file only. The machine code also holds the
functions that the kernel calls, and constants from other modules. So each entry here is stamped
with all the sources that kernels can be made from.

These classes extend private classes of numba. If those change, importing this module or making a
`KernelCache` raises an exception, and `_jit.py` then runs without a cache.
"""

import hashlib
import logging
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize

from deap_wsn._files import try_folder

# These folders have no compiled function, and the other folders import nothing from them.
WITHOUT_KERNELS = ("cli", "io", "studies", "__pycache__")


def _hash_of_sources(folder: Traversable) -> bytes:
    total = hashlib.sha256()
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.is_dir() and entry.name not in WITHOUT_KERNELS:
            total.update(entry.name.encode() + _hash_of_sources(entry))
        elif entry.is_file() and entry.name.endswith((".py", ".pyc")):
            total.update(entry.name.encode() + hashlib.sha256(entry.read_bytes()).digest())
    return total.digest()


# This is hashed at import, because after an upgrade a running process still has the old functions.
_SOURCES_HASH = _hash_of_sources(files("deap_wsn"))


class _FailFastLocator:
    """A mixin that rejects an unwritable folder at once. numba's locators hang on Windows."""

    get_cache_path: Callable[[], str]

    def ensure_cache_path(self) -> None:
        try_folder(Path(self.get_cache_path()))


class _FailFastCacheImpl(caching.CompileResultCacheImpl):
    """numba's cache implementation, with `_FailFastLocator` mixed into each of its locators."""

    _locator_classes: Any = tuple(
        type(locator.__name__, (_FailFastLocator, locator), {})
        for locator in caching.CompileResultCacheImpl._locator_classes
    )


class _CheckedFiles(caching.IndexDataCacheFile):
    """Cache files that each store the sources' stamp and their key, protected by a checksum.

    The index alone cannot be trusted. numba writes it before the code and reuses the files' names,
    so after a failed write it points at older code, or at code for other argument types.
    """

    def __init__(self, folder: str, name: str, stamp: Any) -> None:
        super().__init__(folder, name, stamp)
        self.stamp = stamp

    def save(self, key: Any, data: Any) -> None:
        entry = serialize.dumps((self.stamp, key, data))
        super().save(key, (hashlib.sha256(entry).digest(), entry))

    def load(self, key: Any) -> Any:
        if (stored := super().load(key)) is None:
            return None
        checksum, entry = stored
        if checksum != hashlib.sha256(entry).digest():  # Damaged code could crash the process.
            return None
        stamp, stored_key, data = pickle.loads(entry)
        return data if (stamp, stored_key) == (self.stamp, key) else None


class KernelCache(caching.FunctionCache):
    """The cache of one kernel. A failure to read or write it only causes a recompilation."""

    _impl_class: Any = _FailFastCacheImpl
    _cache_file: Any

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        if not isinstance(self._cache_file, caching.IndexDataCacheFile):
            raise TypeError("numba stores its cache in another way now")
        file_stamp, has_bounds_checks = (
            self._impl.locator.get_source_stamp(),
            vars(numba.config)["BOUNDSCHECK"],
        )
        stamp = _SOURCES_HASH, file_stamp, numba.__version__, has_bounds_checks
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, *arguments: Any, **options: Any) -> Any:
        try:
            if (found := super().load_overload(*arguments, **options)) is not None:
                return found
        except Exception:  # Unpickling a damaged or outdated file can raise anything.
            with suppress(Exception):
                self.flush()
        _warn_of_compile_time()
        return None

    def save_overload(self, *arguments: Any, **options: Any) -> None:
        with suppress(Exception):  # A full disk, or a damaged index that could not be flushed.
            super().save_overload(*arguments, **options)


@cache
def _warn_of_compile_time() -> None:
    logging.getLogger("deap_wsn").warning(
        "Compiling the kernels that this run needs, which can take a minute. They are kept for "
        "later runs, but each new kind of model, site or search compiles some more, once."
    )
