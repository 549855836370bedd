"""What it takes to open the pickles, checkpoints and studies of earlier releases."""

import importlib
import sys
from functools import partial
from types import ModuleType
from typing import Any

# A pickle names each class by its module. These modules held classes that users may have pickled.
MOVED_MODULES = {
    "network.field": "network.geometry.field",
    "io.geo": "io.coordinates",
    "io.nodes": "io.reading.nodes",
    "io.nodes.reader": "io.reading.nodes.node_reader",
    "evolution.toolbox": "evolution.basic_toolbox",
    "placement.adding.run": "placement.adding.progress",
    "io.reading.nodes.reader": "io.reading.nodes.node_reader",
}


def keep_moved_modules_importable() -> None:
    """Register each former module path. The present module is imported only when it is needed."""
    for former, present in MOVED_MODULES.items():
        alias = ModuleType(f"{__package__}.{former}")
        vars(alias)["__getattr__"] = partial(_attribute_of, f"{__package__}.{present}")
        sys.modules[alias.__name__] = alias


def _attribute_of(module: str, name: str) -> Any:
    if name.startswith("__"):  # Tools that scan all modules ask for `__file__` and the like.
        raise AttributeError(name)
    return getattr(importlib.import_module(module), name)
