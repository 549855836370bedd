"""Signs that a scenario is not the one that its user meant, each with its likely cause."""

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.network.scenario import (
    Scenario,
    environment_of,
    source_of,
)

# A sensing range of so many diagonals of the site suggests mistaken units. Fewer do so if the field
# was given in numbers that may be degrees.
DWARFING, DWARFING_DEGREES = 10, 2
WIDEST_DEGREES = 30  # A site in longitude and latitude spans less than this.


def oversized_range(scenario: Scenario, ranges: Floats) -> str | None:
    """Return a warning if every sensing range dwarfs the field and the targets, and else None."""
    places = np.reshape(environment_of(scenario).outline.bounds, (2, 2))
    if (targets := environment_of(scenario).targets) is not None:
        places = np.vstack([places, targets.xy])
    width, height = np.ptp(places, axis=0)
    shortest = ranges.min()
    source = source_of(scenario)
    may_be_degrees = (
        not (source.get("projection") or source.get("has_stated_crs"))
        and (np.abs(places) <= (360, 90)).all()
        and max(width, height) < WIDEST_DEGREES
        and np.clip(0, places.min(axis=0), places.max(axis=0)).any()  # A drawing holds (0, 0).
    )
    is_auto = source.get("has_auto_field")
    factor = DWARFING_DEGREES if may_be_degrees and not is_auto else DWARFING
    if shortest < factor * np.hypot(width, height):
        return None
    # A vast range may mean that only walls limit the view, and the nodes' own box may be tiny.
    if not may_be_degrees and (scenario.line_of_sight or is_auto):
        return None
    cause = (
        "If its coordinates are longitudes and latitudes, add --crs EPSG:4326."
        if may_be_degrees
        else "Check that the coordinates and the range are both in metres, or give the --crs."
    )
    return (
        f"the sensing range of {shortest:g} m dwarfs the site, which measures {width:.3g} by "
        f"{height:.3g} m, so any one node senses all of it. {cause}"
    )
