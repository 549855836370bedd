"""The options that a message suggests, worked out from the file so that they fit it."""

import itertools

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.io import coordinates
from deap_wsn.io.reading.nodes.table import Table

_SAMPLE = 500  # rows
_WIDEST = 40  # columns


def suggest_axes(table: Table) -> str:
    """`--columns` for the two neighbouring columns that are most like positions."""
    numbers = {
        i: v for i in range(min(len(table.names), _WIDEST)) if (v := _numbers(table, i)) is not None
    }
    pairs = {
        (i, j): np.column_stack([numbers[i], numbers[j]]) for i, j in itertools.pairwise(numbers)
    }
    has_letters = len({"N", "S", "E", "W"} & set(table.rows[0].cells)) > 1  # Of angles, in pieces.
    if not pairs or has_letters:
        return "--columns, once each coordinate is one cell of its own"
    first, second = max(pairs, key=lambda pair: _likeness(pairs[pair]))
    if _are_degrees(pairs[first, second]):
        return suggest_degrees(first, second, pairs[first, second])
    return f"--columns x={first + 1},y={second + 1}"


def suggest_degrees(first: int, second: int, xy: Floats) -> str:
    """`--columns` for two columns of degrees. People put latitude first, unless it cannot be."""
    as_is, swapped = (coordinates.can_be_degrees(one).all() for one in (xy, xy[:, ::-1]))
    if not swapped:
        return f"--columns lon={first + 1},lat={second + 1}"
    doubt = " (or the other way round, if longitude comes first)" if as_is else ""
    return f"--columns lat={first + 1},lon={second + 1}{doubt}"


def _numbers(table: Table, column: int) -> Floats | None:
    cells = [row.cell(column).replace(",", ".") for row in table.rows[:_SAMPLE]]
    try:
        values = np.array([float(cell) for cell in cells])
    except ValueError:
        return None
    return values if (np.abs(values) < 1e100).all() else None


def _are_degrees(xy: Floats) -> bool:
    return coordinates.looks_like_degrees(xy) or coordinates.may_be_degrees(xy)


def _likeness(xy: Floats) -> tuple[bool, int, int, int]:
    """More is better: like degrees, neither a count nor a constant, and with fractions."""
    counts = (np.diff(xy, axis=0) == 1).all(axis=0).sum()
    constants = (np.ptp(xy, axis=0) == 0).sum()
    fractions = (xy % 1).any(axis=0).sum()
    return bool(fractions == 2 and _are_degrees(xy)), -counts, -constants, fractions
