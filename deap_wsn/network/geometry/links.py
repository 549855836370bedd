"""Which nodes can reach the sink over links of a given range, and for how long."""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import compiled_methods, kernel, part, require
from deap_wsn.network.geometry.grid import squared_to
from deap_wsn.network.geometry.trees import NO_NODE, SINK, Metric, NodeIndex, grow_tree, index_nodes


def shortest_links(
    xy: Floats, sink: Floats, errors: Floats | None = None
) -> tuple[Ints, Floats, Floats]:
    """The minimum spanning tree, by Prim's method.

    Returns each node's parent, the length of that link, and the longest link on its way to the
    sink. No other way has a shorter longest link, so that is the range which the node needs.

    With the nodes' position `errors`, a link counts as long as it can get: its length plus the
    errors of both its ends.
    """
    metric = _Length(sink) if errors is None else _WorstLength(errors, float(errors.min()))
    require(errors is None or len(errors) == len(xy))
    return _shortest_links(xy, index_nodes(xy), sink, metric)


def last_contacts(xy: Floats, sink: Floats, comm_range: float, deaths: Floats) -> Floats:
    """The last round in which each node has a way to the sink over live nodes; 0 if it has none.

    A way lasts until its first node dies, so this is Prim's method on the rounds of death.
    """
    return _last_contacts(xy, index_nodes(xy), sink, comm_range, deaths)


def cheapest_paths(
    xy: Floats, costs: Floats, sink: Floats, comm_range: float, errors: Floats | None = None
) -> tuple[Ints, Floats]:
    """Each node's parent on the way to the sink whose nodes cost least, and that cost, or inf.

    `errors` are as in `shortest_links`.
    """
    errors = np.zeros(len(xy)) if errors is None else errors
    return _cheapest_ways(xy, index_nodes(xy), sink, comm_range, costs, errors)


@compiled_methods
class _Length(NamedTuple):
    """The keys are the squared lengths of the links."""

    sink: Floats

    def offer(self, key: float, squared: float, parent: int, node: int) -> float:
        return squared


@compiled_methods
class _WorstLength(NamedTuple):
    """The same with the errors of both ends added to the length."""

    errors: Floats
    least: float  # of those

    def offer(self, key: float, squared: float, parent: int, node: int) -> float:
        margin = self.least if node == NO_NODE else self.errors[node]
        return (math.sqrt(squared) + margin + _error_of(self.errors, parent)) ** 2


@part
def _error_of(errors: Floats, node: int) -> float:
    """The sink has no error. `NO_NODE` has the same index, and 0 is a lower bound for it."""
    return 0.0 if node == SINK else errors[node]


@compiled_methods
class _Survival(NamedTuple):
    """The keys are rounds, negated so that the least is the latest."""

    comm_range: float
    deaths: Floats

    def offer(self, key: float, squared: float, parent: int, node: int) -> float:
        if math.sqrt(squared) > self.comm_range:
            return math.inf
        return key if node == NO_NODE else max(key, -self.deaths[node])


@compiled_methods
class _Cost(NamedTuple):
    """The keys are the sums of the nodes' costs."""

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
    lengths, needs = np.zeros(len(xy)), np.zeros(len(xy))
    for i in range(len(xy)):
        lengths[i] = metric.offer(0.0, squared_to(xy, i, sink[0], sink[1]), SINK, i)
    parents, leaves_first = grow_tree(xy, index, metric, lengths)
    for i in leaves_first[::-1]:
        lengths[i] = math.sqrt(lengths[i])
        needs[i] = lengths[i] if parents[i] == SINK else max(lengths[i], needs[parents[i]])
    return parents, lengths, needs


@kernel
def _last_contacts(
    xy: Floats, index: NodeIndex, sink: Floats, comm_range: float, deaths: Floats
) -> Floats:
    require(xy.shape == (len(deaths), 2) and len(sink) == 2)
    metric, keys = _Survival(comm_range, deaths), np.zeros(len(xy))
    for i in range(len(xy)):
        keys[i] = min(metric.offer(-math.inf, squared_to(xy, i, sink[0], sink[1]), SINK, i), 0.0)
    grow_tree(xy, index, metric, keys)
    return np.abs(keys)


@kernel
def _cheapest_ways(
    xy: Floats, index: NodeIndex, sink: Floats, comm_range: float, costs: Floats, errors: Floats
) -> tuple[Ints, Floats]:
    require(xy.shape == (len(costs), 2) and len(sink) == 2 and len(errors) == len(xy))
    metric, keys = _Cost(comm_range, costs, errors), np.zeros(len(xy))
    for i in range(len(xy)):
        keys[i] = metric.offer(0.0, squared_to(xy, i, sink[0], sink[1]), SINK, i)
    return grow_tree(xy, index, metric, keys)[0], keys
