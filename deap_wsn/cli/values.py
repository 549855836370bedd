"""Parsing the text of an option into its value."""

import argparse
import re
from contextlib import suppress
from pathlib import Path
from typing import Any


def as_value(text: str) -> Any:
    """Parse a number, a tuple such as 1,2 or 1x2, or true or false. Other text stays text."""
    if text in ("true", "false"):
        return text == "true"
    with suppress(ValueError):
        return int(text)
    with suppress(ValueError):
        numbers = tuple(map(float, re.split("[,xX×]", text)))
        return numbers if len(numbers) > 1 else numbers[0]
    return text


def as_point(text: str) -> Any:
    """Parse a point that is written as X,Y."""
    if isinstance(point := as_value(text), tuple) and len(point) == 2:
        return point
    raise argparse.ArgumentTypeError(f"{text!r} is not X,Y")


def as_field(text: str) -> Any:
    """Parse a field: a size, two corners, "auto" or the path of a file."""
    field = as_value(text)
    if field == "auto" or (isinstance(field, tuple) and len(field) in (2, 4)):
        return field
    with suppress(OSError):
        if Path(text).exists():
            return Path(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not WxH, X0,Y0,X1,Y1, auto or an existing file")


def as_setting(text: str) -> tuple[str, Any]:
    """Parse KEY=VALUE, reading the value as the option for that key would."""
    key, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not KEY=VALUE")
    if key in ("target_columns", "target_layer", "obstacle_layer", "weight"):
        return key, value  # These name columns or layers, so "1,2" or "2020" must stay text.
    read = {"field": as_field, "obstacles": Path, "targets": Path, "zones": Path}.get(key, as_value)
    return key, read(value)
