"""The table of text cells to which every file format is converted."""

from collections.abc import Sized
from dataclasses import dataclass, field
from typing import NamedTuple

from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_CELLS, MAX_NODES
from deap_wsn.io.reading.files import TooLargeError, check_size

# The names given to the columns for a point feature's coordinates, and for GeoJSON's `id` member.
GEOMETRY_AXES, FEATURE_ID = ("geometry x", "geometry y"), "feature id"


class NoPositionsError(InputError):
    """A file has no positions, or it is unclear which of its columns hold them."""


class Uncomputed(str):
    """The placeholder text of a workbook cell whose formula was never computed."""


class Row(NamedTuple):
    """One row of a table."""

    place: str  # the row's location in the file, for messages, such as "line 7"
    cells: list[str]
    quoted: bool = False  # If the first cell is quoted, a comment mark in it may be part of an id.

    def cell(self, column: int) -> str:
        """Return the text in a column, or "" if the row ends before that column."""
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    """A row of text cells for each node, and what else the file says about them."""

    names: list[str]  # the columns' names, with "" for an unnamed column
    rows: list[Row]
    roles: dict[str, int] = field(default_factory=dict)  # the roles that the format itself fixes
    crs: str | None = None  # the coordinate system that the file states or its format implies
    is_crs_sure: bool = False  # If True, the user's `crs` applies to the site, not to this file.
    is_from_variables: bool = False  # If True, the columns are possibly unrelated MATLAB variables.
    separator: str = ""  # a text table's separator, which hints at what a comma in a number means
    non_points: int = 0  # the number of line and polygon features, which get no rows
    other_layers: tuple[str, ...] = ()  # the names of the layers that were not read
    is_layer_named: bool = False  # whether the user chose the layer
    is_exported_plan: bool = False  # If True, it is an export, whose other shapes hold no nodes.
    unread: tuple[str, ...] = ()  # the names of the attributes whose values were not read

    def __post_init__(self) -> None:
        if not self.rows:
            raise NoPositionsError("there are no nodes in it")
        check_count(self.rows)
        check_size("cells", len(self.names) * len(self.rows), MAX_CELLS)

    def column(self, index: int) -> list[str]:
        """Return a column's cells, from top to bottom."""
        return [row.cell(index) for row in self.rows]


def check_count(nodes: Sized, allowance: int = 0) -> None:
    """Refuse too many nodes. `allowance` permits extra rows, such as headers and comments."""
    if len(nodes) > MAX_NODES + allowance:
        raise TooLargeError(f"there are more than the limit of {MAX_NODES:,} nodes")
