"""A result's copies of its targets, zones and obstacles, which its scenario file names."""

from typing import Any

import numpy as np
import shapely

from deap_wsn.io.coordinates import LOCAL_CRS
from deap_wsn.io.csv_text import csv_text
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.writing.exports import collection_text
from deap_wsn.io.writing.vector_layer import VectorLayer
from deap_wsn.network.scenario import Scenario, environment_of
from deap_wsn.network.sensing.maps import detection_count_pmf, target_shares
from deap_wsn.network.sensing.nearest_detectors import NO_NODE, nearest_detectors
from deap_wsn.placement.plans import Plan

DEMAND_FILES = {
    "targets": "targets.csv",
    "zones": "zones.geojson",
    "obstacles": "obstacles.geojson",
}
SHAPES_FILE = "targets.geojson"  # In place of targets.csv, for lines and polygons.


def demand_files(loaded: LoadedScenario) -> dict[str, str]:
    """Return the names of the copies that a result needs, by their keys in the scenario file."""
    has = {key: getattr(loaded.scenario, key) is not None for key in DEMAND_FILES}
    names = DEMAND_FILES | ({"targets": SHAPES_FILE} if _has_shapes(loaded) else {})
    return {key: name for key, name in names.items() if has[key]}


def demand_contents(loaded: LoadedScenario, plan: Plan) -> dict[str, str]:
    """Return the text of each copy, by its file name."""
    scenario = loaded.scenario
    obstacles = shapely.get_parts(environment_of(scenario).given_obstacles)
    targets_text = _geojson if _has_shapes(loaded) else _points_csv
    texts = {
        "targets": lambda: targets_text(loaded, target_layer(scenario, plan)),
        "zones": lambda: _geojson(loaded, zone_layer(scenario)),
        # Walls are lines here, but GeoJSON does not state the type of a whole layer.
        "obstacles": lambda: _geojson(loaded, VectorLayer("obstacles", "Polygon", obstacles, {})),
    }
    return {name: texts[key]() for key, name in demand_files(loaded).items()}


def zone_layer(scenario: Scenario) -> VectorLayer:
    """Return the zones as given, each with its weight."""
    polygons, weights = map(np.array, zip(*scenario.zones or (), strict=True))
    return VectorLayer("zones", "Polygon", polygons, {"weight": weights})


def target_layer(scenario: Scenario, plan: Plan) -> VectorLayer:
    """Return the targets as given, each with its coverage and its nearest detecting node."""
    if isinstance(scenario.targets, tuple):
        shapes, weights = map(np.array, zip(*scenario.targets, strict=True))
        shares = target_shares(scenario, plan.positions)
        coverage = {"covered": np.where(shares < 1, shares.round(4).clip(0, 0.9999), 1.0)}
    else:
        shapes, weights = shapely.points(scenario.targets[:, :2]), scenario.targets[:, 2]
        coverage = _point_coverage(scenario, plan)
    nodes, distances = nearest_detectors(scenario, plan.positions)
    columns = {
        "id": list(scenario.target_ids or ()),
        "weight": weights,
        **coverage,
        "node": [None if node == NO_NODE else scenario.ids[node] for node in nodes],
        "distance": np.ma.masked_array(distances, nodes == NO_NODE),
    }
    geometry_type = shapes[0].geom_type.removeprefix("Multi")
    return VectorLayer("targets", geometry_type, shapes, columns)


def _has_shapes(loaded: LoadedScenario) -> bool:
    return isinstance(loaded.scenario.targets, tuple)


def _point_coverage(scenario: Scenario, plan: Plan) -> dict[str, Any]:
    """Return the columns that say whether each target point is covered, and how surely."""
    counted = environment_of(scenario).targets
    assert counted is not None
    fewer = detection_count_pmf(scenario, plan.positions, counted.xy, scenario.k_coverage)
    return {
        "covered": 1 - np.isin(np.arange(len(fewer)), plan.uncovered),
        "probability": (1 - fewer.sum(axis=1)).clip(0),
    }


def _points_csv(loaded: LoadedScenario, layer: VectorLayer) -> str:
    """Return CSV of a layer of points, with the coordinates after the first column, `id`."""
    xy = shapely.get_coordinates(layer.shapes)
    columns = {name: layer.values(name) for name in layer.columns}
    axes = dict(zip(loaded.axes(xy), loaded.to_file(xy).T.tolist(), strict=True))
    table = {"id": columns["id"]} | axes | columns
    return csv_text(table, zip(*table.values(), strict=True))


def _geojson(loaded: LoadedScenario, layer: VectorLayer) -> str:
    """Return GeoJSON of the shapes in projected coordinates in metres.

    Their edges are straight only in that system, so any other would not read back exactly.
    """
    crs = loaded.projection.description if loaded.projection else LOCAL_CRS
    return collection_text([layer], crs)
