"""Reading a target file: its points if it has any, or else its lines, or else its polygons."""

import dataclasses
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError, setting
from deap_wsn._files import PathLike
from deap_wsn.io.coordinates import Projection
from deap_wsn.io.reading import gis
from deap_wsn.io.reading.fields import CrsHints, checked_vertices, project_each, system_of
from deap_wsn.io.reading.fields.parts import LINE, POLYGON
from deap_wsn.io.reading.fields.shape_files import ShapeFile, layers_with, read_shape_file
from deap_wsn.io.reading.fields.weighted_shapes import features_of_kind, valid_polygons
from deap_wsn.io.reading.file_report import FileReport, counted
from deap_wsn.io.reading.files import naming, read_bytes
from deap_wsn.io.reading.nodes.column_names import LON_LAT, WEIGHT, X_Y
from deap_wsn.io.reading.nodes.columns import Choice, Roles, parse_choice, with_optional_roles
from deap_wsn.io.reading.nodes.features import from_layers, layers_with_points
from deap_wsn.io.reading.nodes.ids import find_ids, read_ids
from deap_wsn.io.reading.nodes.table import Table
from deap_wsn.io.reading.point_files import TARGETS, Ids, PointFile, Points
from deap_wsn.io.reading.unread_formats import naming_format
from deap_wsn.io.reading.weights import Weighting
from deap_wsn.network.demand_checks import checked_targets

# These values of `target_layer` select a kind of shape, unless a layer has that name.
_KINDS = {"lines": LINE, "polygons": POLYGON}


class TargetShapes(NamedTuple):
    """The lines or polygons of a target file, in the file's coordinates."""

    shapes: Any
    hints: CrsHints
    weights: Floats | None
    ids: Ids
    report: FileReport


def target_file(path: PathLike, options: Mapping[str, Any], encoding: str | None) -> PointFile:
    """Return the target file at `path`, with the `options` that say how to read it."""
    layer = options.get("target_layer")
    columns, weighting = options.get("target_columns"), Weighting.of(options)
    return PointFile(path, TARGETS, columns, layer and str(layer), encoding, weighting)


def read_targets(
    file: PointFile, projection: Projection | None, reports: list[FileReport], *, is_in_metres: bool
) -> tuple[Any, Ids]:
    """Return a scenario's `targets`, in the nodes' projected coordinates, and its `target_ids`."""
    with naming(file.path):
        found = unprojected_targets(file, projection.crs if projection else None)
        reports.append(_with_layer_advice(found.report))
        if isinstance(found, Points):
            return file.projected(found, projection, is_in_metres=is_in_metres), found.ids
        xy = shapely.get_coordinates(found.shapes)
        crs = system_of("the target file", xy, found.hints, projection, is_in_metres=is_in_metres)
        return shapes_in_metres(found.shapes, found.weights, crs, projection), found.ids


def _with_layer_advice(report: FileReport) -> FileReport:
    """Return the report with advice on how to select the features and layers that are left out."""
    advice = (
        "a file gives one kind of target, so to use others, give their layer's name or their kind, "
        'as in `target_layer="lines"` or `target_layer="polygons"`'
    )
    concerns = [
        one._replace(text=f"{one.text}: {advice}") if one.unless_shared else one
        for one in report.concerns
    ]
    return dataclasses.replace(report, concerns=concerns)


def shapes_in_metres(shapes: Any, weights: Any, crs: str, projection: Projection | None) -> Any:
    """Project shapes from `crs` and check them. The default weight is the length or the area."""
    projected = np.array(project_each(shapes, crs, projection), object)
    is_single = shapely.get_num_geometries(projected) == 1
    projected[is_single] = shapely.get_geometry(projected[is_single], 0)
    listed = projected.tolist()
    return checked_targets(listed if weights is None else list(zip(listed, weights, strict=True)))


