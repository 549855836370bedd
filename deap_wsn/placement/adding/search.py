"""The interface of a search for new nodes."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from deap_wsn._arrays import Floats
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import Layout

# A search yields its layouts as it finds them, each with the share of its work that is done.
Steps = Iterator[tuple[float, Layout]]
QUICK_EFFORT = 0.04  # the share of the effort for a quick search, which only probes a count


class Search(ABC):
    """A search for layouts with a coverage of `goal`. An infinite goal maximises the coverage."""

    coverage_limit = 1.0  # an upper bound on the coverage of any number of nodes
    insufficient_count = 0  # Counts up to this one are not worth trying.

    def __init__(self, instance: Instance, goal: float) -> None:
        self.instance, self.requested_goal = instance, goal
        self.goal = goal  # It is lowered if it proves to be out of reach.

    @abstractmethod
    def construct(self, min_count: int, effort: float) -> Steps:
        """Yield small layouts that reach the goal, if any can. `min_count` is a lower bound."""

    @abstractmethod
    def improve(self, xy: Floats, count: int, effort: float) -> Steps:
        """Yield one or more layouts of `count` nodes. The warm start `xy` may have any size."""
