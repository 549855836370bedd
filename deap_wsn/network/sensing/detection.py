"""The exact probability that points are detected.

Nodes detect independently, so the number of detections is a sum of Bernoulli trials. A point is
detected if that number is at least k. For k = 1 the probability is 1 − Π(1 − p). A `count_pmf` is
the start of that number's probability mass function: the probabilities of 0, 1, ... k − 1.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._errors import OperatorError
from deap_wsn._jit import are_indices, kernel, part, require
from deap_wsn._names import SENSING_MODELS, load_built_in, name_of
from deap_wsn.network.environment import Environment, SensingModel
from deap_wsn.network.geometry.point_index import Points, has_valid_shapes, rows_near, run_near
from deap_wsn.network.sensing.sight import Sight

EDGE = 1e-8  # A tolerance in metres, so that a point exactly at the sensing range is within it.
ROUNDING = 1e-12  # A relative tolerance, so that a probability exactly at a threshold reaches it.
BATCH_PAIRS = 2**14  # the node-point pairs per batch, few enough to stay in the processor's cache


def disc(distances: Floats, ranges: Floats, environment: Environment) -> Floats:
    """Return the detection probability of the binary disc model: 1 up to the range, then 0."""
    return (distances <= ranges + EDGE).astype(float)


class CustomDetection:
    """A user-defined detection function, whose results are checked. It need not accept arrays."""

    def __init__(self, function: SensingModel) -> None:
        self.function, self.takes_arrays = function, True

    def __call__(self, distances: Floats, ranges: Floats) -> Floats:
        name = f"sensing_model {name_of(self.function)}"
        try:
            with np.errstate(all="ignore"):
                probabilities = self._evaluate(distances, ranges)
        except Exception as error:
            raise OperatorError(f"{name} failed: {type(error).__name__}: {error}") from error
        for i in np.flatnonzero(~((probabilities >= 0) & (probabilities <= 1 + ROUNDING)))[:1]:
            raise OperatorError(
                f"{name} must return a probability from 0 to 1, not {probabilities[i]:g}, as it "
                f"does for a distance of {distances[i]:g} m and a range of {ranges[i]:g} m"
            )
        return np.minimum(probabilities, 1.0)

    def _evaluate(self, distances: Floats, ranges: Floats) -> Floats:
        if self.takes_arrays:
            try:
                probabilities = np.asarray(
                    self.function(distances.copy(), ranges.copy()), dtype=float
                )
                return probabilities.reshape(distances.shape)
            except Exception:  # If arrays were not the cause, the call below fails too.
                self.takes_arrays = False
        # The arguments stay NumPy floats, so that a division by 0 raises no exception.
        answers = map(self.function, distances, ranges)
        return np.fromiter(answers, float, len(distances))


def detection_function(environment: Environment) -> SensingModel:
    """Return the function that maps flat arrays of distances and ranges to probabilities."""
    if callable(environment.sensing_model):
        return CustomDetection(environment.sensing_model)
    function = load_built_in(__package__, *SENSING_MODELS[environment.sensing_model])
    return partial(function, environment=environment)


def detection_count_probabilities(
    k: int,
    points: Points,
    xy: Floats,
    ranges: Floats,
    reach: Floats,
    detect: SensingModel,
    sight: Sight,
) -> Floats:
    """Return, for each point, the probabilities that 0, 1, ... k − 1 of the nodes detect it."""
    count_pmf = np.zeros((len(points.x), k))
    count_pmf[:, 0] = 1.0
    for _, found, probabilities in detections(points, xy, ranges, reach, detect, sight):
        _add_trials(count_pmf, found, probabilities)
    return count_pmf


def detections(
    points: Points, xy: Floats, ranges: Floats, reach: Floats, detect: SensingModel, sight: Sight
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Yield batches of nodes, points in their reach and sight, and the detection probabilities.

    The nodes come in order. A batch's arrays are valid only until the next batch is asked for.
    """
    capacity = BATCH_PAIRS + len(points.x)
    nodes, found = np.empty(capacity, np.int64), np.empty(capacity, np.int64)
    distances, node = np.empty(capacity), 0
    while node < len(xy):
        node, count = _list_pairs(points, sight, xy, reach, node, nodes, found, distances)
        if count:
            probabilities = detect(distances[:count], ranges[nodes[:count]])
            yield nodes[:count], found[:count], np.asarray(probabilities)


def counted(count_pmf: Floats, threshold: float | None) -> Floats:
    """Return each point's coverage, given the result of `detection_count_probabilities`.

    That is the probability of at least k detections or, with a threshold, 1 if the probability
    reaches the threshold and 0 if not.
    """
    probabilities = 1 - count_pmf.sum(axis=1)
    return (
        probabilities
        if threshold is None
        else (probabilities >= threshold * (1 - ROUNDING)).astype(float)
    )


@kernel
def _list_pairs(
    points: Points,
    sight: Sight,
    xy: Floats,
    reach: Floats,
    first: int,
    nodes: Ints,
    found: Ints,
    distances: Floats,
) -> tuple[int, int]:
    """List a batch of pairs of a node, from index `first` on, and a point in its reach and sight.

    The pairs go into `nodes` and `found`. Return the next batch's first node, and the pair count.
    """
    require(xy.shape == (len(reach), 2) and first >= 0)
    require(len(found) == len(distances) == len(nodes) >= BATCH_PAIRS + len(points.x))
    require(has_valid_shapes(points))
    node, count = first, 0
    while node < len(xy) and count < BATCH_PAIRS:
        x, y, radius, before = xy[node, 0], xy[node, 1], reach[node] + 2 * EDGE, count
        sight.look(0, node, x, y, radius)
        for row in range(*rows_near(points.grid, y, radius)):
            for i in range(*run_near(points.grid, row, x, y, radius)):
                squared = (points.x[i] - x) ** 2 + (points.y[i] - y) ** 2
                found[count], distances[count] = i, squared
                count += squared <= radius * radius and sight.sees(0, points.x[i], points.y[i])
        for pair in range(before, count):
            distances[pair], nodes[pair] = math.sqrt(distances[pair]), node
        node += 1
    return node, count


@kernel
def _add_trials(count_pmf: Floats, found: Ints, probabilities: Floats) -> None:
    """Update the row of `count_pmf` of each point in `found` with its detection probability."""
    require(
        len(found) == len(probabilities)
        and are_indices(found, len(count_pmf))
        and count_pmf.shape[1] > 0
    )
    for pair in range(len(found)):
        add_trial(count_pmf[found[pair]], probabilities[pair])


@part
def add_trial(count_pmf: Floats, p: float) -> None:
    """Update the probabilities of 0, 1, ... detections for a node that detects with `p`."""
    below = 0.0
    for count in range(len(count_pmf)):
        count_pmf[count], below = count_pmf[count] * (1 - p) + below * p, count_pmf[count]
