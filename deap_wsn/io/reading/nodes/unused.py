"""What a table has beyond the columns and rows that are used, and whether that may matter."""

import itertools
import re
import reprlib
from collections.abc import Collection

from deap_wsn._errors import InputError
from deap_wsn._files import PathLike
from deap_wsn.io.reading.file_report import (
    ColumnUse,
    FileReport,
    counted,
    layers_left_out,
    left_out_concerns,
)
from deap_wsn.io.reading.nodes.angles import angle_columns
from deap_wsn.io.reading.nodes.cell_values import is_number, or_blank, read_flags
from deap_wsn.io.reading.nodes.column_names import LON_LAT, X_Y, hinted_role, id_rank, meaning_of
from deap_wsn.io.reading.nodes.columns import Choice, Roles
from deap_wsn.io.reading.nodes.table import GEOMETRY_AXES, Table

_SAMPLE = 200  # filled cells, which tell what a column holds
_WHOLE = re.compile(r"[0-9]+(?:\.0)?")
_NEW_AXES = tuple(f"new_{axis}" for axis in X_Y + LON_LAT)
# The files of a result folder: the columns that tell each one, and its other columns of results.
_RESULT_COLUMNS = (
    ({"id", "new_x", "new_y"}, {"distance", "bearing", *_NEW_AXES}),  # moves.csv
    ({"id", "role", "distance"}, {"added", "site", "relay"}),  # plan.geojson
    ({"id", "weight", "covered"}, {"probability"}),  # targets.csv and targets.geojson
    ({"id"}, {"site", "relay"}),  # added.csv
)


def table_report(
    role: str, path: PathLike, table: Table, columns: ColumnUse, remark: str = ""
) -> FileReport:
    """The report on a file of points. The `remark` follows their number."""
    left_out = counted({"feature with a line or polygon": table.outlines})
    left_out += layers_left_out(table.other_layers)
    is_expected = table.is_layer_named or table.is_our_plan
    concerns = [] if is_expected else left_out_concerns(left_out)
    (content,) = counted({"point": len(table.rows)})
    return FileReport(role, path, content + remark, columns, left_out, concerns)


def column_use(
    table: Table, roles: Roles, choice: Choice, optional: Collection[str], *, has_ids: bool = True
) -> ColumnUse:
    """The use of a table's columns, in a file that may have the `optional` roles.

    An unused column is suspect if its name hints at a role that is still open. Unless the user has
    chosen columns, so is any that holds numbers or flags.
    """
    used = {column: role for role, parts in angle_columns(table, roles).items() for column in parts}
    used |= {column: role for role, column in roles.items()}
    unused = [
        column
        for column, name in enumerate(table.names)
        if column not in used and (name or filled_cells(table, column))
    ]
    results = _result_columns(table.names)
    open_roles = {*optional, *(["failure"] if "energy" in optional else [])}
    open_roles |= {"id"} if has_ids else set()
    open_roles -= {*roles, *choice}
    suspect = _advice_on_moves(table.names, roles, choice)
    for column in unused:
        if table.names[column] not in results:
            advice = _advice_on_hint(table.names[column], column, open_roles)
            if advice or (not choice and _may_matter(table, column)):
                suspect.setdefault(label_of(table, column), advice)
    return ColumnUse(
        {
            label_of(table, column): role
            for column, role in sorted(used.items())
            if table.names[column] not in GEOMETRY_AXES
        },
        [*(label_of(table, column) for column in unused), *table.unread],
        suspect,
    )


def label_of(table: Table, column: int) -> str | int:
    """A column's name, or else its number from 1."""
    return table.names[column] or column + 1


def filled_cells(table: Table, column: int) -> list[str]:
    """The first cells of a column that are not blank."""
    cells = (cell for row in table.rows if (cell := row.cell(column)) and or_blank(cell))
    return list(itertools.islice(cells, _SAMPLE))


def _may_matter(table: Table, column: int) -> bool:
    """Whether it holds numbers or flags, other than zeros, more ids, or the positions again."""
    name, cells = table.names[column], filled_cells(table, column)
    if meaning_of(name).role in X_Y + LON_LAT:
        return False
    is_named_as_id = id_rank(name) is not None and all(map(_WHOLE.fullmatch, cells))
    if is_named_as_id and (name.lower().endswith("id") or len(set(cells)) == len(cells)):
        return False
    if not any(cell.strip("0.,") for cell in table.column(column) if or_blank(cell)):
        return False
    if 2 * sum(map(is_number, cells)) >= len(cells):
        return True
    try:
        read_flags(table, column)
    except InputError:
        return False
    return True


def _result_columns(names: list[str]) -> set[str]:
    """If the file is one that we wrote, its columns of results, which are no input."""
    found = (telling | others for telling, others in _RESULT_COLUMNS if telling <= set(names))
    return next(found, {"id"}) - {"id"}


def _advice_on_hint(name: str, column: int, open_roles: Collection[str]) -> str:
    role = hinted_role(name)
    if role not in open_roles:
        return ""
    if role == "fixed":
        return "to hold nodes in place, give a column named fixed"
    if role == "failure":
        return "to mark a node as failed, give it 0 in a column named energy"
    return f"if {reprlib.repr(name)} is the nodes' {role}, give --columns {role}={column + 1}"


def _advice_on_moves(names: list[str], roles: Roles, choice: Choice) -> dict[str | int, str]:
    """A plan's moves.csv holds two placements, and its user may well mean the second."""
    x, y = X_Y if "x" in roles else LON_LAT
    is_chosen = "x" in choice or "longitude" in choice  # A chosen x may prove to be a longitude.
    if is_chosen or not {f"new_{x}", f"new_{y}"} <= set(names):
        return {}
    advice = (
        "the positions before the moves are read; for those after them, "
        f"give --columns {x}=new_{x},{y}=new_{y}"
    )
    return {f"new_{x}": advice, f"new_{y}": advice}
