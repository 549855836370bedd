"""Separating the titles, header, comments and nodes in the rows of a text file or a sheet.

A row is skipped only if it cannot be a node. Every other row is kept, and is later read or refused,
so that no node is lost silently.
"""

import re
import reprlib
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator

from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_CELLS, MAX_COLUMNS, MAX_NODES
from deap_wsn.io.csv_text import unguard
from deap_wsn.io.reading.files import check_size
from deap_wsn.io.reading.nodes.advice import suggest_axes
from deap_wsn.io.reading.nodes.cell_values import is_number
from deap_wsn.io.reading.nodes.column_names import LON_LAT, X_Y, id_rank, meaning_of, unit_of
from deap_wsn.io.reading.nodes.columns import Choice, is_header
from deap_wsn.io.reading.nodes.table import NoPositionsError, Row, Table, check_count

TOP_ROWS = 100  # The number of rows, not counting comments, that are searched for the header.
SPACES = " "  # the separator that stands for any run of white space
PLAIN_COMMENT = re.compile(r"\s*+(?:#++|%++|//)(?: |$)")

_COMMENT_MARK = re.compile(r"(?:#+|%+|//)\s*")
_RULE = re.compile(r"[-=_+:*\s]{3,}|--|==")
_MISSING_NUMBER = re.compile(
    r"[+-]?(?:nan|inf|infinity|n/?a|null|none|\?)|#n/a|#\w+(?:/0)?[!?]", re.I
)
_AXES = X_Y + LON_LAT


def filled_rows(rows: Iterable[Row]) -> Iterator[Row]:
    """Yield the rows that are neither blank nor horizontal rules, and check the size limits."""
    cells = 0
    for row in rows:
        cells += len(row.cells)
        check_size("columns", len(row.cells), MAX_COLUMNS)
        check_size("cells", cells, MAX_CELLS)
        if not all(map(is_rule, filter(None, row.cells))):
            yield row


def is_rule(line: str) -> bool:
    """Tell whether the text is a horizontal rule, such as the dashes under a header."""
    return bool(_RULE.fullmatch(line))


def find_header(rows: list[Row], choice: Choice) -> int | None:
    """Return the index of the row that names the coordinates, or None.

    A title may name them too, so the last such row before the numbers is taken.
    """
    found = None
    candidates = (item for item in enumerate(rows) if not _is_plain_comment(item[1]))
    for _, (index, row) in zip(range(TOP_ROWS), candidates, strict=False):
        if found is not None and any(map(is_number, row.cells)):
            break
        if is_header(row.cells, choice):
            found = index
    return found


def holds_position(row: Row) -> bool:
    """Tell whether the row has at min_width two numbers."""
    return sum(map(is_number, row.cells)) >= 2


def make_table(all_rows: Iterable[Row], choice: Choice, separator: str = "") -> Table:
    """Return the table of names and nodes in these rows. `separator` is "" for a sheet."""
    rows = []
    for row in filled_rows(all_rows):
        rows.append(row)
        check_count(rows, allowance=MAX_NODES)
    index = find_header(rows, choice)
    if index is None:
        names, body = _without_header(rows, choice)
    else:
        names, body = _with_header(rows[:index], rows[index], rows[index + 1 :])
    body = _without_comments(body, names)
    check_count(body)
    if separator:
        _check_widths(body, len(names), separator)
    else:
        names += [""] * (max(map(_width, body), default=0) - len(names))
    names, body = _without_margin(names, body)
    body = [row._replace(cells=list(map(unguard, row.cells))) for row in body]
    return Table(names, body, separator=separator)


def _with_header(above: list[Row], header: Row, body: list[Row]) -> tuple[list[str], list[Row]]:
    """Return the names and the node rows of a table with a header, and perhaps a row of units."""
    names = header.cells[: _width(header)]
    names[0] = (
        _COMMENT_MARK.sub("", names[0], count=1) if _COMMENT_MARK.match(names[0]) else names[0]
    )
    axes = [index for index, name in enumerate(names) if meaning_of(name).role in _AXES]
    for row in above:
        if axes and not _has_comment_mark(row) and all(is_number(row.cell(axis)) for axis in axes):
            raise InputError(
                f"{row.place}: this looks like a node, but the header comes later "
                f"({header.place}): move it down, or begin it with # and a space"
            )
    if header.quoted and _has_row_numbers(body, len(names)):
        names = ["", *names]
    if body and _is_units(body[0], names):
        units = (body[0].cell(index).strip("()[]-–") for index in range(len(names)))
        names = [f"{n} ({unit})" if unit else n for n, unit in zip(names, units, strict=True)]
        body = body[1:]
    return names, [row for row in body if row.cells != header.cells]  # Merged files repeat it.


def _without_header(rows: list[Row], choice: Choice) -> tuple[list[str], list[Row]]:
    """Return the names and node rows if the header is missing, commented out or unrecognised."""
    sample = [row for row in rows if not _is_plain_comment(row)][: 2 * TOP_ROWS]
    nodes = [row for row in sample if holds_position(row)]
    if not nodes:
        where = f"{sample[0].place}: " if sample else ""
        raise NoPositionsError(
            f"{where}there are no nodes in it: each needs a row with its x and y"
        )
    # Take the commonest width. A tie goes to the largest, since a bad row usually lacks a cell.
    widths = Counter(map(_width, [row for row in nodes if not _has_comment_mark(row)] or nodes))
    width = max(widths, key=lambda width: (widths[width], width))
    start = next(i for i, row in enumerate(rows) if not _is_title(row, width, nodes[0]))
    first = rows[start]
    if not any(map(_is_numeric, first.cells)) and _width(first) == width:
        if not any(choice.get(axis) for axis in _AXES):
            advice = suggest_axes(Table(first.cells[:width], nodes))
            raise NoPositionsError(
                f"{first.place}: {reprlib.repr(first.cells)} is neither a node nor a header "
                f"that names x and y: if it is a header, name its columns, such as with {advice}"
            )
        return _with_header([], first, rows[start + 1 :])
    for comment in reversed(rows[max(start - TOP_ROWS, 0) : start]):
        if names := _commented_names(comment, width, choice):
            return names, rows[start:]
    return [""] * width, rows[start:]


