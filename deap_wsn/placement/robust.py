"""Evaluating plans during a search when the nodes have a position error.

Links and a coverage of 1 are checked with exact worst-case margins. Everything else is estimated
from seeded random draws of the error. These draws are the same for every plan, and are independent
of the draws that reports use.
"""

import math
from statistics import fmean

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError
from deap_wsn.network import surrogates
from deap_wsn.network.environment import Environment, Sensors
from deap_wsn.network.model import Model
from deap_wsn.network.position_error import (
    FOR_SEARCHES,
    draw_count,
    drawn_positions,
    has_error,
)
from deap_wsn.network.scenario import Scenario, has_energy
from deap_wsn.network.sensing import sensing_of
from deap_wsn.network.sensing.sensing_model import Sensing

# Numbers of draws. Each pair is the normal number, and the minimum for expensive networks.
SMOOTH_DRAWS = (16, 2)  # for the mean of a measure that varies smoothly with the positions
DISCONTINUOUS_DRAWS = (128, 16)  # for the mean of energy costs that jump when a route changes
GOAL_DRAWS = (400, 200)  # for the coverage that nearly all draws reach
# A coverage goal must hold in 95% of fresh draws. A search favours plans that are lucky in its own
# draws, so it must be stricter: only this fraction of them, less one, may miss the goal (6 of 400).
TOLERATED_MISSES = 0.0175
MIN_ESTIMATE_DRAWS = 16  # The number of draws after which an estimate may replace the rest.
ESTIMATE_DEVIATIONS = 2.1  # The estimate is the mean coverage minus this many standard deviations.
SAFE_DEVIATIONS = 8.0  # Drawing stops if the mean is this many standard deviations above the goal.
# The fraction of the initially uncovered area that a typical search leaves.
UNCOVERED_AFTER_SEARCH = 0.1


def model_for_search(scenario: Scenario, min_coverage: float | None) -> Model:
    """Return the model with which a search evaluates its plans."""
    return RobustModel(scenario, min_coverage) if has_error(scenario) else Model(scenario)


def check_link_margin(sensors: Sensors) -> None:
    """Raise InputError if the position errors at a link's two ends use up the radio range."""
    comm_range, error = sensors.environment.comm_range, sensors.errors.max()
    if comm_range is not None and comm_range <= 2 * error:
        raise InputError(
            f"no link can be guaranteed, because two nodes may each be {error:g} m from their "
            f"planned positions and the radio range is {comm_range:g} m: lower `position_error` to "
            "less than half of `comm_range`"
        )


class RobustModel(Model):
    """A model whose measures allow for the position error.

    The rest energy is a mean over the error. Without a `goal`, so is the coverage. With a `goal`,
    the coverage is the one that nearly every draw reaches, and for a goal of 1 it is that of the
    worst case. `sensing` is the surrogate that guides the local searches.
    """

    def __init__(self, scenario: Scenario, goal: float | None) -> None:
        super().__init__(scenario, has_link_margins=True)
        self.exact_sensing, self.goal, sensors = self.sensing, goal, self.sensors
        check_link_margin(sensors)
        if goal == 1:
            surrogates.check_worst_case(sensors)
            surrogate = surrogates.guaranteed(sensors)
        elif surrogates.needs_averaging(sensors):
            surrogate = surrogates.averaged(sensors)
        else:
            start = self.sensing.coverage(self.of_live(scenario.nodes))
            gaps = UNCOVERED_AFTER_SEARCH * (1 - start) if goal is None else 1 - goal
            surrogate = surrogates.shortened(sensors, gaps)
        self.sensing = sensing_of(surrogate)

    def coverage(self, xy: Floats) -> float:
        if self.goal == 1 or (self.goal is None and has_exact_mean(self.environment)):
            return self.sensing.coverage(xy)
        if self.goal is None:
            return mean_coverage(self.exact_sensing, xy, self.sensors.errors)
        return assured_coverage(self.exact_sensing, xy, self.sensors.errors, self.goal)

    def least_rest_energy(self, xy: Floats, distances: Floats) -> float:
        scenario, exact = self.scenario, super().least_rest_energy
        if not has_energy(scenario):
            return exact(xy, distances)
        usual, fewest = SMOOTH_DRAWS if self.energy.has_gradient else DISCONTINUOUS_DRAWS
        count = draw_count(self.environment, len(scenario), usual, fewest)
        draws = drawn_positions(
            scenario.field, xy, self.sensors.errors, count, FOR_SEARCHES, mirrored=True
        )
        rests = np.array([exact(drawn, distances) for drawn in draws])
        # A draw in which the batteries do not last has a Score of 0, however large its deficit is.
        return float(rests.clip(0).mean() if rests.max() > 0 else rests.mean())


def has_exact_mean(environment: Environment) -> bool:
    """Tell whether the surrogate gives the exact mean coverage, so that no draws are needed."""
    has_threshold = environment.detection_threshold is not None
    return environment.demand_kind == "points" and not (environment.line_of_sight or has_threshold)


def mean_coverage(sensing: Sensing, xy: Floats, errors: Floats) -> float:
    """Return the mean coverage of the searches' draws."""
    environment = sensing.environment
    count = draw_count(environment, len(xy), *SMOOTH_DRAWS)
    draws = drawn_positions(environment.field, xy, errors, count, FOR_SEARCHES, mirrored=True)
    return fmean(map(sensing.coverage, draws))


def assured_coverage(sensing: Sensing, xy: Floats, errors: Floats, goal: float) -> float:
    """Return the coverage that nearly all of the searches' draws reach.

    As soon as it is clear whether that coverage is above or below `goal`, drawing stops and the
    result is an estimate on the same side of `goal`.
    """
    environment = sensing.environment
    count = draw_count(environment, len(xy), *GOAL_DRAWS)
    tolerated, misses, coverages = int(TOLERATED_MISSES * count) - 1, 0, []
    # A target or a shadow can make the coverage jump in rare draws, which an estimate would miss.
    is_smooth = not (environment.is_weighted or environment.line_of_sight)
    for drawn in drawn_positions(environment.field, xy, errors, count, FOR_SEARCHES):
        coverages.append(sensing.coverage(drawn))
        misses += coverages[-1] < goal
        done = len(coverages)
        if done == MIN_ESTIMATE_DRAWS or (done > MIN_ESTIMATE_DRAWS and misses > tolerated):
            mean, deviation = fmean(coverages), float(np.std(coverages))
            estimate = max(mean - ESTIMATE_DEVIATIONS * deviation, 0.0)
            if misses > tolerated:
                return min(estimate, math.nextafter(goal, 0))
            if is_smooth and deviation > 0 and mean - SAFE_DEVIATIONS * deviation >= goal:
                return estimate
    return sorted(coverages)[tolerated]
