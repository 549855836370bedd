"""Which nodes lack the `spacing` or the `clearance` that a scenario asks for."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from deap_wsn._arrays import Bools, Floats
from deap_wsn.network.geometry.clearance import clear_part, holes_and_obstacles
from deap_wsn.network.geometry.field import Field
from deap_wsn.network.scenario import Scenario, outline_of

ROUNDING = 1e-7  # Metres. Points of a grid that are exactly the spacing apart do keep it.


def allowed_region(scenario: Scenario) -> Field:
    """Return the part of the field in which a moved or new node may end."""
    if not scenario.clearance:
        return scenario.field
    field, outline = scenario.field, outline_of(scenario)
    return clear_part(field, outline, scenario.obstacles, scenario.clearance) or field


def lack_clearance(scenario: Scenario, xy: Floats, tolerance: float = ROUNDING) -> Bools:
    """Tell which positions are too near an obstacle or a hole."""
    if not scenario.clearance:
        return np.zeros(len(xy), bool)
    blocked = holes_and_obstacles(outline_of(scenario), scenario.obstacles)
    shapely.prepare(blocked)
    return shapely.dwithin(blocked, shapely.points(xy), scenario.clearance - tolerance)


def lack_spacing(scenario: Scenario, positions: Floats, tolerance: float = ROUNDING) -> Bools:
    """Tell which live nodes are too near another live node. `positions` has a row for each node."""
    is_crowded, is_live = np.zeros(len(positions), bool), scenario.initial_energy > 0
    if scenario.spacing:
        xy = positions[is_live]
        is_crowded[is_live] = KDTree(xy).query(xy, 2)[0][:, 1] < scenario.spacing - tolerance
    return is_crowded


def first_breach(scenario: Scenario, positions: Floats, tolerance: float = ROUNDING) -> str | None:
    """Describe the first moved node that ends too near another node or an obstacle, if any does."""
    has_moved = (positions != scenario.nodes).any(axis=1)
    rules = (
        (lack_spacing, "another node", "spacing"),
        (lack_clearance, "an obstacle or hole", "clearance"),
    )
    for lacks, thing, name in rules:
        for node in np.flatnonzero(has_moved & lacks(scenario, positions, tolerance))[:1]:
            return (
                f"node {scenario.ids[node]} ends nearer to {thing} than the {name} of "
                f"{getattr(scenario, name):g} m"
            )
    return None
