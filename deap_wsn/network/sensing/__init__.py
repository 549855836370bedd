"""The sensing models: how well positions cover what matters."""

from deap_wsn._names import load_built_in
from deap_wsn.network.environment import Sensors
from deap_wsn.network.sensing.sensing_model import Sensing

# How coverage is worked out, by what counts and how it is sensed: a module here, and its class.
METHODS = {
    ("area", "disc"): ("disc", "Disc"),
    ("area", "disc in sight"): ("shadowed", "Shadowed"),
    ("area", "probabilistic"): ("probabilistic", "Probabilistic"),
    ("lines", "disc"): ("lines", "Lines"),
    ("lines", "disc in sight"): ("lines", "Lines"),
    ("lines", "probabilistic"): ("lines", "Lines"),
    ("points", "disc"): ("point_coverage", "Targets"),
    ("points", "disc in sight"): ("point_coverage", "Targets"),
    ("points", "probabilistic"): ("point_coverage", "Targets"),
}


def sensing_of(sensors: Sensors) -> Sensing:
    """Return the model that works out the coverage of these sensors at exact positions."""
    environment = sensors.environment
    disc = "disc in sight" if environment.line_of_sight else "disc"
    method = environment.demand_kind, "probabilistic" if environment.is_probabilistic else disc
    return load_built_in(__name__, *METHODS[method])(environment, sensors.ranges)
