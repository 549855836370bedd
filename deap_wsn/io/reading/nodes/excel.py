"""Reading the nodes in an Excel workbook (.xlsx)."""

import io
import itertools
import re
import warnings
from collections.abc import Collection, Iterable, Iterator
from types import ModuleType
from typing import Any

from deap_wsn._errors import InputError, import_extra
from deap_wsn._limits import MAX_CELLS, MAX_NODES
from deap_wsn.io.reading.archives import unpack
from deap_wsn.io.reading.files import check_size
from deap_wsn.io.reading.nodes import table_layout
from deap_wsn.io.reading.nodes.cell_values import is_number
from deap_wsn.io.reading.nodes.column_names import LON_LAT, VALUE_COLUMNS, X_Y, meaning_of
from deap_wsn.io.reading.nodes.columns import Choice, Roles, is_header
from deap_wsn.io.reading.nodes.table import Row, Table, Uncomputed
from deap_wsn.io.reading.xml_text import MAX_TAGS

_MAX_SHEETS = 100
_SHEET_ROWS = 2**20  # the maximum number of rows in Excel
# A cell with a formula. The groups are its address, its attributes and any saved result.
_FORMULA = re.compile(
    rb'<c r="(\w{2,10})"([^<>]*+)><f[^<>]*+(?:(?<=/)>|>[^<]*+</f>)(?:<v>([^<]*+))?'
)
_TO_BE_COMPUTED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_FIX = "open the workbook in a spreadsheet program, recalculate it, and save it"


def read_excel(data: bytes, choice: Choice) -> Table:
    """Return the table on the first sheet that names both coordinates.

    If no sheet does, use the first one that has a row with two numbers.
    """
    openpyxl = import_extra("openpyxl", "excel", "Reading an Excel workbook")
    parts = _checked_parts(data)
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns about unneeded styles.
            sheets = _sheets_with_nodes(openpyxl, data, choice)
            uncomputed = _uncomputed(parts, sheets[0]._worksheet_path)
            rows = list(
                table_layout.filled_rows(_checked_rows(_rows(sheets[0], uncomputed=uncomputed)))
            )
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can raise nearly anything in openpyxl.
        raise InputError(
            "cannot be read as an Excel workbook: save it again as .xlsx or as CSV"
        ) from error
    if len(sheets) > 1:
        warnings.warn(
            f"the nodes are read from the sheet {sheets[0].title!r}, not {sheets[1].title!r}: "
            "to use another sheet, move it to the front",
            stacklevel=2,
        )
    return table_layout.make_table(rows, choice)


def check_computed(table: Table, roles: Roles) -> None:
    """Raise InputError if a column that is used has a formula that was never computed.

    In an optional column, a formula with no saved value only gives a warning and counts as blank.
    """
    for role, column in roles.items():
        row = next((row for row in table.rows if isinstance(row.cell(column), Uncomputed)), None)
        if row is None:
            continue
        if role not in VALUE_COLUMNS or row.cell(column):
            raise InputError(f"{row.place}: the formula for {role} was never computed: {_FIX}")
        warnings.warn(
            f"{row.place}: the formula for {role} has no saved value, and counts as blank: {_FIX}",
            stacklevel=4,
        )


def _uncomputed(parts: dict[str, bytes], sheet: str) -> set[str]:
    """Return the addresses of the cells whose formulas were never computed.

    Scripts that write workbooks save either no results, or 0 as a placeholder for every result.
    """
    formulas = _FORMULA.findall(parts[sheet])
    is_flagged = any(_TO_BE_COMPUTED.search(parts[name]) for name in parts if "workbook" in name)
    if is_flagged and all(result in (b"", b"0") for _, _, result in formulas):
        return {cell.decode() for cell, _, _ in formulas}
    # An empty result is valid for a formula that returns text.
    return {cell.decode() for cell, kind, result in formulas if not result and b'"str"' not in kind}


def _checked_parts(data: bytes) -> dict[str, bytes]:
    """Unpack the workbook and check its size, before the far slower openpyxl parses it."""
    parts = unpack(data)
    check_size("XML tags", sum(content.count(b"<") for content in parts.values()), MAX_TAGS)
    for content in parts.values():
        check_size("rows in a sheet", content.count(b"</row>"), MAX_NODES + 1)
        check_size("formatted rows", content.count(b"<row"), 2 * MAX_NODES)
        check_size("cells in a sheet", content.count(b"<c"), 8 * MAX_NODES)
        check_size("XML attributes", content.count(b"="), 2 * MAX_TAGS)
    return parts


def _sheets_with_nodes(openpyxl: ModuleType, data: bytes, choice: Choice) -> list[Any]:
    book = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=True, keep_links=False
    )
    check_size("sheets", len(book.worksheets), _MAX_SHEETS)
    tops = {
        sheet: list(table_layout.filled_rows(_rows(sheet, last=2 * table_layout.TOP_ROWS)))
        for sheet in book.worksheets
        if sheet.sheet_state == "visible"
    }
    named = [
        sheet for sheet, top in tops.items() if table_layout.find_header(top, choice) is not None
    ]
    numeric = [sheet for sheet, top in tops.items() if any(map(table_layout.holds_position, top))]
    return named or numeric or book.worksheets[:1]


def _rows(sheet: Any, last: int = _SHEET_ROWS, uncomputed: Collection[str] = ()) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs store a wrong sheet size, which would hide rows.
    count = 0
    for number, cells in enumerate(itertools.islice(sheet.iter_rows(), last), start=1):
        check_size("cells", count := count + len(cells), MAX_CELLS)
        if cells:
            yield Row(f"row {number}", [_marked(cell, uncomputed) for cell in cells])


def _checked_rows(rows: Iterable[Row]) -> Iterator[Row]:
    """Yield the rows, but refuse one that only looks blank since its formulas are uncomputed."""
    axes = [0, 1]  # These columns are assumed until a header is found.
    for row in rows:
        if not any(map(is_number, row.cells)) and is_header(row.cells, {}):
            axes = [i for i, name in enumerate(row.cells) if meaning_of(name).role in X_Y + LON_LAT]
        if not any(row.cells) and all(isinstance(row.cell(axis), Uncomputed) for axis in axes):
            raise InputError(f"{row.place}: its formulas were never computed: {_FIX}")
        yield row


def _marked(cell: Any, uncomputed: Collection[str]) -> str:
    """Return the cell's text, as `Uncomputed` if its formula was never computed."""
    is_uncomputed = uncomputed and getattr(cell, "coordinate", None) in uncomputed
    return Uncomputed(_text(cell)) if is_uncomputed else _text(cell)


def _text(cell: Any) -> str:
    if cell.value is None:
        return ""
    if type(cell.value) is int and re.fullmatch("0{2,20}", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))  # Keep 007 as Excel shows it.
    if type(cell.value) in (int, float) and cell.number_format.endswith("%"):
        return f"{100 * cell.value:g}%"  # Keep the % sign, so that 80% is not read as 0.8 J.
    return str(cell.value).strip()
