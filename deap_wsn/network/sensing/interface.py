"""What every sensing model offers: a value, its gradient, and the change when nodes move."""

from abc import ABC, abstractmethod
from typing import Protocol, Self

from deap_wsn._arrays import Floats
from deap_wsn.network.scenario import Scenario


class SensingTracker(Protocol):
    """Incremental state for a compiled search: a NamedTuple with `@compiled_methods`."""

    def gain(self, node: int, x: float, y: float) -> float:
        """About how many m² moving a node to (x, y) would gain."""

    def put(self, node: int, x: float, y: float) -> None:
        """Move the node there."""


class Sensing(ABC):
    """A sensing model for some nodes. Its `xy` have a row for each of `ranges`."""

    def __init__(self, scenario: Scenario, ranges: Floats) -> None:
        self.scenario, self.ranges = scenario, ranges
        self.area = scenario.field.area  # The m² that a coverage of 1 stands for.

    def with_ranges(self, ranges: Floats) -> Self:
        """The same model for other nodes, or for shorter ranges."""
        return type(self)(self.scenario, ranges)

    @property
    @abstractmethod
    def most(self) -> float:
        """A coverage that no placement exceeds."""

    @abstractmethod
    def coverage(self, xy: Floats) -> float:
        """From 0 to 1, and exactly 1 if nothing is missed."""

    @abstractmethod
    def gradient(self, xy: Floats) -> tuple[float, Floats]:
        """The coverage, and its derivative by each node's x and y, per metre."""

    @abstractmethod
    def change(self, before: Floats, after: Floats) -> float:
        """The exact gain in coverage when one node or a few move, from those near them."""

    @abstractmethod
    def tracker(self, xy: Floats) -> SensingTracker:
        """A tracker that starts at a placement."""
