"""What every sensing model offers: a value, its gradient, and the change when nodes move."""

import copy
from abc import ABC, abstractmethod
from typing import NamedTuple, Protocol, Self

import numpy as np

from deap_wsn._arrays import Bools, Floats, Ints
from deap_wsn._jit import kernel, require
from deap_wsn.network.environment import Environment
from deap_wsn.network.geometry.grid import squared_to
from deap_wsn.network.sensing.detection import detection_function
from deap_wsn.network.sensing.sight import are_in_sight, sight_of

LEAST_EXPECTED = 0.1  # Of the most coverage, so that a bad start does not make energy worthless.
ATTRACTIONS = 1000  # How many a model draws.
HAIR = 1e-7  # Of a range. A gap with a shorter boundary than this is rounding error.


class SensingTracker(Protocol):
    """Incremental state for a compiled search: a NamedTuple with `@compiled_methods`."""

    def gain(self, node: int, x: float, y: float) -> float:
        """About how many m² moving a node to (x, y) would gain."""

    def put(self, node: int, x: float, y: float) -> None:
        """Move the node there."""


class Pairs(NamedTuple):
    """Places and nodes by their indices, and the distance between each two."""

    places: Ints
    nodes: Ints
    distances: Floats


class Parts(NamedTuple):
    """Parts of what counts, each of which is sensed by the same nodes throughout."""

    places: Floats  # one in each part
    weights: Floats  # shares of the coverage
    rest: float  # The share that lies in slivers between them, which may be rounding error.


