"""The interface of a sensing model: the coverage, its gradient, and its change when nodes move.

The *demand* is what should be covered: the field's weighted area, or the target points, lines or
polygons. Coverage is the fraction of the demand's weight that is covered. Amounts "in m²" are such
fractions multiplied by `Sensing.area`, so that the searches can weigh them against travel.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from scipy import sparse

from deap_wsn._arrays import Bools, Floats, Ints
from deap_wsn._jit import kernel, require
from deap_wsn.network.environment import Environment
from deap_wsn.network.geometry.grid import squared_distance_to
from deap_wsn.network.geometry.point_index import sorted_points
from deap_wsn.network.sensing.detection import detection_function, detections
from deap_wsn.network.sensing.sight import are_in_sight, sight_of

# The minimum of `expected_coverage`, as a fraction of the coverage's upper bound. The weight
# of energy is proportional to that result, so a bad start would otherwise make energy worthless.
MIN_EXPECTED_COVERAGE = 0.1
ATTRACTIONS = 1000  # the number of random points that `Sensing.attractions` draws
# A gap whose boundary is shorter than this fraction of a range is rounding error.
NEGLIGIBLE_LENGTH = 1e-7


class SensingTracker(Protocol):
    """A placement's incremental state, with which a compiled search evaluates single moves.

    Implement it as a NamedTuple with `@compiled_methods`.
    """

    def gain(self, node: int, x: float, y: float) -> float:
        """Estimate the covered m² gained by moving `node` to (x, y), without making the move."""

    def put(self, node: int, x: float, y: float) -> None:
        """Move `node` to (x, y), and update the state."""


class Parts(NamedTuple):
    """A partition of the demand, such that the same nodes sense all points of one part."""

    places: Floats  # one point in each part
    weights: Floats  # each part's fraction of the demand
    rest: float  # the fraction in slivers between the parts, which may be rounding error


class Sensing(ABC):
    """The base class of the sensing models. An instance serves nodes with given sensing ranges.

    In every method, `xy` holds the nodes' positions in metres, with one row for each of `ranges`.
    A subclass implements the abstract methods, and overrides the traits below where they differ.
    The traits tell `settings_for` how to search.
    """

    # Whether this is the paper's model: binary discs, k = 1, no shadows, and a uniform demand.
    is_standard = False
    is_exact = True  # whether `gradient` evaluates the coverage itself, and not a smooth surrogate
    error = 0.0  # the numerical error of `coverage`; a smaller change may not be real
    # If the coverage rises in steps, as for target points, the m² of a typical step; otherwise 0.
    # A model that sets this must have an exact tracker.
    step_area = 0.0
    # Whether the tracker is so coarse that a descent must follow the annealing.
    has_coarse_tracker = False
    # The time of one annealing step, relative to the paper's model. It divides the number of steps.
    tracking_effort = 1.0
    finds_every_gap = True  # whether an empty result of `gaps` proves that nothing is missed

    def __init__(self, environment: Environment, ranges: Floats) -> None:
        self.environment, self.ranges = environment, ranges
        self.area = environment.importance.area  # the m² that correspond to a coverage of 1
        self.is_binary = not environment.is_probabilistic  # whether each probability is 0 or 1
        self.has_shadows = environment.line_of_sight  # whether walls block sensing

    def with_ranges(self, ranges: Floats) -> Self:
        """Return a copy of the model for a subset of its nodes, or for slightly shorter ranges.

        The copy is shallow, so a subclass must not cache anything that has one entry per node.
        """
        changed = copy.copy(self)
        changed.ranges = ranges
        return changed

    @property
    def reach(self) -> Floats:
        """The distance in metres beyond which each node senses nothing. It may exceed the range."""
        return self.ranges

    def sees(self, nodes: Floats, places: Floats) -> Bools:
        """Tell for each row whether the position in `nodes` has line of sight to `places`."""
        if not self.has_shadows:
            return np.ones(len(places), bool)
        return are_in_sight(sight_of(self.environment), nodes, places)

    def detections(
        self, xy: Floats, places: Floats, *, is_exact: bool = True
    ) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Yield batches of nodes, in order, with `places` that they detect and the probabilities.

        `sight_of` explains `is_exact`.
        """
        if len(places) and len(xy):
            points = sorted_points(places, np.ones(len(places)), float(np.median(self.ranges)) / 4)
            detect = detection_function(self.environment)
            sight = sight_of(self.environment, is_exact=is_exact)
            for nodes, found, p in detections(points, xy, self.ranges, self.reach, detect, sight):
                yield nodes[p > 0], points.grid.order[found[p > 0]], p[p > 0]

    def detection_matrix(
        self, xy: Floats, places: Floats, max_entries: float, *, is_exact: bool = True
    ) -> Any:
        """Return `detections` as a sparse array of places by nodes, or None if too large."""
        lengths, rows, values = np.zeros(len(xy) + 1, int), [np.zeros(0, np.int32)], [np.zeros(0)]
        for nodes, found, probabilities in self.detections(xy, places, is_exact=is_exact):
            np.add.at(lengths, nodes + 1, 1)
            rows.append(found.astype(np.int32))
            values.append(probabilities)
            if (max_entries := max_entries - len(found)) < 0:
                return None
        entries = np.concatenate(values), np.concatenate(rows), lengths.cumsum(dtype=np.int32)
        return sparse.csc_array(entries, shape=(len(places), len(xy))).tocsr()

    @property
    @abstractmethod
    def coverage_upper_bound(self) -> float:
        """An upper bound on the coverage of any placement of these nodes."""

    def expected_coverage(self, xy: Floats) -> float:
        """Estimate the coverage that a search reaches if it starts at `xy`."""
        return (
            self.coverage_upper_bound
            if self.is_standard
            else max(self.coverage(xy), MIN_EXPECTED_COVERAGE * self.coverage_upper_bound)
        )

    @abstractmethod
    def coverage(self, xy: Floats) -> float:
        """Return the coverage, from 0 to 1. It must be exactly 1 if nothing is missed."""

    @abstractmethod
    def gradient(self, xy: Floats) -> tuple[float, Floats]:
        """Return the coverage and its gradient, per metre, in an array shaped like `xy`.

        Unless `is_exact` is true, both belong to a smooth surrogate of the coverage.
        """

    def change(self, before: Floats, after: Floats) -> float:
        """Return the gain in coverage when a few nodes move, evaluating only nodes near them."""
        near = _near_movers(before, after, self.reach)
        local = self.with_ranges(self.ranges[near])
        return local.coverage(after[near]) - local.coverage(before[near])

    @abstractmethod
    def tracker(self, xy: Floats) -> SensingTracker:
        """Return a new `SensingTracker` whose nodes start at `xy`."""

    @abstractmethod
    def gaps(self, xy: Floats) -> tuple[Floats, Floats]:
        """Return points that are not fully covered, and an estimate of the m² missed at each."""

    def demand(self) -> tuple[Floats, Floats]:
        """Return points that sample the demand, and their m²: the `gaps` if there is no node."""
        return self.with_ranges(self.ranges[:0]).gaps(np.zeros((0, 2)))

    @abstractmethod
    def sample(self, spacing: float) -> tuple[Floats, Floats]:
        """Return points of the demand about `spacing` metres apart, and their shares of it."""

    def contributions(self, xy: Floats, first: int) -> Floats:
        """Estimate the coverage lost by removing each single node, from index `first` on.

        A tracker can only move nodes, so each node is moved out of reach of all the demand.
        """
        corner = np.array(self.environment.field.bounds[2:])
        if (targets := self.environment.targets) is not None:
            corner = np.maximum(corner, targets.xy.max(axis=0))
        x, y = corner + 4 * max(self.reach[first:].max(), self.ranges[first:].max())
        return _losses(self.tracker(xy), xy, first, x, y) / self.area

    @abstractmethod
    def target_shares(self, xy: Floats) -> Floats:
        """Return the coverage of each target, from 0 to 1. The environment must have targets."""

    def uncovered(self, xy: Floats) -> Ints:
        """Return the indices of the targets that are wholly or partly missed.

        If coverage is a mean probability, a target is missed if its own coverage is below 0.5.
        """
        if self.environment.targets is None:
            return np.zeros(0, np.int64)
        minimum = 0.5 if self.environment.has_mean_probability else 1.0
        return np.flatnonzero(self.target_shares(xy) < minimum)

    def parts(self, xy: Floats) -> Parts | None:
        """Return the `Parts` into which the nodes divide the demand, or None if not supported."""
        return None

    def attractions(self, xy: Floats) -> Floats:
        """Return points to which the annealing should try to move nodes in one jump.

        They mark gains to which no gradient leads. The method may draw from `numpy.random`.
        """
        return np.zeros((0, 2))


def as_coverage(share: float) -> float:
    """Clip a fraction to the range 0 to 1, and return 1 if it is within rounding error of 1."""
    return 1.0 if share > 1 - 1e-12 else max(float(share), 0.0)


@kernel
def _near_movers(before: Floats, after: Floats, radii: Floats) -> Ints:
    """Return the moved nodes, and all whose discs overlap theirs before or after the move."""
    require(before.shape == after.shape == (len(radii), 2))
    is_near = np.zeros(len(radii), np.bool_)
    for i in range(len(radii)):
        if before[i, 0] != after[i, 0] or before[i, 1] != after[i, 1]:
            for j in range(len(radii)):
                was = squared_distance_to(before, j, before[i, 0], before[i, 1])
                now = squared_distance_to(after, j, after[i, 0], after[i, 1])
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
