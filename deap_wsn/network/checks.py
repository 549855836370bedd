"""Checking the parameters of a scenario that describe its site."""

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from deap_wsn._arrays import Bools, Floats, as_floats
from deap_wsn._errors import InputError, check_choice, check_number
from deap_wsn._limits import MAX_COORDINATE, MAX_NODES
from deap_wsn._names import AROUND, STRAIGHT, TRAVELS
from deap_wsn.network.geometry.field import EDGE_TOLERANCE, Field
from deap_wsn.network.geometry.obstacles import Obstacles, cut_out, obstacle_union
from deap_wsn.network.geometry.walls import polygons_and_lines, with_walls
from deap_wsn.network.node_table import NodeTable, broadcast_numbers

THINNEST_WALL = 0.001  # metres
SINK_OFFSET = 75  # The paper's sink is this many metres above the field's upper edge.


class OutsideFieldError(InputError):
    """Some nodes are outside the field. The attributes let a reader name the line of the first."""

    index = 0  # of the first such node
    distance = 0.0  # the metres from that node to the field
    is_in_obstacle = False  # whether that node is inside an obstacle
    count = 0  # of all such nodes

    def describe(self, name: str, x: float, y: float) -> str:
        """Describe the fault, with the first node's id and its position in any coordinates."""
        metres = f"{self.distance:.2g}" if self.distance < 10 else f"{self.distance:,.0f}"
        others = f", and {self.count - 1:,} more are outside too" if self.count > 1 else ""
        where = "inside an obstacle, and so " if self.is_in_obstacle else ""
        return f"node {name} at ({x:.10g}, {y:.10g}) is {metres} m {where}outside the field{others}"


def checked_points(name: str, value: object, *, may_be_empty: bool = False) -> Floats:
    """Return `value` as a new n-by-2 array of usable coordinates."""
    xy = as_floats(name, value)
    if xy.ndim != 2 or xy.shape[1] != 2 or not (len(xy) or may_be_empty):
        raise InputError(f"{name} must be one or more (x, y) rows, not of shape {xy.shape}")
    if len(xy) > MAX_NODES:
        raise InputError(f"there are {len(xy):,} nodes, and the limit is {MAX_NODES:,}")
    check_coordinates(name, xy)
    return xy


def check_coordinates(name: str, xy: Floats) -> None:
    """Refuse the first (x, y) row that is not finite, or that is too far from the origin."""
    unusable = np.flatnonzero(~(np.abs(xy) <= MAX_COORDINATE).all(axis=1))
    if len(unusable):
        raise InputError(
            f"{name}[{unusable[0]}] is {xy[unusable[0]].tolist()}: coordinates must be finite "
            f"and within {MAX_COORDINATE:g} m of the origin"
        )


def is_auto(field: object) -> bool:
    """Tell whether the `field` parameter asks for the nodes' bounding box, and names no file."""
    return isinstance(field, str) and field == "auto"


def checked_site(given: Mapping[str, Any], nodes: NodeTable) -> dict[str, Any]:
    """Return the field, the obstacles, the sink, the rules for moves and the nodes outside."""
    shape, sink, limit, travel = (given[key] for key in ("field", "sink", "move_limit", "travel"))
    is_box = is_auto(shape)
    outline = Field.around(nodes.xy, nodes.sensing_range.max()) if is_box else Field.of(shape)
    with_lines = polygons_and_lines(given["obstacles"])
    obstacles = _solid(given, with_lines)
    field = cut_out(outline, obstacles)
    outside = ~field.contains(nodes.xy, EDGE_TOLERANCE)
    if outside.any() and not given["allow_outside"]:
        raise _outside_error(field, nodes, outside, obstacles)
    x0, y0, x1, y1 = outline.bounds
    if sink is None:
        sink = ((x0 + x1) / 2, y1 + SINK_OFFSET)
    if limit is None:
        limit = (given["move_share"] * (x1 - x0), given["move_share"] * (y1 - y0))
    if as_floats("sink", sink).shape != (2,):
        raise InputError(f"sink must be two numbers, x and y, not {reprlib.repr(sink)}")
    travel = usual_travel(obstacles) if travel is None else check_choice("travel", travel, TRAVELS)
    far = 2 * MAX_COORDINATE
    return {
        "field": field,
        "outline": outline,
        "obstacles": obstacles,
        "given_obstacles": with_lines or obstacles,
        "travel": travel,
        "is_outside": outside,
        "sink": tuple(broadcast_numbers("sink", sink, 2, -far, far).tolist()),
        "move_limit": tuple(broadcast_numbers("move_limit", limit, 2, 0, far).tolist()),
    }


def solid_obstacles(parameters: Mapping[str, Any]) -> Obstacles | None:
    """Return the obstacles among some parameters as one valid polygon or multipolygon, if any."""
    return _solid(parameters, polygons_and_lines(parameters.get("obstacles")))


def _solid(parameters: Mapping[str, Any], with_lines: Any) -> Obstacles | None:
    given = parameters.get("obstacles")
    if with_lines is not None:
        return obstacle_union(with_walls(with_lines, checked_width(parameters.get("wall_width"))))
    return None if given is None else obstacle_union(no_file("obstacles", given))


def checked_width(width: object) -> float | None:
    """Return a `wall_width` in metres, or None if none was given."""
    return None if width is None else check_number("wall_width", width, THINNEST_WALL, 1e6)


def usual_travel(obstacles: Obstacles | None) -> str:
    """Return the default of `travel`."""
    return STRAIGHT if obstacles is None else AROUND


def no_file(name: str, value: Any) -> Any:
    """Return `value`, and refuse it if it names a file."""
    if isinstance(value, str) or hasattr(value, "__fspath__"):
        raise InputError(f"Scenario reads no files: give {name}={str(value)!r} to read_scenario")
    return value


def _outside_error(
    field: Field, nodes: NodeTable, outside: Bools, obstacles: Obstacles | None
) -> InputError:
    error, first = OutsideFieldError(), int(outside.argmax())
    position = nodes.xy[first]
    error.index, error.count, error.distance = first, outside.sum(), field.distance(position)
    error.is_in_obstacle = bool(shapely.intersects_xy(obstacles, *position))
    error.args = (
        f"{error.describe(nodes.ids[first], *position)}. The field is {field}: give the right one, "
        'or `field="auto"` for the nodes\' bounding box, or `allow_outside=True`',
    )
    return error
