"""Reading the numeric columns in metres, degrees and joules, and checking their ranges."""

import math
import re
import reprlib
import warnings

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError, setting
from deap_wsn._limits import MAX_COORDINATE, MAX_WEIGHT
from deap_wsn.io import coordinates
from deap_wsn.io.reading.nodes.angles import joined_angles
from deap_wsn.io.reading.nodes.cell_values import read_numbers
from deap_wsn.io.reading.nodes.column_names import (
    COST,
    DEGREE,
    ENERGIES,
    LENGTHS,
    LON_LAT,
    RADIAN,
    VALUE_COLUMNS,
    WEIGHT,
    X_Y,
    is_south_or_west,
    meaning_of,
)
from deap_wsn.io.reading.nodes.columns import Roles
from deap_wsn.io.reading.nodes.table import Table

_SYMBOLS = {"x": "m", "y": "m", "longitude": DEGREE, "latitude": DEGREE}
_SYMBOLS |= {role: one.unit for role, one in VALUE_COLUMNS.items() if not one.is_flag} | {
    WEIGHT: ""
}
_UNITS = {"m": (LENGTHS, "metres"), "J": (ENERGIES, "joules")}
# Text in brackets after x or y that is not a unit, as in "x (east)".
_NO_UNIT = re.compile(r"|[en]|east(?:ing)?|north(?:ing)?|local|utm.*")


def read_quantities(table: Table, roles: Roles, crs: str | None) -> dict[str, Floats]:
    """Return the values of each numeric role. `crs` is the file's coordinate system, if known."""
    columns = {role: column for role, column in roles.items() if role in _SYMBOLS}
    scales = {role: _scale(role, table.names[column], crs) for role, column in columns.items()}
    # A cell such as "5 m" contradicts the name "x (km)", so a converted column allows no symbol.
    symbols = {role: _SYMBOLS[role] if scales[role] == 1 else "" for role in columns}
    values = read_numbers(joined_angles(table, roles), columns, symbols)
    for role, column in columns.items():
        with np.errstate(over="ignore"):
            values[role] *= scales[role]
        _check_range(table, role, column, values[role])
        # People often write "°W" above numbers that are already negative. Those keep their sign.
        if role in LON_LAT and is_south_or_west(table.names[column]) and (values[role] > 0).any():
            values[role] *= -1
    return values


def _scale(role: str, name: str, crs: str | None) -> float:
    """Return the factor that converts a column from the unit in its name to its role's unit."""
    unit = meaning_of(name).unit
    if role in (WEIGHT, COST):  # These may be in any unit.
        return 1.0
    if role in LON_LAT:
        return math.degrees(1) if unit == RADIAN else 1.0
    if role in X_Y:
        if unit == "ft" and crs not in (None, coordinates.METRES):
            return 1.0  # The coordinate system defines its own foot.
        if unit not in LENGTHS and not crs and not _NO_UNIT.fullmatch(unit):
            warnings.warn(
                f"the column {reprlib.repr(name)} is read as metres: if that is right, give "
                f"{setting('crs', coordinates.METRES)}, and otherwise convert it to metres",
                stacklevel=2,
            )
        return LENGTHS.get(unit, 1.0)
    symbol = _SYMBOLS[role]
    units, wanted = _UNITS.get(symbol, ({symbol.lower(): 1.0}, symbol or "plain numbers"))
    if (unit and unit not in units) or "%" in name:
        raise InputError(
            f"the column {name!r} is not in {wanted}: convert it, or {_leave_out(role)}"
        )
    # `unit` is in lower case, so only the name distinguishes mega (MJ) from milli (mJ).
    is_mega = re.search("MJ|MWh", name) and not name.isupper()
    return units.get(unit, 1.0) * (1e9 if is_mega else 1)


def _leave_out(role: str) -> str:
    return "leave the column out with " + setting("columns", f"{role}=none")


def _check_range(table: Table, role: str, column: int, values: Floats) -> None:
    low, high = (0.0, MAX_WEIGHT) if role == WEIGHT else (-MAX_COORDINATE, MAX_COORDINATE)
    if role in VALUE_COLUMNS:
        low, high = VALUE_COLUMNS[role].low, VALUE_COLUMNS[role].high
    is_bad = (values < low) | (values > high) | (np.isnan(values) & (role not in VALUE_COLUMNS))
    if is_bad.any():
        row = table.rows[int(is_bad.argmax())]
        if not row.cell(column):
            raise InputError(f"{row.place}: {role} is missing")
        fix = f": correct it, or {_leave_out(role)}" if role in VALUE_COLUMNS else ""
        raise InputError(
            f"{row.place}: {role} must be from {low:g} to {high:g}, not {row.cell(column)}{fix}"
        )
