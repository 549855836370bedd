"""Surrogates: sensors at exact positions whose coverage predicts that under a position error.

The errors of the nodes are independent. So a point is covered under every error if and only if it
is covered with each node as far from it as its error allows. Also, the mean coverage equals the
coverage of sensors whose detection probability is averaged over the error.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError
from deap_wsn.network.environment import SensingModel, Sensors
from deap_wsn.network.sensing.certainty import for_certainty
from deap_wsn.network.sensing.detection import detection_function

# A sensing model is told only a node's range. So the range of a node that has an error is
# multiplied by this factor, which lets the model tell it from an exact node with the same range.
RANGE_MARK = 1 - 1e-12
QUADRATURE_POINTS = 32  # the number of points in the error's disc over which a model is averaged
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
# Over an area, an error of up to this share of the range is small: the discs' exact gradient is
# then a better guide than the lattice on which an averaged model is integrated.
SMALL_ERROR = 0.2
# A nearly complete coverage loses about this factor times (error / range)² of the area. The nearer
# that loss is to the uncovered share that is tolerated, the more of the error a search allows for.
AREA_LOSS = 0.3


def check_worst_case(sensors: Sensors) -> None:
    """Refuse sensors whose complete coverage cannot be guaranteed by a margin on the ranges."""
    environment, ranges, errors = sensors
    if environment.line_of_sight:
        raise InputError(
            "shadows shift with a node's position, so coverage 1 cannot be guaranteed with both "
            "`line_of_sight` and `position_error`: give a `min_coverage` below 1, such as 0.99"
        )
    if (is_blind := errors >= ranges).any():
        raise InputError(
            f"a node with a sensing range of {ranges[is_blind].min():g} m may miss any given point "
            f"if it can be {errors.max():g} m off: lower `position_error`, or give a "
            "`min_coverage` below 1"
        )


def worst_case(sensors: Sensors, share: float = 1.0) -> Sensors:
    """Return sensors that are each further from every point by a `share` of their error."""
    environment, ranges, errors = sensors
    if environment.is_probabilistic:
        further = partial(_further, detection_function(environment), share * errors.max())
        return _with_model(sensors, further)
    return sensors._replace(ranges=np.maximum(ranges - share * errors, 1e-6))


def guaranteed(sensors: Sensors) -> Sensors:
    """Return a worst case whose coverage is 1 only if no error leaves a gap.

    The detection probability is 1 only within a sensor's core. The cores are discs, whose coverage
    is computed exactly, whereas numerical integration could miss a small gap.
    """
    worst = worst_case(sensors)
    if worst.environment.is_probabilistic:
        cores = for_certainty(worst, worst.ranges.max())
        if cores is not None and not cores.environment.is_probabilistic:
            return cores._replace(environment=replace(worst.environment, sensing_model="disc"))
    return worst


def averaged(sensors: Sensors) -> Sensors:
    """Return sensors that detect with their mean probability over the error.

    This ignores that the field's boundary stops a node, and that shadows shift.
    """
    environment, error = sensors.environment, float(sensors.errors.max())
    if environment.is_probabilistic:
        mean = partial(_mean_over_error, detection_function(environment), error)
        return _with_model(sensors, mean)
    # Discs ignore a threshold, but the averaged model would not.
    discs = sensors._replace(environment=replace(environment, detection_threshold=None))
    return _with_model(discs, partial(_share_within_range, error))


def shortened(sensors: Sensors, gaps: float) -> Sensors:
    """Return a worst case for part of the error, for a search that may leave `gaps` uncovered.

    `gaps` is a share of the area. A missed target loses all its weight, so with targets the whole
    error is used. The typical sensing range is never shortened by more than half.
    """
    ratio, share = _error_over_range(sensors), 1.0
    if sensors.environment.targets is None:
        share = min(AREA_LOSS * ratio**2 / max(gaps, 1e-12), 1.0)
    return worst_case(sensors, min(share, 0.5 / ratio))


def needs_averaging(sensors: Sensors) -> bool:
    """Tell whether `averaged` guides a search better than `shortened` does."""
    environment = sensors.environment
    if environment.is_probabilistic and environment.detection_threshold is not None:
        return False  # A threshold on the mean probability does not give the mean coverage.
    return environment.targets is not None or _error_over_range(sensors) > SMALL_ERROR


def _error_over_range(sensors: Sensors) -> float:
    return float(sensors.errors.max() / np.median(sensors.ranges[sensors.errors > 0]))


def _with_model(sensors: Sensors, uncertain: Callable[[Floats, Floats], Floats]) -> Sensors:
    """Give the nodes that have an error another sensing model."""
    environment, ranges, errors = sensors
    ranges, exact = np.where(errors > 0, RANGE_MARK, 1.0) * ranges, detection_function(environment)
    model = partial(_by_range, np.unique(ranges[errors > 0]), uncertain, exact)
    return Sensors(replace(environment, sensing_model=model), ranges, errors)


def _by_range(
    marked: Floats, uncertain: SensingModel, exact: SensingModel, distances: Floats, ranges: Floats
) -> Floats:
    is_marked = marked[np.minimum(np.searchsorted(marked, ranges), len(marked) - 1)] == ranges
    probabilities = np.empty(len(distances))
    for model, chosen in ((uncertain, is_marked), (exact, ~is_marked)):
        if chosen.any():
            probabilities[chosen] = model(distances[chosen], ranges[chosen])
    return probabilities


def _further(model: SensingModel, further: float, distances: Floats, ranges: Floats) -> Floats:
    return np.asarray(model(distances + further, ranges))


def _mean_over_error(
    model: SensingModel, error: float, distances: Floats, ranges: Floats
) -> Floats:
    """Average a model over a sunflower pattern, which fills the error's disc evenly."""
    total = np.zeros(len(distances))
    for k in range(QUADRATURE_POINTS):
        length, angle = error * np.sqrt((k + 0.5) / QUADRATURE_POINTS), k * GOLDEN_ANGLE
        apart = np.hypot(distances + length * np.cos(angle), length * np.sin(angle))
        total += np.asarray(model(apart, ranges))
    return total / QUADRATURE_POINTS


def _share_within_range(error: float, distances: Floats, ranges: Floats) -> Floats:
    """Return the share of the error's disc within range of a point: the lens of two circles."""
    shares = np.where(distances <= np.abs(ranges - error), np.minimum(ranges / error, 1) ** 2, 0.0)
    crosses = (np.abs(ranges - error) < distances) & (distances < ranges + error)
    d, r, lens = distances[crosses], ranges[crosses], 0.0
    for own, other in ((r, error), (error, r)):
        half_angle = np.arccos(np.clip((d**2 + own**2 - other**2) / (2 * d * own), -1, 1))
        lens = lens + own**2 * (half_angle - np.sin(2 * half_angle) / 2)
    shares[crosses] = np.clip(lens / (np.pi * error**2), 0, 1)
    return shares
