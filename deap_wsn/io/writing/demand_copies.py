"""A result's copies of its targets, zones and obstacles, which its scenario file names."""

from typing import Any

import numpy as np
import shapely

from deap_wsn.io.coordinates import LOCAL_CRS
from deap_wsn.io.csv_text import csv_text
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.writing.exports import collection_text, feature_text
from deap_wsn.network.scenario import environment_of
from deap_wsn.network.sensing.maps import detection_count_pmf, target_shares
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
    zones, obstacles = (
        loaded.scenario.zones or (),
        shapely.get_parts(environment_of(loaded.scenario).given_obstacles),
    )
    texts = {
        "targets": lambda: (_shape_targets if _has_shapes(loaded) else _point_targets)(
            loaded, plan
        ),
        "zones": lambda: _features(loaded, [(one, {"weight": weight}) for one, weight in zones]),
        "obstacles": lambda: _features(loaded, [(one, {}) for one in obstacles]),
    }
    return {name: texts[key]() for key, name in demand_files(loaded).items()}


def _has_shapes(loaded: LoadedScenario) -> bool:
    return isinstance(loaded.scenario.targets, tuple)


def _shape_targets(loaded: LoadedScenario, plan: Plan) -> str:
    """Return GeoJSON of the target lines or polygons as given, each with its coverage."""
    scenario = loaded.scenario
    shares = target_shares(scenario, plan.positions)
    shares = np.where(shares < 1, shares.round(4).clip(0, 0.9999), 1.0).tolist()
    rows = zip(scenario.targets, scenario.target_ids or (), shares, strict=True)
    return _features(
        loaded,
        [
            (one, {"id": name, "weight": weight, "covered": share})
            for (one, weight), name, share in rows
        ],
    )


def _point_targets(loaded: LoadedScenario, plan: Plan) -> str:
    """Return CSV of the target points as given, with whether and how surely each is covered."""
    targets, ids, counted = (
        loaded.scenario.targets,
        loaded.scenario.target_ids,
        environment_of(loaded.scenario).targets,
    )
    assert counted is not None
    assert ids is not None
    missed = set(plan.uncovered)
    fewer = detection_count_pmf(
        loaded.scenario, plan.positions, counted.xy, loaded.scenario.k_coverage
    )
    columns = [
        ids,
        *loaded.to_file(targets[:, :2]).T.tolist(),
        targets[:, 2].tolist(),
        [int(i not in missed) for i in range(len(ids))],
        (1 - fewer.sum(axis=1)).clip(0).tolist(),
    ]
    header = ["id", *loaded.axes(targets[:, :2]), "weight", "covered", "probability"]
    return csv_text(header, zip(*columns, strict=True))


def _features(loaded: LoadedScenario, shapes: list[tuple[Any, dict[str, Any]]]) -> str:
    """Return GeoJSON of the shapes in projected coordinates in metres.

    Their edges are straight only in that system, so any other would not read back exactly.
    """
    features = (feature_text(shapely.geometry.mapping(one), **more) for one, more in shapes)
    return collection_text(
        features, loaded.projection.description if loaded.projection else LOCAL_CRS
    )
