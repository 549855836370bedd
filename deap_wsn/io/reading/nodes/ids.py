"""Finding the column of node ids, and checking that the ids are unique."""

import re
import reprlib
import warnings
from collections.abc import Collection, Sequence

from deap_wsn._errors import InputError, setting
from deap_wsn.io.reading.nodes.cell_values import is_number
from deap_wsn.io.reading.nodes.column_names import NAME_RANK, id_rank
from deap_wsn.io.reading.nodes.table import Table

_NOT_TEXT = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufeff]")
_ID_ADVICE = "correct it, or number the nodes with " + setting("columns", "id=none")


def id_candidates(table: Table, taken: Collection[int]) -> list[tuple[int, int]]:
    """Return the rank and the index of each column that could hold the ids, the best first."""
    free = [index for index in range(len(table.names)) if index not in taken]
    ranks = {index: id_rank(table.names[index]) for index in free}
    # An unnamed column can hold the ids only if it is the first, where pandas and R put theirs.
    ranked = sorted(
        (rank, index)
        for index, rank in ranks.items()
        if rank is not None and (table.names[index] or index == 0)
    )
    if 0 in free and not all(is_number(cell) for cell in table.column(0) if cell):
        ranked.append((NAME_RANK + 1, 0))
    return ranked


def find_ids(table: Table, taken: Collection[int]) -> int | None:
    """Return the id column, or None. Warn if one is rejected only for blanks or duplicates."""
    rejected = []
    for rank, index in id_candidates(table, taken):
        cells = table.column(index)
        if len(cells) > 1 and set(cells) == {"0"}:  # ArcGIS adds an Id column of zeros.
            continue
        if table.is_from_variables and rank >= NAME_RANK and _are_subscripts(cells):
            continue
        distinct = len(set(cells) - {""})
        if distinct == len(cells) or (distinct and (rank < NAME_RANK or not any(table.names))):
            return index
        # Warn about any column of names, and about another only if most of its cells differ.
        if distinct > (0 if rank == NAME_RANK else len(cells) / 2):
            rejected.append(index)
    if rejected:
        _warn_of_numbering(table, rejected[0])
    return None


def read_ids(
    table: Table, column: int, noun: str = "id", advice: str = _ID_ADVICE
) -> tuple[str, ...]:
    """Return the ids as written. They must be unique, since a plan refers to nodes by id."""
    places: dict[str, str] = {}
    for row in table.rows:
        name = row.cell(column)
        if not name:
            raise InputError(f"{row.place}: the {noun} is blank: {advice}")
        if _NOT_TEXT.search(name):
            raise InputError(
                f"{row.place}: the {noun} {reprlib.repr(name)} has a control character: {advice}"
            )
        if name in places:
            raise InputError(
                f"{row.place}: the {noun} {reprlib.repr(name)} is also that of {places[name]}: "
                f"{advice}"
            )
        places[name] = row.place
    return tuple(places)


def numbered(count: int) -> tuple[str, ...]:
    """Return the ids "1", "2" and so on, for points that have none."""
    return tuple(map(str, range(1, count + 1)))


def check_ids_in_guessed_encoding(
    ids: Sequence[str], places: Sequence[str], noun: str = "id"
) -> None:
    """Refuse or warn about non-ASCII ids in a file whose encoding was guessed.

    Only the ids depend on the encoding. A wrong guess tends to turn them into symbols or runs of
    accented letters, so those are refused.
    """
    advice = "name the file's code page with `encoding`, such as cp1250, cp1251 or cp1252"
    accented = [pair for pair in zip(places, ids, strict=True) if not pair[1].isascii()]
    for place, name in accented:
        if re.search(r"[^\0-\x7f]{3}|[^\0-\x7fÀ-ÖØ-öø-ÿŠšŽž°–\u2019]", name):
            raise InputError(f"{place}: the {noun} {reprlib.repr(name)} is not UTF-8: {advice}")
    if accented:
        place, name = accented[0]
        warnings.warn(
            f"{place}: the {noun} is read as {reprlib.repr(name)}; if that is wrong, {advice}",
            stacklevel=3,
        )


def _are_subscripts(cells: list[str]) -> bool:
    """Tell whether the cells are unsorted row indices, as MATLAB's sort or kmeans returns."""
    rows = {str(row): row for row in range(len(cells) + 2)}  # The sink may have had a row too.
    subscripts = [rows[cell] for cell in cells if cell in rows]
    return len(subscripts) == len(cells) and subscripts != sorted(subscripts)


def _warn_of_numbering(table: Table, column: int) -> None:
    try:
        read_ids(table, column)
    except InputError as error:
        name = reprlib.repr(table.names[column])
        warnings.warn(
            f"the nodes are numbered from 1, and not named by {name}: {error}", stacklevel=2
        )
