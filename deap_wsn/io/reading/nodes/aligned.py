"""Reading text tables with aligned columns, where a cell may contain spaces or be blank."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_NODES
from deap_wsn.io.reading.nodes.cell_values import is_number
from deap_wsn.io.reading.nodes.columns import Choice, is_header
from deap_wsn.io.reading.nodes.table import Row, check_count
from deap_wsn.io.reading.nodes.table_layout import PLAIN_COMMENT, holds_position, is_rule

_MAX_LINE_LENGTH = 1_000  # the maximum length of a line, in characters


class _Gap(NamedTuple):
    """A range of character offsets, between two blocks of text, that is blank in every line."""

    start: int
    end: int
    follows_numbers: bool
    precedes_numbers: bool
    precedes_blanks: bool

    @property
    def is_wide(self) -> bool:
        """Whether the gap is wider than the single space between two words of one cell."""
        return self.end - self.start > 1


def aligned_rows(lines: list[str], choice: Choice) -> Iterator[Row]:
    """Yield the rows. From the header or first node on, split them where all lines have a space."""
    table = {
        f"line {number}": re.sub(r"\s", " ", line.expandtabs()).rstrip()
        for number, line in enumerate(lines, 1)
        if line.strip() and not PLAIN_COMMENT.match(line)
    }
    check_count(table, allowance=MAX_NODES)
    for place, line in list(table.items()):
        if is_header(line.split(), choice) or holds_position(Row(place, line.split())):
            break
        yield Row(place, table.pop(place).split())
    if not table or max(map(len, table.values())) > _MAX_LINE_LENGTH:
        raise InputError("the columns do not line up")
    rules = [table.pop(place) for place, line in list(table.items()) if is_rule(line)]
    first, *body = table.values()
    gaps = _gaps(body)
    # The dashes under a name with a space in it show that it is one name.
    cuts = _cuts([first, *body, *rules])
    if _joins_columns(cuts, gaps):
        cuts = _cuts([first, *body])
    if _joins_columns(cuts, gaps) and is_header(names := first.split(), choice):
        body_cuts = _cuts_between(gaps, len(names))
        if body_cuts:  # The header is not aligned with the body.
            header, cuts = next(iter(table)), body_cuts
            yield Row(header, table.pop(header).split())
    for place, line in table.items():
        yield Row(place, [line[start:end].strip() for start, end in itertools.pairwise(cuts)])


def _blocks(lines: list[str]) -> list[tuple[int, int]]:
    """Return the ranges of character offsets at which at least one line has text."""
    by_offset = itertools.zip_longest(*lines, fillvalue=" ")
    filled = "".join(" " if set(marks) == {" "} else "x" for marks in by_offset)
    return [found.span() for found in re.finditer("x+", filled)]


def _gaps(lines: list[str]) -> list[_Gap]:
    blocks = _blocks(lines)
    cells = [{line[start:end].strip() for line in lines} for start, end in blocks]
    is_numeric = [all(map(is_number, texts - {""})) for texts in cells]
    return [
        _Gap(blocks[i][1], blocks[i + 1][0], is_numeric[i], is_numeric[i + 1], "" in cells[i + 1])
        for i in range(len(blocks) - 1)
    ]


def _joins_columns(cuts: list[int], gaps: list[_Gap]) -> bool:
    """Tell whether the cuts miss a gap that is wide, or that has numbers on both sides."""
    return any(
        not any(gap.start <= cut <= gap.end for cut in cuts)
        for gap in gaps
        if gap.is_wide or (gap.follows_numbers and gap.precedes_numbers)
    )


def _cuts_between(gaps: list[_Gap], count: int) -> list[int] | None:
    """Return the offsets that split the table's body into `count` columns, or None if none do."""
    certain = [gap for gap in gaps if gap.is_wide or gap.follows_numbers]
    likely = [gap for gap in gaps if gap in certain or gap.precedes_numbers]
    possible = [gap for gap in gaps if gap in likely or not gap.precedes_blanks]
    for chosen in (certain, likely, possible):
        if len(chosen) == count - 1:
            return [0, *(gap.end for gap in chosen), _MAX_LINE_LENGTH]
    return None


def _cuts(lines: list[str]) -> list[int]:
    """Return the offset at which each column of the first line begins, and then the final end."""
    blocks = _blocks(lines)
    # A block that is blank in the first line is not a column. It belongs to the nearer neighbour.
    heads = [i for i, (start, end) in enumerate(blocks) if lines[0][start:end].strip()]
    if heads[0] > 0 and all(line[slice(*blocks[0])].strip().isdecimal() for line in lines[1:]):
        heads.insert(0, 0)  # The exception is pandas' row numbers, a column without a name.
    gaps = [(start - end, start) for (_, end), (start, _) in itertools.pairwise(blocks)]
    # Cut at the widest gap between two columns.
    cuts = [max(gaps[left:right])[1] for left, right in itertools.pairwise(heads)]
    return [0, *cuts, _MAX_LINE_LENGTH]
