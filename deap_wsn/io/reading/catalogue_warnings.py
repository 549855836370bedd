"""Warnings on how the types, the sites' values and the parameters combine into new nodes."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from deap_wsn.io.reading.file_report import MAX_IN_WARNING, listed
from deap_wsn.network.node_table import NODE_COLUMNS
from deap_wsn.network.scenario import nodes_of
from deap_wsn.placement.adding.request import Request


def catalogue_warnings(request: Request, parameters: Mapping[str, Any]) -> Iterator[str]:
    """Yield a message for each value that is missing or overridden, which is easy to overlook."""
    yield from _unused_parameters(request, parameters)
    unstated = [one.name for one in request.types if "sensing_range" not in one.values]
    if 0 < len(unstated) < len(request.types) and parameters.get("sensing_range") is None:
        default = request.new_node["sensing_range"]
        if default in request.new_ranges:
            yield (
                f"the radius is blank for {listed(unstated, MAX_IN_WARNING)} in `types`, so it is "
                f"taken as {default:g} m: fill it in, or give `sensing_range`"
            )
    if (values := request.site_values) is None:
        return
    count, blanks = len(values.costs), np.isnan(values.costs).sum()
    if 0 < blanks < count:
        has_priced_types = any(one.cost is not None for one in request.types)
        price = "only what its type costs" if has_priced_types else "1"
        yield (
            f"the cost is blank for {blanks:,} of the {count:,} sites, so a node there costs "
            f"{price}: fill in the blanks if that is wrong"
        )
    ranges = np.array([one.values.get("sensing_range") for one in request.types], float)
    ranges, on_sites = ranges[~np.isnan(ranges)], values.ranges[~np.isnan(values.ranges)]
    if len(ranges) and len(on_sites):
        shorter = np.sum(on_sites < ranges.max())
        yield (
            "both the sites and the types state a radius, so a node has the shorter one: "
            f"{shorter:,} of the {count:,} sites shorten the range of a type"
        )


def _unused_parameters(request: Request, parameters: Mapping[str, Any]) -> Iterator[str]:
    existing = nodes_of(request.site).columns
    for name in (column.parameter for column in NODE_COLUMNS if not column.is_flag):
        given = parameters.get(name)
        in_use = np.r_[existing[name], request.catalogue.columns[name]]
        if given is not None and not np.ndim(given) and given not in in_use:
            source = "type" if all(name in one.values for one in request.types) else "type or site"
            yield (
                f"`{name}` is not used, because every new node takes that value from its "
                f"{source if request.types else 'site'}"
            )
