"""A result's copies of its targets, zones and obstacles, which its scenario file names."""

from typing import Any

import shapely

from deap_wsn.io.coordinates import LOCAL_CRS
from deap_wsn.io.csv_text import csv_text
from deap_wsn.io.site import Site
from deap_wsn.io.writing.exports import collection_text, feature_text
from deap_wsn.network.sensing.maps import fewer_detections
from deap_wsn.placement.plans import Plan

DEMAND_FILES = {
    "targets": "targets.csv",
    "zones": "zones.geojson",
    "obstacles": "obstacles.geojson",
}


def demand_files(site: Site) -> dict[str, str]:
    """The files that a result needs, by their scenario keys."""
    has = {key: getattr(site.scenario, key) is not None for key in DEMAND_FILES}
    return {key: name for key, name in DEMAND_FILES.items() if has[key]}


def demand_contents(site: Site, plan: Plan) -> dict[str, str]:
    """Their texts, by their names."""
    zones, obstacles = site.scenario.zones or (), shapely.get_parts(site.scenario.obstacles)
    texts = {
        "targets": lambda: _targets(site, plan),
        "zones": lambda: _polygons(site, [(one, {"weight": weight}) for one, weight in zones]),
        "obstacles": lambda: _polygons(site, [(one, {}) for one in obstacles]),
    }
    return {name: texts[key]() for key, name in demand_files(site).items()}


def _targets(site: Site, plan: Plan) -> str:
    """With what the plan does for each."""
    targets, ids = site.scenario.targets, site.scenario.target_ids
    assert targets is not None
    assert ids is not None
    missed = set(plan.uncovered)
    fewer = fewer_detections(
        site.scenario, plan.positions, targets[:, :2], site.scenario.k_coverage
    )
    columns = [
        ids,
        *site.to_file(targets[:, :2]).T.tolist(),
        targets[:, 2].tolist(),
        [int(i not in missed) for i in range(len(ids))],
        (1 - fewer.sum(axis=1)).clip(0).tolist(),
    ]
    header = ["id", *site.axes(targets[:, :2]), "weight", "covered", "probability"]
    return csv_text(header, zip(*columns, strict=True))


def _polygons(site: Site, polygons: list[tuple[Any, dict[str, float]]]) -> str:
    """In our metres, where their edges are straight, so that they come back as they are."""
    features = (feature_text(shapely.geometry.mapping(one), **more) for one, more in polygons)
    return collection_text(features, site.projection.description if site.projection else LOCAL_CRS)
