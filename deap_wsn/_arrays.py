"""Aliases for the array types, and two helpers for arrays."""

import reprlib

import numpy as np
from numpy.typing import NDArray

from deap_wsn._errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def as_floats(name: str, value: object) -> Floats:
    """Copy `value` into a new array of floats, or raise InputError that names the parameter."""
    try:
        array = np.asarray(value)
        if array.dtype.kind in "iuf" or (array.dtype.kind == "O" and array.ndim > 0):
            return np.array(array, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be made of numbers, not {reprlib.repr(value)}")


def subdivided(counts: Floats | Ints) -> tuple[Ints, Ints, Ints]:
    """Number the parts that result when item i is split into `counts[i]` parts.

    Return three arrays with an entry for each part: the index of its item, its index within that
    item, and that item's number of parts.
    """
    counts = counts.astype(np.int64)
    whole = np.repeat(np.arange(len(counts)), counts)
    return whole, np.arange(len(whole)) - (np.cumsum(counts) - counts)[whole], counts[whole]
