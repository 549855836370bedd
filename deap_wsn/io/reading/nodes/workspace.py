"""Finding the nodes among the variables of a MATLAB workspace.

That of a LEACH script has a struct array `S` with the fields `xd` and `yd`, whose last entry is the
sink, and often the same as vectors `XR` and `YR`. Beside them lie things that only look like nodes:
the field's size `xm` and `ym`, a round's cluster heads `X` and `Y`, and a plot's `x` and `y`.
"""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from deap_wsn._errors import InputError
from deap_wsn.io.reading.nodes.column_names import LON_LAT, X_Y
from deap_wsn.io.reading.nodes.columns import Choice
from deap_wsn.io.reading.nodes.mat_file import Array, read_variables
from deap_wsn.io.reading.nodes.matrices import table_of_columns
from deap_wsn.io.reading.nodes.records import PAIRS
from deap_wsn.io.reading.nodes.table import NoPositionsError, Table
from deap_wsn.io.reading.nodes.variables import Group, axes_among, groups_of, matrices_of

_SINK = re.compile(r"(?:\w+\.)?(?:sink|bs)[._]?([xy])d?", re.IGNORECASE)  # sink.x, Model.Sinkx
_COUNT = re.compile(r"(?:\w+\.)?n")


def read_workspace(data: bytes, choice: Choice) -> Table:
    """The likeliest list of named positions, or else the only matrix of positions."""
    asked = [name.lower() for role, name in choice.items() if name and role in X_Y + LON_LAT]

    def is_wanted(fields: list[str]) -> bool:
        is_asked = any(name.rpartition(".")[2] in map(str.lower, fields) for name in asked)
        return (
            is_asked or bool(axes_among(fields)) or any(field.lower() in PAIRS for field in fields)
        )

    variables = read_variables(data, is_wanted)
    groups = list(groups_of(variables))
    scalars = {g.prefix + n: v[0] for g in groups if g.length == 1 for n, v in g.columns.items()}
    groups = sorted((_without_sink(group, scalars) for group in groups), key=lambda g: -g.length)
    for group in groups if asked else ():
        known = {name.lower() for own in group.columns for name in (own, group.prefix + own)}
        if known.issuperset(asked):
            return group.table(choice)

    matrices = _position_matrices(variables)
    wide = {name: matrix for name, matrix in matrices.items() if len(matrix) > 1}
    if lists := _by_likelihood([group for group in groups if group.axes and group.length > 1]):
        best = lists[0]
        longer = {n: m for n, m in wide.items() if m.shape[1] == 2 and len(m) > best.length}
        is_a_part = any(set(best.points) <= set(map(tuple, m.tolist())) for m in longer.values())
        if _is_leachs(best) or not (longer and (best.prefix or is_a_part)):
            # Whole numbers in a shorter matrix are more likely links or counts.
            rivals = [
                n for n, m in wide.items() if m.shape[1] == 2 and (n in longer or (m % 1).any())
            ]
            _warn_of_rivals(best, lists[1:], [] if _is_leachs(best) else rivals)
            return best.table(choice)
    if not wide and (single := _single_node(groups)):
        return single.table(choice)
    positions = _only_matrix(wide or matrices)
    return table_of_columns([""] * positions.shape[1], list(positions.T))


def _without_sink(group: Group, scalars: Mapping[str, Any]) -> Group:
    """A struct array, or LEACH's vectors, less the entry that is the sink."""
    if not (group.axes and group.length > 1 and (group.prefix or _is_leachs(group))):
        return group
    sink = {found[1].lower(): v for name, v in scalars.items() if (found := _SINK.fullmatch(name))}
    is_there = [point == (sink.get("x"), sink.get("y")) for point in group.points]
    counts = [value for name, value in scalars.items() if _COUNT.fullmatch(name)]
    has_one_more = group.length - 1 in counts
    filled = np.sum(
        [[cell != "" for cell in cells.tolist()] for cells in group.columns.values()], axis=0
    )
    is_bare = filled < min(4, np.median(filled))  # Little more than a position.
    if is_bare[-1] or (is_there[-1] and group.length not in counts):
        return group.without(-1)
    return group.without(0 if is_there[0] or is_bare[0] else -1) if has_one_more else group


def _is_leachs(group: Group) -> bool:
    return group.prefix + group.axes[0] in ("S.xd", "XR")


def _is_plot(group: Group) -> bool:
    """Whether x goes up in equal steps, as a plot's rounds do."""
    steps = np.diff(group.columns[group.axes[0]]) if not group.prefix else np.zeros(1)
    return bool(steps[0] > 0 and (steps == steps[0]).all() and len(steps) > 1)


def _by_likelihood(lists: list[Group]) -> list[Group]:
    """Of two that differ only in a last point, the longer has the sink."""
    lists = sorted(lists, key=lambda group: (not _is_leachs(group), _is_plot(group), -group.length))
    less_its_last = lists[0].points[:-1] if lists else []
    return sorted(lists, key=lambda group: group.points != less_its_last)


def _warn_of_rivals(chosen: Group, others: list[Group], matrices: list[str]) -> None:
    """Name another list of positions, unless it is a copy, a plot, or short like that of heads."""
    points = set(chosen.points)
    options = [f"--columns {name}.1,{name}.2" for name in matrices] + [
        other.option(*other.axes)
        for other in others
        if 2 * other.length > chosen.length
        and not _is_plot(other)
        and len(set(other.points) - points) > 1
    ]
    if options:
        x, y = (chosen.prefix + axis for axis in chosen.axes)
        warnings.warn(
            f"the nodes are read from {x} and {y}; for its other positions, give {options[0]}",
            stacklevel=2,
        )


def _single_node(groups: list[Group]) -> Group | None:
    """One point, unless it is the sink or the field's size, or other lists may be nodes."""
    for group in groups:
        if group.length > 1 and len(group.columns) > 1:
            twins = ((x, x.replace("x", "y").replace("X", "Y")) for x in group.columns)
            pair = next(((x, y) for x, y in twins if x != y and y in group.columns), None)
            raise NoPositionsError(
                f"cannot tell which of {', '.join(list(group.columns)[:9])} are x and y: name them "
                f"with {group.option(*pair) if pair else '--columns'}"
            )
        if (
            group.axes
            and group.axes[0] != "xm"
            and not _SINK.fullmatch(group.prefix + group.axes[0])
        ):
            return group
    return None


def _position_matrices(variables: Mapping[str, Any]) -> dict[str, Array]:
    """The matrices of several columns; if there are none, those within single structs."""
    own = {name: matrix for name, matrix in matrices_of(variables).items() if matrix.shape[1] > 1}
    within = {
        f"{name}.{field}": matrix
        for name, value in variables.items()
        if isinstance(value, list) and len(value) == 1
        for field, matrix in matrices_of(value[0]).items()
        if matrix.shape[1] > 1 and len(matrix) > 1
    }
    return own if any(len(matrix) > 1 for matrix in own.values()) else own | within


def _only_matrix(matrices: dict[str, Array]) -> Array:
    names = [name for name, matrix in matrices.items() if matrix.shape[1] == 2] or list(matrices)
    if not names:
        raise InputError(
            "it has no n-by-2 or 2-by-n matrix, no vectors x and y of one length, and no struct "
            "array with those fields"
        )
    if axes_among(names):
        raise InputError("its x and y are matrices: save them as vectors, such as x(:) and y(:)")
    if len(names) > 1:
        raise NoPositionsError(
            f"both {names[0]!r} and {names[1]!r} could be the nodes: choose one, "
            f"such as with --columns {names[0]}.1,{names[0]}.2"
        )
    return matrices[names[0]]
