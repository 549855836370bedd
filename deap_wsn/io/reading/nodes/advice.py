"""Working out from a file's values which `columns` setting a message should suggest."""

import itertools

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._errors import setting
from deap_wsn.io import coordinates
from deap_wsn.io.reading.nodes.table import Table

_SAMPLE_ROWS, _SAMPLE_COLUMNS = 500, 40  # Only this top left part of a table is examined.


def suggest_axes(table: Table) -> str:
    """Suggest the two neighbouring numeric columns that look most like coordinates."""
    width = min(len(table.names), _SAMPLE_COLUMNS)
    numbers = {i: values for i in range(width) if (values := _numbers(table, i)) is not None}
    pairs = {
        (i, j): np.column_stack([numbers[i], numbers[j]]) for i, j in itertools.pairwise(numbers)
    }
    # Hemisphere letters in separate cells mean that each angle is split over several columns.
    has_letters = len({"N", "S", "E", "W"} & set(table.rows[0].cells)) > 1
    if not pairs or has_letters:
        return "`columns`, after putting each coordinate into a single cell"
    first, second = max(pairs, key=lambda pair: _coordinate_score(pairs[pair]))
    if _are_degrees(pairs[first, second]):
        return suggest_degrees(first, second, pairs[first, second])
    return setting("columns", f"x={first + 1},y={second + 1}")


def suggest_degrees(first: int, second: int, xy: Floats) -> str:
    """Suggest two columns as degrees: latitude first, as is usual, if the values allow that."""
    lon_first, lat_first = (coordinates.can_be_degrees(one).all() for one in (xy, xy[:, ::-1]))
    if not lat_first:
        return setting("columns", f"lon={first + 1},lat={second + 1}")
    doubt = " (or the other way round, if longitude comes first)" if lon_first else ""
    return setting("columns", f"lat={first + 1},lon={second + 1}") + doubt


def _numbers(table: Table, column: int) -> Floats | None:
    cells = [row.cell(column).replace(",", ".") for row in table.rows[:_SAMPLE_ROWS]]
    try:
        values = np.array([float(cell) for cell in cells])
    except ValueError:
        return None
    return values if (np.abs(values) < 1e100).all() else None


def _are_degrees(xy: Floats) -> bool:
    return coordinates.looks_like_degrees(xy) or coordinates.may_be_degrees(xy)


def _coordinate_score(xy: Floats) -> tuple[bool, int, int, int]:
    """Score two columns as coordinates. A higher score is better.

    In order of importance: they look like degrees, they are not running numbers, they are not
    constant, and they have fractional parts.
    """
    running = (np.diff(xy, axis=0) == 1).all(axis=0).sum()
    constants = (np.ptp(xy, axis=0) == 0).sum()
    fractions = (xy % 1).any(axis=0).sum()
    return bool(fractions == 2 and _are_degrees(xy)), -running, -constants, fractions
