"""A request as the searches see it: its models for any number of new nodes, and their coverage."""

import dataclasses
import math
from functools import lru_cache
from typing import Any

import numpy as np

from deap_wsn._arrays import Bools, Floats
from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_LEVELS
from deap_wsn._names import STRAIGHT
from deap_wsn.network.deployment import Deployment
from deap_wsn.network.geometry.field import ON_THE_EDGE
from deap_wsn.network.node_table import NodeTable
from deap_wsn.network.sensing import sensing_of
from deap_wsn.network.sensing.sensing_model import Sensing
from deap_wsn.network.separation import allowed_region
from deap_wsn.placement.adding.candidate_regions import CandidateRegion, CandidateSites
from deap_wsn.placement.adding.layout import Layout
from deap_wsn.placement.adding.request import Request
from deap_wsn.placement.move_space import MoveSpace
from deap_wsn.placement.search.settings import SearchSettings, settings_for

NEARLY = math.nextafter(1.0, 0.0)  # The coverage with a gap that is too small to measure.
IN_THE_FIELD = 1e-3  # Of a range: so near its edge, a gap belongs to the field.
STEPS_IN_A_RANGE = 2000  # The resolution of the searches that have one.


class Instance:
    """A request with its candidate region. An argument `xy` has a row for each new node."""

    has_proofs = True  # Whether a bound for its sites and its sensing model holds for the request.

    def __init__(self, request: Request, region: CandidateRegion) -> None:
        self.request, self.region, self.environment = request, region, request.environment
        self.existing_xy, self.comm_range = request.existing_xy, region.comm_range
        self.exact, self.range = self, request.new_range
        self.sensing = lru_cache(4)(self._sensing)
        # These two serve for all that does not depend on the number of new nodes.
        self.base_sensing, self.settings = self.sensing(1), self.settings_with(1)
        self.reach = float(self.base_sensing.with_ranges(np.array([self.range])).reach.item())
        # How far a new node may stand from the gap that it is for.
        is_apart = self.environment.targets is not None or isinstance(region, CandidateSites)
        self.gap_reach = self.reach if is_apart else IN_THE_FIELD * self.range
        if self.settings.has_shadows and not isinstance(region, CandidateSites):
            self.gap_reach = ON_THE_EDGE  # Nothing further outside the field is seen.
        if allowed_region(self.environment) is not self.environment.field:
            self.gap_reach = self.reach

    def settings_with(self, count: int) -> SearchSettings:
        """Return the settings of a search for `count` new nodes."""
        return settings_for(self.sensing(count))

    def nodes(self, xy: Floats) -> Floats:
        """All live nodes."""
        return np.vstack([self.existing_xy, xy])

    def ranges(self, count: int) -> Floats:
        """Those of all live nodes, with `count` new ones."""
        return self.request.sensors(count).ranges

    def judge(self, xy: Floats) -> Layout:
        """Score some places. They are spaced first, so every layout keeps the spacing."""
        xy = self.region.spaced(xy)
        if len(self.existing_xy) + len(xy) == 0:
            return Layout(xy, 0.0, 0)
        return Layout(xy, self.coverage(xy), self.cut_off(xy))

    def coverage(self, xy: Floats) -> float:
        """As in `Layout`. It is 1 only if there is no gap at all."""
        coverage = self.sensing(len(xy)).coverage(self.nodes(xy))
        return NEARLY if coverage == 1 and len(self.gaps(xy)[0]) else coverage

    def ceiling(self, sites: Floats) -> float:
        """Return a coverage that no choice among these sites exceeds."""
        return self.coverage(sites)

    def cut_off(self, xy: Floats) -> int:
        """As in `Layout`."""
        if self.comm_range is None or len(self.existing_xy) + len(xy) == 0:
            return 0
        needs = self.region.links(xy)[2]
        return max(int(np.sum(needs > self.comm_range)) - self.region.stranded, 0)

    def gaps(self, xy: Floats) -> tuple[Floats, Floats]:
        """As in `Sensing`."""
        if len(xy) + len(self.existing_xy) == 0:
            return self.base_sensing.demand()
        return self.sensing(len(xy)).gaps(self.nodes(xy))

    def on_sites(self, sites: Floats) -> "Instance":
        """The same with only these places for new nodes."""
        return self.with_region(CandidateSites(self.request, sites))

    def with_region(self, region: CandidateRegion) -> "Instance":
        """The same with other places for new nodes."""
        return Instance(self.request, region)

    def check_room(self, xy: Floats) -> None:
        """Refuse a spacing that has left too few nodes for any place to count."""
        if len(xy) < self.request.min_count:
            raise InputError(
                f"k_coverage is {self.environment.k_coverage:,}, but no room was found for so many "
                f"nodes {self.region.spacing:g} m apart: lower `spacing`"
            )

    def moves_from(self, xy: Floats) -> MoveSpace:
        """Return the moves that a local search may give the new nodes, from these positions."""
        self.check_room(xy := self.region.spaced(xy))
        nodes, errors = self.nodes(xy), self.region.errors(len(xy))
        is_fixed = np.arange(len(nodes)) < len(self.existing_xy)
        return self.move_space(nodes, self.ranges(len(xy)), is_fixed, errors)

    def reached(self, space: MoveSpace, moves: Floats) -> Layout:
        """Evaluate the layout that some moves in that space lead to."""
        return self.judge(space.place(moves)[len(self.existing_xy) :])

    def move_space(
        self, xy: Floats, ranges: Floats, is_fixed: Bools, errors: Floats | None, **changes: Any
    ) -> MoveSpace:
        """Return the moves of some live nodes, in the environment with any `changes`.

        These moves are only steps of a search, so they are straight and cost no energy. The
        `errors` count for the radio links alone.
        """
        extent = self.environment.field.extent
        rules: Any = {
            "travel": STRAIGHT,
            "sink": tuple(self.region.sink),
            "move_limit": (extent,) * 2,
        }
        environment = dataclasses.replace(self.environment, **rules | changes)
        nodes = NodeTable.of(xy, {"sensing_range": ranges, "fixed": is_fixed})
        resolution = max(self.range / STEPS_IN_A_RANGE, 4 * extent / MAX_LEVELS, 1e-6)
        return MoveSpace(Deployment(environment, nodes, errors), resolution)

    def _sensing(self, count: int) -> Sensing:
        return sensing_of(self.request.sensors(count))
