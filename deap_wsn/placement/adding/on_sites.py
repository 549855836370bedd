"""New nodes on given sites: annealing by swaps, in two chains at once."""

import math
from functools import cached_property
from operator import methodcaller

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._threads import in_parallel
from deap_wsn.network.geometry.links import shortest_links
from deap_wsn.network.scenario import is_fading
from deap_wsn.placement.adding import editing
from deap_wsn.placement.adding.ground import NOWHERE, ROUNDING, Ground, Layout, best_of
from deap_wsn.placement.adding.incidence import Incidence, at_places, incidence_of
from deap_wsn.placement.adding.rooms import Sites
from deap_wsn.placement.adding.search import QUICK, Search, Steps
from deap_wsn.placement.search.connectivity import tree_for
from deap_wsn.placement.search.swaps import Choice, Listed, Sensed, SiteTracker, swap_sites

CHAINS, STAGES = 2, 40
NEIGHBOURS = (16, 96)  # A swap chooses among the sites within a range, but among so many.
STEPS, MOST_STEPS = 300, 36_000_000  # For each pair of a node and a site, and for a chain.
USUAL_ENTRIES, SENSED_EFFORT = (
    40,
    12.0,
)  # A step costs 1 with so many rows for a site; with no matrix.
HOT, COLD = 0.05, 0.0007  # Of what a node covers on average.
# Where every row must be met, those that are not gain weight after each sweep of so many steps for
# each node, at a temperature in units of a row's first weight.
SWEEP, SWEEP_TEMPERATURE = 40, 0.15
WANTED = 200  # Sites that a chain may jump to, drawn anew for each stage.


