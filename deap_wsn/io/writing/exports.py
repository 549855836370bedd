"""A plan in the formats of other tools. docs/exports.md says what each tool asks of its file."""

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
COOJA_STEP = 1.0  # Seconds between a moving mote's positions, unless the file gets too long.
COOJA_STEPS = 1_000
COOJA_WAYPOINTS = 200_000
COOJA_HOLD = 10 * 365 * 86_400.0  # Seconds for which the last positions last.
MIN_SPEED = 1e-6


def geojson_text(
    ids: Sequence[str],
    start: Floats,
    end: Floats,
    projection: Projection | None,
    more: Sequence[Mapping[str, Any]] | None = None,
) -> str:
    """A point for each node at its new place, with `more` properties; then a line for each move."""
    distances = np.hypot(*(end - start).T).tolist()
    if projection:
        start, end = projection.to_degrees(start), projection.to_degrees(end)
    nodes, moves = [], []
    columns = ids, start.tolist(), end.tolist(), distances, more or [{}] * len(ids)
    for name, old, new, distance, own in zip(*columns, strict=True):
        point = {"type": "Point", "coordinates": new}
        nodes.append(feature_text(point, id=name, role=NODE, distance=distance, **own))
        if distance > 0:
            line = _line(old, new, in_degrees=projection is not None)
            moves.append(feature_text(line, id=name, role=MOVE, distance=distance))
    return collection_text(nodes + moves, None if projection else LOCAL_CRS)


def collection_text(features: Iterable[str], crs: str | None) -> str:
    """GeoJSON with a feature on each line. `crs` names its system, unless that is WGS 84."""
    member = {"type": "name", "properties": {"name": crs}}
    crs_member = "" if crs is None else f'"crs": {json.dumps(member)}, '
    lines = ",\n".join(features)
    return f'{{"type": "FeatureCollection", {crs_member}"features": [\n{lines}\n]}}\n'


def feature_text(geometry: dict[str, Any], **properties: Any) -> str:
    """One GeoJSON feature."""
    feature = {"type": "Feature", "geometry": geometry, "properties": properties}
    return json.dumps(feature, ensure_ascii=False, separators=(",", ":"))


def ns2_text(start: Floats, end: Floats, speed: float) -> str:
    """An ns-2 movement file, in which every node sets off at time 0, at `speed` m/s."""
    speed = check_number("speed", speed, MIN_SPEED)
    movers = np.flatnonzero((start != end).any(axis=1)).tolist()
    # The topography of ns-2 starts at 0.
    shift = np.ceil(np.maximum(-np.minimum(start, end).min(axis=0), 0)) + 0.0
    start, end = start + shift, np.maximum(end + shift, NS2_EDGE)
    width, height = np.floor(np.maximum(start, end).max(axis=0)) + 1
    lines = [f"# nodes: {len(start)}, least topography: {width:.0f} by {height:.0f} m"]
    if shift.any():
        lines.append(f"# shifted: {shift[0]:.0f} m added to x and {shift[1]:.0f} m to y")
    for node, (x, y) in enumerate(start.tolist()):
        lines += [
            f"$node_({node}) set {axis} {value!r}"
            for axis, value in (("X_", x), ("Y_", y), ("Z_", 0.0))
        ]
    for node, (x, y) in zip(movers, end[movers].tolist(), strict=True):
        lines.append(f'$ns_ at 0.0 "$node_({node}) setdest {x!r} {y!r} {speed!r}"')
    return "\n".join(lines) + "\n"


def cooja_text(start: Floats, end: Floats, speed: float) -> str:
    """Positions for Cooja's Mobility plugin, which jumps from each to the next."""
    arrivals = np.hypot(*(end - start).T) / check_number("speed", speed, MIN_SPEED)
    step = max(COOJA_STEP, arrivals.max() / COOJA_STEPS, arrivals.sum() / COOJA_WAYPOINTS)
    waypoints = []
    for mote, arrival in enumerate(arrivals.tolist()):
        times = step * np.arange(math.ceil(arrival / step))
        path = start[mote] + np.outer(times / arrival, end[mote] - start[mote])
        waypoints += [(t, mote, xy) for t, xy in zip(times.tolist(), path.tolist(), strict=True)]
        waypoints.append((arrival, mote, end[mote].tolist()))
    # The plugin starts over after the last line, so that one comes very late.
    waypoints.append((float(arrivals.max()) + COOJA_HOLD, 0, end[0].tolist()))
    waypoints.sort(key=lambda waypoint: waypoint[0])
    lines = [f"{mote} {time!r} {x!r} {y!r}\n" for time, mote, (x, y) in waypoints]
    return "# mote index, time in s, x and y in m\n" + "".join(lines)


def _line(old: list[float], new: list[float], *, in_degrees: bool) -> dict[str, Any]:
    """A straight line, cut in two at the date line as RFC 7946 asks."""
    if not in_degrees or abs(new[0] - old[0]) <= 180:
        return {"type": "LineString", "coordinates": [old, new]}
    edge = math.copysign(180, old[0])
    before, after = 180 - abs(old[0]), 180 - abs(new[0])
    latitude = old[1] + (new[1] - old[1]) * (before / (before + after) if before else 0.0)
    parts = [[old, [edge, latitude]], [[-edge, latitude], new]]
    return {"type": "MultiLineString", "coordinates": parts}