def _commented_names(row: Row, width: int, choice: Choice) -> list[str] | None:
    """Return the names in a comment such as NumPy's or gnuplot's `# id x y`, or None."""
    text = _COMMENT_MARK.sub("", ",".join(row.cells), count=1).rpartition(":")[2].strip(", ")
    for pattern in (r"\s*[,;|\t]\s*", r"[\s,]++(?![(\[])"):
        names = re.split(pattern, text)
        if len(names) == width and is_header(names, choice):
            return names
    return None


def _is_title(row: Row, width: int, node: Row) -> bool:
    """Tell whether a row is a title or comment, and cannot be even a faulty node.

    The table has `width` columns, and `node` is an example of its rows.
    """
    if _has_comment_mark(row):
        return _is_plain_comment(row) or _width(row) != width or not holds_position(row)
    if any(map(_is_numeric, row.cells[:width])) or holds_position(row) or _width(row) == width:
        return False
    # A name with as many words as a node's may be a node without a position, such as "Mast 1"
    # above "Mast 2,5,6".
    name, other = row.cells[0], node.cells[0]
    return is_number(other) or len(name.split()) != len(other.split())


def _without_comments(rows: list[Row], names: list[str]) -> list[Row]:
    """Drop the comments, but keep nodes with ids such as #3."""
    starts_with_axis = meaning_of(names[0]).role in _AXES or len(names) == 2

    def is_node(row: Row) -> bool:
        if not _has_comment_mark(row):
            return True
        if _is_plain_comment(row) or starts_with_axis:
            return False
        return len(row.cells) >= 3 and any(map(_is_numeric, row.cells[1 : len(names)]))

    kept = list(filter(is_node, rows))
    doubtful = [row for row in kept if _has_comment_mark(row) and not row.quoted]
    if 0 < len(doubtful) < len(kept):
        warnings.warn(
            f"{doubtful[0].place} is read as the node {reprlib.repr(doubtful[0].cells[0])}: "
            "to make it a comment, put a space after the mark",
            stacklevel=2,
        )
    return kept


def _check_widths(rows: list[Row], width: int, separator: str) -> None:
    """Refuse a row with too few or too many cells, since they may be in the wrong columns."""
    sample = rows[:TOP_ROWS]
    numeric = [i for i in range(width) if any(is_number(row.cell(i)) for row in sample)]
    min_width = max(numeric, default=0) + 1
    for row in rows:
        if len(row.cells) < min_width or _width(row) > width:
            advice = (
                "fill the gap, or begin the line with # and a space if it is not a node"
                if len(row.cells) < min_width
                else f"put quotes around a cell that has {separator!r} in it"
            )
            raise InputError(
                f"{row.place}: the table has {width} columns, but this row has "
                f"{_width(row)}: {advice}"
            )


def _without_margin(names: list[str], rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Drop empty columns on the left of a table that has no names."""
    margin = 0
    while not any(names) and margin < len(names) and not any(row.cell(margin) for row in rows):
        margin += 1
    if not margin:
        return names, rows
    return names[margin:], [row._replace(cells=row.cells[margin:]) for row in rows]


def _has_row_numbers(rows: list[Row], width: int) -> bool:
    """Tell whether the rows begin with R's row numbers "1", "2"..., which have no header cell."""
    return all(
        row.quoted and row.cells[0] == str(number) and _width(row) == width + 1
        for number, row in enumerate(rows, start=1)
    )


def _is_units(row: Row, names: list[str]) -> bool:
    """Tell whether a row gives the columns' units.

    Such a row has no numbers. It has at least two units, or else only units, dashes and blanks in
    the first column and under the ids and coordinates.
    """
    units = [cell for cell in row.cells if unit_of(cell)]
    key_columns = [
        i
        for i, name in enumerate(names)
        if meaning_of(name).role in _AXES or id_rank(name) is not None
    ]
    is_bare = all(
        row.cell(i) in units or not row.cell(i).strip("()[]-–") for i in [0, *key_columns]
    )
    is_marked = bool(units) or "-" in row.cells or any(map(row.cell, key_columns))
    return (len(units) >= 2 or (is_bare and is_marked)) and not any(map(_is_numeric, row.cells))


def _is_numeric(cell: str) -> bool:
    """Tell whether the cell is a number, or a placeholder for one such as NaN or #DIV/0!."""
    return is_number(cell) or bool(_MISSING_NUMBER.fullmatch(cell))


def _has_comment_mark(row: Row) -> bool:
    """Tell whether the row begins with a comment mark, unless it is an error such as #N/A."""
    return bool(_COMMENT_MARK.match(row.cells[0])) and not _MISSING_NUMBER.fullmatch(row.cells[0])


def _is_plain_comment(row: Row) -> bool:
    """Tell whether the row begins with a comment mark and a space."""
    # A mark that is alone in its cell is a column's name, as in the header "#,x,y".
    is_bare_mark = _width(row) > 1 and bool(_COMMENT_MARK.fullmatch(row.cells[0]))
    return bool(PLAIN_COMMENT.match(row.cells[0])) and not row.quoted and not is_bare_mark


def _width(row: Row) -> int:
    """Return the number of cells, not counting blank ones at the end."""
    width = len(row.cells)
    while width and not row.cells[width - 1]:
        width -= 1
    return width
