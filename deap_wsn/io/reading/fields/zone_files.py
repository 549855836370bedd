"""Reading zones, which are polygons with a weight each."""

from pathlib import Path

from deap_wsn._errors import InputError
from deap_wsn._files import PathLike
from deap_wsn.io.coordinates import Projection
from deap_wsn.io.reading import gis
from deap_wsn.io.reading.fields.field_reader import opened
from deap_wsn.io.reading.fields.parts import POLYGON, checked_vertices, parts_of
from deap_wsn.io.reading.fields.projecting import project_each
from deap_wsn.io.reading.fields.shape_files import attribute_names, layers_with, read_shape_file
from deap_wsn.io.reading.fields.systems import system_of
from deap_wsn.io.reading.fields.weighted_shapes import features_of_kind, valid_polygons
from deap_wsn.io.reading.file_report import FileReport, counted
from deap_wsn.io.reading.nodes.column_names import WEIGHT, meaning_of, same_name
from deap_wsn.io.reading.nodes.columns import Choice, Roles
from deap_wsn.io.reading.nodes.table import Table
from deap_wsn.io.reading.nodes.unused import column_use, label_of
from deap_wsn.io.reading.weights import Weighting, weight_candidates, weight_setting
from deap_wsn.network.geometry.zones import Zone


def read_zones(
    path: PathLike,
    projection: Projection | None,
    reports: list[FileReport],
    *,
    layer: str | None,
    weighting: Weighting,
    is_in_metres: bool,
) -> dict[str, Zone]:
    """Return the zones in the nodes' projected coordinates, keyed by their location in the file."""
    with opened(path) as data:
        if (file := read_shape_file(Path(path), data)) is None:
            raise InputError(
                "zones are polygons with a property weight: save them as GeoJSON, KML, a shapefile "
                "or a GeoPackage"
            )
        if weighting.name is None:
            file = file._replace(layers=_with_one_name_for_weights(file.layers))
        if not (areas := layers_with(file.layers, POLYGON)):
            raise InputError("there is no polygon in it")
        usable = [one for one in areas if _has_weights(one, weighting.name)] or areas
        chosen = gis.named_layers(usable, layer) or usable
        hints = file.hints(chosen, "name one with `layer`")
        features = features_of_kind(chosen, file.layers, POLYGON, weighting.name)
        xy, table = checked_vertices(parts_of(features.shapes, POLYGON)), features.table
        choice = weighting.added_to({}, table)
        roles = _roles(table, choice, weighting)
        weights = weighting.read(table, roles, None)[WEIGHT].tolist()
        (content,) = counted({POLYGON: len(weights)})
        if len(chosen) > 1:
            content += f" in the layers {gis.quoted_names(chosen)}"
        content += weighting.remark(table, roles)
        columns = column_use(table, roles, choice, (), has_ids=False)
        left_out = file.left_out(chosen, [POLYGON], layer)
        reports.append(FileReport("zones", path, content, columns, *left_out))
        crs = system_of("the zone file", xy, hints, projection, is_in_metres=is_in_metres)
        polygons = project_each(valid_polygons(features, "zone"), crs, projection)
    zones = zip(table.rows, polygons, weights, strict=True)
    return {row.place: (polygon, weight) for row, polygon, weight in zones}


def _is_weight(name: str) -> bool:
    return meaning_of(name).role == WEIGHT


def _with_one_name_for_weights(layers: list[gis.Layer]) -> list[gis.Layer]:
    """Give the weight attribute one name in all features, which may differ in what they call it.

    For example, one has weight and another zone_weight. If a feature has several, the first counts.
    """
    names = list(filter(_is_weight, attribute_names(layers)))
    if len(names) < 2:
        return layers

    def renamed(record: dict[str, object]) -> dict[str, object]:
        if (first := next(filter(_is_weight, record), None)) is None:
            return record
        others = {name: cell for name, cell in record.items() if name not in (first, names[0])}
        return {names[0]: record[first]} | others

    return [layer._replace(records=list(map(renamed, layer.records))) for layer in layers]


def _has_weights(layer: gis.Layer, name: str | None) -> bool:
    names = attribute_names([layer])
    return any(_is_weight(one) if name is None else same_name(one, name) for one in names)


def _roles(table: Table, choice: Choice, weighting: Weighting) -> Roles:
    """Find the weight column. Raise InputError if there is neither one nor a default weight."""
    if number := choice.get(WEIGHT):
        return {WEIGHT: int(number) - 1}
    for column, name in enumerate(table.names):
        if _is_weight(name):
            return {WEIGHT: column}
    if weighting.default is not None:
        return {}
    if found := weight_candidates(table, ()):
        raise InputError(
            "the weights are missing: name their column, such as with "
            f"{weight_setting(label_of(table, found[0]))}. A zone's weight is a density, so if "
            "the column holds totals, such as head counts, give the file as `targets` instead"
        )
    raise InputError(
        "the weights are missing: give each polygon a property weight, or give them all one "
        "weight, such as with `default_weight=2`"
    )
