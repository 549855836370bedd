"""Trying a plan that was made for exact positions with a small position error."""

from typing import NamedTuple

import numpy as np

from deap_wsn._names import STRAIGHT
from deap_wsn.network.model import Model
from deap_wsn.network.position_error import WithError, draw_count, has_error
from deap_wsn.network.scenario import Scenario, environment_of, has_energy
from deap_wsn.placement.plans import Plan

# The error is a metre, which is less than a GPS receiver's; or this share of a shorter range.
SMALL_ERROR, SHARE_OF_RANGE = 1.0, 0.1
DRAWS, FEWEST_DRAWS = 200, 10
# A plan is fragile if it loses this much coverage, this share of its Score, or its links in this
# share of the draws. Coverage of a plain area, and LEACH's batteries, lose less.
COVERAGE_LOSS, SCORE_LOSS, LINK_LOSS = 0.01, 0.05, 0.05


class Fragility(NamedTuple):
    """What a small error does to a plan."""

    error: float
    draws: int
    with_error: WithError
    loses_coverage: bool
    loses_score: bool
    loses_links: bool


def fragility_of(
    scenario: Scenario, plan: Plan, goal: float | None, exact_from: int
) -> Fragility | None:
    """Return None if the plan bears a small error, or if the scenario states its own.

    `goal` is the coverage that was asked for. The nodes from index `exact_from` on have no error.
    """
    if scenario.position_error is not None:
        return None
    ranges = scenario.sensing_range[scenario.initial_energy > 0]
    shortest = min(float(np.median(ranges)), scenario.comm_range or np.inf)
    error = float(f"{min(SMALL_ERROR, SHARE_OF_RANGE * shortest):.1g}")
    is_exact = scenario.fixed | (np.arange(len(scenario)) >= exact_from)
    # Finding paths is slow, and a detour costs the batteries little.
    uncertain = scenario.replace(position_error=error, fixed=is_exact, travel=STRAIGHT)
    if not has_error(uncertain):
        return None
    draws = draw_count(environment_of(uncertain), len(uncertain), DRAWS, FEWEST_DRAWS)
    figures = Model(uncertain).with_error(plan.positions, draws)
    has_new_gaps = goal == 1 and figures.coverage_low < 1 <= plan.coverage
    losses = (
        figures.coverage < plan.coverage - COVERAGE_LOSS or has_new_gaps,
        has_energy(scenario) and figures.score < (1 - SCORE_LOSS) * plan.score,
        not plan.cut_off and figures.connected < 1 - LINK_LOSS,
    )
    return Fragility(error, draws, figures, *losses) if any(losses) else None
