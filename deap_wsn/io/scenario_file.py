"""Scenario files: TOML with one key for each parameter."""

import json
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from deap_wsn._errors import InputError, check_choice, check_integer
from deap_wsn._files import PathLike
from deap_wsn._limits import MAX_SCENARIO_CHARACTERS
from deap_wsn.io.coordinates import check_names_no_file
from deap_wsn.io.reading.files import naming, read_text
from deap_wsn.network.scenario import DEFAULTS, NOT_KEYS

FORMAT = 1
# The keys that are no parameters of `Scenario`: the size of a random start, and how to read files.
FILE_KEYS = (
    *("count", "crs", "projection", "layer"),
    *("target_columns", "target_layer", "obstacle_layer", "weight", "default_weight"),
)
PATH_KEYS = ("field", "obstacles", "targets", "zones")  # These may name files.
KEYS = (*(name for name in DEFAULTS if name not in NOT_KEYS), *FILE_KEYS)
# The field in a result folder. Its edges are straight in the plane that `projection` names.
FIELD_FILE = "field.wkt"


def read_parameters(path: PathLike) -> dict[str, Any]:
    """Return the keys and values of a scenario file. Its paths are relative to its folder."""
    text = read_text(path)
    with naming(path):
        if len(text) > MAX_SCENARIO_CHARACTERS:
            raise InputError(f"a scenario file has at most {MAX_SCENARIO_CHARACTERS:,} characters")
        try:
            values = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            reason = "it is nested too deeply" if isinstance(error, RecursionError) else error
            raise InputError(f"it is not valid TOML: {reason}") from error
        if (version := check_integer("format", values.pop("format", FORMAT), 1)) > FORMAT:
            raise InputError(f"it has format {version}, newer than {FORMAT}: upgrade deap_wsn")
        for key, value in values.items():
            if isinstance(value, dict):
                raise InputError(f"a scenario has no sections: remove [{key}] and keep its keys")
            check_choice("scenario key", key, KEYS)
            if key in ("crs", "projection"):
                check_names_no_file(str(value))
    for key in PATH_KEYS:
        if isinstance(name := values.get(key), str) and (key, name) != ("field", "auto"):
            values[key] = Path(path).parent / name
    return values


def parameters_text(values: Mapping[str, Any]) -> str:
    """Return the text of a scenario file with these values, leaving out any that are None."""
    # For numbers, plain text and lists of them, JSON is TOML too.
    pairs = {"format": FORMAT, **values}.items()
    return "".join(
        f"{k} = {json.dumps(v, ensure_ascii=False)}\n" for k, v in pairs if v is not None
    )
