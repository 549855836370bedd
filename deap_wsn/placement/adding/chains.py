"""One annealing among sites, with the tracker and the jumps that suit its problem."""

import math
from abc import ABC, abstractmethod

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn.placement.adding import editing
from deap_wsn.placement.adding.candidate_regions import CandidateSites
from deap_wsn.placement.adding.incidence import Incidence
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.search.connectivity import tree_for
from deap_wsn.placement.search.swaps import (
    Choice,
    Listed,
    Sensed,
    SiteTracker,
    Stage,
    swap_sites,
)

WANTED = 200  # Sites that a chain may jump to, drawn anew for each stage or sweep.
SWEEP, LEAST_SWEEP = 40, 1600  # Steps for each node, and in all.
# In units of a row's first weight. Where the rows are a sample, each move has a price, since an
# idle one would open gaps between them.
SWEEP_TEMPERATURE, MOVE_PENALTY = 0.15, 0.9


class Chain(ABC):
    """`prepare` may draw from the run's random stream, and `run` may go in a thread."""

    tracker: SiteTracker
    is_met = False  # Whether it knows of nothing more to cover.

    def __init__(self, instance: Instance, region: CandidateSites, xy: Floats) -> None:
        self.instance, self.region = instance, region
        chosen, nodes = region.indices(xy), instance.nodes(xy)
        self.choice = Choice(
            region.xy, region.neighbours, region.are_taken(xy), chosen, nodes, region.spacing
        )
        self.rng = np.random.default_rng(np.random.randint(2**31))

    @property
    def xy(self) -> Floats:
        """Where its nodes are now."""
        return self.region.xy[self.choice.chosen]

    def prepare(self) -> None:
        """For the next stage."""
        instance, nodes, sink = self.instance, self.choice.xy, self.region.sink
        parents = self.region.links(self.xy)[0] if instance.comm_range else np.zeros(0, np.int64)
        movers = np.arange(len(instance.existing_xy), len(nodes))
        errors = self.region.errors(len(movers))
        self.tree = tree_for(parents, movers, sink, instance.comm_range, errors)

    @abstractmethod
    def run(self, temperature: float, steps: int) -> None:
        """One stage, at a temperature that is a share of the coverage."""

    def _swap(self, wanted: Ints, stage: Stage) -> None:
        swap_sites(self.choice, wanted, self.tracker, self.tree, stage, self.rng)


class SensedChain(Chain):
    """On the sensing model's own tracker."""

    def __init__(self, instance: Instance, region: CandidateSites, xy: Floats) -> None:
        super().__init__(instance, region, xy)
        self.sensing = instance.sensing(len(xy))
        self.tracker = Sensed(self.sensing.tracker(self.choice.xy), region.xy)

    def prepare(self) -> None:
        super().prepare()
        self.wanted = self.region.indices(editing.in_gaps(self.instance, self.xy, WANTED))

    def run(self, temperature: float, steps: int) -> None:
        self._swap(self.wanted, Stage(steps, temperature * self.sensing.area))


class ListedChain(Chain):
    """On a matrix, for the most weight."""

    tracker: Listed

    def __init__(
        self, instance: Instance, region: CandidateSites, xy: Floats, incidence: Incidence
    ) -> None:
        super().__init__(instance, region, xy)
        self.incidence, columns = incidence, incidence.matrix.tocsc()
        lacks = incidence.lacks - columns @ self.choice.is_taken
        self.tracker = Listed(
            starts=columns.indptr.astype(np.int64),
            rows=columns.indices.astype(np.uint32),
            lacks=lacks.astype(np.int64),
            weights=incidence.weights,
            deepest=1,
            offered=np.zeros(len(lacks)),
        )

    def run(self, temperature: float, steps: int) -> None:
        self._swap_rows(Stage(steps, temperature))

    def _swap_rows(self, stage: Stage) -> None:
        """With jumps to the sites of rows that lack nodes, drawn by the rows' weights."""
        _, _, lacks, weights, deepest, offered = self.tracker
        offered[:] = weights * ((lacks > 0) & (lacks <= deepest))
        (rows,), matrix = np.nonzero(lacks > 0), self.incidence.matrix
        if len(rows):
            sums = np.cumsum(weights[rows])
            rows = rows[np.searchsorted(sums, sums[-1] * self.rng.random(WANTED))]
            entries = self.rng.integers(matrix.indptr[rows], matrix.indptr[rows + 1])
            self._swap(matrix.indices[entries].astype(np.int64), stage)


class CoveringChain(ListedChain):
    """To meet every row. It does not cool: instead, unmet rows gain weight after each sweep."""

    def __init__(
        self, instance: Instance, region: CandidateSites, xy: Floats, incidence: Incidence
    ) -> None:
        super().__init__(instance, region, xy, incidence)
        alike, k = np.ones(len(incidence.weights)), instance.environment.k_coverage
        self.tracker = self.tracker._replace(weights=alike, deepest=k)

    def run(self, temperature: float, steps: int) -> None:
        lacks, weights = self.tracker.lacks, self.tracker.weights
        sweep = max(SWEEP * len(self.choice.chosen), LEAST_SWEEP)
        move_penalty = MOVE_PENALTY if self.incidence.is_sample else 0.0
        for _ in range(math.ceil(steps / sweep)):
            lacking = float(np.sum(weights * np.maximum(lacks, 0)))
            self._swap_rows(Stage(sweep, SWEEP_TEMPERATURE, move_penalty, lacking))
            weights[lacks > 0] += 1
            self.is_met = not (lacks > 0).any()
            if self.is_met:
                break
