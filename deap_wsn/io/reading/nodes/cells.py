"""Numbers, flags and ids from the text of cells."""

import math
import re
import reprlib
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Bools, Floats
from deap_wsn._errors import InputError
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
_NOT_TEXT = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufeff]")


class _Marks(NamedTuple):
    """The marks that are no decimal ones in a number such as 1,234, or that may not be."""

    thousands: set[str]
    doubted: set[str]


def is_number(cell: str) -> bool:
    """Whether the cell is a number, in any way of writing one that we read."""
    text = _tidy(cell, "m°")
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def read_numbers(
    table: Table, columns: Mapping[str, int], symbols: Mapping[str, str]
) -> dict[str, Floats]:
    """Each role's column as numbers, NaN where blank. A cell may end in its role's symbol."""
    texts = {
        role: [_tidy(cell, symbols[role]) for cell in table.column(column)]
        for role, column in columns.items()
    }
    marks = _find_marks([text for column in texts.values() for text in column], table.separator)
    values = {}
    for role, column in texts.items():
        cells = zip(table.rows, column, strict=True)
        values[role] = np.array([_number(row, role, text, marks) for row, text in cells])
    return values


def read_flags(table: Table, column: int) -> Bools:
    """The `fixed` column."""
    for row in table.rows:
        word = row.cell(column).lower()
        if word not in _YES and word not in _NO:
            raise InputError(
                f"{row.place}: fixed must be yes or no, true or false, 1 or 0, or blank, "
                f"not {reprlib.repr(row.cell(column))}"
            )
    return np.array([cell.lower() in _YES for cell in table.column(column)])


def read_ids(table: Table, column: int) -> tuple[str, ...]:
    """The ids as typed. Each must tell its node from all others, or a plan could not."""
    mend = "mend it, or number the nodes with --columns id=none"
    places: dict[str, str] = {}
    for row in table.rows:
        name = row.cell(column)
        if not name:
            raise InputError(f"{row.place}: the id is blank: {mend}")
        if _NOT_TEXT.search(name):
            raise InputError(
                f"{row.place}: the id {reprlib.repr(name)} has a control character: {mend}"
            )
        if name in places:
            raise InputError(
                f"{row.place}: the id {reprlib.repr(name)} is also that of {places[name]}: {mend}"
            )
        places[name] = row.place
    return tuple(places)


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


def _find_marks(texts: list[str], separator: str) -> _Marks:
    """What the numbers that leave no doubt say about those that do."""
    unsure = {text[-4] for text in texts if _DOUBTFUL.fullmatch(text)}
    if not unsure:
        return _Marks(set(), set())
    sure = [text for text in texts if not _DOUBTFUL.fullmatch(text)]
    decimal = set(map(_decimal_mark, sure)) - {""}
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
