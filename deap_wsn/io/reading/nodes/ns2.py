"""Reading the start positions in an ns-2 scenario file."""

import re
import warnings
from collections import Counter

from deap_wsn._errors import InputError
from deap_wsn.io.coordinates import METRES
from deap_wsn.io.reading.nodes.table import Row, Table, check_count

# A command that sets X_ or Y_. The pattern also consumes comments, and deferred commands in quotes
# or braces, so that positions inside them are skipped.
_POSITION = re.compile(
    r"""(?:^|(?<=;))[ \t]*+(?:\#.*
        |\$(?P<name>\w{1,40})(?:\((?P<index>[^()\n]{1,40})\))?
         [ \t]+set[ \t]+(?P<axis>[XY])_\b(?P<value>[^;\#\n]*))
    |"[^"\n]*+"|\{[^{}\n]*+\}""",
    re.MULTILINE | re.VERBOSE,
)
_MOVE = re.compile(r'^[ \t]*+\$ns_?[ \t][^"\n]{1,80}"\$\w{1,40}\(([0-9]{1,9})\) +setdest', re.M)
_NEW_NODE = re.compile(r"^[ \t]*+set[ \t]+(\w{1,40})[ \t]+\[\$ns_? node\b", re.MULTILINE)
_IN_A_LOOP = re.compile(r"(\$\w{1,40}\(\$\w{1,40}\))[ \t]+set[ \t]+X_")
_NOT_RUN = "scripts are not run, so write each node's position as numbers"

Node = tuple[str, int | None]  # a Tcl variable's name, and the index if it is an array


def is_ns2(text: str) -> bool:
    """Tell whether the text has an ns-2 command that sets a node's position."""
    return ("X_" in text or "Y_" in text) and any(m["axis"] for m in _POSITION.finditer(text))


def read_ns2(text: str) -> Table:
    """Return the table of nodes. The ids are their indices if unique, and else variable names."""
    settings = _settings(text)
    indices = {index for _, index in settings}
    for match in _MOVE.finditer(text):
        if int(match[1]) not in indices:
            raise InputError(f"{_place(text, match)}: node {match[1]} moves, but has no position")
    if len(indices - {None}) == len(settings):
        ids = {node: str(node[1]) for node in sorted(settings, key=lambda node: node[1] or 0)}
    else:
        order = {
            name: rank for rank, name in enumerate(dict.fromkeys(name for name, _ in settings))
        }
        nodes = sorted(settings, key=lambda node: (order[node[0]], node[1] or 0))
        ids = {(name, i): name if i is None else f"{name}({i})" for name, i in nodes}
    lines = _line_numbers(text, [m.start() for axes in settings.values() for m in axes.values()])
    rows = []
    for node, name in ids.items():
        axes = settings[node]
        numbers = sorted({lines[match.start()] for match in axes.values()})
        place = f"line {numbers[0]}" if len(numbers) == 1 else "lines {} and {}".format(*numbers)
        cells = [axes[axis]["value"].strip() if axis in axes else "" for axis in "XY"]
        rows.append(Row(place, [name, *cells]))
    return Table(["id", "x", "y"], rows, crs=METRES)


def _settings(text: str) -> dict[Node, dict[str, re.Match[str]]]:
    """Return the command that sets each coordinate of each node. As in Tcl, the last one wins."""
    settings: dict[Node, dict[str, re.Match[str]]] = {}
    made = Counter(_NEW_NODE.findall(text))
    for match in _POSITION.finditer(text):
        name, index = match["name"], match["index"]
        if name is None:
            if match[0].startswith("{") and (loop := _IN_A_LOOP.search(match[0])):
                warnings.warn(f"{loop[1]} is left out: {_NOT_RUN}", stacklevel=2)
            continue
        if index is not None and not re.fullmatch("[0-9]+", index):
            raise InputError(
                f"{_place(text, match)}: the node is {index!r} rather than a number: {_NOT_RUN}"
            )
        if index is None and made[name] > 1:
            raise InputError(
                f"{_place(text, match)}: ${name} names several nodes in turn: {_NOT_RUN}"
            )
        node = name, None if index is None else int(index)
        settings.setdefault(node, {})[match["axis"]] = match
        check_count(settings)
    # If there is an array of nodes, a variable outside it is a sink or a procedure's argument.
    lone = [node for node in settings if node[1] is None]
    if 0 < len(lone) < len(settings):
        warnings.warn(
            f"${lone[0][0]} is left out, since it is not in the nodes' array", stacklevel=2
        )
        return {node: axes for node, axes in settings.items() if node[1] is not None}
    return settings


def _place(text: str, match: re.Match[str]) -> str:
    return f"line {_line_numbers(text, [match.start()])[match.start()]}"


def _line_numbers(text: str, offsets: list[int]) -> dict[int, int]:
    """Return the line number of each offset, in one pass over the text."""
    lines = {}
    line, counted = 1, 0
    for offset in sorted(offsets):
        line += text.count("\n", counted, offset)
        lines[offset], counted = line, offset
    return lines
