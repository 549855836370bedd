"""A plan in the formats of other tools. docs/exports.md says what each tool asks of its file.

Each node has a route: its waypoints from start to end, or one waypoint if it stays.
"""

import itertools
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._errors import check_number
from deap_wsn.io.coordinates import LOCAL_CRS, Projection
from deap_wsn.io.reading.json_text import MOVE, NODE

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
    points = np.vstack(routes)
    points = projection.to_degrees(points) if projection else points
    lines = np.split(points, np.cumsum([len(route) for route in routes[:-1]], dtype=int))
    nodes, moves = [], []
    for name, route, line, extra in zip(
        ids, routes, lines, properties or [{}] * len(ids), strict=True
    ):
        point, distance = (
            {"type": "Point", "coordinates": line[-1].tolist()},
            distances_along(route)[-1],
        )
        nodes.append(feature_text(point, id=name, role=NODE, distance=distance, **extra))
        if distance > 0:
            geometry = _line(line.tolist(), in_degrees=projection is not None)
            moves.append(feature_text(geometry, id=name, role=MOVE, distance=distance))
    return collection_text(nodes + moves, None if projection else LOCAL_CRS)


def collection_text(features: Iterable[str], crs: str | None) -> str:
    """Return GeoJSON with one feature per line. `crs` names its system, or is None for WGS 84."""
    member = {"type": "name", "properties": {"name": crs}}
    crs_member = "" if crs is None else f'"crs": {json.dumps(member)}, '
    lines = ",\n".join(features)
    return f'{{"type": "FeatureCollection", {crs_member}"features": [\n{lines}\n]}}\n'


def feature_text(geometry: dict[str, Any], **properties: Any) -> str:
    """Return the text of one GeoJSON feature."""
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


def _line(points: list[list[float]], *, in_degrees: bool) -> dict[str, Any]:
    """Return a line's GeoJSON geometry, cut at the antimeridian as RFC 7946 requires."""
    parts = [points[:1]]
    for old, new in itertools.pairwise(points):
        if in_degrees and abs(new[0] - old[0]) > 180:
            edge = math.copysign(180, old[0])
            before, after = 180 - abs(old[0]), 180 - abs(new[0])
            latitude = old[1] + (new[1] - old[1]) * (before / (before + after) if before else 0.0)
            parts[-1].append([edge, latitude])
            parts.append([[-edge, latitude]])
        parts[-1].append(new)
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": points}
    return {"type": "MultiLineString", "coordinates": parts}
