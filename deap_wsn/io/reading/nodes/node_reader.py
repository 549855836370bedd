"""`read_nodes`, which reads and checks the nodes in a file of any supported format."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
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
from deap_wsn.io.reading.nodes.column_names import OPTIONAL_COLUMNS
from deap_wsn.io.reading.nodes.columns import Choice, find_roles, parse_choice
from deap_wsn.io.reading.nodes.excel import check_computed
from deap_wsn.io.reading.nodes.formats import read_table
from deap_wsn.io.reading.nodes.ids import check_ids_in_guessed_encoding, numbered, read_ids
from deap_wsn.io.reading.nodes.positions import Positions, is_exported_in_degrees
from deap_wsn.io.reading.nodes.quantities import read_quantities
from deap_wsn.io.reading.nodes.table import Row, Table
from deap_wsn.io.reading.nodes.unused import column_use, table_report
from deap_wsn.io.reading.unread_formats import naming_format
from deap_wsn.network.node_table import with_fields

SUMMARY_LABEL = re.compile(r"(?:(?:grand )?totals?|sum|summe|mean|average):?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
@with_fields(dict.fromkeys(OPTIONAL_COLUMNS))
class Nodes:
    r"""The nodes of a file, in the file's order, as `read_nodes` returns them.

    `len(nodes)` is their number. The arrays are read-only. An optional column is None if the file
    does not have it. A blank numeric cell is NaN, which `read_scenario` replaces with the
    scenario's value.

    Attributes:
        ids: Each node's id as written in the file, or "1", "2" and so on if the file has none.
        xy: The positions in metres, of shape (n, 2). Map coordinates have been projected.
        radius: Each node's sensing range in metres (optional).
        energy: Each node's initial energy in joules (optional).
        fixed: Whether each node must not move (optional).
        places: The location of each node's entry in the file, such as "line 7" or "feature 3".
        projection: The conversion between the file's coordinates and `xy`, or None if the file
            is in plain metres.
        inputs: A tuple with one sentence, on what was read from the file and what was not used.

    Example:
        >>> from pathlib import Path
        >>> from deap_wsn import read_nodes
        >>> _ = Path("nodes.csv").write_text("id,x,y,energy (mJ)\ngate,10,20,500\noak,40,25,\n")
        >>> nodes = read_nodes("nodes.csv")
        >>> len(nodes), nodes.ids, nodes.places
        (2, ('gate', 'oak'), ('line 2', 'line 3'))
        >>> nodes.energy.tolist(), nodes.radius
        ([0.5, nan], None)
        >>> print(nodes.inputs[0])
        nodes from nodes.csv: 2 points; columns used: id, x, y, 'energy (mJ)' as energy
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
        for name in ("xy", *OPTIONAL_COLUMNS):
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
    r"""Read the nodes in a file.

    The file may be a text table, an Excel workbook, JSON, a GIS file, or a MATLAB, NumPy, ns-2 or
    Cooja file. The format, the columns and their units are detected. The keywords are only needed
    where a file is ambiguous, and then an error or a warning suggests a value.

    `read_scenario` and `place` read a node file in the same way, but they take no `columns` or
    `encoding`. If their message suggests one of these, call this function with it, and pass them
    the result in place of the path.

    Args:
        path: The node file.
        columns: Which column has which role, by name or by number from 1. Give pairs such as
            `"id=1,x=east,y=north"`, a mapping such as `{"x": 2, "y": 3}`, or just the columns in
            the order `"X,Y"` or `"ID,X,Y"`. The roles are id, x, y, longitude, latitude and the
            optional columns of `Nodes`, such as radius. The column `"none"` leaves a role out.
            Roles that are not given are detected.
        crs: The file's coordinate system: `"metres"` for plain metres, or anything that pyproj
            accepts, such as `"EPSG:4326"`. By default it is detected from the file.
        encoding: The encoding of a text file without a byte-order mark, such as `"cp1250"`. By
            default it is detected.
        layer: The layer of a GIS file that holds the nodes, or several separated by commas. It is
            needed only if several layers have points.

    Returns:
        The `Nodes`, in the file's order, with their positions in metres.

    Raises:
        InputError: If the file cannot be read or is ambiguous. The message names the file, the
            line or feature, and the fix.

    Example:
        >>> from pathlib import Path
        >>> from deap_wsn import read_nodes, read_scenario
        >>> _ = Path("survey.csv").write_text("tag;across;along\nA;10,5;20\nB;40;25\n")
        >>> nodes = read_nodes("survey.csv", columns="id=tag,x=across,y=along")
        >>> nodes.xy.tolist()
        [[10.5, 20.0], [40.0, 25.0]]
        >>> read_scenario(nodes, field=(50, 50)).ids
        ('A', 'B')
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
    """Read nodes as `read_nodes` does, but append the file's report to `reports`.

    The caller warns about unused columns later, when it knows what else was read from the file.
    """
    choice = parse_choice(columns)
    system = None if crs is None else coordinates.check_crs(crs)
    with _noting_read_nodes(), naming(path):
        data = read_bytes(path)
        with naming_format(data):
            layers = None if layer is None else str(layer)
            table, guessed_encoding = read_table(Path(path), data, choice, encoding, layers)
            nodes, use = _make_nodes(table, choice, system)
        if guessed_encoding:
            check_ids_in_guessed_encoding(nodes.ids, nodes.places)
    reports.append(table_report("nodes", path, table, use))
    return replace(nodes, inputs=(reports[-1].sentence(),))


@contextmanager
def _noting_read_nodes() -> Iterator[None]:
    """Add a note to an error that suggests a parameter which only `read_nodes` takes.

    A traceback shows the note, but the command line leaves it out, since it has such options.
    """
    try:
        yield
    except InputError as error:
        if found := re.search("`(columns|encoding)", str(error)):
            error.add_note(
                f"`{found[1]}` is a parameter of read_nodes. Its result can replace the path in "
                "read_scenario and place."
            )
        raise


def _make_nodes(table: Table, choice: Choice, crs: str | None) -> tuple[Nodes, ColumnUse]:
    on_a_map = crs is not None and crs != coordinates.METRES
    in_degrees = on_a_map and (coordinates.is_geographic(str(crs)) or is_exported_in_degrees(table))
    roles = find_roles(table, choice, prefer_degrees=in_degrees)
    check_computed(table, roles)
    values = read_quantities(table, roles, crs or table.crs)
    positions = Positions.of(table, roles, values)
    check_last_row(table.rows[-1], positions.xy)
    xy, projection = positions.in_metres(crs)
    columns: dict[str, Any] = {
        role: read_flags(table, role, roles[role]) if column.is_flag else values[role]
        for role, column in OPTIONAL_COLUMNS.items()
        if role in roles
    }
    nodes = Nodes(
        ids=read_ids(table, roles["id"]) if "id" in roles else numbered(len(xy)),
        xy=xy,
        **columns,
        places=tuple(row.place for row in table.rows),
        projection=projection,
    )
    return nodes, column_use(table, roles, choice, OPTIONAL_COLUMNS)


def check_last_row(row: Row, xy: Floats) -> None:
    """Raise InputError if the last row is a spreadsheet's sum or mean of the other rows.

    The row must be labelled as such. Then one matching coordinate is enough.
    """
    if len(xy) > 1 and SUMMARY_LABEL.fullmatch(row.cells[0]):
        total = xy[:-1].sum(axis=0)
        if np.isclose([total, total / (len(xy) - 1)], xy[-1], rtol=0.01).any():
            raise InputError(f"{row.place}: {row.cells[0]!r} sums up the other rows: remove it")
