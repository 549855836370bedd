"""Scenarios whose exact coverage tells what another scenario covers under its position error.

The errors of the nodes are independent. So a place is covered for every error exactly if it is
covered with each node as far from it as its error allows. And the mean coverage is that of
sensors whose probability of detection is averaged over the error.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError
from deap_wsn.network.demand_checks import SensingModel
from deap_wsn.network.position_error import errors_of
from deap_wsn.network.scenario import Scenario, is_probabilistic
from deap_wsn.network.sensing.certainty import for_certainty
from deap_wsn.network.sensing.detection import detection_function

# A sensing model sees only a node's range. So the nodes that have an error get this share of
# their range, by which the model tells them from exact nodes with the same range.
MARK = 1 - 1e-12
QUADRATURE_POINTS, GOLDEN_ANGLE = 32, np.pi * (3 - np.sqrt(5))
# Over an area, an error of up to this share of the range is small: the discs' exact gradient is
# then a better guide than the lattice on which an averaged model is integrated.
SMALL_ERROR = 0.2
# A nearly complete cover loses about this times (error / range)² of the area. The nearer that is
# to the gaps that are tolerated, the more of the error a search must allow for.
AREA_LOSS = 0.3


def check_worst_case(scenario: Scenario) -> None:
    """Refuse a scenario whose complete coverage cannot be guaranteed by a margin on the ranges."""
    errors = errors_of(scenario)
    if scenario.line_of_sight:
        raise InputError(
            "shadows shift with a node's position, so coverage 1 cannot be guaranteed with both "
            "--line-of-sight and --position-error: give a --min-coverage below 1, such as 0.99"
        )
    if (is_blind := errors >= scenario.sensing_range).any():
        raise InputError(
            f"a node with a sensing range of {scenario.sensing_range[is_blind].min():g} m is sure "
            f"to cover nothing if it may be {errors.max():g} m off: lower --position-error, or "
            "give a --min-coverage below 1"
        )


def worst_case(scenario: Scenario, share: float = 1.0) -> Scenario:
    """Return the scenario in which every node is further from every place by its error.

    With a `share`, it is further by only that share of its error.
    """
    if is_probabilistic(scenario):
        distance = share * (scenario.position_error or 0.0)
        return _with_model(scenario, partial(_further, detection_function(scenario), distance))
    ranges = scenario.sensing_range - share * errors_of(scenario)
    return scenario.replace(sensing_range=np.maximum(ranges, 1e-6))


def guaranteed(scenario: Scenario) -> Scenario:
    """Return a worst case whose coverage is 1 only if no error leaves a gap.

    A probability is 1 only within the sensors' sure cores. Those are discs, which need no numerical
    integration, and so hide no small gap.
    """
    worst = worst_case(scenario)
    if is_probabilistic(worst) and (cores := for_certainty(worst)) and not is_probabilistic(cores):
        return worst.replace(sensing_model="disc", sensing_range=cores.sensing_range)
    return worst


def averaged(scenario: Scenario) -> Scenario:
    """Return the scenario whose sensors detect with their mean probability over the error.

    It leaves out that the field's edge stops a node, and that shadows shift.
    """
    error = scenario.position_error or 0.0
    if is_probabilistic(scenario):
        return _with_model(scenario, partial(_mean_over_error, detection_function(scenario), error))
    exact = scenario.replace(detection_threshold=None)  # Discs ignore it, but this model would not.
    return _with_model(exact, partial(_share_within_range, error))


def shortened(scenario: Scenario, gaps: float) -> Scenario:
    """Return a worst case for a part of the error, to guide a search that leaves such `gaps`.

    A target is lost whole, so targets get the full margin. No range loses more than half.
    """
    ratio, share = _error_over_range(scenario), 1.0
    if scenario.targets is None:
        share = min(AREA_LOSS * ratio**2 / max(gaps, 1e-12), 1.0)
    return worst_case(scenario, min(share, 0.5 / ratio))


def needs_averaging(scenario: Scenario) -> bool:
    """Tell whether `averaged` guides a search better than `shortened` does."""
    if is_probabilistic(scenario) and scenario.detection_threshold is not None:
        return False  # A threshold of the mean probability is no mean coverage.
    return scenario.targets is not None or _error_over_range(scenario) > SMALL_ERROR


def _error_over_range(scenario: Scenario) -> float:
    errors = errors_of(scenario)
    return float(errors.max() / np.median(scenario.sensing_range[errors > 0]))


def _with_model(scenario: Scenario, uncertain: Callable[[Floats, Floats], Floats]) -> Scenario:
    """Give the nodes that have an error another sensing model."""
    has_error = errors_of(scenario) > 0
    ranges = np.where(has_error, MARK, 1.0) * scenario.sensing_range
    model = partial(
        _by_range, np.unique(ranges[has_error]), uncertain, detection_function(scenario)
    )
    return scenario.replace(sensing_range=ranges, sensing_model=model)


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
    """The share of the error's disc that is within range of a place: the lens of two circles."""
    shares = np.where(distances <= np.abs(ranges - error), np.minimum(ranges / error, 1) ** 2, 0.0)
    crosses = (np.abs(ranges - error) < distances) & (distances < ranges + error)
    d, r, lens = distances[crosses], ranges[crosses], 0.0
    for own, other in ((r, error), (error, r)):
        half_angle = np.arccos(np.clip((d**2 + own**2 - other**2) / (2 * d * own), -1, 1))
        lens = lens + own**2 * (half_angle - np.sin(2 * half_angle) / 2)
    shares[crosses] = np.clip(lens / (np.pi * error**2), 0, 1)
    return shares
