"""A layout of new nodes, which is the solution that the searches work on."""

from dataclasses import dataclass

import numpy as np

from deap_wsn._arrays import Floats

NO_POSITIONS = np.zeros((0, 2))
ROUNDING = 1e-13  # Two computations of the same coverage may differ by this rounding error.


@dataclass(frozen=True, eq=False)
class Layout:
    """Positions of the new nodes, and what they achieve together with the existing nodes."""

    xy: Floats
    coverage: float
    cut_off: int  # the number of disconnected nodes, except those that no relays could connect

    @property
    def count(self) -> int:
        """The number of new nodes."""
        return len(self.xy)

    @property
    def quality(self) -> tuple[int, float]:
        """A key by which better layouts sort higher: connectivity first, and then coverage."""
        return -self.cut_off, self.coverage

    def reaches(self, goal: float) -> bool:
        """Tell whether the layout is connected and has a coverage of at least `goal`."""
        return not self.cut_off and self.coverage >= goal


def best_of(*layouts: Layout) -> Layout:
    """Return the best layout; a tie goes to the first."""
    return max(layouts, key=lambda one: one.quality)
