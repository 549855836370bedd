"""Which nodes lack the `spacing` or the `clearance` that a scenario asks for."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from deap_wsn._arrays import Bools, Floats
from deap_wsn.network.environment import Environment
from deap_wsn.network.geometry.clearance import holes_and_obstacles, region_with_clearance
from deap_wsn.network.geometry.field import Field
from deap_wsn.network.scenario import Scenario, environment_of, nodes_of

ROUNDING = 1e-7  # Metres of tolerance, so that grid points exactly one spacing apart keep it.


def allowed_region(environment: Environment) -> Field:
    """Return the part of the field in which a moved or new node may end."""
    field, clearance = environment.field, environment.clearance
    if not clearance:
        return field
    return (
        region_with_clearance(field, environment.outline, environment.obstacles, clearance) or field
    )


def are_near_obstacles(environment: Environment, xy: Floats, tolerance: float = ROUNDING) -> Bools:
    """Tell which positions are nearer to an obstacle or a hole than the clearance."""
    if not environment.clearance:
        return np.zeros(len(xy), bool)
    blocked = holes_and_obstacles(environment.outline, environment.obstacles)
    shapely.prepare(blocked)
    return shapely.dwithin(blocked, shapely.points(xy), environment.clearance - tolerance)


def are_crowded(
    spacing: float | None, positions: Floats, is_live: Bools, tolerance: float = ROUNDING
) -> Bools:
    """Tell which live nodes are nearer to another live node than the spacing."""
    is_crowded = np.zeros(len(positions), bool)
    if spacing:
        xy = positions[is_live]
        is_crowded[is_live] = KDTree(xy).query(xy, 2)[0][:, 1] < spacing - tolerance
    return is_crowded


def breaches(
    scenario: Scenario, positions: Floats, tolerance: float = ROUNDING
) -> dict[str, Bools]:
    """Tell which live nodes lack the "spacing", and which nodes lack the "clearance"."""
    is_live = nodes_of(scenario).is_live
    return {
        "spacing": are_crowded(scenario.spacing, positions, is_live, tolerance),
        "clearance": are_near_obstacles(environment_of(scenario), positions, tolerance),
    }


def first_breach(scenario: Scenario, positions: Floats, tolerance: float = ROUNDING) -> str | None:
    """Describe the first moved node that ends too near another node or an obstacle, if any does."""
    has_moved = (positions != scenario.nodes).any(axis=1)
    for name, lacks in breaches(scenario, positions, tolerance).items():
        for node in np.flatnonzero(has_moved & lacks)[:1]:
            thing = "another node" if name == "spacing" else "an obstacle or hole"
            return (
                f"node {scenario.ids[node]} ends nearer to {thing} than the {name} of "
                f"{getattr(scenario, name):g} m"
            )
    return None
