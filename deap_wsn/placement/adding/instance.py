"""The problem instance that the searches work on. It evaluates layouts of any size."""

import dataclasses
import math
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from deap_wsn._arrays import Bools, Floats, Ints
from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_LEVELS
from deap_wsn._names import STRAIGHT
from deap_wsn.network.deployment import Deployment
from deap_wsn.network.geometry.field import EDGE_TOLERANCE
from deap_wsn.network.node_table import NodeTable
from deap_wsn.network.sensing import sensing_of
from deap_wsn.network.sensing.sensing_model import Sensing
from deap_wsn.network.separation import allowed_region
from deap_wsn.placement.adding.candidate_regions import CandidateRegion, CandidateSites
from deap_wsn.placement.adding.layout import NO_POSITIONS, Layout
from deap_wsn.placement.adding.open_field import OpenField
from deap_wsn.placement.adding.request import Request
from deap_wsn.placement.move_space import MoveSpace
from deap_wsn.placement.search.settings import settings_for

JUST_BELOW_ONE = math.nextafter(1.0, 0.0)  # the coverage if a gap is too small to measure
BOUNDARY_TOLERANCE = 1e-3  # A gap within this many sensing ranges of the field counts as inside.
STEPS_PER_RANGE = 2000  # the resolution of the local searches, in steps per sensing range


