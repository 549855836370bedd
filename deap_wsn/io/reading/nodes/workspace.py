"""Finding the nodes among the variables of a MATLAB workspace.

A LEACH script's workspace has a struct array `S` with the fields `xd` and `yd`, whose last entry is
the sink. It often has the same positions in the vectors `XR` and `YR`. Other variables only look
like nodes: the field's size `xm` and `ym`, a round's cluster heads `X` and `Y`, and a plot's `x`
and `y`.
"""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from deap_wsn._errors import InputError, setting
from deap_wsn.io.reading.nodes.column_names import LON_LAT, X_Y
from deap_wsn.io.reading.nodes.columns import Choice
from deap_wsn.io.reading.nodes.mat_file import Array, read_variables
from deap_wsn.io.reading.nodes.matrices import table_of_columns
from deap_wsn.io.reading.nodes.records import POSITION_KEYS
from deap_wsn.io.reading.nodes.table import NoPositionsError, Table
from deap_wsn.io.reading.nodes.variables import Group, axes_among, groups_of, matrices_of

_SINK = re.compile(r"(?:\w+\.)?(?:sink|bs)[._]?([xy])d?", re.IGNORECASE)  # sink.x, Model.Sinkx
_COUNT = re.compile(r"(?:\w+\.)?n")  # the variable that holds the number of nodes


def read_workspace(data: bytes, choice: Choice) -> Table:
    """Return the likeliest group with named coordinates, or else the only matrix of positions."""
    asked = [name.lower() for role, name in choice.items() if name and role in X_Y + LON_LAT]

    def is_wanted(fields: list[str]) -> bool:
        is_asked = any(name.rpartition(".")[2] in map(str.lower, fields) for name in asked)
        return (
            is_asked
            or bool(axes_among(fields))
            or any(field.lower() in POSITION_KEYS for field in fields)
        )

    variables = read_variables(data, is_wanted)
    groups = list(groups_of(variables))
    scalars = {g.prefix + n: v[0] for g in groups if g.length == 1 for n, v in g.columns.items()}
    groups = sorted((_without_sink(group, scalars) for group in groups), key=lambda g: -g.length)
    for group in groups if asked else ():
        known = {
            name.lower() for column in group.columns for name in (column, group.prefix + column)
        }
        if known.issuperset(asked):
            return group.table(choice)

    matrices = _position_matrices(variables)
    multi_row = {name: matrix for name, matrix in matrices.items() if len(matrix) > 1}
    if lists := _by_likelihood([group for group in groups if group.axes and group.length > 1]):
        best = lists[0]
        longer = {n: m for n, m in multi_row.items() if m.shape[1] == 2 and len(m) > best.length}
        is_subset = any(set(best.points) <= set(map(tuple, m.tolist())) for m in longer.values())
        if _has_leach_names(best) or not (longer and (best.prefix or is_subset)):
            # Whole numbers in a shorter matrix are more likely links or counts.
            alternatives = [
                n
                for n, m in multi_row.items()
                if m.shape[1] == 2 and (n in longer or (m % 1).any())
            ]
            _warn_of_alternatives(best, lists[1:], [] if _has_leach_names(best) else alternatives)
            return best.table(choice)
    if not multi_row and (single := _single_node(groups)):
        return single.table(choice)
    positions = _only_matrix(multi_row or matrices)
    return table_of_columns([""] * positions.shape[1], list(positions.T))


def _without_sink(group: Group, scalars: Mapping[str, Any]) -> Group:
    """Return a struct array, or LEACH's vectors, without the entry for the sink, if any."""
    if not (group.axes and group.length > 1 and (group.prefix or _has_leach_names(group))):
        return group
    sink = {found[1].lower(): v for name, v in scalars.items() if (found := _SINK.fullmatch(name))}
    is_at_sink = [point == (sink.get("x"), sink.get("y")) for point in group.points]
    counts = [value for name, value in scalars.items() if _COUNT.fullmatch(name)]
    has_one_more = group.length - 1 in counts
    filled = np.sum(
        [[cell != "" for cell in cells.tolist()] for cells in group.columns.values()], axis=0
    )
    is_bare = filled < min(4, np.median(filled))  # A sink has little more than a position.
    if is_bare[-1] or (is_at_sink[-1] and group.length not in counts):
        return group.without(-1)
    return group.without(0 if is_at_sink[0] or is_bare[0] else -1) if has_one_more else group


