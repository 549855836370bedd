"""The node table: an id, a position and one value of every column for each node.

`NODE_COLUMNS` is the only list of the columns. `Scenario`, the readers of node files, `place` and
the writers of result folders all follow it, so a new property of a node is one new entry there.
"""

import dataclasses
import reprlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from deap_wsn._arrays import Bools, Floats, as_floats
from deap_wsn._errors import InputError, check_number
from deap_wsn._limits import MAX_COORDINATE

Class = TypeVar("Class", bound=type)


@dataclass(frozen=True)
class Column:
    """One property of a node. It is a flag if its default is a bool, and otherwise a number."""

    parameter: str  # the keyword of `Scenario`, and the key in a scenario file
    header: str  # the name of the column in a node file, and the attribute of `Nodes`
    default: float
    unit: str = ""  # A node file may give "m" and "J" in other units, such as "km" or "Wh".
    low: float = 0.0
    high: float = MAX_COORDINATE

    @property
    def is_flag(self) -> bool:
        """Whether the values are true or false."""
        return isinstance(self.default, bool)

    def checked(self, value: object, count: int) -> NDArray[Any]:
        """Return one value, or one for each of `count` nodes, as a read-only array."""
        if self.is_flag:
            flags = np.asarray(value)
            if flags.dtype.kind not in "biuf" or not np.isin(flags, (0, 1)).all():
                shown = reprlib.repr(value)
                raise InputError(f"{self.parameter} must be true or false, not {shown}")
            value = flags.astype(float)
        numbers = broadcast_numbers(self.parameter, value, count, self.low, self.high)
        values = numbers.astype(bool if self.is_flag else float)
        values.flags.writeable = False
        return values


NODE_COLUMNS = (
    Column("sensing_range", "radius", 12.0, unit="m", low=1e-6),  # the paper's r_s
    Column("initial_energy", "energy", 0.5, unit="J", high=1e15),  # E_0; 0 for a failed node
    Column("fixed", "fixed", default=False),
)


@dataclass(frozen=True, eq=False)
class NodeTable:
    """Nodes with checked values, one row for each. The table may be empty."""

    xy: Floats
    columns: Mapping[str, NDArray[Any]]  # by the `parameter` of each of `NODE_COLUMNS`
    ids: tuple[str, ...] = ()  # A table that only a search sees needs none.

    @classmethod
    def of(cls, xy: Floats, values: Mapping[str, Any]) -> "NodeTable":
        """Return a table without ids or checks. A column that `values` lacks has its default."""
        given = {one.parameter: values.get(one.parameter, one.default) for one in NODE_COLUMNS}
        return cls(xy, {name: np.broadcast_to(value, len(xy)) for name, value in given.items()})

    def __len__(self) -> int:
        return len(self.xy)

    @property
    def sensing_range(self) -> Floats:
        """Each node's sensing range in metres."""
        return self.columns["sensing_range"]

    @property
    def initial_energy(self) -> Floats:
        """Each node's battery in joules."""
        return self.columns["initial_energy"]

    @property
    def fixed(self) -> Bools:
        """Which nodes must not move."""
        return self.columns["fixed"]

    @property
    def is_live(self) -> Bools:
        """Which nodes have energy. The others have failed, and neither sense nor relay."""
        return self.initial_energy > 0

    def errors(self, position_error: float | None) -> Floats:
        """Return each node's largest position error, which is 0 for fixed and failed nodes."""
        return np.where(self.fixed | ~self.is_live, 0.0, position_error or 0.0)

    def arguments(self) -> dict[str, Any]:
        """Return the table as the keywords of `Scenario`."""
        return {"nodes": self.xy, "ids": self.ids, **self.columns}

    def take(self, rows: slice) -> "NodeTable":
        """Return a table with only some of the rows."""
        columns = {name: values[rows] for name, values in self.columns.items()}
        return NodeTable(self.xy[rows], columns, self.ids[rows])

    def joined(self, other: "NodeTable") -> "NodeTable":
        """Return a table with the rows of `other` below these."""
        columns = {name: np.r_[mine, other.columns[name]] for name, mine in self.columns.items()}
        return NodeTable(np.vstack([self.xy, other.xy]), columns, self.ids + other.ids)


def checked_table(xy: Floats, given: Mapping[str, Any]) -> NodeTable:
    """Return the table of nodes at checked positions, with the ids and columns in `given`."""
    xy.flags.writeable = False
    ids = tuple(map(str, range(1, len(xy) + 1) if given["ids"] is None else given["ids"]))
    if len(ids) != len(xy):
        raise InputError(f"there are {len(xy)} nodes but {len(ids)} ids")
    columns = {one.parameter: one.checked(given[one.parameter], len(xy)) for one in NODE_COLUMNS}
    return NodeTable(xy, columns, ids)


def broadcast_numbers(name: str, value: object, count: int, low: float, high: float) -> Floats:
    """Return one number or `count` numbers, each from `low` to `high`, as an array of `count`."""
    numbers = as_floats(name, value)
    if numbers.shape not in ((), (count,)):
        raise InputError(f"{name} must be one number or {count}, not of shape {numbers.shape}")
    for extreme in (numbers.min(), numbers.max()) if numbers.size else ():
        check_number(name, float(extreme), low, high)
    return np.broadcast_to(numbers, count).copy()


def compact(values: NDArray[Any]) -> Any:
    """Return one Python value if all nodes share it, and otherwise a list with one for each."""
    return values[0].item() if len(values) and (values == values[0]).all() else values.tolist()


def with_fields(defaults: Mapping[str, object]) -> Callable[[Class], Class]:
    """Give a class that is about to become a dataclass a field for each column, with its default.

    A class may annotate a column itself, to fix its position and its type for type checkers.
    """

    def add_fields(kind: Class) -> Class:
        for name, default in defaults.items():
            kind.__annotations__.setdefault(name, Any)
            setattr(kind, name, dataclasses.field(default=default))
        return kind

    return add_fields
