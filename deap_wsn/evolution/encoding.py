"""Real variables as strings of base-N digits (Eq. 1).

Each variable takes one of a fixed set of evenly spaced values, its *levels*, which do not depend on
the base. L digits in base N give N^L codes, which are spread evenly over the levels. There are
never fewer codes than levels, so re-encoding in another base keeps the values exactly.
"""

from collections.abc import Sized
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._errors import InputError, check_integer
from deap_wsn._jit import kernel, part, require
from deap_wsn._limits import MAX_ARY, MAX_LEVELS

TOLERANCE = 1e-9  # in steps: a smaller distance between a bound and a level is rounding error


@dataclass(frozen=True, eq=False)
class Encoding:
    """The mapping between real variables and digits.

    Variable v at level i, from 0 to top[v], has the value (offset[v] + i) · step[v].
    """

    low: Floats
    high: Floats
    step: Floats
    offset: Floats
    top: Ints

    @classmethod
    def between(cls, low: Floats, high: Floats, resolution: Floats | float) -> "Encoding":
        """Return an encoding whose levels include both bounds, at most `resolution` apart."""
        top = _checked_top(np.ceil((high - low) / resolution - TOLERANCE), high - low)
        step = np.where(top > 0, (high - low) / np.maximum(top, 1), 1.0)
        return cls(low, high, step, low / step, top)

    @classmethod
    def around_zero(cls, low: Floats, high: Floats, resolution: float) -> "Encoding":
        """Return an encoding whose levels are multiples of `resolution`, so that 0 is exact."""
        first, last = np.ceil(low / resolution - TOLERANCE), np.floor(high / resolution + TOLERANCE)
        top = _checked_top(last - first, high - low)
        return cls(low, high, np.full(len(low), float(resolution)), first, top)

    @cached_property
    def _most_levels(self) -> int:
        return int(self.top.max()) + 1

    def length(self, ary: int) -> int:
        """Return L, the number of digits that the variable with the most levels needs."""
        return _length(self._most_levels, ary)

    def check(self, digits: Sized, ary: int) -> None:
        """Raise ValueError unless there are L digits for each variable."""
        if len(digits) != (count := len(self.top) * _length(self._most_levels, ary)):
            raise ValueError(
                f"an individual has {len(digits)} genes instead of {count}. If one of DEAP's "
                "crossovers joined parents in two bases, first convert all individuals to one "
                "base with individual.recode(2)"
            )

    def encode(self, values: Floats, ary: int) -> Ints:
        """Return the digits of the levels that are nearest to `values`."""
        return _encode(values, self.step, self.offset, self.top, ary, self.length(ary))

    def decode(self, digits: Ints, ary: int) -> Floats:
        """Return the values that `digits` encode."""
        self.check(digits, ary)
        return _decode(digits, self.low, self.high, self.step, self.offset, self.top, ary)


@cache
def _length(levels: int, ary: int) -> int:
    length, ary = 1, check_integer("an individual's ary", ary, 2, MAX_ARY)
    while ary**length < levels:
        length += 1
    return length


def _checked_top(top: Floats, widths: Floats) -> Ints:
    if top.max() >= MAX_LEVELS:
        raise InputError(
            f"a range of {widths[top.argmax()]:g} at this resolution has {top.max():.3g} levels, "
            f"and the limit is {MAX_LEVELS:,}: raise `resolution`"
        )
    return top.astype(np.int64)


@kernel
def _encode(values: Floats, step: Floats, offset: Floats, top: Ints, ary: int, length: int) -> Ints:
    require(len(values) == len(step) == len(offset) == len(top))
    digits = np.zeros(len(values) * length, np.int64)
    last_code = _last_code(ary, length)
    for v in range(len(values)):
        level = int(min(max(values[v] / step[v] - offset[v], 0.0), top[v]) + 0.5)
        code = _rescale(level, max(top[v], 1), last_code)
        for place in range((v + 1) * length - 1, v * length - 1, -1):
            code, digits[place] = divmod(code, ary)
    return digits


@kernel
def _decode(
    digits: Ints, low: Floats, high: Floats, step: Floats, offset: Floats, top: Ints, ary: int
) -> Floats:
    require(len(low) == len(high) == len(step) == len(offset) == len(top) > 0)
    values, length = np.zeros(len(top)), len(digits) // len(top)
    last_code = _last_code(ary, length)
    for v in range(len(top)):
        code = 0
        for place in range(v * length, (v + 1) * length):
            digit = digits[place]
            code = code * ary + (digit if 0 <= digit < ary else digit % ary)
        level = _rescale(code, last_code, top[v])
        values[v] = min(max((offset[v] + level) * step[v], low[v]), high[v])
    return values


@part
def _last_code(ary: int, length: int) -> int:
    codes = 1
    for _ in range(length):
        codes *= ary
    return codes - 1


@part
def _rescale(number: int, old_top: int, new_top: int) -> int:
    """Return number · new_top / old_top, rounded to the nearest integer in exact arithmetic."""
    return (2 * number * new_top + old_top) // (2 * old_top)
