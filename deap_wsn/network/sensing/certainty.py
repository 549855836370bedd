"""A simpler scenario that is completely covered exactly when a given one is."""

from typing import Any

import numpy as np

from deap_wsn.network.scenario import Scenario, is_probabilistic, what_counts
from deap_wsn.network.sensing.detection import EDGE, detection_function
from deap_wsn.network.sensing.profiles import profiles_for

LEAST_CORE = 1e-3  # Of the range. A smaller one is rounding.
LEAST_RANGE = 1e-6  # metres


def for_certainty(scenario: Scenario) -> Scenario | None:
    """Weights make no difference then, and without a threshold only the sensors' sure cores do.

    None if the last node has no such core.
    """
    changes: dict[str, Any] = {}
    if has_points := what_counts(scenario) == "points":
        changes["targets"] = np.column_stack([scenario.targets[:, :2], scenario.targets[:, 2] > 0])
    elif scenario.targets is not None:  # Without weights, shapes count by their size.
        changes["targets"] = [shape for shape, weight in scenario.targets if weight]
    zones = scenario.zones
    if zones and scenario.background_weight and all(weight for _, weight in zones):
        changes["zones"] = None
    if is_probabilistic(scenario) and scenario.detection_threshold in (None, 1):
        ranges = scenario.sensing_range
        profiles = profiles_for(scenario, ranges)
        cores = profiles.cores[profiles.rows_of(ranges)]
        is_ever_sure = np.min(detection_function(scenario)(np.zeros(1), ranges[-1:])) == 1
        if not is_ever_sure or (not has_points and cores[-1] < LEAST_CORE * ranges[-1]):
            return None
        changes |= {"sensing_model": "disc", "sensing_range": np.maximum(cores - EDGE, LEAST_RANGE)}
    return scenario.replace(**changes) if changes else scenario