def _has_leach_names(group: Group) -> bool:
    return group.prefix + group.axes[0] in ("S.xd", "XR")


def _is_plot(group: Group) -> bool:
    """Tell whether x rises in equal steps, as the rounds on a plot's axis do."""
    steps = np.diff(group.columns[group.axes[0]]) if not group.prefix else np.zeros(1)
    return bool(steps[0] > 0 and (steps == steps[0]).all() and len(steps) > 1)


def _by_likelihood(lists: list[Group]) -> list[Group]:
    """Sort groups so that the likeliest nodes come first: LEACH's names, non-plots, longer ones.

    If another group equals the best one without its last point, that point is the sink, so the
    shorter group wins.
    """
    lists = sorted(
        lists, key=lambda group: (not _has_leach_names(group), _is_plot(group), -group.length)
    )
    without_last = lists[0].points[:-1] if lists else []
    return sorted(lists, key=lambda group: group.points != without_last)


def _warn_of_alternatives(chosen: Group, others: list[Group], matrices: list[str]) -> None:
    """Warn of other positions, unless they are a copy, a plot, or as few as cluster heads."""
    points = set(chosen.points)
    settings = [_matrix_setting(name) for name in matrices] + [
        other.columns_setting(*other.axes)
        for other in others
        if 2 * other.length > chosen.length
        and not _is_plot(other)
        and len(set(other.points) - points) > 1
    ]
    if settings:
        x, y = (chosen.prefix + axis for axis in chosen.axes)
        warnings.warn(
            f"the nodes are read from {x} and {y}; for the other positions, give {settings[0]}",
            stacklevel=2,
        )


def _matrix_setting(name: str) -> str:
    return setting("columns", f"{name}.1,{name}.2")


def _single_node(groups: list[Group]) -> Group | None:
    """Return a group that is one node, and not the sink or the field's size, or None.

    Raise NoPositionsError if there are longer columns that could be the nodes.
    """
    for group in groups:
        if group.length > 1 and len(group.columns) > 1:
            twins = ((x, x.replace("x", "y").replace("X", "Y")) for x in group.columns)
            pair = next(((x, y) for x, y in twins if x != y and y in group.columns), None)
            raise NoPositionsError(
                f"cannot tell which of {', '.join(list(group.columns)[:9])} are x and y: name them "
                f"with {group.columns_setting(*pair) if pair else '`columns`'}"
            )
        if (
            group.axes
            and group.axes[0] != "xm"
            and not _SINK.fullmatch(group.prefix + group.axes[0])
        ):
            return group
    return None


def _position_matrices(variables: Mapping[str, Any]) -> dict[str, Array]:
    """Return the matrices with several columns.

    Those inside single structs are included only if no top-level matrix has several rows.
    """
    top = {name: matrix for name, matrix in matrices_of(variables).items() if matrix.shape[1] > 1}
    within = {
        f"{name}.{field}": matrix
        for name, value in variables.items()
        if isinstance(value, list) and len(value) == 1
        for field, matrix in matrices_of(value[0]).items()
        if matrix.shape[1] > 1 and len(matrix) > 1
    }
    return top if any(len(matrix) > 1 for matrix in top.values()) else top | within


def _only_matrix(matrices: dict[str, Array]) -> Array:
    names = [name for name, matrix in matrices.items() if matrix.shape[1] == 2] or list(matrices)
    if not names:
        raise InputError(
            "it has no n-by-2 or 2-by-n matrix, no vectors x and y of one length, and no struct "
            "array with those fields: save the positions in one of these forms"
        )
    if axes_among(names):
        raise InputError("its x and y are matrices: save them as vectors, such as x(:) and y(:)")
    if len(names) > 1:
        raise NoPositionsError(
            f"both {names[0]!r} and {names[1]!r} could be the nodes: choose one, "
            f"such as with {_matrix_setting(names[0])}"
        )
    return matrices[names[0]]
