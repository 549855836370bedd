"""Following the multi-hop routes while one node moves at a time."""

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
class Routes(NamedTuple):
    """The tree of cheapest ways, of which a move reroutes only the part that it bears on."""

    members: Ints
    costs: Floats
    hops: Hops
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
            self.keys[i], self.parents[i] = direct_key(self.hops, xy, i), SINK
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
            self.costs[i] = self.rounds * round_cost(self.hops, xy, i, parents[i], relayed[i])
        return True

    def redraw(self, xy: Floats, rng: np.random.Generator) -> bool:
        return False


@compiled_methods
class DrawnRoutes(NamedTuple):
    """One tree for each draw of the position error. The first axis of its arrays is the draw."""

    members: Ints
    costs: Floats  # flat
    xy: Floats  # where the nodes end
    offsets: Floats
    keys: Floats
    parents: Ints
    # Most moves are taken back at once, so the trees from before the last move are kept.
    former_keys: Floats
    former_parents: Ints
    former: Floats  # the node that moved last, or -1; and the x and y that it had in draw 0
    errors: Floats  # by node
    routes: Routes  # for its settings, and its room to work in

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
                routes.keys[i], routes.parents[i] = direct_key(routes.hops, ends, i), SINK
                routes.queue[i], routes.is_queued[i] = i, True
            _settle(routes, ends, len(xy))
        return True


@part
def _of_draw(drawn: DrawnRoutes, draw: int) -> Routes:
    members, _, hops, rounds, _, _, queue, is_queued, relayed = drawn.routes
    costs = drawn.costs[draw * len(members) : (draw + 1) * len(members)]
    keys, parents = drawn.keys[draw], drawn.parents[draw]
    return Routes(members, costs, hops, rounds, keys, parents, queue, is_queued, relayed)


@part
def _copy(keys: Floats, parents: Ints, to_keys: Floats, to_parents: Ints) -> None:
    for i in range(len(keys)):
        to_keys[i], to_parents[i] = keys[i], parents[i]


@part
def _settle(routes: Routes, xy: Floats, count: int) -> None:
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
def _detach(routes: Routes, node: int) -> int:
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
def _relax(routes: Routes, xy: Floats, relay: int, node: int) -> bool:
    """Route a node by way of `relay` if that is cheaper; return whether it is."""
    if routes.hops.offer(routes.keys[relay], 0.0, relay, node) >= routes.keys[node]:
        return False  # Not even a hop of no length would be.
    key = routes.hops.offer(routes.keys[relay], squared_distance(xy, relay, node), relay, node)
    is_cheaper = key < routes.keys[node]
    if is_cheaper:
        routes.keys[node], routes.parents[node] = key, relay
    return is_cheaper
