"""The nodes' ids: which column holds them, and whether they tell the nodes apart."""

import re
import reprlib
import warnings
from collections.abc import Collection, Sequence

from deap_wsn._errors import InputError
from deap_wsn.io.reading.nodes.cell_values import is_number
from deap_wsn.io.reading.nodes.column_names import SURE_IDS, id_rank
from deap_wsn.io.reading.nodes.table import Table

_NOT_TEXT = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufeff]")


def find_ids(table: Table, taken: Collection[int]) -> int | None:
    """The column of ids. One that would be it, but for a few cells, gets a warning."""
    free = [index for index in range(len(table.names)) if index not in taken]
    ranks = {index: id_rank(table.names[index]) for index in free}
    # A column without a name is the ids only in front, where pandas and R put theirs.
    ranked = sorted(
        (rank, index)
        for index, rank in ranks.items()
        if rank is not None and (table.names[index] or index == 0)
    )
    if 0 in free and not all(is_number(cell) for cell in table.column(0) if cell):
        ranked.append((SURE_IDS + 1, 0))
    nearly = []
    for rank, index in ranked:
        cells = table.column(index)
        if len(cells) > 1 and set(cells) == {"0"}:  # ArcGIS gives each new shapefile such an Id.
            continue
        if table.is_of_variables and rank >= SURE_IDS and _are_subscripts(cells):
            continue
        distinct = len(set(cells) - {""})
        if distinct == len(cells) or (distinct and (rank < SURE_IDS or not any(table.names))):
            return index
        if distinct > (0 if rank == SURE_IDS else len(cells) / 2):  # That rank is for names.
            nearly.append(index)
    if nearly:
        _warn_of_numbering(table, nearly[0])
    return None


def read_ids(table: Table, column: int) -> tuple[str, ...]:
    """The ids as typed. Each must tell its node from all others, or a plan could not."""
    advice = "correct it, or number the nodes with --columns id=none"
    places: dict[str, str] = {}
    for row in table.rows:
        name = row.cell(column)
        if not name:
            raise InputError(f"{row.place}: the id is blank: {advice}")
        if _NOT_TEXT.search(name):
            raise InputError(
                f"{row.place}: the id {reprlib.repr(name)} has a control character: {advice}"
            )
        if name in places:
            raise InputError(
                f"{row.place}: the id {reprlib.repr(name)} is also that of {places[name]}: {advice}"
            )
        places[name] = row.place
    return tuple(places)


def numbered(count: int) -> tuple[str, ...]:
    """The ids of points that bring none."""
    return tuple(map(str, range(1, count + 1)))


def check_guessed_ids(ids: Sequence[str], places: Sequence[str]) -> None:
    """Only ids depend on the code page. In the wrong one they become signs or runs of accents."""
    advice = "name the file's code page with --encoding, such as cp1250, cp1251 or cp1252"
    accented = [pair for pair in zip(places, ids, strict=True) if not pair[1].isascii()]
    for place, name in accented:
        if re.search(r"[^\0-\x7f]{3}|[^\0-\x7fÀ-ÖØ-öø-ÿŠšŽž°–\u2019]", name):
            raise InputError(f"{place}: the id {reprlib.repr(name)} is not UTF-8: {advice}")
    if accented:
        place, name = accented[0]
        warnings.warn(
            f"{place}: the id is read as {reprlib.repr(name)}; if that is wrong, {advice}",
            stacklevel=3,
        )


def _are_subscripts(cells: list[str]) -> bool:
    """Whether they are row numbers out of order, as MATLAB's sort, randperm and kmeans leave."""
    rows = {str(row): row for row in range(len(cells) + 2)}  # One more row may have been the sink.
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
