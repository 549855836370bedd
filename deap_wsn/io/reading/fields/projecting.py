"""Projecting polygons from any coordinate system to one field in the scenario's metres.

An edge is straight in its source system, and so bends when it is projected. Polygons are therefore
repaired and united in the source system, where shared borders meet exactly. Only then are they
projected, in short segments.
"""

import functools
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import shapely

from deap_wsn._arrays import Floats, subdivided
from deap_wsn._earlier_releases import former_field
from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_COORDINATE, MAX_VERTICES
from deap_wsn.io import coordinates
from deap_wsn.io.reading.fields.repairing import Repaired, made_valid, repair, unite
from deap_wsn.network.geometry.field import EDGE_TOLERANCE, check_vertices

MAX_DEVIATION = EDGE_TOLERANCE / 2  # the metres by which a segment may deviate from its true edge
# An edge of up to this many metres bends by less than that, unless it is within 3 km of a pole.
_SHORT_EDGE = 5.0


class Projected(NamedTuple):
    """A field in projected coordinates in metres."""

    polygon: Any
    former: Any = None  # see `_earlier_releases.former_field`


def project(
    polygons: Any,
    crs: str,
    projection: coordinates.Projection | None,
    *,
    is_planar: bool = False,
    what: str = "the field",
) -> Projected:
    """Return the projected union of polygons that are given in `crs`.

    With `is_planar`, their edges are straight in the projected plane and not in `crs`.
    """
    if projection is None or crs == coordinates.METRES:
        return Projected(_checked(repair(polygons), what))
    in_metres = functools.partial(to_metres, crs=crs, projection=projection)
    projected = shapely.transform(polygons, in_metres)
    if is_planar:  # This package wrote the file, so any fault is a rounding error.
        return Projected(repair(projected).polygon)
    is_geographic = coordinates.is_geographic(crs)
    own = shapely.transform(polygons, _unwrapped) if is_geographic else polygons
    circles_a_pole = is_geographic and np.ptp(shapely.get_coordinates(own)[:, 0]) > 180
    if crs == projection.description or circles_a_pole:
        return Projected(_checked(repair(projected), what))

    repaired = repair(own)
    check_vertices(repaired.polygon, what)
    polygon = _densified([repaired.polygon], in_metres)[0]
    if not polygon.is_valid:  # Rings that touched may now cross, by less than MAX_DEVIATION.
        polygon = made_valid(polygon)
    former = None if repaired.fault else former_field(projected, polygon, unite)
    return Projected(_checked(repaired._replace(polygon=polygon), what), former)


def project_each(polygons: Any, crs: str, projection: coordinates.Projection | None) -> Any:
    """Project valid polygons that are given in `crs`, without uniting them."""
    if projection is None or crs in (coordinates.METRES, projection.description):
        return polygons
    own = shapely.transform(polygons, _unwrapped) if coordinates.is_geographic(crs) else polygons
    projected = _densified(own, functools.partial(to_metres, crs=crs, projection=projection))
    return [polygon if polygon.is_valid else made_valid(polygon) for polygon in projected]


def _checked(repaired: Repaired, what: str) -> Any:
    """Return the polygon after checking its number of vertices, and warn of any repair."""
    polygon, fault, change = repaired
    check_vertices(polygon, what)
    if fault:
        warnings.warn(
            f"{what} is not a valid polygon ({fault}), and is repaired: its area changes by "
            f"{change * polygon.area:+.3g} m², or {100 * change:+.2g}%",
            stacklevel=2,
        )
    return polygon


def to_metres(points: Floats, crs: str, projection: coordinates.Projection | None) -> Floats:
    """Project points from `crs` to metres, or raise InputError if they are far from the nodes."""
    if projection is None or crs == coordinates.METRES:
        return points
    xy = coordinates.transform(points, crs, projection.description)
    is_centred = coordinates.is_reprojected(projection)
    if not (np.abs(xy) <= (2 * coordinates.MAX_REACH if is_centred else MAX_COORDINATE)).all():
        if np.isfinite(xy).all():
            coordinates.check_fits_a_flat_map(
                "it spans",
                coordinates.Projection.around(points, crs).to_metres(points),
                "plan each region on its own, or check its coordinate system if it should not "
                "reach so far from the nodes, sites or targets",
            )
        raise InputError(
            "it lies far from the nodes: check that it has their coordinate system, "
            "with longitude or easting first"
        )
    return xy


def _unwrapped(degrees: Floats) -> Floats:
    """Return the points with longitudes that do not jump by 360° at the date line."""
    turns = np.round((degrees[:, 0] - degrees[0, 0]) / 360)
    return degrees - np.outer(turns, (360, 0))


def _densified(polygons: Any, in_metres: Callable[[Floats], Floats]) -> Any:
    """Project polygons, with each edge cut into enough segments to keep within MAX_DEVIATION."""
    kind, own, (ring_starts, *nesting) = shapely.to_ragged_array(polygons)
    steps = np.diff(own, axis=0, append=own[-1:])
    steps[ring_starts[1:] - 1] = 0.0  # A ring's last point begins no edge.
    xy = in_metres(own)
    chords = np.diff(xy, axis=0, append=xy[-1:])
    long = np.flatnonzero(steps.any(axis=1) & (np.hypot(*chords.T) > _SHORT_EDGE))
    normals = chords[long, ::-1] * (1, -1) / np.hypot(*chords[long].T)[:, None]
    # Each edge is probed at two points, since one across the equator bends both ways. The largest
    # offset of an arc is 9/8 of its offset at a third of its length.
    offsets = (in_metres(own[long] + share * steps[long]) - xy[long] for share in (1 / 3, 2 / 3))
    bends = 9 / 8 * np.max([np.abs(np.sum(offset * normals, axis=1)) for offset in offsets], axis=0)
    pieces = np.ones(len(own), np.int64)
    pieces[long] = np.maximum(np.ceil(np.sqrt(bends / MAX_DEVIATION)), 1)
    if pieces.sum() > 2 * MAX_VERTICES:
        raise InputError(f"its long edges would need over {MAX_VERTICES:,} vertices: simplify it")
    edge, within, parts = subdivided(pieces)
    firsts, shares = np.append(0, pieces.cumsum()), within / parts
    points, is_new = xy[edge], shares > 0
    points[is_new] = in_metres((own[edge] + shares[:, None] * steps[edge])[is_new])
    return shapely.from_ragged_array(kind, points, (firsts[ring_starts], *nesting))
