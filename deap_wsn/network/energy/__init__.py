"""The energy models: what talking costs the live nodes."""

import importlib

from deap_wsn._names import ENERGY_MODELS
from deap_wsn.network.energy.interface import Energy
from deap_wsn.network.energy.own import OwnEnergy
from deap_wsn.network.scenario import Scenario


def energy_of(scenario: Scenario) -> Energy:
    """A scenario's energy model."""
    if callable(scenario.energy_model):
        return OwnEnergy(scenario, scenario.energy_model)
    module, name = ENERGY_MODELS[scenario.energy_model]
    return getattr(importlib.import_module(f"{__name__}.{module}"), name)(scenario)
