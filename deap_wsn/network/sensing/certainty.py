"""Simplifying the sensors for a goal of coverage 1, without changing which placements reach it."""

from dataclasses import replace

import numpy as np

from deap_wsn.network.environment import Environment, Sensors
from deap_wsn.network.sensing.detection import EDGE, detection_function
from deap_wsn.network.sensing.profiles import profiles_for
from deap_wsn.network.target_set import PointTargets

MIN_CORE = 1e-3  # A core smaller than this fraction of the sensing range is rounding error.
MIN_RANGE = 1e-6  # the sensing range, in metres, that replaces a core of radius 0


def for_certainty(sensors: Sensors, needed_range: float) -> Sensors | None:
    """Return simpler sensors that reach coverage 1 in the same placements, or else `sensors`.

    Weights make no difference to that goal. Without a threshold below 1, only each sensor's core
    matters: the disc within which its detection probability is 1. Return None if a sensor with the
    `needed_range`, which must be one of the sensors' ranges, has no core.
    """
    given, ranges, errors = sensors
    environment = _without_weights(given)
    if not (given.is_probabilistic and given.detection_threshold in (None, 1)):
        return sensors if environment is given else sensors._replace(environment=environment)
    profiles, needed = profiles_for(given, ranges), np.array([needed_range])
    reaches_one = np.min(detection_function(given)(np.zeros(1), needed)) == 1
    has_area = profiles.cores[profiles.rows_of(needed)].item() >= MIN_CORE * needed_range
    if not (reaches_one and (has_area or given.demand_kind == "points")):
        return None
    cores = np.maximum(profiles.cores[profiles.rows_of(ranges)] - EDGE, MIN_RANGE)
    return Sensors(replace(environment, sensing_model="disc"), cores, errors)


def _without_weights(environment: Environment) -> Environment:
    """Return the environment with equal weights per point, metre or m². Weights of 0 stay 0."""
    targets, zones = environment.targets, environment.zones
    if isinstance(targets, PointTargets):
        return replace(environment, targets=PointTargets(targets.xy, np.sign(targets.weights)))
    if targets is not None:
        counts = targets.weights > 0
        by_size = replace(targets, shapes=targets.shapes[counts], weights=targets.sizes[counts])
        return replace(environment, targets=by_size)
    if zones and environment.background_weight and all(weight for _, weight in zones):
        return replace(environment, zones=None, zone_weights=None)
    return environment
