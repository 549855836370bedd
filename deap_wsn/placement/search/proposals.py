"""Which node an annealing tries next, and where."""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import part
from deap_wsn.network.geometry.edge_index import EdgeIndex
from deap_wsn.network.geometry.grid import squared_to
from deap_wsn.network.geometry.trees import NO_NODE
from deap_wsn.network.travel import PathLengths

HOMING = 0.03  # The share of steps that send a node back to its start.
EXCHANGING = 0.5  # With no move to spare, the share of steps that try another node for a mover.
VISITING = 0.15  # The share of steps that go for an attraction, if there are any.
FROM_HOME = 0.5  # The share of those that come from the node's start, which saves travel.
LONGEST_STEP = 4  # In strides. Most steps are far shorter, and so more often taken.
LOOKS = 30  # At attractions, for one that the node can get within range of.


class State(NamedTuple):
    """The live nodes, and where they may go."""

    xy: Floats
    lengths: Floats  # of their moves
    path_lengths: PathLengths
    longest: Floats  # of the ways that their batteries allow
    home: Floats
    low: Floats  # the bounds of the moves, in steps of the resolution
    high: Floats
    resolution: float
    shortest: float  # A move that would be shorter is not made.
    is_box: bool  # Then the bounds keep them in the allowed region.
    origin: Floats
    edges: EdgeIndex  # of that region
    ranges: Floats
    attractions: Floats


@part
def pick(
    lengths: Floats, movers: Ints, spare_moves: float, rng: np.random.Generator
) -> tuple[int, int]:
    """The node to move; and if it sets out with no move to spare, the one that goes home for it."""
    node = movers[int(rng.random() * len(movers))]
    if spare_moves >= 1 or lengths[node] > 0:
        return node, NO_NODE
    first = int(rng.random() * len(movers))
    for k in range(first, first + len(movers)):
        other = movers[k % len(movers)]
        if lengths[other] > 0:
            return (node, other) if rng.random() < EXCHANGING else (other, NO_NODE)
    return node, node


@part
def propose(
    state: State, node: int, stride: float, jumps: bool, rng: np.random.Generator
) -> tuple[float, float]:
    """A place within the node's limits that a plan can encode, or now and then its start."""
    size, home = rng.random(), (state.home[node, 0], state.home[node, 1])
    if size < HOMING and state.lengths[node] > 0:
        return home
    if len(state.attractions) and rng.random() < VISITING:
        x, y = _towards_attraction(state, node, rng)
    else:
        reach = max(stride if jumps else LONGEST_STEP * stride * size * size, state.resolution)
        x = _allowed(state, node, 0, state.xy[node, 0], reach * (2 * rng.random() - 1))
        y = _allowed(state, node, 1, state.xy[node, 1], reach * (2 * rng.random() - 1))
    return (x, y) if squared_to(state.home, node, x, y) > state.shortest**2 else home


@part
def _towards_attraction(state: State, node: int, rng: np.random.Generator) -> tuple[float, float]:
    """From where the node is or where it started: just into range of one, or closer."""
    x, y, stop = 0.0, 0.0, state.ranges[node] - state.resolution
    for _ in range(LOOKS):
        drawn = int(rng.random() * len(state.attractions))
        x, y = state.attractions[drawn, 0], state.attractions[drawn, 1]
        nearest = _allowed(state, node, 0, x, 0.0), _allowed(state, node, 1, y, 0.0)
        if squared_to(state.attractions, drawn, *nearest) <= stop**2:
            break
    start = state.home if rng.random() < FROM_HOME else state.xy
    stop *= min(2 * rng.random(), 1.0) ** 2
    share = min(stop / (math.sqrt(squared_to(start, node, x, y)) + 1e-12), 1.0)
    return (
        _allowed(state, node, 0, x, share * (start[node, 0] - x)),
        _allowed(state, node, 1, y, share * (start[node, 1] - y)),
    )


@part
def _allowed(state: State, node: int, axis: int, place: float, shift: float) -> float:
    """The coordinate nearest to `place` + `shift` that the node's move can have."""
    home, resolution = state.home[node, axis], state.resolution
    steps = np.rint((place - home + shift) / resolution)
    return home + min(max(steps, state.low[node, axis]), state.high[node, axis]) * resolution
