"""Reading any file of lines or polygons as layers, and reporting the shapes that are not used."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from deap_wsn._errors import InputError
from deap_wsn.io.coordinates import stated_system
from deap_wsn.io.reading import gis
from deap_wsn.io.reading.fields.geojson import geojson_layer
from deap_wsn.io.reading.fields.parts import LINE, POINT, POLYGON, indexed_parts
from deap_wsn.io.reading.fields.systems import CrsHints
from deap_wsn.io.reading.fields.wkt import wkt_layer
from deap_wsn.io.reading.file_report import (
    Concern,
    counted,
    layers_left_out,
    left_out_concerns,
    subject,
)
from deap_wsn.io.reading.files import decode
from deap_wsn.io.reading.json_text import features_of, is_json, parse_json
from deap_wsn.io.reading.nodes.features import has_points


class LeftOut(NamedTuple):
    """The entries for a report's `left_out`, and the concerns about them."""

    entries: list[str]
    concerns: list[Concern]


class ShapeFile(NamedTuple):
    """A file's layers. GeoJSON and WKT have one, without a name."""

    layers: list[gis.Layer]
    file_hints: CrsHints | None = None  # set only for a format without layers

    def named(self, names: str | None) -> list[gis.Layer]:
        """Return the layers that a layer option names; none for a format without layers."""
        return [] if self.file_hints else gis.named_layers(self.layers, names)

    def hints(self, chosen: list[gis.Layer], advice: str) -> CrsHints:
        """Return what the file says about the coordinate system of the `chosen` layers.

        If their systems differ, raise an InputError that ends with `advice`.
        """
        if len({layer.crs for layer in chosen}) > 1:
            listed = gis.quoted_names(chosen)
            raise InputError(f"the layers {listed} differ in their coordinate systems: {advice}")
        return self.file_hints or CrsHints(stated_system(chosen[0].crs) if chosen else None)

    def left_out(
        self, chosen: list[gis.Layer], kinds: Collection[str], names: str | None
    ) -> LeftOut:
        """Describe what is not used if only the `kinds` of shape in the `chosen` layers are read.

        `names` is the layer option. If the user named the layers, only unreadable shapes are a
        concern.
        """
        shapes = [shape for layer in chosen for shape in layer.shapes]
        owners = {kind: indexed_parts(shapes, kind)[1] for kind in (POINT, LINE, POLYGON)}
        # A point within a line's or a polygon's feature is only a label for it.
        owners[POINT] = np.setdiff1d(owners[POINT], np.r_[owners[LINE], owners[POLYGON]])
        entries = counted({kind: len(owners[kind]) for kind in owners if kind not in kinds})
        used = set(map(id, chosen))
        entries += layers_left_out([x.name for x in self.layers if x.shapes and id(x) not in used])
        concerns = [] if self.named(names) else left_out_concerns(entries)
        lost = np.setdiff1d(np.arange(len(shapes)), np.concatenate(list(owners.values())))
        if unreadable := counted({"feature without a usable shape": len(lost)}):
            places = [place for x in chosen for place, _, _ in gis.features_in(x, self.layers)]
            concerns.append(Concern(f"{subject(unreadable)} left out, from {places[lost[0]]}"))
        return LeftOut(entries + unreadable, concerns)


def read_shape_file(
    path: Path,
    data: bytes,
    encoding: str | None = None,
    *,
    unless_points: bool = False,
    despite_axes: bool = False,
) -> ShapeFile | None:
    """Return the layers of the file with this path and content, or None for a table or an array.

    With `unless_points`, GeoJSON that has points counts as a table. A table that has both a WKT
    column and x and y columns is read as shapes only with `despite_axes`.
    """
    if gis.is_gis(data):
        return ShapeFile(gis.read_layers(path, data, encoding))
    try:
        text = decode(data, encoding).text
    except InputError:  # It may be a workbook or an array. If not, the table reader rejects it.
        return None
    if not is_json(text):
        layer = wkt_layer(text, despite_axes=despite_axes)
        return layer and ShapeFile([layer], CrsHints(layer.crs))
    features = features_of(document := parse_json(text))
    if features is None or (unless_points and has_points(features)):
        return None
    return ShapeFile([geojson_layer(features)], CrsHints.of_geojson(document))


def layers_with(layers: list[gis.Layer], *kinds: str) -> list[gis.Layer]:
    """Return the layers that have a shape of any of the `kinds`."""
    return [x for x in layers if any(len(indexed_parts(x.shapes, kind)[0]) for kind in kinds)]


def attribute_names(layers: list[gis.Layer]) -> list[str]:
    """Return the name of every attribute in the layers, including those that were not read."""
    names = (
        name for layer in layers for record in (*layer.records, layer.unread) for name in record
    )
    return list(dict.fromkeys(names))
