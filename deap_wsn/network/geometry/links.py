"""Connectivity to the sink: minimum spanning trees, bottleneck paths and cheapest paths."""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import compiled_methods, kernel, part, require
from deap_wsn.network.geometry.grid import squared_distance_to
from deap_wsn.network.geometry.trees import NO_NODE, SINK, Metric, NodeIndex, grow_tree, index_nodes


def shortest_links(
    xy: Floats, sink: Floats, errors: Floats | None = None
) -> tuple[Ints, Floats, Floats]:
    """Return the minimum spanning tree of the nodes and the sink, by Prim's algorithm.

    The result has each node's parent, the length of the link to it, and the bottleneck: the longest
    link on the node's path to the sink. No other path has a shorter bottleneck, so that is the
    radio range which the node needs.

    With the nodes' position `errors`, a link has its worst-case length: the distance plus the
    errors of both its ends.
    """
    metric = _Length(sink) if errors is None else _WorstLength(errors, float(errors.min()))
    require(errors is None or len(errors) == len(xy))
    return _shortest_links(xy, index_nodes(xy), sink, metric)


def last_contacts(xy: Floats, sink: Floats, comm_range: float, deaths: Floats) -> Floats:
    """Return the last round in which live nodes connect each node to the sink; 0 if none does.

    `deaths` has each node's round of death. A path lasts until the first of its nodes dies, so this
    is a bottleneck path problem, which Prim's algorithm solves.
    """
    return _last_contacts(xy, index_nodes(xy), sink, comm_range, deaths)


def cheapest_paths(
    xy: Floats, costs: Floats, sink: Floats, comm_range: float, errors: Floats | None = None
) -> tuple[Ints, Floats]:
    """Return each node's parent on its cheapest path to the sink, and the cost of that path.

    This is Dijkstra's algorithm with `costs` on the nodes. A disconnected node has an infinite
    cost. Position `errors` lengthen the links, as in `shortest_links`.
    """
    errors = np.zeros(len(xy)) if errors is None else errors
    return _cheapest_paths(xy, index_nodes(xy), sink, comm_range, costs, errors)


@compiled_methods
class _Length(NamedTuple):
    """A `Metric` whose key is the squared length of the link to the parent."""

    sink: Floats

    def offer(self, key: float, squared: float, parent: int, node: int) -> float:
        return squared


@compiled_methods
class _WorstLength(NamedTuple):
    """A `Metric` whose key is the square of the link's length plus both ends' position errors."""

    errors: Floats
    min_error: float

    def offer(self, key: float, squared: float, parent: int, node: int) -> float:
        margin = self.min_error if node == NO_NODE else self.errors[node]
        return (math.sqrt(squared) + margin + _error_of(self.errors, parent)) ** 2


@part
def _error_of(errors: Floats, node: int) -> float:
    """Return a node's position error, or 0 for the sink.

    `NO_NODE` equals `SINK`, so it also gets 0, which is a valid lower bound.
    """
    return 0.0 if node == SINK else errors[node]


@compiled_methods
class _Survival(NamedTuple):
    """A `Metric` whose key is the last connected round, negated because keys are minimised."""

    comm_range: float
    deaths: Floats

    def offer(self, key: float, squared: float, parent: int, node: int) -> float:
        if math.sqrt(squared) > self.comm_range:
            return math.inf
        return key if node == NO_NODE else max(key, -self.deaths[node])


@compiled_methods
class _Cost(NamedTuple):
    """A `Metric` whose key is the total cost of the nodes on the path to the sink."""

    comm_range: float
    costs: Floats
    errors: Floats

    def offer(self, key: float, squared: float, parent: int, node: int) -> float:
        margin = _error_of(self.errors, parent) + _error_of(self.errors, node)
        if math.sqrt(squared) + margin > self.comm_range:
            return math.inf
        return key if node == NO_NODE else key + self.costs[node]


@kernel
def _shortest_links(
    xy: Floats, index: NodeIndex, sink: Floats, metric: Metric
) -> tuple[Ints, Floats, Floats]:
    require(xy.shape[1] == len(sink) == 2)
    lengths, bottlenecks = np.zeros(len(xy)), np.zeros(len(xy))
    for i in range(len(xy)):
        lengths[i] = metric.offer(0.0, squared_distance_to(xy, i, sink[0], sink[1]), SINK, i)
    parents, leaves_first = grow_tree(xy, index, metric, lengths)
    for i in leaves_first[::-1]:
        lengths[i] = math.sqrt(lengths[i])
        bottlenecks[i] = (
            lengths[i] if parents[i] == SINK else max(lengths[i], bottlenecks[parents[i]])
        )
    return parents, lengths, bottlenecks


@kernel
def _last_contacts(
    xy: Floats, index: NodeIndex, sink: Floats, comm_range: float, deaths: Floats
) -> Floats:
    require(xy.shape == (len(deaths), 2) and len(sink) == 2)
    metric, keys = _Survival(comm_range, deaths), np.zeros(len(xy))
    for i in range(len(xy)):
        keys[i] = min(
            metric.offer(-math.inf, squared_distance_to(xy, i, sink[0], sink[1]), SINK, i), 0.0
        )
    grow_tree(xy, index, metric, keys)
    return np.abs(keys)


@kernel
def _cheapest_paths(
    xy: Floats, index: NodeIndex, sink: Floats, comm_range: float, costs: Floats, errors: Floats
) -> tuple[Ints, Floats]:
    require(xy.shape == (len(costs), 2) and len(sink) == 2 and len(errors) == len(xy))
    metric, keys = _Cost(comm_range, costs, errors), np.zeros(len(xy))
    for i in range(len(xy)):
        keys[i] = metric.offer(0.0, squared_distance_to(xy, i, sink[0], sink[1]), SINK, i)
    return grow_tree(xy, index, metric, keys)[0], keys
