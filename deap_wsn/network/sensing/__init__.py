"""The sensing models: how well positions cover what matters."""

import importlib

from deap_wsn._arrays import Floats
from deap_wsn.network.scenario import Scenario, is_fading
from deap_wsn.network.sensing.interface import Sensing

# By what counts and whether sensors fade: the model's module here, and its class there.
MODELS = {
    ("area", False): ("disc", "Disc"),
    ("area", True): ("fading", "Fading"),
    ("targets", False): ("targets", "Targets"),
    ("targets", True): ("targets", "Targets"),
}


def sensing_of(scenario: Scenario, ranges: Floats | None = None) -> Sensing:
    """A scenario's sensing model: for its live nodes, or for others with these ranges."""
    counts = "area" if scenario.targets is None else "targets"
    module, name = MODELS[counts, is_fading(scenario)]
    model = getattr(importlib.import_module(f"{__name__}.{module}"), name)
    live = scenario.initial_energy > 0
    return model(scenario, scenario.sensing_range[live] if ranges is None else ranges)
