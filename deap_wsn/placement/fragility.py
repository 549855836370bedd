"""Testing whether a small position error would harm a plan that assumes exact positions."""

from typing import NamedTuple

import numpy as np

from deap_wsn._names import STRAIGHT
from deap_wsn.network.model import Model
from deap_wsn.network.position_error import WithError, draw_count, has_error
from deap_wsn.network.scenario import Scenario, environment_of, has_energy
from deap_wsn.placement.plans import Plan

TEST_ERROR = 1.0  # The position error of the test, in metres. A GPS receiver's is larger.
MAX_ERROR_PER_RANGE = 0.1  # Upper bound on that error, as a fraction of the sensing or radio range.
DRAWS, MIN_DRAWS = 200, 10  # The number of draws: normally, and for the most expensive networks.
# A plan is fragile if one of its losses exceeds the limit below. Plans for the paper's model (area
# coverage and LEACH) lose less.
COVERAGE_LOSS = 0.01  # the fall in mean coverage
SCORE_LOSS = 0.05  # the fall in mean Score, as a fraction of the plan's Score
LINK_LOSS = 0.05  # the fraction of the draws in which a node is disconnected


class Fragility(NamedTuple):
    """The effect of a small position error on a plan."""

    error: float  # the position error that was tested, in metres
    draws: int
    with_error: WithError
    loses_coverage: bool
    loses_score: bool
    loses_links: bool


def fragility_of(
    scenario: Scenario, plan: Plan, goal: float | None, exact_from: int
) -> Fragility | None:
    """Return what a plan loses under a small position error, or None if it loses little.

    The result is also None if the scenario has a `position_error`, since the plan allows for that.
    `goal` is the requested coverage. The nodes from index `exact_from` onwards have no error.
    """
    if scenario.position_error is not None:
        return None
    ranges = scenario.sensing_range[scenario.initial_energy > 0]
    shortest = min(float(np.median(ranges)), scenario.comm_range or np.inf)
    error = float(f"{min(TEST_ERROR, MAX_ERROR_PER_RANGE * shortest):.1g}")
    is_exact = scenario.fixed | (np.arange(len(scenario)) >= exact_from)
    # Assume straight travel: shortest paths are slow to find, and detours use little energy.
    uncertain = scenario.replace(position_error=error, fixed=is_exact, travel=STRAIGHT)
    if not has_error(uncertain):
        return None
    draws = draw_count(environment_of(uncertain), len(uncertain), DRAWS, MIN_DRAWS)
    figures = Model(uncertain).with_error(plan.positions, draws)
    has_new_gaps = goal == 1 and figures.coverage_low < 1 <= plan.coverage
    losses = (
        figures.coverage < plan.coverage - COVERAGE_LOSS or has_new_gaps,
        has_energy(scenario) and figures.score < (1 - SCORE_LOSS) * plan.score,
        not plan.cut_off and figures.connected < 1 - LINK_LOSS,
    )
    return Fragility(error, draws, figures, *losses) if any(losses) else None
