"""Multi-start local search for new nodes that may be installed anywhere in the field."""

import math
from functools import partial

from deap_wsn._arrays import Floats
from deap_wsn.placement.adding import bounds, editing
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NO_POSITIONS, Layout
from deap_wsn.placement.adding.pool_search import PoolSearch
from deap_wsn.placement.adding.refining import NEARLY_FULL, Finisher, annealed
from deap_wsn.placement.adding.search import Search, Steps
from deap_wsn.placement.adding.start_layouts import Starts
from deap_wsn.placement.adding.thinning import thinned
from deap_wsn.placement.search.patches import LARGE
from deap_wsn.placement.siting.siting_problem import COST_ROUNDING
from deap_wsn.placement.siting.solution import best_of

# A try is one start with its local search. The number of tries for a count is limited by a budget
# of work, where one try costs the count plus TRY_OVERHEAD.
TRIES_PER_NODE, MIN_TRIES = 14, 20
WORK, TRY_OVERHEAD = 12_000, 25
LARGE_WORK, SHADOWED_WORK = 4_000, 800  # the budgets for large counts, and for line of sight
MAX_ANNEALED_TRIES = 20  # An annealing costs far more than a descent.
TRIES_PER_ROUND = 20
FRESH_SHARE, ANNEALED_FRESH_SHARE = 0.7, 0.25  # the share of a round's tries that start afresh
WARM_START_TOLERANCE = 0.1  # A given layout is a start if its size is this close to the count.
# The first lattice grows by this factor while that closes at least the share MIN_GAIN of the gaps.
LATTICE_GROWTH, MIN_GAIN = 1.1, 0.001
FULL_EFFORT = 0.1  # From this effort on, a search counts as a full one.
HUGE_COUNT = 3000  # With more nodes, a point of the curve is a lattice without any local search.
# A lattice is a poor start if a complete cover from it has this many times the nodes of one that
# wastes nothing, or of one from the siting core.
WASTEFUL = 1.35
POOL_EFFORT = 0.25  # the share of the effort for covers from the siting core, without shadows
MAX_POOLED_AREA_COUNT = 1000  # For more nodes over an open area, generated candidates are too few.


