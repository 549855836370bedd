"""The columns `radius`, `cost` and `required` in a file of candidate sites.

Any node file can serve as a file of sites, and there a column of such a name may hold something
else. So a column that cannot be read is an error only if the user has chosen it, or asks a question
about costs.
"""

import dataclasses
import reprlib
import warnings
from typing import Any, NamedTuple

import numpy as np

from deap_wsn._errors import InputError, setting
from deap_wsn.io.reading.file_report import ColumnUse
from deap_wsn.io.reading.nodes.cell_values import read_flags
from deap_wsn.io.reading.nodes.column_names import COST, REQUIRED, meaning_of
from deap_wsn.io.reading.nodes.columns import Choice, Roles, with_optional_roles
from deap_wsn.io.reading.nodes.excel import check_computed
from deap_wsn.io.reading.nodes.quantities import read_quantities
from deap_wsn.io.reading.nodes.table import Table
from deap_wsn.io.reading.nodes.unused import label_of
from deap_wsn.placement.adding.catalogue import SiteValues

SITE_ROLES = ("radius", COST, REQUIRED)


class SiteColumns(NamedTuple):
    """The result of reading the optional columns of a file of candidate sites."""

    roles: Roles  # the roles of all columns that are used, including the coordinates
    values: SiteValues | None  # None if the file states no value
    faults: dict[str | int, str]  # why a column with a suitable name is not used, by its label


def read_site_columns(
    table: Table, roles: Roles, choice: Choice, crs: str | None, *, needs_costs: bool
) -> SiteColumns:
    """Read the sites' values. `roles` has the coordinates, the ids and what the user has chosen."""
    used = {role: column for role, column in roles.items() if role not in SITE_ROLES}
    found: dict[str, Any] = {}
    faults: dict[str | int, str] = {}
    for role in SITE_ROLES:
        try:
            if (column := with_optional_roles(table, choice, [role], roles).get(role)) is not None:
                found[role] = _values(table, used | {role: column}, role, crs)
                used[role] = column
        except InputError as error:
            if role in choice or (role == COST and needs_costs):
                raise
            named = [i for i, name in enumerate(table.names) if meaning_of(name).role == role]
            faults |= {label_of(table, column): str(error) for column in named}
    blank = SiteValues.blank(len(table.rows))
    values = SiteValues(
        found.get(COST, blank.costs),
        found.get("radius", blank.ranges),
        found.get(REQUIRED, blank.is_required),
    )
    is_stated = values.is_required.any() or not np.isnan([values.costs, values.ranges]).all()
    return SiteColumns(used, values if is_stated else None, faults)


def _values(table: Table, roles: Roles, role: str, crs: str | None) -> Any:
    """Read one role's column. The other `roles` show how the file writes its numbers."""
    check_computed(table, {role: roles[role]})
    if role == REQUIRED:
        return read_flags(table, role, roles[role])
    with warnings.catch_warnings(action="ignore"):  # Those on the coordinates are given already.
        return read_quantities(table, roles, crs)[role]


def with_required_advice(use: ColumnUse, table: Table, roles: Roles, choice: Choice) -> ColumnUse:
    """Return `use` with advice on a column such as `fixed`, which may mean `required`."""
    if REQUIRED in roles or REQUIRED in choice:
        return use
    advice: dict[str | int, str] = {
        name: f"if {reprlib.repr(name)} marks the sites that must take a node, rename it to "
        f"required, or give {setting('site_columns', f'{REQUIRED}={column + 1}')}"
        for column, name in enumerate(table.names)
        if name in use.unused and meaning_of(name).role == "fixed"
    }
    return dataclasses.replace(use, suspect={**use.suspect, **advice})
