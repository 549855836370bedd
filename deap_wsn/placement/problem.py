"""The placement problem (Eq. 3): from an individual to its fitness."""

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
from deap_wsn._earlier_releases import former_scenario_settings
from deap_wsn._errors import InputError, check_number
from deap_wsn.evolution.budget import spend
from deap_wsn.evolution.identity import describe_operator
from deap_wsn.evolution.individual import Detailed, Genome, checked_values
from deap_wsn.network.model import Measures, Model, checked_positions
from deap_wsn.network.scenario import Scenario, digest
from deap_wsn.placement.move_budget import UNLIMITED, MoveBudget
from deap_wsn.placement.move_space import MoveSpace
from deap_wsn.placement.objectives import GOALS, Objectives, checked_objectives, own_value
from deap_wsn.placement.robust import model_for_search
from deap_wsn.placement.search.settings import Aims, SearchSettings, settings_for

UNCONNECTED = 1e30  # Worse than any real objective value.


class _Details(NamedTuple):
    """What an evaluation found. It holds for an individual only while `key` does."""

    key: bytes  # the problem's token, and the moves
    measures: Measures
    own: dict[str, float]  # the user's objectives
    exact: Measures | None = None  # under a position error: those without it, once asked for


class Problem(MoveSpace):
    """A scenario and what is asked of it. An individual's values are dx1, dy1, dx2, dy2, ..."""

    model: Model  # It evaluates the plans, and allows for any position error.

    def __init__(
        self,
        scenario: Scenario,
        objectives: Objectives,
        min_coverage: float | None,
        budget: MoveBudget = UNLIMITED,
    ) -> None:
        if not isinstance(scenario, Scenario):
            raise InputError(f"scenario must be a Scenario, not a {type(scenario).__name__}")
        if min_coverage is not None:
            min_coverage = check_number("min_coverage", min_coverage, 0, 1)
        super().__init__(model_for_search(scenario, min_coverage), scenario.resolution, budget)
        self.scenario, self.min_coverage = scenario, min_coverage
        self.objectives, self.own = checked_objectives(objectives, min_coverage, scenario)
        self.weights = tuple(GOALS[name][1] if name in GOALS else -1.0 for name in self.objectives)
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

    @cached_property
    def settings(self) -> SearchSettings:
        """How the hybrid searches this problem."""
        aims = Aims(
            self.objectives,
            self.min_coverage,
            has_user_objective=bool(self.own),
            limits_movers=self.budget.max_moves is not None,
            has_budget=bool(self.budget),
            has_error=self.model.errors is not None,
            is_hopeless="energy" in self.objectives and self.model.is_hopeless(self.start),
        )
        return settings_for(self.model.sensing, self.model.energy, aims)

    def moves_of(self, individual: Genome) -> Floats:
        """Return an individual's values, as a row (dx, dy) for each node."""
        return checked_values(individual, self.encoding).reshape(-1, 2)

    def decode(self, individual: Genome) -> Floats:
        """Return the nodes' new positions, a row (x, y) for each."""
        return self.place(self.moves_of(individual))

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
        return own | {
            **former_scenario_settings(self.scenario),
            "scenario": digest(self.scenario),
            "choice of objectives": ",".join(self.objectives),
            "min_coverage": self.min_coverage,
            **vars(self.budget),
        }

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


def _disconnection(measures: Measures) -> float:
    """The number of cut-off nodes, plus a fraction that grows with their gap; 0 if connected."""
    if not measures.cut_off:
        return 0.0
    shortfall = measures.gap + 1 - measures.coverage
    return len(measures.cut_off) + shortfall / (1 + shortfall)
