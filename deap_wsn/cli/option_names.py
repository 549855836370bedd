"""Showing the parameter names in a message as the options of the command line.

Errors and warnings are written for Python users, with each parameter in backticks:

    lower `position_error`      becomes    lower --position-error
    give `crs="EPSG:4326"`      becomes    give --crs EPSG:4326
    give `allow_outside=True`   becomes    give --allow-outside
    give `initial_energy=J`     becomes    give --set initial_energy=J, since it has no option

A range check begins with the bare name instead: "k_coverage must be ...". That name is shown as the
option only if the user gave the option, since the value may also come from a scenario file.
"""

import json
import re
import shlex
from collections.abc import Collection
from contextlib import suppress
from functools import partial

# This matches what `_errors.setting` writes, and also values that are placeholders.
_PARAMETER = re.compile(r'`([a-z][a-z0-9_]*)(?:=("(?:[^"\\]|\\.)*"|[^`]+))?`')


def with_options(message: str, options: Collection[str]) -> str:
    """Rewrite the parameter names in a message for a command with `options`, such as "--field"."""
    return _PARAMETER.sub(partial(_as_option, options), message)


def with_given_option(message: str, argv: Collection[str]) -> str:
    """Rewrite the bare name at the start of a range check's message, if `argv` has its option."""
    name, must, rest = message.partition(" must ")
    is_given = any(word.partition("=")[0] == _option_for(name) for word in argv)
    return _option_for(name) + must + rest if must and is_given else message


def _option_for(name: str) -> str:
    return "--" + name.replace("_", "-")


def _as_option(options: Collection[str], match: re.Match[str]) -> str:
    name, value = match.groups()
    option = _option_for(name)
    if value is None:
        return option if option in options else name
    if value.startswith('"'):
        with suppress(ValueError):
            value = shlex.quote(json.loads(value))
    if option not in options:
        return f"--set {name}={value.lower() if value in ('True', 'False') else value}"
    return option if value == "True" else f"{option} {value}"
