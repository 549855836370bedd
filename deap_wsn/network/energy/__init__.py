"""The energy models, which compute what communication costs each live node."""

from deap_wsn._names import ENERGY_MODELS, load_built_in
from deap_wsn.network.energy.custom_energy import CustomEnergy
from deap_wsn.network.energy.energy_model import Energy
from deap_wsn.network.scenario import Scenario


def energy_of(scenario: Scenario) -> Energy:
    """Build the energy model that a scenario names, or wrap its user-defined function."""
    if callable(scenario.energy_model):
        return CustomEnergy(scenario, scenario.energy_model)
    return load_built_in(__name__, *ENERGY_MODELS[scenario.energy_model])(scenario)