def unprojected_targets(file: PointFile, crs: str | None) -> Points | TargetShapes:
    """Read a file's targets without projecting them. `crs` is the nodes' system, if any."""
    with file.reworded():
        choice, data = parse_choice(file.columns, TARGETS.optional), read_bytes(file.path)
        with naming_format(data), np.errstate(invalid="ignore", over="ignore"):
            found, kind = None, _KINDS.get(file.layer or "")
            if not any(map(choice.get, X_Y + LON_LAT)):
                flags = {"unless_points": not kind, "despite_axes": bool(kind)}
                found = read_shape_file(Path(file.path), data, file.encoding, **flags)
            if found is None:
                return file.points_in(data, crs)
            layers = found.named(file.layer)
            if kind and not layers:
                return _shapes(file, found, choice, kind)
            if file.layer and not (layers or found.file_hints):
                listed = gis.quoted_names([layer for layer in found.layers if layer.shapes])
                raise InputError(f"there is no layer {file.layer!r}: its layers are {listed}")
            if layers_with_points(layers or found.layers):
                table = from_layers(found.layers, file.layer if layers else None)
                return file.points_in(data, crs, table)
            return _shapes(file, found, choice)


def _shapes(file: PointFile, found: ShapeFile, choice: Choice, asked: str = "") -> TargetShapes:
    """Read the shapes of the kind that is `asked` for: by default lines, or else polygons."""
    named = found.named(file.layer)
    kind = asked or (LINE if layers_with(named or found.layers, LINE) else POLYGON)
    if not (chosen := layers_with(named or found.layers, kind)):
        raise InputError(
            f"there are no {f'{asked}s' if asked else 'points, lines or polygons'} in it"
        )
    if named and (unknown := gis.unknown_layers(found.layers, file.layer)):
        warnings.warn(f"it has no layer {unknown!r}", stacklevel=2)
    if len(chosen) > 1 and not named:
        raise InputError(
            f"the layers {gis.quoted_names(chosen)} all have {kind}s: name the layer of the "
            f"targets, such as with {setting('layer', chosen[0].name)}, or several, separated by "
            "commas"
        )
    hints = found.hints(chosen, "name one with `layer`")
    weight = file.weighting.name or choice.get(WEIGHT)
    features = features_of_kind(chosen, found.layers, kind, weight)
    checked_vertices(features.shapes, kind)
    table = features.table
    choice = file.weighting.added_to(choice, table)
    roles = with_optional_roles(table, choice, TARGETS.optional, {})
    roles |= {} if "id" in choice else _likely_ids(table, roles)
    weights = file.weighting.read(table, roles, None).get(WEIGHT)
    (content,) = counted({kind: len(table.rows)})
    content += file.weighting.remark(table, roles)
    if weights is None:
        content += f", weighted by {'length' if kind == LINE else 'area'}"
    left_out, concerns = found.left_out(chosen, [kind], file.layer)
    concerns = [one for one in concerns if not (asked and one.unless_shared)]
    use = file.column_use(table, roles, choice)
    report = FileReport("targets", file.path, content, use, left_out, concerns)
    shapes = features.shapes if kind == LINE else valid_polygons(features, "target")
    ids = read_ids(table, roles["id"]) if "id" in roles else None
    return TargetShapes(shapes, hints, weights, ids, report)


def _likely_ids(table: Table, roles: Roles) -> Roles:
    """Return the id role for the first id column with valid, unique values, if there is one.

    The pieces of one road often share an id or a name. Such a column is skipped, without an error.
    """
    taken = set(roles.values())
    with warnings.catch_warnings(action="ignore"):
        while (column := find_ids(table, taken)) is not None:
            with suppress(InputError):
                read_ids(table, column)
                return {"id": column}
            taken.add(column)
    return {}


def target_points(targets: Any) -> Floats:
    """Return the positions of a scenario's `targets`, or the vertices if they are shapes."""
    checked = checked_targets(targets)
    if isinstance(checked, tuple):
        return shapely.get_coordinates([shape for shape, _ in checked])
    return checked[:, :2]
