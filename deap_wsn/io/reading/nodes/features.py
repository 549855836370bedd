"""Reading the point features of GeoJSON, or of a GIS file's layers."""

import reprlib
import warnings
from collections.abc import Mapping
from typing import Any

from deap_wsn._errors import InputError, setting
from deap_wsn._limits import MAX_CELLS, MAX_COLUMNS, MAX_FEATURES
from deap_wsn.io.coordinates import DEGREES, stated_system
from deap_wsn.io.reading.files import check_size
from deap_wsn.io.reading.gis import Layer, features_in, named_layers, quoted_names, unknown_layers
from deap_wsn.io.reading.json_text import NODE
from deap_wsn.io.reading.nodes.column_names import LON_LAT, X_Y, id_rank, meaning_of
from deap_wsn.io.reading.nodes.records import Record, record_of, table_of, text_of
from deap_wsn.io.reading.nodes.table import FEATURE_ID, GEOMETRY_AXES, Table, check_count

_LINES_AND_POLYGONS = ("LineString", "MultiLineString", "LinearRing", "Polygon", "MultiPolygon")
_NO_POINTS = (
    "there are no points or waypoints in it: give lines or polygons that are to be covered as "
    "`targets`, and a polygon that is the site's boundary as `field`"
)


def has_points(features: list[Any]) -> bool:
    """Tell whether any of the GeoJSON features is a point."""
    return any(_points(one.get("geometry")) for one in features if isinstance(one, dict))


def layers_with_points(layers: list[Layer]) -> list[Layer]:
    """Return the layers that have at least one point feature."""
    return [layer for layer in layers if any(_points(_geometry(s)) for s in layer.shapes)]


def from_geojson(features: list[Any], stated: str | None) -> Table:
    """Return the table of GeoJSON features. `stated` is the system in any `crs` member."""
    check_size("features", len(features), MAX_FEATURES)
    match features:
        case [{"properties": {"role": role, "distance": _}}, *_] if role == NODE:
            is_exported_plan = True
        case _:
            is_exported_plan = False
    places = {f"feature {number}": feature for number, feature in enumerate(features, 1)}
    is_crs_sure = is_exported_plan and stated is None  # Such a plan is in WGS 84.
    return _table(
        places, crs=stated or DEGREES, is_crs_sure=is_crs_sure, is_exported_plan=is_exported_plan
    )


def from_layers(layers: list[Layer], names: str | None) -> Table:
    """Return the table of the layers in `names`, or of the only layer that has points."""
    chosen = _chosen(layers, names)
    if len({layer.crs for layer in chosen}) > 1:
        raise InputError("the layers differ in their coordinate systems: name one with `layer`")
    places = {}
    for layer in chosen:
        check_size("features in a layer", layer.min_features, MAX_FEATURES)
        for place, shape, record in features_in(layer, layers):
            places[place] = {"geometry": _geometry(shape), "properties": record}
    crs = stated_system(chosen[0].crs)
    others = [layer for layer in layers if not any(layer is one for one in chosen)]
    return _table(
        places,
        crs=crs,
        is_crs_sure=crs is not None,
        other_layers=tuple(layer.name for layer in others if layer.shapes),
        is_exported_plan=_is_exported_plan(layers),
        is_layer_named=bool(named_layers(chosen, names)),
        unread=tuple(name for layer in chosen for name in layer.unread),
    )


def _chosen(layers: list[Layer], names: str | None) -> list[Layer]:
    with_points = layers_with_points(layers)
    if not with_points:
        raise InputError(_NO_POINTS)
    if chosen := named_layers(with_points, names):
        if unknown := unknown_layers(layers, names):
            warnings.warn(f"the node file has no layer {reprlib.repr(unknown)}", stacklevel=2)
        return chosen
    listed = quoted_names(with_points)
    # `layer` may also name a layer without points, which is then meant for the field.
    if names is not None and not named_layers(layers, names):
        raise InputError(f"there is no layer {reprlib.repr(names)}: those with points are {listed}")
    if _is_exported_plan(layers):
        return with_points[:1]
    if len(with_points) > 1:
        raise InputError(
            f"the layers {listed} all have points: name the layer of the nodes, such as with "
            f"{setting('layer', with_points[0].name)}, or several layers separated by commas"
        )
    return with_points


