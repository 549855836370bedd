"""Reading well-known text (WKT): a file of shapes, or a column of them in a CSV file."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any, NamedTuple

import shapely

from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_COLUMNS, MAX_FEATURES, MAX_NESTING
from deap_wsn.io.coordinates import stated_system
from deap_wsn.io.reading.fields.parts import check_counts
from deap_wsn.io.reading.files import check_size, naming
from deap_wsn.io.reading.gis import Layer
from deap_wsn.io.reading.nodes.columns import is_header

_ANY_SHAPE = re.compile(
    r"(?:(?:MULTI)?(?:POLYGON|LINESTRING|POINT)|GEOMETRYCOLLECTION)\s*+[ZM]*+\s*+(?:\(|EMPTY)",
    re.IGNORECASE,
)
_START = re.compile(rf"\s*+(?:SRID=([0-9]+);\s*+)?(?={_ANY_SHAPE.pattern})", re.IGNORECASE)
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(?:,[0-9]{3})+")
_SEPARATORS = ",;\t|"
_TOP_ROWS, _TOP_CHARACTERS = 20, 100_000  # A table's first shape must be within both limits.


class _Table(NamedTuple):
    names: list[str]
    rows: list[list[str]]
    column: int  # the index of the column that holds the shapes


def wkt_layer(text: str, *, despite_axes: bool = False) -> Layer | None:
    """Return the shapes in a text as a layer with a checked `crs`, or None if there is no WKT.

    A table that also has x and y columns is read as shapes only with `despite_axes`.
    """
    table = _as_list(text) if _START.match(text) else _wkt_table(text, despite_axes)
    if table is None:
        return None
    check_size("features", len(table.rows), MAX_FEATURES)
    cells = ["".join(row[table.column : table.column + 1]) for row in table.rows]
    # Estimate the numbers of shapes and vertices, to reject a huge file before it is parsed.
    check_counts(text.count("(") // 4, sum(cell.count(",") for cell in cells))
    shapes, records, codes = [], [], set()
    for number, (row, cell) in enumerate(zip(table.rows, cells, strict=True), 1):
        with naming(f"feature {number}") if len(cells) > 1 else nullcontext():
            if any(row[len(table.names) :]):
                raise InputError("it has more cells than the header: put its WKT in quotes")
            code, shape = _parsed(cell) if cell.strip() else (None, None)
        codes.add(code)
        shapes.append(shape)
        records.append(dict(zip(table.names, row, strict=False)))
        records[-1].pop(table.names[table.column], None)
    if len(stated := codes - {None}) > 1:
        raise InputError("its shapes differ in their SRID: save them in one coordinate system")
    return Layer("", stated_system(f"EPSG:{stated.pop()}") if stated else None, shapes, records)


def _as_list(text: str) -> _Table:
    """Return a one-column table for a text that is one shape, or has one shape on each line."""
    lines = [line for line in text.split("\n", MAX_FEATURES + 1) if line.strip()]
    are_whole = all(_START.match(line) and line.count("(") == line.count(")") for line in lines)
    return _Table([""], [[line] for line in lines] if are_whole else [[text]], 0)


def is_wkt_shape(cell: str) -> bool:
    """Tell whether a cell begins with the WKT of a line or a polygon."""
    return bool(_START.match(cell)) and "POINT" not in cell[:40].upper()


def _wkt_table(text: str, despite_axes: bool) -> _Table | None:
    """Return the table of a CSV text that has a column of shapes, or None for any other text."""
    if not _ANY_SHAPE.search(text, 0, _TOP_CHARACTERS):
        return None
    earlier_limit = csv.field_size_limit(len(text))  # One shape can be very long.
    try:
        tops = {mark: list(itertools.islice(_rows(text, mark), _TOP_ROWS)) for mark in _SEPARATORS}
        has_axes = any(is_header(row[:MAX_COLUMNS], {}) for top in tops.values() for row in top)
        if has_axes and not despite_axes:
            return None
        headers = {mark: found for mark, top in tops.items() if (found := _header_in(top))}
        if not headers:
            return None
        separator = max(headers, key=lambda mark: len(tops[mark][headers[mark][0]]))
        start, column = headers[separator]
        names, *rows = itertools.islice(_rows(text, separator), start, start + MAX_FEATURES + 2)
    except csv.Error:
        return None
    finally:
        csv.field_size_limit(earlier_limit)
    check_size("columns", len(names), MAX_COLUMNS)
    if separator == ",":  # Then the decimal mark is a point, as it is in the shapes.
        rows = [[x.replace(",", "") if _THOUSANDS.fullmatch(x) else x for x in row] for row in rows]
    return _Table([name.strip() for name in names], rows, column)


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    return filter(any, csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True))


def _header_in(rows: list[list[str]]) -> tuple[int, int] | None:
    """Return the row and column of the nearest filled cell above the first shape, or None."""
    found = ((r, c) for r, row in enumerate(rows) for c, x in enumerate(row) if _START.match(x))
    first, column = next(found, (0, 0))
    above = (r for r in reversed(range(first)) if any(rows[r][column : column + 1]))
    return next(((row, column) for row in above), None)


def _parsed(text: str) -> tuple[str | None, Any]:
    """Return the SRID in front of a shape's WKT, or None if there is none, and the shape."""
    start = _START.match(text)
    code, text = (start[1], text[start.end() :]) if start else (None, text)
    # GEOS parses by recursion, and crashes when the stack is full.
    depths = itertools.accumulate(1 if mark == "(" else -1 for mark in re.findall("[()]", text))
    if text.count(")") > text.count("(") or max(depths, default=0) > MAX_NESTING:
        raise InputError(f"the WKT's brackets do not match, or nest over {MAX_NESTING} deep")
    try:  # "fix" closes an open ring. If it returns None, the second call raises with the reason.
        return code, shapely.from_wkt(text, on_invalid="fix") or shapely.from_wkt(text)
    except (shapely.errors.ShapelyError, NotImplementedError, UnicodeError) as error:
        raise InputError(f"not valid WKT: {str(error).strip()[:200]}") from error
