"""The search for free nodes of several kinds, which differ in range and cost."""

from functools import partial

import numpy as np

from deap_wsn.placement.adding import bounds, editing
from deap_wsn.placement.adding.free_search import FreeSearch
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import Layout
from deap_wsn.placement.adding.pool_search import PoolSearch
from deap_wsn.placement.adding.refining import Finisher, annealed
from deap_wsn.placement.adding.search import Search, Steps
from deap_wsn.placement.siting.siting_problem import is_affordable
from deap_wsn.placement.siting.solution import QUICK_EFFORT, best_of, better_for

MAX_KINDS = 6  # A longer catalogue is thinned out to this many kinds, but for the last touches.
POOL_EFFORT = 2.0  # the effort of the choices for a budget, relative to those for a single kind
COVER_EFFORT = 0.5  # the share of the effort for complete covers from the siting core


class MixedSearch(Search):
    """A search that tries each kind alone, and then mixes the kinds with the siting core.

    On an open area, a lattice of the best kind is hard to beat, and only the boundary and the last
    of the budget call for other kinds.
    """

    def __init__(self, instance: Instance, goal: float) -> None:
        super().__init__(instance, goal)
        kinds = instance.request.useful_kinds
        if len(kinds) > MAX_KINDS:
            value = instance.request.new_ranges[kinds] ** 2 / instance.costs[kinds]
            spread = np.linspace(0, len(kinds) - 1, MAX_KINDS - 1).round().astype(int)
            kinds = kinds[np.union1d(spread, value.argmax())]
        self.singles = [FreeSearch(instance.with_kind(kind), goal) for kind in kinds]
        self.pool = PoolSearch(instance, kinds)

    def construct(self, effort: float) -> Steps:
        instance, best = self.instance, None
        for single in reversed(self.singles):
            if best and best.reaches(self.goal) and self._cannot_beat(single, best.cost):
                continue
            for _, layout in single.construct(QUICK_EFFORT * effort):
                yield 0.0, (best := better_for(self.goal, best or layout, layout))
        assert best is not None
        if best.reaches(self.goal):
            yield 0.0, (best := editing.economised(instance, best, self.goal))
        if best.reaches(1.0) and instance.settings.is_binary:
            floor = bounds.cost_bound(instance, 1.0, covers_all=True)
            share = effort if instance.settings.has_shadows else COVER_EFFORT * effort
            yield from self.pool.cheaper_covers(best, 1.0, floor, share)

    def improve(self, start: Layout | None, budget: float, effort: float) -> Steps:
        instance, needed = self.instance, max(self.instance.request.min_count, 1)
        singles = [one for one in self.singles if is_affordable(needed * one.price, budget)]
        probes: list[Layout] = []
        best = instance.baseline
        for single in sorted(singles, key=partial(self._upper_bound, budget), reverse=True):
            if probes and best.reaches(self._upper_bound(budget, single)):
                break
            single.goal = self.goal
            for number, (_, layout) in enumerate(
                single.improve(None, budget, QUICK_EFFORT * effort)
            ):
                best = best_of(layout, best) if probes or number else layout
                yield 0.0, best
            probes.append(best)
        refined = partial(self._refined, Finisher(instance, self.goal))
        alone = best
        for warm in (alone, start):
            if warm is not None and warm.count:
                steps = self.pool.within(budget, best, warm, effort, refined, is_count=False)
                for done, best in steps:
                    yield done / 2, best
        if effort > QUICK_EFFORT and alone.count:
            single = next(one for one in singles if one.instance.kind == alone.kinds[0])
            for done, layout in single.improve(alone, budget, effort):
                alone = best_of(alone, layout)
                yield (1 + done) / 2, (best := best_of(best, alone))
            steps = self.pool.within(budget, best, alone, effort, refined, is_count=False)
            yield from ((1.0, layout) for _, layout in steps)

    def _refined(self, finisher: Finisher, layout: Layout) -> Layout:
        instance = self.instance
        if layout.count < max(instance.request.min_count, 1):
            return instance.baseline
        if layout.cut_off or instance.environment.demand_kind != "area":
            layout = annealed(instance, layout, is_new=True)
        return finisher.finished(layout)

    def _cannot_beat(self, single: FreeSearch, cost: float) -> bool:
        return self._upper_bound(cost, single) < self.goal

    def _upper_bound(self, budget: float, single: FreeSearch) -> float:
        count = round(single.spendable(budget) / single.price)
        return bounds.coverage_bound_by_footprints(self.instance, single.instance.kind, count)
