"""Parsing the text of cells as numbers and flags, in the notations of different countries."""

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
from deap_wsn.io.reading.nodes.column_names import COST, CURRENCY_CODES, LON_LAT, VALUE_COLUMNS, X_Y
from deap_wsn.io.reading.nodes.table import Row, Table

_YES = {"yes", "y", "true", "t", "1", "1.0", "1,0", "x", "on", "fixed", "static"}
_NO = {"no", "n", "false", "f", "0", "0.0", "0,0", "", "off", "mobile", "movable"}
# Spreadsheets write truth values in the user's language.
_YES |= {"ja", "wahr", "oui", "vrai", "sí", "si", "verdadero"}
_NO |= {"nein", "falsch", "non", "faux", "falso"}

_LONGEST_NUMBER = 400  # characters
_PLAIN = re.compile(r"[+-]?(?:\d+(?:\.\d*|,\d+)?|\.\d+)(?:[eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' \u2019])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 may mean 1234 or 1.234.
_OTHER_MARK = {".": ",", ",": "."}
_MISSING = re.compile(r"#?n/?a|nan|null|none|<na>|-", re.IGNORECASE)
_CURRENCY = rf"(?:[A-Z]{{0,2}}\$|[€£¥₹₩₽₺]|{CURRENCY_CODES})"
_PRICE = re.compile(rf"({_CURRENCY}) ?(.*)|(.*?) ?({_CURRENCY})", re.IGNORECASE)


class _Marks(NamedTuple):
    """How to read the "," or "." in a number such as 1,234. By default it is a decimal mark."""

    thousands: set[str]  # the marks that separate thousands
    undecided: set[str]  # the marks that could mean either, so that such a number is refused


def is_number(cell: str) -> bool:
    """Tell whether the cell is a number or an angle, in any supported notation."""
    text = _normalised(cell, "m°")
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text)) or is_angle(cell)


def read_numbers(
    table: Table, columns: Mapping[str, int], symbols: Mapping[str, str]
) -> dict[str, Floats]:
    """Return each role's column as numbers, with NaN for blanks.

    A cell may end in its role's unit symbol, as in "20 m".
    """
    angles = {role: _angles(table, role, column) for role, column in columns.items()}
    texts = {
        role: [
            _normalised(or_blank(cell) if role in VALUE_COLUMNS else cell, symbols[role])
            for cell in table.column(column)
        ]
        for role, column in columns.items()
    }
    if COST in texts:
        texts[COST] = _without_currency(table, texts[COST])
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


def is_flag(cell: str) -> bool:
    """Tell whether the cell is a word for yes or no. A blank means no."""
    word = or_blank(cell).lower()
    return word in _YES or word in _NO


def read_flags(table: Table, role: str, column: int) -> Bools:
    """Return a column of yes or no values, such as `fixed`, as booleans."""
    for row in table.rows:
        if not is_flag(row.cell(column)):
            raise InputError(
                f"{row.place}: {role} must be yes or no, true or false, 1 or 0, or blank, "
                f"not {reprlib.repr(row.cell(column))}"
            )
    return np.array([cell.lower() in _YES for cell in table.column(column)])


def or_blank(cell: str) -> str:
    """Return the cell, or "" if it marks a missing value, as "NA", "NaN" and "#N/A" do."""
    return "" if _MISSING.fullmatch(cell) else cell


def _angles(table: Table, role: str, column: int) -> list[Angle | None]:
    """Parse a longitude or latitude column. Plain numbers, and other roles' cells, give None."""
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


def _normalised(cell: str, symbol: str) -> str:
    """Return the cell with ASCII signs and spaces, and without a trailing unit symbol."""
    if len(cell) > _LONGEST_NUMBER:
        return cell[:20] + "..."
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    return cell.rstrip(symbol).rstrip() or cell


