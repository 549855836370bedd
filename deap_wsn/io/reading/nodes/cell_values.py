"""Numbers and flags from the text of cells."""

import math
import re
import reprlib
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Bools, Floats
from deap_wsn._errors import InputError
from deap_wsn.io.reading.nodes.angles import Angle, is_angle, parse_angle
from deap_wsn.io.reading.nodes.column_names import LON_LAT, OPTIONAL, X_Y
from deap_wsn.io.reading.nodes.table import Row, Table

_YES = {"yes", "y", "true", "t", "1", "1.0", "1,0", "x", "on", "fixed", "static"}
_NO = {"no", "n", "false", "f", "0", "0.0", "0,0", "", "off", "mobile", "movable"}
# Spreadsheets write truth values in the user's language.
_YES |= {"ja", "wahr", "oui", "vrai", "sí", "si", "verdadero"}
_NO |= {"nein", "falsch", "non", "faux", "falso"}

_LONGEST_NUMBER = 400
_PLAIN = re.compile(r"[+-]?(?:\d+(?:\.\d*|,\d+)?|\.\d+)(?:[eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' \u2019])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is one number here, another there.
_OTHER_MARK = {".": ",", ",": "."}
_MISSING = re.compile(r"#?n/?a|nan|null|none|<na>|-", re.IGNORECASE)


class _Marks(NamedTuple):
    """The marks that are no decimal ones in a number such as 1,234, or that may not be."""

    thousands: set[str]
    doubted: set[str]


def is_number(cell: str) -> bool:
    """Whether the cell is a number, in any way of writing one that we read."""
    text = _tidy(cell, "m°")
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text)) or is_angle(cell)


def read_numbers(
    table: Table, columns: Mapping[str, int], symbols: Mapping[str, str]
) -> dict[str, Floats]:
    """Each role's column as numbers, NaN where blank. A cell may end in its role's symbol."""
    angles = {role: _angles(table, role, column) for role, column in columns.items()}
    texts = {
        role: [
            _tidy(or_blank(cell) if role in OPTIONAL else cell, symbols[role])
            for cell in table.column(column)
        ]
        for role, column in columns.items()
    }
    marks = _marks_by_role(texts, table.separator)
    values = {}
    for role, column in texts.items():
        cells = zip(table.rows, column, angles[role], strict=True)
        values[role] = np.array(
            [
                angle.degrees if angle else _number(row, role, text, marks[role])
                for row, text, angle in cells
            ]
        )
    return values


def read_flags(table: Table, column: int) -> Bools:
    """The `fixed` column."""
    words = [or_blank(cell).lower() for cell in table.column(column)]
    for row, word in zip(table.rows, words, strict=True):
        if word not in _YES and word not in _NO:
            raise InputError(
                f"{row.place}: fixed must be yes or no, true or false, 1 or 0, or blank, "
                f"not {reprlib.repr(row.cell(column))}"
            )
    return np.array([word in _YES for word in words])


def or_blank(cell: str) -> str:
    """A blank for what R, pandas and spreadsheets write in place of one."""
    return "" if _MISSING.fullmatch(cell) else cell


def _angles(table: Table, role: str, column: int) -> list[Angle | None]:
    """Those cells of a longitude or latitude that are more than a number."""
    angles = []
    for row in table.rows:
        cell = row.cell(column)
        is_plain = role not in LON_LAT or _PLAIN.fullmatch(cell.rstrip("° "))
        angle = None if is_plain else parse_angle(cell)
        if angle and angle.role not in (None, role):
            raise InputError(
                f"{row.place}: the {role} {cell} is a {angle.role}: swap the columns' names"
            )
        angles.append(angle)
    return angles


def _tidy(cell: str, symbol: str) -> str:
    """A number in ASCII signs and spaces, without the unit's symbol after it."""
    if len(cell) > _LONGEST_NUMBER:
        return cell[:20] + "..."
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    return cell.rstrip(symbol).rstrip() or cell


def _decimal_mark(text: str) -> str:
    """The decimal mark that a number has, or that its marks between thousands imply."""
    if _PLAIN.fullmatch(text):
        return "," if "," in text else "." if "." in text else ""
    grouped = _GROUPED.fullmatch(text)
    if not grouped:
        return ""
    return _OTHER_MARK.get(grouped[1]) or _decimal_mark(text.replace(grouped[1], ""))


def _marks_by_role(texts: Mapping[str, list[str]], separator: str) -> dict[str, _Marks]:
    """In a text table, the coordinates' decimal mark settles that of the other columns."""
    unsure: set[str] = set()
    sure: dict[str, list[str]] = {role: [] for role in texts}
    for role, column in texts.items():
        for text in column:
            if role not in LON_LAT and _DOUBTFUL.fullmatch(text):  # No angle is in the thousands.
                unsure.add(text[-4])
            else:
                sure[role].append(text)
    marks = dict.fromkeys(texts, _Marks(set(), set()))
    if not unsure:
        return marks
    decimal = {role: set(map(_decimal_mark, column)) - {""} for role, column in sure.items()}
    of_all = set().union(*decimal.values())
    found = _find_marks([text for own in sure.values() for text in own], of_all, unsure, separator)
    # Other formats store coordinates as numbers, which tell nothing of how their author writes.
    is_settled = separator and len(of_all) == 1 and any(map(decimal.get, X_Y + LON_LAT))
    of_others = _Marks({_OTHER_MARK[mark] for mark in of_all}, set()) if is_settled else found
    return marks | {r: found if r in X_Y else of_others for r in texts if r not in LON_LAT}


def _find_marks(sure: list[str], decimal: set[str], unsure: set[str], separator: str) -> _Marks:
    """What the `sure` numbers, with their `decimal` marks, say about the marks of the others."""
    grouping = {match[1] for text in sure if (match := _GROUPED.fullmatch(text))}
    doubted = {_OTHER_MARK[mark] for mark in decimal or unsure}
    # Beside 950, or in a file that has commas as its separator, 1,200 may well be 1200.
    has_whole_numbers = any(text.lstrip("+-").isdecimal() for text in sure)
    if not decimal and separator != ";" and (has_whole_numbers or separator == ","):
        doubted.add(",")
    return _Marks(thousands=grouping - decimal, doubted=doubted - (grouping - decimal))


def _number(row: Row, role: str, text: str, marks: _Marks) -> float:
    if not text:
        return math.nan
    mark = text[-4] if _DOUBTFUL.fullmatch(text) else None
    if mark in marks.doubted:
        raise InputError(
            f"{row.place}: {role} is {text}, where {mark!r} may mark decimals or thousands: "
            "save the numbers with decimal points, and no marks between thousands"
        )
    if mark in marks.thousands or not _PLAIN.fullmatch(text):
        grouped = _GROUPED.fullmatch(text)
        if not grouped:
            raise InputError(f"{row.place}: {role} must be a number, not {reprlib.repr(text)}")
        text = text.replace(grouped[1], "")
    return float(text.replace(",", "."))
