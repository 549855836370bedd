"""A plan in the formats of other tools. docs/exports.md says what each tool asks of its file.

Each node has a route: its waypoints from start to end, or one waypoint if it stays.
"""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from deap_wsn._arrays import Floats
from deap_wsn._errors import check_number
from deap_wsn.io.coordinates import LOCAL_CRS, Projection
from deap_wsn.io.reading.json_text import MOVE, NODE
from deap_wsn.io.writing.vector_layer import VectorLayer, columns_of

NS2_EDGE = 1e-9  # ns-2 refuses a destination on an axis, so it gets one this many metres inside.
COOJA_STEP = 1.0  # Seconds between a moving mote's positions. It grows to keep the next two limits.
COOJA_STEPS = 1_000  # The maximum number of time steps.
COOJA_WAYPOINTS = 200_000  # The maximum number of steps of all motes together.
COOJA_HOLD = 10 * 365 * 86_400.0  # Seconds for which the motes stay at their final positions.
MIN_SPEED = 1e-6  # m/s


def geojson_text(
    ids: Sequence[str],
    routes: Sequence[Floats],
    projection: Projection | None,
    properties: Sequence[Mapping[str, Any]] | None = None,
) -> str:
    """Return GeoJSON with a point at each node's final position, then a line for each move.

    `properties` holds further properties for each node's point.
    """
    layers = node_layer(ids, routes, properties), move_layer(ids, routes)
    in_degrees = (layer.unprojected(projection, in_degrees=True) for layer in layers)
    return collection_text(in_degrees, None if projection else LOCAL_CRS)


def node_layer(
    ids: Sequence[str],
    routes: Sequence[Floats],
    properties: Sequence[Mapping[str, Any]] | None = None,
) -> VectorLayer:
    """Return a point at each node's final position, with any further `properties`."""
    columns = _route_columns(ids, routes, NODE) | columns_of(properties or ())
    return VectorLayer("nodes", "Point", shapely.points([route[-1] for route in routes]), columns)


def move_layer(ids: Sequence[str], routes: Sequence[Floats]) -> VectorLayer:
    """Return a line along the route of each node that moves."""
    moved = [node for node, route in enumerate(routes) if distances_along(route)[-1] > 0]
    columns = _route_columns([ids[node] for node in moved], [routes[node] for node in moved], MOVE)
    lines = np.array([shapely.LineString(routes[node]) for node in moved], object)
    return VectorLayer("moves", "LineString", lines, columns)


def _route_columns(ids: Sequence[str], routes: Sequence[Floats], role: str) -> dict[str, Any]:
    distances = np.array([distances_along(route)[-1] for route in routes])
    return {"id": list(ids), "role": [role] * len(ids), "distance": distances}


def collection_text(layers: Iterable[VectorLayer], crs: str | None) -> str:
    """Return GeoJSON with one feature per line. `crs` names its system, or is None for WGS 84."""
    member = {"type": "name", "properties": {"name": crs}}
    crs_member = "" if crs is None else f'"crs": {json.dumps(member)}, '
    lines = ",\n".join(
        _feature_text(shape, record)
        for layer in layers
        for shape, record in zip(layer.shapes, layer.records(), strict=True)
    )
    return f'{{"type": "FeatureCollection", {crs_member}"features": [\n{lines}\n]}}\n'


def _feature_text(shape: Any, properties: dict[str, Any]) -> str:
    geometry = shapely.geometry.mapping(shape)
    feature = {"type": "Feature", "geometry": geometry, "properties": properties}
    return json.dumps(feature, ensure_ascii=False, separators=(",", ":"))


def ns2_text(routes: Sequence[Floats], speed: float) -> str:
    """Return an ns-2 movement file, in which every node starts at time 0 at `speed` m/s."""
    speed, points = check_number("speed", speed, MIN_SPEED), np.vstack(routes)
    # The topography of ns-2 starts at 0.
    shift = np.ceil(np.maximum(-points.min(axis=0), 0)) + 0.0
    width, height = np.floor(points.max(axis=0) + shift) + 1
    lines = [f"# nodes: {len(routes)}, least topography: {width:.0f} by {height:.0f} m"]
    if shift.any():
        lines.append(f"# shifted: {shift[0]:.0f} m added to x and {shift[1]:.0f} m to y")
    legs = []
    for node, route in enumerate(routes):
        start = zip(("X_", "Y_", "Z_"), [*(route[0] + shift).tolist(), 0.0], strict=True)
        lines += [f"$node_({node}) set {axis} {value!r}" for axis, value in start]
        ends = np.maximum(route[1:] + shift, NS2_EDGE).tolist()
        legs += [
            (done / speed, node, end)
            for done, end in zip(distances_along(route), ends, strict=False)
        ]
    for time, node, (x, y) in sorted(legs):
        lines.append(f'$ns_ at {time!r} "$node_({node}) setdest {x!r} {y!r} {speed!r}"')
    return "\n".join(lines) + "\n"


def cooja_text(routes: Sequence[Floats], speed: float) -> str:
    """Return timed positions for Cooja's Mobility plugin, which jumps from each to the next."""
    speed = check_number("speed", speed, MIN_SPEED)
    schedules = [np.divide(distances_along(route), speed) for route in routes]
    arrivals = np.array([schedule[-1] for schedule in schedules])
    step = max(COOJA_STEP, arrivals.max() / COOJA_STEPS, arrivals.sum() / COOJA_WAYPOINTS)
    waypoints = []
    for mote, (route, schedule) in enumerate(zip(routes, schedules, strict=True)):
        times = np.union1d(step * np.arange(math.ceil(schedule[-1] / step)), schedule)
        path = np.column_stack([np.interp(times, schedule, axis) for axis in route.T])
        waypoints += [(t, mote, xy) for t, xy in zip(times.tolist(), path.tolist(), strict=True)]
    # The plugin starts over after the last line, so the last line gets a very late time.
    waypoints.append((float(arrivals.max()) + COOJA_HOLD, 0, routes[0][-1].tolist()))
    waypoints.sort(key=lambda waypoint: waypoint[0])
    lines = [f"{mote} {time!r} {x!r} {y!r}\n" for time, mote, (x, y) in waypoints]
    return "# mote index, time in s, x and y in m\n" + "".join(lines)


def distances_along(route: Floats) -> list[float]:
    """Return the distance along a route from its start to each waypoint, in metres."""
    return [0.0, *np.hypot(*np.diff(route, axis=0).T).cumsum().tolist()]
