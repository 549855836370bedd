"""Elfes's model, as in Zou and Chakrabarty (IEEE INFOCOM 2003)."""

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.network.scenario import Scenario
from deap_wsn.network.sensing.detection import EDGE


def elfes(distances: Floats, ranges: Floats, scenario: Scenario) -> Floats:
    """p = 1 up to r − m, exp(−λ (d − r + m)^β) up to r + m, and then 0."""
    margin = ranges / 2 if scenario.sensing_margin is None else scenario.sensing_margin
    beyond = np.maximum(distances - (ranges - margin), 0.0)
    with np.errstate(over="ignore"):
        probabilities = np.exp(-scenario.sensing_decay * beyond**scenario.sensing_shape)
    return probabilities * (distances <= ranges + margin + EDGE)
