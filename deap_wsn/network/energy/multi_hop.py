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
from deap_wsn.network.position_error import redraw_offsets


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
        return nullcontext(self._routes_tracker(xy))

    def tracker_with_error(
        self, xy: Floats, patch: Ints, errors: Floats, draws: int
    ) -> AbstractContextManager[EnergyTracker]:
        routes = self._routes_tracker(xy)
        keys, parents = np.tile(routes.keys, (draws, 1)), np.tile(routes.parents, (draws, 1))
        tracker = _DrawnRoutes(
            members=routes.members,
            costs=np.zeros(keys.size),
            xy=np.tile(xy, (draws, 1, 1)),
            offsets=np.zeros((draws, *xy.shape)),
            keys=keys,
            parents=parents,
            former_keys=keys.copy(),
            former_parents=parents.copy(),
            former=np.full(3, -1.0),
            errors=errors,
            routes=routes,
        )
        return nullcontext(tracker)

    def _routes_tracker(self, xy: Floats) -> "_Routes":
        keys, parents, costs = _route(self._hops, xy, index_nodes(xy))
        n, rounds = len(xy), self.scenario.rounds
        room = np.zeros(n, np.int64), np.zeros(n, bool), np.zeros(n)
        return _Routes(np.arange(n), costs, self._hops, rounds, keys, parents, *room)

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

    def offer(self, key: float, squared: float, parent: int, node: int) -> float:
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
        count = _detach(self, node)
        for i in self.queue[:count]:
            self.keys[i], self.parents[i] = _direct_key(self.hops, xy, i), SINK
            for j in range(len(xy)):
                _relax(self, xy, j, i)
        _settle(self, xy, count)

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

    def redraw(self, xy: Floats, rng: np.random.Generator) -> bool:
        return False


@compiled_methods
class _DrawnRoutes(NamedTuple):
    """One tree for each draw of the position error. All arrays but the last four are by draw."""

    members: Ints
    costs: Floats
    xy: Floats  # where the nodes end
    offsets: Floats
    keys: Floats
    parents: Ints
    # Most moves are taken back at once, so the trees from before the last move are kept.
    former_keys: Floats
    former_parents: Ints
    former: Floats  # the node that moved last, or -1; and the x and y that it had in draw 0
    errors: Floats
    routes: _Routes  # for its settings, and its room to work in

    def follow(self, xy: Floats, node: int) -> None:
        x, y, former = xy[node, 0], xy[node, 1], self.former
        ends = x + self.offsets[0, node, 0], y + self.offsets[0, node, 1]
        is_back = former[0] == node and (former[1], former[2]) == ends
        former[0] = -1 if is_back else node
        former[1], former[2] = self.xy[0, node, 0], self.xy[0, node, 1]
        for draw in range(len(self.xy)):
            self.xy[draw, node, 0] = x + self.offsets[draw, node, 0]
            self.xy[draw, node, 1] = y + self.offsets[draw, node, 1]
            routes = _of_draw(self, draw)
            if is_back:
                _copy(
                    self.former_keys[draw], self.former_parents[draw], routes.keys, routes.parents
                )
            else:
                _copy(
                    routes.keys, routes.parents, self.former_keys[draw], self.former_parents[draw]
                )
                routes.follow(self.xy[draw], node)

    def tally(self, xy: Floats) -> bool:
        for draw in range(len(self.xy)):
            _of_draw(self, draw).tally(self.xy[draw])
        return True

    def redraw(self, xy: Floats, rng: np.random.Generator) -> bool:
        redraw_offsets(self.offsets, self.errors, rng)
        self.former[0] = -1
        for draw in range(len(self.xy)):
            routes, ends = _of_draw(self, draw), self.xy[draw]
            for i in range(len(xy)):
                ends[i, 0] = xy[i, 0] + self.offsets[draw, i, 0]
                ends[i, 1] = xy[i, 1] + self.offsets[draw, i, 1]
                routes.keys[i], routes.parents[i] = _direct_key(routes.hops, ends, i), SINK
                routes.queue[i], routes.is_queued[i] = i, True
            _settle(routes, ends, len(xy))
        return True


@part
def _of_draw(drawn: _DrawnRoutes, draw: int) -> _Routes:
    members, _, hops, rounds, _, _, queue, is_queued, relayed = drawn.routes
    costs = drawn.costs[draw * len(members) : (draw + 1) * len(members)]
    keys, parents = drawn.keys[draw], drawn.parents[draw]
    return _Routes(members, costs, hops, rounds, keys, parents, queue, is_queued, relayed)


@part
def _copy(keys: Floats, parents: Ints, to_keys: Floats, to_parents: Ints) -> None:
    for i in range(len(keys)):
        to_keys[i], to_parents[i] = keys[i], parents[i]


@part
def _settle(routes: _Routes, xy: Floats, count: int) -> None:
    """Dijkstra's method, from the first `count` nodes of the queue."""
    keys, queue, is_queued = routes.keys, routes.queue, routes.is_queued
    while count:
        least = 0
        for k in range(count):
            least = k if keys[queue[k]] < keys[queue[least]] else least
        i, count = queue[least], count - 1
        queue[least], is_queued[i] = queue[count], False
        for j in range(len(xy)):
            if _relax(routes, xy, i, j) and not is_queued[j]:
                queue[count], is_queued[j], count = j, True, count + 1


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
    if routes.hops.offer(routes.keys[relay], 0.0, relay, node) >= routes.keys[node]:
        return False  # Not even a hop of no length would be.
    key = routes.hops.offer(routes.keys[relay], squared_distance(xy, relay, node), relay, node)
    is_cheaper = key < routes.keys[node]
    if is_cheaper:
        routes.keys[node], routes.parents[node] = key, relay
    return is_cheaper
