"""The starting positions in an ns-2 scenario file."""

import re

from deap_wsn._errors import InputError
from deap_wsn.io.coordinates import METRES
from deap_wsn.io.reading.nodes.table import Row, Table, check_count

_POSITION = re.compile(
    r"^[ \t]*+\$\w{1,20}\(([^()\n]{1,40})\)[ \t]+set[ \t]+([XY])_\b([^;#\n]*)", re.MULTILINE
)
_MOVE = re.compile(r'^[ \t]*+\$ns_?[ \t][^"\n]{1,80}"\$\w{1,20}\(([0-9]{1,9})\) +setdest', re.M)


def is_ns2(text: str) -> bool:
    """Whether the text sets a node's position as ns-2 does."""
    return ("X_" in text or "Y_" in text) and bool(_POSITION.search(text))


def read_ns2(text: str) -> Table:
    """The nodes in the order of their numbers, which are their ids."""
    settings: dict[int, dict[str, re.Match[str]]] = {}
    for match in _POSITION.finditer(text):
        if not re.fullmatch("[0-9]+", match[1]):
            raise InputError(
                f"{_place(text, match)}: the node is {match[1]!r} rather than a number: "
                "scripts are not run, so write the positions out"
            )
        settings.setdefault(int(match[1]), {})[match[2]] = match  # The last counts, as in Tcl.
        check_count(settings)
    for match in _MOVE.finditer(text):
        if int(match[1]) not in settings:
            raise InputError(f"{_place(text, match)}: node {match[1]} moves, but has no position")
    lines = _line_numbers(text, [m.start() for axes in settings.values() for m in axes.values()])
    rows = []
    for node, axes in sorted(settings.items()):
        numbers = sorted(lines[match.start()] for match in axes.values())
        place = f"line {numbers[0]}" if len(axes) == 1 else "lines {} and {}".format(*numbers)
        cells = [axes[axis][3].strip() if axis in axes else "" for axis in "XY"]
        rows.append(Row(place, [str(node), *cells]))
    return Table(["id", "x", "y"], rows, crs=METRES)


def _place(text: str, match: re.Match[str]) -> str:
    return f"line {_line_numbers(text, [match.start()])[match.start()]}"


def _line_numbers(text: str, offsets: list[int]) -> dict[int, int]:
    """The line of each offset, in one pass over the text."""
    lines = {}
    line, counted = 1, 0
    for offset in sorted(offsets):
        line += text.count("\n", counted, offset)
        lines[offset], counted = line, offset
    return lines
