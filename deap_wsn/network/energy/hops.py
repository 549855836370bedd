"""The minimum-energy routing tree (Dijkstra's algorithm), and what it costs each node."""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import compiled_methods, kernel, part, require
from deap_wsn.network.energy.radio import Radio, send_cost
from deap_wsn.network.geometry.grid import squared_distance, squared_distance_to
from deap_wsn.network.geometry.trees import SINK, NodeIndex, grow_tree


@compiled_methods
class Hops(NamedTuple):
    """The `Metric` of minimum-energy routing.

    A node's key is the joules that all nodes together spend to deliver one of its packets to the
    sink. The key is infinite if the node has no route.
    """

    radio: Radio
    sink: Floats
    comm_range: float

    def offer(self, key: float, squared: float, parent: int, node: int) -> float:
        if math.sqrt(squared) > self.comm_range:
            return math.inf
        return key + self.radio.electronics + send_cost(self.radio, squared)


@kernel
def cheapest_routes(hops: Hops, xy: Floats, index: NodeIndex) -> tuple[Floats, Ints, Floats]:
    """Return each node's key (see `Hops`), its next hop, and its joules per round."""
    require(xy.shape[1] == len(hops.sink) == 2)
    keys, relayed, costs = np.zeros(len(xy)), np.zeros(len(xy)), np.zeros(len(xy))
    for i in range(len(xy)):
        keys[i] = direct_key(hops, xy, i)
    parents, leaves_first = grow_tree(xy, index, hops, keys)
    for i in leaves_first:
        costs[i] = round_cost(hops, xy, i, parents[i], relayed[i])
        if parents[i] != SINK:
            relayed[parents[i]] += relayed[i] + 1
    return keys, parents, costs


@part
def direct_key(hops: Hops, xy: Floats, i: int) -> float:
    """Return node i's cost of sending a packet to the sink, or infinity if it is out of range."""
    squared = squared_distance_to(xy, i, hops.sink[0], hops.sink[1])
    return send_cost(hops.radio, squared) if math.sqrt(squared) <= hops.comm_range else math.inf


@part
def round_cost(hops: Hops, xy: Floats, i: int, parent: int, relayed: float) -> float:
    """Return node i's joules per round for sending its packet and relaying `relayed` others.

    A disconnected node has the sink as its `parent`, and pays for sending at the full radio range.
    """
    if parent == SINK:
        squared = min(squared_distance_to(xy, i, hops.sink[0], hops.sink[1]), hops.comm_range**2)
    else:
        squared = squared_distance(xy, parent, i)
    send = send_cost(hops.radio, squared)
    return send + relayed * (hops.radio.electronics + send)
