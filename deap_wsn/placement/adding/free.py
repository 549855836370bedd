"""New nodes that may stand anywhere: lattices for a start, and then the hybrid's searches."""

import math

import numpy as np
import shapely

from deap_wsn._arrays import Floats
from deap_wsn.network.geometry.lattices import CELL, Lattices
from deap_wsn.network.geometry.zones import counting_part
from deap_wsn.network.scenario import importance, is_fading
from deap_wsn.placement.adding import editing
from deap_wsn.placement.adding.ground import Ground, Layout
from deap_wsn.placement.adding.rooms import OpenField
from deap_wsn.placement.adding.search import Search, Steps
from deap_wsn.placement.adding.thinning import thinned
from deap_wsn.placement.search.descent import Descent
from deap_wsn.placement.search.patches import LARGE
from deap_wsn.placement.search.strategy import Strategy

# The tries for one count: so many for each node, within limits. One with an annealing costs more.
TRIES, LEAST_TRIES, MOST_TRIES, ANNEALED_TRIES, LARGE_TRIES = 14, 20, 300, 24, 6
ROUND, FRESH = 40, 0.5  # A round of tries begins with this share of new starts.
# Towards full coverage, descents see these shares of the range in turn. Shorter ranges leave gaps
# everywhere, which gives every node a slope. Each has so many evaluations.
NARROWING = ((0.92, 40), (0.99, 80))
CLOSING = ((0.998, 80), (0.9999, 80))
NEARLY_FULL = 0.998
DESCENT = 100
PROMISING = 3.0  # The last gaps are closed only if within this factor of the least so far.
SHAKE = (0.1, 0.5)  # The least and most deviation of a shake, in ranges.
COVERING_DRAWS, COVERING_POINTS = 300, 600_000  # Random lattices, and their points in all.
DRAWN = 0.3
DENSE, MOST_CUT = (0.75, 1.0), 10  # Of a complete cover's nodes; and over the count.
TOGETHER = 0.01  # In ranges: how far apart the k nodes of a lattice's point start.
SAFETY = 1e-6  # Of a lattice's ranges, against rounding.


