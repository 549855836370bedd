"""The two problems: maximum coverage for a count of nodes, and minimum count for a coverage."""

import math
from typing import NamedTuple, TypeGuard

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.placement.adding import bounds, editing, proofs
from deap_wsn.placement.adding.layout import NO_POSITIONS, ROUNDING, Layout, best_of
from deap_wsn.placement.adding.progress import Run
from deap_wsn.placement.adding.search import QUICK_EFFORT, Search
from deap_wsn.placement.adding.site_search import SiteSearch

CURVE_POINTS = 10
ALMOST_COVERED = 0.9995  # Above this coverage, filling the gaps of a failed try may be worthwhile.
# If the spacing blocks the greedy start, the count grows by PACKING_GROWTH until PACKING_FAILURES
# tries in a row gain nothing. Each try gets the share PACKING_EFFORT of the effort.
PACKING_GROWTH, PACKING_FAILURES, PACKING_EFFORT = 1.1, 3, 0.25
# If more nodes only bring the coverage ever nearer to a limit, the goal is this share below it.
TAIL_SHARE = 0.005
COUNT_RESOLUTION = 400  # The minimum count is determined to one part in this many.


class Answer(NamedTuple):
    """The best layout found, with an upper bound on the coverage or a lower bound on the count."""

    layout: Layout
    bound: float


def maximise_coverage(
    run: Run, search: Search, count: int, effort: float, start: Floats = NO_POSITIONS
) -> Answer:
    """Maximise the coverage of `count` new nodes, and try to prove the result optimal."""
    instance = search.instance
    bound = bounds.coverage_bound_by_area(instance, count)
    bound = min(bound, search.coverage_limit) if instance.has_valid_bounds else bound
    good_enough = 1.0 if bound == 1 else bound - ROUNDING
    best = run.follow(_stage_name(count), search.improve(start, count, effort), good_enough)
    if best.reaches(good_enough) or not _is_provable(search):
        return Answer(best, bound)
    run.report("proving", 0.0, best)
    proof = proofs.bound_coverage(search, best, effort, run.seconds_left)
    bound = min(bound, proof.bound)
    if proof.layout and proof.layout.coverage > best.coverage:
        steps = search.improve(proof.layout.xy, count, QUICK_EFFORT)
        best = best_of(best, run.follow(_stage_name(count), steps, bound))
    is_optimal = best.reaches(bound - bounds.ACCURACY)
    if not is_optimal and (choices := proofs.enumerate_layouts(search, count)):
        best = best_of(best, run.follow("proving", choices))
        if not (run.stopped_by or best.cut_off):
            bound = best.coverage
    return Answer(best, bound)


