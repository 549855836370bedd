"""The questions that every solver answers, whether it chooses candidates or free positions."""

from abc import ABC, abstractmethod
from typing import Generic

from deap_wsn._errors import InputError
from deap_wsn.placement.siting.siting_problem import COVERAGE_ROUNDING
from deap_wsn.placement.siting.solution import Answer, Found


class Solver(ABC, Generic[Found]):
    """A solver for one problem. A `start` is a solution to improve on, which may cost anything."""

    effort: float
    coverage_limit: float  # an upper bound on the coverage of any number of nodes
    goal: float  # the coverage that `begin` was given, or less if that is out of reach

    @abstractmethod
    def for_count(self, count: int, start: Found | None = None) -> Answer[Found]:
        """Maximise the coverage of `count` nodes, or of as many as there is room for."""

    @abstractmethod
    def for_budget(self, budget: float, start: Found | None = None) -> Answer[Found]:
        """Maximise the coverage within a budget, and buy nothing that adds no coverage."""

    @abstractmethod
    def sketch(self, budget: float, start: Found | None) -> Found | None:
        """Search very briefly within a budget, for a curve. Return None if it buys too little."""

    @abstractmethod
    def begin(self, goal: float) -> Found:
        """Return a first solution that reaches `goal`, or else covers as much as it can."""

    @abstractmethod
    def finish(self) -> Answer[Found]:
        """Minimise the cost of reaching the goal, after `begin`."""

    @abstractmethod
    def reduce_from(self, start: Found, goal: float) -> Found:
        """Minimise the cost of reaching `goal`, from a solution that does. No bound is sought."""


def stage_name(budget: float, *, is_count: bool) -> str:
    """Describe the search within a budget, for the progress."""
    if is_count:
        return f"trying {budget:,.0f} node{'' if budget == 1 else 's'}"
    return f"trying a cost of {budget:,.6g}"


def check_one_question(count: object, budget: object, min_coverage: object) -> None:
    """Raise InputError unless exactly one of the three questions is asked."""
    if sum(one is not None for one in (count, budget, min_coverage)) != 1:
        raise InputError("give either `count`, `budget` or `min_coverage`")


def goal_at(bound: float) -> float:
    """Return the coverage that attains an upper bound. Only a complete cover attains 1."""
    return 1.0 if bound == 1 else bound - COVERAGE_ROUNDING
