"""Running a search step by step, reporting its progress, and stopping it early."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from deap_wsn._errors import check_number
from deap_wsn.placement.siting.solution import Found, Solution, best_of, better_for


@dataclass(frozen=True)
class Progress:
    """The state of the search, which `place` passes to its `stop` function after each step.

    Attributes:
        stage: A description of the current stage, such as "trying 12 nodes".
        done: The completed share of that stage, from 0 to 1.
        added: The number of new nodes in the best layout of that stage so far.
        coverage: The coverage of that layout, from 0 to 1.

    Example:
        Stop as soon as the coverage is good enough:

        >>> from deap_wsn import place
        >>> def is_good_enough(progress):
        ...     return progress.coverage >= 0.5
        >>> result = place(count=20, energy_model="none", seed=1, stop=is_good_enough)
        >>> result.stopped_by, result.added, result.plan.coverage >= 0.5
        ('stop', 20, True)
    """

    stage: str
    done: float
    added: int
    coverage: float


class Run:
    """The stopping rules of one search. The time limit counts from its creation."""

    def __init__(self, time_limit: float | None, stop: Callable[[Progress], object] | None) -> None:
        limit = math.inf
        if time_limit is not None:
            limit = check_number("time_limit", time_limit, above=True)
        self.deadline, self.stop = time.monotonic() + limit, stop
        self.stopped_by: str | None = None

    def follow(
        self, stage: str, steps: Iterable[tuple[float, Found]], until: float = math.inf
    ) -> Found:
        """Return the best solution of a search, which ends once one has the coverage `until`."""
        best = None
        for done, found in steps:
            best = best_of(best or found, found)
            if self.report(stage, done, best) or best.reaches(until):
                break
        assert best is not None
        return best

    def follow_costs(self, stage: str, steps: Iterable[tuple[float, Found]], goal: float) -> Found:
        """Return the cheapest solution of a search that reaches `goal`, or else the best one."""
        best = None
        for done, found in steps:
            best = better_for(goal, best or found, found)
            if self.report(stage, done, best):
                break
        assert best is not None
        return best

    def report(self, stage: str, done: float, best: Solution) -> bool:
        """Pass the progress to `stop`, and tell whether the run must end."""
        if self.stopped_by:
            return True
        if self.stop and self.stop(Progress(stage, done, best.count, best.coverage)):
            self.stopped_by = "stop"
        elif self.seconds_left == 0:
            self.stopped_by = "time_limit"
        return self.stopped_by is not None

    @property
    def seconds_left(self) -> float:
        """The time until the deadline, or 0 once the run has been stopped."""
        return 0.0 if self.stopped_by else max(self.deadline - time.monotonic(), 0.0)
