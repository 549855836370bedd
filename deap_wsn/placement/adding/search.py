"""The interface of a search for new nodes that may be installed anywhere in the field."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import Layout

# A search yields its layouts as it finds them, each with the share of its work that is done.
Steps = Iterator[tuple[float, Layout]]


class Search(ABC):
    """A search for layouts with a coverage of `goal`. An infinite goal maximises the coverage."""

    insufficient_cost = 0.0  # Budgets up to this one are not worth trying.

    def __init__(self, instance: Instance, goal: float) -> None:
        self.instance = instance
        self.goal = goal  # It is lowered if it proves to be out of reach.

    def spendable(self, budget: float) -> float:
        """Return the part of a budget that a layout can use."""
        return budget

    @abstractmethod
    def construct(self, effort: float) -> Steps:
        """Yield cheap layouts that reach the goal, if any can."""

    @abstractmethod
    def improve(self, start: Layout | None, budget: float, effort: float) -> Steps:
        """Yield one or more layouts within the budget. The warm `start` may cost anything."""
