"""Details of a placement's coverage, by point, target or node, for reports and figures."""

from typing import Any

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.network.geometry.point_index import sorted_points
from deap_wsn.network.geometry.view_polygons import view_polygons
from deap_wsn.network.scenario import Scenario, environment_of, sensors_of
from deap_wsn.network.sensing import sensing_of
from deap_wsn.network.sensing.detection import detection_count_probabilities, detection_function
from deap_wsn.network.sensing.lines import Lines
from deap_wsn.network.sensing.profiles import profiles_for
from deap_wsn.network.sensing.sight import sight_of


def covered_area(scenario: Scenario, positions: Floats, coverage: float) -> float:
    """Return the field's covered m², ignoring weights. `coverage` is that of the `positions`."""
    if environment_of(scenario).is_weighted:
        unweighted = sensing_of(sensors_of(scenario.replace(targets=None, zones=None)))
        coverage = unweighted.coverage(positions[scenario.initial_energy > 0])
    return coverage * scenario.field.area


def target_shares(scenario: Scenario, positions: Floats) -> Floats:
    """Return the coverage of each target, from 0 to 1."""
    return sensing_of(sensors_of(scenario)).target_shares(positions[scenario.initial_energy > 0])


def missed_pieces(scenario: Scenario, positions: Floats) -> Floats:
    """Return both ends of each straight piece of the target lines that the nodes miss."""
    sensing = sensing_of(sensors_of(scenario))
    assert isinstance(sensing, Lines)
    return sensing.missed(positions[scenario.initial_energy > 0])


def detection_count_pmf(scenario: Scenario, positions: Floats, places: Floats, k: int) -> Floats:
    """Return, for each point, the probabilities that 0, 1, ... k − 1 live nodes detect it."""
    live = scenario.initial_energy > 0
    environment, ranges, _ = sensors_of(scenario)
    points = sorted_points(places, np.ones(len(places)), float(ranges.mean()) / 8)
    reach = profiles_for(environment, ranges).reach(ranges)
    count_pmf = detection_count_probabilities(
        k,
        points,
        positions[live],
        ranges,
        reach,
        detection_function(environment),
        sight_of(environment),
    )
    return count_pmf[np.argsort(points.grid.order)]


def seen_polygons(scenario: Scenario, positions: Floats, radii: Floats | None = None) -> Any:
    """Return an array with a polygon for each live node: its sensing disc minus the shadows.

    `radii` replace the live nodes' sensing ranges.
    """
    live = scenario.initial_energy > 0
    radii = scenario.sensing_range[live] if radii is None else radii
    return view_polygons(scenario.field, positions[live], radii)