class SiteSearch(Search):
    """Its goal is no higher than what all the sites together cover."""

    def __init__(self, ground: Ground, goal: float) -> None:
        super().__init__(ground, goal)
        assert isinstance(ground.room, Sites)
        self.room, self.ceiling = ground.room, ground.judge(ground.room.xy).coverage
        self.needs_all = self.ceiling <= goal < math.inf
        if self.ceiling < goal < math.inf:
            self.goal = self.ceiling - ROUNDING
        self.has_discs = not is_fading(ground.scenario)
        self.incidence = incidence_of(ground, self.room.xy)
        if self.incidence and self.needs_all and self.has_discs:
            self.incidence = self.incidence.minimal()

    def enough(self, least: int, effort: float) -> Steps:
        ground, size = self.ground, self.room.size
        is_faint = self.goal < self.asked and not self.has_discs  # Then each site adds a little.
        layout = editing.filled(
            ground, self.room.xy[:size] if is_faint else NOWHERE, self.goal, least
        )
        while not layout.reaches(self.goal) and layout.count < size:
            count = min(2 * layout.count + 1, size)
            found = [one for _, one in self.improve(layout.xy, count, QUICK)]
            layout = best_of(*found)
        fewer = editing.pruned(ground, layout, self.goal)
        yield 0.0, fewer if fewer.reaches(self.goal) else layout

    def improve(self, xy: Floats, count: int, effort: float) -> Steps:
        xy = editing.resized(self.ground, xy, count)
        yield 0.0, (start := self.ground.judge(xy))
        if not 0 < count < len(self.room.xy):
            return
        steps = max(effort, QUICK / 2) * min(
            STEPS * count * len(self.room.xy), MOST_STEPS / self._step_cost(count)
        )
        chains = [_Chain(self, xy) for _ in range(CHAINS)]
        scale = max(start.coverage, min(self.ground.sensing(count).most, self.ceiling) / 2) / (
            count + len(self.ground.standing)
        )
        for stage, heat in enumerate(np.geomspace(HOT, COLD, STAGES), 1):
            for chain in chains:
                chain.prepare()
            in_parallel(methodcaller("run", heat * scale, math.ceil(steps / STAGES)), chains)
            for chain in chains:
                layout = self.ground.judge(self.room.xy[chain.choice.chosen])
                if self.needs_all and chain.is_met and self.learn(layout):
                    chains = [_Chain(self, self.room.xy[one.choice.chosen]) for one in chains]
                yield stage / STAGES, layout

    def learn(self, layout: Layout) -> bool:
        """Give the matrix rows for the gaps of a layout that meets it; tell if there are any."""
        if self.incidence is None or layout.coverage >= self.goal:
            return False
        more = at_places(self.ground, self.room.xy, *self.ground.gaps(layout.xy))
        if more is None or len(more.lacks) == 0:
            return False
        self.incidence = self.incidence.joined(more.minimal())
        return True

    @cached_property
    def neighbours(self) -> Ints:
        """Of each site."""
        sites, tree = self.room.xy, self.room.tree
        within = tree.query_ball_point(
            sites[:: len(sites) // 500 + 1], self.ground.range, return_length=True
        )
        count = min(int(np.clip(within.mean(), *NEIGHBOURS)), len(sites) - 1)
        return np.ascontiguousarray(tree.query(sites, count + 1)[1][:, 1:])

    def _step_cost(self, count: int) -> float:
        if self.incidence is None or not self.has_discs:
            return SENSED_EFFORT * self.ground.sensing(count).tracking_effort
        return 0.5 + 0.5 * self.incidence.matrix.nnz / len(self.room.xy) / USUAL_ENTRIES


class _Chain:
    """`prepare` draws from the run's random stream, and `run` may go in a thread."""

    def __init__(self, search: SiteSearch, xy: Floats) -> None:
        self.search, self.ground, room = search, search.ground, search.room
        chosen, nodes = room.indices(xy), self.ground.nodes(xy)
        is_taken = np.bincount(chosen, minlength=len(room.xy)) > 0
        self.choice = Choice(room.xy, search.neighbours, is_taken, chosen, nodes)
        self.rng = np.random.default_rng(np.random.randint(2**31))
        self.incidence: Incidence | None = search.incidence if search.has_discs else None
        self.tracker: SiteTracker
        if self.incidence is None:
            self.tracker = Sensed(self.ground.sensing(len(xy)).tracker(nodes), room.xy)
            return
        matrix, weights, deepest = self.incidence.matrix, self.incidence.weights, 1
        if search.needs_all:
            weights, deepest = np.ones(len(weights)), self.ground.scenario.k_coverage
        lacks, columns = self.incidence.lacks - matrix @ is_taken.astype(float), matrix.tocsc()
        starts, rows = columns.indptr.astype(np.int64), columns.indices.astype(np.uint32)
        self.tracker = Listed(starts, rows, lacks.astype(np.int64), weights, deepest, 0 * weights)

    @property
    def is_met(self) -> bool:
        """Whether every row of the matrix has its nodes."""
        return isinstance(self.tracker, Listed) and not (self.tracker.lacks > 0).any()

    def prepare(self) -> None:
        ground, (sites, _, _, chosen, nodes) = self.ground, self.choice
        parents, movers = np.zeros(0, np.int64), np.arange(len(ground.standing), len(nodes))
        if ground.comm_range is not None:
            parents = shortest_links(nodes, ground.room.sink)[0]
        self.tree = tree_for(parents, movers, ground.room.sink, ground.comm_range)
        if self.incidence is None:
            self.wanted = self.search.room.indices(editing.in_gaps(ground, sites[chosen], WANTED))

    def run(self, temperature: float, steps: int) -> None:
        tracker, count = self.tracker, len(self.choice.chosen)
        if not isinstance(tracker, Listed):
            self._swap(self.wanted, temperature * self.ground.sensing(count).area, steps)
        elif not self.search.needs_all:
            self._swap(self._covering(tracker), temperature, steps)
        else:
            sweep = SWEEP * max(count, SWEEP)
            for _ in range(math.ceil(steps / sweep)):
                if (lacking := float(tracker.weights @ np.maximum(tracker.lacks, 0))) == 0:
                    break
                self._swap(self._covering(tracker), SWEEP_TEMPERATURE, sweep, lacking)
                tracker.weights[tracker.lacks > 0] += 1

    def _swap(self, wanted: Ints, temperature: float, steps: int, enough: float = math.inf) -> None:
        if isinstance(tracker := self.tracker, Listed):
            tracker.offered[:] = tracker.weights * (
                (tracker.lacks > 0) & (tracker.lacks <= tracker.deepest)
            )
        swap_sites(
            self.choice, wanted, self.tracker, self.tree, temperature, steps, enough, self.rng
        )

    def _covering(self, tracker: Listed) -> Ints:
        """Sites of the rows that lack nodes, drawn by the rows' weights."""
        assert self.incidence is not None
        (rows,), matrix = np.nonzero(tracker.lacks > 0), self.incidence.matrix
        if len(rows) == 0:
            return rows
        sums = np.cumsum(tracker.weights[rows])
        rows = rows[np.searchsorted(sums, sums[-1] * self.rng.random(WANTED))]
        return matrix.indices[
            self.rng.integers(matrix.indptr[rows], matrix.indptr[rows + 1])
        ].astype(np.int64)
