"""What every solution of a placement problem has: a cost, a coverage and its connectivity."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from deap_wsn.placement.siting.siting_problem import COVERAGE_ROUNDING

QUICK_EFFORT = 0.04  # the share of the effort for a quick search, which only probes a budget
COST_RESOLUTION = 400  # A search by budgets determines the minimum cost to one part in this many.


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution(ABC):
    """Some new nodes, and what they achieve together with the existing nodes."""

    cost: float
    coverage: float
    cut_off: int  # the number of disconnected nodes, except those that no relays could connect

    @property
    @abstractmethod
    def count(self) -> int:
        """The number of new nodes."""

    @property
    def quality(self) -> tuple[int, float]:
        """A key by which better solutions sort higher: connectivity first, and then coverage."""
        return -self.cut_off, self.coverage

    @property
    def as_goal(self) -> float:
        """The goal of covering as much as this solution does, up to rounding error."""
        return 1.0 if self.coverage == 1 else self.coverage - COVERAGE_ROUNDING

    def reaches(self, goal: float) -> bool:
        """Tell whether the solution is connected and has a coverage of at least `goal`."""
        return not self.cut_off and self.coverage >= goal


Found = TypeVar("Found", bound=Solution)


class Answer(NamedTuple, Generic[Found]):
    """The best solution found, with an upper bound on the coverage or a lower bound on the cost."""

    best: Found
    bound: float


def best_of(*solutions: Found) -> Found:
    """Return the solution with the highest quality; a tie goes to the first."""
    return max(solutions, key=lambda one: one.quality)


def better_for(goal: float, first: Found, second: Found) -> Found:
    """Return the cheaper solution if both reach `goal`, and else the one of higher quality."""
    if first.reaches(goal) and second.reaches(goal) and first.cost != second.cost:
        return first if first.cost < second.cost else second
    return best_of(first, second)
