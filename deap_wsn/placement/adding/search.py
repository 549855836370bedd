"""What `solve` asks of a search."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from deap_wsn._arrays import Floats
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import Layout

# Layouts as they are found, each with the share of the work that is done by then.
Steps = Iterator[tuple[float, Layout]]
QUICK = 0.04  # The share of the effort that goes into a count which is only being probed.


class Search(ABC):
    """For a `goal`, a coverage. For the most coverage it is infinite."""

    ceiling = 1.0  # A coverage that no number of nodes exceeds.
    too_few = 0  # A count that is not worth a try.

    def __init__(self, instance: Instance, goal: float) -> None:
        self.instance, self.asked, self.goal = instance, goal, goal  # The last may be lowered.

    @abstractmethod
    def enough(self, least: int, effort: float) -> Steps:
        """Layouts that reach the goal, if any can, with few nodes. It takes `least` or more."""

    @abstractmethod
    def improve(self, xy: Floats, count: int, effort: float) -> Steps:
        """Layouts of `count` nodes, with the help of one of any size. At least one."""
