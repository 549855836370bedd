"""The warning about a sensing range that is so large that the units are probably wrong."""

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.network.scenario import Scenario, environment_of, source_of

# A sensing range of this many diagonals of the site suggests wrong units. The lower limit applies
# if the field was given in numbers that may be degrees.
MAX_DIAGONALS, MAX_DIAGONALS_IF_DEGREES = 10, 2
WIDEST_DEGREES = 30  # A site in longitude and latitude spans less than this.


def oversized_range(scenario: Scenario, ranges: Floats) -> str | None:
    """Return a warning if every sensing range dwarfs the field and the targets, and else None."""
    environment = environment_of(scenario)
    points = np.reshape(environment.outline.bounds, (2, 2))
    if environment.targets is not None:
        points = np.vstack([points, environment.targets.xy])
    width, height = np.ptp(points, axis=0)
    shortest = ranges.min()
    source = source_of(scenario)
    may_be_degrees = (
        not (source.get("projection") or source.get("has_stated_crs"))
        and (np.abs(points) <= (360, 90)).all()
        and max(width, height) < WIDEST_DEGREES
        # A site that contains (0, 0) is a drawing rather than a map.
        and np.clip(0, points.min(axis=0), points.max(axis=0)).any()
    )
    is_auto = source.get("has_auto_field")
    factor = MAX_DIAGONALS_IF_DEGREES if may_be_degrees and not is_auto else MAX_DIAGONALS
    if shortest < factor * np.hypot(width, height):
        return None
    # A huge range may be meant so that only walls limit the view. An automatic field may be tiny.
    if not may_be_degrees and (scenario.line_of_sight or is_auto):
        return None
    cause = (
        'If its coordinates are longitudes and latitudes, give `crs="EPSG:4326"`'
        if may_be_degrees
        else "Check that the coordinates and the range are both in metres, or give the `crs`"
    )
    return (
        f"the sensing range of {shortest:g} m dwarfs the site, which measures {width:.3g} by "
        f"{height:.3g} m, so any one node senses all of it. {cause} when the files are read."
    )
