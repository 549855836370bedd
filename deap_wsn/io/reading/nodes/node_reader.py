"""`read_nodes`: from a file in any format to checked nodes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from deap_wsn._arrays import Bools, Floats
from deap_wsn._errors import InputError
from deap_wsn._files import PathLike
from deap_wsn.io import coordinates
from deap_wsn.io.reading.file_report import ColumnUse, FileReport, collecting
from deap_wsn.io.reading.files import naming, read_bytes
from deap_wsn.io.reading.nodes.cell_values import read_flags
from deap_wsn.io.reading.nodes.column_names import OPTIONAL
from deap_wsn.io.reading.nodes.columns import Choice, find_roles, parse_choice
from deap_wsn.io.reading.nodes.excel import check_computed
from deap_wsn.io.reading.nodes.formats import read_table
from deap_wsn.io.reading.nodes.ids import check_guessed_ids, numbered, read_ids
from deap_wsn.io.reading.nodes.positions import Positions, is_plan_in_degrees
from deap_wsn.io.reading.nodes.quantities import read_quantities
from deap_wsn.io.reading.nodes.table import Row, Table
from deap_wsn.io.reading.nodes.unused import column_use, table_report
from deap_wsn.io.reading.unread_formats import naming_format
from deap_wsn.network.node_table import with_fields

_SUMMARY = re.compile(r"(?:(?:grand )?totals?|sum|summe|mean|average):?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
@with_fields(dict.fromkeys(OPTIONAL))
class Nodes:
    """The nodes of a file, in its order. The arrays are read-only.

    `xy` and `radius` are in metres, `energy` in joules. An optional column is None if the file
    lacks it; NaN is a blank cell, which stands for the scenario's value. `places` tells where
    each node is in the file, such as "line 7". `projection` is None for plain metres.
    `inputs` has a sentence on what was read from the file, and what was not used.
    """

    ids: tuple[str, ...]
    xy: Floats
    radius: Floats | None = None
    energy: Floats | None = None
    fixed: Bools | None = None
    places: tuple[str, ...] = ()
    projection: coordinates.Projection | None = None
    inputs: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name in ("xy", *OPTIONAL):
            if getattr(self, name) is not None:
                array = np.array(getattr(self, name))
                array.flags.writeable = False
                object.__setattr__(self, name, array)

    def __len__(self) -> int:
        return len(self.ids)


def read_nodes(
    path: PathLike,
    *,
    columns: str | Mapping[str, str | int | None] | None = None,
    crs: object = None,
    encoding: str | None = None,
    layer: str | None = None,
) -> Nodes:
    """Read a table (text or xlsx), JSON, a GIS file, or a MATLAB, NumPy, ns-2 or Cooja file.

    The options settle what a file leaves open:

    columns: which column is which, by name or by number from 1, such as "id=1,x=east,y=north",
        "X,Y", "ID,X,Y" or a mapping. The roles are id, x, y, longitude, latitude, radius, energy
        and fixed; "none" leaves one out.
    crs: the file's coordinate system: "metres", or anything that pyproj takes.
    encoding: that of a text file without a byte-order mark, such as "cp1250".
    layer: which layer of a GIS file holds the nodes, where several have points.

    Raises InputError, which names the file, the place in it and the fix.
    """
    with collecting([path]) as reports:
        return read_node_file(path, reports, columns, crs, encoding, layer)


def read_node_file(
    path: PathLike,
    reports: list[FileReport],
    columns: str | Mapping[str, str | int | None] | None,
    crs: object,
    encoding: str | None,
    layer: str | None,
) -> Nodes:
    """As `read_nodes`, but the file's report goes to `reports`, and gives no warning yet."""
    choice = parse_choice(columns)
    system = None if crs is None else coordinates.check_crs(crs)
    with naming(path):
        data = read_bytes(path)
        with naming_format(data):
            layers = None if layer is None else str(layer)
            table, guessed_encoding = read_table(Path(path), data, choice, encoding, layers)
            nodes, use = _make_nodes(table, choice, system)
        if guessed_encoding:
            check_guessed_ids(nodes.ids, nodes.places)
    reports.append(table_report("nodes", path, table, use))
    return replace(nodes, inputs=(reports[-1].sentence(),))


def _make_nodes(table: Table, choice: Choice, crs: str | None) -> tuple[Nodes, ColumnUse]:
    on_a_map = crs is not None and crs != coordinates.METRES
    in_degrees = on_a_map and (coordinates.is_geographic(str(crs)) or is_plan_in_degrees(table))
    roles = find_roles(table, choice, prefer_degrees=in_degrees)
    check_computed(table, roles)
    values = read_quantities(table, roles, crs or table.crs)
    positions = Positions.of(table, roles, values)
    check_last_row(table.rows[-1], positions.xy)
    xy, projection = positions.in_metres(crs)
    columns: dict[str, Any] = {
        role: read_flags(table, roles[role]) if column.is_flag else values[role]
        for role, column in OPTIONAL.items()
        if role in roles
    }
    nodes = Nodes(
        ids=read_ids(table, roles["id"]) if "id" in roles else numbered(len(xy)),
        xy=xy,
        **columns,
        places=tuple(row.place for row in table.rows),
        projection=projection,
    )
    return nodes, column_use(table, roles, choice, OPTIONAL)


def check_last_row(row: Row, xy: Floats) -> None:
    """Refuse the sum or mean that a spreadsheet puts below a table."""
    if len(xy) > 1 and _SUMMARY.fullmatch(row.cells[0]):
        total = xy[:-1].sum(axis=0)
        if np.isclose([total, total / (len(xy) - 1)], xy[-1], rtol=0.01).any():
            raise InputError(f"{row.place}: {row.cells[0]!r} sums up the other rows: remove it")
