"""Converting GeoJSON features to a layer of Shapely shapes, which are built in bulk for speed."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import shapely

from deap_wsn._errors import InputError
from deap_wsn.io.reading.fields.parts import check_counts
from deap_wsn.io.reading.gis import Layer
from deap_wsn.io.reading.nodes.table import FEATURE_ID

Position = tuple[float, float]
_KINDS = ("Point", "LineString", "Polygon")
_BAD_POLYGON = (
    "a polygon's coordinates must be a list of rings, each a list of [x, y] around an area"
)


def geojson_layer(features: list[Any]) -> Layer:
    """Return a layer with a geometry collection for each feature, or None for an unreadable one."""
    parts: dict[str, list[Any]] = {kind: [] for kind in _KINDS}
    owners: dict[str, list[int]] = {kind: [] for kind in _KINDS}
    for index, feature in enumerate(features):
        for kind, coordinates in _geometries(feature):
            if (
                part := _rings(coordinates, index)
                if kind == "Polygon"
                else _path(coordinates, kind)
            ):
                parts[kind].append(part)
                owners[kind].append(index)
    rings = [ring for polygon in parts["Polygon"] for ring in polygon]
    check_counts(len(parts["Polygon"]), sum(map(len, rings)))
    made = [
        *_build(shapely.multipoints, parts["Point"]),
        *_build(shapely.linestrings, parts["LineString"]),
    ]
    if rings:
        made += list(
            shapely.polygons(_build(shapely.linearrings, rings), indices=_index(parts["Polygon"]))
        )
    shapes = np.full(len(features), None, object)
    if made:
        owner = np.array([index for kind in _KINDS for index in owners[kind]])
        order = np.argsort(owner, kind="stable")
        shapely.geometrycollections(np.array(made, object)[order], indices=owner[order], out=shapes)
    return Layer("", None, shapes.tolist(), list(map(_record, features)))


def _geometries(item: Any) -> Iterator[tuple[str, Any]]:
    """Yield the kind and coordinates of each single geometry in a feature or geometry."""
    match item:
        case {"geometry": geometry}:
            yield from _geometries(geometry)
        case {"geometries": list(geometries)}:
            for geometry in geometries:
                yield from _geometries(geometry)
        case {"type": str(name)} if (kind := name.removeprefix("Multi")) in _KINDS:
            given = item.get("coordinates")
            is_multiple = name != kind and isinstance(given, list)
            yield from ((kind, part) for part in (given if is_multiple else [given]))


def _rings(coordinates: Any, index: int) -> list[list[Position]]:
    """Return a polygon's shell and holes, without any ring that has fewer than three points."""
    try:
        rings = [_positions(ring) for ring in coordinates or ()]
    except (TypeError, ValueError) as error:
        raise InputError(f"feature {index + 1}: {_BAD_POLYGON}") from error
    return [ring for ring in rings if len(ring) >= 3] if rings and len(rings[0]) >= 3 else []


def _path(coordinates: Any, kind: str) -> list[Position]:
    """Return the positions of a point or a line, or an empty list if they cannot be read."""
    with suppress(TypeError, ValueError):
        positions = _positions([coordinates] if kind == "Point" else coordinates)
        if kind == "Point" or len(positions) > 1:
            return positions
    return []


def _positions(points: Any) -> list[Position]:
    positions = []
    for point in points:
        match point:
            case [str(x), str(y), *_] if math.isfinite(sum(position := (float(x), float(y)))):
                positions.append(position)
            case _:
                raise ValueError("not a position")
    return positions


def _build(make: Any, paths: list[list[Position]]) -> list[Any]:
    """Return a geometry for each path, built by the Shapely constructor `make`."""
    xy = np.array([position for path in paths for position in path])
    return make(xy, indices=_index(paths)).tolist() if paths else []


def _index(lists: list[list[Any]]) -> Any:
    """Return, for each item of the concatenated lists, the index of its list."""
    return np.repeat(np.arange(len(lists)), [len(one) for one in lists])


def _record(feature: Any) -> dict[str, Any]:
    if not isinstance(feature, dict):
        return {}
    properties = feature.get("properties")
    feature_id = {FEATURE_ID: feature["id"]} if "id" in feature else {}
    return (properties if isinstance(properties, dict) else {}) | feature_id
