"""The exact evaluation of a choice, which a coverage matrix may only approximate."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from deap_wsn._arrays import Ints
from deap_wsn.placement.siting.coverage_matrix import CoverageMatrix
from deap_wsn.placement.siting.solution import Solution


@dataclass(frozen=True, kw_only=True, eq=False)
class Choice(Solution):
    """The chosen candidates, with their exact figures."""

    chosen: Ints

    @property
    def count(self) -> int:
        return len(self.chosen)


class Judge(ABC):
    """What the siting core asks of its caller. Only the judge decides whether a goal is reached."""

    coverage_limit: float  # a coverage that no choice exceeds
    # Whether the matrix describes the sensors that the judge evaluates, so that its bounds hold.
    trusts_matrix = True

    @abstractmethod
    def coverage(self, chosen: Ints) -> float:
        """Return the coverage of a choice."""

    def missed_rows(self, chosen: Ints) -> CoverageMatrix | None:
        """Return rows for the gaps that a choice leaves, if the matrix may lack them."""
        return None
