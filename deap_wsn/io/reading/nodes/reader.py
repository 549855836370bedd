"""`read_nodes`: from a file in any format to checked nodes."""

import re
import reprlib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from deap_wsn._arrays import Bools, Floats
from deap_wsn._errors import InputError
from deap_wsn._files import PathLike
from deap_wsn.io import coordinates
from deap_wsn.io.reading.files import decode, naming, read_bytes
from deap_wsn.io.reading.nodes.cells import read_flags, read_ids
from deap_wsn.io.reading.nodes.columns import FLAT, ROUND, Choice, Roles, find_roles, parse_choice
from deap_wsn.io.reading.nodes.cooja import read_cooja
from deap_wsn.io.reading.nodes.delimited import read_delimited
from deap_wsn.io.reading.nodes.excel import read_excel
from deap_wsn.io.reading.nodes.matlab import is_matlab, read_matlab
from deap_wsn.io.reading.nodes.names import DEGREE, meaning_of
from deap_wsn.io.reading.nodes.ns2 import is_ns2, read_ns2
from deap_wsn.io.reading.nodes.positions import to_metres
from deap_wsn.io.reading.nodes.quantities import read_quantities
from deap_wsn.io.reading.nodes.records import read_json
from deap_wsn.io.reading.nodes.table import Row, Table

_JSON_START = re.compile(r'\s*+(?:\{\s*+["}]|\[\s*+[\[\]{])')  # A title may be "[Site A]".
_XML_START = re.compile(r"\s*+<(?:[?!]|simconf|kml|gpx|html)")
_SUMMARY = re.compile(r"(?:(?:grand )?totals?|sum|summe|mean|average):?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Nodes:
    """The nodes of a file, in its order. The arrays are read-only.

    `xy` and `radius` are in metres, `energy` in joules. An optional column is None if the file
    lacks it; NaN is a blank cell, which stands for the scenario's value. `places` tells where
    each node is in the file, such as "line 7". `projection` is None for plain metres.
    """

    ids: tuple[str, ...]
    xy: Floats
    radius: Floats | None = None
    energy: Floats | None = None
    fixed: Bools | None = None
    places: tuple[str, ...] = ()
    projection: coordinates.Projection | None = None

    def __post_init__(self) -> None:
        for name in ("xy", "radius", "energy", "fixed"):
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
) -> Nodes:
    """Read a table (text or xlsx), JSON, GeoJSON, or a MATLAB, ns-2 or Cooja file.

    The options settle what a file leaves open:

    columns: which column is which, by name or by number from 1, such as "id=1,x=east,y=north",
        "X,Y", "ID,X,Y" or a mapping. The roles are id, x, y, longitude, latitude, radius, energy
        and fixed; "none" leaves one out.
    crs: the file's coordinate system: "metres", or anything that pyproj takes.
    encoding: that of a text file without a byte-order mark, such as "cp1250".

    Raises InputError, which names the file, the place in it and the mend.
    """
    choice = parse_choice(columns)
    system = None if crs is None else coordinates.check_crs(crs)
    with naming(path):
        table, guessed_encoding = _read_table(Path(path), choice, encoding)
        nodes = _make_nodes(
            table, choice, system or (table.crs and coordinates.check_crs(table.crs))
        )
        if guessed_encoding:
            _check_guessed_ids(nodes)
    return nodes


def _read_table(path: Path, choice: Choice, encoding: str | None) -> tuple[Table, bool]:
    """The file's table, and whether its code page is a guess."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return read_excel(data, choice), False
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("an .xls or locked workbook is not read: save it as .xlsx or as CSV")
    if is_matlab(data):
        return read_matlab(data, choice), False
    text, guessed = decode(data, encoding)
    if _JSON_START.match(text) or path.suffix.lower() in (".json", ".geojson"):
        return read_json(text, choice), guessed
    if _XML_START.match(text) or path.suffix.lower() == ".csc":
        return read_cooja(text), guessed
    return read_ns2(text) if is_ns2(text) else read_delimited(text, choice), guessed


def _make_nodes(table: Table, choice: Choice, crs: str | None) -> Nodes:
    roles = find_roles(table, choice, prefer_degrees=bool(crs and coordinates.is_geographic(crs)))
    roles = _with_degrees_named(roles, table.names)
    axes = ROUND if ROUND[0] in roles else FLAT
    values = read_quantities(table, roles, crs)
    file_xy = np.column_stack([values[axis] for axis in axes])
    _check_last_row(table.rows[-1], file_xy)
    if not crs and all(meaning_of(table.names[roles[axis]]).unit == "m" for axis in axes):
        crs = coordinates.METRES
    xy, projection = to_metres(table, file_xy, crs, named_degrees=axes == ROUND)
    numbers = map(str, range(1, len(xy) + 1))
    return Nodes(
        ids=read_ids(table, roles["id"]) if "id" in roles else tuple(numbers),
        xy=xy,
        radius=values.get("radius"),
        energy=values.get("energy"),
        fixed=read_flags(table, roles["fixed"]) if "fixed" in roles else None,
        places=tuple(row.place for row in table.rows),
        projection=projection,
    )


def _with_degrees_named(roles: Roles, names: list[str]) -> Roles:
    """Make x and y longitude and latitude where their columns' names say that they are."""
    if "x" not in roles:
        return roles
    others = {role: column for role, column in roles.items() if role not in FLAT}
    x, y = (meaning_of(names[roles[axis]]) for axis in FLAT)
    if (y.role, x.role) == ROUND:
        return others | {"longitude": roles["y"], "latitude": roles["x"]}
    if (x.role, y.role) == ROUND or x.unit == y.unit == DEGREE:
        return others | {"longitude": roles["x"], "latitude": roles["y"]}
    return roles


def _check_last_row(row: Row, xy: Floats) -> None:
    """Refuse the sum or mean that a spreadsheet puts below a table."""
    if len(xy) > 1 and _SUMMARY.fullmatch(row.cells[0]):
        total = xy[:-1].sum(axis=0)
        if np.isclose([total, total / (len(xy) - 1)], xy[-1], rtol=0.01).any():
            raise InputError(f"{row.place}: {row.cells[0]!r} sums up the other rows: remove it")


def _check_guessed_ids(nodes: Nodes) -> None:
    """Only ids depend on the code page. In the wrong one they become signs or runs of accents."""
    mend = "name the file's code page with --encoding, such as cp1250, cp1251 or cp1252"
    accented = [pair for pair in zip(nodes.places, nodes.ids, strict=True) if not pair[1].isascii()]
    for place, name in accented:
        if re.search(r"[^\0-\x7f]{3}|[^\0-\x7fÀ-ÖØ-öø-ÿŠšŽž°–\u2019]", name):
            raise InputError(f"{place}: the id {reprlib.repr(name)} is not UTF-8: {mend}")
    if accented:
        place, name = accented[0]
        warnings.warn(
            f"{place}: the id is read as {reprlib.repr(name)}; if that is wrong, {mend}",
            stacklevel=3,
        )
