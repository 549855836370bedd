"""The exact expected cost of LEACH (Heinzelman, Chandrakasan and Balakrishnan 2000).

In any round, each node is a cluster head independently with probability p. A node joins its k-th
nearest neighbour if that neighbour is a head, and neither the node nor its k − 1 nearer neighbours
are. This has probability p·(1 − p)^k, so the expected cost is a weighted sum over the neighbours in
order of distance.
"""

from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import compiled_methods, part
from deap_wsn.network.energy.energy_model import CostGradient, Energy, Rounds
from deap_wsn.network.energy.leach_rounds import LeachRounds
from deap_wsn.network.energy.neighbour_sums import member_costs
from deap_wsn.network.energy.radio import Radio, receive_cost, send_cost, send_costs, sink_costs
from deap_wsn.network.energy.sending_gradient import sending_gradient
from deap_wsn.network.energy.trackers import EnergyTracker
from deap_wsn.network.geometry.grid import squared_distance, squared_distance_to
from deap_wsn.network.scenario import Scenario

NEGLIGIBLE_ENERGY = 1e-6  # The error allowed in a node's total cost, in joules.


class Leach(Energy):
    """The LEACH model: members send to the nearest cluster head, and heads send to the sink."""

    has_gradient = True
    is_random = True
    tracking_effort = 1.0

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        p = scenario.head_probability
        headless = (1 - p) ** self.count  # the probability that a round has no cluster head
        self.headless_direct = scenario.headless_rounds == "direct"
        self.delivery = 1.0 if self.headless_direct else 1 - headless
        # The fraction of rounds in which a node sends to the sink.
        self.sink_share = p + headless if self.headless_direct else p
        self.probabilities = self._join_probabilities()

    def round_costs(self, xy: Floats) -> Floats:
        costs = member_costs(self.radio, xy, self.probabilities)
        costs += self.sink_share * sink_costs(self.radio, xy, self.sink)
        return costs + self.scenario.head_probability * self.radio.fusion

    def cost_lower_bounds(self, xy: Floats) -> Floats:
        return self.scenario.rounds * self.sink_share * sink_costs(self.radio, xy, self.sink)

    def cost_gradient(self, xy: Floats, selected: Ints) -> CostGradient:
        return sending_gradient(self.radio, xy, selected, self.sink, *self._packets())

    def tracker(self, xy: Floats, patch: Ints) -> AbstractContextManager[EnergyTracker]:
        squares = ((xy[patch, None] - xy[patch]) ** 2).sum(axis=2)
        np.fill_diagonal(squares, squares.max() + 1)
        order, (to_sink, to_neighbours) = np.argsort(squares, kind="stable"), self._packets()
        rows, packets = np.full(len(xy), -1), np.zeros(len(patch))
        rows[patch], packets[: len(to_neighbours)] = range(len(patch)), to_neighbours[: len(patch)]
        tracker = _LeachTracker(
            tracked_nodes=patch,
            costs=np.zeros(len(patch)),
            radio=self.radio,
            sink=self.sink,
            to_sink=to_sink,
            to_neighbours=packets,
            rows=rows,
            neighbours=order,
            link_costs=send_costs(self.radio, np.take_along_axis(squares, order, axis=1)),
            ranks=np.argsort(order),
            sink_link_costs=sink_costs(self.radio, xy[patch], self.sink),
        )
        return nullcontext(tracker)

    def rounds(self, xy: Floats, rng: np.random.Generator) -> Rounds:
        p = self.scenario.head_probability
        return LeachRounds(self.radio, xy, self.sink, p, rng, headless_direct=self.headless_direct)

    def _packets(self) -> tuple[float, Floats]:
        """Return a node's expected packets in all rounds: to the sink, and to each neighbour."""
        return self.scenario.rounds * self.sink_share, self.scenario.rounds * self.probabilities

    def _join_probabilities(self) -> Floats:
        """Return the probabilities that a node joins its 1st, 2nd, ... nearest neighbour.

        The list ends where all further neighbours together would add less than `NEGLIGIBLE_ENERGY`
        to a node's total cost.
        """
        scenario, radio, p = self.scenario, self.radio, self.scenario.head_probability
        points = [np.reshape(scenario.field.bounds, (2, 2)), scenario.nodes]
        width, height = np.ptp(np.vstack(points), axis=0)
        max_send = send_cost(radio, width**2 + height**2)
        max_receive = self.count * p * receive_cost(radio)
        tails: Floats = (1 - p) ** np.arange(1.0, self.count)
        return p * tails[tails * (scenario.rounds * (max_send + max_receive)) >= NEGLIGIBLE_ENERGY]


@compiled_methods
class _LeachTracker(NamedTuple):
    """An `EnergyTracker` that keeps each tracked node's neighbours sorted by distance.

    Each node of the patch has one row, and h and j below are rows. Other nodes are ignored.
    """

    tracked_nodes: Ints
    costs: Floats
    radio: Radio
    sink: Floats
    to_sink: float  # a node's expected number of packets to the sink, over all rounds
    to_neighbours: Floats  # [k]: a node's expected number of packets to its k-th neighbour
    rows: Ints  # [node]: the node's row, or -1 if it is not tracked
    neighbours: Ints  # [h, k]: the row of h's k-th neighbour
    link_costs: Floats  # [h, k]: the cost of a packet from h to its k-th neighbour
    ranks: Ints  # [h, j]: the rank of j among h's neighbours
    sink_link_costs: Floats  # [h]: the cost of a packet from h to the sink

    def note_move(self, xy: Floats, node: int) -> None:
        row = self.rows[node]
        if row < 0:
            return
        send = send_cost(self.radio, squared_distance_to(xy, node, self.sink[0], self.sink[1]))
        self.costs[row] += self.to_sink * (send - self.sink_link_costs[row])
        self.sink_link_costs[row] = send
        for other, neighbour in enumerate(self.tracked_nodes):
            if other != row:
                send = send_cost(self.radio, squared_distance(xy, node, neighbour))
                _rerank(self, other, row, send)
                _rerank(self, row, other, send)

    def update_costs(self, xy: Floats) -> bool:
        return True

    def redraw(self, xy: Floats, rng: np.random.Generator) -> bool:
        return False


@part
def _rerank(state: _LeachTracker, h: int, j: int, send: float) -> None:
    """Set the cost of a packet from h to j to `send`, re-sort row h, and update the costs.

    As in an insertion sort, each neighbour that j passes shifts by one rank.
    """
    costs, packets = state.costs, state.to_neighbours
    neighbours, link_costs = state.neighbours, state.link_costs
    receive, k = receive_cost(state.radio), state.ranks[h, j]
    old_packets, sending = packets[k], -packets[k] * link_costs[h, k]
    direction = 1 if send > link_costs[h, k] else -1
    while (
        0 <= k + direction < len(costs) - 1
        and direction * (send - link_costs[h, k + direction]) > 0
    ):
        passed, change = neighbours[h, k + direction], packets[k] - packets[k + direction]
        sending += change * link_costs[h, k + direction]
        costs[passed] += change * receive
        neighbours[h, k], link_costs[h, k], state.ranks[h, passed] = (
            passed,
            link_costs[h, k + direction],
            k,
        )
        k += direction
    neighbours[h, k], link_costs[h, k], state.ranks[h, j] = j, send, k
    costs[h] += sending + packets[k] * send
    costs[j] += (packets[k] - old_packets) * receive
