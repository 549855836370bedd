"""The problem instance that the searches work on. It evaluates layouts of any size."""

import dataclasses
import math
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from deap_wsn._arrays import Bools, Floats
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
from deap_wsn.placement.adding.request import Request
from deap_wsn.placement.move_space import MoveSpace
from deap_wsn.placement.search.settings import SearchSettings, settings_for

JUST_BELOW_ONE = math.nextafter(1.0, 0.0)  # the coverage if a gap is too small to measure
BOUNDARY_TOLERANCE = 1e-3  # A gap within this many sensing ranges of the field counts as inside.
STEPS_PER_RANGE = 2000  # the resolution of the local searches, in steps per sensing range


class Instance:
    """A request with its candidate region. An argument `xy` has a row for each new node."""

    # Whether a bound for this instance's sites and sensing model also holds for the request.
    has_valid_bounds = True

    def __init__(self, request: Request, region: CandidateRegion) -> None:
        self.request, self.region, self.environment = request, region, request.environment
        self.existing_xy, self.comm_range = request.existing_xy, region.comm_range
        self.exact = self  # the instance without position errors; see `RobustInstance`
        self.sensing_range, self.is_discrete = request.new_range, isinstance(region, CandidateSites)
        self.sensing = lru_cache(4)(self._sensing)
        # These two are used for everything that does not depend on the number of new nodes.
        self.base_sensing, self.settings = self.sensing(1), self.settings_with(1)
        self.reach = float(
            self.base_sensing.with_ranges(np.array([self.sensing_range])).reach.item()
        )
        # `gap_reach` is the maximum distance between a gap and the node that is added to cover it.
        covers_from_afar = self.environment.targets is not None or self.is_discrete
        self.gap_reach = self.reach if covers_from_afar else BOUNDARY_TOLERANCE * self.sensing_range
        if self.settings.has_shadows and not self.is_discrete:
            self.gap_reach = EDGE_TOLERANCE  # No node can see a point further outside the field.
        if allowed_region(self.environment) is not self.environment.field:
            self.gap_reach = self.reach

    @cached_property
    def baseline(self) -> Layout:
        """The layout without new nodes."""
        return self.evaluate(NO_POSITIONS)

    def settings_with(self, count: int) -> SearchSettings:
        """Return the settings of a search for `count` new nodes."""
        return settings_for(self.sensing(count))

    def nodes(self, xy: Floats) -> Floats:
        """Return the positions of the existing live nodes, followed by `xy`."""
        return np.vstack([self.existing_xy, xy])

    def ranges(self, count: int) -> Floats:
        """Return the sensing ranges of the existing live nodes and of `count` new ones."""
        return self.request.sensors(count).ranges

    def evaluate(self, xy: Floats) -> Layout:
        """Evaluate new nodes at `xy`. The spacing is enforced first, so every layout keeps it."""
        xy = self.region.enforce_spacing(xy)
        if len(self.existing_xy) + len(xy) == 0:
            return Layout(xy, 0.0, 0)
        return Layout(xy, self.coverage(xy), self.count_disconnected(xy))

    def coverage(self, xy: Floats) -> float:
        """Return the coverage of all nodes. It is 1 only if there is no gap at all."""
        coverage = self.sensing(len(xy)).coverage(self.nodes(xy))
        return JUST_BELOW_ONE if coverage == 1 and len(self.gaps(xy)[0]) else coverage

    def coverage_limit(self, sites: Floats) -> float:
        """Return a coverage that no choice among these sites exceeds."""
        return self.coverage(sites)

    def count_disconnected(self, xy: Floats) -> int:
        """Count the nodes that have no path to the sink, although relays could give them one."""
        if self.comm_range is None or len(self.existing_xy) + len(xy) == 0:
            return 0
        needed_ranges = self.region.links(xy)[2]
        return max(int(np.sum(needed_ranges > self.comm_range)) - self.region.unreachable_count, 0)

    def gaps(self, xy: Floats) -> tuple[Floats, Floats]:
        """Return points that are not fully covered, and the approximate uncovered m² at each."""
        if len(xy) + len(self.existing_xy) == 0:
            return self.base_sensing.demand()
        return self.sensing(len(xy)).gaps(self.nodes(xy))

    def with_sites(self, sites: Floats) -> "Instance":
        """Return this instance with the new nodes restricted to these candidate sites."""
        return self.with_region(CandidateSites(self.request, sites))

    def with_region(self, region: CandidateRegion) -> "Instance":
        """Return this instance with another candidate region."""
        return Instance(self.request, region)

    def check_enough_nodes(self, xy: Floats) -> None:
        """Raise InputError if the spacing has left too few nodes to k-cover any point."""
        if len(xy) < self.request.min_count:
            raise InputError(
                f"`k_coverage` is {self.environment.k_coverage:,}, but no room was found for that "
                f"many nodes {self.region.spacing:g} m apart: lower `spacing`"
            )

    def moves_from(self, xy: Floats) -> MoveSpace:
        """Return the moves that a local search may give the new nodes, from these positions."""
        self.check_enough_nodes(xy := self.region.enforce_spacing(xy))
        nodes, errors = self.nodes(xy), self.region.errors(len(xy))
        is_fixed = np.arange(len(nodes)) < len(self.existing_xy)
        return self.move_space(nodes, self.ranges(len(xy)), is_fixed, errors)

    def evaluate_moves(self, space: MoveSpace, moves: Floats) -> Layout:
        """Evaluate the layout that results from `moves` in a space from `moves_from`."""
        return self.evaluate(space.positions_after(moves)[len(self.existing_xy) :])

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
        resolution = max(self.sensing_range / STEPS_PER_RANGE, 4 * extent / MAX_LEVELS, 1e-6)
        return MoveSpace(Deployment(environment, nodes, errors), resolution)

    def _sensing(self, count: int) -> Sensing:
        return sensing_of(self.request.sensors(count))
