"""What a placement can be relied on to do, once its nodes have missed their positions."""

from typing import NamedTuple

from deap_wsn.network.model import Model
from deap_wsn.network.position_error import has_error
from deap_wsn.network.scenario import Scenario
from deap_wsn.network.sensing import sensing_of
from deap_wsn.network.surrogates import guaranteed
from deap_wsn.placement.plans import Plan


class Assurance(NamedTuple):
    """Without a position error, these are the placement's own measures."""

    coverage: float  # in 95% of the draws; for a goal of 1, in the worst case
    cut_off: tuple[int, ...]  # the nodes that have no path whose links hold for every error
    gap: float  # the metres of range that those links lack

    def holds(self, goal: float | None) -> bool:
        """Tell whether all nodes are connected, and any coverage `goal` is reached."""
        return not self.cut_off and self.coverage >= (goal or 0.0)


def assurance_of(scenario: Scenario, plan: Plan, goal: float | None) -> Assurance:
    """Return what `feasible` is decided by."""
    if plan.with_error is None or not has_error(scenario):
        return Assurance(plan.coverage, plan.cut_off, plan.gap)
    model = Model(scenario, has_link_margins=True)
    coverage = plan.with_error.coverage_low
    if goal == 1:
        coverage = sensing_of(guaranteed(model.sensors)).coverage(model.of_live(plan.positions))
    return Assurance(coverage, *model.connectivity(plan.positions))
