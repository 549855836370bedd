"""The exact probability that points are detected.

Nodes detect independently, so the number that do is a sum of Bernoulli trials. A point is detected
if that is at least k. For k = 1 the probability is 1 − Π(1 − p).
"""

import math
from functools import partial

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._errors import OperatorError
from deap_wsn._jit import are_indices, kernel, part, require
from deap_wsn._names import SENSING_MODELS, load_built_in, name_of
from deap_wsn.network.environment import Environment, SensingModel
from deap_wsn.network.geometry.point_index import Points, is_whole, rows_near, run_near
from deap_wsn.network.sensing.sight import Sight

EDGE = 1e-8  # Metres. A point on the edge of a range is within it, however it was rounded.
ROUNDING = 1e-12  # The same for a probability that is at the threshold.
PAIRS = 2**14  # Of a node and a point, taken at a time, so that they stay in the cache.


def disc(distances: Floats, ranges: Floats, environment: Environment) -> Floats:
    """The Boolean disc: p = 1 up to the range r, and then 0."""
    return (distances <= ranges + EDGE).astype(float)


class CustomDetection:
    """A user's function, with its answers checked. It may take arrays, or only single numbers."""

    def __init__(self, function: SensingModel) -> None:
        self.function, self.takes_arrays = function, True

    def __call__(self, distances: Floats, ranges: Floats) -> Floats:
        name = f"sensing_model {name_of(self.function)}"
        try:
            with np.errstate(all="ignore"):
                probabilities = self._ask(distances, ranges)
        except Exception as error:
            raise OperatorError(f"{name} failed: {type(error).__name__}: {error}") from error
        for i in np.flatnonzero(~((probabilities >= 0) & (probabilities <= 1 + ROUNDING)))[:1]:
            raise OperatorError(
                f"{name} must return a probability from 0 to 1, not {probabilities[i]:g}, as it "
                f"does for a distance of {distances[i]:g} m and a range of {ranges[i]:g} m"
            )
        return np.minimum(probabilities, 1.0)

    def _ask(self, distances: Floats, ranges: Floats) -> Floats:
        if self.takes_arrays:
            try:
                probabilities = np.asarray(
                    self.function(distances.copy(), ranges.copy()), dtype=float
                )
                return probabilities.reshape(distances.shape)
            except Exception:  # If arrays were not the trouble, it fails again below.
                self.takes_arrays = False
        answers = map(self.function, distances, ranges)  # NumPy's floats, which may divide by 0.
        return np.fromiter(answers, float, len(distances))


def detection_function(environment: Environment) -> SensingModel:
    """An environment's function from distances and ranges, two flat arrays, to probabilities."""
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
    chance: SensingModel,
    sight: Sight,
) -> Floats:
    """For each point, the probabilities that 0, 1, ... k − 1 of the nodes detect it."""
    fewer = np.zeros((len(points.x), k))
    fewer[:, 0] = 1.0
    room = PAIRS + len(points.x)
    found, distances, theirs = np.empty(room, np.int64), np.empty(room), np.empty(room)
    node = 0
    while node < len(xy):
        node, count = _list_pairs(points, sight, xy, ranges, reach, node, found, distances, theirs)
        if count:
            _add_trials(fewer, found[:count], np.asarray(chance(distances[:count], theirs[:count])))
    return fewer


def counted(fewer: Floats, threshold: float | None) -> Floats:
    """What those points count for: their probability, or whether it reaches a threshold."""
    probabilities = 1 - fewer.sum(axis=1)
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
    ranges: Floats,
    reach: Floats,
    first: int,
    found: Ints,
    distances: Floats,
    theirs: Floats,
) -> tuple[int, int]:
    """The points in reach and sight of nodes from `first` on; return the next node, and a count."""
    require(xy.shape == (len(ranges), 2) and len(reach) == len(xy) and first >= 0)
    require(len(found) == len(distances) == len(theirs) >= PAIRS + len(points.x))
    require(is_whole(points))
    node, count = first, 0
    while node < len(xy) and count < PAIRS:
        x, y, radius, before = xy[node, 0], xy[node, 1], reach[node] + 2 * EDGE, count
        sight.look(0, node, x, y, radius)
        for row in range(*rows_near(points.grid, y, radius)):
            for i in range(*run_near(points.grid, row, x, y, radius)):
                squared = (points.x[i] - x) ** 2 + (points.y[i] - y) ** 2
                found[count], distances[count] = i, squared
                count += squared <= radius * radius and sight.sees(0, points.x[i], points.y[i])
        for pair in range(before, count):
            distances[pair], theirs[pair] = math.sqrt(distances[pair]), ranges[node]
        node += 1
    return node, count


@kernel
def _add_trials(fewer: Floats, found: Ints, probabilities: Floats) -> None:
    require(
        len(found) == len(probabilities) and are_indices(found, len(fewer)) and fewer.shape[1] > 0
    )
    for pair in range(len(found)):
        add_trial(fewer[found[pair]], probabilities[pair])


@part
def add_trial(fewer: Floats, p: float) -> None:
    """Update the probabilities of 0, 1, ... detections for one more node."""
    below = 0.0
    for count in range(len(fewer)):
        fewer[count], below = fewer[count] * (1 - p) + below * p, fewer[count]
