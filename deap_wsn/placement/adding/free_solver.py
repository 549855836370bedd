"""Solving a request for nodes that may stand anywhere, by trying one budget after another."""

import math

from deap_wsn.placement.adding import bounds, editing
from deap_wsn.placement.adding.free_search import FreeSearch
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NO_POSITIONS, Layout
from deap_wsn.placement.adding.mixed_search import MixedSearch
from deap_wsn.placement.adding.search import Search
from deap_wsn.placement.siting.base_solver import Solver, goal_at, stage_name
from deap_wsn.placement.siting.progress import Run
from deap_wsn.placement.siting.siting_problem import is_affordable
from deap_wsn.placement.siting.solution import COST_RESOLUTION, QUICK_EFFORT, Answer, best_of

ALMOST_COVERED = 0.9995  # Above this coverage, filling the gaps of a failed try may be worthwhile.
# If the spacing blocks the greedy start, the count grows by PACKING_GROWTH until PACKING_FAILURES
# tries in a row gain nothing. Each try gets the share PACKING_EFFORT of the effort.
PACKING_GROWTH, PACKING_FAILURES, PACKING_EFFORT = 1.1, 3, 0.25
# If more nodes only bring the coverage ever nearer to a limit, the goal is this share below it.
TAIL_SHARE = 0.005
# Without a complete cover, a budget is cut to AMPLE_FACTOR times the cost of a SATURATED coverage.
SATURATED, AMPLE_FACTOR = 0.9999, 1.5


