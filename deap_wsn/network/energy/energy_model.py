"""The base class of the energy models: communication costs, and optionally their gradient."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Protocol

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn.network.energy.radio import Radio
from deap_wsn.network.energy.trackers import EnergyTracker, callback_tracker
from deap_wsn.network.scenario import Scenario

# A function that takes the live nodes' positions, and returns the selected nodes' costs and a
# second function. The second takes a weight for each selected node, and returns the gradient of the
# weighted sum of the costs, with a row (x, y) for every live node.
CostGradient = Callable[[Floats], tuple[Floats, Callable[[Floats], Floats]]]


class Rounds(Protocol):
    """One simulated run of a network, which `simulate` advances until the nodes have died."""

    silent: list[int]  # The rounds so far in which nothing was sent, counted from 1.

    def play(self, live: Ints, batteries: Floats, rounds: range) -> int:
        """Simulate some of the `rounds`, and return the index of the next round to simulate.

        `live` holds the indices of the live nodes, and `batteries` their joules, from which the
        costs are subtracted in place. The call must simulate at least one round, and must stop at
        the latest after a round that empties a battery.
        """


class Energy(ABC):
    """The base class of the energy models, which give each node's communication cost in joules.

    A subclass must implement only `round_costs`. The other methods and attributes have defaults,
    and overriding them makes the searches faster or the reports more detailed. Except in `rounds`,
    `xy` has a row (x, y) in metres for each live node, and node indices refer to those rows.
    """

    has_gradient = False  # Whether the model implements `cost_gradient`.
    is_random = False  # Whether simulated runs of one network differ, so that several are needed.
    relays = False  # Whether packets travel over several hops, which `routes` then describes.
    delivery = 1.0  # The expected fraction of rounds in which data reach the sink.

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.count = int(np.count_nonzero(scenario.initial_energy))  # the number of live nodes
        self.move_cost = scenario.move_energy  # joules per metre
        self.sink = np.array(scenario.sink)
        self.radio = Radio(
            scenario.packet_bits * scenario.electronics_energy,
            scenario.packet_bits * scenario.fusion_energy,
            scenario.packet_bits * scenario.free_space_energy,
            scenario.packet_bits * scenario.multipath_energy,
        )

    @abstractmethod
    def round_costs(self, xy: Floats) -> Floats:
        """Return the joules that each node spends in one round, or their expectation if random."""

    def total_costs(self, xy: Floats) -> Floats:
        """Return the joules that each node spends in all the rounds, as if no battery ran out."""
        return self.scenario.rounds * self.round_costs(xy)

    def cost_lower_bounds(self, xy: Floats) -> Floats:
        """Return a lower bound on each node's total cost, valid wherever the other nodes are."""
        return np.zeros(len(xy))

    def routes(self, xy: Floats) -> tuple[Ints, Ints]:
        """Return each node's next hop, and the number of packets that it sends there in a round.

        The next hop is a node's index, or -1 for the sink. A disconnected node sends 0 packets. A
        model must implement this if it sets `relays`.
        """
        raise NotImplementedError

    def cost_gradient(self, xy: Floats, selected: Ints) -> CostGradient:
        """Return a smooth surrogate, valid near `xy`, for the total costs of the `selected` nodes.

        The surrogate may differ from the true costs by a constant for each node. A model must
        implement this if it sets `has_gradient`.
        """
        raise NotImplementedError

    def tracker(self, xy: Floats, patch: Ints) -> AbstractContextManager[EnergyTracker]:
        """Return a context manager for a tracker, which updates the costs as single nodes move.

        `xy` is the search's array of positions, which the search changes in place, and `patch`
        holds the indices of the nodes that it anneals. The default tracker is slow, because it
        calls `total_costs` in Python at each step.
        """
        return callback_tracker(self.total_costs, xy)

    def tracker_with_error(
        self, xy: Floats, patch: Ints, errors: Floats, draws: int
    ) -> AbstractContextManager[EnergyTracker]:
        """Return a context manager for a tracker of the costs under random position errors.

        `errors` holds each node's maximum position error in metres. The tracker keeps the costs for
        each of `draws` random draws, which is an even number because draws come in opposite pairs.
        `xy` and `patch` are as in `tracker`.
        """
        return callback_tracker(self.total_costs, xy, errors, draws)

    @property
    def tracking_effort(self) -> float:
        """The time of an annealing step relative to LEACH. It divides the number of steps."""
        return self.count / 5  # A rough estimate for the default tracker.

    def rounds(self, xy: Floats, rng: np.random.Generator) -> Rounds:
        """Start a simulated run of the network. Here `xy` has a row for every node, live or not."""
        return _EqualRounds(self, xy)


class _EqualRounds:
    """A run in which all rounds cost the same until a node dies, so it skips to that round."""

    def __init__(self, energy: Energy, xy: Floats) -> None:
        self.energy, self.xy = energy, xy
        self.silent: list[int] = []

    def play(self, live: Ints, batteries: Floats, rounds: range) -> int:
        costs = self.energy.round_costs(self.xy[live])
        with np.errstate(divide="ignore"):
            rounds_left = np.maximum(np.ceil(batteries / costs - 1e-9), 1)
        played = int(min(rounds_left.min(), len(rounds)))
        batteries -= played * costs
        batteries[rounds_left <= played] = 0.0
        return rounds.start + played
