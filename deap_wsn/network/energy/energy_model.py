"""What every energy model offers: the costs, and where it can, a slope and a quicker tracker."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Protocol

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn.network.energy.radio import Radio
from deap_wsn.network.energy.trackers import EnergyTracker, recounting
from deap_wsn.network.scenario import Scenario

# From a placement: some nodes' costs, and a function from a weight for each of them to the
# derivative of the weighted sum by every node's x and y.
CostGradient = Callable[[Floats], tuple[Floats, Callable[[Floats], Floats]]]


class Rounds(Protocol):
    """One life of a network, as `simulate` plays it."""

    silent: list[int]  # The rounds so far in which nothing was sent, counted from 1.

    def play(self, live: Ints, batteries: Floats, rounds: range) -> int:
        """Charge the `live` nodes' batteries, at most until one is empty; return the next round."""


class Energy(ABC):
    """An energy model. Its `xy` are the positions of the live nodes alone.

    A model need only have `round_costs`. All else makes it quicker, or says more of it.
    """

    has_gradient = False
    is_random = False  # Whether two lives of one network differ.
    relays = False  # Whether packets travel over several hops.
    delivery = 1.0  # The share of rounds that deliver data.

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.count = scenario, int(np.count_nonzero(scenario.initial_energy))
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
        """Each node's joules in one round, or their expectation."""

    def total_costs(self, xy: Floats) -> Floats:
        """Each node's joules over the scenario's rounds, as if no battery ran out."""
        return self.scenario.rounds * self.round_costs(xy)

    def least_costs(self, xy: Floats) -> Floats:
        """The part of those which a node pays wherever the others stand."""
        return np.zeros(len(xy))

    def routes(self, xy: Floats) -> tuple[Ints, Ints]:
        """With `relays`: each node's next hop, and the packets that it sends there in a round.

        The next hop is a node's index, or -1 for the sink. A cut-off node gets 0 packets.
        """
        raise NotImplementedError

    def cost_gradient(self, xy: Floats, watched: Ints) -> CostGradient:
        """With `has_gradient`: a smooth stand-in near `xy` for the total costs of some nodes.

        It may differ from them by a constant for each.
        """
        raise NotImplementedError

    def tracker(self, xy: Floats, patch: Ints) -> AbstractContextManager[EnergyTracker]:
        """A tracker that starts at `xy`, for a search that moves the nodes of `patch`."""
        return recounting(self.total_costs, xy)

    def tracker_with_error(
        self, xy: Floats, patch: Ints, errors: Floats, draws: int
    ) -> AbstractContextManager[EnergyTracker]:
        """The same for nodes with position `errors`: it follows an even number of draws."""
        return recounting(self.total_costs, xy, errors, draws)

    @property
    def tracking_effort(self) -> float:
        """The time of a search's step, in steps under LEACH. A search takes that many fewer."""
        return self.count / 5  # A guess, for a model that is recounted in Python.

    def rounds(self, xy: Floats, rng: np.random.Generator) -> Rounds:
        """A new life of the network. Here `xy` has a row for each node, live or not."""
        return _EqualRounds(self, xy)


class _EqualRounds:
    """Every round is alike until a node dies, so it skips there."""

    def __init__(self, energy: Energy, xy: Floats) -> None:
        self.energy, self.xy = energy, xy
        self.silent: list[int] = []

    def play(self, live: Ints, batteries: Floats, rounds: range) -> int:
        costs = self.energy.round_costs(self.xy[live])
        with np.errstate(divide="ignore"):
            lasts = np.maximum(np.ceil(batteries / costs - 1e-9), 1)
        played = int(min(lasts.min(), len(rounds)))
        batteries -= played * costs
        batteries[lasts <= played] = 0.0
        return rounds.start + played
