"""All that it takes to open the pickles, checkpoints and studies of earlier releases.

The package imports this module at start-up, so heavy modules are imported only inside functions.
"""

import importlib
import sys
from collections.abc import Callable, Mapping
from functools import partial
from types import ModuleType
from typing import Any

from deap_wsn._errors import InputError

# A pickle names each class by its module. These modules held classes that users may have pickled.
MOVED_MODULES = {
    "network.field": "network.geometry.field",
    "io.geo": "io.coordinates",
    "io.nodes": "io.reading.nodes",
    "io.nodes.reader": "io.reading.nodes.node_reader",
    "evolution.toolbox": "evolution.basic_toolbox",
    "placement.adding.run": "placement.siting.progress",
    "io.reading.nodes.reader": "io.reading.nodes.node_reader",
}
# Stored digests list these columns node by node, even where they have their default.
COLUMNS_IN_EVERY_DIGEST = {"sensing_range", "initial_energy", "fixed"}
# Release 1.0 did not store these settings of a run, so they cannot be compared.
UNRECORDED_SETTINGS = ("set of decorators", "offspring_size", "seed_count")
FORMER_MAX_VERTICES = 20_000  # Release 1.0 refused a field with this many vertices or more.

REVISION = "revision of the hybrid"  # the key of a setting that revision 1 did not store
_FORMER_DIGEST, _FORMER_OPERATORS = "former scenario", "former operators"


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


def request_state(state: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes of a pickled `Request` in today's form.

    Commit ea26139 stored a `template`: a scenario with the existing nodes, and then placeholders.
    """
    from deap_wsn.network.scenario import Site, copy_as, nodes_of

    if (template := state.pop("template", None)) is None:
        return state
    nodes, existing = nodes_of(template), slice(state.pop("existing"))
    new_node = {name: values[-1].item() for name, values in nodes.columns.items()}
    site = copy_as(Site, template, nodes.take(existing).arguments())
    candidates = {"candidates": state["sites"], "candidate_ids": state["site_ids"]}
    return {"site": site, "new_node": new_node, **candidates}


def layout_state(state: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes of a pickled `Layout`. In commit ea26139, all nodes were alike."""
    import numpy as np

    count = len(state["xy"])
    return {"kinds": np.zeros(count, np.int64), "cost": float(count)} | state


def placement_state(state: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes of a pickled `Placement`. In commit ea26139, a node cost 1."""
    import numpy as np

    added, unpriced = state["added"], {"types": None, "budget": None}
    return unpriced | {"cost": float(added), "_kinds": np.zeros(added, np.int64)} | state


# Release 1.0 projected only the vertices of a field, and could move nodes on another datum by a
# millimetre. Its checkpoints and studies know a scenario by the digest of those coordinates. So the
# readers note them as the scenario's source "former", and that digest is accepted too.


def former_field(projected: Any, field: Any, unite: Callable[[Any], Any]) -> Any:
    """Return the field that release 1.0 made of some polygons, if it is not today's `field`."""
    import shapely

    is_small = shapely.get_num_coordinates(projected).sum() < FORMER_MAX_VERTICES
    former = unite(projected) if is_small and shapely.is_valid(projected).all() else None
    return None if former == field else former


def former_source(field: Any, uncorrected: Any, nodes: Any) -> dict[str, Any]:
    """Return the facts for `note_source`, from that field and from release 1.0's positions."""
    moved = {} if (uncorrected == nodes).all() else {"nodes": uncorrected}
    return {"former": moved | ({"field": field} if field else {})}


def source_after(changes: Mapping[str, Any], source: dict[str, Any]) -> dict[str, Any]:
    """Return a scenario's source, without former coordinates if the `changes` replace them."""
    return source | {"former": {}} if {"nodes", "field"} & changes.keys() else source


def former_digest(scenario: Any) -> str | None:
    """Return the scenario's digest in release 1.0, if that differs from today's."""
    from deap_wsn.network.scenario import digest, source_of

    try:
        former = source_of(scenario).get("former")
        return digest(scenario.replace(**former)) if former else None
    except InputError:  # Then that release did not run it either.
        return None


def former_scenario_settings(scenario: Any) -> dict[str, str]:
    """Return the extra settings by which `comparable` recognises a run of release 1.0."""
    return {_FORMER_DIGEST: former} if (former := former_digest(scenario)) else {}


def former_hybrid_settings(operators: Mapping[str, Any], population: int) -> dict[str, Any]:
    """Return the extra settings by which `comparable` recognises revision 1 of the hybrid."""
    in_revision_1 = {
        "toolbox.parents": "tournament()",
        "toolbox.update": "DensityOperators.limit_step()",
        "toolbox.refine": f"Hybrid.refine(chance={0.1 / population})",
    }
    pairs = {slot: (former, operators[slot]) for slot, former in in_revision_1.items()}
    return {_FORMER_OPERATORS: pairs}


def comparable(saved: Mapping[str, Any], wanted: Mapping[str, Any]) -> dict[str, Any]:
    """Return the `wanted` settings of a run, less those that a release saved in another form."""
    skipped = {_FORMER_DIGEST, _FORMER_OPERATORS, REVISION}
    skipped |= {name for name in UNRECORDED_SETTINGS if name not in saved}
    if _FORMER_DIGEST in wanted and saved.get("scenario") == wanted[_FORMER_DIGEST]:
        skipped.add("scenario")
    if REVISION not in saved:
        for slot, pair in wanted.get(_FORMER_OPERATORS, {}).items():
            if pair == (saved.get(slot), wanted.get(slot)):
                skipped.add(slot)
    return {name: value for name, value in wanted.items() if name not in skipped}
