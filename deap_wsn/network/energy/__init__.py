"""The energy models: what talking costs the live nodes."""

import math

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._errors import OperatorError
from deap_wsn._names import LEACH_MODELS, name_of
from deap_wsn.network.energy.leach_expected import join_chances, member_costs
from deap_wsn.network.energy.leach_rounds import draw_turns, epoch_length, play_rounds
from deap_wsn.network.energy.multi_hop import multi_hop_costs
from deap_wsn.network.energy.radio import Radio, send_cost, sink_costs
from deap_wsn.network.scenario import Scenario, has_energy


class Energy:
    """A scenario's energy model. Its `xy` are the positions of the live nodes alone."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.is_leach = scenario.energy_model in LEACH_MODELS
        self.move_cost = scenario.move_energy if has_energy(scenario) else 0.0  # joules per metre
        self.sink = np.array(scenario.sink)
        self.radio = Radio(
            scenario.packet_bits * scenario.electronics_energy,
            scenario.packet_bits * scenario.fusion_energy,
            scenario.packet_bits * scenario.free_space_energy,
            scenario.packet_bits * scenario.multipath_energy,
        )
        n, p = int(np.count_nonzero(scenario.initial_energy)), scenario.head_probability
        places = [np.reshape(scenario.field.bounds, (2, 2)), scenario.nodes]
        width, height = np.ptp(np.vstack(places), axis=0)
        worst_send = send_cost(self.radio, width**2 + height**2)
        worst_hearing = n * p * (self.radio.electronics + self.radio.fusion)
        self.chances = join_chances(n, p, scenario.rounds * (worst_send + worst_hearing))
        self.headless_direct = scenario.headless_rounds == "direct"
        # The share of rounds in which a node sends straight to the sink.
        self.sink_share = p + self.headless_direct * (1 - p) ** n if self.is_leach else 1.0
        # For the local searches, which know how LEACH's and direct costs change with a move: how
        # often in all a node sends to the sink, and to its 1st, 2nd, ... neighbour.
        self.has_slope = self.is_leach or scenario.energy_model == "direct"
        self.sink_rounds = scenario.rounds * self.sink_share
        self.joins = scenario.rounds * self.chances[: n * self.is_leach]

    def total_costs(self, xy: Floats) -> Floats:
        """Each node's joules over the scenario's rounds, as if no battery ran out."""
        if self.scenario.energy_model == "leach-simulated":
            return self._simulated_costs(xy)
        return self.scenario.rounds * self.round_costs(xy)

    def round_costs(self, xy: Floats) -> Floats:
        """Each node's joules in one round; under LEACH, the expectation."""
        model = self.scenario.energy_model
        if self.is_leach:
            costs = member_costs(self.radio, xy, self.chances)
            costs += self.sink_share * sink_costs(self.radio, xy, self.sink)
            return costs + self.scenario.head_probability * self.radio.fusion
        if model == "direct":
            return sink_costs(self.radio, xy, self.sink)
        if model == "multi-hop":
            return multi_hop_costs(self.radio, xy, self.sink, self.scenario.comm_range or math.inf)
        return self._user_costs(xy) if has_energy(self.scenario) else np.zeros(len(xy))

    def play(
        self, xy: Floats, turns: Ints, rounds: range, energy: Floats, floor: float = -math.inf
    ) -> int:
        """Play rounds of a LEACH epoch on `energy`, as `play_rounds` does."""
        to_sink = sink_costs(self.radio, xy, self.sink)
        first, stop = rounds.start, rounds.stop
        return play_rounds(
            self.radio, xy, to_sink, turns, first, stop, self.headless_direct, energy, floor
        )

    def _simulated_costs(self, xy: Floats) -> Floats:
        p, rounds = self.scenario.head_probability, self.scenario.rounds
        rng = np.random.default_rng(self.scenario.schedule_seed)
        epoch, balance = epoch_length(p), np.zeros(len(xy))
        for start in range(0, rounds, epoch):
            self.play(xy, draw_turns(len(xy), p, rng), range(min(epoch, rounds - start)), balance)
        return -balance

    def _user_costs(self, xy: Floats) -> Floats:
        model = self.scenario.energy_model
        assert callable(model)
        try:
            costs = np.asarray(model(xy.copy(), self.scenario), dtype=float)
        except Exception as error:
            raise OperatorError(
                f"energy_model {name_of(model)} failed: {type(error).__name__}: {error}"
            ) from error
        if costs.shape != (len(xy),) or not (np.isfinite(costs) & (costs >= 0)).all():
            raise OperatorError(
                f"energy_model {name_of(model)} must return {len(xy)} finite joules of at least 0, "
                f"one for each live node, not {np.array2string(costs, threshold=6)}"
            )
        return costs
