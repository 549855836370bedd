"""Parsing JSON with limits on size and depth, and the parts of GeoJSON that all readers need."""

import json
import re
from typing import Any

from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_NESTING, MAX_NODES

MAX_VALUES = 80 * MAX_NODES
NODE, MOVE = "node", "move"  # The `role` of an exported plan's points, and of its lines.

_TOO_DEEP = f"the JSON is nested deeper than the limit of {MAX_NESTING} levels"


def is_json(text: str) -> bool:
    """Tell whether a text begins as JSON does. A title such as "[Site A]" does not count."""
    return bool(re.match(r'\s*+(?:\{\s*+["}]|\[\s*+[\[\]{])', text))


def parse_json(text: str) -> Any:
    """Parse JSON, or JSON Lines as a list. Numbers stay text, so that ids stay as typed."""
    if sum(map(text.count, ",[{")) > MAX_VALUES:
        raise InputError(f"the JSON has more than the limit of {MAX_VALUES:,} values")
    try:
        document = _parse(text)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON: {error.msg}") from error
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    _check_nesting(document)
    return document


def stated_crs(document: Any) -> str | None:
    """Return the system in the `crs` member, which GeoJSON had before RFC 7946, or None."""
    match document:
        case {"crs": {"properties": {"name": str(name)}}} | {"crs": str(name)}:
            return name
        case {"crs": {"properties": {"code": str(code)}}}:
            return f"EPSG:{code}"
        case {"crs": member} if member is not None:
            raise InputError("its crs member names no coordinate system: correct or remove it")
    return None


def features_of(document: Any) -> list[Any] | None:
    """Return the features of any GeoJSON object, or None for other JSON."""
    match document:
        case {"features": list(features)}:
            return features
        case {"type": "GeometryCollection", "geometries": list(geometries)}:
            return [{"geometry": geometry} for geometry in geometries]
        case {"type": "Feature"}:
            return [document]
        case {"type": str(), "coordinates": _}:
            return [{"geometry": document}]
        case [{"type": "Feature"}, *_]:
            return list(document)
    return None


def _parse(text: str) -> Any:
    decoder = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)
    try:
        return decoder.decode(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data" or "\n" in text[: error.pos].strip():
            raise
    lines = text.rstrip().split("\n", 2 * MAX_NODES)
    # Empty lines are kept, so that an error still names the right line.
    joined = "\n".join(f"{line}," if line.strip() else "" for line in lines)
    return decoder.decode(f"[{joined[:-1]}]")


def _check_nesting(document: Any) -> None:
    level = [document]
    for _ in range(MAX_NESTING):
        level = [
            child
            for parent in level
            if isinstance(parent, list | dict)
            for child in (parent.values() if isinstance(parent, dict) else parent)
            if isinstance(child, (list, dict))
        ]
    if level:
        raise InputError(_TOO_DEEP)
