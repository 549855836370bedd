"""New nodes that may stand anywhere: many starts, each improved by the hybrid's searches."""

import math

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.placement.adding import editing
from deap_wsn.placement.adding.gridding import on_a_grid
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NO_POSITIONS, Layout, best_of
from deap_wsn.placement.adding.search import Search, Steps
from deap_wsn.placement.adding.start_layouts import Starts
from deap_wsn.placement.adding.thinning import thinned
from deap_wsn.placement.search.descent import Descent
from deap_wsn.placement.search.patches import LARGE
from deap_wsn.placement.search.settings import settings_for
from deap_wsn.placement.search.strategy import Strategy

# The tries for one count: so many for each node, but at least so many. A try takes as long as
# OVERHEAD more nodes would, and all together as long as WORK nodes. An annealing costs far more.
TRIES, LEAST_TRIES, OVERHEAD, WORK = 14, 20, 25, 12_000
LARGE_WORK, ANNEALED_TRIES = 4_000, 20
SHADOWED_WORK = 800  # Shadows make one costlier still.
ROUND, FRESH = 20, 0.7  # A round of tries begins with this share of new starts.
ANNEALED_FRESH = 0.25
WARM = 0.1  # A given layout is a start too, if its size is within this share of the count.
DESCENT = 100  # evaluations
# Towards full coverage, descents see these shares of the range in turn, for so many evaluations.
# Shorter ranges leave gaps everywhere, which gives every node a slope.
NARROWING = ((0.95, 40), (0.993, 60), (0.998, 80), (0.9995, 100), (0.99995, 100), (1.0, 100))
NEARLY_FULL = 0.998
DENSER, LEAST_GAIN = 1.1, 0.001  # From one first lattice to the next; and of the gaps, with that.
FULL = 0.1  # The least effort of a full search.
HUGE = 3000  # nodes. With more, a point of the curve is a lattice as it is.
PROMISING = 6.0  # A try goes on while its gaps are within this factor of the least at that stage.


