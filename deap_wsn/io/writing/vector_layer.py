"""A layer of shapes with attributes, as the GeoJSON, GeoPackage and KML exports write it."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate

from deap_wsn.io.coordinates import Projection
from deap_wsn.io.loaded_scenario import SEGMENT_LENGTH
from deap_wsn.network.sensing.covered_region import repaired

# The control characters other than tab and line feed, and the other characters that XML forbids.
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_TYPES_BY_KIND = {"b": bool, "i": int, "f": float}  # by the `kind` of a NumPy dtype


@dataclass(frozen=True)
class VectorLayer:
    """Shapes of one dimension, with a value of each attribute for each shape."""

    name: str
    geometry_type: str  # "Point", "LineString" or "Polygon"; a shape may have several such parts
    shapes: Any  # an array of Shapely geometries
    # Each attribute's values: a list that may hold None, or an array that may be masked. An array
    # gives the attribute a type even if it has no value.
    columns: Mapping[str, Any]

    def values(self, name: str) -> list[Any]:
        """Return an attribute's values as plain Python values, with None for a missing one."""
        cells = self.columns[name]
        return cells.tolist() if isinstance(cells, np.ndarray) else cells

    def records(self) -> Iterator[dict[str, Any]]:
        """Yield each shape's attributes."""
        columns = {name: self.values(name) for name in self.columns}
        for row in range(len(self.shapes)):
            yield {name: cells[row] for name, cells in columns.items()}

    def column_types(self) -> dict[str, type]:
        """Return bool, int, float or str for each attribute. One without any value is text."""
        given = (
            cells if isinstance(cells, np.ndarray) else [x for x in cells if x is not None] or [""]
            for cells in self.columns.values()
        )
        kinds = (np.asarray(cells).dtype.kind for cells in given)
        types = (_TYPES_BY_KIND.get(kind, str) for kind in kinds)
        return dict(zip(self.columns, types, strict=True))

    def unprojected(self, projection: Projection | None, *, in_degrees: bool) -> "VectorLayer":
        """Return the layer in WGS 84 if `in_degrees`, and otherwise in the node file's system."""
        if projection is None:
            return self
        shapes, has_area = self.shapes, self.geometry_type == "Polygon"
        if has_area:  # A straight side bends in another system, but short segments follow it.
            shapes = shapely.segmentize(shapes, SEGMENT_LENGTH)
        shapes = shapely.transform(
            shapes, projection.to_degrees if in_degrees else projection.to_file
        )
        if in_degrees or projection.geographic:
            west, _, east, _ = shapely.bounds(shapes).T
            cut = _cut_polygons if has_area else _cut_lines
            for i in np.flatnonzero(east - west > 180):
                shapes[i] = cut(shapes[i])
        if has_area:  # The conversion can make two sides cross that were very close.
            shapes = repaired(shapes)
        return replace(self, shapes=shapes)


def columns_of(records: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """Return the values of each attribute, with None where a record lacks that attribute."""
    names = dict.fromkeys(name for record in records for name in record)
    return {name: [record.get(name) for record in records] for name in names}


def printable(text: str) -> str:
    r"""Replace each character that XML or GDAL cannot hold with an escape such as \x07."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def _cut_lines(shape: Any) -> shapely.MultiLineString:
    """Cut lines in degrees at the antimeridian, as RFC 7946 requires. They keep their direction."""
    parts = []
    for line in shapely.get_parts(shape):
        points = shapely.get_coordinates(line).tolist()
        parts.append(points[:1])
        for old, new in itertools.pairwise(points):
            if abs(new[0] - old[0]) > 180:
                edge = math.copysign(180, old[0])
                before, after = 180 - abs(old[0]), 180 - abs(new[0])
                latitude = old[1] + (new[1] - old[1]) * (before / (before + after) if before else 0)
                parts[-1].append([edge, latitude])
                parts.append([[-edge, latitude]])
            parts[-1].append(new)
    return shapely.MultiLineString(parts)


def _cut_polygons(shape: Any) -> Any:
    """Cut polygons in degrees at the antimeridian."""
    rings = ([*map(_inside_of, shapely.get_rings(part))] for part in shapely.get_parts(shape))
    return shapely.union_all(
        [shell.difference(shapely.union_all(holes)) for shell, *holes in rings]
    )


def _inside_of(ring: Any) -> Any:
    """Return the area within a ring in degrees, in parts between the longitudes −180 and 180."""
    xy = shapely.get_coordinates(ring)
    xy[:, 0] = np.unwrap(xy[:, 0], period=360)
    if abs(xy[-1, 0] - xy[0, 0]) > 180:  # The ring surrounds a pole.
        pole = math.copysign(90, xy[0, 1])
        xy = np.vstack([xy, (xy[-1, 0], pole), (xy[0, 0], pole)])
    area, world = repaired([shapely.Polygon(xy)])[0], shapely.box(-180, -90, 180, 90)
    parts = shapely.get_parts([translate(area, shift) & world for shift in (-360, 0, 360)])
    return shapely.union_all(parts[shapely.area(parts) > 0])
