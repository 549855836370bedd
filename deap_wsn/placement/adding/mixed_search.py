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

MAX_KINDS = 6  # A longer catalogue is thinned out to this many kinds for the searches.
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
            if (
                best
                and best.reaches(self.goal)
                and self._upper_bound(best.cost, single) < self.goal
            ):
                continue  # This kind alone cannot be cheaper.
            for _, layout in single.construct(QUICK_EFFORT * effort):
                yield 0.0, (best := better_for(self.goal, best or layout, layout))
        assert best is not None
        if best.reaches(self.goal):
            yield 0.0, (best := editing.economised(instance, best, self.goal))
        if best.reaches(1.0) and instance.settings.is_binary:
            floor = bounds.cost_bound(instance, 1.0, covers_all=True)
            share = effort if instance.settings.has_shadows else COVER_EFFORT * effort
            yield from self.pool.cheaper_covers(best, floor, share)

    def improve(self, start: Layout | None, budget: float, effort: float) -> Steps:
        """Probe each kind alone, and mix from there. A full search then pursues the best kind."""
        probes: list[tuple[Layout, FreeSearch]] = []
        needed = max(self.instance.request.min_count, 1)
        for single in sorted(self.singles, key=partial(self._upper_bound, budget), reverse=True):
            is_beaten = any(one.reaches(self._upper_bound(budget, single)) for one, _ in probes)
            if is_affordable(needed * single.price, budget) and not is_beaten:
                single.goal = self.goal
                for _, layout in single.improve(None, budget, QUICK_EFFORT * effort):
                    probes.append((layout, single))
                    yield 0.0, layout
        alone, single = max(probes, key=lambda probe: probe[0].quality)
        refined = partial(self._refined, Finisher(self.instance, self.goal))
        mixed = partial(self.pool.within, budget, effort=effort, refined=refined, is_count=False)
        best = alone
        for warm in (alone, start) if start and effort else (alone,):
            steps = mixed(best, warm)
            for done, best in steps:
                yield done / 2, best
        if effort > QUICK_EFFORT:
            for done, layout in single.improve(alone, budget, effort):
                yield (1 + done) / 2, (alone := best_of(alone, layout))
            yield from ((1.0, layout) for _, layout in mixed(best_of(best, alone), alone))

    def _refined(self, finisher: Finisher, layout: Layout) -> Layout:
        if layout.cut_off or self.instance.environment.demand_kind != "area":
            layout = annealed(self.instance, layout, is_new=True)
        return finisher.finished(layout)

    def _upper_bound(self, budget: float, single: FreeSearch) -> float:
        """Return an upper bound on what one kind alone can cover within a budget."""
        count = round(single.spendable(budget) / single.price)
        return bounds.coverage_bound_by_footprints(self.instance, single.instance.kind, count)
