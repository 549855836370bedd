"""The placement problem (Eq. 2 and 3): from an individual to a placement and its fitness."""

import math
import secrets
from collections.abc import Sequence
from functools import cached_property
from statistics import fmean
from typing import Any, NamedTuple

import moocore
import numpy as np
from numpy.typing import ArrayLike

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError, check_number
from deap_wsn._names import AROUND
from deap_wsn._records import FORMER_SCENARIO
from deap_wsn.evolution.budget import spend
from deap_wsn.evolution.encoding import Encoding
from deap_wsn.evolution.identity import describe_operator
from deap_wsn.evolution.individual import Detailed, Genome, checked_values
from deap_wsn.network.geometry.field import TOLERANCE
from deap_wsn.network.geometry.outline import confine, way_in
from deap_wsn.network.geometry.paths import cut_back
from deap_wsn.network.model import Measures, Model, checked_positions
from deap_wsn.network.scenario import Scenario, digest, former_digest, is_outside
from deap_wsn.network.separation import allowed_region, lack_clearance
from deap_wsn.network.travel import Around
from deap_wsn.placement.move_budget import UNLIMITED, MoveBudget
from deap_wsn.placement.objectives import GOALS, Objectives, checked_objectives, own_value
from deap_wsn.placement.robust import model_for_search
from deap_wsn.placement.spacing import Limits, spread

UNCONNECTED = 1e30  # Worse than any real objective value.
RESERVE = 1.01  # A node has at least so many times the energy that its move takes.
ENDLESS = 1e30  # Metres: longer than any way that there is.


class _Details(NamedTuple):
    """What an evaluation found. It holds for an individual only while `key` does."""

    key: bytes  # the problem's token, and the moves
    measures: Measures
    own: dict[str, float]  # the user's objectives
    exact: Measures | None = None  # under a position error: those without it, once asked for


