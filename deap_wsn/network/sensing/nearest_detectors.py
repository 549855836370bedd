"""The nearest live node that detects each target."""

import numpy as np
import shapely

from deap_wsn._arrays import Floats, Ints
from deap_wsn.network.scenario import Scenario, sensors_of
from deap_wsn.network.sensing import sensing_of
from deap_wsn.network.sensing.covered_region import sensed_polygons
from deap_wsn.network.sensing.detection import EDGE
from deap_wsn.network.sensing.sensing_model import Sensing
from deap_wsn.network.target_set import PointTargets

NO_NODE = -1


def nearest_detectors(scenario: Scenario, positions: Floats) -> tuple[Ints, Floats]:
    """Return each target's nearest detecting node and its distance, or NO_NODE and infinity.

    A node detects a point if its detection probability there is above 0, whatever other nodes do.
    It detects a line or polygon if a part of it is in reach and in sight, and the distance is that
    to the nearest such part. A tie goes to the first node.
    """
    sensing, live = sensing_of(sensors_of(scenario)), np.flatnonzero(scenario.initial_energy > 0)
    if isinstance(targets := sensing.environment.targets, PointTargets):
        nodes, distances = _of_points(sensing, positions[live], targets.xy)
    else:
        nodes, distances = _of_shapes(sensing, scenario, positions)
    return np.where(nodes == NO_NODE, NO_NODE, live[nodes]), distances


def _of_points(sensing: Sensing, xy: Floats, places: Floats) -> tuple[Ints, Floats]:
    nodes, shortest = np.full(len(places), NO_NODE), np.full(len(places), np.inf)
    for detectors, found, _ in sensing.detections(xy, places):
        distances = np.hypot(*(places[found] - xy[detectors]).T)
        order = np.argsort(distances, kind="stable")
        nearest = order[np.unique(found[order], return_index=True)[1]]
        nearest = nearest[distances[nearest] < shortest[found[nearest]]]
        nodes[found[nearest]], shortest[found[nearest]] = detectors[nearest], distances[nearest]
    return nodes, shortest


def _of_shapes(sensing: Sensing, scenario: Scenario, positions: Floats) -> tuple[Ints, Floats]:
    assert sensing.environment.targets is not None
    shapes, reaches = sensing.environment.targets.shapes, sensing.reach + EDGE
    nodes, shortest = np.full(len(shapes), NO_NODE), np.full(len(shapes), np.inf)
    views = sensed_polygons(scenario, positions, reaches) if sensing.has_shadows else None
    tree = shapely.STRtree(shapes)
    for node, point in enumerate(shapely.points(positions[scenario.initial_energy > 0])):
        near = tree.query(point, "dwithin", reaches[node])
        distances = shapely.distance(point, shapes[near])
        if views is not None:
            near = near[distances < shortest[near]]
            # The distance to an empty shape is NaN, which fails the comparisons below.
            distances = shapely.distance(point, shapely.intersection(shapes[near], views[node]))
        is_nearer = (distances < shortest[near]) & (distances <= reaches[node])
        nodes[near[is_nearer]], shortest[near[is_nearer]] = node, distances[is_nearer]
    return nodes, shortest
