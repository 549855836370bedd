"""What the searches find, and which of two finds is better."""

from dataclasses import dataclass

import numpy as np

from deap_wsn._arrays import Floats

NO_POSITIONS = np.zeros((0, 2))  # The places of no nodes.
ROUNDING = 1e-13  # Of a coverage that is reached in two ways.


@dataclass(frozen=True, eq=False)
class Layout:
    """Places for the new nodes, and what they achieve together with the standing ones."""

    xy: Floats
    coverage: float
    cut_off: int  # How many nodes lack a way to the sink, though relays could give them one.

    @property
    def count(self) -> int:
        """Of the new nodes."""
        return len(self.xy)

    @property
    def merit(self) -> tuple[int, float]:
        """The greatest wins."""
        return -self.cut_off, self.coverage

    def reaches(self, goal: float) -> bool:
        """Whether it is connected, and has this coverage."""
        return not self.cut_off and self.coverage >= goal


def best_of(*layouts: Layout) -> Layout:
    """Of equal ones, the first."""
    return max(layouts, key=lambda one: one.merit)
