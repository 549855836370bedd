"""The annealing's proposals: which node to move next, and to which position."""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import part
from deap_wsn.network.geometry.edge_index import EdgeIndex
from deap_wsn.network.geometry.grid import squared_distance_to
from deap_wsn.network.geometry.trees import NO_NODE
from deap_wsn.network.travel import PathLengths

RETURN_PROBABILITY = 0.03  # The probability of proposing that a moved node returns to its start.
# If an unmoved node is drawn when the budget has no move left, it replaces a moved node with this
# probability. Otherwise, that moved node takes the step.
EXCHANGE_PROBABILITY = 0.5
ATTRACTION_PROBABILITY = 0.15  # The probability of moving towards an attraction, if there is one.
# The probability that such a move approaches from the node's start position, which saves travel.
FROM_START_PROBABILITY = 0.5
MAX_STEP = 4  # In step sizes. Most steps are far shorter, and so are accepted more often.
MAX_ATTRACTION_DRAWS = 30  # The number of draws to find an attraction that the node can cover.


class State(NamedTuple):
    """The live nodes' current positions, and the constraints on their moves."""

    xy: Floats
    lengths: Floats  # the length of each node's path from its start position, in metres
    path_lengths: PathLengths
    longest: Floats  # the maximum path length that each node's battery allows
    start_xy: Floats  # the start positions
    low: Floats  # the bounds of the moves, in steps of the resolution
    high: Floats
    resolution: float  # metres
    shortest_move: float  # the minimum length of a move; below it, the node stays at its start
    is_box: bool  # whether the bounds alone keep the nodes in the allowed region
    origin: Floats  # the point that the coordinates in `edges` are relative to
    edges: EdgeIndex  # the boundary of the allowed region
    ranges: Floats  # the sensing ranges
    attractions: Floats  # points that are worth covering, from `Sensing.attractions`


@part
def choose_node(
    lengths: Floats, movers: Ints, spare_moves: float, rng: np.random.Generator
) -> tuple[int, int]:
    """Return the node to move, and a node that must return to its start for it, or `NO_NODE`.

    A node must return if the first has not moved yet and the budget allows no further move. If no
    other mover can return, the node itself is named, so that the step changes nothing.
    """
    node = movers[int(rng.random() * len(movers))]
    if spare_moves >= 1 or lengths[node] > 0:
        return node, NO_NODE
    first = int(rng.random() * len(movers))
    for k in range(first, first + len(movers)):
        other = movers[k % len(movers)]
        if lengths[other] > 0:
            return (node, other) if rng.random() < EXCHANGE_PROBABILITY else (other, NO_NODE)
    return node, node


@part
def propose(
    state: State, node: int, step_size: float, is_jump: bool, rng: np.random.Generator
) -> tuple[float, float]:
    """Propose a position that is within the node's bounds and that an individual can encode.

    The proposal is a random step, a move towards an attraction, or the node's start position.
    """
    size, start_xy = rng.random(), (state.start_xy[node, 0], state.start_xy[node, 1])
    if size < RETURN_PROBABILITY and state.lengths[node] > 0:
        return start_xy
    if len(state.attractions) and rng.random() < ATTRACTION_PROBABILITY:
        x, y = _towards_attraction(state, node, rng)
    else:
        reach = max(step_size if is_jump else MAX_STEP * step_size * size * size, state.resolution)
        x = _snap(state, node, 0, state.xy[node, 0], reach * (2 * rng.random() - 1))
        y = _snap(state, node, 1, state.xy[node, 1], reach * (2 * rng.random() - 1))
    return (
        (x, y)
        if squared_distance_to(state.start_xy, node, x, y) > state.shortest_move**2
        else start_xy
    )


@part
def _towards_attraction(state: State, node: int, rng: np.random.Generator) -> tuple[float, float]:
    """Propose a position that just brings a random attraction into sensing range, or a closer one.

    The node approaches the attraction from either its current position or its start position.
    """
    x, y, distance = 0.0, 0.0, state.ranges[node] - state.resolution
    for _ in range(MAX_ATTRACTION_DRAWS):
        drawn = int(rng.random() * len(state.attractions))
        x, y = state.attractions[drawn, 0], state.attractions[drawn, 1]
        nearest = _snap(state, node, 0, x, 0.0), _snap(state, node, 1, y, 0.0)
        if squared_distance_to(state.attractions, drawn, *nearest) <= distance**2:
            break
    source = state.start_xy if rng.random() < FROM_START_PROBABILITY else state.xy
    distance *= min(2 * rng.random(), 1.0) ** 2
    fraction = min(distance / (math.sqrt(squared_distance_to(source, node, x, y)) + 1e-12), 1.0)
    return (
        _snap(state, node, 0, x, fraction * (source[node, 0] - x)),
        _snap(state, node, 1, y, fraction * (source[node, 1] - y)),
    )


@part
def _snap(state: State, node: int, axis: int, base: float, shift: float) -> float:
    """Return the coordinate nearest to `base` + `shift` that is within bounds and encodable."""
    start_xy, resolution = state.start_xy[node, axis], state.resolution
    steps = np.rint((base - start_xy + shift) / resolution)
    return start_xy + min(max(steps, state.low[node, axis]), state.high[node, axis]) * resolution
