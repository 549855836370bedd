"""The weights of targets and zones: which column holds them, and what fills its blanks."""

import dataclasses
import re
import reprlib
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError, check_number, setting
from deap_wsn._limits import MAX_WEIGHT
from deap_wsn.io.reading.file_report import MAX_LISTED, ColumnUse, listed
from deap_wsn.io.reading.nodes.cell_values import is_number, or_blank
from deap_wsn.io.reading.nodes.column_names import (
    LON_LAT,
    WEIGHT,
    X_Y,
    hinted_role,
    id_rank,
    meaning_of,
    same_name,
)
from deap_wsn.io.reading.nodes.columns import Choice, Roles
from deap_wsn.io.reading.nodes.quantities import read_quantities
from deap_wsn.io.reading.nodes.table import GEOMETRY_AXES, Table
from deap_wsn.io.reading.nodes.unused import filled_cells, label_of

_COUNT = re.compile(r"pop|count(?![ry])|total|people|persons", re.IGNORECASE)
_CODE = re.compile(r"(?:node|code|_id|zip)$", re.IGNORECASE)  # Codes are not quantities.
_ZERO = "0e0"  # Fills blanks. Unlike "0", it does not affect the guess of the file's number format.


class Weighting(NamedTuple):
    """The scenario's keys `weight` and `default_weight`."""

    name: str | None = None
    default: float | None = None

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Weighting":
        """Return the checked weighting from a scenario's parameters."""
        name, default = options.get("weight"), options.get("default_weight")
        return cls(
            None if name is None else str(name).strip(),
            None if default is None else check_number("default_weight", default, 0, MAX_WEIGHT),
        )

    def added_to(self, choice: Choice, table: Table) -> Choice:
        """Return the user's choice of columns, plus the weight column if `weight` names one."""
        return choice if self.name is None else choice | {WEIGHT: str(self._column(table) + 1)}

    def read(self, table: Table, roles: Roles, crs: str | None) -> dict[str, Floats]:
        """Return the values as `read_quantities` does, with the default in place of blank weights.

        If the file has no weight column, every row gets the default, if there is one.
        """
        column = roles.get(WEIGHT)
        if column is None:
            filled = {WEIGHT: np.full(len(table.rows), self.default)}
            return read_quantities(table, roles, crs) | ({} if self.default is None else filled)
        blanks = _blanks(table, roles)
        if blanks and self.default is None:
            others = f", as in {len(blanks) - 1:,} more" if len(blanks) > 1 else ""
            raise InputError(
                f"{table.rows[blanks[0]].place}: weight is missing{others}: fill it in, or give "
                "all blanks one weight, such as with `default_weight=0`"
            )
        rows = list(table.rows)
        for i in blanks:
            cells = [rows[i].cell(index) for index in range(len(table.names))]
            rows[i] = rows[i]._replace(cells=[*cells[:column], _ZERO, *cells[column + 1 :]])
        values = read_quantities(dataclasses.replace(table, rows=rows), roles, crs)
        values[WEIGHT][blanks] = self.default or 0.0
        return values

    def remark(self, table: Table, roles: Roles) -> str:
        """Return the words for a report on how many rows got the default weight, or "" if none."""
        count = 0 if self.default is None else len(_blanks(table, roles))
        return f", {count:,} of them with the default_weight {self.default:g}" if count else ""

    def _column(self, table: Table) -> int:
        """Return the index of the weight column.

        A name takes precedence over a column number, since a column may be named after a year.
        """
        name, names = self.name or "", table.names
        found = [i for i, one in enumerate(names) if one == name]
        found = found or [i for i, one in enumerate(names) if same_name(one, name)]
        if len(found) == 1 and name:
            return found[0]
        if len(found) > 1 and name:
            raise InputError(
                f"several columns are named {reprlib.repr(name)}: give the number of one, such as "
                f"with {weight_setting(found[0] + 1)}"
            )
        if re.fullmatch("[0-9]{1,9}", name) and 1 <= int(name) <= len(names):
            return int(name) - 1
        if name in table.unread:
            raise InputError(
                f"the column {name!r} was not read, since it is damaged or the file has too many "
                "columns: save a copy with only the columns that are needed"
            )
        labels = [label_of(table, i) for i, one in enumerate(names) if one not in GEOMETRY_AXES]
        there = f"the columns are {listed(labels, MAX_LISTED)}" if labels else "there are none"
        raise InputError(f"`weight` asks for the column {reprlib.repr(name)}, but {there}")


def _blanks(table: Table, roles: Roles) -> list[int]:
    """Return the indices of the rows that have no weight."""
    cells = table.column(roles[WEIGHT]) if WEIGHT in roles else [""] * len(table.rows)
    return [row for row, cell in enumerate(cells) if not or_blank(cell)]


def with_weight_advice(use: ColumnUse, table: Table, roles: Roles, choice: Choice) -> ColumnUse:
    """Return `use` with advice that names the likeliest weight column, if none is chosen."""
    if WEIGHT in roles or WEIGHT in choice:
        return use
    found = [
        column
        for column in weight_candidates(table, roles.values())
        if label_of(table, column) in use.suspect or hinted_role(table.names[column]) == WEIGHT
    ]
    if not found:
        return use
    label = label_of(table, found[0])
    if {*use.suspect, label} == {label}:
        advice = f"if it holds the targets' weights, give {weight_setting(label)}"
    else:
        advice = f"if one holds the targets' weights, name it, such as with {weight_setting(label)}"
    in_order = {label_of(table, column): "" for column in found}
    return dataclasses.replace(use, suspect={**in_order, **use.suspect, label: advice})


def weight_candidates(table: Table, taken: Collection[int]) -> list[int]:
    """Return the columns that could hold weights, the likeliest first."""
    ranks = {}
    for column, name in enumerate(table.names):
        is_code = bool(name) and (id_rank(name) is not None or bool(_CODE.search(name)))
        is_other = is_code or meaning_of(name).role in X_Y + LON_LAT
        cells = [] if is_other or column in taken else filled_cells(table, column)
        # A code such as 02139 is not a quantity.
        if cells and all(is_number(cell) and not re.match("-|0[0-9]", cell) for cell in cells):
            is_named = hinted_role(name) == WEIGHT, bool(_COUNT.search(name))
            ranks[column] = (*is_named, bool(name), len(set(cells)) > 1)
    return sorted(ranks, key=ranks.__getitem__, reverse=True)


def weight_setting(label: str | int) -> str:
    """Return the `weight` parameter that selects a column, for use in a message."""
    return setting("weight", str(label))
