"""The model in which neither communication nor moving uses energy.

It suits mains-powered, solar-powered and long-range networks.
"""

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.network.energy.energy_model import Energy
from deap_wsn.network.scenario import Scenario


class NoEnergy(Energy):
    """An energy model with zero costs. It reads no parameter, and so needs no scenario."""

    def __init__(self, scenario: Scenario | None = None) -> None:
        self.move_cost = 0.0

    def round_costs(self, xy: Floats) -> Floats:
        return np.zeros(len(xy))

    total_costs = round_costs
    tracking_effort = 1.0
