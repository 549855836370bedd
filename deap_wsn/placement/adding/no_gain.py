"""The warning that explains why new nodes add no coverage."""

import numpy as np
import shapely

from deap_wsn._arrays import Floats
from deap_wsn.network.geometry.field import EDGE_TOLERANCE
from deap_wsn.placement.adding.instance import Instance


def explain_no_gain(instance: Instance, before: float) -> str:
    """Return a warning for new nodes that leave the coverage at `before`."""
    what = "add no coverage" if before else "cover nothing"
    return f"the new nodes {what}: {_likely_cause(instance, before)}."


def _likely_cause(instance: Instance, before: float) -> str:
    environment, sites = instance.environment, instance.request.candidates
    field, targets, ranges = environment.field, environment.targets, instance.request.range_sources
    if instance.settings.has_shadows:
        if sites is not None and not field.contains(sites, EDGE_TOLERANCE).any():
            return "every candidate site is outside the field or in an obstacle, and sees nothing"
        if targets and not shapely.dwithin(field.polygon, targets.shapes, EDGE_TOLERANCE).any():
            return "every target is outside the field or in an obstacle, where no node can see it"
    demand = targets.shapes[targets.weights > 0] if targets else [environment.wanted_area]
    if (distance := _distance(demand, field.polygon, sites)) > instance.reach:
        nearest = "position in the field" if sites is None else "candidate site"
        return (
            f"the nearest {nearest} is {distance:,.0f} m from what must be covered, but a node "
            f"senses only {instance.reach:.4g} m. Check the files' coordinates and {ranges}"
        )
    is_in_use = {
        "k_coverage": environment.k_coverage > 1,
        "line_of_sight": instance.settings.has_shadows,
        "comm_range": environment.comm_range is not None,
        "spacing": bool(environment.spacing),
        "clearance": bool(environment.clearance),
        "detection_threshold": environment.detection_threshold is not None,
    }
    parameters = ", ".join(
        [ranges, *(f"`{name}`" for name, applies in is_in_use.items() if applies)]
    )
    what = "what is still uncovered" if before else "anything"
    return f"no position was found from which they cover {what}. Check {parameters}"


def _distance(
    demand: list[shapely.Geometry], field: shapely.Geometry, sites: Floats | None
) -> float:
    """Return the shortest distance from the demand to a candidate site, or else to the field."""
    allowed = np.array([field]) if sites is None else shapely.points(sites)
    _, distances = shapely.STRtree(allowed).query_nearest(demand, return_distance=True)
    return float(distances.min())
