"""The chains of the simulated annealing on candidate sites, one class per kind of problem."""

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
    IncidenceTracker,
    SensingSiteTracker,
    SiteChoice,
    SiteTracker,
    Stage,
    swap_sites,
)

JUMP_SITES = 200  # the number of sites that a chain may jump to, redrawn for each stage or sweep
SWEEP_STEPS_PER_NODE, MIN_SWEEP_STEPS = 40, 1600
# Both are in units of a row's initial weight. The penalty applies if the rows are a sample, because
# a move that gains nothing could then open gaps between the sampled points.
SWEEP_TEMPERATURE, MOVE_PENALTY = 0.15, 0.9


class Chain(ABC):
    """One annealing chain, which swaps chosen sites for free ones.

    Only `prepare` may draw from the global random stream, because `run` may be called in a thread.
    """

    tracker: SiteTracker
    is_met = False  # whether the chain has covered every row of its matrix

    def __init__(self, instance: Instance, region: CandidateSites, xy: Floats) -> None:
        self.instance, self.region = instance, region
        chosen, nodes = region.indices(xy), instance.nodes(xy)
        self.choice = SiteChoice(
            region.xy, region.neighbours, region.are_taken(xy), chosen, nodes, region.spacing
        )
        self.rng = np.random.default_rng(np.random.randint(2**31))

    @property
    def xy(self) -> Floats:
        """The current positions of the new nodes."""
        return self.region.xy[self.choice.chosen]

    def prepare(self) -> None:
        """Rebuild the tree of radio links for the next stage."""
        instance, nodes, sink = self.instance, self.choice.xy, self.region.sink
        parents = self.region.links(self.xy)[0] if instance.comm_range else np.zeros(0, np.int64)
        movers = np.arange(len(instance.existing_xy), len(nodes))
        errors = self.region.errors(len(movers))
        self.tree = tree_for(parents, movers, sink, instance.comm_range, errors)

    @abstractmethod
    def run(self, temperature: float, steps: int) -> None:
        """Run one stage. The temperature is in units of coverage."""

    def _swap(self, jump_sites: Ints, stage: Stage) -> None:
        swap_sites(self.choice, jump_sites, self.tracker, self.tree, stage, self.rng)


class TrackerChain(Chain):
    """A chain that evaluates swaps with the sensing model's tracker, and so suits any model."""

    def __init__(self, instance: Instance, region: CandidateSites, xy: Floats) -> None:
        super().__init__(instance, region, xy)
        self.sensing = instance.sensing(len(xy))
        self.tracker = SensingSiteTracker(self.sensing.tracker(self.choice.xy), region.xy)

    def prepare(self) -> None:
        super().prepare()
        self.jump_sites = self.region.indices(
            editing.positions_in_gaps(self.instance, self.xy, JUMP_SITES)
        )

    def run(self, temperature: float, steps: int) -> None:
        self._swap(self.jump_sites, Stage(steps, temperature * self.sensing.area))


class MatrixChain(Chain):
    """A chain that maximises the weight of the covered rows of an incidence matrix."""

    tracker: IncidenceTracker

    def __init__(
        self, instance: Instance, region: CandidateSites, xy: Floats, incidence: Incidence
    ) -> None:
        super().__init__(instance, region, xy)
        self.incidence, columns = incidence, incidence.matrix.tocsc()
        residual = incidence.residual - columns @ self.choice.is_taken
        self.tracker = IncidenceTracker(
            starts=columns.indptr.astype(np.int64),
            rows=columns.indices.astype(np.uint32),
            residual=residual.astype(np.int64),
            weights=incidence.weights,
            max_residual=1,
            gains=np.zeros(len(residual)),
        )

    def run(self, temperature: float, steps: int) -> None:
        self._swap_rows(Stage(steps, temperature))

    def _swap_rows(self, stage: Stage) -> None:
        """Run a stage that may jump to sites which cover unmet rows, drawn by the rows' weights."""
        _, _, residual, weights, max_residual, gains = self.tracker
        gains[:] = weights * ((residual > 0) & (residual <= max_residual))
        (rows,), matrix = np.nonzero(residual > 0), self.incidence.matrix
        if len(rows):
            sums = np.cumsum(weights[rows])
            rows = rows[np.searchsorted(sums, sums[-1] * self.rng.random(JUMP_SITES))]
            entries = self.rng.integers(matrix.indptr[rows], matrix.indptr[rows + 1])
            self._swap(matrix.indices[entries].astype(np.int64), stage)


class CoveringChain(MatrixChain):
    """A chain for set covering. It does not cool; instead, unmet rows gain weight in each sweep."""

    def __init__(
        self, instance: Instance, region: CandidateSites, xy: Floats, incidence: Incidence
    ) -> None:
        super().__init__(instance, region, xy, incidence)
        uniform, k = np.ones(len(incidence.weights)), instance.environment.k_coverage
        self.tracker = self.tracker._replace(weights=uniform, max_residual=k)

    def run(self, temperature: float, steps: int) -> None:
        residual, weights = self.tracker.residual, self.tracker.weights
        sweep = max(SWEEP_STEPS_PER_NODE * len(self.choice.chosen), MIN_SWEEP_STEPS)
        move_penalty = MOVE_PENALTY if self.incidence.is_sample else 0.0
        for _ in range(math.ceil(steps / sweep)):
            unmet_weight = float(np.sum(weights * np.maximum(residual, 0)))
            self._swap_rows(Stage(sweep, SWEEP_TEMPERATURE, move_penalty, unmet_weight))
            weights[residual > 0] += 1
            self.is_met = not (residual > 0).any()
            if self.is_met:
                break