class FreeSearch(Search):
    """A search in rounds, each of which tries fresh starts and then perturbs the best of them."""

    def __init__(self, instance: Instance, goal: float) -> None:
        super().__init__(instance, goal)
        self.starts, self.is_area = Starts(instance), instance.environment.demand_kind == "area"
        self.price = float(instance.costs[instance.kind])
        kinds = instance.kinds_of(1)
        self.pool = None if _suits_lattices(instance) else PoolSearch(instance, kinds)
        # A tiling is a complete cover of an area by discs, for which lattices are nearly optimal.
        self.is_tiling = goal == 1 and self.is_area and instance.settings.is_binary
        if self.is_tiling and self.starts.full_count > LARGE:
            too_few = int(self.starts.full_count) - len(instance.existing_xy)
            self.insufficient_cost = too_few * self.price

    def spendable(self, budget: float) -> float:
        return self._count_for(budget) * self.price

    def construct(self, effort: float) -> Steps:
        instance, capacity, xy = self.instance, self.instance.region.capacity, NO_POSITIONS
        min_count = min(bounds.count_bound_by_area(instance, self.goal), capacity)
        if self.is_tiling and self.starts.full_count < capacity:
            xy = self.starts.covering()
        elif self.is_area:
            xy = self._dense_lattice(capacity if self.is_tiling else min_count)
        layout = editing.add_greedily(instance, xy, self.goal, min_count)
        if layout.reaches(self.goal) or layout.count < capacity:
            fewer = editing.pruned(instance, layout, goal := min(self.goal, layout.coverage))
            layout = editing.add_greedily(instance, fewer.xy, goal)  # Pruning may leave a sliver.
        yield 0.0, layout
        if self.goal == 1 and instance.settings.is_binary and not layout.cut_off:
            yield from self._cheaper_covers(layout, effort)

    def improve(self, start: Layout | None, budget: float, effort: float) -> Steps:
        return self.with_count(start, self._count_for(budget), effort)

    def with_count(self, warm: Layout | None, count: int, effort: float) -> Steps:
        """Yield one or more layouts of `count` nodes. The `warm` start may have any size."""
        instance, xy = self.instance, NO_POSITIONS if warm is None else warm.xy
        # Annealing gains little on a large lattice, so tilings and quick searches skip it.
        is_lattice = self.is_area and count > LARGE and (self.is_tiling or effort < FULL_EFFORT)
        anneals = not is_lattice and bool(
            instance.settings.has_deep_local_optima or instance.comm_range
        )
        has_shadows = anneals and self.is_area and instance.settings.has_shadows
        usual = _usual_tries(count, anneals=anneals, has_shadows=has_shadows)
        tries = max(math.ceil(effort * usual), 1)
        perturbs = not anneals and count <= LARGE
        round_length = min(TRIES_PER_ROUND, tries) if perturbs else tries
        fresh_share = 1.0 if is_lattice else ANNEALED_FRESH_SHARE if anneals else FRESH_SHARE
        fresh = round_length * fresh_share
        is_warm = tries > 1 and abs(len(xy) - count) <= max(WARM_START_TOLERANCE * count, 1)
        start = editing.resized(instance, xy, count) if is_warm else self.starts.fresh(count)
        new_starts = fresh + 1 if is_warm else fresh
        best = round_best = instance.evaluate(start)
        yield 0.0, best
        if effort == 0 and self.is_area and count > HUGE_COUNT:
            return
        finisher = Finisher(instance, self.goal)
        if self.pool and (count <= MAX_POOLED_AREA_COUNT or has_shadows or not self.is_area):
            refined = partial(self._refined_choice, finisher, count)
            chosen = self.pool.within(count, best, warm, effort, refined, is_count=True)
            for _, best in chosen:
                yield 0.0, best
            if effort == 0:
                return
        for number in range(tries):
            if number % round_length < new_starts:
                layout = instance.evaluate(self.starts.fresh(count) if number else start)
                layout = annealed(instance, layout, is_new=True) if anneals else layout
            elif perturbs:
                layout = instance.evaluate(self.starts.perturbed(round_best.xy))
            else:
                layout = annealed(instance, round_best, is_new=False)
            # With shadows, a descent after the annealing's own does not pay.
            layout = finisher.finished(layout, descends=not has_shadows)
            best = best_of(best, layout)
            round_best = best_of(round_best, layout) if number % round_length else layout
            round_best = best_of(round_best, best) if number < round_length else round_best
            yield (number + 1) / tries, layout

    def _refined_choice(self, finisher: Finisher, count: int, layout: Layout) -> Layout:
        instance = self.instance
        if layout.count < count or layout.cut_off:
            layout = instance.evaluate(editing.resized(instance, layout.xy, count))
        return finisher.finished(layout)

    def _cheaper_covers(self, first: Layout, effort: float) -> Steps:
        """Yield smaller complete covers than the first, which is a lattice or a greedy choice."""
        instance, best, has_shadows = self.instance, first, self.instance.settings.has_shadows
        # Only of point targets is it certain that the greedy choice has covered all it can.
        if first.coverage < 1 and instance.environment.demand_kind != "points":
            return
        is_poor = len(instance.existing_xy) or first.count > WASTEFUL * self.starts.full_count
        if self.pool and (is_poor or first.count <= LARGE or has_shadows or not self.is_area):
            floor = bounds.cost_bound(instance, first.as_goal, covers_all=first.coverage == 1)
            share = effort if has_shadows else POOL_EFFORT * effort
            for done, best in self.pool.cheaper_covers(first, floor, share):
                yield done, best
        is_far_ahead = has_shadows and first.count > WASTEFUL * best.count
        if self.is_tiling and best.count > LARGE and not is_far_ahead:
            thinner = thinned(instance, best, effort)
            for done, best in thinner:
                yield done, best
        if self.is_tiling and has_shadows and (is_far_ahead or best.count > LARGE):
            self.insufficient_cost = best.cost - self.price

    def _count_for(self, budget: float) -> int:
        return int(min(budget * (1 + COST_ROUNDING) / self.price, self.instance.region.capacity))

    def _dense_lattice(self, count: int) -> Floats:
        """Return a lattice, made denser while that helps to reach the goal. It may leave gaps."""
        instance, capacity = self.instance, self.instance.region.capacity
        best = instance.evaluate(self.starts.fresh(count))
        while best.coverage < min(self.goal, NEARLY_FULL) and best.count < capacity:
            denser = instance.evaluate(
                self.starts.fresh(min(math.ceil(LATTICE_GROWTH * best.count) or 1, capacity))
            )
            if 1 - denser.coverage > (1 - MIN_GAIN) * (1 - best.coverage):
                break
            best = denser
        return best.xy


def _suits_lattices(instance: Instance) -> bool:
    """Tell whether the demand is an empty convex area, where the siting core gains nothing."""
    polygon = instance.open_field.field.polygon
    is_convex = polygon.area > (1 - 1e-6) * polygon.convex_hull.area
    return is_convex and not (instance.environment.is_weighted or len(instance.existing_xy))


def _usual_tries(count: int, *, anneals: bool, has_shadows: bool) -> float:
    """Return the number of tries for `count` nodes at an effort of 1."""
    if count > LARGE:
        return LARGE_WORK / count
    tries = min(max(TRIES_PER_NODE * count, MIN_TRIES), WORK / (count + TRY_OVERHEAD))
    if has_shadows:
        tries = min(tries, SHADOWED_WORK / count)
    return min(tries, MAX_ANNEALED_TRIES) if anneals else tries
