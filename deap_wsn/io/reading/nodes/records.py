"""Reading nodes from JSON: a list of records or rows, or an object of columns or of nodes."""

from typing import Any

from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_CELLS, MAX_COLUMNS
from deap_wsn.io.reading.files import check_size
from deap_wsn.io.reading.nodes.columns import Choice, is_header
from deap_wsn.io.reading.nodes.table import NoPositionsError, Row, Table, check_count

# The keys whose value holds both x and y.
POSITION_KEYS = ("position", "pos", "location", "coordinates", "coords", "xy")
_NODE_LISTS = ("nodes", "sensors", "motes", "positions", "items", "data", "targets")

Record = dict[str, str]  # one node's cells, by column name


def table_in(value: Any, choice: Choice) -> Table:
    """Find the nodes in a JSON value, and return their table."""
    if isinstance(value, list):
        return _from_list(value, choice)
    if not isinstance(value, dict) or not value:
        raise NoPositionsError("there are no nodes in it")
    check_count(value)
    for key, child in value.items():
        if key.lower() in _NODE_LISTS and isinstance(child, list | dict):
            return table_in(child, choice)
    if is_header(list(value)[:MAX_COLUMNS], choice):
        return _from_list(_transpose(value), choice)
    lists = [child for child in value.values() if _is_list_of_items(child)]
    if len(lists) == 1:
        return _from_list(lists[0], choice)
    if not lists and all(isinstance(child, list | dict) for child in value.values()):
        return _from_keyed(value, choice)
    raise InputError('cannot tell where the nodes are: put their list under the key "nodes"')


def _is_list_of_items(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], list | dict)


def _from_list(items: list[Any], choice: Choice) -> Table:
    check_count(items, allowance=1)
    if not items or not isinstance(items[0], list):
        return table_of({f"item {n}": record_of(item) for n, item in enumerate(items, start=1)})
    rows = []
    for number, item in enumerate(items, start=1):
        if not isinstance(item, list) or len(item) != len(items[0]):
            raise InputError(f"item {number}: not a list of {len(items[0])} values, as item 1 is")
        check_size("columns", len(item), MAX_COLUMNS)
        rows.append(Row(f"item {number}", list(map(text_of, item))))
    if is_header(rows[0].cells, choice):
        return Table(rows[0].cells, rows[1:])
    return Table([""] * len(items[0]), rows)


def _transpose(columns: dict[str, Any]) -> list[dict[str, Any]]:
    """Convert an object of columns to records. A column is a list or, from pandas, an object."""
    lists = {
        name: list(cells.values()) if isinstance(cells, dict) else cells
        for name, cells in columns.items()
        if isinstance(cells, list | dict)
    }
    if not is_header(list(lists)[:MAX_COLUMNS], {}) and len(lists) < 2:
        return [columns]  # The object is a single node.
    lengths = {len(cells) for cells in lists.values()}
    if len(lengths) > 1:
        raise InputError(f"the columns' lengths differ, from {min(lengths)} to {max(lengths)}")
    check_count(range(max(lengths)))
    return [dict(zip(lists, cells, strict=True)) for cells in zip(*lists.values(), strict=True)]


def _from_keyed(nodes: dict[str, Any], choice: Choice) -> Table:
    """Return the table of an object that has a key for each node, such as {"a": [1, 2]}."""
    if len(nodes) == 1:
        (only,) = nodes.values()
        if isinstance(only, dict) and not is_header(list(record_of(only))[:MAX_COLUMNS], choice):
            return table_in(only, choice)
    return table_of(
        {
            f"item {number}": {"id": key.strip()}
            | record_of(node if isinstance(node, dict) else {"position": node})
            for number, (key, node) in enumerate(nodes.items(), start=1)
        }
    )


def record_of(item: Any) -> Record:
    """Return a JSON object's values as cells. A nested position becomes separate cells."""
    record: Record = {}
    for key, value in item.items() if isinstance(item, dict) else ():
        name = key.strip()
        if isinstance(value, dict) and name.lower() in POSITION_KEYS:
            record |= record_of(value)
        elif isinstance(value, list) and name.lower() in POSITION_KEYS:
            record |= dict(zip("xy", map(text_of, value), strict=False))
        else:
            record[name] = text_of(value)
    return record


def text_of(value: Any) -> str:
    """Return a JSON value as the text of a cell."""
    if isinstance(value, list | dict):
        return "[...]"
    return "" if value is None else str(value).strip()


def table_of(records: dict[str, Record], **table_fields: Any) -> Table:
    """Return the table of records, which are keyed by their location in the file.

    Names that differ only in case become one column, with the spelling that comes first.
    """
    keys = dict.fromkeys(key for record in records.values() for key in record)
    spellings: dict[str, str] = {}
    name_of = {key: spellings.setdefault(key.lower(), key) for key in keys}
    names = list(spellings.values())
    if len(names) < len(keys):
        records = {
            place: {name_of[key]: cell for key, cell in record.items()}
            for place, record in records.items()
        }
    check_size("columns", len(names), MAX_COLUMNS)
    check_size("cells", len(names) * len(records), MAX_CELLS)
    if records and not names:
        raise InputError('item 1: a node must be an object such as {"x": 1, "y": 2}, or a list')
    rows = [
        Row(place, [record.get(name, "") for name in names]) for place, record in records.items()
    ]
    return Table(names, rows, **table_fields)
