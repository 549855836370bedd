"""The nodes in an Excel workbook (.xlsx)."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from deap_wsn._errors import InputError, import_extra
from deap_wsn._limits import MAX_FILE_BYTES, MAX_NODES
from deap_wsn.io.reading.nodes import layout
from deap_wsn.io.reading.nodes.columns import Choice
from deap_wsn.io.reading.nodes.table import MAX_CELLS, MAX_TAGS, Row, Table, check_size

_MAX_PARTS = 1_000
_MAX_SHEETS = 100
_SHEET_ROWS = 2**20  # Excel's own limit.
# Scripts write formulas without their results, which openpyxl gives as blank cells. A formula
# whose result is text (t="str") may rightly be blank.
_UNSAVED_FORMULA = re.compile(
    rb'<c r="(\w{2,10})"(?![^<>]*t="str")[^<>]*+><f[^<>]*+>[^<]*+</f>(?:<v ?/>|<v></v>)?</c>'
)


def read_excel(data: bytes, choice: Choice) -> Table:
    """The table on the first sheet that names both coordinates, or else has a position."""
    openpyxl = import_extra("openpyxl", "excel", "Reading an Excel workbook")
    try:
        unsaved = next(filter(None, map(_UNSAVED_FORMULA.search, _checked_parts(data))), None)
        with warnings.catch_warnings(action="ignore"):  # About styles, which we do not need.
            sheets = _sheets_with_nodes(openpyxl, data, choice)
            rows = list(layout.filled_rows(_rows(sheets[0])))
    except InputError:
        raise
    except Exception as error:  # A damaged archive can raise nearly anything in openpyxl.
        raise InputError(
            "cannot be read as an Excel workbook: save it again as .xlsx or as CSV"
        ) from error
    if unsaved:
        warnings.warn(
            f"the formula in cell {unsaved[1].decode()} has no saved value, and is read as blank: "
            "open the workbook in a spreadsheet program and save it",
            stacklevel=2,
        )
    if len(sheets) > 1:
        warnings.warn(
            f"the nodes are read from the sheet {sheets[0].title!r}, not {sheets[1].title!r}: "
            "to use another sheet, move it to the front",
            stacklevel=2,
        )
    return layout.make_table(rows, choice)


def _checked_parts(data: bytes) -> list[bytes]:
    """Unpack and measure the workbook before openpyxl, which is far slower, takes it apart."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        check_size("parts in the workbook", len(parts), _MAX_PARTS)
        check_size("bytes once unpacked", sum(part.file_size for part in parts), MAX_FILE_BYTES)
        contents, tags = [], 0
        for part in parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("other methods are unpacked without a bound")
            with archive.open(part) as file:
                content = file.read(part.file_size)  # The stated size may be a lie.
            tags += content.count(b"<")
            check_size("XML tags", tags, MAX_TAGS)
            check_size("rows in a sheet", content.count(b"</row>"), MAX_NODES + 1)
            check_size("formatted rows", content.count(b"<row"), 2 * MAX_NODES)
            check_size("cells in a sheet", content.count(b"<c"), 8 * MAX_NODES)
            check_size("XML attributes", content.count(b"="), 2 * MAX_TAGS)
            contents.append(content)
    return contents


def _sheets_with_nodes(openpyxl: ModuleType, data: bytes, choice: Choice) -> list[Any]:
    book = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=True, keep_links=False
    )
    check_size("sheets", len(book.worksheets), _MAX_SHEETS)
    tops = {
        sheet: list(layout.filled_rows(_rows(sheet, last=2 * layout.TOP_ROWS)))
        for sheet in book.worksheets
        if sheet.sheet_state == "visible"
    }
    named = [sheet for sheet, top in tops.items() if layout.find_header(top, choice) is not None]
    numeric = [sheet for sheet, top in tops.items() if any(map(layout.holds_position, top))]
    return named or numeric or book.worksheets[:1]


def _rows(sheet: Any, last: int = _SHEET_ROWS) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs state them wrongly, which would hide rows.
    count = 0
    for number, cells in enumerate(itertools.islice(sheet.iter_rows(), last), start=1):
        check_size("cells", count := count + len(cells), MAX_CELLS)
        if cells:
            yield Row(f"row {number}", list(map(_text, cells)))


def _text(cell: Any) -> str:
    if cell.value is None:
        return ""
    if type(cell.value) is int and re.fullmatch("0{2,20}", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))  # 7, shown as 007.
    if type(cell.value) in (int, float) and cell.number_format.endswith("%"):
        return f"{100 * cell.value:g}%"  # As in the sheet saved as CSV, and so no joules.
    return str(cell.value).strip()
