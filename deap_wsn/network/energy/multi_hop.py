"""Multi-hop routing: every packet takes its cheapest way to the sink (Dijkstra's method).

A relay receives and forwards each packet whole. A node with no way to the sink calls in vain, at
full range.
"""

import math
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Bools, Floats, Ints
from deap_wsn._jit import compiled_methods, kernel, part, require
from deap_wsn.network.energy.interface import Energy
from deap_wsn.network.energy.radio import Radio, send_cost
from deap_wsn.network.energy.trackers import EnergyTracker
from deap_wsn.network.geometry.grid import squared_distance, squared_to
from deap_wsn.network.geometry.trees import SINK, NodeIndex, grow_tree, index_nodes


class MultiHop(Energy):
    """The costs jump whenever a route changes, so there is no slope."""

    relays = True

    def round_costs(self, xy: Floats) -> Floats:
        return _route(self._hops, xy, index_nodes(xy))[2]

    def routes(self, xy: Floats) -> tuple[Ints, Ints]:
        keys, parents, _ = _route(self._hops, xy, index_nodes(xy))
        packets = np.isfinite(keys).astype(np.int64)
        senders = np.flatnonzero(packets)
        while len(senders := parents[senders][parents[senders] != SINK]):
            packets += np.bincount(senders, minlength=len(xy))
        return parents, packets

    def tracker(self, xy: Floats, patch: Ints) -> AbstractContextManager[EnergyTracker]:
        keys, parents, costs = _route(self._hops, xy, index_nodes(xy))
        n, rounds = len(xy), self.scenario.rounds
        room = np.zeros(n, np.int64), np.zeros(n, bool), np.zeros(n)
        return nullcontext(_Routes(np.arange(n), costs, self._hops, rounds, keys, parents, *room))

    @property
    def tracking_effort(self) -> float:
        return max((self.count / 80) ** 1.5, 1.0)  # The nodes, times the hops of a route.

    @property
    def _hops(self) -> "_Hops":
        return _Hops(self.radio, self.sink, self.scenario.comm_range or math.inf)


@compiled_methods
class _Hops(NamedTuple):
    """The keys are the joules that a node's packet costs the network, all the way to the sink."""

    radio: Radio
    sink: Floats
    comm_range: float

    def offer(self, key: float, squared: float, node: int) -> float:
        if math.sqrt(squared) > self.comm_range:
            return math.inf
        return key + self.radio.electronics + send_cost(self.radio, squared)


@kernel
def _route(hops: _Hops, xy: Floats, index: NodeIndex) -> tuple[Floats, Ints, Floats]:
    """Each node's key, its parent, and its joules a round."""
    require(xy.shape[1] == len(hops.sink) == 2)
    keys, relayed, costs = np.zeros(len(xy)), np.zeros(len(xy)), np.zeros(len(xy))
    for i in range(len(xy)):
        keys[i] = _direct_key(hops, xy, i)
    parents, leaves_first = grow_tree(xy, index, hops, keys)
    for i in leaves_first:
        costs[i] = _round_cost(hops, xy, i, parents[i], relayed[i])
        if parents[i] != SINK:
            relayed[parents[i]] += relayed[i] + 1
    return keys, parents, costs


@part
def _direct_key(hops: _Hops, xy: Floats, i: int) -> float:
    squared = squared_to(xy, i, hops.sink[0], hops.sink[1])
    return send_cost(hops.radio, squared) if math.sqrt(squared) <= hops.comm_range else math.inf


@part
def _round_cost(hops: _Hops, xy: Floats, i: int, parent: int, relayed: float) -> float:
    if parent == SINK:
        squared = min(squared_to(xy, i, hops.sink[0], hops.sink[1]), hops.comm_range**2)
    else:
        squared = squared_distance(xy, parent, i)
    send = send_cost(hops.radio, squared)
    return send + relayed * (hops.radio.electronics + send)


@compiled_methods
class _Routes(NamedTuple):
    """The tree of cheapest ways, of which a move reroutes only the part that it bears on."""

    members: Ints
    costs: Floats
    hops: _Hops
    rounds: int
    keys: Floats
    parents: Ints
    # Room to work in:
    queue: Ints
    is_queued: Bools
    relayed: Floats

    def follow(self, xy: Floats, node: int) -> None:
        keys, queue = self.keys, self.queue
        count = _detach(self, node)
        for i in queue[:count]:
            keys[i], self.parents[i] = _direct_key(self.hops, xy, i), SINK
            for j in range(len(xy)):
                _relax(self, xy, j, i)
        while count:
            least = 0
            for k in range(count):
                least = k if keys[queue[k]] < keys[queue[least]] else least
            i, count = queue[least], count - 1
            queue[least], self.is_queued[i] = queue[count], False
            for j in range(len(xy)):
                if _relax(self, xy, i, j) and not self.is_queued[j]:
                    queue[count], self.is_queued[j], count = j, True, count + 1

    def tally(self, xy: Floats) -> bool:
        parents, relayed = self.parents, self.relayed
        for i in range(len(xy)):
            relayed[i] = 0.0
        for relay in parents:
            while relay != SINK:
                relayed[relay] += 1
                relay = parents[relay]
        for i in range(len(xy)):
            self.costs[i] = self.rounds * _round_cost(self.hops, xy, i, parents[i], relayed[i])
        return True


@part
def _detach(routes: _Routes, node: int) -> int:
    """Queue a node and all whose packets it relays, and void their keys; return their count."""
    routes.queue[0], done, count = node, 0, 1
    while done < count:
        i, done = routes.queue[done], done + 1
        routes.keys[i], routes.is_queued[i] = math.inf, True
        for j, parent in enumerate(routes.parents):
            if parent == i:
                routes.queue[count], count = j, count + 1
    return count


@part
def _relax(routes: _Routes, xy: Floats, relay: int, node: int) -> bool:
    """Route a node by way of `relay` if that is cheaper; return whether it is."""
    key = routes.hops.offer(routes.keys[relay], squared_distance(xy, relay, node), node)
    is_cheaper = key < routes.keys[node]
    if is_cheaper:
        routes.keys[node], routes.parents[node] = key, relay
    return is_cheaper
