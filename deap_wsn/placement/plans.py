"""`Plan`, and the ordering of plans into a Pareto front with the chosen plan first."""

from collections.abc import Sequence
from dataclasses import dataclass

import moocore
import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.network.model import Measures, Model
from deap_wsn.placement.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Plan(Measures):
    """A new position for every node, with the measures of that placement.

    `optimize` returns plans in its `Result`. A plan cannot be changed.

    Attributes:
        positions: The nodes' new positions in metres, as a read-only array of shape (n, 2) in the
            order of the scenario's nodes.
        coverage: The covered fraction of the field, or of its targets or zones, from 0 to 1.
        rest_energy: The joules left in the weakest live node after its move and all rounds. It is
            negative if that node's battery does not last.
        score: The paper's Score (Eq. 7): coverage times rest energy. It is 0 if the rest energy is
            negative, and equals the coverage with `energy_model="none"`.
        distance: The total travel of all nodes, in metres.
        cut_off: The indices of the live nodes that are disconnected from the sink.
        gap: The metres by which the links that would connect those nodes exceed the radio range.
        uncovered: The indices of the targets that are not covered.
        with_error: The figures over random draws of the position error, or None if the scenario has
            no `position_error`.

    Example:
        >>> from deap_wsn import Scenario, evaluate, optimize
        >>> scenario = Scenario.random(50, seed=1)
        >>> plan = optimize(scenario, max_travel=100, generations=2, seed=1).plan
        >>> plan.positions.shape, plan.distance <= 100, plan.cut_off
        ((50, 2), True, ())
        >>> evaluate(scenario, plan.positions).score == plan.score
        True
    """

    positions: Floats

    def __post_init__(self) -> None:
        self.positions.flags.writeable = False

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Plan)
            and np.array_equal(self.positions, other.positions)
            and Measures.__eq__(self, other)
        )

    __hash__ = Measures.__hash__


def plan_of(positions: Floats, measures: Measures) -> Plan:
    """Return the plan that has these positions and measures."""
    return Plan(positions=positions, **vars(measures))


def staying_put(model: Model) -> Plan:
    """Return the plan in which no node moves, with all the measures that a report needs."""
    xy = model.scenario.nodes.copy()
    return plan_of(xy, model.for_report(model.measure(xy), xy))


def best_first(problem: Problem, plans: Sequence[Plan]) -> list[Plan]:
    """Return the non-dominated plans in order of falling merit, without duplicates."""
    ordered = sorted(plans, key=problem.merit, reverse=True)
    costs = np.array([_fitness(problem, plan) for plan in ordered]) * problem.weights * -1
    # moocore needs at least two objectives. Repeating a single one does not change dominance.
    keep = moocore.is_nondominated(costs if costs.shape[1] > 1 else costs.repeat(2, axis=1))
    return [plan for plan, kept in zip(ordered, keep, strict=True) if kept]


def front_led_by(problem: Problem, chosen: Plan, plans: Sequence[Plan]) -> list[Plan]:
    """Return a front with `chosen` first, dropping plans that have more merit or dominate it."""
    chosen_values = np.multiply(_fitness(problem, chosen), problem.weights)
    behind = [
        plan
        for plan in plans
        if problem.merit(plan) <= problem.merit(chosen)
        and (np.multiply(_fitness(problem, plan), problem.weights) < chosen_values).any()
    ]
    return best_first(problem, [chosen, *behind])


def _fitness(problem: Problem, plan: Plan) -> list[float]:
    return problem.objective_values(plan, problem.user_values(plan.positions))
