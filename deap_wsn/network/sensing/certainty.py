"""Simpler sensors that cover everything exactly when some given sensors do."""

from dataclasses import replace

import numpy as np

from deap_wsn.network.environment import Environment, Sensors
from deap_wsn.network.sensing.detection import EDGE, detection_function
from deap_wsn.network.sensing.profiles import profiles_for
from deap_wsn.network.target_set import PointTargets

LEAST_CORE = 1e-3  # A core smaller than this share of the sensing range is rounding error.
LEAST_RANGE = 1e-6  # metres


def for_certainty(sensors: Sensors, needed_range: float) -> Sensors | None:
    """Simplify sensors for a goal of coverage 1, or return them if they cannot be simplified.

    Weights make no difference to that goal. Without a threshold, only each sensor's core does: the
    disc within which its detection probability is 1. Return None if a sensor with the
    `needed_range`, which must be one of theirs, has no core.
    """
    given, ranges, errors = sensors
    environment = _without_weights(given)
    if not (given.is_probabilistic and given.detection_threshold in (None, 1)):
        return sensors if environment is given else sensors._replace(environment=environment)
    profiles, needed = profiles_for(given, ranges), np.array([needed_range])
    is_ever_sure = np.min(detection_function(given)(np.zeros(1), needed)) == 1
    has_area = profiles.cores[profiles.rows_of(needed)].item() >= LEAST_CORE * needed_range
    if not (is_ever_sure and (has_area or given.demand_kind == "points")):
        return None
    cores = np.maximum(profiles.cores[profiles.rows_of(ranges)] - EDGE, LEAST_RANGE)
    return Sensors(replace(environment, sensing_model="disc"), cores, errors)


def _without_weights(environment: Environment) -> Environment:
    """Give the same weight to all that counts: to each point, metre or square metre."""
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