class FreeSearch(Search):
    """Tries alternate between new starts and kicks to the best of their round."""

    def __init__(self, ground: Ground, goal: float) -> None:
        super().__init__(ground, goal)
        scenario, room = ground.scenario, ground.room
        assert isinstance(room, OpenField)
        self.is_area = scenario.targets is None
        self.has_discs = self.is_area and not is_fading(scenario)
        wanted = counting_part(scenario.field, importance(scenario), scenario.background_weight)
        if room.field is not scenario.field:
            wanted = wanted.intersection(room.field.polygon)
        parts = shapely.get_parts(wanted)
        parts = parts[shapely.area(parts) > 0]
        self.lattices = Lattices(shapely.multipolygons(parts) if len(parts) else room.field.polygon)
        self.longest = (1 - SAFETY) * (ground.comm_range or math.inf)

    def enough(self, least: int, effort: float) -> Steps:
        ground, xy = self.ground, np.zeros((0, 2))
        if self.has_discs and self.goal == 1 and self._full_count < ground.room.size:
            xy = self._covering()
        elif self.is_area:
            xy = self._fresh(ground.room.size if self.has_discs and self.goal == 1 else least)
        layout = editing.filled(ground, xy, self.goal, least)
        fewer = editing.pruned(ground, layout, min(self.goal, layout.coverage))
        if fewer.coverage < min(self.goal, layout.coverage):
            fewer = editing.filled(ground, fewer.xy, self.goal, 0)
        yield 0.0, fewer
        if self.has_discs and fewer.coverage == 1 and fewer.count > LARGE:
            yield from thinned(ground, fewer, effort)

    def improve(self, xy: Floats, count: int, effort: float) -> Steps:
        ground = self.ground
        is_plain = ground.sensing(count).is_plain and ground.comm_range is None
        usual = np.clip(TRIES * count, LEAST_TRIES, MOST_TRIES) if is_plain else ANNEALED_TRIES
        tries = max(math.ceil(effort * (LARGE_TRIES if count > LARGE else usual)), 1)
        length = min(ROUND, tries) if is_plain else tries
        best = leader = ground.judge(editing.resized(ground, xy, count))
        yield 0.0, best
        for number in range(tries):
            place = number % length
            if place < FRESH * length:
                is_warm = number == 0 and abs(len(xy) - count) < 0.1 * count and tries > 1
                start = best.xy if is_warm else self._fresh(count)
                layout = self._descended(start, best, anneals=not is_plain, is_new=True)
            else:
                start = self._kicked(leader.xy) if is_plain and count <= LARGE else leader.xy
                layout = self._descended(start, best, anneals=start is leader.xy, is_new=False)
            leader = layout if place == 0 else max(leader, layout, key=lambda one: one.merit)
            best = max(best, layout, key=lambda one: one.merit)
            yield (number + 1) / tries, layout

    def _covering(self) -> Floats:
        """A lattice for each of the k nodes that a place needs. It may be all but complete."""
        ground, lattices = self.ground, self.lattices
        draws = int(min(COVERING_DRAWS, COVERING_POINTS / self._full_count))
        radius, k = (1 - SAFETY) * ground.range, ground.scenario.k_coverage
        xy = np.vstack([lattices.covering(radius, draws // k + 1, self.longest) for _ in range(k)])
        return ground.room.near(xy, xy, math.inf)

    def _fresh(self, count: int) -> Floats:
        """Lattices; or for targets, and now and then where weights differ, draws from the gaps."""
        ground, k, xy = self.ground, self.ground.scenario.k_coverage, np.zeros((0, 2))
        is_uneven = len(ground.standing) > 0 or bool(ground.scenario.zones)
        if self.is_area and not (is_uneven and count <= LARGE and np.random.random() < DRAWN):
            # Where places differ, a denser lattice is cut down to its best points.
            dense = np.random.uniform(*DENSE) * self._full_count
            size = int(np.clip(dense, count, MOST_CUT * count)) if is_uneven else count
            if k > 1 and size < DENSE[1] * self._full_count * np.random.uniform(1, 1.3):
                xy = self.lattices.about(math.ceil(size / k), self.longest).repeat(k, axis=0)
                xy = np.random.normal(xy, TOGETHER * ground.range)
            else:
                xy = self.lattices.about(size, self.longest)
        return editing.resized(ground, ground.room.near(xy, xy, math.inf), count)

    @property
    def _full_count(self) -> float:
        """About the nodes of a complete cover."""
        radius, k = self.ground.range, self.ground.scenario.k_coverage
        return k * self.lattices.polygon.area / min(CELL * radius**2, 2 * radius * self.longest)

    def _kicked(self, xy: Floats) -> Floats:
        """Shaken, or with one node moved to a gap."""
        ground = self.ground
        if np.random.random() < 0.5 and len(gap := editing.in_gaps(ground, xy, 1)):
            return np.vstack([np.delete(xy, np.random.randint(len(xy)), axis=0), gap])
        shaken = np.random.normal(xy, np.random.uniform(*SHAKE) * ground.range)
        return ground.room.near(shaken, xy, math.inf)

    def _descended(self, xy: Floats, best: Layout, *, anneals: bool, is_new: bool) -> Layout:
        """The best layout on the way from a start."""
        ground, first = self.ground, len(self.ground.standing)
        nodes = ground.nodes(xy)
        problem = ground.problem(nodes, ground.ranges(len(xy)), np.arange(len(nodes)) < first)
        descent, moves, found = Descent(problem), np.zeros(nodes.shape), [ground.judge(xy)]

        def note() -> Layout:
            found.append(ground.judge(problem.place(moves)[first:]))
            return found[-1]

        if anneals:
            strategy = Strategy(problem)
            moves = (strategy.seed if is_new else strategy.refine)(moves, math.inf)
            note()
        is_close = self.goal == 1 or max(best.coverage, found[-1].coverage) > NEARLY_FULL
        if self.is_area and is_close:
            for share, evaluations in NARROWING[anneals:]:
                moves = descent.cover(moves, evaluations, share)
            for share, evaluations in CLOSING:
                if not 0 < 1 - note().coverage <= PROMISING * (1 - best.coverage):
                    break
                moves = descent.cover(moves, evaluations, share)
        if self.is_area and (not is_close or 0 < 1 - note().coverage <= 1 - best.coverage):
            moves = descent.cover(moves, DESCENT)
            note()
        return max(found, key=lambda one: one.merit)
