"""Reporting the columns and features of a file that were not used, and which of them may matter."""

import itertools
import re
import reprlib
from collections.abc import Collection

from deap_wsn._errors import setting
from deap_wsn._files import PathLike
from deap_wsn.io.reading.file_report import (
    ColumnUse,
    FileReport,
    counted,
    layers_left_out,
    left_out_concerns,
)
from deap_wsn.io.reading.nodes.angles import angle_columns
from deap_wsn.io.reading.nodes.cell_values import is_flag, is_number, or_blank
from deap_wsn.io.reading.nodes.column_names import LON_LAT, X_Y, hinted_role, id_rank, meaning_of
from deap_wsn.io.reading.nodes.columns import Choice, Roles
from deap_wsn.io.reading.nodes.table import GEOMETRY_AXES, Table

_SAMPLE = 200  # the number of non-blank cells that are examined to see what a column holds
_WHOLE = re.compile(r"[0-9]+(?:\.0)?")
_NEW_AXES = tuple(f"new_{axis}" for axis in X_Y + LON_LAT)
# For each file of a result folder: the columns that identify it, and its other output columns.
_RESULT_COLUMNS = (
    ({"id", "new_x", "new_y"}, {"distance", "bearing", *_NEW_AXES}),  # moves.csv
    # plan.geojson and the other exports
    ({"id", "role", "distance"}, {"added", "site", "relay", "connected", "type", "cost"}),
    ({"id", "weight", "covered"}, {"probability", "node", "distance"}),  # targets.csv and .geojson
    ({"id", "site", "cost"}, {"relay", "type"}),  # added.csv with costs, on sites
    ({"id", "type", "cost"}, {"relay"}),  # added.csv with costs, without sites
    ({"id"}, {"site", "relay"}),  # added.csv
)


def table_report(
    role: str, path: PathLike, table: Table, columns: ColumnUse, remark: str = ""
) -> FileReport:
    """Return the report on a file of points. `remark` is appended to the number of points."""
    left_out = counted({"feature with a line or polygon": table.non_points})
    left_out += layers_left_out(table.other_layers)
    is_expected = table.is_layer_named or table.is_exported_plan
    concerns = [] if is_expected else left_out_concerns(left_out)
    (content,) = counted({"point": len(table.rows)})
    return FileReport(role, path, content + remark, columns, left_out, concerns)


def column_use(
    table: Table, roles: Roles, choice: Choice, optional: Collection[str], *, has_ids: bool = True
) -> ColumnUse:
    """Return which columns were used and which were not, in a file with these `optional` roles.

    An unused column is suspect, and gets a warning, if its name hints at a role that has no column
    yet. Unless the user has given `columns`, so is any column of numbers or flags.
    """
    used = {column: role for role, parts in angle_columns(table, roles).items() for column in parts}
    used |= {column: role for role, column in roles.items()}
    unused = [
        column
        for column, name in enumerate(table.names)
        if column not in used and (name or filled_cells(table, column))
    ]
    results = _result_columns(table.names)
    unfilled_roles = {*optional, *(["failure"] if "energy" in optional else [])}
    unfilled_roles |= {"id"} if has_ids else set()
    unfilled_roles -= {*roles, *choice}
    suspect = _advice_on_moves(table.names, roles, choice)
    for column in unused:
        if table.names[column] not in results:
            advice = _advice_on_hint(table.names[column], column, unfilled_roles)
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
    """Return a column's name or, if it has none, its number from 1."""
    return table.names[column] or column + 1


def filled_cells(table: Table, column: int) -> list[str]:
    """Return a sample of a column's non-blank cells, from the top."""
    cells = (cell for row in table.rows if (cell := row.cell(column)) and or_blank(cell))
    return list(itertools.islice(cells, _SAMPLE))


def _may_matter(table: Table, column: int) -> bool:
    """Tell whether a column holds numbers or flags, other than ids, coordinates or only zeros."""
    name, cells = table.names[column], filled_cells(table, column)
    if meaning_of(name).role in X_Y + LON_LAT:
        return False
    is_named_as_id = id_rank(name) is not None and all(map(_WHOLE.fullmatch, cells))
    if is_named_as_id and (name.lower().endswith("id") or len(set(cells)) == len(cells)):
        return False
    if not any(cell.strip("0.,") for cell in table.column(column) if or_blank(cell)):
        return False
    is_numeric = 2 * sum(map(is_number, cells)) >= len(cells)
    return is_numeric or all(map(is_flag, table.column(column)))


def _result_columns(names: list[str]) -> set[str]:
    """Return the output columns if the file is from a result folder. They need no warning."""
    found = (
        identifying | others for identifying, others in _RESULT_COLUMNS if identifying <= set(names)
    )
    return next(found, {"id"}) - {"id"}


def _advice_on_hint(name: str, column: int, unfilled_roles: Collection[str]) -> str:
    """Return advice on how to use a column whose name hints at an unfilled role, or ""."""
    role = hinted_role(name)
    if role not in unfilled_roles:
        return ""
    if role == "fixed":  # Suggesting this column would be wrong if it means the opposite: "mobile".
        return "to keep nodes from moving, mark them in a column named fixed"
    if role == "failure":
        return "to mark a node as failed, give it 0 in a column named energy"
    suggestion = setting("columns", f"{role}={column + 1}")
    return f"if {reprlib.repr(name)} is the nodes' {role}, give {suggestion}"


def _advice_on_moves(names: list[str], roles: Roles, choice: Choice) -> dict[str | int, str]:
    """Return advice on reading the new positions in a moves.csv, which the user may have meant."""
    x, y = X_Y if "x" in roles else LON_LAT
    is_chosen = "x" in choice or "longitude" in choice  # A chosen x may prove to be a longitude.
    if is_chosen or not {f"new_{x}", f"new_{y}"} <= set(names):
        return {}
    suggestion = setting("columns", f"{x}=new_{x},{y}=new_{y}")
    advice = f"the positions before the moves are read; for the new positions, give {suggestion}"
    return {f"new_{x}": advice, f"new_{y}": advice}
