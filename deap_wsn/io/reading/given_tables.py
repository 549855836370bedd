"""Tables that are given in Python in place of a file: data frames, columns or records."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from deap_wsn._errors import InputError
from deap_wsn.io.reading.nodes.records import record_of, table_of
from deap_wsn.io.reading.nodes.table import Table, check_count


def is_table(value: Any) -> bool:
    """Tell whether the value is a data frame, a mapping of columns, or a list of mappings."""
    if isinstance(value, Sequence):
        return isinstance(next(iter(value), None), Mapping)
    return isinstance(value, Mapping) or hasattr(value, "columns")


def table_label(parameter: str) -> str:
    """Return the words that stand for such a table in messages, as a path does for a file."""
    return f"the table `{parameter}`"


def given_table(value: Any) -> Table:
    """Return the text cells of a value for which `is_table` holds."""
    records = value if isinstance(value, Sequence) else _records(value)
    check_count(records)
    cells = {}
    for number, record in enumerate(records, start=1):
        if not isinstance(record, Mapping):
            raise InputError(f"row {number} must be a dict, as row 1 is")
        cells[f"row {number}"] = record_of({str(name): cell for name, cell in record.items()})
    return table_of(cells)


def _records(columns: Any) -> list[dict[Any, Any]]:
    """Return the rows of a data frame or a mapping. A single value holds for every row."""
    if hasattr(columns, "reset_index"):  # The index of a pandas frame may hold the ids.
        has_ids = any(columns.index.names) or columns.index.inferred_type == "string"
        columns = columns.reset_index(drop=not has_ids or columns.index.name in columns.columns)
    names = list(getattr(columns, "columns", columns))
    if len(set(names)) < len(names):
        raise InputError("several columns have the same name: rename or remove one")
    cells = [np.asarray(columns[name], object) for name in names]
    shapes = {one.shape for one in cells if one.ndim}
    if [len(shape) for shape in shapes] != [1]:
        raise InputError("its columns must be lists of the same length, with a value for each row")
    (shape,) = shapes
    rows = zip(*(np.broadcast_to(one, shape) for one in cells), strict=True)
    return [dict(zip(names, row, strict=True)) for row in rows]
