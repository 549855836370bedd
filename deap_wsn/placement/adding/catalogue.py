"""What new nodes there are to choose from, and what they cost.

A *type* is a model of node that can be bought. A *kind* is what a new node ends up as: its type,
with the range and the cost that it has where it stands. Without types and without values for the
candidate sites, there is a single kind, which costs 1.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from deap_wsn._arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class NodeType:
    """A model of node that can be bought. A pickled `Placement` holds these attributes."""

    name: str
    cost: float | None
    values: Mapping[str, float]  # by parameter, only those columns of the node table that it states


@dataclass(frozen=True, eq=False)
class SiteValues:
    """What is known of each candidate site. A pickled `Placement` holds these attributes."""

    costs: Floats  # what it costs to use the site; NaN if nothing is stated
    ranges: Floats  # the sensing range there, which also limits that of a type; NaN likewise
    is_required: Bools

    @classmethod
    def blank(cls, count: int) -> "SiteValues":
        """Return the values of sites for which nothing is stated."""
        return cls(np.full(count, np.nan), np.full(count, np.nan), np.zeros(count, bool))

    def take(self, rows: Ints) -> "SiteValues":
        """Return the values of only some sites."""
        return SiteValues(self.costs[rows], self.ranges[rows], self.is_required[rows])


class Catalogue(NamedTuple):
    """The distinct kinds of new node. The first three attributes have one entry for each kind."""

    columns: Mapping[str, NDArray[Any]]  # each column of the node table
    costs: Floats
    types: Ints  # the index of the kind's type
    kinds: Ints  # the kind of each type (a column) on each site (a row)


def catalogue_of(
    default: Mapping[str, float], types: tuple[NodeType, ...], sites: SiteValues | None
) -> Catalogue:
    """Combine the types with the sites. `default` has a node's values where neither states one.

    A node costs its site's cost plus its type's, or 1 if neither has any. If both state a range,
    it has the shorter one.
    """
    types, sites = types or (NodeType("", None, {}),), sites or SiteValues.blank(1)
    type_costs = np.array([one.cost for one in types], float)
    type_ranges = np.array([one.values.get("sensing_range") for one in types], float)
    costs = np.nan_to_num(sites.costs)[:, None] + np.nan_to_num(type_costs)
    costs[np.isnan(sites.costs)[:, None] & np.isnan(type_costs)] = 1.0
    ranges = np.fmin(sites.ranges[:, None], type_ranges)
    ranges[np.isnan(ranges)] = default["sensing_range"]
    pairs = np.stack(np.broadcast_arrays(np.arange(len(types)), ranges, costs), axis=-1)
    distinct, kinds = np.unique(pairs.reshape(-1, 3), axis=0, return_inverse=True)
    type_of = distinct[:, 0].astype(np.int64)
    columns = {
        name: np.array([one.values.get(name, value) for one in types])[type_of]
        for name, value in default.items()
    }
    columns["sensing_range"] = distinct[:, 1].copy()
    return Catalogue(columns, distinct[:, 2].copy(), type_of, kinds.reshape(costs.shape))
