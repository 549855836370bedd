"""Text tables whose columns line up, so that a cell can have spaces in it, or be blank."""

import itertools
import re
from collections.abc import Iterator

from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_NODES
from deap_wsn.io.reading.nodes.columns import Choice, is_header
from deap_wsn.io.reading.nodes.layout import PLAIN_COMMENT, holds_position
from deap_wsn.io.reading.nodes.table import Row, check_count

_WIDEST = 1_000  # characters


def aligned_rows(lines: list[str], choice: Choice) -> Iterator[Row]:
    """The rows. From the header or first node on, they are cut where every line has a space."""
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
    if not table or max(map(len, table.values())) > _WIDEST:
        raise InputError("the columns do not line up")
    cuts = _cuts(list(table.values()))
    for place, line in table.items():
        yield Row(place, [line[start:end].strip() for start, end in itertools.pairwise(cuts)])


def _cuts(lines: list[str]) -> list[int]:
    """Where each column begins, and where the last ends."""
    by_position = itertools.zip_longest(*lines, fillvalue=" ")
    inked = "".join(" " if set(marks) == {" "} else "x" for marks in by_position)
    blocks = [found.span() for found in re.finditer("x+", inked)]
    # A block that the first line leaves blank holds further words of its nearer neighbour's cells.
    heads = [i for i, (start, end) in enumerate(blocks) if lines[0][start:end].strip()]
    if heads[0] > 0 and all(line[slice(*blocks[0])].strip().isdecimal() for line in lines[1:]):
        heads.insert(0, 0)  # Except for the row numbers of pandas.
    gaps = [(start - end, start) for (_, end), (start, _) in itertools.pairwise(blocks)]
    cuts = [max(gaps[left:right])[1] for left, right in itertools.pairwise(heads)]  # The widest.
    return [0, *cuts, len(inked)]
