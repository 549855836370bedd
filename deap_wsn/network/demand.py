"""Checking the parameters that say what must be covered, and how it is sensed."""

import math
import reprlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from deap_wsn._arrays import Floats, as_floats
from deap_wsn._errors import InputError, check_choice, check_number
from deap_wsn._limits import MAX_FEATURES, MAX_TARGETS, MAX_VERTICES, MAX_WEIGHT
from deap_wsn._names import SENSING_MODELS
from deap_wsn.network.checks import check_coordinates, no_file
from deap_wsn.network.geometry.zones import Zone, importance_of

# From distances and ranges in metres: the probabilities of detection.
SensingModel = Callable[[Any, Any], ArrayLike]


def checked_demand(given: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """These parameters of a scenario, whose nodes, field and plain numbers are in `values`."""
    if given["targets"] is not None and given["zones"] is not None:
        raise InputError(
            "targets and zones do not combine, since with targets no area counts: give the "
            "targets weights instead"
        )
    checked = _checked_sensing(given, values) | {"target_ids": None, "_importance": None}
    if given["targets"] is not None:
        rows, names = checked_targets(given["targets"]), given["target_ids"]
        ids = tuple(map(str, range(1, len(rows) + 1) if names is None else names))
        if len(ids) != len(rows):
            raise InputError(f"there are {len(rows)} targets but {len(ids)} target_ids")
        rows.flags.writeable = False
        checked |= {"targets": rows, "target_ids": ids}
    if given["zones"] is not None:
        zones = checked_zones(given["zones"])
        weights = importance_of(values["field"], zones, values["background_weight"])
        checked |= {"zones": zones, "_importance": weights}
    return checked


def _checked_sensing(given: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    ranges = values["sensing_range"][values["initial_energy"] > 0]
    if (k := values["k_coverage"]) > len(ranges):
        raise InputError(
            f"k_coverage is {k:,}, but only {len(ranges):,} live node"
            f"{' is' if len(ranges) == 1 else 's are'} there to sense a place: lower --k-coverage"
        )
    model, margin = given["sensing_model"], given["sensing_margin"]
    if not callable(model):
        model = check_choice("sensing model", model, SENSING_MODELS)
    if margin is not None:
        margin = check_number("sensing_margin", margin)
        if model == "elfes" and margin > ranges.min():
            raise InputError(
                f"sensing_margin is {margin:g} m, more than a node's range of {ranges.min():g} m: "
                "lower it, or leave it out for half of each node's range"
            )
    if (threshold := given["detection_threshold"]) is not None:
        threshold = check_number("detection_threshold", threshold, 0, 1, above=True)
    return {"sensing_model": model, "sensing_margin": margin, "detection_threshold": threshold}


def checked_targets(targets: object) -> Floats:
    """Return `targets` as new rows (x, y, weight)."""
    rows = as_floats("targets", no_file("targets", targets))
    if rows.ndim != 2 or rows.shape[1] not in (2, 3) or len(rows) == 0:
        raise InputError(
            f"targets must be one or more rows (x, y) or (x, y, weight), not of shape {rows.shape}"
        )
    if len(rows) > MAX_TARGETS:
        raise InputError(f"there are {len(rows):,} targets, and the limit is {MAX_TARGETS:,}")
    rows = np.column_stack([rows, np.ones(len(rows))]) if rows.shape[1] == 2 else rows
    check_coordinates("targets", rows[:, :2])
    for i in np.flatnonzero(~((rows[:, 2] >= 0) & (rows[:, 2] <= MAX_WEIGHT)))[:1]:
        _checked_weight(f"targets[{i}]", rows[i, 2].item())
    if not rows[:, 2].any():
        raise InputError("all weights are 0, so nothing counts: give a target a weight above 0")
    return rows


def checked_zones(zones: Any) -> tuple[Zone, ...]:
    """Return `zones` as pairs of a valid polygon and a weight."""
    listed = no_file("zones", zones)
    try:
        pairs = [(polygon, weight) for polygon, weight in listed]
    except (TypeError, ValueError):
        pairs = []
    if not pairs:
        raise InputError(
            f"zones must be one or more pairs (polygon, weight), not {reprlib.repr(zones)}"
        )
    if len(pairs) > MAX_FEATURES:
        raise InputError(f"there are {len(pairs):,} zones, and the limit is {MAX_FEATURES:,}")
    checked = tuple(_checked_zone(f"zones[{i}]", *pair) for i, pair in enumerate(pairs))
    if shapely.get_num_coordinates([polygon for polygon, _ in checked]).sum() > 2 * MAX_VERTICES:
        raise InputError(f"the zones have over {2 * MAX_VERTICES:,} vertices: simplify them")
    return checked


def _checked_zone(name: str, polygon: object, weight: object) -> Zone:
    if not isinstance(polygon, shapely.Polygon | shapely.MultiPolygon) or polygon.is_empty:
        raise InputError(f"{name} must begin with a Shapely polygon, not {reprlib.repr(polygon)}")
    if not polygon.is_valid:
        raise InputError(f"{name} is not a valid polygon: {shapely.is_valid_reason(polygon)}")
    return shapely.force_2d(polygon), _checked_weight(name, weight)


def _checked_weight(name: str, weight: object) -> float:
    if weight is None or (isinstance(weight, float) and math.isnan(weight)):
        raise InputError(f"the weight of {name} is missing")
    return check_number(f"the weight of {name}", weight, 0, MAX_WEIGHT)
