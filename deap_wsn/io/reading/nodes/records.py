"""Nodes in JSON: lists of records or of rows, objects of columns or of nodes, and GeoJSON."""

from typing import Any

from deap_wsn._errors import InputError
from deap_wsn.io.coordinates import DEGREES
from deap_wsn.io.reading.json_text import MOVE, features_of, parse_json, stated_crs
from deap_wsn.io.reading.nodes.columns import Choice, is_header
from deap_wsn.io.reading.nodes.names import meaning_of
from deap_wsn.io.reading.nodes.table import (
    MAX_CELLS,
    MAX_COLUMNS,
    Row,
    Table,
    check_count,
    check_size,
)

_PAIRS = ("position", "pos", "location", "coordinates", "coords", "xy")
_NODE_LISTS = ("nodes", "sensors", "motes", "positions", "items", "data")

Record = dict[str, str]


def read_json(text: str, choice: Choice) -> Table:
    """The table in a JSON text."""
    document = parse_json(text)
    features = features_of(document)
    if features is not None:
        return _from_features(features, stated_crs(document) or DEGREES)
    return _from_value(document, choice)


def _from_value(value: Any, choice: Choice) -> Table:
    if isinstance(value, list):
        return _from_list(value, choice)
    if not isinstance(value, dict) or not value:
        raise InputError("there are no nodes in it")
    check_count(value)
    for key, child in value.items():
        if key.lower() in _NODE_LISTS and isinstance(child, list | dict):
            return _from_value(child, choice)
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
        return _table({f"item {n}": _record(item) for n, item in enumerate(items, start=1)})
    rows = []
    for number, item in enumerate(items, start=1):
        if not isinstance(item, list) or len(item) != len(items[0]):
            raise InputError(f"item {number}: not a list of {len(items[0])} values, as item 1 is")
        check_size("columns", len(item), MAX_COLUMNS)
        rows.append(Row(f"item {number}", list(map(_text, item))))
    if is_header(rows[0].cells, choice):
        return Table(rows[0].cells, rows[1:])
    return Table([""] * len(items[0]), rows)


def _transpose(columns: dict[str, Any]) -> list[dict[str, Any]]:
    """Records from an object of columns, each a list or (from pandas) keyed by row."""
    lists = {
        name: list(cells.values()) if isinstance(cells, dict) else cells
        for name, cells in columns.items()
        if isinstance(cells, list | dict)
    }
    if not is_header(list(lists)[:MAX_COLUMNS], {}) and len(lists) < 2:
        return [columns]  # A single node.
    lengths = {len(cells) for cells in lists.values()}
    if len(lengths) > 1:
        raise InputError(f"the columns' lengths differ, from {min(lengths)} to {max(lengths)}")
    check_count(range(max(lengths)))
    return [dict(zip(lists, cells, strict=True)) for cells in zip(*lists.values(), strict=True)]


def _from_keyed(nodes: dict[str, Any], choice: Choice) -> Table:
    """An object with a key for each node, such as {"a": [1, 2]}."""
    if len(nodes) == 1:
        (only,) = nodes.values()
        if isinstance(only, dict) and not is_header(list(_record(only))[:MAX_COLUMNS], choice):
            return _from_value(only, choice)
    return _table(
        {
            f"item {number}": {"id": key.strip()}
            | _record(node if isinstance(node, dict) else {"position": node})
            for number, (key, node) in enumerate(nodes.items(), start=1)
        }
    )


def _from_features(features: list[Any], crs: str) -> Table:
    check_count(range(len(features) // 2))  # A plan has up to two for each node.
    records: dict[str, Record] = {}
    for number, feature in enumerate(features, start=1):
        place = f"feature {number}"
        match feature:
            case {"geometry": {"type": "Point", "coordinates": point}}:
                records[place] = _point_record(place, point, feature)
            case {"geometry": {"type": "MultiPoint", "coordinates": list(points)}} if points:
                check_count(range(len(records) + len(points)))
                shared = feature if len(points) == 1 else _without_ids(feature)
                for count, point in enumerate(points, start=1):
                    part = f"{place}, point {count}"
                    records[part] = _point_record(part, point, shared)
            case {"properties": {"role": role}} if role == MOVE:
                pass
            case _:
                raise InputError(f"{place}: not a Point, as each feature of a node file must be")
    return _table(records, roles={"x": 0, "y": 1}, crs=crs)


def _without_ids(feature: dict[str, Any]) -> dict[str, Any]:
    """What the points of a MultiPoint can share."""
    properties = _record(feature.get("properties"))
    check_size("columns", len(properties), MAX_COLUMNS)
    shared = [name for name in properties if meaning_of(name).role in ("radius", "energy", "fixed")]
    check_size("names for a radius, energy or fixed", len(shared), 6)
    return {"properties": {name: properties[name] for name in shared}}


def _point_record(place: str, point: Any, feature: dict[str, Any]) -> Record:
    if not isinstance(point, list) or len(point) < 2:
        raise InputError(f"{place}: a point's coordinates must be a list of two or three numbers")
    record = {"geometry x": _text(point[0]), "geometry y": _text(point[1])}
    record = record | _record(feature.get("properties")) | record
    if "id" in feature:
        record.setdefault("feature id", _text(feature["id"]))
    return record


def _record(item: Any) -> Record:
    """An object's cells, with those of a nested position among them."""
    record: Record = {}
    for key, value in item.items() if isinstance(item, dict) else ():
        name = key.strip().lower()
        if name in _PAIRS and isinstance(value, dict):
            record |= _record(value)
        elif name in _PAIRS and isinstance(value, list):
            record |= dict(zip("xy", map(_text, value), strict=False))
        else:
            record[name] = _text(value)
    return record


def _text(value: Any) -> str:
    if isinstance(value, list | dict):
        return "[...]"
    return "" if value is None else str(value).strip()


def _table(
    records: dict[str, Record], roles: dict[str, int] | None = None, crs: str | None = None
) -> Table:
    names = list(dict.fromkeys(name for record in records.values() for name in record))
    check_size("columns", len(names), MAX_COLUMNS)
    check_size("cells", len(names) * len(records), MAX_CELLS)
    if records and not names:
        raise InputError('item 1: a node must be an object such as {"x": 1, "y": 2}, or a list')
    rows = [
        Row(place, [record.get(name, "") for name in names]) for place, record in records.items()
    ]
    return Table(names, rows, roles or {}, crs)
