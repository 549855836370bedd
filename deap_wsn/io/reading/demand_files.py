"""Reading a scenario's targets and zones, from files or values in the node file's coordinates."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import shapely

from deap_wsn._errors import InputError
from deap_wsn.io.coordinates import Projection, is_reprojected
from deap_wsn.io.reading.fields import project_each, read_zones, to_metres
from deap_wsn.io.reading.file_report import FileReport
from deap_wsn.io.reading.target_files import read_targets, shapes_in_metres, target_file
from deap_wsn.io.reading.weights import Weighting
from deap_wsn.network.demand_checks import checked_targets, checked_zones
from deap_wsn.network.geometry.zones import OutsideZoneError


@contextmanager
def demand_in_metres(
    values: Mapping[str, Any],
    projection: Projection | None,
    options: Mapping[str, Any],
    encoding: str | None,
    reports: list[FileReport],
) -> Iterator[dict[str, Any]]:
    """Yield a scenario's arguments for targets and zones, in projected coordinates.

    If the block rejects a zone as outside the field, the error gains the zone's location in its
    file.
    """
    targets, zones = values.get("targets"), values.get("zones")
    found: dict[str, Any] = {}
    places: list[str] = []
    is_in_metres = options["crs"] is not None  # This matters only for nodes in plain metres.
    if isinstance(targets, str | os.PathLike):
        file = target_file(targets, options, encoding)
        found["targets"], found["target_ids"] = read_targets(
            file, projection, reports, is_in_metres=is_in_metres
        )
    elif targets is not None and is_reprojected(projection):
        found["targets"] = _given_targets(targets, projection)
    if isinstance(zones, str | os.PathLike):
        read = read_zones(
            zones,
            projection,
            reports,
            layer=options["layer"],
            weighting=Weighting.of(options),
            is_in_metres=is_in_metres,
        )
        found["zones"], places = list(read.values()), [f"{zones}: {place}" for place in read]
    elif zones is not None and is_reprojected(projection):
        polygons, weights = zip(*checked_zones(zones), strict=True)
        projected = project_each(polygons, projection.crs, projection)
        found["zones"] = list(zip(projected, weights, strict=True))
    try:
        yield found
    except OutsideZoneError as error:
        if not places:
            raise
        others = f", as do {error.count - 1:,} more" if error.count > 1 else ""
        walled = "" if values.get("obstacles") is None else " or in obstacles"
        raise InputError(
            f"{places[error.index]}: the zone lies wholly outside the field{walled}{others}: "
            "remove such zones, or check their coordinates and the `field`"
        ) from None


def _given_targets(targets: Any, projection: Projection) -> Any:
    """Project targets that are given as points or shapes in the node file's coordinates."""
    checked = checked_targets(targets)
    if not isinstance(checked, tuple):
        checked[:, :2] = to_metres(checked[:, :2], projection.crs, projection)
        return checked
    shapes, weights = zip(*checked, strict=True)
    given = [targets] if isinstance(targets, shapely.Geometry) else targets
    has_weights = not isinstance(next(iter(given)), shapely.Geometry)
    return shapes_in_metres(shapes, weights if has_weights else None, projection.crs, projection)