class CountMinimiser:
    """A driver that minimises the number of nodes with which a search reaches its goal.

    Quick searches bisect the count. Full searches then remove nodes until one of them fails.
    """

    def __init__(self, run: Run, search: Search, effort: float) -> None:
        self.run, self.search, self.instance, self.effort = run, search, search.instance, effort
        self.best = self.instance.baseline
        self.bound = bounds.count_bound_by_area(self.instance, search.goal)
        self.tried: dict[int, Layout] = {}  # the best layout found for each count

    def begin(self) -> None:
        """Find a first layout. If the goal is out of reach, lower it to that layout's coverage."""
        search, instance = self.search, self.instance
        capacity, min_count = instance.region.capacity, instance.request.min_count
        if instance.baseline.reaches(search.goal) and min_count == 0:
            self.bound = 0
            return
        steps = search.construct(min(self.bound, capacity), self.effort)
        self.best = self.run.follow("finding enough nodes", steps)
        if instance.region.spacing and not self.best.reaches(search.goal):
            self._pack_more()
        if self.best.quality <= instance.baseline.quality and self.best.count > min_count:
            self.best = instance.evaluate(editing.resized(instance, NO_POSITIONS, min_count))
        if self.best.coverage < search.goal and self.best.count < capacity:
            search.goal = self.best.coverage - ROUNDING
            if editing.has_diminishing_gains(instance):
                search.goal *= 1 - TAIL_SHARE
                fewer = editing.pruned(instance, self.best, search.goal)
                self.best = fewer if fewer.reaches(search.goal) else self.best
            self.bound = bounds.count_bound_by_area(instance, search.goal)
        elif self.best.coverage == search.goal == 1 and instance.settings.is_binary:
            self.bound = max(self.bound, bounds.count_bound_by_distance(instance))

    def curve(self, search: Search) -> list[Layout]:
        """Return quick layouts with fewer nodes, for the curve of coverage by number of nodes.

        `search` is `self.search`, whose layouts then count as tries, or a search that also respects
        the weights, which a search for complete coverage ignores.
        """
        layouts: list[Layout] = []
        min_count = self.instance.request.min_count
        for count in np.unique(np.linspace(0, self.best.count, CURVE_POINTS + 1).astype(int))[1:-1]:
            if min_count <= count < self.best.count and not self.run.stopped_by:
                steps = search.improve(layouts[-1].xy if layouts else NO_POSITIONS, count, 0.0)
                layouts.append(self.run.follow(f"the curve, at {count:,} nodes", steps, 1.0))
                if search is self.search:
                    self._record(layouts[-1])
        return layouts

    def finish(self) -> Answer:
        """Reduce the count as far as the effort allows, and try to prove it minimal."""
        search = self.search
        if not self.best.reaches(search.goal) or self.effort == 0:
            return Answer(self.best, self.bound)
        failures = [count for count in self.tried if count < self.best.count]
        failed = max(self.bound - 1, search.insufficient_count, *failures)
        while self._may_improve and self.best.count - failed > self._step:
            if not self._try(count := (failed + self.best.count) // 2, QUICK_EFFORT * self.effort):
                failed = count
        if self._may_improve and _is_provable(search):
            self._prove(search)
        self.reduce_from(self.best)
        if _is_provable(search):
            self._try_every_choice(search)
        return Answer(self.best, self.bound)

    def reduce_from(self, layout: Layout) -> Layout:
        """Remove nodes from a layout that reaches the goal, until a full search fails."""
        self.best = layout
        while self._may_improve and layout.reaches(self.search.goal):
            if not self._try(max(self.best.count - self._step, self.bound), self.effort):
                break
        return self.best

    @property
    def _may_improve(self) -> bool:
        return self.best.count > self.bound and not self.run.stopped_by

    @property
    def _step(self) -> int:
        return math.ceil(self.best.count / COUNT_RESOLUTION)

    def _pack_more(self) -> None:
        """Search with more nodes, because those that were added greedily leave no room."""
        search, capacity, count = self.search, self.instance.region.capacity, self.best.count
        failures = 0
        while failures < PACKING_FAILURES and count < capacity and not self.run.stopped_by:
            count = min(math.ceil(PACKING_GROWTH * count) + 1, capacity)
            steps = search.improve(self.best.xy, count, PACKING_EFFORT * self.effort)
            layout = self.run.follow(_stage_name(count), steps, search.goal)
            failures = 0 if layout.quality > self.best.quality else failures + 1
            self.best = best_of(self.best, layout)
            if self.best.reaches(search.goal):
                return
        if _is_provable(search):
            proof = proofs.bound_count(search, capacity + 1, self.effort, self.run.seconds_left)
            self.best = best_of(self.best, proof.layout or self.best)

    def _prove(self, search: SiteSearch) -> None:
        """Raise the lower bound with HiGHS. If its layout has gaps, add constraints and repeat."""
        # `report` returns true once the run must stop.
        while not self.run.report("proving", 0.0, self.best):
            proof = proofs.bound_count(search, self.best.count, self.effort, self.run.seconds_left)
            self.bound, layout = max(self.bound, int(proof.bound)), proof.layout
            if layout is None or self._record(layout) or not search.add_gap_rows(layout):
                break

    def _try_every_choice(self, search: SiteSearch) -> None:
        while self._may_improve and (
            choices := proofs.enumerate_layouts(search, self.best.count - 1)
        ):
            is_found = self._record(self.run.follow("proving", choices, search.goal))
            if not (is_found or self.run.stopped_by):
                self.bound = self.best.count

    def _try(self, count: int, effort: float) -> bool:
        """Search with `count` nodes, and tell whether they reach the goal."""
        steps = self.search.improve(self.best.xy, count, effort)
        layout = self.run.follow(_stage_name(count), steps, self.search.goal)
        if self.search.goal == 1 and ALMOST_COVERED < layout.coverage < 1:
            self._record(editing.add_greedily(self.instance, layout.xy, 1.0))
        return self._record(layout)

    def _record(self, layout: Layout) -> bool:
        """Record a layout, and tell whether it reaches the goal."""
        goal = self.search.goal
        self.tried[layout.count] = best_of(self.tried.get(layout.count, layout), layout)
        if layout.reaches(goal) and layout.count < self.best.count:
            fewer = editing.pruned(self.instance, layout, goal)
            self.best = fewer if fewer.reaches(goal) else layout
        return layout.reaches(goal)


def _is_provable(search: Search) -> TypeGuard[SiteSearch]:
    """Tell whether the bounds of `proofs` apply to this search."""
    return isinstance(search, SiteSearch) and search.instance.has_valid_bounds


def _stage_name(count: int) -> str:
    return f"trying {count:,} node{'' if count == 1 else 's'}"
