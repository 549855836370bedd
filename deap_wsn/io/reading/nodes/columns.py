"""Finding each column's role, from the user's `columns`, the header or the values."""

import itertools
import re
import reprlib
from collections.abc import Collection, Mapping, Sequence

from deap_wsn._errors import InputError, check_choice, setting
from deap_wsn.io.reading.nodes.advice import suggest_axes
from deap_wsn.io.reading.nodes.angles import is_angle, parse_angle
from deap_wsn.io.reading.nodes.cell_values import is_number
from deap_wsn.io.reading.nodes.column_names import (
    COST,
    DEGREE,
    LON_LAT,
    OPTIONAL_COLUMNS,
    X_Y,
    meaning_of,
    same_name,
)
from deap_wsn.io.reading.nodes.ids import find_ids
from deap_wsn.io.reading.nodes.table import NoPositionsError, Table

# The parsed `columns` parameter: each role's column by name or number, or None to leave it out.
Choice = dict[str, str | None]
Roles = dict[str, int]  # the index of each role's column


class WithoutPositions(Choice):
    """The empty choice for a table that has no coordinates, such as that of the types of node."""


def parse_choice(
    columns: str | Mapping[str, str | int | None] | None,
    optional: Collection[str] = OPTIONAL_COLUMNS,
) -> Choice:
    """Parse and check the `columns` parameter, for a file that may have the `optional` roles."""
    if columns is None:
        return {}
    pairs = list(columns.items()) if isinstance(columns, Mapping) else _split_choice(columns)
    choice: Choice = {}
    for key, column in pairs:
        word = str(key).strip().lower()
        role = check_choice(
            "role in `columns`", meaning_of(word).role or word, ("id", *X_Y, *LON_LAT, *optional)
        )
        if role in choice:
            raise InputError(f"`columns` gives the role {role} twice: remove one")
        text = str(column).strip()
        choice[role] = None if text.lower() in ("", "none") else text
    if any(map(choice.get, X_Y)) and any(map(choice.get, LON_LAT)):
        raise InputError("`columns` takes x and y, or longitude and latitude, but not both")
    return choice


def is_header(names: Sequence[str], choice: Choice) -> bool:
    """Tell whether these cells name both coordinates, by known names or by those in `choice`.

    The header of a table `WithoutPositions` names a cost or a node's quantity instead.
    """
    if sum(map(is_number, names)) > len(names) - 2:
        return False
    roles = {meaning_of(name).role for name in names}
    roles |= {role for role, column in choice.items() if column and _named(names, column)}
    has_axes = roles.issuperset(X_Y) or roles.issuperset(LON_LAT)
    if isinstance(choice, WithoutPositions):
        return not has_axes and count_quantities(names) > 0
    return has_axes


def count_quantities(names: Sequence[str]) -> int:
    """Return how many of the names are those of a cost, or of a numeric column of a node."""
    quantities = {COST, *(role for role, one in OPTIONAL_COLUMNS.items() if not one.is_flag)}
    return sum(meaning_of(name).role in quantities for name in names)


def find_roles(
    table: Table,
    choice: Choice,
    optional: Collection[str] = OPTIONAL_COLUMNS,
    *,
    prefer_degrees: bool = False,
    later: Collection[str] = (),
) -> Roles:
    """Return the column of each role in the table. The roles always include X_Y or LON_LAT.

    The caller itself looks for the roles in `later`, so their columns are only kept from being ids.
    """
    axes = find_axes(table, _chosen(table, choice), prefer_degrees=prefer_degrees)
    roles = with_optional_roles(table, choice, [one for one in optional if one not in later], axes)
    kept = [index for index, name in enumerate(table.names) if meaning_of(name).role in later]
    if "id" not in choice and (column := find_ids(table, {*roles.values(), *kept})) is not None:
        roles["id"] = column
    return roles


def with_optional_roles(
    table: Table, choice: Choice, optional: Collection[str], axes: Roles
) -> Roles:
    """Return `axes` plus the other roles that the user has chosen or that the names show."""
    chosen = _chosen(table, choice)
    roles = axes | {role: column for role, column in chosen.items() if role not in X_Y + LON_LAT}
    for role in optional:
        if role not in choice:
            roles |= _by_name(table.names, role, roles)
    return roles


def _chosen(table: Table, choice: Choice) -> Roles:
    chosen = {role: _index(table.names, column) for role, column in choice.items() if column}
    if len(set(chosen.values())) < len(chosen):
        raise InputError("`columns` gives one column two roles: use a different column for each")
    return chosen


def find_axes(table: Table, chosen: Roles, *, prefer_degrees: bool) -> Roles:
    """Return the columns of X_Y or of LON_LAT, respecting those that the user has chosen.

    Columns that are taken as x and y count as degrees if their names, units or cells show that.
    """
    axes = _named_axes(table, chosen, prefer_degrees=prefer_degrees)
    if "x" not in axes:
        return axes
    x, y = axes["x"], axes["y"]
    roles = tuple(meaning_of(table.names[axis]).role for axis in (x, y))
    if (by_letter := (_hemisphere_role(table, x), _hemisphere_role(table, y))) != (None, None):
        roles = by_letter
    if roles[::-1] == LON_LAT:
        return {"longitude": y, "latitude": x}
    has_unit = all(meaning_of(table.names[axis]).unit == DEGREE for axis in (x, y))
    return {"longitude": x, "latitude": y} if roles == LON_LAT or has_unit else axes