class Problem:
    """A scenario and what is asked of it. An individual's values are dx1, dy1, dx2, dy2, ..."""

    def __init__(
        self,
        scenario: Scenario,
        objectives: Objectives,
        min_coverage: float | None,
        budget: MoveBudget = UNLIMITED,
        model: Model | None = None,
    ) -> None:
        """The `model` judges the plans. By default it allows for any position error."""
        if not isinstance(scenario, Scenario):
            raise InputError(f"scenario must be a Scenario, not a {type(scenario).__name__}")
        if min_coverage is not None:
            min_coverage = check_number("min_coverage", min_coverage, 0, 1)
        self.scenario, self.model = scenario, model or model_for_search(scenario, min_coverage)
        self.model.travel.check_size()
        self.min_coverage, self.budget = min_coverage, budget
        self.objectives, self.own = checked_objectives(objectives, min_coverage, scenario)
        self.weights = tuple(GOALS[name][1] if name in GOALS else -1.0 for name in self.objectives)

        self.mobile = ~scenario.fixed & (scenario.initial_energy > 0) & ~is_outside(scenario)
        self.reach = np.outer(self.mobile * _affordable_share(self.model), scenario.move_limit)
        self.goes_round, self.longest = scenario.travel == AROUND, _longest_ways(self.model)
        corner, far_corner = np.reshape(scenario.field.bounds, (2, 2))
        # Eq. 2: the bounds of each move, which always allow staying put.
        self.low = np.clip(corner - scenario.nodes, -self.reach, 0.0)
        self.high = np.clip(far_corner - scenario.nodes, 0.0, self.reach)
        self.encoding = Encoding.around_zero(
            self.low.ravel(), self.high.ravel(), scenario.resolution
        )
        ranges = self.model.sensing.ranges
        self.shortest_move = budget.shortest_move(ranges.mean(), max(scenario.move_limit))
        self.region = allowed_region(scenario)  # where a move may end
        self.is_box = self.region is scenario.field and self.region.is_rectangle
        self.home = scenario.nodes - self.region.middle
        self.starts_too_near = self.mobile & lack_clearance(scenario, scenario.nodes)
        # So that rounding never leaves a node a hair outside.
        self._least = np.minimum(corner, scenario.nodes)
        self._most = np.maximum(far_corner, scenario.nodes)
        self._rounding = 8 * np.spacing(np.abs([self._least, self._most]).max())  # Of one length.
        self._token = secrets.token_bytes(8)  # Tells this problem's measures from another's.

    @cached_property
    def start(self) -> Measures:
        """The measures of staying put."""
        return self.model.measure(self.scenario.nodes.copy())

    @cached_property
    def exact_model(self) -> Model:
        """The model of the exact positions, which the logbook and the results report."""
        if self.model.errors is None:
            return self.model
        exact = Model(self.scenario)
        exact.travel = self.model.travel  # Finding the paths again would be slow.
        return exact

    def moves_of(self, individual: Genome) -> Floats:
        """An individual's values, a row (dx, dy) for each node."""
        return checked_values(individual, self.encoding).reshape(-1, 2)

    def decode(self, individual: Genome) -> Floats:
        """The nodes' new positions, a row (x, y) each."""
        return self.place(self.moves_of(individual))

    def place(self, moves: Floats) -> Floats:
        """Where some moves lead, once they are cut to the field and the budget, and spaced."""
        positions = self._within_budget(moves)
        return self._spaced(positions) if self.scenario.spacing else positions

    def _within_budget(self, moves: Floats) -> Floats:
        positions, budget = self.reachable(moves), self.budget
        if not budget or budget.allows(self.model.distances(positions)):
            return positions
        moves = budget.longest(self.model.travel.unrolled(positions))
        moves = budget.shortened(moves, len(moves) * self._rounding, self.shortest_move)
        if self.goes_round:
            return self._cut_back(positions, np.hypot(*moves.T))
        # A shortened move may end in a hole, and must not grow on its way out.
        return self._within_field(moves, np.minimum(moves, 0.0), np.maximum(moves, 0.0))

    def reachable(self, moves: Floats) -> Floats:
        """The same without the budget and the spacing: places that the nodes can get to."""
        positions = self._within_field(moves, self.low, self.high)
        return self._cut_back(positions, self.longest) if self.goes_round else positions

    def keeps_spacing(self, positions: Floats, node: int) -> bool:
        """Tell whether one node of a placement is far enough from the others."""
        scenario = self.scenario
        if not scenario.spacing:
            return True
        has_moved = (positions != scenario.nodes).any(axis=1)
        counts = (scenario.initial_energy > 0) & (has_moved | has_moved[node])
        counts[node] = False
        return bool((np.hypot(*(positions[counts] - positions[node]).T) >= scenario.spacing).all())

    def snapped(self, moves: Floats) -> Floats:
        """The nearest moves that an individual can hold."""
        return self.encoding.decode(self.encoding.encode(moves.ravel(), 2), 2).reshape(-1, 2)

    def is_cut_off(self, moves: Floats) -> bool:
        """Whether some moves leave any node without a way to the sink."""
        return bool(self.model.connectivity(self.place(moves))[0])

    def measure(self, positions: Floats) -> Measures:
        """Score a placement, at the cost of one evaluation."""
        spend()
        return self.model.measure(positions)

    def gradient(self, positions: ArrayLike) -> tuple[float, Floats]:
        """The coverage and its exact derivative by each x and y, at the cost of one evaluation.

        For targets, probabilistic sensing and a position error, both are those of a surrogate.
        """
        spend()
        xy = self.model.of_live(checked_positions(self.scenario, positions))
        coverage, slopes = self.model.sensing.gradient(xy)
        return coverage, self.model.for_all(slopes)

    def evaluate(self, individual: Genome) -> tuple[float, ...]:
        """The objectives of an individual's plan."""
        moves = self.moves_of(individual)
        spend()
        details = self._details_at(moves)
        values = Detailed(self.objective_values(details.measures, details.own))
        values.details = details
        return values

    def own_values(self, positions: Floats) -> dict[str, float]:
        """The user's objectives at a placement."""
        return {name: own_value(name, own, positions) for name, own in self.own.items()}

    def objective_values(self, measures: Measures, own: dict[str, float]) -> list[float]:
        """The fitness of a plan.

        Every connected plan dominates every unconnected one, under any selector. Among the
        unconnected, fewer cut-off nodes win, and then a small gap and a high coverage.
        """
        if measures.cut_off:
            badness = UNCONNECTED * _disconnection(measures)
            return [-weight * badness for weight in self.weights]
        return [
            own[name] if name in own else getattr(measures, GOALS[name][0])
            for name in self.objectives
        ]

    def cost(self, measures: Measures) -> float:
        """One number to minimise. It is above 0 for an unconnected plan, and for no other."""
        aim = measures.coverage if self.objectives == ("coverage",) else measures.score
        return _disconnection(measures) or -aim

    def measures_of(self, individual: Genome) -> Measures:
        """The model's measures of an individual as it is now, whoever evaluated or changed it."""
        return self._details_of(individual).measures

    def merit(self, measures: Measures) -> tuple[float, ...]:
        """The key by which one plan is chosen from many; the greatest wins."""
        if self.min_coverage is None:
            # A network that cannot last has a Score of 0, and then coverage decides.
            return -_disconnection(measures), measures.score, measures.coverage, -measures.distance
        shortfall = max(self.min_coverage - measures.coverage, 0.0)
        return -_disconnection(measures), -shortfall, -measures.distance, measures.score

    def record(self, front: Sequence[Genome]) -> dict[str, float]:
        """The logbook's columns for a first front."""
        details = [self._details_of(individual) for individual in front]
        own = {name: fmean([one.own[name] for one in details]) for name in self.own}
        if self.exact_model is self.model:
            return self.columns([one.measures for one in details]) | own
        return self.columns([self._exact_measures(individual) for individual in front]) | own

    def columns(self, plans: Sequence[Measures]) -> dict[str, float]:
        """Those of the logbook's columns that follow from the measures of a front's plans."""
        cut_off = min(len(plan.cut_off) for plan in plans)
        points = np.array(
            [(plan.coverage, self.model.energy_factor(plan.rest_energy)) for plan in plans]
        )
        return {
            "coverage": fmean([plan.coverage for plan in plans]),
            "rest_energy": fmean([plan.rest_energy for plan in plans]),
            "score": fmean([plan.score for plan in plans]),
            "distance": fmean([plan.distance for plan in plans]),
            "max_score": max(plan.score for plan in plans),
            "front_size": len(plans),
            "hypervolume": moocore.hypervolume(-points, ref=np.zeros(2)),
            **({"cut_off": cut_off} if self.scenario.comm_range else {}),
        }

    def score_limit(self, logbook: object) -> float:
        """Eq. 11's Score_limit for this scenario."""
        return self.scenario.score_limit

    def identity(self) -> dict[str, Any]:
        """What a checkpoint must share with the run that resumes it."""
        own = {f"objective {name}": describe_operator(own) for name, own in self.own.items()}
        if former := former_digest(self.scenario):
            own[FORMER_SCENARIO] = former
        return own | {
            "scenario": digest(self.scenario),
            "choice of objectives": ",".join(self.objectives),
            "min_coverage": self.min_coverage,
            **vars(self.budget),
        }

    def _within_field(self, moves: Floats, low: Floats, high: Floats) -> Floats:
        """A move that would end in a hole or outside ends at the edge."""
        if not self.is_box:
            moves = moves.copy()
            confine(self.region.edges, self.home, moves, low, high)
        return np.minimum(np.maximum(self.scenario.nodes + moves, self._least), self._most)

    def _cut_back(self, positions: Floats, longest: Floats) -> Floats:
        assert isinstance(self.model.travel, Around)
        cut_back(self.model.travel.paths, positions, longest, self.low, self.high)
        if len(near := np.flatnonzero(self.starts_too_near)):
            # A node that cannot get all the way out of the clearance stays at home.
            steps = way_in(self.region.edges, positions[near] - self.region.middle, 0.0)
            stays = near[np.hypot(*steps.T) > TOLERANCE]
            positions[stays] = self.scenario.nodes[stays]
        return positions

    def _spaced(self, positions: Floats) -> Floats:
        """Under a cap on travel, no node goes further for that."""
        model, homes, longest = self.model, self.scenario.nodes, self.longest
        if self.budget.max_travel is not None:
            longest = model.distances(positions) - len(homes) * self._rounding
        limits = Limits(
            low=model.of_live(np.maximum(homes + self.low, self._least)),
            high=model.of_live(np.minimum(homes + self.high, self._most)),
            origin=self.region.middle,
            edges=self.region.edges,
            odometer=model.travel.odometer(model.live),
            longest=model.of_live(longest),
        )
        least = self.scenario.spacing or 0.0
        positions[model.live] = spread(
            least, model.of_live(positions), model.of_live(homes), limits
        )
        return positions

    def _exact_measures(self, individual: Genome) -> Measures:
        details = self._details_of(individual)
        exact = details.exact or self.exact_model.measure(self.decode(individual))
        individual._details = details._replace(exact=exact)
        return exact

    def _details_of(self, individual: Genome) -> _Details:
        moves = self.moves_of(individual)
        if individual._details is None or individual._details.key != self._token + moves.tobytes():
            individual._details = self._details_at(moves)
        key, measures, own, _ = individual._details
        if math.isnan(measures.score):
            individual._details = _Details(
                key, self.model.add_energy(measures, self.place(moves)), own
            )
        return individual._details

    def _details_at(self, moves: Floats) -> _Details:
        """Energy that is no objective waits until someone asks for this plan's measures."""
        positions, key = self.place(moves), self._token + moves.tobytes()
        measures = self.model.measure(positions, with_energy="energy" in self.objectives)
        return _Details(key, measures, self.own_values(positions))


def _affordable_share(model: Model) -> Floats:
    """How much of the move limit each node can use, and still arrive with some energy."""
    scenario = model.scenario
    dearest = RESERVE * model.energy.move_cost * np.hypot(*scenario.move_limit)
    return np.minimum(scenario.initial_energy / dearest, 1) if dearest else np.ones(len(scenario))


def _longest_ways(model: Model) -> Floats:
    """The metres that this allows each node. Only a detour can be longer."""
    energies, price = model.scenario.initial_energy, RESERVE * model.energy.move_cost
    return (
        np.minimum(energies, ENDLESS * price) / price if price else np.full(len(energies), ENDLESS)
    )


def _disconnection(measures: Measures) -> float:
    """The number of cut-off nodes, plus a fraction that grows with their gap; 0 if connected."""
    if not measures.cut_off:
        return 0.0
    shortfall = measures.gap + 1 - measures.coverage
    return len(measures.cut_off) + shortfall / (1 + shortfall)
