"""Checking a scenario's nodes and its site."""

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from deap_wsn._arrays import Bools, Floats, as_floats
from deap_wsn._errors import InputError, check_choice, check_number
from deap_wsn._limits import MAX_COORDINATE, MAX_NODES
from deap_wsn._names import AROUND, STRAIGHT, TRAVELS
from deap_wsn.network.geometry.field import ON_THE_EDGE, Field
from deap_wsn.network.geometry.obstacles import Obstacles, cut_out, united


class OutsideFieldError(InputError):
    """Some nodes are outside the field."""

    index = 0  # the first of them
    distance = 0.0  # its metres from the field
    count = 0
    is_in_obstacle = False  # the first

    def describe(self, name: str, x: float, y: float) -> str:
        """The fault in words, with the first node's id, and its place in any coordinates."""
        metres = f"{self.distance:.2g}" if self.distance < 10 else f"{self.distance:,.0f}"
        others = f", and {self.count - 1:,} more are outside too" if self.count > 1 else ""
        where = "inside an obstacle, and so " if self.is_in_obstacle else ""
        return f"node {name} at ({x:.10g}, {y:.10g}) is {metres} m {where}outside the field{others}"


def checked_points(name: str, value: object) -> Floats:
    """Return `value` as an n-by-2 array of usable coordinates."""
    xy = as_floats(name, value)
    if xy.ndim != 2 or xy.shape[1] != 2 or len(xy) == 0:
        raise InputError(f"{name} must be one or more (x, y) rows, not of shape {xy.shape}")
    if len(xy) > MAX_NODES:
        raise InputError(f"there are {len(xy):,} nodes, and the limit is {MAX_NODES:,}")
    check_coordinates(name, xy)
    return xy


def check_coordinates(name: str, xy: Floats) -> None:
    """Refuse the first (x, y) row that is not finite, or too far off."""
    unusable = np.flatnonzero(~(np.abs(xy) <= MAX_COORDINATE).all(axis=1))
    if len(unusable):
        raise InputError(
            f"{name}[{unusable[0]}] is {xy[unusable[0]].tolist()}: coordinates must be finite "
            f"and within {MAX_COORDINATE:g} m of the origin"
        )


def checked_nodes(given: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters that have a value for each node, as read-only arrays."""
    nodes = checked_points("nodes", given["nodes"])
    n = len(nodes)
    ids = tuple(map(str, range(1, n + 1) if given["ids"] is None else given["ids"]))
    if len(ids) != n:
        raise InputError(f"there are {n} nodes but {len(ids)} ids")
    fixed = np.asarray(given["fixed"])
    if fixed.dtype.kind not in "biuf" or not np.isin(fixed, (0, 1)).all():
        raise InputError(f"fixed must be true or false, not {reprlib.repr(given['fixed'])}")
    arrays = {
        "nodes": nodes,
        "sensing_range": _spread("sensing_range", given["sensing_range"], n, 1e-6, MAX_COORDINATE),
        "initial_energy": _spread("initial_energy", given["initial_energy"], n, 0, 1e15),
        "fixed": _spread("fixed", fixed.astype(float), n, 0, 1) > 0,
    }
    if not arrays["initial_energy"].any():
        raise InputError("no node has any energy: initial_energy must be above 0 for at least one")
    for array in arrays.values():
        array.flags.writeable = False
    return {"ids": ids, **arrays}


def is_auto(field: object) -> bool:
    """Whether the `field` parameter asks for the nodes' bounding box, and so names no file."""
    return isinstance(field, str) and field == "auto"


def checked_site(given: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """The field, the sink and the move limit, for the checked nodes in `values`."""
    nodes, shape, sink, limit = values["nodes"], given["field"], given["sink"], given["move_limit"]
    margin = values["sensing_range"].max()
    outline = Field.around(nodes, margin) if is_auto(shape) else Field.of(shape)
    obstacles, allow_outside = checked_obstacles(given["obstacles"]), _flag("allow_outside", given)
    field, travel = cut_out(outline, obstacles), given["travel"]
    outside = ~field.contains(nodes, ON_THE_EDGE)
    if outside.any() and not allow_outside:
        raise _outside_error(field, nodes, values["ids"], outside, obstacles)
    x0, y0, x1, y1 = outline.bounds
    if sink is None:
        sink = ((x0 + x1) / 2, y1 + 75)
    if limit is None:
        limit = (values["move_share"] * (x1 - x0), values["move_share"] * (y1 - y0))
    if as_floats("sink", sink).shape != (2,):
        raise InputError(f"sink must be two numbers, x and y, not {reprlib.repr(sink)}")
    travel = usual_travel(obstacles) if travel is None else check_choice("travel", travel, TRAVELS)
    far = 2 * MAX_COORDINATE
    return {
        "field": field,
        "_outline": outline,
        "obstacles": obstacles,
        "travel": travel,
        "line_of_sight": _flag("line_of_sight", given),
        "allow_outside": allow_outside,
        "_outside": outside,
        "sink": tuple(_spread("sink", sink, 2, -far, far).tolist()),
        "move_limit": tuple(_spread("move_limit", limit, 2, 0, far).tolist()),
    }


def checked_obstacles(given: Any) -> Obstacles | None:
    """Return `given` as one valid polygon or multipolygon, if there are any."""
    return None if given is None else united(no_file("obstacles", given))


def usual_travel(obstacles: Obstacles | None) -> str:
    """The default of `travel`."""
    return STRAIGHT if obstacles is None else AROUND


def no_file(name: str, value: Any) -> Any:
    """Return `value`, unless it names a file."""
    if isinstance(value, str) or hasattr(value, "__fspath__"):
        raise InputError(f"Scenario reads no files: give {name}={str(value)!r} to read_scenario")
    return value


def _flag(name: str, given: Mapping[str, Any]) -> bool:
    if not isinstance(given[name], bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {reprlib.repr(given[name])}")
    return bool(given[name])


def _outside_error(
    field: Field, nodes: Floats, ids: tuple[str, ...], outside: Bools, obstacles: Obstacles | None
) -> InputError:
    error, first = OutsideFieldError(), int(outside.argmax())
    error.index, error.count, error.distance = first, outside.sum(), field.distance(nodes[first])
    error.is_in_obstacle = bool(shapely.intersects_xy(obstacles, *nodes[first]))
    error.args = (
        f"{error.describe(ids[first], *nodes[first])}. The field is {field}: give the right one, "
        "or 'auto' for the nodes' bounding box, or allow_outside=True",
    )
    return error


def _spread(name: str, value: object, count: int, low: float, high: float) -> Floats:
    """One number or `count` of them, each from `low` to `high`, as an array of `count`."""
    numbers = as_floats(name, value)
    if numbers.shape not in ((), (count,)):
        raise InputError(f"{name} must be one number or {count}, not of shape {numbers.shape}")
    for extreme in (numbers.min(), numbers.max()):
        check_number(name, float(extreme), low, high)
    return np.broadcast_to(numbers, count).copy()
