"""New nodes on given sites: annealing by swaps, in two chains at once."""

import math
from operator import methodcaller

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._threads import in_parallel
from deap_wsn.placement.adding import editing
from deap_wsn.placement.adding.candidate_regions import CandidateSites
from deap_wsn.placement.adding.chains import Chain, CoveringChain, ListedChain, SensedChain
from deap_wsn.placement.adding.incidence import at_places, incidence_of
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NO_POSITIONS, ROUNDING, Layout, best_of
from deap_wsn.placement.adding.search import QUICK, Search, Steps

CHAINS = 2
STAGES, STAGE = (3, 40), 3000  # The least and most stages; and the steps that are worth one.
STEPS, MOST_STEPS = 300, 36_000_000  # For each pair of a node and a site, and for a chain.
# A step costs 1 if a site has so many rows in the matrix. Without a matrix it costs SENSED_COST.
USUAL_ROWS, SENSED_COST = 40, 12.0
HOT, COLD = 0.05, 0.0007  # Of what a node covers on average.


class SiteSearch(Search):
    """Its goal is no higher than what all the sites together cover."""

    def __init__(self, instance: Instance, goal: float) -> None:
        super().__init__(instance, goal)
        assert isinstance(instance.region, CandidateSites)
        self.region, self.ceiling = instance.region, instance.ceiling(instance.region.xy)
        self.needs_all = self.ceiling <= goal < math.inf
        if self.ceiling < goal < math.inf:
            self.goal = self.ceiling - ROUNDING
        self.is_binary = instance.settings.is_binary
        self.incidence = incidence_of(instance, self.region.xy)
        if self.incidence and self.needs_all and self.is_binary:
            self.incidence = self.incidence.minimal()

    def enough(self, least: int, effort: float) -> Steps:
        instance, size = self.instance, self.region.size
        takes_all = self.goal < self.asked and not self.is_binary  # Each site adds a little then.
        start = self.region.xy[:size] if takes_all else NO_POSITIONS
        layout = editing.filled(instance, start, self.goal, least)
        count = layout.count
        while not layout.reaches(self.goal) and count < size:
            steps = self.improve(layout.xy, count := min(2 * count + 1, size), QUICK)
            layout = best_of(*(one for _, one in steps))
        fewer = editing.pruned(instance, layout, self.goal)
        yield 0.0, fewer if fewer.reaches(self.goal) else layout

    def improve(self, xy: Floats, count: int, effort: float) -> Steps:
        instance, xy = self.instance, editing.resized(self.instance, xy, count)
        yield 0.0, (start := instance.judge(xy))
        if not 0 < len(xy) < len(self.region.xy):
            return
        usual = min(STEPS * count * len(self.region.xy), MOST_STEPS / self._step_cost(count))
        total = max(effort, QUICK / 2) * usual
        stages = int(np.clip(total / STAGE, *STAGES))
        expected = max(
            start.coverage, min(instance.sensing(count).coverage_upper_bound, self.ceiling) / 2
        )
        each = max(expected, ROUNDING) / (count + len(instance.existing_xy))
        chains = [self._chain(xy) for _ in range(CHAINS)]
        for stage, temperature in enumerate(each * np.geomspace(HOT, COLD, stages), 1):
            for chain in chains:
                chain.prepare()
            in_parallel(methodcaller("run", temperature, math.ceil(total / stages)), chains)
            layouts = [instance.judge(chain.xy) for chain in chains]
            yield stage / stages, best_of(*layouts)
            met = [one for one, chain in zip(layouts, chains, strict=True) if chain.is_met]
            have_taught = [self.learn(one) for one in met]  # Each of them must.
            if any(have_taught):
                chains = [self._chain(one.xy) for one in layouts]
            elif instance.region.spacing and min(one.count for one in layouts) < count:
                # The swaps may have made room for nodes that found none before.
                chains = [self._chain(editing.resized(instance, one.xy, count)) for one in layouts]

    def learn(self, layout: Layout) -> bool:
        """Give the matrix rows for the gaps of a layout that meets it; tell if there are any."""
        if self.incidence is None or not self.needs_all or layout.coverage >= self.goal:
            return False
        more = at_places(self.instance, self.region.xy, *self.instance.gaps(layout.xy))
        if more is None or not (more.matrix @ self.region.are_taken(layout.xy) < more.lacks).any():
            return False
        self.incidence = self.incidence.joined(more.minimal())
        return True

    def _chain(self, xy: Floats) -> Chain:
        if self.incidence is None or not self.is_binary:
            return SensedChain(self.instance, self.region, xy)
        kind = CoveringChain if self.needs_all else ListedChain
        return kind(self.instance, self.region, xy, self.incidence)

    def _step_cost(self, count: int) -> float:
        if self.incidence is None or not self.is_binary:
            return SENSED_COST * self.instance.settings_with(count).tracker_cost
        return (1 + self.incidence.matrix.nnz / len(self.region.xy) / USUAL_ROWS) / 2
