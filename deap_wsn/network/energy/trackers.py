"""How a compiled search learns what a move does to the costs."""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import compiled_methods
from deap_wsn.network.position_error import redraw_offsets

_CALLBACK = ctypes.CFUNCTYPE(None)


class EnergyTracker(Protocol):
    """Incremental state: a NamedTuple with `@compiled_methods`, for one search and its `xy`."""

    @property
    def members(self) -> Ints:
        """The nodes whose costs it follows. The others' are taken to stay as they are."""

    @property
    def costs(self) -> Floats:
        """The members' total costs at the last `tally`, but for a constant for each.

        If it follows several draws of the position error, it has them for one draw after another.
        All draws are without an error until the first `redraw`.
        """

    def follow(self, xy: Floats, node: int) -> None:
        """Note that one node now stands where `xy` says. Moving it back undoes that."""

    def tally(self, xy: Floats) -> bool:
        """Bring `costs` up to date. False means that the search must end."""

    def redraw(self, xy: Floats, rng: np.random.Generator) -> bool:
        """Draw new position errors, if it follows any; tell whether it does."""


@compiled_methods
class Untracked(NamedTuple):
    """For a search to which the batteries do not matter."""

    members: Ints = np.zeros(0, np.int64)
    costs: Floats = np.zeros(0)

    def follow(self, xy: Floats, node: int) -> None:
        pass

    def tally(self, xy: Floats) -> bool:
        return True

    def redraw(self, xy: Floats, rng: np.random.Generator) -> bool:
        return False


@compiled_methods
class _Recounting(NamedTuple):
    members: Ints
    costs: Floats
    has_failed: Ints
    recount: Any
    offsets: Floats  # by draw and node
    errors: Floats

    def follow(self, xy: Floats, node: int) -> None:
        pass

    def tally(self, xy: Floats) -> bool:
        self.recount()
        return self.has_failed[0] == 0

    def redraw(self, xy: Floats, rng: np.random.Generator) -> bool:
        redraw_offsets(self.offsets, self.errors, rng)
        return len(self.offsets) > 1


@contextmanager
def recounting(
    total_costs: Callable[[Floats], Floats],
    xy: Floats,
    errors: Floats | None = None,
    draws: int = 1,
) -> Iterator[EnergyTracker]:
    """A tracker for any model, which calls back into Python for all the costs."""
    offsets = np.zeros((draws, *xy.shape))
    costs, has_failed = np.zeros(offsets.shape[:2]), np.zeros(1, np.int64)
    failures: list[BaseException] = []

    # No exception can pass through machine code. A generator resumes inside its `try`, and so
    # also catches a Ctrl-C that came while the search was running.
    def recounts() -> Iterator[None]:
        try:
            while True:
                yield
                costs[:] = [total_costs(xy + offset) for offset in offsets]
        except (Exception, KeyboardInterrupt, SystemExit) as error:
            failures.append(error)
            has_failed[0] = 1
            yield

    next(calls := recounts())
    errors, recount = np.zeros(len(xy)) if errors is None else errors, _CALLBACK(calls.__next__)
    yield _Recounting(np.arange(len(xy)), costs.ravel(), has_failed, recount, offsets, errors)
    if failures:
        raise failures[0]
