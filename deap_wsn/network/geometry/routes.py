"""Trees that join the nodes to the sink: for connectivity, multi-hop routing and lifetimes.

All grow from the sink one node at a time, in quadratic time and linear memory. A graph library
would need every link listed, which for a long range or a heap of nodes is an n-by-n matrix.
"""

import math

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import kernel, part, require
from deap_wsn.network.energy.radio import Radio, send_cost
from deap_wsn.network.geometry.grid import squared_distance

SINK = -1  # The parent of a node that is linked to the sink itself.


@kernel
def shortest_links(xy: Floats, sink: Floats) -> tuple[Ints, Floats, Floats]:
    """The minimum spanning tree, by Prim's method.

    Returns each node's parent, the length of that link, and the longest link on its way to the
    sink. No other way has a shorter longest link, so that is the range which the node needs.
    """
    require(xy.shape[1] == len(sink) == 2)
    n = len(xy)
    parents, lengths, needs = np.zeros(n, np.int64), np.zeros(n), np.zeros(n)
    waiting, squares = np.arange(n), np.zeros(n)
    for i in range(n):
        parents[i], squares[i] = SINK, (xy[i, 0] - sink[0]) ** 2 + (xy[i, 1] - sink[1]) ** 2
    for left in range(n - 1, -1, -1):
        i = _take_least(waiting, left, squares)
        lengths[i] = math.sqrt(squares[i])
        needs[i] = lengths[i] if parents[i] == SINK else max(lengths[i], needs[parents[i]])
        for j in waiting[:left]:
            squared = squared_distance(xy, i, j)
            if squared < squares[j]:
                parents[j], squares[j] = i, squared
    return parents, lengths, needs


@kernel
def multi_hop_costs(radio: Radio, xy: Floats, sink: Floats, comm_range: float) -> Floats:
    """Each node's joules a round when every packet takes its cheapest way (Dijkstra's method).

    A relay receives and forwards each packet whole. A node with no way to the sink calls in vain,
    at full range.
    """
    require(xy.shape[1] == len(sink) == 2)
    n = len(xy)
    parents, hops, totals = np.zeros(n, np.int64), np.zeros(n), np.zeros(n)
    waiting = np.arange(n)
    for i in range(n):
        squared = (xy[i, 0] - sink[0]) ** 2 + (xy[i, 1] - sink[1]) ** 2
        parents[i], hops[i] = SINK, send_cost(radio, min(squared, comm_range**2))
        totals[i] = hops[i] if math.sqrt(squared) <= comm_range else math.inf
    for left in range(n - 1, -1, -1):
        i = _take_least(waiting, left, totals)
        for j in waiting[:left]:
            squared = squared_distance(xy, i, j)
            hop = send_cost(radio, squared)
            total = totals[i] + radio.electronics + hop
            if total < totals[j] and math.sqrt(squared) <= comm_range:
                parents[j], hops[j], totals[j] = i, hop, total
    relayed, costs = np.zeros(n), np.zeros(n)
    for k in range(n):  # In reverse order of joining, so children come before their parents.
        i = waiting[k]
        costs[i] = hops[i] + relayed[i] * (radio.electronics + hops[i])
        if parents[i] != SINK:
            relayed[parents[i]] += relayed[i] + 1
    return costs


@kernel
def last_contacts(xy: Floats, sink: Floats, comm_range: float, deaths: Floats) -> Floats:
    """The last round in which each node has a way to the sink over live nodes; 0 if it has none.

    A way lasts until its first node dies, so this is Prim's method on the rounds of death.
    """
    require(xy.shape == (len(deaths), 2) and len(sink) == 2)
    n = len(xy)
    waiting, keys = np.arange(n), np.zeros(n)  # Rounds, negated so that the least is the latest.
    for i in range(n):
        if math.sqrt((xy[i, 0] - sink[0]) ** 2 + (xy[i, 1] - sink[1]) ** 2) <= comm_range:
            keys[i] = -deaths[i]
    for left in range(n - 1, -1, -1):
        i = _take_least(waiting, left, keys)
        for j in waiting[:left]:
            key = max(keys[i], -deaths[j])
            if key < keys[j] and math.sqrt(squared_distance(xy, i, j)) <= comm_range:
                keys[j] = key
    return np.abs(keys)


@part
def _take_least(waiting: Ints, last: int, keys: Floats) -> int:
    """Swap the node with the least key among waiting[:last + 1] into place `last`; return it."""
    best, least = last, keys[waiting[last]]
    for k in range(last):
        if keys[waiting[k]] < least:
            best, least = k, keys[waiting[k]]
    waiting[best], waiting[last] = waiting[last], waiting[best]
    return waiting[last]
