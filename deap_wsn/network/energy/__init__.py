"""The energy models: what talking costs the live nodes."""

from deap_wsn._names import ENERGY_MODELS, load_built_in
from deap_wsn.network.energy.custom_energy import CustomEnergy
from deap_wsn.network.energy.energy_model import Energy
from deap_wsn.network.scenario import Scenario


def energy_of(scenario: Scenario) -> Energy:
    """A scenario's energy model."""
    if callable(scenario.energy_model):
        return CustomEnergy(scenario, scenario.energy_model)
    return load_built_in(__name__, *ENERGY_MODELS[scenario.energy_model])(scenario)