class FreeSearch(Search):
    """A round of tries has new starts first, and then goes on from the best of those."""

    def __init__(self, instance: Instance, goal: float) -> None:
        super().__init__(instance, goal)
        self.starts, self.is_area = Starts(instance), instance.environment.demand_kind == "area"
        self.has_points = instance.environment.demand_kind == "points"
        self.is_tiling = goal == 1 and self.is_area and instance.settings.is_binary
        if self.is_tiling and self.starts.full_count > LARGE:
            self.too_few = int(self.starts.full_count) - len(instance.existing_xy)

    def enough(self, least: int, effort: float) -> Steps:
        instance, size, xy = self.instance, self.instance.region.size, NO_POSITIONS
        if self.is_tiling and self.starts.full_count < size:
            xy = self.starts.covering()
        elif self.is_area:
            xy = self._dense_enough(size if self.is_tiling else least)
        layout = editing.filled(instance, xy, self.goal, least)
        if layout.reaches(self.goal) or layout.count < size:
            fewer = editing.pruned(instance, layout, goal := min(self.goal, layout.coverage))
            layout = editing.filled(instance, fewer.xy, goal)  # Pruning may overlook a sliver.
        yield 0.0, layout
        if not layout.reaches(self.goal):
            return
        is_scattered = not self.is_area or (self.is_tiling and len(instance.existing_xy) > 0)
        if self.is_tiling and instance.settings.has_shadows:
            yield from self._among_shadows(layout, effort)
        elif self.is_tiling and layout.count > LARGE:
            yield from thinned(instance, layout, effort)
        elif is_scattered and instance.settings.is_binary:
            yield from on_a_grid(instance, layout, self.goal, effort)

    def improve(self, xy: Floats, count: int, effort: float) -> Steps:
        instance = self.instance
        # An annealing does little for a large lattice, and so is left to a full search of one.
        is_lattice = self.is_area and count > LARGE and (self.is_tiling or effort < FULL)
        anneals = not is_lattice and bool(instance.settings.has_barriers or instance.comm_range)
        has_shadows = anneals and self.is_area and instance.settings.has_shadows
        usual = _usual_tries(count, anneals=anneals, has_shadows=has_shadows)
        tries = max(math.ceil(effort * usual), 1)
        is_kicked = not anneals and count <= LARGE
        length = min(ROUND, tries) if is_kicked else tries
        fresh = length * (1.0 if is_lattice else ANNEALED_FRESH if anneals else FRESH)
        is_warm = tries > 1 and abs(len(xy) - count) <= max(WARM * count, 1)
        start = editing.resized(instance, xy, count) if is_warm else self.starts.fresh(count)
        new_starts = fresh + 1 if is_warm else fresh
        best = leader = instance.judge(start)
        yield 0.0, best
        if effort == 0 and self.is_area and count > HUGE:
            return
        least_gaps = [1.0] * len(NARROWING)
        for number in range(tries):
            if number % length < new_starts:
                start = self.starts.fresh(count) if number else start
                layout = self._annealed(start, is_new=True) if anneals else instance.judge(start)
            elif is_kicked:
                layout = instance.judge(self.starts.kicked(leader.xy))
            else:
                layout = self._annealed(leader.xy, is_new=False)
            is_closing = self.goal == 1 or best_of(best, layout).coverage > NEARLY_FULL
            if is_closing and not self.has_points:
                layout = self._closed(layout, least_gaps)
            elif self.is_area and not has_shadows:  # Among those, one descent is all that pays.
                layout = self._descended(layout)
            leader = best_of(leader, layout) if number % length else layout
            best = best_of(best, layout)
            yield (number + 1) / tries, layout

    def _among_shadows(self, best: Layout, effort: float) -> Steps:
        """Smaller complete covers. Those are far from any lattice."""
        for done, layout in on_a_grid(self.instance, best, 1.0, effort):
            yield done, (best := layout)
        if best.count > LARGE:
            for done, layout in thinned(self.instance, best, effort):
                yield done, (best := layout)
            self.too_few = best.count - 1

    def _dense_enough(self, count: int) -> Floats:
        """Ever denser lattices, as long as they come nearer to the goal. Gaps are left to fill."""
        instance, size = self.instance, self.instance.region.size
        best = instance.judge(self.starts.fresh(count))
        while best.coverage < min(self.goal, NEARLY_FULL) and best.count < size:
            denser = instance.judge(
                self.starts.fresh(min(math.ceil(DENSER * best.count) or 1, size))
            )
            if 1 - denser.coverage > (1 - LEAST_GAIN) * (1 - best.coverage):
                break
            best = denser
        return best.xy

    def _annealed(self, xy: Floats, *, is_new: bool) -> Layout:
        space = self.instance.moves_from(xy)
        strategy = Strategy(space, settings_for(space.model.sensing))
        moves = (strategy.seed if is_new else strategy.refine)(
            np.zeros(space.starts.shape), math.inf
        )
        return best_of(self.instance.judge(xy), self.instance.reached(space, moves))

    def _descended(self, start: Layout) -> Layout:
        space = self.instance.moves_from(start.xy)
        moves = Descent(space, self.instance.settings).cover(np.zeros(space.starts.shape), DESCENT)
        return best_of(start, self.instance.reached(space, moves))

    def _closed(self, best: Layout, least_gaps: list[float]) -> Layout:
        """Descend with ever less narrowed ranges, and keep `least_gaps` up to date."""
        space = self.instance.moves_from(best.xy)
        descent, moves = Descent(space, self.instance.settings), np.zeros(space.starts.shape)
        for stage, (share, evaluations) in enumerate(NARROWING):
            moves = descent.cover(moves, evaluations, share)
            layout = self.instance.reached(space, moves)
            best, gaps = best_of(best, layout), 1 - layout.coverage
            least_gaps[stage] = min(least_gaps[stage], gaps)
            if gaps == 0 or (stage and gaps > PROMISING * least_gaps[stage]):
                break
        return best


def _usual_tries(count: int, *, anneals: bool, has_shadows: bool) -> float:
    if count > LARGE:
        return LARGE_WORK / count
    tries = min(max(TRIES * count, LEAST_TRIES), WORK / (count + OVERHEAD))
    if has_shadows:
        tries = min(tries, SHADOWED_WORK / count)
    return min(tries, ANNEALED_TRIES) if anneals else tries
