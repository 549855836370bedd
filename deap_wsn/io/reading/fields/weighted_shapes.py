"""Lines or polygons with their attributes, for use as targets or zones."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import shapely

from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_CELLS, MAX_COLUMNS, MAX_TARGETS
from deap_wsn.io.reading import gis
from deap_wsn.io.reading.fields.parts import LINE, indexed_parts
from deap_wsn.io.reading.fields.repairing import repair
from deap_wsn.io.reading.fields.shape_files import attribute_names
from deap_wsn.io.reading.files import naming
from deap_wsn.io.reading.nodes.column_names import WEIGHT, id_rank, meaning_of, same_name
from deap_wsn.io.reading.nodes.records import record_of, table_of
from deap_wsn.io.reading.nodes.table import Row, Table


class Features(NamedTuple):
    """A multi-part shape for each feature, and a table with a row for each."""

    shapes: Any
    table: Table


def features_of_kind(
    chosen: list[gis.Layer], layers: list[gis.Layer], kind: str, weight: str | None
) -> Features:
    """Return the features in the `chosen` layers that have shapes of this `kind`.

    `layers` are all the file's layers. If there are too many attributes, only those that could be
    the weight or the id are kept.
    """
    found = [feature for layer in chosen for feature in gis.features_in(layer, layers)]
    parts, owners = indexed_parts([shape for _, shape, _ in found], kind)
    kept, index = np.unique(owners, return_inverse=True)
    if len(kept) > MAX_TARGETS or any(layer.is_cut_short for layer in chosen):
        raise InputError(
            f"it has more than the limit of {MAX_TARGETS:,} features: unite some, or split the file"
        )
    names = attribute_names(chosen)
    unread = {name for layer in chosen for name in layer.unread}
    if len(names) > min(MAX_COLUMNS, MAX_CELLS // len(kept)):
        unread |= {name for name in names if not _may_be_used(name, weight)}
    records = {
        place: record_of({name: cell for name, cell in record.items() if name not in unread})
        for place, _, record in (found[i] for i in kept)
    }
    facts: dict[str, Any] = {"unread": tuple(name for name in names if name in unread)}
    join = shapely.multilinestrings if kind == LINE else shapely.multipolygons
    if any(records.values()):
        return Features(join(parts, indices=index), table_of(records, **facts))
    return Features(join(parts, indices=index), Table([], [Row(p, []) for p in records], **facts))


def _may_be_used(name: str, weight: str | None) -> bool:
    is_weight = meaning_of(name).role == WEIGHT if weight is None else same_name(name, weight)
    return is_weight or id_rank(name) is not None


def valid_polygons(features: Features, noun: str) -> list[Any]:
    """Return a valid multipolygon or polygon for each feature. A warning calls it a `noun`."""
    polygons, faults = list(features.shapes), []
    for i in np.flatnonzero(~shapely.is_valid(polygons)):
        place = features.table.rows[i].place
        with naming(place):
            polygons[i], fault, _ = repair(list(polygons[i].geoms))
        if fault:
            faults.append(f"the {noun} in {place} is not a valid polygon ({fault})")
    if faults:
        others = f", as are {len(faults) - 1:,} more" if len(faults) > 1 else ""
        warnings.warn(f"{faults[0]}, and is repaired{others}", stacklevel=2)
    return polygons
