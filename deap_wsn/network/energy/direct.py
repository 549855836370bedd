"""Direct transmission: in each round, every node sends one packet straight to the sink."""

from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import compiled_methods
from deap_wsn.network.energy.energy_model import CostGradient, Energy
from deap_wsn.network.energy.radio import Radio, send_cost, sink_costs
from deap_wsn.network.energy.sending_gradient import sending_gradient
from deap_wsn.network.energy.trackers import EnergyTracker
from deap_wsn.network.geometry.grid import squared_distance_to


class Direct(Energy):
    """The direct transmission model, in which a node's cost depends only on its own position."""

    has_gradient = True
    tracking_effort = 1.0

    def round_costs(self, xy: Floats) -> Floats:
        return sink_costs(self.radio, xy, self.sink)

    def cost_lower_bounds(self, xy: Floats) -> Floats:
        return self.total_costs(xy)

    def cost_gradient(self, xy: Floats, selected: Ints) -> CostGradient:
        return sending_gradient(
            self.radio, xy, selected, self.sink, self.scenario.rounds, np.zeros(0)
        )

    def tracker(self, xy: Floats, patch: Ints) -> AbstractContextManager[EnergyTracker]:
        costs = np.zeros(len(patch))
        return nullcontext(
            _DirectTracker(patch, costs, self.radio, self.sink, self.scenario.rounds)
        )


@compiled_methods
class _DirectTracker(NamedTuple):
    """An `EnergyTracker` that recomputes each tracked node's cost of sending to the sink."""

    tracked_nodes: Ints
    costs: Floats
    radio: Radio
    sink: Floats
    rounds: int

    def note_move(self, xy: Floats, node: int) -> None:
        pass

    def update_costs(self, xy: Floats) -> bool:
        for k, node in enumerate(self.tracked_nodes):
            squared = squared_distance_to(xy, node, self.sink[0], self.sink[1])
            self.costs[k] = self.rounds * send_cost(self.radio, squared)
        return True

    def redraw(self, xy: Floats, rng: np.random.Generator) -> bool:
        return False
