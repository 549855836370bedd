"""Reading the types of node that can be bought, from a table with a row for each type."""

import dataclasses
import math
import os
import re
import reprlib
from pathlib import Path
from typing import Any, NamedTuple

from deap_wsn._errors import InputError
from deap_wsn._files import PathLike
from deap_wsn._limits import MAX_TYPES
from deap_wsn.io.reading.file_report import FileReport, counted
from deap_wsn.io.reading.files import naming, read_bytes, rewording
from deap_wsn.io.reading.given_tables import given_table, is_table, table_label
from deap_wsn.io.reading.nodes.cell_values import or_blank, read_flags
from deap_wsn.io.reading.nodes.column_names import (
    COST,
    OPTIONAL_COLUMNS,
    VALUE_COLUMNS,
    hinted_role,
    is_type_name,
)
from deap_wsn.io.reading.nodes.columns import Roles, WithoutPositions, with_optional_roles
from deap_wsn.io.reading.nodes.excel import check_computed
from deap_wsn.io.reading.nodes.formats import read_table
from deap_wsn.io.reading.nodes.ids import (
    check_ids_in_guessed_encoding,
    id_candidates,
    numbered,
    read_ids,
)
from deap_wsn.io.reading.nodes.node_reader import SUMMARY_LABEL
from deap_wsn.io.reading.nodes.quantities import read_quantities
from deap_wsn.io.reading.nodes.table import NoPositionsError, Row, Table
from deap_wsn.io.reading.nodes.unused import column_use
from deap_wsn.io.reading.unread_formats import naming_format
from deap_wsn.placement.adding.catalogue import NodeType

NAME = "name"
_ROLES = (*OPTIONAL_COLUMNS, COST)
_NO_TYPES = (
    "there are no types in it: it needs a header with columns such as name, radius and cost, and "
    "then a row for each type"
)
# The node readers' advice on `columns`, which a table of types lacks, and what to say instead.
_ADVICE = {
    "leave the column out with `columns=[^`]*`": "remove the column",
    "choose one, such as with `columns=[^`]*`": "rename or remove one",
    "^the nodes are read": "the types are read",
    "if it is not a node$": "if it is not a type",
}


class Types(NamedTuple):
    """The types of a request, and the report on their table if there is one."""

    types: tuple[NodeType, ...] = ()
    report: FileReport | None = None


def read_types(source: Any, encoding: str | None = None) -> Types:
    """Read `place`'s `types`: a file, a table in Python, or None."""
    if source is None:
        return Types()
    is_file = isinstance(source, str | os.PathLike)
    if not (is_file or is_table(source)):
        raise InputError(
            "`types` must be a file, a data frame, or a list with a dict for each type, such as "
            f'[{{"name": "small", "radius": 10, "cost": 40}}], not {reprlib.repr(source)}'
        )
    label = source if is_file else table_label("types")
    with naming(label), rewording(label, _reword):
        try:
            table, is_guessed = _table_of(source, encoding)
        except NoPositionsError:
            raise InputError(_NO_TYPES) from None
        found = _types_in(table, label)
        if is_guessed:
            places = [row.place for row in table.rows]
            check_ids_in_guessed_encoding([one.name for one in found.types], places, NAME)
    return found


def _table_of(source: Any, encoding: str | None) -> tuple[Table, bool]:
    """Return the table, and whether its text encoding had to be guessed."""
    if is_table(source):
        return given_table(source), False
    data = read_bytes(source)
    with naming_format(data):
        return read_table(Path(source), data, WithoutPositions(), encoding)


def _reword(message: object) -> str:
    text = str(message)
    for pattern, replacement in _ADVICE.items():
        text = re.sub(pattern, replacement, text)
    return text


def _types_in(table: Table, label: PathLike) -> Types:
    if not (roles := with_optional_roles(table, {}, _ROLES, {})):
        raise InputError(_NO_TYPES)
    if len(table.rows) > MAX_TYPES:
        raise InputError(
            f"there are {len(table.rows):,} types, and the limit is {MAX_TYPES}: remove some"
        )
    roles |= _name_role(table, roles)
    check_computed(table, roles)
    names = numbered(len(table.rows))
    if NAME in roles:
        names = _names(table, roles[NAME])
    if len(names) > 1 and SUMMARY_LABEL.fullmatch(names[-1]):
        raise InputError(f"{table.rows[-1].place}: {names[-1]!r} sums up the other rows: remove it")
    types = []
    for row, name, stated in zip(table.rows, names, _stated_values(table, roles), strict=True):
        cost = stated.pop(COST, None)
        if stated.get("initial_energy") == 0:
            raise InputError(
                f"{row.place}: the type {reprlib.repr(name)} has no energy, so its nodes would not "
                "work: give it an energy above 0"
            )
        types.append(NodeType(name, cost, stated))
    _check_costs(table, types)
    return Types(tuple(types), _report(table, roles, label))


def _name_role(table: Table, roles: Roles) -> Roles:
    """Return the role of the column that names the types, or {} if there is none.

    Of several such columns, the first one whose cells all differ is taken.
    """
    named = [column for column, name in enumerate(table.names) if is_type_name(name)]
    named.sort(key=lambda column: table.names[column].lower() != NAME)
    columns = named or [column for _, column in id_candidates(table, roles.values())]
    distinct = [one for one in columns if len(set(table.column(one))) == len(table.rows)]
    return {NAME: (distinct or columns)[0]} if columns else {}


def _names(table: Table, column: int) -> tuple[str, ...]:
    """Return the types' names, each on one line, even if a spreadsheet's cell has several."""
    rows = [Row(row.place, [" ".join(row.cell(column).split())]) for row in table.rows]
    return read_ids(Table([NAME], rows), 0, NAME, "give each type a name of its own")


def _stated_values(table: Table, roles: Roles) -> list[dict[str, float]]:
    """Return the values in each row's cells that are not blank, by parameter."""
    columns = {
        role: values.tolist() for role, values in read_quantities(table, roles, None).items()
    }
    for role in roles.keys() - {NAME, *columns}:
        flags = zip(read_flags(table, role, roles[role]), table.column(roles[role]), strict=True)
        columns[role] = [bool(flag) if or_blank(cell) else math.nan for flag, cell in flags]
    parameters = [VALUE_COLUMNS[role].parameter for role in columns]
    return [
        {name: value for name, value in zip(parameters, row, strict=True) if not math.isnan(value)}
        for row in zip(*columns.values(), strict=True)
    ]


def _check_costs(table: Table, types: list[NodeType]) -> None:
    unpriced = [index for index, one in enumerate(types) if one.cost is None]
    if 0 < len(unpriced) < len(types):
        place, name = table.rows[unpriced[0]].place, reprlib.repr(types[unpriced[0]].name)
        raise InputError(
            f"{place}: the type {name} has no cost, but others have one: fill it in, or remove "
            "the row"
        )


def _report(table: Table, roles: Roles, label: PathLike) -> FileReport:
    use = column_use(table, roles, {}, (), has_ids=False)
    advice: dict[str | int, str] = {
        name: f"if {reprlib.repr(name)} is the types' {role}, rename it to {role} and keep any unit"
        for name in table.names
        if name in use.unused and (role := hinted_role(name)) in {*_ROLES} - {*roles, "fixed"}
    }
    use = dataclasses.replace(use, suspect={**use.suspect, **advice})
    (content,) = counted({"type": len(table.rows)})
    return FileReport("types", label, content, use)
