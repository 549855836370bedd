"""Free placement through the siting core: choose among generated candidates, and then refine.

No gradient moves a node to another room or plot, or decides which targets should share a node. The
siting core makes such choices. The refined positions return to it as further candidates.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn.placement.adding import editing
from deap_wsn.placement.adding.candidate_pool import CandidatePool
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import Layout
from deap_wsn.placement.adding.refining import NEARLY_FULL, descended
from deap_wsn.placement.adding.search import Steps
from deap_wsn.placement.siting.choice_search import within_budget
from deap_wsn.placement.siting.growing_cover import GrowingCover
from deap_wsn.placement.siting.siting_problem import NO_CHOICE, is_affordable
from deap_wsn.placement.siting.solution import best_of, better_for

# The entries per candidate of the first matrix. A cover needs fewer, since it gains the rows that
# matter most.
BUDGET_ENTRIES, COVER_ENTRIES = 500, 150
ROUNDS, ROUND_EFFORT = 4, 0.05  # the choices for a budget at an effort of 1, and the effort of each
REFINED_MEMORY = 8  # The positions of about this many refined layouts stay in the pool.
COVER_DESCENT = 60  # the evaluations of a descent on a choice that is too small for a cover
# After such a choice, SCATTER_PER_NODE × nodes + MIN_SCATTER candidates are scattered about its
# nodes, and are kept for SCATTER_MEMORY such choices. SCATTER_DEVIATIONS is the range of their
# standard deviation, as a share of the typical distance between nodes.
SCATTER_PER_NODE, MIN_SCATTER, SCATTER_MEMORY = 3, 200, 3
SCATTER_DEVIATIONS = (0.01, 0.3)


class PoolSearch:
    """The searches on generated candidates of some `kinds`."""

    def __init__(self, instance: Instance, kinds: Ints) -> None:
        self.instance, self.kinds = instance, kinds
        self.rng = np.random.default_rng(np.random.randint(2**31))

    def within(
        self,
        limit: float,
        best: Layout,
        warm: Layout | None,
        effort: float,
        refined: Callable[[Layout], Layout],
        *,
        is_count: bool,
    ) -> Steps:
        """Yield the best layout so far, for a `limit` on the cost or on the number of nodes.

        Rounds that start afresh alternate with rounds that start from the `warm` or best layout.
        """
        pool, rounds = self._for_budgets, max(math.ceil(effort * ROUNDS), 1)
        for number in range(rounds if len(pool.candidates.xy) else 0):
            start = NO_CHOICE if warm is None else pool.choice_of(warm)
            problem = pool.problem
            if is_count:
                problem = problem.with_unit_costs()
            share = ROUND_EFFORT * ROUNDS * effort / rounds
            for step in within_budget(problem, limit, share, self.rng, start):
                done, chosen = step
                yield (number + done) / rounds, best
            if len(chosen) < max(self.instance.request.min_count, 1):
                break
            layout = refined(pool.layout(chosen))
            if problem.matrix.coverage(chosen) > layout.coverage > NEARLY_FULL:
                pool.add_gaps(layout)
            best = best_of(best, layout)
            warm = best if number % 2 == 0 else None
            yield (number + 1) / rounds, best
        pool.forget_positions(REFINED_MEMORY * max(best.count, 1), NO_CHOICE)

    def cheaper_covers(self, best: Layout, floor: float, effort: float) -> Steps:
        """Yield cheaper covers by discs, down to a cost of `floor`.

        `best` must cover everything, except for targets that are out of reach.
        """
        instance, goal = self.instance, best.as_goal
        pool = CandidatePool(instance, self.kinds, COVER_ENTRIES)
        cover = GrowingCover(pool.choice_of(best), effort, self.rng)
        while cover.done < 1 and not is_affordable(best.cost, floor):
            is_found = cover.run(pool.problem, best.cost)
            layout = pool.layout(cover.chosen)
            if not is_found and layout.count >= max(instance.request.min_count, 1):
                scattered = pool.allowed(self._scattered(layout))
                layout = descended(instance, layout, COVER_DESCENT)
                cover.chosen = pool.forget_positions(SCATTER_MEMORY * len(scattered), cover.chosen)
                pool.add_positions(np.vstack([scattered, layout.xy]))
            if layout.reaches(goal):
                best = better_for(goal, best, editing.economised(instance, layout, goal))
                cover.chosen = pool.choice_of(best)
            else:
                pool.add_gaps(layout)
            yield cover.done, best

    @cached_property
    def _for_budgets(self) -> CandidatePool:
        return CandidatePool(self.instance, self.kinds, BUDGET_ENTRIES)

    def _scattered(self, layout: Layout) -> Floats:
        """Return random positions near a layout's nodes."""
        count, instance = SCATTER_PER_NODE * layout.count + MIN_SCATTER, self.instance
        distance = min(math.sqrt(instance.open_field.field.area / layout.count), 2 * instance.reach)
        low, high = np.log(SCATTER_DEVIATIONS)
        deviations = distance * np.exp(self.rng.uniform(low, high, (count, 1)))
        return self.rng.normal(self.rng.choice(layout.xy, count), deviations)
