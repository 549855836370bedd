"""The trackers that update the multi-hop routing tree while one node moves at a time."""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Bools, Floats, Ints
from deap_wsn._jit import compiled_methods, part
from deap_wsn.network.energy.hops import Hops, direct_key, round_cost
from deap_wsn.network.geometry.grid import squared_distance
from deap_wsn.network.geometry.trees import SINK
from deap_wsn.network.position_error import redraw_offsets


@compiled_methods
class RouteTracker(NamedTuple):
    """An `EnergyTracker` that recomputes only the routes that a move can affect."""

    tracked_nodes: Ints
    costs: Floats
    hops: Hops
    rounds: int
    keys: Floats  # the cost of each node's route, as defined in `Hops`
    parents: Ints  # each node's next hop
    # Scratch buffers:
    queue: Ints
    is_queued: Bools
    relayed: Floats

    def note_move(self, xy: Floats, node: int) -> None:
        count = _detach(self, node)
        for i in self.queue[:count]:
            self.keys[i], self.parents[i] = direct_key(self.hops, xy, i), SINK
            for j in range(len(xy)):
                _relax(self, xy, j, i)
        _run_dijkstra(self, xy, count)

    def update_costs(self, xy: Floats) -> bool:
        parents, relayed = self.parents, self.relayed
        for i in range(len(xy)):
            relayed[i] = 0.0
        for relay in parents:
            while relay != SINK:
                relayed[relay] += 1
                relay = parents[relay]
        for i in range(len(xy)):
            self.costs[i] = self.rounds * round_cost(self.hops, xy, i, parents[i], relayed[i])
        return True

    def redraw(self, xy: Floats, rng: np.random.Generator) -> bool:
        return False


@compiled_methods
class SampledRouteTracker(NamedTuple):
    """An `EnergyTracker` with one routing tree for each random draw of the position errors.

    The first axis of its arrays is the draw, unless their comments say otherwise.
    """

    tracked_nodes: Ints
    costs: Floats  # one-dimensional: the costs of one draw after another
    xy: Floats  # the nodes' positions, including their errors
    offsets: Floats  # the drawn errors
    keys: Floats
    parents: Ints
    # Most moves are rejected and undone at once, so the trees from before the last move are kept.
    old_keys: Floats
    old_parents: Ints
    last_move: Floats  # three values: the last node to move (or -1), and its old x and y in draw 0
    errors: Floats  # [node]: the maximum position error, in metres
    routes: RouteTracker  # the settings and scratch buffers that all draws share

    def note_move(self, xy: Floats, node: int) -> None:
        x, y, last_move = xy[node, 0], xy[node, 1], self.last_move
        actual = x + self.offsets[0, node, 0], y + self.offsets[0, node, 1]
        is_undo = last_move[0] == node and (last_move[1], last_move[2]) == actual
        last_move[0] = -1 if is_undo else node
        last_move[1], last_move[2] = self.xy[0, node, 0], self.xy[0, node, 1]
        for draw in range(len(self.xy)):
            self.xy[draw, node, 0] = x + self.offsets[draw, node, 0]
            self.xy[draw, node, 1] = y + self.offsets[draw, node, 1]
            routes = _tracker_of_draw(self, draw)
            if is_undo:
                _copy(self.old_keys[draw], self.old_parents[draw], routes.keys, routes.parents)
            else:
                _copy(routes.keys, routes.parents, self.old_keys[draw], self.old_parents[draw])
                routes.note_move(self.xy[draw], node)

    def update_costs(self, xy: Floats) -> bool:
        for draw in range(len(self.xy)):
            _tracker_of_draw(self, draw).update_costs(self.xy[draw])
        return True

    def redraw(self, xy: Floats, rng: np.random.Generator) -> bool:
        redraw_offsets(self.offsets, self.errors, rng)
        self.last_move[0] = -1
        for draw in range(len(self.xy)):
            routes, actual = _tracker_of_draw(self, draw), self.xy[draw]
            for i in range(len(xy)):
                actual[i, 0] = xy[i, 0] + self.offsets[draw, i, 0]
                actual[i, 1] = xy[i, 1] + self.offsets[draw, i, 1]
                routes.keys[i], routes.parents[i] = direct_key(routes.hops, actual, i), SINK
                routes.queue[i], routes.is_queued[i] = i, True
            _run_dijkstra(routes, actual, len(xy))
        return True


@part
def _tracker_of_draw(sampled: SampledRouteTracker, draw: int) -> RouteTracker:
    """Return the tracker of one draw. Its arrays are views, so changes to them are kept."""
    tracked_nodes, _, hops, rounds, _, _, queue, is_queued, relayed = sampled.routes
    costs = sampled.costs[draw * len(tracked_nodes) : (draw + 1) * len(tracked_nodes)]
    keys, parents = sampled.keys[draw], sampled.parents[draw]
    return RouteTracker(
        tracked_nodes, costs, hops, rounds, keys, parents, queue, is_queued, relayed
    )


@part
def _copy(keys: Floats, parents: Ints, to_keys: Floats, to_parents: Ints) -> None:
    for i in range(len(keys)):
        to_keys[i], to_parents[i] = keys[i], parents[i]


@part
def _run_dijkstra(routes: RouteTracker, xy: Floats, count: int) -> None:
    """Run Dijkstra's algorithm, starting with the first `count` nodes of the queue."""
    keys, queue, is_queued = routes.keys, routes.queue, routes.is_queued
    while count:
        best = 0
        for k in range(count):
            best = k if keys[queue[k]] < keys[queue[best]] else best
        i, count = queue[best], count - 1
        queue[best], is_queued[i] = queue[count], False
        for j in range(len(xy)):
            if _relax(routes, xy, i, j) and not is_queued[j]:
                queue[count], is_queued[j], count = j, True, count + 1


@part
def _detach(routes: RouteTracker, node: int) -> int:
    """Queue a node and its subtree, set their keys to infinity, and return their number."""
    routes.queue[0], done, count = node, 0, 1
    while done < count:
        i, done = routes.queue[done], done + 1
        routes.keys[i], routes.is_queued[i] = math.inf, True
        for j, parent in enumerate(routes.parents):
            if parent == i:
                routes.queue[count], count = j, count + 1
    return count


@part
def _relax(routes: RouteTracker, xy: Floats, relay: int, node: int) -> bool:
    """Make `relay` the next hop of `node` if that route is cheaper, and tell whether it is."""
    if routes.hops.offer(routes.keys[relay], 0.0, relay, node) >= routes.keys[node]:
        return False  # Even a hop of zero length would not be cheaper.
    key = routes.hops.offer(routes.keys[relay], squared_distance(xy, relay, node), relay, node)
    is_cheaper = key < routes.keys[node]
    if is_cheaper:
        routes.keys[node], routes.parents[node] = key, relay
    return is_cheaper
