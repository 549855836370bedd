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
from deap_wsn.placement.objectives import BUILT_IN, Objectives, checked_objectives, user_value
from deap_wsn.placement.robust import model_for_search
from deap_wsn.placement.search.settings import Aims, SearchSettings, settings_for

DISCONNECTED = 1e30  # The penalty weight for disconnection. It outweighs any real objective value.


class _Details(NamedTuple):
    """The results of one evaluation. They are valid for an individual only while `key` matches."""

    key: bytes  # the problem's token, followed by the moves
    measures: Measures
    user_values: dict[str, float]  # the value of each user-defined objective
    exact: Measures | None = None  # the measures without the position error, computed on demand


class Problem(MoveSpace):
    """A scenario with its objectives and constraints.

    An individual's values are the moves of the nodes: dx1, dy1, dx2, dy2 and so on.
    """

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
        names, self.user_objectives = checked_objectives(objectives, min_coverage, scenario)
        self.objectives = names
        self.weights = tuple(BUILT_IN[name][1] if name in BUILT_IN else -1.0 for name in names)
        self._token = secrets.token_bytes(8)  # It marks the cached measures as this problem's.

    @cached_property
    def start(self) -> Measures:
        """The measures of the start positions."""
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
        """The settings with which the hybrid searches this problem."""
        aims = Aims(
            self.objectives,
            self.min_coverage,
            has_user_objective=bool(self.user_objectives),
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
        return self.positions_after(self.moves_of(individual))

    def measure(self, positions: Floats) -> Measures:
        """Return the measures of a placement, at the cost of one evaluation."""
        spend()
        return self.model.measure(positions)

    def gradient(self, positions: ArrayLike) -> tuple[float, Floats]:
        """Return the coverage and its gradient by each x and y, at the cost of one evaluation.

        For targets, probabilistic sensing and a position error, both are those of a surrogate.
        """
        spend()
        xy = self.model.of_live(checked_positions(self.scenario, positions))
        coverage, gradient = self.model.sensing.gradient(xy)
        return coverage, self.model.for_all(gradient)

    def evaluate(self, individual: Genome) -> tuple[float, ...]:
        """Return the objective values of an individual, at the cost of one evaluation."""
        moves = self.moves_of(individual)
        spend()
        details = self._details_at(moves)
        values = Detailed(self.objective_values(details.measures, details.user_values))
        values.details = details
        return values

    def user_values(self, positions: Floats) -> dict[str, float]:
        """Return the value of each user-defined objective for a placement."""
        functions = self.user_objectives.items()
        return {name: user_value(name, function, positions) for name, function in functions}

    def objective_values(self, measures: Measures, user_values: dict[str, float]) -> list[float]:
        """Return the fitness values of a plan.

        Every connected plan dominates every disconnected one, under any selection operator. Among
        disconnected plans, fewer disconnected nodes win, and then a small gap and a high coverage.
        """
        if measures.cut_off:
            penalty = DISCONNECTED * _disconnection(measures)
            return [-weight * penalty for weight in self.weights]
        return [
            user_values[name] if name in user_values else getattr(measures, BUILT_IN[name][0])
            for name in self.objectives
        ]

    def cost(self, measures: Measures) -> float:
        """Return one number for a solver to minimise. Only a disconnected plan's is positive."""
        aim = measures.coverage if self.objectives == ("coverage",) else measures.score
        return _disconnection(measures) or -aim

    def measures_of(self, individual: Genome) -> Measures:
        """Return the measures of an individual's current values, from its cache if still valid."""
        return self._details_of(individual).measures

    def merit(self, measures: Measures) -> tuple[float, ...]:
        """Return the sort key for choosing one plan from many. The plan with the largest wins."""
        if self.min_coverage is None:
            # If the batteries do not last, the Score is 0 and the coverage decides.
            return -_disconnection(measures), measures.score, measures.coverage, -measures.distance
        shortfall = max(self.min_coverage - measures.coverage, 0.0)
        return -_disconnection(measures), -shortfall, -measures.distance, measures.score

    def record(self, front: Sequence[Genome]) -> dict[str, float]:
        """Return the logbook's columns for a Pareto front."""
        details = [self._details_of(individual) for individual in front]
        values = [one.user_values for one in details]
        means = {name: fmean([one[name] for one in values]) for name in self.user_objectives}
        if self.exact_model is self.model:
            return self.columns([one.measures for one in details]) | means
        return self.columns([self._exact_measures(individual) for individual in front]) | means

    def columns(self, plans: Sequence[Measures]) -> dict[str, float]:
        """Return the built-in logbook columns, from the measures of a front's plans."""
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
        """Return the scenario's Score_limit (Eq. 11)."""
        return self.scenario.score_limit

    def identity(self) -> dict[str, Any]:
        """Return the settings that must match for a checkpoint to be resumed."""
        functions = self.user_objectives.items()
        return {
            **{f"objective {name}": describe_operator(function) for name, function in functions},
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
        key, measures, user_values, _ = individual._details
        if math.isnan(measures.score):
            individual._details = _Details(
                key, self.model.add_energy(measures, self.positions_after(moves)), user_values
            )
        return individual._details

    def _details_at(self, moves: Floats) -> _Details:
        """Evaluate the moves. If energy is not an objective, `_details_of` adds it on demand."""
        positions, key = self.positions_after(moves), self._token + moves.tobytes()
        measures = self.model.measure(positions, with_energy="energy" in self.objectives)
        return _Details(key, measures, self.user_values(positions))


def _disconnection(measures: Measures) -> float:
    """Return the number of disconnected nodes, plus a fraction below 1 that breaks ties.

    The fraction grows with the gap and with the uncovered share. A connected plan gives 0.
    """
    if not measures.cut_off:
        return 0.0
    shortfall = measures.gap + 1 - measures.coverage
    return len(measures.cut_off) + shortfall / (1 + shortfall)
