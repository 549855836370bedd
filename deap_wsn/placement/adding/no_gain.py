"""Why new nodes add no coverage."""

import numpy as np
import shapely

from deap_wsn._arrays import Floats
from deap_wsn.network.geometry.field import ON_THE_EDGE
from deap_wsn.placement.adding.instance import Instance


def explain_no_gain(instance: Instance, before: float) -> str:
    """Return a warning for new nodes that leave the coverage at `before`."""
    what = "add no coverage" if before else "cover nothing"
    return f"the new nodes {what}: {_likely_cause(instance, before)}."


def _likely_cause(instance: Instance, before: float) -> str:
    environment, sites = instance.environment, instance.request.candidates
    field, targets = environment.field, environment.targets
    if instance.settings.has_shadows:
        if sites is not None and not field.contains(sites, ON_THE_EDGE).any():
            return "every site is outside the field or in an obstacle, and so sees nothing"
        if targets and not shapely.dwithin(field.polygon, targets.shapes, ON_THE_EDGE).any():
            return "every target is outside the field or in an obstacle, where no node can see it"
    wanted = targets.shapes[targets.weights > 0] if targets else [environment.wanted_area]
    if (distance := _distance(wanted, field.polygon, sites)) > instance.reach:
        places = "place in the field" if sites is None else "site"
        return (
            f"the nearest {places} is {distance:,.0f} m from what must be covered, and a node "
            f"senses {instance.reach:.4g} m. Check the files' coordinates, and --sensing-range"
        )
    needs = {
        "--k-coverage": environment.k_coverage > 1,
        "--line-of-sight": instance.settings.has_shadows,
        "--comm-range": environment.comm_range is not None,
        "--spacing": bool(environment.spacing),
        "--clearance": bool(environment.clearance),
        "detection_threshold": environment.detection_threshold is not None,
    }
    limits = ", ".join(["--sensing-range", *(name for name, applies in needs.items() if applies)])
    rest = "what is still uncovered" if before else "anything"
    return f"no place was found from which they cover {rest}. Check {limits}"


def _distance(
    wanted: list[shapely.Geometry], field: shapely.Geometry, sites: Floats | None
) -> float:
    places = np.array([field]) if sites is None else shapely.points(sites)
    _, distances = shapely.STRtree(places).query_nearest(wanted, return_distance=True)
    return float(distances.min())