class Instance:
    """A request with its candidate region.

    The arguments `xy` and `kinds` have a row for each new node. Without `kinds`, all new nodes are
    of the instance's own `kind`, which is by default the cheapest one with the longest range.
    """

    def __init__(self, request: Request, region: CandidateRegion, kind: int | None = None) -> None:
        self.request, self.region, self.environment = request, region, request.environment
        self.existing_xy, self.comm_range = request.existing_xy, region.comm_range
        self.exact = self  # the instance without position errors; see `RobustInstance`
        self.costs, self.is_discrete = request.catalogue.costs, isinstance(region, CandidateSites)
        self.kind = int(request.useful_kinds[-1]) if kind is None else kind
        self.sensing_range = float(request.new_ranges[self.kind])
        self._sensing_of = lru_cache(4)(self._new_sensing)
        # These two are used for everything that does not depend on the number of new nodes.
        self.base_sensing = sensing_of(request.each_kind)
        self.settings = settings_for(self.base_sensing)
        self.reach = float(
            self.base_sensing.with_ranges(np.array([self.sensing_range])).reach.item()
        )
        # `gap_reach` is the maximum distance between a gap and the node that is added to cover it.
        has_targets = self.environment.targets is not None
        self.gap_reach = self.reach if has_targets else BOUNDARY_TOLERANCE * self.sensing_range
        if self.settings.has_shadows:
            self.gap_reach = EDGE_TOLERANCE  # No node can see a point further outside the field.
        if allowed_region(self.environment) is not self.environment.field:
            self.gap_reach = self.reach

    @property
    def open_field(self) -> OpenField:
        """The region, for the searches that need continuous positions."""
        assert isinstance(self.region, OpenField)
        return self.region

    @cached_property
    def baseline(self) -> Layout:
        """The layout without new nodes."""
        return self.evaluate(NO_POSITIONS)

    def kinds_of(self, count: int, kinds: Ints | None = None) -> Ints:
        """Return `kinds`, or else the instance's own kind `count` times."""
        return np.full(count, self.kind) if kinds is None else kinds

    def sensing(self, count: int, kinds: Ints | None = None) -> Sensing:
        """Return the sensing model of the existing live nodes and of `count` new ones."""
        return self._sensing_of(self.kinds_of(count, kinds).astype(np.int64).tobytes())

    def nodes(self, xy: Floats) -> Floats:
        """Return the positions of the existing live nodes, followed by `xy`."""
        return np.vstack([self.existing_xy, xy])

    def ranges(self, count: int, kinds: Ints | None = None) -> Floats:
        """Return the sensing ranges of the existing live nodes and of `count` new ones."""
        return self.request.sensors(self.kinds_of(count, kinds)).ranges

    def evaluate(self, xy: Floats, kinds: Ints | None = None) -> Layout:
        """Evaluate new nodes at `xy`. The spacing is enforced first, so every layout keeps it."""
        xy, kinds = self._spaced(xy, kinds)
        return Layout(
            xy=xy,
            kinds=kinds,
            cost=math.fsum(self.costs[kinds]),
            coverage=self.coverage(xy, kinds) if len(self.existing_xy) + len(xy) else 0.0,
            cut_off=self.count_disconnected(xy),
        )

    def coverage(self, xy: Floats, kinds: Ints | None = None) -> float:
        """Return the coverage of all nodes. It is 1 only if there is no gap at all."""
        coverage = self.sensing(len(xy), kinds).coverage(self.nodes(xy))
        return JUST_BELOW_ONE if coverage == 1 and len(self.gaps(xy, kinds)[0]) else coverage

    def coverage_limit(self, xy: Floats, kinds: Ints) -> float:
        """Return a coverage that no choice among these new nodes exceeds."""
        return self.coverage(xy, kinds)

    def count_disconnected(self, xy: Floats) -> int:
        """Count the nodes that have no path to the sink, although relays could give them one."""
        if self.comm_range is None or len(self.existing_xy) + len(xy) == 0:
            return 0
        needed_ranges = self.region.links(xy)[2]
        return max(int(np.sum(needed_ranges > self.comm_range)) - self.region.unreachable_count, 0)

    def gaps(self, xy: Floats, kinds: Ints | None = None) -> tuple[Floats, Floats]:
        """Return points that are not fully covered, and the approximate uncovered m² at each."""
        if len(xy) + len(self.existing_xy) == 0:
            return self.base_sensing.demand()
        return self.sensing(len(xy), kinds).gaps(self.nodes(xy))

    def with_kind(self, kind: int) -> "Instance":
        """Return this instance with another `kind` of its own."""
        return Instance(self.request, self.region, kind)

    def check_enough_nodes(self, xy: Floats) -> None:
        """Raise InputError if too few nodes could be placed to k-cover any point."""
        if len(xy) >= self.request.min_count:
            return
        k = self.environment.k_coverage
        if self.region.spacing:
            raise InputError(
                f"`k_coverage` is {k:,}, but no room was found for that many nodes "
                f"{self.region.spacing:g} m apart: lower `spacing`, or raise any `budget`"
            )
        raise InputError(
            f"the network needs at least {k:,} node{'s' * (k > 1)}, but the sites with a path to "
            "the sink are too few or too expensive: raise `comm_range` or any `budget`, or give "
            "more `sites`"
        )

    def moves_from(self, layout: Layout) -> MoveSpace:
        """Return the moves that a local search may give the new nodes of a layout."""
        self.check_enough_nodes(layout.xy)
        nodes, errors = self.nodes(layout.xy), self.region.errors(layout.count)
        is_fixed = np.arange(len(nodes)) < len(self.existing_xy)
        return self.move_space(nodes, self.ranges(layout.count, layout.kinds), is_fixed, errors)

    def evaluate_moves(self, start: Layout, space: MoveSpace, moves: Floats) -> Layout:
        """Evaluate the layout that results from `moves` in the space `moves_from(start)`."""
        return self.evaluate(space.positions_after(moves)[len(self.existing_xy) :], start.kinds)

    def move_space(
        self, xy: Floats, ranges: Floats, is_fixed: Bools, errors: Floats | None, **changes: Any
    ) -> MoveSpace:
        """Return the moves of some live nodes, in the environment with any `changes`.

        These moves are only steps of a search, so they are straight and cost no energy. The
        position `errors` apply only to the radio links.
        """
        extent = self.environment.field.extent
        rules: Any = {
            "travel": STRAIGHT,
            "sink": tuple(self.region.sink),
            "move_limit": (extent,) * 2,
        }
        environment = dataclasses.replace(self.environment, **rules | changes)
        nodes = NodeTable.of(xy, {"sensing_range": ranges, "fixed": is_fixed})
        resolution = max(
            self.request.new_ranges.min() / STEPS_PER_RANGE, 4 * extent / MAX_LEVELS, 1e-6
        )
        return MoveSpace(Deployment(environment, nodes, errors), resolution)

    def _spaced(self, xy: Floats, kinds: Ints | None) -> tuple[Floats, Ints]:
        spaced, is_kept = self.region.spread_out(xy)
        return spaced[is_kept], self.kinds_of(len(xy), kinds)[is_kept]

    def _new_sensing(self, kinds: bytes) -> Sensing:
        return sensing_of(self.request.sensors(np.frombuffer(kinds, np.int64)))
