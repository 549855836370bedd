"""The two questions: the most coverage by so many nodes, and the fewest nodes for a coverage."""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.placement.adding import bounds, editing, proofs
from deap_wsn.placement.adding.layout import NO_POSITIONS, ROUNDING, Layout, best_of
from deap_wsn.placement.adding.progress import Run
from deap_wsn.placement.adding.search import QUICK, Search
from deap_wsn.placement.adding.site_search import SiteSearch

CURVE_POINTS = 10
ALMOST = 0.9995  # From this coverage on, a failed try may have few enough gaps to fill.
# Under a spacing, the count grows by this factor until so many tries in a row gain nothing.
MORE, PACKING_FAILURES, PACKING_EFFORT = 1.1, 3, 0.25
CREEPING = 0.005  # Where coverage creeps towards a limit, this share of it is not worth its nodes.
FINEST = 400  # A count is settled to one in so many.


class Answer(NamedTuple):
    """The best layout, and a coverage or a count that none can better."""

    layout: Layout
    bound: float


def most_coverage(
    run: Run, search: Search, count: int, effort: float, start: Floats = NO_POSITIONS
) -> Answer:
    """By `count` new nodes."""
    instance, nothing = search.instance, search.instance.judge(NO_POSITIONS)
    bound = bounds.most_by_area(instance, count, nothing.coverage)
    bound = min(bound, search.ceiling) if instance.has_proofs else bound
    enough = 1.0 if bound == 1 else bound - ROUNDING
    best = run.follow(_trying(count), search.improve(start, count, effort), enough)
    if best.reaches(enough) or not (isinstance(search, SiteSearch) and instance.has_proofs):
        return Answer(best, bound)
    run.report("proving", 0.0, best)
    proof = proofs.bound_coverage(search, best, effort, run.seconds_left)
    bound = min(bound, proof.bound)
    if proof.layout and proof.layout.coverage > best.coverage:
        steps = search.improve(proof.layout.xy, count, QUICK)
        best = best_of(best, run.follow(_trying(count), steps, bound))
    if not best.reaches(bound - bounds.ACCURACY) and (every := proofs.every_choice(search, count)):
        best = best_of(best, run.follow("proving", every))
        if not (run.stopped_by or best.cut_off):
            bound = best.coverage
    return Answer(best, bound)


