"""A request as the searches see it: its models for any number of new nodes, and their scores."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_LEVELS
from deap_wsn._names import NO_ENERGY, STRAIGHT
from deap_wsn.network.geometry.field import ON_THE_EDGE
from deap_wsn.network.model import Model
from deap_wsn.network.scenario import target_set
from deap_wsn.network.sensing import sensing_of
from deap_wsn.network.sensing.sensing_model import Sensing
from deap_wsn.network.separation import allowed_region
from deap_wsn.placement.adding.candidate_regions import CandidateRegion, CandidateSites
from deap_wsn.placement.adding.layout import Layout
from deap_wsn.placement.adding.request import Request
from deap_wsn.placement.problem import Problem

NEARLY = math.nextafter(1.0, 0.0)  # The coverage with a gap that is too small to measure.
IN_THE_FIELD = 1e-3  # Of a range: so near its edge, a gap belongs to the field.
STEPS_IN_A_RANGE = 2000  # The resolution of the searches that have one.


class Instance:
    """Its `xy` are always those of the new nodes alone."""

    has_proofs = True  # Whether a bound for its sites and its sensing model holds for the request.

    def __init__(self, request: Request, region: CandidateRegion) -> None:
        self.request, self.region, self.scenario = request, region, request.template
        self.standing, self.comm_range = request.standing, region.comm_range
        self.exact, self.range = self, float(self.scenario.sensing_range[-1])
        self.sensing = lru_cache(4)(self._sensing)
        self.sensors = self.sensing(1)  # For all that holds for any count.
        self.reach = float(self.sensors.reach[-1])
        # How far a new node may stand from the gap that it is for.
        is_apart = self.scenario.targets is not None or isinstance(region, CandidateSites)
        self.gap_reach = self.reach if is_apart else IN_THE_FIELD * self.range
        if self.sensors.has_shadows and not isinstance(region, CandidateSites):
            self.gap_reach = ON_THE_EDGE  # Nothing further outside the field is seen.
        if allowed_region(self.scenario) is not self.scenario.field:
            self.gap_reach = self.reach

    def nodes(self, xy: Floats) -> Floats:
        """All live nodes."""
        return np.vstack([self.standing, xy])

    def ranges(self, count: int) -> Floats:
        """Those of all live nodes, with `count` new ones."""
        given = self.request.values("sensing_range", 0)[self.request.is_live]
        return np.r_[given, np.full(count, self.range)]

    def judge(self, xy: Floats) -> Layout:
        """Score some places. They are spaced first, so every layout keeps the spacing."""
        xy = self.region.spaced(xy)
        if len(self.standing) + len(xy) == 0:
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
        if self.comm_range is None or len(self.standing) + len(xy) == 0:
            return 0
        needs = self.region.links(xy)[2]
        return max(int(np.sum(needs > self.comm_range)) - self.region.stranded, 0)

    def gaps(self, xy: Floats) -> tuple[Floats, Floats]:
        """As in `Sensing`."""
        if len(xy) + len(self.standing) == 0:  # A model needs a node, which may be far away.
            xy = self.far_away[None]
        return self.sensing(len(xy)).gaps(self.nodes(xy))

    @property
    def far_away(self) -> Floats:
        """A place from which a new node senses nothing."""
        corner = np.array(self.scenario.field.bounds[2:])
        if (targets := target_set(self.scenario)) is not None:
            corner = np.maximum(corner, targets.xy.max(axis=0))
        return corner + 4 * max(self.reach, self.range)

    def on_sites(self, sites: Floats) -> "Instance":
        """The same with only these places for new nodes."""
        return self.with_region(CandidateSites(self.request, sites))

    def with_region(self, region: CandidateRegion) -> "Instance":
        """The same with other places for new nodes."""
        return Instance(self.request, region)

    def check_room(self, xy: Floats) -> None:
        """Refuse a spacing that has left too few nodes for any place to count."""
        if len(xy) < self.request.least:
            raise InputError(
                f"k_coverage is {self.scenario.k_coverage:,}, but no room was found for so many "
                f"nodes {self.region.spacing:g} m apart: lower --spacing"
            )

    def moving(self, xy: Floats) -> tuple[Problem, Floats]:
        """The problem of moving the new nodes from these places, and moves of 0."""
        self.check_room(xy := self.region.spaced(xy))
        nodes, errors = self.nodes(xy), self.region.errors(len(xy))
        is_fixed = np.arange(len(nodes)) < len(self.standing)
        return self.problem(nodes, self.ranges(len(xy)), is_fixed, errors), np.zeros(nodes.shape)

    def reached(self, problem: Problem, moves: Floats) -> Layout:
        """Judge where some moves lead in that problem."""
        return self.judge(problem.place(moves)[len(self.standing) :])

    def problem(
        self, nodes: Floats, ranges: Floats, is_fixed: Any, errors: Floats | None, **changes: Any
    ) -> Problem:
        """That of moving some live nodes for coverage. Their `errors` count for the links alone."""
        extent = self.scenario.field.extent
        usual = {
            "ids": None,
            "energy_model": NO_ENERGY,
            "initial_energy": 1.0,
            "allow_outside": True,
            "travel": STRAIGHT,
            "sink": self.region.sink,
            "move_limit": extent,
            "resolution": max(self.range / STEPS_IN_A_RANGE, 4 * extent / MAX_LEVELS, 1e-6),
        }
        own = {"nodes": nodes, "sensing_range": ranges, "fixed": is_fixed}
        scenario = self.scenario.replace(**usual | own | changes)
        return Problem(scenario, "coverage", None, model=Model(scenario, errors))

    def _sensing(self, count: int) -> Sensing:
        return sensing_of(self.scenario, self.ranges(count))
