"""Simulated annealing for new nodes on candidate sites, with two chains in parallel."""

import math
from operator import methodcaller

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._threads import in_parallel
from deap_wsn.placement.adding import editing
from deap_wsn.placement.adding.candidate_regions import CandidateSites
from deap_wsn.placement.adding.chains import Chain, CoveringChain, MatrixChain, TrackerChain
from deap_wsn.placement.adding.incidence import incidence_of, point_incidence
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NO_POSITIONS, ROUNDING, Layout, best_of
from deap_wsn.placement.adding.search import QUICK_EFFORT, Search, Steps

CHAINS = 2
STAGES = (3, 40)  # the minimum and maximum number of temperature stages
STEPS_PER_STAGE = 3000  # Within those limits, a stage has this many steps.
STEPS_PER_PAIR = 300  # A chain takes this many steps for each pair of a node and a site.
MAX_STEPS = 36_000_000  # the maximum for a chain whose steps each cost 1
# A step costs 1 if a site covers USUAL_ROWS rows of the matrix, and TRACKER_COST without a matrix.
USUAL_ROWS, TRACKER_COST = 40, 12.0
HOT, COLD = 0.05, 0.0007  # the first and last temperature, as shares of a node's mean coverage


class SiteSearch(Search):
    """A search on candidate sites. A finite goal is capped at the coverage of all the sites."""

    def __init__(self, instance: Instance, goal: float) -> None:
        super().__init__(instance, goal)
        assert isinstance(instance.region, CandidateSites)
        self.region = instance.region
        self.coverage_limit = instance.coverage_limit(self.region.xy)
        # Whether the goal requires covering everything that the sites can cover (set covering).
        self.needs_all = self.coverage_limit <= goal < math.inf
        if self.coverage_limit < goal < math.inf:
            self.goal = self.coverage_limit - ROUNDING
        self.is_binary = instance.settings.is_binary
        self.incidence = incidence_of(instance, self.region.xy)
        if self.incidence and self.needs_all and self.is_binary:
            self.incidence = self.incidence.without_implied_rows()

    def construct(self, min_count: int, effort: float) -> Steps:
        instance, capacity = self.instance, self.region.capacity
        # With probabilistic sensing each site adds a little, so an unreachable goal takes them all.
        takes_all = self.goal < self.requested_goal and not self.is_binary
        start = self.region.xy[:capacity] if takes_all else NO_POSITIONS
        layout = editing.add_greedily(instance, start, self.goal, min_count)
        count = layout.count
        while not layout.reaches(self.goal) and count < capacity:
            steps = self.improve(layout.xy, count := min(2 * count + 1, capacity), QUICK_EFFORT)
            layout = best_of(*(one for _, one in steps))
        fewer = editing.pruned(instance, layout, self.goal)
        yield 0.0, fewer if fewer.reaches(self.goal) else layout

    def improve(self, xy: Floats, count: int, effort: float) -> Steps:
        instance, xy = self.instance, editing.resized(self.instance, xy, count)
        yield 0.0, (start := instance.evaluate(xy))
        if not 0 < len(xy) < len(self.region.xy):
            return
        usual = min(
            STEPS_PER_PAIR * count * len(self.region.xy), MAX_STEPS / self._step_cost(count)
        )
        total = max(effort, QUICK_EFFORT / 2) * usual
        stages = int(np.clip(total / STEPS_PER_STAGE, *STAGES))
        upper = min(instance.sensing(count).coverage_upper_bound, self.coverage_limit)
        expected = max(start.coverage, upper / 2)
        per_node = max(expected, ROUNDING) / (count + len(instance.existing_xy))
        chains = [self._chain(xy) for _ in range(CHAINS)]
        for stage, temperature in enumerate(per_node * np.geomspace(HOT, COLD, stages), 1):
            for chain in chains:
                chain.prepare()
            in_parallel(methodcaller("run", temperature, math.ceil(total / stages)), chains)
            layouts = [instance.evaluate(chain.xy) for chain in chains]
            yield stage / stages, best_of(*layouts)
            met = [one for one, chain in zip(layouts, chains, strict=True) if chain.is_met]
            were_added = [self.add_gap_rows(one) for one in met]  # A generator would stop early.
            if any(were_added):
                chains = [self._chain(one.xy) for one in layouts]
            elif instance.region.spacing and min(one.count for one in layouts) < count:
                # The swaps may have made room for nodes that found none before.
                chains = [self._chain(editing.resized(instance, one.xy, count)) for one in layouts]

    def add_gap_rows(self, layout: Layout) -> bool:
        """Add rows for a layout's gaps that the sampled rows miss, and tell if there were any."""
        if self.incidence is None or not self.needs_all or layout.coverage >= self.goal:
            return False
        more = point_incidence(self.instance, self.region.xy, *self.instance.gaps(layout.xy))
        if (
            more is None
            or not (more.matrix @ self.region.are_taken(layout.xy) < more.residual).any()
        ):
            return False
        self.incidence = self.incidence.joined(more.without_implied_rows())
        return True

    def _chain(self, xy: Floats) -> Chain:
        if self.incidence is None or not self.is_binary:
            return TrackerChain(self.instance, self.region, xy)
        kind = CoveringChain if self.needs_all else MatrixChain
        return kind(self.instance, self.region, xy, self.incidence)

    def _step_cost(self, count: int) -> float:
        if self.incidence is None or not self.is_binary:
            return TRACKER_COST * self.instance.settings_with(count).tracker_cost
        return (1 + self.incidence.matrix.nnz / len(self.region.xy) / USUAL_ROWS) / 2