def _is_exported_plan(layers: list[Layer]) -> bool:
    """Tell whether the layers are an export of a plan. One with targets may be meant as targets."""
    names, records = [layer.name for layer in layers], layers[0].records
    has_nodes = names[0] == "nodes" and bool(records) and records[0].get("role") == NODE
    return has_nodes and "covered" in names and "targets" not in names


def _geometry(shape: Any) -> dict[str, Any] | None:
    """Convert a Shapely shape to GeoJSON, omitting the coordinates of lines and polygons."""
    if shape is None or shape.is_empty:
        return None
    if shape.geom_type == "Point":
        return {"type": "Point", "coordinates": list(shape.coords[0])}
    if shape.geom_type in _LINES_AND_POLYGONS:
        return {"type": shape.geom_type}
    return {"type": "GeometryCollection", "geometries": list(map(_geometry, shape.geoms))}


def _points(geometry: Any) -> list[Any] | None:
    """Return a GeoJSON geometry's points, or None if it is missing or invalid.

    The list is empty for a line or polygon, even if it is grouped with a point for its label.
    """
    match geometry:
        case {"type": "Point", "coordinates": point}:
            return [point]
        case {"type": "MultiPoint", "coordinates": list(points)} if points:
            return points
        case {"geometries": list(members)} if members:
            parts = list(map(_points, members))
            if None not in parts:
                return [point for part in parts for point in part or ()] if all(parts) else []
        case {"type": kind} if kind in _LINES_AND_POLYGONS:
            return []
    return None


def _table(features: Mapping[str, Any], **table_fields: Any) -> Table:
    """Return a table with a row for each point. `features` is keyed by location in the file."""
    records: dict[str, Record] = {}
    non_points = 0
    for place, feature in features.items():
        points = _points(feature.get("geometry")) if isinstance(feature, dict) else None
        if points is None:
            raise InputError(
                f"{place}: not a Point, line or polygon: give it a geometry, or remove it"
            )
        check_count(range(len(records) + len(points)))
        if not points:
            non_points += 1
        elif len(points) == 1:
            records[place] = _point_record(place, points[0], feature)
        else:
            shared = _without_ids(feature, len(records) + len(points))
            for count, point in enumerate(points, 1):
                part = f"{place}, point {count}"
                records[part] = _point_record(part, point, shared)
    if not records:
        raise InputError(_NO_POINTS)
    return table_of(records, roles={"x": 0, "y": 1}, non_points=non_points, **table_fields)


def _without_ids(feature: dict[str, Any], count: int) -> dict[str, Any]:
    """Return a feature with only the properties that all points of a MultiPoint can share.

    `count` is the number of rows that the table will then have, for the check of its size.
    """
    properties = record_of(feature.get("properties"))
    check_size("columns", len(properties), MAX_COLUMNS)
    check_size("cells", len(properties) * count, MAX_CELLS)
    return {
        "properties": {
            name: cell
            for name, cell in properties.items()
            if id_rank(name) is None and meaning_of(name).role not in X_Y + LON_LAT
        }
    }


def _point_record(place: str, point: Any, feature: dict[str, Any]) -> Record:
    if not isinstance(point, list) or len(point) < 2:
        raise InputError(f"{place}: a point's coordinates must be a list of two or three numbers")
    record = dict(zip(GEOMETRY_AXES, map(text_of, point), strict=False))
    # The geometry's columns come first, and no property of the same name replaces them.
    record = record | record_of(feature.get("properties")) | record
    if "id" in feature:
        record.setdefault(FEATURE_ID, text_of(feature["id"]))
    return record