class Fewest:
    """Quick searches close in on the count. Full ones then take a node away, until one fails."""

    def __init__(self, run: Run, search: Search, effort: float) -> None:
        self.run, self.search, self.instance, self.effort = run, search, search.instance, effort
        self.nothing = self.instance.judge(NO_POSITIONS)
        self.bound = bounds.least_by_area(self.instance, search.goal, self.nothing.coverage)
        self.tried: dict[int, Layout] = {}  # The best layout of each size.
        self.best = self.nothing

    def begin(self) -> None:
        """Find a first layout. If the goal is out of reach, lower it to what that has."""
        search, size, least = (
            self.search,
            self.instance.region.size,
            self.instance.request.min_count,
        )
        if self.nothing.reaches(search.goal) and least == 0:
            self.bound = 0
            return
        steps = search.enough(min(self.bound, size), self.effort)
        self.best = self.run.follow("finding enough nodes", steps)
        if self.instance.region.spacing and not self.best.reaches(search.goal):
            self._make_room()
        if self.best.merit <= self.nothing.merit and self.best.count > least:
            self.best = self.instance.judge(editing.resized(self.instance, NO_POSITIONS, least))
        if self.best.coverage < search.goal and self.best.count < size:
            search.goal = self.best.coverage - ROUNDING
            if editing.creeps(self.instance):
                search.goal *= 1 - CREEPING
                fewer = editing.pruned(self.instance, self.best, search.goal)
                self.best = fewer if fewer.reaches(search.goal) else self.best
            self.bound = bounds.least_by_area(self.instance, search.goal, self.nothing.coverage)
        elif self.best.coverage == search.goal == 1 and self.instance.settings.is_binary:
            self.bound = max(self.bound, bounds.least_by_distance(self.instance))

    def curve(self, search: Search) -> list[Layout]:
        """Quick layouts of fewer nodes. They count as tries, if the search is our own."""
        layouts: list[Layout] = []
        for count in np.unique(np.linspace(0, self.best.count, CURVE_POINTS + 1).astype(int))[1:-1]:
            if (
                self.instance.request.min_count <= count < self.best.count
                and not self.run.stopped_by
            ):
                steps = search.improve(layouts[-1].xy if layouts else NO_POSITIONS, count, 0.0)
                layouts.append(self.run.follow(f"the curve, at {count:,} nodes", steps, 1.0))
                if search is self.search:
                    self._note(layouts[-1])
        return layouts

    def finish(self) -> Answer:
        """The fewest nodes that the effort finds."""
        search = self.search
        if not self.best.reaches(search.goal) or self.effort == 0:
            return Answer(self.best, self.bound)
        failures = [count for count in self.tried if count < self.best.count]
        failed = max(self.bound - 1, search.too_few, *failures)
        while self._is_open and self.best.count - failed > self._step:
            if not self._try(count := (failed + self.best.count) // 2, QUICK * self.effort):
                failed = count
        if self._is_open and isinstance(search, SiteSearch) and self.instance.has_proofs:
            self._prove(search)
        self.go_on_from(self.best)
        if isinstance(search, SiteSearch) and self.instance.has_proofs:
            self._try_every_choice(search)
        return Answer(self.best, self.bound)

    def go_on_from(self, layout: Layout) -> Layout:
        """Take nodes away from a layout that reaches the goal, until a full search fails."""
        self.best = layout
        while self._is_open and layout.reaches(self.search.goal):
            if not self._try(max(self.best.count - self._step, self.bound), self.effort):
                break
        return self.best

    @property
    def _is_open(self) -> bool:
        return self.best.count > self.bound and not self.run.stopped_by

    @property
    def _step(self) -> int:
        return math.ceil(self.best.count / FINEST)

    def _make_room(self) -> None:
        """Nodes that were added one by one have jammed. A search for more of them packs better."""
        search, size, count = self.search, self.instance.region.size, self.best.count
        failures = 0
        while failures < PACKING_FAILURES and count < size and not self.run.stopped_by:
            count = min(math.ceil(MORE * count) + 1, size)
            steps = search.improve(self.best.xy, count, PACKING_EFFORT * self.effort)
            layout = self.run.follow(_trying(count), steps, search.goal)
            failures = 0 if layout.merit > self.best.merit else failures + 1
            self.best = best_of(self.best, layout)
            if self.best.reaches(search.goal):
                return
        if isinstance(search, SiteSearch) and self.instance.has_proofs:
            found = proofs.bound_count(search, size + 1, self.effort, self.run.seconds_left).layout
            self.best = best_of(self.best, found or self.best)

    def _prove(self, search: SiteSearch) -> None:
        """Again while HiGHS's layout has gaps that the matrix did not know."""
        while not self.run.report("proving", 0.0, self.best):
            proof = proofs.bound_count(search, self.best.count, self.effort, self.run.seconds_left)
            self.bound, layout = max(self.bound, int(proof.bound)), proof.layout
            if layout is None or self._note(layout) or not search.learn(layout):
                break

    def _try_every_choice(self, search: SiteSearch) -> None:
        while self._is_open and (every := proofs.every_choice(search, self.best.count - 1)):
            is_found = self._note(self.run.follow("proving", every, search.goal))
            if not (is_found or self.run.stopped_by):
                self.bound = self.best.count

    def _try(self, count: int, effort: float) -> bool:
        steps = self.search.improve(self.best.xy, count, effort)
        layout = self.run.follow(_trying(count), steps, self.search.goal)
        if self.search.goal == 1 and ALMOST < layout.coverage < 1:
            self._note(editing.filled(self.instance, layout.xy, 1.0))
        return self._note(layout)

    def _note(self, layout: Layout) -> bool:
        """Keep a layout; return whether it reaches the goal."""
        goal = self.search.goal
        self.tried[layout.count] = best_of(self.tried.get(layout.count, layout), layout)
        if layout.reaches(goal) and layout.count < self.best.count:
            fewer = editing.pruned(self.instance, layout, goal)
            self.best = fewer if fewer.reaches(goal) else layout
        return layout.reaches(goal)


def _trying(count: int) -> str:
    return f"trying {count:,} node{'' if count == 1 else 's'}"
