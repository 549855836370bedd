"""Grouping a MATLAB workspace's vectors, matrices and structs into candidate tables."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from deap_wsn._errors import setting
from deap_wsn.io.reading.nodes.column_names import LON_LAT, X_Y, meaning_of
from deap_wsn.io.reading.nodes.columns import Choice, is_header
from deap_wsn.io.reading.nodes.mat_file import Array, Entry
from deap_wsn.io.reading.nodes.matrices import MAX_WIDTH, node_per_row, table_of_columns
from deap_wsn.io.reading.nodes.records import POSITION_KEYS
from deap_wsn.io.reading.nodes.table import Table

_LEACH_AXES = (("xd", "yd"), ("xr", "yr"))


class Group(NamedTuple):
    """Columns of equal length: top-level variables, or the fields of one struct."""

    prefix: str  # the struct's name and a dot, or "" for top-level variables
    columns: dict[str, Array]
    is_struct_array: bool = False

    @property
    def length(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def axes(self) -> tuple[str, ...]:
        return axes_among(list(self.columns))

    @property
    def points(self) -> list[tuple[Any, ...]]:
        return list(zip(*(self.columns[axis].tolist() for axis in self.axes), strict=True))

    def without(self, row: int) -> "Group":
        return self._replace(
            columns={name: np.delete(cells, row) for name, cells in self.columns.items()}
        )

    def columns_setting(self, x: str, y: str) -> str:
        """Return the `columns` setting that selects these two columns, for use in a message."""
        return setting("columns", f"x={self.prefix}{x},y={self.prefix}{y}")

    def table(self, choice: Choice) -> Table:
        names = [self.prefix + n if self.prefix + n in choice.values() else n for n in self.columns]
        axes = () if is_header(names, choice) else self.axes
        roles = {
            role: list(self.columns).index(axis) for role, axis in zip(X_Y, axes, strict=False)
        }
        table = table_of_columns(names, list(self.columns.values()), roles)
        return dataclasses.replace(table, is_from_variables=not self.is_struct_array)


def axes_among(names: list[str]) -> tuple[str, ...]:
    """Return the names of x and y, or (). The usual names take precedence over LEACH's."""
    by_role = {meaning_of(name).role: name for name in names}
    by_name = {name.lower(): name for name in names}
    found: list[tuple[Mapping[Any, str], tuple[str, str]]]
    found = [(by_role, X_Y), (by_role, LON_LAT), *((by_name, pair) for pair in _LEACH_AXES)]
    return next(((among[x], among[y]) for among, (x, y) in found if x in among and y in among), ())


def groups_of(variables: Mapping[str, Any], prefix: str = "") -> Iterator[Group]:
    """Yield the groups in these variables. A matrix gives the columns name.1, name.2 and so on."""
    by_length: dict[int, dict[str, Array]] = {}
    for name, matrix in matrices_of(variables).items():
        for number, column in enumerate(matrix.T, start=1):
            label = name if matrix.shape[1] == 1 else f"{name}.{number}"
            by_length.setdefault(len(matrix), {})[label] = column
    yield from (Group(prefix, columns) for columns in by_length.values())
    for name, value in variables.items():
        if isinstance(value, list) and len(value) == 1:
            yield from groups_of(value[0], f"{name}.")
        elif isinstance(value, list) and (columns := _fields(value)):
            yield Group(f"{name}.", columns, is_struct_array=True)


def matrices_of(variables: Mapping[str, Any]) -> dict[str, Array]:
    """Return the arrays that could be tables of nodes, each with a row for each node."""
    arrays = {
        n: node_per_row(v) for n, v in variables.items() if isinstance(v, np.ndarray) and v.size
    }
    return {name: array for name, array in arrays.items() if array.shape[1] <= MAX_WIDTH}


def _fields(entries: list[Entry]) -> dict[str, Array]:
    records = list(map(_record, entries))
    fields = list(dict.fromkeys(field for record in records for field in record))
    # In LEACH scripts, E is the energy left after a simulation, and ENERGY only flags the nodes
    # with larger batteries. Neither is the initial energy.
    if "E" in fields:
        fields = [field for field in fields if meaning_of(field).role != "energy"]
    return {f: np.array([record.get(f, "") for record in records], object) for f in fields}


def _record(entry: Entry) -> dict[str, Any]:
    """Return the fields that hold one number or text. A position field becomes x and y."""
    record: dict[str, Any] = {}
    for field, value in entry.items():
        if isinstance(value, str) and value:
            record[field] = value
        elif isinstance(value, np.ndarray) and value.size == 1:
            record[field] = float(value.item())
        elif isinstance(value, np.ndarray) and field.lower() in POSITION_KEYS:
            record |= dict(zip(X_Y, value.ravel().tolist(), strict=False))
    return record