class FreeSolver(Solver[Layout]):
    """The solver for continuous positions. It proves nothing, so its bounds are trivial.

    For a goal, quick searches bisect the budget. Full searches then lower it until one fails.
    """

    coverage_limit = 1.0

    def __init__(self, run: Run, instance: Instance, effort: float) -> None:
        self.run, self.instance, self.effort = run, instance, effort
        self.search, self.goal = self._search_for(math.inf), math.inf
        self.best, self.lower = instance.baseline, 0.0
        self.tried: dict[float, Layout] = {}  # the best layout found for each budget

    def for_count(self, count: int, start: Layout | None = None) -> Answer[Layout]:
        instance, count = self.instance, min(count, self.instance.region.capacity)
        steps = FreeSearch(instance, math.inf).with_count(start, count, self.effort)
        bound = bounds.coverage_bound_for_count(instance, count)
        best = self.run.follow(stage_name(count, is_count=True), steps, goal_at(bound))
        if best.count < count:  # Some nodes were dropped to keep the spacing.
            best = best_of(instance.evaluate(editing.resized(instance, best.xy, count)), best)
        cheaper = editing.downgraded(instance, best, best.as_goal)
        return Answer(cheaper if cheaper.coverage >= best.as_goal else best, 1.0)

    def for_budget(self, budget: float, start: Layout | None = None) -> Answer[Layout]:
        instance, bound = self.instance, bounds.coverage_bound_for_budget(self.instance, budget)
        can_complete = instance.settings.is_binary and not instance.request.has_error
        if is_affordable(bounds.cost_bound(instance, SATURATED, covers_all=True), budget):
            # The budget may be far more than is needed, so find out what is enough.
            ample = FreeSolver(self.run, instance, self.effort)
            enough = ample.begin(1.0 if can_complete else SATURATED)
            is_complete = can_complete and (enough.coverage == 1 or not instance.region.spacing)
            if is_complete and is_affordable(enough.cost, budget):
                return Answer(ample.finish().best, 1.0)
            least = float(instance.costs.max())
            start, budget = start or enough, min(budget, max(AMPLE_FACTOR * enough.cost, least))
        budget = self.search.spendable(budget)
        steps = self.search.improve(start, budget, self.effort)
        best = self.run.follow(self._stage(budget), steps, goal_at(bound))
        if best.reaches(1.0) and can_complete:
            return Answer(self.reduce_from(best, 1.0), 1.0)
        return Answer(editing.economised(instance, best, best.as_goal), 1.0)

    def sketch(self, budget: float, start: Layout | None) -> Layout | None:
        budget, min_count = self.search.spendable(budget), max(self.instance.request.min_count, 1)
        if bounds.affordable_count(self.instance, budget) < min_count:
            return None
        layout = self.run.follow("the curve", self.search.improve(start, budget, 0.0), 1.0)
        self._record(layout, budget)
        return layout

    def begin(self, goal: float) -> Layout:
        instance = self.instance
        capacity, min_count = instance.region.capacity, instance.request.min_count
        self.search, self.goal = self._search_for(goal), goal
        if instance.baseline.reaches(goal) and min_count == 0:
            return self.best
        steps = self.search.construct(self.effort)
        self.best = self.run.follow_costs("finding enough nodes", steps, goal)
        if instance.region.spacing and not self.best.reaches(goal):
            self._pack_more()
        if self.best.quality <= instance.baseline.quality and self.best.count > min_count:
            cheapest = instance.with_kind(int(instance.request.useful_kinds[0]))
            self.best = cheapest.evaluate(editing.resized(cheapest, NO_POSITIONS, min_count))
        if self.best.coverage < goal and self.best.count < capacity:
            self.goal = self.best.as_goal
            if editing.has_diminishing_gains(instance):
                self.goal *= 1 - TAIL_SHARE
                self.best = editing.economised(instance, self.best, self.goal)
            self.search.goal = self.goal
        covers_all = self.best.coverage == self.goal == 1 and instance.settings.is_binary
        self.lower = bounds.cost_bound(instance, self.goal, covers_all=covers_all)
        return self.best

    def finish(self) -> Answer[Layout]:
        if not self.best.reaches(self.goal) or self.effort == 0:
            return Answer(self.best, 0.0)
        least = float(self.instance.costs.min())
        failures = [budget for budget in self.tried if budget < self.best.cost]
        failed = max(self.lower - least, self.search.insufficient_cost, *failures)
        # The bisection ends when at most one node, or one last step, is left in doubt.
        while self._may_improve and failed < min(self.best.cost - 1.5 * least, self._next_budget):
            budget = self.search.spendable(max((failed + self.best.cost) / 2, self.lower))
            if not self._try(budget, QUICK_EFFORT * self.effort):
                failed = budget
        return Answer(self._reduced(), 0.0)

    def reduce_from(self, start: Layout, goal: float) -> Layout:
        self.search, self.goal, self.best = self._search_for(goal), goal, start
        self.lower = bounds.cost_bound(self.instance, goal)
        return self._reduced()

    def _reduced(self) -> Layout:
        """Lower the budget in small steps, until a full search fails."""
        while self._may_improve and self.best.reaches(self.goal):
            if not self._try(max(self._next_budget, self.lower), self.effort):
                break
        return self.best

    def _search_for(self, goal: float) -> Search:
        is_mixed = len(self.instance.request.useful_kinds) > 1
        return (MixedSearch if is_mixed else FreeSearch)(self.instance, goal)

    @property
    def _may_improve(self) -> bool:
        is_settled = is_affordable(self._next_budget, self.search.insufficient_cost)
        return not (is_settled or is_affordable(self.best.cost, self.lower) or self.run.stopped_by)

    @property
    def _next_budget(self) -> float:
        return self.search.spendable(self.best.cost * (1 - 1 / COST_RESOLUTION))

    def _pack_more(self) -> None:
        """Search with more nodes, because those that were added greedily leave no room."""
        capacity, count, failures = self.instance.region.capacity, self.best.count, 0
        search = FreeSearch(self.instance, self.goal)
        while failures < PACKING_FAILURES and count < capacity and not self.run.stopped_by:
            count = min(math.ceil(PACKING_GROWTH * count) + 1, capacity)
            steps = search.with_count(self.best, count, PACKING_EFFORT * self.effort)
            layout = self.run.follow(stage_name(count, is_count=True), steps, self.goal)
            failures = 0 if layout.quality > self.best.quality else failures + 1
            self.best = best_of(self.best, layout)
            if self.best.reaches(self.goal):
                return

    def _try(self, budget: float, effort: float) -> bool:
        """Search within a budget, and tell whether that reaches the goal."""
        steps = self.search.improve(self.best, budget, effort)
        layout = self.run.follow(self._stage(budget), steps, self.goal)
        is_uniform = (layout.kinds == self.instance.kind).all()
        if self.goal == 1 and ALMOST_COVERED < layout.coverage < 1 and is_uniform:
            completed = editing.add_greedily(self.instance, layout.xy, 1.0)
            self._record(completed, completed.cost)
        return self._record(layout, budget)

    def _record(self, layout: Layout, budget: float) -> bool:
        """Record the result for a budget, and tell whether it reaches the goal."""
        self.tried[budget] = best_of(self.tried.get(budget, layout), layout)
        if layout.reaches(self.goal) and layout.cost < self.best.cost:
            self.best = editing.economised(self.instance, layout, self.goal)
        return layout.reaches(self.goal)

    def _stage(self, budget: float) -> str:
        return stage_name(budget, is_count=not self.instance.request.is_priced)
