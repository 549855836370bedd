"""Reading angles that are written with minutes and seconds, or with a hemisphere letter."""

import dataclasses
import re
from collections.abc import Mapping
from typing import NamedTuple

from deap_wsn.io.reading.nodes.column_names import LON_LAT
from deap_wsn.io.reading.nodes.table import Row, Table

_NUMBER = r"[0-9]{1,3}(?:[.,][0-9]+)?"
_MINUTE_MARK, _SECOND_MARK = "['\u2018\u2019\u2032\u00b4]", '["\u201c\u201d\u2033]'
_ANGLE = re.compile(
    rf"""(?P<front>[NSEW])?\s*(?P<sign>[-+−])?
    (?P<degrees>{_NUMBER})
    (?:(?:\s*[°º˚d:]\s*|\s+)(?P<minutes>{_NUMBER})
       (?:(?:\s*(?:{_MINUTE_MARK}|[m:])\s*|\s+)(?P<seconds>{_NUMBER}))?
    )?
    \s*(?:[°º˚dm]|{_SECOND_MARK}|{_MINUTE_MARK}{{1,2}})?\s*(?P<back>[NSEWnsew])?""",
    re.VERBOSE,
)
_MAX_LENGTH = 60  # the maximum length of an angle's text, in characters


class Angle(NamedTuple):
    """An angle in degrees north or east, and its role if a hemisphere letter shows that."""

    degrees: float
    role: str | None


def parse_angle(text: str) -> Angle | None:
    """Parse text such as `45°12'3.96"N`, `W 10 30.072` or `-45:12:04`, or return None."""
    if len(text) > _MAX_LENGTH:
        return None
    # In "33d52m30s", remove the "s" for seconds, which would otherwise be read as south.
    found = _ANGLE.fullmatch(re.sub(r"(m\s*[0-9.,]+)\s*s", r"\1", text))
    if not found or (found["front"] and found["back"]):
        return None
    letter = (found["front"] or found["back"] or "").upper()
    texts = [part for part in found.group("degrees", "minutes", "seconds") if part]
    parts = [float(part.replace(",", ".")) for part in texts]
    is_valid = all(map(str.isdecimal, texts[:-1])) and all(part <= 60 for part in parts[1:])
    if not is_valid or (found["sign"] and letter in ("N", "E") and found["sign"] != "+"):
        return None
    degrees = sum(part / 60**power for power, part in enumerate(parts))
    is_negative = found["sign"] in ("-", "−") or letter in ("S", "W")
    role = letter and ("latitude" if letter in "NS" else "longitude")
    return Angle(-degrees if is_negative else degrees, role or None)


def joined_angles(table: Table, roles: Mapping[str, int]) -> Table:
    """Return the table with each angle's separate minutes, seconds and letter joined to it."""
    rows = table.rows
    for columns in angle_columns(table, roles).values():
        if len(columns) > 1:
            rows = [_joined(row, columns.start, columns.stop) for row in rows]
    return table if rows is table.rows else dataclasses.replace(table, rows=rows)


def angle_columns(table: Table, roles: Mapping[str, int]) -> dict[str, range]:
    """Return the columns that the longitude and the latitude span, including separate parts."""
    found = {}
    for role, letters in zip(LON_LAT, ({"E", "W"}, {"N", "S"}), strict=True):
        if (first := roles.get(role)) is None:
            continue
        end = first + 1
        are_whole = all(cell.lstrip("+-").isdecimal() for cell in table.column(first))
        for part in ("min(?:utes?)?", "sec(?:onds?)?") if are_whole else ():
            if end < len(table.names) and re.search(rf"(?i){part}\W*$", table.names[end]):
                end += 1
        if {cell.upper() for cell in table.column(end)} <= letters:
            end += 1
        found[role] = range(first, end)
    return found


def _joined(row: Row, first: int, end: int) -> Row:
    """Join a range of cells into the first. The others stay, so that columns keep their numbers."""
    angle = " ".join(row.cells[first:end])
    return row._replace(cells=[*row.cells[:first], angle, *row.cells[first + 1 :]])


def is_angle(text: str) -> bool:
    """Tell whether the text can only be an angle, unlike the id `N1` or the time `12:30`."""
    return bool(
        re.search(r"[°º˚]\s*[0-9NSEW]|[0-9][.,: ][0-9].*[NSEW]$", text[:_MAX_LENGTH])
        and parse_angle(text)
    )
