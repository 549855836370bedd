"""Energy trackers, which tell the compiled annealing how moving one node changes the costs."""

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
    """The state with which one search updates the energy costs incrementally.

    An implementation is a NamedTuple with `@compiled_methods`. It belongs to one array of
    positions, `xy`, which the search changes in place.
    """

    @property
    def tracked_nodes(self) -> Ints:
        """The indices of the tracked nodes. The costs of all others are assumed not to change."""

    @property
    def costs(self) -> Floats:
        """The tracked nodes' total costs in joules, as of the last call of `update_costs`.

        Each may be off by a constant, because the search uses only their changes. With several
        draws of the position errors, the array holds the costs of one draw after another. All
        errors are zero until the first `redraw`.
        """

    def note_move(self, xy: Floats, node: int) -> None:
        """Record that `node` has moved to its position in `xy`. Moving it back undoes this."""

    def update_costs(self, xy: Floats) -> bool:
        """Bring `costs` up to date. Return False if that failed, so that the search must stop."""

    def redraw(self, xy: Floats, rng: np.random.Generator) -> bool:
        """Draw new position errors and return True, or return False if none are tracked."""


@compiled_methods
class Untracked(NamedTuple):
    """An `EnergyTracker` that tracks no node, for a search that ignores energy."""

    tracked_nodes: Ints = np.zeros(0, np.int64)
    costs: Floats = np.zeros(0)

    def note_move(self, xy: Floats, node: int) -> None:
        pass

    def update_costs(self, xy: Floats) -> bool:
        return True

    def redraw(self, xy: Floats, rng: np.random.Generator) -> bool:
        return False


@compiled_methods
class _CallbackTracker(NamedTuple):
    """An `EnergyTracker` that recomputes all costs through a callback into Python."""

    tracked_nodes: Ints
    costs: Floats
    has_failed: Ints  # one element, which is 1 after an exception in the callback
    callback: Any  # the ctypes callback that fills `costs`
    offsets: Floats  # [draw, node]: the drawn position error
    errors: Floats

    def note_move(self, xy: Floats, node: int) -> None:
        pass

    def update_costs(self, xy: Floats) -> bool:
        self.callback()
        return self.has_failed[0] == 0

    def redraw(self, xy: Floats, rng: np.random.Generator) -> bool:
        redraw_offsets(self.offsets, self.errors, rng)
        return len(self.offsets) > 1


@contextmanager
def callback_tracker(
    total_costs: Callable[[Floats], Floats],
    xy: Floats,
    errors: Floats | None = None,
    draws: int = 1,
) -> Iterator[EnergyTracker]:
    """Yield a tracker that suits any model, because it calls `total_costs` for every update.

    An exception in that call stops the search, and is raised again when the context ends.
    """
    offsets = np.zeros((draws, *xy.shape))
    costs, has_failed = np.zeros(offsets.shape[:2]), np.zeros(1, np.int64)
    failures: list[BaseException] = []

    # An exception cannot propagate through compiled code. The callback is a generator because it
    # then resumes inside its `try`, and so also catches a Ctrl-C pressed while compiled code ran.
    def recompute() -> Iterator[None]:
        try:
            while True:
                yield
                costs[:] = [total_costs(xy + offset) for offset in offsets]
        except (Exception, KeyboardInterrupt, SystemExit) as error:
            failures.append(error)
            has_failed[0] = 1
            yield

    next(calls := recompute())
    errors, callback = np.zeros(len(xy)) if errors is None else errors, _CALLBACK(calls.__next__)
    yield _CallbackTracker(np.arange(len(xy)), costs.ravel(), has_failed, callback, offsets, errors)
    if failures:
        raise failures[0]
