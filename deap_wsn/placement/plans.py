"""Plans of moves: the front of them, and the chosen one."""

from collections.abc import Sequence
from dataclasses import dataclass

import moocore
import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.network.model import Measures, Model
from deap_wsn.placement.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Plan(Measures):
    """Where each node should go, and how good that is."""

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
    """Join a placement and its measures."""
    return Plan(positions=positions, **vars(measures))


def staying_put(model: Model) -> Plan:
    """A scenario's own placement, with all that a report tells of it."""
    xy = model.scenario.nodes.copy()
    return plan_of(xy, model.for_report(model.measure(xy), xy))


def best_first(problem: Problem, plans: Sequence[Plan]) -> list[Plan]:
    """The non-dominated plans, without copies. The first is the one to choose."""
    ordered = sorted(plans, key=problem.merit, reverse=True)
    costs = np.array([_fitness(problem, plan) for plan in ordered]) * problem.weights * -1
    # moocore needs two objectives, and one given twice sorts as it does alone.
    keep = moocore.is_nondominated(costs if costs.shape[1] > 1 else costs.repeat(2, axis=1))
    return [plan for plan, kept in zip(ordered, keep, strict=True) if kept]


def led_by(problem: Problem, chosen: Plan, plans: Sequence[Plan]) -> list[Plan]:
    """The front with `chosen` first, and so without any plan that is ahead of it."""
    own = np.multiply(_fitness(problem, chosen), problem.weights)
    behind = [
        plan
        for plan in plans
        if problem.merit(plan) <= problem.merit(chosen)
        and (np.multiply(_fitness(problem, plan), problem.weights) < own).any()
    ]
    return best_first(problem, [chosen, *behind])


def _fitness(problem: Problem, plan: Plan) -> list[float]:
    return problem.objective_values(plan, problem.own_values(plan.positions))