class Sensing(ABC):
    """A sensing model for some nodes. Its `xy` have a row for each of `ranges`."""

    is_plain = False  # Whether it is the paper's: one disc is enough, and any place will do.
    is_exact = True  # Whether `gradient` is the coverage's own, and not a smooth stand-in's.
    error = 0.0  # A change of the coverage by this much may be no real one.
    step_area = 0.0  # If coverage rises in steps, a typical one's m². The tracker is exact then.
    is_blurred = False  # Whether the tracker is so coarse that a descent must finish its work.
    tracking_effort = 1.0  # An annealing takes this many times fewer steps.
    finds_every_gap = True  # Whether a placement without `gaps` surely misses nothing.

    def __init__(self, environment: Environment, ranges: Floats) -> None:
        self.environment, self.ranges = environment, ranges
        self.area = environment.importance.area  # The m² that a coverage of 1 stands for.
        self.is_binary = not environment.is_probabilistic  # Each probability is 0 or 1.
        self.has_shadows = environment.line_of_sight  # Whether walls hide places from nodes.

    def with_ranges(self, ranges: Floats) -> Self:
        """The same model for some of its nodes, or for slightly shorter ranges."""
        changed = copy.copy(self)
        changed.ranges = ranges
        return changed

    @property
    def reach(self) -> Floats:
        """The distance beyond which each node senses nothing."""
        return self.ranges

    def sees(self, nodes: Floats, places: Floats) -> Bools:
        """For pairs of a node and a place, a row each: whether no wall is in the way."""
        if not self.has_shadows:
            return np.ones(len(places), bool)
        return are_in_sight(sight_of(self.environment), nodes, places)

    def probabilities(self, xy: Floats, places: Floats, pairs: Pairs) -> Floats:
        """The probability of detection for some pairs of a place and a node."""
        if len(pairs.distances) == 0:
            return np.zeros(0)
        probabilities = np.asarray(
            detection_function(self.environment)(pairs.distances, self.ranges[pairs.nodes])
        )
        if not self.has_shadows:  # Millions of pairs are then spared a copy of their ends.
            return probabilities
        return np.where(self.sees(xy[pairs.nodes], places[pairs.places]), probabilities, 0.0)

    @property
    @abstractmethod
    def coverage_upper_bound(self) -> float:
        """A coverage that no placement exceeds."""

    def expected(self, xy: Floats) -> float:
        """About the coverage that a search from a placement ends with."""
        return (
            self.coverage_upper_bound
            if self.is_plain
            else max(self.coverage(xy), LEAST_EXPECTED * self.coverage_upper_bound)
        )

    @abstractmethod
    def coverage(self, xy: Floats) -> float:
        """From 0 to 1, and exactly 1 if nothing is missed."""

    @abstractmethod
    def gradient(self, xy: Floats) -> tuple[float, Floats]:
        """The coverage, and its derivative by each node's x and y, per metre."""

    def change(self, before: Floats, after: Floats) -> float:
        """The gain in coverage when one node or a few move, from those near them."""
        near = _near_movers(before, after, self.reach)
        local = self.with_ranges(self.ranges[near])
        return local.coverage(after[near]) - local.coverage(before[near])

    @abstractmethod
    def tracker(self, xy: Floats) -> SensingTracker:
        """A tracker that starts at a placement."""

    @abstractmethod
    def gaps(self, xy: Floats) -> tuple[Floats, Floats]:
        """Places that are not fully covered, and about the m² that each lacks."""

    def demand(self) -> tuple[Floats, Floats]:
        """Return the `gaps` of a network without any node."""
        return self.with_ranges(self.ranges[:0]).gaps(np.zeros((0, 2)))

    def contributions(self, xy: Floats, first: int) -> Floats:
        """Estimate the coverage that each node from index `first` on provides alone.

        A tracker knows only moves, so this is the loss of a move out of reach of all that counts.
        """
        corner = np.array(self.environment.field.bounds[2:])
        if (targets := self.environment.targets) is not None:
            corner = np.maximum(corner, targets.xy.max(axis=0))
        x, y = corner + 4 * max(self.reach[first:].max(), self.ranges[first:].max())
        return _losses(self.tracker(xy), xy, first, x, y) / self.area

    @abstractmethod
    def target_shares(self, xy: Floats) -> Floats:
        """Each target's own coverage, from 0 to 1. The environment must have targets."""

    def uncovered(self, xy: Floats) -> Ints:
        """The targets that are missed, wholly or in part, if there are targets.

        For a mean probability, they are those that are more likely missed than detected.
        """
        if self.environment.targets is None:
            return np.zeros(0, np.int64)
        least = 0.5 if self.environment.has_mean_probability else 1.0
        return np.flatnonzero(self.target_shares(xy) < least)

    def parts(self, xy: Floats) -> Parts | None:
        """The parts into which nodes at these places divide what counts, if the model knows."""
        return None

    def attractions(self, xy: Floats) -> Floats:
        """Places worth a jump, since no slope leads there. It may draw from `numpy.random`."""
        return np.zeros((0, 2))


def as_coverage(share: float) -> float:
    """Rounding must not make a full field miss 1."""
    return 1.0 if share > 1 - 1e-12 else max(float(share), 0.0)


@kernel
def _near_movers(before: Floats, after: Floats, radii: Floats) -> Ints:
    """The nodes that have moved, and those whose discs they touch at either end."""
    require(before.shape == after.shape == (len(radii), 2))
    is_near = np.zeros(len(radii), np.bool_)
    for i in range(len(radii)):
        if before[i, 0] != after[i, 0] or before[i, 1] != after[i, 1]:
            for j in range(len(radii)):
                was = squared_to(before, j, before[i, 0], before[i, 1])
                now = squared_to(after, j, after[i, 0], after[i, 1])
                is_near[j] |= min(was, now) < (radii[i] + radii[j]) ** 2
    return np.nonzero(is_near)[0]


@kernel
def _losses(tracker: SensingTracker, xy: Floats, first: int, x: float, y: float) -> Floats:
    """Return the m² that would be lost by moving each node from index `first` on to (x, y)."""
    require(0 <= first <= len(xy))
    losses = np.zeros(len(xy) - first)
    for node in range(first, len(xy)):
        losses[node - first] = -tracker.gain(node, x, y)
    return losses
