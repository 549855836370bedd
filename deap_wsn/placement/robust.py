"""How the searches judge a plan whose nodes may miss their positions.

Links, and coverage 1, are judged by exact margins. All else is judged by seeded draws, which are
the same for every plan and are not those of the reports.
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

# The usual and the fewest draws: for the mean of a smooth figure, for that of costs that jump
# when a route changes, and for the share of draws that reach a coverage.
SMOOTH_DRAWS, JUMPY_DRAWS, GOAL_DRAWS = (16, 2), (128, 16), (400, 200)
# A goal is to hold in 95% of fresh draws. A search picks the luckiest of many plans, so it may miss
# the goal in only this share of its own draws, less one draw: 6 of 400.
TOLERATED_MISSES = 0.0175
# An estimate from the first draws puts that coverage so many standard deviations below the mean.
FIRST_DRAWS, DEVIATIONS = 16, 2.1
SAFE_DEVIATIONS = 8.0  # An area's coverage with so many to spare needs no further draws.
GAPS_LEFT = 0.1  # About the share of the gaps at the start that a search leaves.


def model_for_search(scenario: Scenario, min_coverage: float | None) -> Model:
    """Return the model by which a search judges its plans."""
    return RobustModel(scenario, min_coverage) if has_error(scenario) else Model(scenario)


def check_link_margin(sensors: Sensors) -> None:
    """Refuse a radio range that the errors of a link's two ends would use up."""
    comm_range, error = sensors.environment.comm_range, sensors.errors.max()
    if comm_range is not None and comm_range <= 2 * error:
        raise InputError(
            f"two nodes that may each be {error:g} m off are never sure to be within "
            f"{comm_range:g} m of each other: lower `position_error` to less than half of "
            "`comm_range`"
        )


class RobustModel(Model):
    """Its measures allow for the position error, and its `sensing` guides the local searches.

    The rest energy is a mean. The coverage is a mean too; but with a `goal`, it is the coverage
    that nearly every draw reaches, and with a goal of 1 that of the worst case.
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
            gaps = GAPS_LEFT * (1 - start) if goal is None else 1 - goal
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
        usual, fewest = SMOOTH_DRAWS if self.energy.has_gradient else JUMPY_DRAWS
        count = draw_count(self.environment, len(scenario), usual, fewest)
        draws = drawn_positions(
            scenario.field, xy, self.sensors.errors, count, FOR_SEARCHES, mirrored=True
        )
        rests = np.array([exact(drawn, distances) for drawn in draws])
        # A draw in which the network cannot last has a Score of 0, and no less.
        return float(rests.clip(0).mean() if rests.max() > 0 else rests.mean())


def has_exact_mean(environment: Environment) -> bool:
    """Tell whether the surrogate's coverage is the mean itself, so that it needs no draws."""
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

    Once it is clear on which side of the `goal` that is, an estimate on that side serves.
    """
    environment = sensing.environment
    count = draw_count(environment, len(xy), *GOAL_DRAWS)
    tolerated, misses, coverages = int(TOLERATED_MISSES * count) - 1, 0, []
    # A target or a shadow can make the coverage jump in a few draws, which no estimate foresees.
    is_smooth = not (environment.is_weighted or environment.line_of_sight)
    for drawn in drawn_positions(environment.field, xy, errors, count, FOR_SEARCHES):
        coverages.append(sensing.coverage(drawn))
        misses += coverages[-1] < goal
        if len(coverages) == FIRST_DRAWS or (len(coverages) > FIRST_DRAWS and misses > tolerated):
            mean, deviation = fmean(coverages), float(np.std(coverages))
            estimate = max(mean - DEVIATIONS * deviation, 0.0)
            if misses > tolerated:
                return min(estimate, math.nextafter(goal, 0))
            if is_smooth and deviation > 0 and mean - SAFE_DEVIATIONS * deviation >= goal:
                return estimate
    return sorted(coverages)[tolerated]
