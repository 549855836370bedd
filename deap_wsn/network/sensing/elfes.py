"""Elfes's model, as in Zou and Chakrabarty (IEEE INFOCOM 2003)."""

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.network.environment import Environment
from deap_wsn.network.sensing.detection import EDGE


def elfes(distances: Floats, ranges: Floats, environment: Environment) -> Floats:
    """Return p = 1 up to r − m, then exp(−λ (d − r + m)^β) up to r + m, and then 0.

    Here d is the distance, r the sensing range, m the `sensing_margin`, λ the `sensing_decay` and
    β the `sensing_shape`.
    """
    margin = ranges / 2 if environment.sensing_margin is None else environment.sensing_margin
    beyond = np.maximum(distances - (ranges - margin), 0.0)
    with np.errstate(over="ignore"):
        probabilities = np.exp(-environment.sensing_decay * beyond**environment.sensing_shape)
    return probabilities * (distances <= ranges + margin + EDGE)
