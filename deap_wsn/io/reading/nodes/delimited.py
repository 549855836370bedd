"""Reading delimited text tables: finding the separator, and splitting the lines at it."""

import contextlib
import csv
import itertools
import re
from collections.abc import Iterator

from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_NODES
from deap_wsn.io.reading.files import check_size
from deap_wsn.io.reading.nodes import table_layout
from deap_wsn.io.reading.nodes.aligned import aligned_rows
from deap_wsn.io.reading.nodes.columns import Choice, WithoutPositions, count_quantities
from deap_wsn.io.reading.nodes.table import Row, Table
from deap_wsn.io.reading.nodes.table_layout import PLAIN_COMMENT, SPACES, TOP_ROWS

# A tie goes to the earlier separator. The comma is last, so it is a decimal mark where possible.
_SEPARATORS = ("\t", ";", "|", SPACES, ",")
_MAX_LINES, _LONGEST_LINE = 10 * MAX_NODES, 100_000
_EXCEL_HINT = re.compile(r'"?sep=.?"?[,;\t]*', re.I)
# One cell of a space-separated line. Each of these counts as one cell: "a b", Node ID, X (m).
_WORD = re.compile(
    r'"((?:[^"]|"")*+)"(?!\S)|((?:(?:node|sensor|mote) id\b|\S+)(?: [(\[][^\s)\]]{1,12}[)\]])?)',
    re.I,
)
_END_COMMENT = re.compile(r"\s(?:#|%|//)\s")


def read_delimited(text: str, choice: Choice) -> Table:
    """Return the table in a text, detecting which separator it uses."""
    check_size("lines", text.count("\n"), _MAX_LINES)
    lines = text.split("\n")
    check_size("characters in a line", max(map(len, lines)), _LONGEST_LINE)
    if _EXCEL_HINT.fullmatch(lines[0]):
        lines[0] = ""
    sample = _first_lines(lines)
    separator = max(_SEPARATORS, key=lambda separator: _separator_score(sample, separator, choice))
    try:
        return table_layout.make_table(_rows(lines, separator), choice, separator)
    except InputError:
        if separator == SPACES:  # Cells may contain spaces if the columns are aligned.
            with contextlib.suppress(InputError):
                return table_layout.make_table(aligned_rows(lines, choice), choice, separator)
        raise


def _first_lines(lines: list[str]) -> list[str]:
    """Return enough of the first lines to detect the separator, without comments."""
    sample: list[str] = []
    size = 0
    for line in lines:
        if line.strip() and not PLAIN_COMMENT.match(line):
            sample.append(line)
            size += len(line)
        if len(sample) > 3 * TOP_ROWS or size > _LONGEST_LINE:
            break
    return sample


def _separator_score(sample: list[str], separator: str, choice: Choice) -> tuple[int, ...]:
    """Score how well a separator splits the sample into a header and nodes; higher is better."""
    rows: list[Row] = []
    # With a wrong separator, quoted cells may fail to parse. Then only the rows above are scored.
    with contextlib.suppress(InputError):
        for row in table_layout.filled_rows(_rows(sample, separator)):
            rows.append(row)
    header = table_layout.find_header(rows, choice)
    has_header = header is not None
    nodes = sum(map(table_layout.holds_position, rows))
    if header is not None and isinstance(choice, WithoutPositions):
        # Its rows may have just one number each, so only the header is scored.
        return True, count_quantities(rows[header].cells), True, separator != SPACES
    # Splitting "1 , 2" at spaces also gives two numbers, but leaves the true separator as a cell.
    is_clean = not any(cell in (",", ";", "|") for row in rows for cell in row.cells)
    return has_header and nodes > 0, nodes, has_header, is_clean


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    numbered = enumerate(lines, start=1)
    for number, line in numbered:
        if not line or line.isspace():
            continue
        place = f"line {number}"
        if PLAIN_COMMENT.match(line):
            yield Row(place, [line.strip()])
            continue
        try:
            cells = _split(line, separator, (line for _, line in numbered))
        except csv.Error as error:
            raise InputError(f'{place}: a quote (") is never closed: close or remove it') from error
        yield Row(place, [cell.strip() for cell in cells], quoted=line.lstrip().startswith('"'))


def _split(line: str, separator: str, later_lines: Iterator[str]) -> list[str]:
    """Return a line's cells. A quoted cell may continue into the later lines."""
    if '"' not in line:
        line = _without_end_comment(line, separator)
    if separator == SPACES:
        if not re.search(r'["(\[]| [iI][dD]', line):
            return line.split()
        return [quoted.replace('""', '"') or word for quoted, word in _WORD.findall(line)]
    if '"' not in line:
        return line.split(separator)
    is_open = line.count('"') % 2 == 1
    source = itertools.chain([line], later_lines if is_open else [])
    ended = (f"{line}\n" for line in source)
    return next(csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=is_open))


def _without_end_comment(line: str, separator: str) -> str:
    """Remove a comment after the last cell. A mark in an earlier cell ("Mast # 3,5,6") stays."""
    last_cell = 0 if separator == SPACES else line.rfind(separator) + 1
    comment = _END_COMMENT.search(line, last_cell)
    return line[: comment.start()] if comment else line
