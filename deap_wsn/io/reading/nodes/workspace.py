"""Finding the nodes among the variables of a MATLAB workspace.

That of a LEACH script has a struct array `S` with the fields `xd` and `yd`, whose last entry is the
sink, and often the same as vectors `XR` and `YR`. Beside them lie things that only look like nodes:
the field's size `xm` and `ym`, a round's cluster heads `X` and `Y`, and a plot's `x` and `y`.
"""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from deap_wsn._errors import InputError
from deap_wsn.io.reading.nodes.columns import Choice, is_header
from deap_wsn.io.reading.nodes.mat_file import Array, Entry, read_variables
from deap_wsn.io.reading.nodes.matrices import MAX_WIDTH, node_per_row, table_of_columns
from deap_wsn.io.reading.nodes.names import FLAT, ROUND, meaning_of
from deap_wsn.io.reading.nodes.records import PAIRS
from deap_wsn.io.reading.nodes.table import Table

_LEACH_AXES = (("xd", "yd"), ("xr", "yr"))
_FIELD_SIZE = ("xm", "ym")
_SINKS = ("sink", "bs")


class _Group(NamedTuple):
    """Columns of one length: vectors, or the fields of the struct that `prefix` names."""

    prefix: str
    columns: dict[str, Array]

    @property
    def length(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def axes(self) -> tuple[str, str] | None:
        return _axes(list(self.columns))

    @property
    def points(self) -> set[tuple[Any, ...]]:
        return set(zip(*(self.columns[axis].tolist() for axis in self.axes or ()), strict=True))

    def option(self, x: str, y: str) -> str:
        return f"--columns x={self.prefix}{x},y={self.prefix}{y}"

    def table(self, choice: Choice) -> Table:
        names = [self.prefix + n if self.prefix + n in choice.values() else n for n in self.columns]
        axes = None if is_header(names, choice) else self.axes
        roles = {
            role: list(self.columns).index(axis)
            for role, axis in zip(FLAT, axes or (), strict=False)
        }
        return table_of_columns(names, list(self.columns.values()), roles)


def read_workspace(data: bytes, choice: Choice) -> Table:
    """The longest list of named positions, or else the only matrix of positions."""
    asked = [name for role, name in choice.items() if name and role in FLAT + ROUND]

    def is_wanted(fields: list[str]) -> bool:
        is_asked = any(name.rpartition(".")[2] in fields for name in asked)
        return is_asked or bool(_axes(fields)) or any(field in PAIRS for field in fields)

    variables = read_variables(data, is_wanted)
    groups = sorted(_groups(variables), key=lambda group: -group.length)
    for group in groups if asked else ():
        known = {*group.columns, *(group.prefix + name for name in group.columns)}
        if {name.lower() for name in asked} <= {name.lower() for name in known}:
            return group.table(choice)

    named = [group for group in groups if group.axes and group.length > 1]
    matrices = _position_matrices(variables)
    wide = {name: matrix for name, matrix in matrices.items() if len(matrix) > 1}
    if lists := [group for group in named if not _is_plot(group)] or ([] if wide else named):
        _warn_of_rivals(lists[0], lists[1:])
        return lists[0].table(choice)
    # A single point beside any list is a sink, the field's size or a loop's last values.
    for group in () if wide else groups:
        if group.length > 1 and len(group.columns) > 1:
            raise InputError(
                "cannot tell which variables are x and y: name them, such as with "
                + group.option(*list(group.columns)[:2])
            )
        if group.axes and group.axes != _FIELD_SIZE and group.prefix[:-1].lower() not in _SINKS:
            return group.table(choice)
    positions = _only_matrix(wide or matrices)
    return table_of_columns([""] * positions.shape[1], list(positions.T))


def _axes(names: list[str]) -> tuple[str, str] | None:
    """The names of x and y among these: the usual ones, or else LEACH's."""
    by_role = {meaning_of(name).role: name for name in names}
    by_name = {name.lower(): name for name in names}
    found: list[tuple[Mapping[Any, str], tuple[str, str]]]
    found = [(by_role, FLAT), (by_role, ROUND), *((by_name, pair) for pair in _LEACH_AXES)]
    return next(
        ((among[x], among[y]) for among, (x, y) in found if x in among and y in among), None
    )


def _groups(variables: Mapping[str, Any], prefix: str = "") -> Iterator[_Group]:
    """A matrix gives the columns name.1, name.2 and so on."""
    by_length: dict[int, dict[str, Array]] = {}
    for name, matrix in _matrices(variables).items():
        for number, column in enumerate(matrix.T, start=1):
            label = name if matrix.shape[1] == 1 else f"{name}.{number}"
            by_length.setdefault(len(matrix), {})[label] = column
    yield from (_Group(prefix, columns) for columns in by_length.values())
    for name, value in variables.items():
        if isinstance(value, list) and len(value) == 1:
            yield from _groups(value[0], f"{name}.")
        elif isinstance(value, list) and value:
            yield _struct_array(name, value, variables)


def _matrices(variables: Mapping[str, Any]) -> dict[str, Array]:
    arrays = {
        n: node_per_row(v) for n, v in variables.items() if isinstance(v, np.ndarray) and v.size
    }
    return {name: array for name, array in arrays.items() if array.shape[1] <= MAX_WIDTH}


def _struct_array(name: str, entries: list[Entry], variables: Mapping[str, Any]) -> _Group:
    records = list(map(_record, entries))
    if _ends_in_sink(records, variables):
        records.pop()
    fields = dict.fromkeys(field for record in records for field in record) or {"": None}
    columns = {f: np.array([record.get(f, "") for record in records], object) for f in fields}
    return _Group(f"{name}.", columns)


def _record(entry: Entry) -> dict[str, Any]:
    """The fields that hold one number or some text, and x and y from one that holds a position."""
    record: dict[str, Any] = {}
    for field, value in entry.items():
        if isinstance(value, str) and value:
            record[field] = value
        elif isinstance(value, np.ndarray) and value.size == 1:
            record[field] = float(value.item())
        elif isinstance(value, np.ndarray) and field in PAIRS:
            record |= dict(zip(FLAT, value.ravel().tolist(), strict=False))
    return record


def _ends_in_sink(records: list[dict[str, Any]], variables: Mapping[str, Any]) -> bool:
    """Whether the last entry has only a position, is where `sink` is, or is number n + 1."""
    *nodes, last = records
    axes = _axes(list(last))
    if axes is None:
        return False
    lacks_a_field = set.intersection(*map(set, nodes)) - last.keys()
    sinks = [
        _record(v[0])
        for n, v in variables.items()
        if n.lower() in _SINKS and isinstance(v, list) and v
    ]
    places = [[sink[axis] for axis in _axes(list(sink)) or ()] for sink in sinks]
    is_extra = np.array_equal(variables.get("n", ()), [[len(nodes)]])
    return (
        bool(lacks_a_field and len(last) < 4) or [last[axis] for axis in axes] in places or is_extra
    )


def _is_plot(group: _Group) -> bool:
    """Whether x only counts up, as a plot's rounds do."""
    x = group.columns[(group.axes or "")[0]]
    return not group.prefix and x[0] in (0, 1) and bool((np.diff(x) == 1).all())


def _warn_of_rivals(chosen: _Group, others: list[_Group]) -> None:
    """Name another list of positions, unless it is a copy, a part, or short like that of heads."""
    points = chosen.points if others else set()
    for other in others:
        is_rival = 2 * other.length > chosen.length and not other.points <= points
        if is_rival and other.axes and chosen.axes:
            x, y = (chosen.prefix + axis for axis in chosen.axes)
            warnings.warn(
                f"the nodes are read from {x} and {y}; for the {other.length} other positions in "
                f"the file, give {other.option(*other.axes)}",
                stacklevel=2,
            )
            return


def _position_matrices(variables: Mapping[str, Any]) -> dict[str, Array]:
    """The matrices of several columns; if there are none, those within single structs."""
    own = {name: matrix for name, matrix in _matrices(variables).items() if matrix.shape[1] > 1}
    within = {
        f"{name}.{field}": matrix
        for name, value in variables.items()
        if isinstance(value, list) and len(value) == 1
        for field, matrix in _matrices(value[0]).items()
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
    if len(names) > 1:
        raise InputError(
            f"both {names[0]!r} and {names[1]!r} could be the nodes: choose one, "
            f"such as with --columns {names[0]}.1,{names[0]}.2"
        )
    return matrices[names[0]]