def _without_currency(table: Table, texts: list[str]) -> list[str]:
    """Return a column of costs without its currency sign, which must be the same in all cells."""
    amounts, currency = [], ""
    for row, text in zip(table.rows, texts, strict=True):
        price = _PRICE.fullmatch(text)
        if price and (amount := price[2] or price[3]):
            sign = (price[1] or price[4]).upper()
            if sign != (currency := currency or sign):
                raise InputError(
                    f"{row.place}: cost is in {sign}, but an earlier one is in {currency}: "
                    "convert all costs to one currency"
                )
            # A price has at most two decimals, so the mark in $1,200 separates thousands.
            amounts.append(re.sub("[.,]", "", amount) if _AMBIGUOUS.fullmatch(amount) else amount)
        else:
            amounts.append(text)
    return amounts


def _decimal_mark(text: str) -> str:
    """Return the decimal mark that a number has or that its thousands separator implies, or ""."""
    if _PLAIN.fullmatch(text):
        return "," if "," in text else "." if "." in text else ""
    grouped = _GROUPED.fullmatch(text)
    if not grouped:
        return ""
    return _OTHER_MARK.get(grouped[1]) or _decimal_mark(text.replace(grouped[1], ""))


def _marks_by_role(texts: Mapping[str, list[str]], separator: str) -> dict[str, _Marks]:
    """Decide for each role what the mark in an ambiguous number such as 1,234 means.

    The unambiguous numbers are the evidence. In a text table, the coordinates' decimal mark also
    holds for the other columns.
    """
    ambiguous: set[str] = set()
    clear: dict[str, list[str]] = {role: [] for role in texts}
    for role, column in texts.items():
        for text in column:
            if role not in LON_LAT and _AMBIGUOUS.fullmatch(text):  # An angle is below 1,000.
                ambiguous.add(text[-4])
            else:
                clear[role].append(text)
    marks = dict.fromkeys(texts, _Marks(set(), set()))
    if not ambiguous:
        return marks
    decimal = {role: set(map(_decimal_mark, column)) - {""} for role, column in clear.items()}
    all_decimal = set().union(*decimal.values())
    all_clear = [text for column in clear.values() for text in column]
    found = _find_marks(all_clear, all_decimal, ambiguous, separator)
    # Formats other than text store coordinates as numbers, which do not show the author's notation.
    is_settled = separator and len(all_decimal) == 1 and any(map(decimal.get, X_Y + LON_LAT))
    other_marks = (
        _Marks({_OTHER_MARK[mark] for mark in all_decimal}, set()) if is_settled else found
    )
    marks |= {r: found if r in X_Y else other_marks for r in texts if r not in LON_LAT}
    if COST in marks and separator == ";" and not all_decimal:  # 1.200 is a common price there.
        marks[COST] = _Marks(found.thousands, ambiguous - found.thousands)
    return marks


def _find_marks(clear: list[str], decimal: set[str], ambiguous: set[str], separator: str) -> _Marks:
    """Infer what the `ambiguous` marks mean from the `clear` numbers and their `decimal` marks."""
    grouping = {match[1] for text in clear if (match := _GROUPED.fullmatch(text))}
    undecided = {_OTHER_MARK[mark] for mark in decimal or ambiguous}
    # Next to a whole number such as 950, or in a comma-separated file, 1,200 may well mean 1200.
    has_whole_numbers = any(text.lstrip("+-").isdecimal() for text in clear)
    if not decimal and separator != ";" and (has_whole_numbers or separator == ","):
        undecided.add(",")
    return _Marks(thousands=grouping - decimal, undecided=undecided - (grouping - decimal))


def _number(row: Row, role: str, text: str, marks: _Marks) -> float:
    if not text:
        return math.nan
    mark = text[-4] if _AMBIGUOUS.fullmatch(text) else None
    if mark in marks.undecided:
        raise InputError(
            f"{row.place}: {role} is {text}, where {mark!r} may mark decimals or thousands: "
            "save the numbers with decimal points, and without thousands separators"
        )
    if mark in marks.thousands or not _PLAIN.fullmatch(text):
        grouped = _GROUPED.fullmatch(text)
        if not grouped:
            raise InputError(f"{row.place}: {role} must be a number, not {reprlib.repr(text)}")
        text = text.replace(grouped[1], "")
    return float(text.replace(",", "."))
