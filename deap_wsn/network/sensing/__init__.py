"""The sensing models: how well positions cover what matters."""

from deap_wsn.network.scenario import Scenario
from deap_wsn.network.sensing.disc import Disc
from deap_wsn.network.sensing.interface import Sensing

MODELS = {"disc": Disc}


def sensing_of(scenario: Scenario) -> Sensing:
    """A scenario's sensing model, for its live nodes."""
    return MODELS["disc"](scenario, scenario.sensing_range[scenario.initial_energy > 0])
