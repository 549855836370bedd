"""Stored records: versioned JSON with a checksum, never a pickle."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from deap_wsn._earlier_releases import comparable
from deap_wsn._errors import InputError
from deap_wsn._files import write_whole
from deap_wsn._limits import MAX_RECORD_BYTES


def first_difference(saved: Mapping[str, Any], wanted: Mapping[str, Any]) -> str | None:
    """Describe the first setting in which a stored record differs, or return None."""
    for name, value in comparable(saved, wanted).items():
        if saved.get(name) != value:
            is_digest = name in ("scenario", "version of your code")
            return f"another {name}" + ("" if is_digest else f" ({saved.get(name)}, not {value})")
    return None


def write_record(path: Path, kind: str, version: int, content: Any) -> None:
    """Store plain data, tuples and NumPy arrays so that they are read back exactly."""
    body = json.dumps(_tagged(content))
    head = json.dumps({"kind": kind, "format": version, "sha256": _checksum(body)})
    write_whole({path: f'{head[:-1]},\n"content": {body}}}\n'})


def read_record(path: Path, kind: str, version: int) -> Any:
    """Return a record's content, or raise InputError if it is damaged or newer than `version`."""
    try:
        if path.stat().st_size > MAX_RECORD_BYTES:
            raise ValueError("too large")
        record = json.loads(path.read_bytes())
        is_newer = record["kind"] == kind and record["format"] > version
        body = "" if is_newer else json.dumps(record["content"])
        is_intact = not is_newer and (record["kind"], record["format"]) == (kind, version)
        is_intact = is_intact and record["sha256"] == _checksum(body)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, KeyError, TypeError, RecursionError):
        is_newer = is_intact = False
    if is_newer:
        raise InputError(
            f"{path} has format {record['format']}, and this release reads up to {version}: "
            "upgrade deap_wsn"
        )
    if not is_intact:
        raise InputError(f"{path} is damaged, or is not a {kind}: remove it to start afresh")
    return json.loads(body, object_hook=_untagged)


def _checksum(body: str) -> str:
    return hashlib.sha256(body.encode()).hexdigest()


def _tagged(value: Any) -> Any:
    """Return `value` as JSON data, with tuples and arrays tagged so that they can be restored."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {key: _tagged(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_tagged(item) for item in value]
    if isinstance(value, tuple):
        return {"$tuple": [_tagged(item) for item in value]}
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
        return {"$array": value.tolist(), "dtype": value.dtype.name}
    raise InputError(
        f"a {type(value).__name__} cannot be stored: statistics must be numbers, text, or lists, "
        "tuples or arrays of them"
    )


def _untagged(value: dict[str, Any]) -> Any:
    if "$tuple" in value:
        return tuple(value["$tuple"])
    return np.array(value["$array"], value["dtype"])[()] if "$array" in value else value
