"""Checking the demand: the targets or zones that say what a scenario's nodes must cover."""

import math
import reprlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import shapely

from deap_wsn._arrays import Floats, as_floats
from deap_wsn._errors import InputError, check_number
from deap_wsn._limits import MAX_FEATURES, MAX_TARGETS, MAX_VERTICES, MAX_WEIGHT
from deap_wsn.network.checks import check_coordinates, no_file
from deap_wsn.network.geometry.walls import Line, snapped_to_walls
from deap_wsn.network.geometry.zones import Zone, importance_of
from deap_wsn.network.target_set import (
    POLYGONS,
    PointTargets,
    Shapes,
    TargetSet,
    shape_targets,
    sizes_of,
)

_BY_SIZE = object()  # The placeholder for a weight that was left out: the shape's size.
_NO_WEIGHT = "all weights are 0, so nothing counts: give a target a weight above 0"


def checked_demand(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the checked targets or zones as named values. The site in `given` must be checked."""
    targets, zones, field = given["targets"], given["zones"], given["field"]
    if targets is not None and zones is not None:
        raise InputError(
            "targets and zones cannot be combined, because only the targets count once they are "
            "given: give the targets weights instead"
        )
    checked = dict.fromkeys(("target_ids", "target_set", "zone_weights"))
    if zones is not None:
        zones = checked_zones(zones)
        weights = importance_of(field, zones, given["background_weight"])
        return checked | {"zones": zones, "zone_weights": weights}
    if targets is None:
        return checked
    targets, names = checked_targets(targets), given["target_ids"]
    ids = tuple(map(str, range(1, len(targets) + 1) if names is None else names))
    if len(ids) != len(targets):
        raise InputError(f"there are {len(targets)} targets but {len(ids)} target_ids")
    return checked | {
        "targets": targets,
        "target_ids": ids,
        "target_set": _target_set(targets, given),
    }


def _target_set(targets: Floats | Shapes, given: Mapping[str, Any]) -> TargetSet:
    """Return the targets as the models use them, after any `snap_to_walls`."""
    field, walls = given["field"], given["obstacles"] if given["snap_to_walls"] else None
    if isinstance(targets, tuple):
        shapes = shape_targets(targets, field, walls, has_shadows=given["line_of_sight"])
        if shapes.kind == POLYGONS:
            _ = shapes.importance  # This refuses polygons that no node can see.
        return shapes
    targets.flags.writeable = False
    xy = targets[:, :2]
    if walls is not None:
        xy = snapped_to_walls(xy, field, walls, given["given_obstacles"])
    return PointTargets(xy, targets[:, 2])


def checked_targets(targets: Any) -> Floats | Shapes:
    """Return points as new rows (x, y, weight), and lines or polygons as pairs (shape, weight)."""
    targets = list(targets) if isinstance(targets, Iterator) else no_file("targets", targets)
    pairs = _shapes_and_weights(targets)
    if pairs is None:
        return _checked_rows(targets)
    if all(isinstance(shape, shapely.Point) and not shape.is_empty for shape, _ in pairs):
        return _checked_rows([(one.x, one.y, 1 if w is _BY_SIZE else w) for one, w in pairs])
    return _checked_shapes(pairs)


def _shapes_and_weights(targets: Any) -> list[tuple[Any, Any]] | None:
    """Return Shapely targets as pairs (shape, weight), and None for any other kind of targets."""
    if isinstance(targets, shapely.Geometry):
        is_collection = isinstance(targets, shapely.GeometryCollection | shapely.MultiPoint)
        targets = list(targets.geoms) if is_collection else [targets]
    elif hasattr(targets, "__array__"):  # Such as a GeoPandas column.
        targets = (
            list(array) if (array := np.asarray(targets)).dtype == object and array.ndim else ()
        )
    if not isinstance(targets, list | tuple) or len(targets) == 0:
        return None
    if isinstance(targets[0], shapely.Geometry):
        return [(shape, _BY_SIZE) for shape in targets]
    try:
        has_weights = isinstance(targets[0][0], shapely.Geometry)
    except (TypeError, LookupError):
        return None
    try:
        return [(shape, weight) for shape, weight in targets] if has_weights else None
    except (TypeError, ValueError):
        raise InputError("either all targets must be pairs (shape, weight), or none") from None


def _checked_shapes(pairs: list[tuple[Any, Any]]) -> Shapes:
    if len(pairs) > MAX_TARGETS:
        raise InputError(f"there are {len(pairs):,} targets, and the limit is {MAX_TARGETS:,}")
    kind = Line if isinstance(pairs[0][0], Line) else shapely.Polygon | shapely.MultiPolygon
    for i, (shape, _) in enumerate(pairs):
        if not isinstance(shape, kind):
            raise InputError(
                f"targets[{i}] is {reprlib.repr(shape)}, but targets must be all points, all lines "
                "or all polygons"
            )
    shapes = shapely.force_2d([shape for shape, _ in pairs])
    xy = shapely.get_coordinates(shapes)
    if len(xy) > 2 * MAX_VERTICES:
        raise InputError(f"the targets have over {2 * MAX_VERTICES:,} vertices: simplify them")
    check_coordinates("the targets' vertices", xy)
    for i in np.flatnonzero(~shapely.is_valid(shapes))[: 0 if kind is Line else 1]:
        reason = shapely.is_valid_reason(shapes[i])
        raise InputError(f"targets[{i}] is not a valid polygon: {reason}")
    for i in np.flatnonzero((sizes := sizes_of(shapes)) == 0)[:1]:
        raise InputError(f"targets[{i}] has no {'length' if kind is Line else 'area'}")
    weights = [
        size if weight is _BY_SIZE else _checked_weight(f"targets[{i}]", weight)
        for i, (size, (_, weight)) in enumerate(zip(sizes.tolist(), pairs, strict=True))
    ]
    if not any(weights):
        raise InputError(_NO_WEIGHT)
    return tuple(zip(shapes, weights, strict=True))


def _checked_rows(targets: object) -> Floats:
    rows = as_floats("targets", targets)
    if rows.ndim != 2 or rows.shape[1] not in (2, 3) or len(rows) == 0:
        raise InputError(
            f"targets must be one or more rows (x, y) or (x, y, weight), not of shape {rows.shape}"
        )
    if len(rows) > MAX_TARGETS:
        raise InputError(f"there are {len(rows):,} targets, and the limit is {MAX_TARGETS:,}")
    rows = np.column_stack([rows, np.ones(len(rows))]) if rows.shape[1] == 2 else rows
    check_coordinates("targets", rows[:, :2])
    for i in np.flatnonzero(~((rows[:, 2] >= 0) & (rows[:, 2] <= MAX_WEIGHT)))[:1]:
        _checked_weight(f"targets[{i}]", rows[i, 2].item())
    if not rows[:, 2].any():
        raise InputError(_NO_WEIGHT)
    return rows


def checked_zones(zones: Any) -> tuple[Zone, ...]:
    """Return `zones` as pairs of a valid polygon and a weight."""
    listed = no_file("zones", zones)
    try:
        pairs = [(polygon, weight) for polygon, weight in listed]
    except (TypeError, ValueError):
        pairs = []
    if not pairs:
        raise InputError(
            f"zones must be one or more pairs (polygon, weight), not {reprlib.repr(zones)}"
        )
    if len(pairs) > MAX_FEATURES:
        raise InputError(f"there are {len(pairs):,} zones, and the limit is {MAX_FEATURES:,}")
    checked = tuple(_checked_zone(f"zones[{i}]", *pair) for i, pair in enumerate(pairs))
    if shapely.get_num_coordinates([polygon for polygon, _ in checked]).sum() > 2 * MAX_VERTICES:
        raise InputError(f"the zones have over {2 * MAX_VERTICES:,} vertices: simplify them")
    return checked


def _checked_zone(name: str, polygon: object, weight: object) -> Zone:
    if not isinstance(polygon, shapely.Polygon | shapely.MultiPolygon) or polygon.is_empty:
        raise InputError(f"{name} must begin with a Shapely polygon, not {reprlib.repr(polygon)}")
    if not polygon.is_valid:
        raise InputError(f"{name} is not a valid polygon: {shapely.is_valid_reason(polygon)}")
    return shapely.force_2d(polygon), _checked_weight(name, weight)


def _checked_weight(name: str, weight: object) -> float:
    if weight is None or (isinstance(weight, float) and math.isnan(weight)):
        raise InputError(f"the weight of {name} is missing")
    return check_number(f"the weight of {name}", weight, 0, MAX_WEIGHT)