def _hemisphere_role(table: Table, column: int) -> str | None:
    """Return "longitude" or "latitude" if the column's first cell has a hemisphere letter."""
    cell = table.rows[0].cell(column)
    return angle.role if is_angle(cell) and (angle := parse_angle(cell)) else None


def _split_choice(columns: object) -> list[tuple[str, str | int | None]]:
    parts = columns.split(",") if isinstance(columns, str) else []
    if parts and all("=" in part for part in parts):
        return [(part.partition("=")[0], part.partition("=")[2]) for part in parts]
    if len(parts) in (2, 3) and not any("=" in part for part in parts):
        return list(zip(("id", "x", "y")[-len(parts) :], parts, strict=True))
    raise InputError(
        "`columns` takes X,Y or ID,X,Y or pairs such as x=east,y=north,radius=4, "
        f"not {reprlib.repr(columns)}"
    )


def _named(names: Sequence[str], column: str) -> list[int]:
    """Return the indices of the columns with this name. Exact matches take precedence."""
    if column.isdecimal():
        return []
    exact = [index for index, name in enumerate(names) if name == column]
    return exact or [index for index, name in enumerate(names) if same_name(name, column)]


def _index(names: list[str], column: str) -> int:
    """Return the index of a column that the user gave by name, or by number from 1."""
    if re.fullmatch("[0-9]{1,9}", column) and 1 <= int(column) <= len(names):
        return int(column) - 1
    found = _named(names, column)
    if len(found) > 1:
        raise InputError(f"several columns are named {column!r}: give a number in `columns`")
    if not found:
        raise InputError(f"`columns` asks for column {column!r}, but {_describe(names)}")
    return found[0]


def _describe(names: list[str]) -> str:
    if not any(names):
        return f"there are {len(names)} columns without names, numbered from 1"
    listed = ", ".join(reprlib.repr(name) for name in names[:12])
    return f"the columns are {listed}{', ...' if len(names) > 12 else ''}"


def _by_name(names: list[str], role: str, taken: Roles) -> Roles:
    """Return `role` with the free column whose name gives that role, or {} if there is none."""
    found = [
        index
        for index, name in enumerate(names)
        if meaning_of(name).role == role and index not in taken.values()
    ]
    if len(found) > 1:
        raise NoPositionsError(
            f"both {names[found[0]]!r} and {names[found[1]]!r} could be {role}: "
            f"choose one, such as with {setting('columns', f'{role}={found[0] + 1}')}"
        )
    return {role: found[0]} if found else {}


def _named_axes(table: Table, chosen: Roles, *, prefer_degrees: bool) -> Roles:
    """Find the coordinates by choice, format, names, hemisphere letters or, last, column order."""
    pairs = [LON_LAT, X_Y] if prefer_degrees else [X_Y, LON_LAT]
    asked = [pair for pair in pairs if chosen.keys() & pair]
    if table.roles and not asked:
        return dict(table.roles)
    for pair in asked or pairs:
        axes = {role: chosen[role] for role in pair if role in chosen}
        for role in pair:
            if role not in axes:
                axes |= _by_name(table.names, role, chosen)
        if len(axes) == 2:
            return axes
    lettered = {_hemisphere_role(table, index): index for index in range(len(table.names))}
    if not asked and lettered.keys() >= set(LON_LAT):
        return {role: lettered[role] for role in LON_LAT}
    if not asked and not any(table.names):
        rest = [index for index in range(len(table.names)) if index not in chosen.values()]
        is_pair = len(rest) == 2 and not _has_blank_y(table)
        if is_pair or (len(rest) == 3 and _leads_with_ids(table, rest)):
            return dict(zip(X_Y, rest[-2:], strict=True))
    raise NoPositionsError(
        f"{table.rows[0].place}: cannot tell which columns are x and y, since "
        f"{_describe(table.names)}: name them, such as with {suggest_axes(table)}"
    )


def _has_blank_y(table: Table) -> bool:
    """Tell whether two unnamed columns are really ids 1, 2, 3... and x, before a blank y."""
    return len(table.names) == 2 and all(
        row.cells[0] == str(number) and row.cells[2:] == [""]
        for number, row in enumerate(table.rows, start=1)
    )


def _leads_with_ids(table: Table, columns: list[int]) -> bool:
    """Tell whether three unnamed columns are clearly id, x and y, rather than x, y and another."""
    first, *others = map(table.column, columns)
    if sum(map(is_number, first)) < len(first) / 2:
        return True
    if not all(re.fullmatch("[0-9]{1,18}", cell) for cell in first):
        return False
    numbers = sorted(map(int, first))
    steps = {after - before for before, after in itertools.pairwise(numbers)}
    is_consecutive = steps <= {1} and (numbers[0] <= 1 or len(numbers) > 2)
    is_padded = any(re.match("0[0-9]", cell) for cell in first)
    others_have_decimals = all(re.search("[.,]", "".join(cells)) for cells in others)
    return is_consecutive or is_padded or (others_have_decimals and 0 not in steps)
