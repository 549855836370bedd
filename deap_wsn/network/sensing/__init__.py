"""The sensing models, which compute the coverage that nodes at given positions achieve."""

from deap_wsn._names import load_built_in
from deap_wsn.network.environment import Sensors
from deap_wsn.network.sensing.sensing_model import Sensing

# Maps (kind of demand, kind of sensing) to the (module, class) that computes the coverage.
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
    """Return the model that computes these sensors' coverage, ignoring any position error."""
    environment = sensors.environment
    disc = "disc in sight" if environment.line_of_sight else "disc"
    method = environment.demand_kind, "probabilistic" if environment.is_probabilistic else disc
    return load_built_in(__name__, *METHODS[method])(environment, sensors.ranges)
