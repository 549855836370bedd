"""A separate random stream for each run.

DEAP's operators draw from the global generators, so a run swaps its own state into those.
"""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass
class Stream:
    """The states of `random` and `numpy.random`."""

    python: tuple[Any, ...]
    numpy: tuple[Any, ...]

    @classmethod
    def seeded(cls, seed: int) -> "Stream":
        """Return a new stream for a seed.

        Both generators are Mersenne Twisters. NumPy's is seeded through `MT19937`, which hashes the
        seed, so that the two do not give the same numbers.
        """
        generator = np.random.RandomState(np.random.MT19937(seed))
        return cls(random.Random(seed).getstate(), _listed(generator.get_state()))

    @contextmanager
    def active(self) -> Iterator[None]:
        """Draw from this stream inside the block, and leave the caller's generators untouched."""
        self._swap()
        try:
            yield
        finally:
            self._swap()

    def _swap(self) -> None:
        python, numpy = random.getstate(), _listed(np.random.get_state())
        random.setstate(self.python)
        np.random.set_state(self.numpy)
        self.python, self.numpy = python, numpy


def _listed(state: Any) -> tuple[Any, ...]:
    """Return NumPy's state with its key as a list, which `set_state` reads several times faster."""
    name, key, *rest = state
    return name, key.tolist(), *rest
