"""LEACH's exact expected cost (Heinzelman, Chandrakasan and Balakrishnan 2000).

In any round the nodes are heads independently, each with probability p. A node joins its k-th
nearest neighbour when that one is a head and neither the node nor the k − 1 nearer ones are,
which has probability p·(1 − p)^k. So the expectation is a weighted sum over sorted neighbours.
"""

from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import compiled_methods, part
from deap_wsn.network.energy.energy_model import CostGradient, Energy, Rounds
from deap_wsn.network.energy.leach_rounds import LeachRounds
from deap_wsn.network.energy.neighbour_sums import member_costs
from deap_wsn.network.energy.radio import Radio, hearing_cost, send_cost, send_costs, sink_costs
from deap_wsn.network.energy.sending_gradient import sending_gradient
from deap_wsn.network.energy.trackers import EnergyTracker
from deap_wsn.network.geometry.grid import squared_distance, squared_to
from deap_wsn.network.scenario import Scenario

NEGLIGIBLE = 1e-6  # Joules, over all rounds.


class Leach(Energy):
    """Members send to the nearest head, and heads to the sink."""

    has_gradient = True
    is_random = True
    tracking_effort = 1.0

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        p = scenario.head_probability
        headless = (1 - p) ** self.count
        self.headless_direct = scenario.headless_rounds == "direct"
        self.delivery = 1.0 if self.headless_direct else 1 - headless
        self.sink_share = p + headless if self.headless_direct else p  # of a node's rounds
        self.probabilities = self._join_chances()

    def round_costs(self, xy: Floats) -> Floats:
        costs = member_costs(self.radio, xy, self.probabilities)
        costs += self.sink_share * sink_costs(self.radio, xy, self.sink)
        return costs + self.scenario.head_probability * self.radio.fusion

    def least_costs(self, xy: Floats) -> Floats:
        return self.scenario.rounds * self.sink_share * sink_costs(self.radio, xy, self.sink)

    def cost_gradient(self, xy: Floats, watched: Ints) -> CostGradient:
        return sending_gradient(self.radio, xy, watched, self.sink, *self._packets())

    def tracker(self, xy: Floats, patch: Ints) -> AbstractContextManager[EnergyTracker]:
        squares = ((xy[patch, None] - xy[patch]) ** 2).sum(axis=2)
        np.fill_diagonal(squares, squares.max() + 1)
        order, (to_sink, to_neighbours) = np.argsort(squares, kind="stable"), self._packets()
        rows, packets = np.full(len(xy), -1), np.zeros(len(patch))
        rows[patch], packets[: len(to_neighbours)] = range(len(patch)), to_neighbours[: len(patch)]
        tracker = _Neighbours(
            members=patch,
            costs=np.zeros(len(patch)),
            radio=self.radio,
            sink=self.sink,
            to_sink=to_sink,
            to_neighbours=packets,
            rows=rows,
            neighbours=order,
            sends=send_costs(self.radio, np.take_along_axis(squares, order, axis=1)),
            ranks=np.argsort(order),
            sink_sends=sink_costs(self.radio, xy[patch], self.sink),
        )
        return nullcontext(tracker)

    def rounds(self, xy: Floats, rng: np.random.Generator) -> Rounds:
        p = self.scenario.head_probability
        return LeachRounds(self.radio, xy, self.sink, p, rng, headless_direct=self.headless_direct)

    def _packets(self) -> tuple[float, Floats]:
        """How often in all a node sends to the sink, and to its 1st, 2nd, ... neighbour."""
        return self.scenario.rounds * self.sink_share, self.scenario.rounds * self.probabilities

    def _join_chances(self) -> Floats:
        """The chance of joining the 1st, 2nd, ... neighbour, until the rest is negligible."""
        scenario, radio, p = self.scenario, self.radio, self.scenario.head_probability
        places = [np.reshape(scenario.field.bounds, (2, 2)), scenario.nodes]
        width, height = np.ptp(np.vstack(places), axis=0)
        worst_send = send_cost(radio, width**2 + height**2)
        worst_hearing = self.count * p * hearing_cost(radio)
        tails: Floats = (1 - p) ** np.arange(1.0, self.count)
        return p * tails[tails * (scenario.rounds * (worst_send + worst_hearing)) >= NEGLIGIBLE]


@compiled_methods
class _Neighbours(NamedTuple):
    """The members' rankings of each other, a row each. Nodes beyond the patch are left out."""

    members: Ints
    costs: Floats
    radio: Radio
    sink: Floats
    to_sink: float  # packets over all rounds
    to_neighbours: Floats  # the same, by rank
    rows: Ints  # by node: its row, or -1
    neighbours: Ints  # [h, k]: the row of h's k-th neighbour
    sends: Floats  # [h, k]: the cost of a packet to it
    ranks: Ints  # [h, j]: where j stands in row h
    sink_sends: Floats  # [h]: the cost of a packet to the sink

    def follow(self, xy: Floats, node: int) -> None:
        row = self.rows[node]
        if row < 0:
            return
        send = send_cost(self.radio, squared_to(xy, node, self.sink[0], self.sink[1]))
        self.costs[row] += self.to_sink * (send - self.sink_sends[row])
        self.sink_sends[row] = send
        for other, neighbour in enumerate(self.members):
            if other != row:
                send = send_cost(self.radio, squared_distance(xy, node, neighbour))
                _rerank(self, other, row, send)
                _rerank(self, row, other, send)

    def tally(self, xy: Floats) -> bool:
        return True

    def redraw(self, xy: Floats, rng: np.random.Generator) -> bool:
        return False


@part
def _rerank(state: _Neighbours, h: int, j: int, send: float) -> None:
    """A packet from h to j now costs `send`. Those whom j passes each shift by one rank."""
    costs, packets = state.costs, state.to_neighbours
    neighbours, sends = state.neighbours, state.sends
    hearing, k = hearing_cost(state.radio), state.ranks[h, j]
    before, sending = packets[k], -packets[k] * sends[h, k]
    way = 1 if send > sends[h, k] else -1
    while 0 <= k + way < len(costs) - 1 and way * (send - sends[h, k + way]) > 0:
        passed, change = neighbours[h, k + way], packets[k] - packets[k + way]
        sending += change * sends[h, k + way]
        costs[passed] += change * hearing
        neighbours[h, k], sends[h, k], state.ranks[h, passed] = passed, sends[h, k + way], k
        k += way
    neighbours[h, k], sends[h, k], state.ranks[h, j] = j, send, k
    costs[h] += sending + packets[k] * send
    costs[j] += (packets[k] - before) * hearing
