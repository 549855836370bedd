"""`read_zones`: polygons with a weight each, from GeoJSON or a GIS file."""

import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from deap_wsn._errors import InputError
from deap_wsn._files import PathLike
from deap_wsn.io.coordinates import Projection, stated_system
from deap_wsn.io.reading import gis
from deap_wsn.io.reading.fields.projecting import project_each
from deap_wsn.io.reading.fields.reader import opened
from deap_wsn.io.reading.fields.repairing import repair
from deap_wsn.io.reading.fields.shapes import checked_corners, parts_of, polygons_of
from deap_wsn.io.reading.fields.systems import CrsHints, system_of
from deap_wsn.io.reading.files import naming
from deap_wsn.io.reading.json_text import features_of, is_json, parse_json
from deap_wsn.io.reading.nodes.formats import text_or_blank
from deap_wsn.io.reading.nodes.names import WEIGHT, meaning_of
from deap_wsn.io.reading.nodes.quantities import read_quantities
from deap_wsn.io.reading.nodes.records import record_of, table_of
from deap_wsn.network.geometry.zones import Zone


class _Feature(NamedTuple):
    place: str
    polygons: list[shapely.Polygon]
    weight: str | None  # None if it has no such property


def read_zones(
    path: PathLike, projection: Projection | None, layer: str | None, *, is_in_metres: bool
) -> dict[str, Zone]:
    """The zones in the metres of nodes that have `projection`, by their places in the file."""
    with opened(path) as data:
        features, hints = _features(Path(path), data, layer)
        features = _with_polygons(features)
        xy = checked_corners([part for feature in features for part in feature.polygons])
        if all(feature.weight is None for feature in features):
            raise InputError("the weights are missing: give each polygon a property weight")
        table = table_of({one.place: {WEIGHT: one.weight or ""} for one in features})
        weights = read_quantities(table, {WEIGHT: 0}, None)[WEIGHT].tolist()
        crs = system_of("the zone file", xy, hints, projection, is_in_metres=is_in_metres)
        polygons = project_each(_valid(features), crs, projection)
    zones = zip(features, polygons, weights, strict=True)
    return {feature.place: (polygon, weight) for feature, polygon, weight in zones}


def _features(path: Path, data: bytes, layer: str | None) -> tuple[list[_Feature], CrsHints]:
    if gis.is_gis(data):
        return _from_layers(gis.read_layers(path, data), layer)
    text = text_or_blank(data)
    if not is_json(text) or (listed := features_of(document := parse_json(text))) is None:
        raise InputError(
            "zones are polygons with a property weight: save them as GeoJSON, KML, a shapefile "
            "or a GeoPackage"
        )
    features = [
        _feature(f"feature {number}", polygons_of([feature]), feature.get("properties"))
        for number, feature in enumerate(listed, 1)
        if isinstance(feature, dict)
    ]
    return features, CrsHints.of_geojson(document)


def _from_layers(layers: list[gis.Layer], names: str | None) -> tuple[list[_Feature], CrsHints]:
    """Those of the layers that are named, or else of all that have weights."""
    found = {
        layer.name: [
            _feature(place, parts_of([shape], "Polygon"), record)
            for place, shape, record in gis.features_in(layer, layers)
        ]
        for layer in layers
    }
    areas = [layer for layer in layers if any(one.polygons for one in found[layer.name])]
    weighted = [one for one in areas if any(zone.weight is not None for zone in found[one.name])]
    chosen = gis.named_layers(weighted, names) or weighted or areas
    listed = gis.quoted_names(chosen)
    if len({layer.crs for layer in chosen}) > 1:
        raise InputError(f"the layers {listed} differ in their coordinate systems: give --layer")
    if any(layer.is_cut_short for layer in chosen):
        raise InputError("there are too many zones in it: unite those of equal weight")
    if weighted and len(areas) > 1 and not gis.named_layers(areas, names):
        warnings.warn(
            f"the zones are read from the layers with weights, {listed}: --layer can name them",
            stacklevel=2,
        )
    features = [feature for layer in chosen for feature in found[layer.name]]
    return features, CrsHints(stated_system(chosen[0].crs) if chosen else None)


def _feature(place: str, polygons: list[shapely.Polygon], properties: Any) -> _Feature:
    record = record_of(properties)
    weights = (cell for name, cell in record.items() if meaning_of(name).role == WEIGHT)
    return _Feature(place, polygons, next(weights, None))


def _with_polygons(features: list[_Feature]) -> list[_Feature]:
    zones = [feature for feature in features if feature.polygons]
    if zones and (lost := [one.place for one in features if one.weight and not one.polygons]):
        warnings.warn(
            f"what has a weight but is no polygon is no zone: {len(lost):,} in all, from {lost[0]}",
            stacklevel=2,
        )
    return zones


def _valid(features: list[_Feature]) -> list[Any]:
    """One polygon or multipolygon for each."""
    wholes, faults = [shapely.MultiPolygon(feature.polygons) for feature in features], []
    for i in np.flatnonzero(~shapely.is_valid(wholes)):
        with naming(features[i].place):
            wholes[i], fault, _ = repair(features[i].polygons)
        if fault:
            faults.append(f"the zone in {features[i].place} is not a valid polygon ({fault})")
    if faults:
        others = f", as are {len(faults) - 1:,} more" if len(faults) > 1 else ""
        warnings.warn(f"{faults[0]}, and is repaired{others}", stacklevel=2)
    return wholes
