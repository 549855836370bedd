"""The sensing models: how well positions cover what matters."""

from deap_wsn._arrays import Floats
from deap_wsn._names import load_built_in
from deap_wsn.network.scenario import Scenario, is_probabilistic, what_counts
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


def sensing_of(scenario: Scenario, ranges: Floats | None = None) -> Sensing:
    """A scenario's sensing model: for its live nodes, or for others with these ranges."""
    counts = what_counts(scenario)
    disc = "disc in sight" if scenario.line_of_sight else "disc"
    model = load_built_in(
        __name__, *METHODS[counts, "probabilistic" if is_probabilistic(scenario) else disc]
    )
    live = scenario.initial_energy > 0
    return model(scenario, scenario.sensing_range[live] if ranges is None else ranges)
