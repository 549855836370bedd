"""The coverage and connectivity that a plan keeps in spite of the position error."""

from typing import NamedTuple

from deap_wsn.network.model import Model
from deap_wsn.network.position_error import has_error
from deap_wsn.network.scenario import Scenario
from deap_wsn.network.sensing import sensing_of
from deap_wsn.network.surrogates import guaranteed
from deap_wsn.placement.plans import Plan


class Assurance(NamedTuple):
    """The measures that a plan can be relied on for. Without an error, they are its exact ones."""

    coverage: float  # reached in 95% of the draws; for a goal of 1, reached in the worst case
    cut_off: tuple[int, ...]  # the nodes with no route to the sink that holds for every error
    gap: float  # the metres by which the links that would connect them exceed the radio range

    def holds(self, goal: float | None) -> bool:
        """Tell whether all nodes are connected and the coverage `goal`, if any, is reached."""
        return not self.cut_off and self.coverage >= (goal or 0.0)


def assurance_of(scenario: Scenario, plan: Plan, goal: float | None) -> Assurance:
    """Return the measures that decide whether a plan is feasible for a coverage `goal`."""
    if plan.with_error is None or not has_error(scenario):
        return Assurance(plan.coverage, plan.cut_off, plan.gap)
    model = Model(scenario, has_link_margins=True)
    coverage = plan.with_error.coverage_low
    if goal == 1:
        coverage = sensing_of(guaranteed(model.sensors)).coverage(model.of_live(plan.positions))
    return Assurance(coverage, *model.connectivity(plan.positions))
