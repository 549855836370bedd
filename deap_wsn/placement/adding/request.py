"""A request for new nodes: the site, the nodes that can be added, and the candidate sites."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from deap_wsn._arrays import Bools, Floats, Ints
from deap_wsn._earlier_releases import request_state
from deap_wsn.network.environment import Environment, Sensors
from deap_wsn.network.node_table import NodeTable
from deap_wsn.network.scenario import Scenario, environment_of, nodes_of
from deap_wsn.placement.adding.catalogue import Catalogue, NodeType, SiteValues, catalogue_of

MAX_ID_DIGITS = 15  # An id with more digits counts as a name, such as a radio's address.


@dataclass(frozen=True, eq=False)
class Request:
    """What `place` is asked to add nodes to. A pickled `Placement` holds these attributes."""

    site: Scenario  # a `Site`, with the existing nodes if there are any
    new_node: Mapping[str, float]  # a new node's value in each column, unless its type has one
    candidates: Floats | None = None  # the candidate sites; None if any position will do
    candidate_ids: tuple[str, ...] = ()
    site_values: SiteValues | None = None  # None if the candidate sites state no values
    types: tuple[NodeType, ...] = ()
    surrogate: Sensors | None = None  # simpler sensors that replace `each_kind` in a search

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}  # nothing cached

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(request_state(state))

    @property
    def environment(self) -> Environment:
        """The site's environment, or that of the surrogate if there is one."""
        return self.each_kind.environment

    @property
    def existing_xy(self) -> Floats:
        """The positions of the existing live nodes."""
        return self.site.nodes[nodes_of(self.site).is_live]

    @property
    def min_count(self) -> int:
        """The minimum number of new nodes with which any point can be k-covered."""
        return max(self.site.k_coverage - len(self.existing_xy), 0)

    @cached_property
    def catalogue(self) -> Catalogue:
        """The kinds of new node."""
        return catalogue_of(self.new_node, self.types, self.site_values)

    @property
    def is_priced(self) -> bool:
        """Whether any type or candidate site states a cost."""
        on_sites = self.site_values is not None and not np.isnan(self.site_values.costs).all()
        return on_sites or any(one.cost is not None for one in self.types)

    @property
    def range_sources(self) -> str:
        """The parameters that the new nodes' sensing ranges come from, for advice in messages."""
        in_types = np.array(["sensing_range" in one.values for one in self.types] or [False])
        on_sites = ~np.isnan((self.site_values or SiteValues.blank(1)).ranges)
        sources = {
            "`sensing_range`": not (in_types.all() or on_sites.all()),
            "the radius in `types`": in_types.any(),
            "the radius in `sites`": on_sites.any(),
        }
        return " or ".join(name for name, is_used in sources.items() if is_used)

    @property
    def is_required(self) -> Bools:
        """Which candidate sites must take a node."""
        return (self.site_values or SiteValues.blank(len(self.candidate_ids))).is_required

    @property
    def new_ranges(self) -> Floats:
        """The sensing range of each kind of new node."""
        return self.each_kind.ranges[len(self.existing_xy) :]

    @cached_property
    def useful_kinds(self) -> Ints:
        """The kinds that reach further than every cheaper one, from the cheapest on."""
        errors = self.each_kind.errors[len(self.existing_xy) :]
        order = np.lexsort((errors, -self.new_ranges, self.catalogue.costs))
        longest = np.maximum.accumulate(self.new_ranges[order])
        return order[np.diff(longest, prepend=0) > 0]

    @property
    def new_error(self) -> float:
        """The largest position error of a new node."""
        return float(self.each_kind.errors[len(self.existing_xy) :].max())

    @property
    def has_error(self) -> bool:
        """Whether any node, existing or new, has a position error."""
        return bool(self.each_kind.errors.any())

    @cached_property
    def each_kind(self) -> Sensors:
        """The existing live nodes, followed by one new node of each kind."""
        if self.surrogate is not None:
            return self.surrogate
        kinds = np.arange(len(self.catalogue.costs))
        nodes = nodes_of(self.site).joined(self.new_nodes(np.zeros((len(kinds), 2)), kinds))
        return Sensors.of(environment_of(self.site), nodes)

    def least_costs(self, count: int) -> Floats:
        """Return lower bounds on the cost of 0, 1, 2, ... up to `count` new nodes."""
        cheapest = self.catalogue.costs[self.catalogue.kinds].min(axis=1)  # on each site
        if self.site_values is None:
            return cheapest.item() * np.arange(count + 1)
        in_order = cheapest[np.lexsort((cheapest, ~self.is_required))]
        return np.r_[0.0, np.pad(in_order, (0, count), "maximum")[:count].cumsum()]

    def sensors(self, kinds: Ints) -> Sensors:
        """Return the existing live nodes, followed by new ones of these kinds."""
        environment, ranges, errors = self.each_kind
        first = len(ranges) - len(self.catalogue.costs)
        rows = np.r_[np.arange(first), first + kinds]
        return Sensors(environment, ranges[rows], errors[rows])

    def new_nodes(self, xy: Floats, kinds: Ints) -> NodeTable:
        """Return a table of new nodes with these positions and kinds, without ids."""
        return NodeTable.of(xy, {name: one[kinds] for name, one in self.catalogue.columns.items()})

    def candidates_at(self, xy: Floats) -> tuple[str, ...] | None:
        """Return the ids of the candidate sites at these positions, or None without such sites."""
        if self.candidates is None:
            return None
        return tuple(self.candidate_ids[i] for i in KDTree(self.candidates).query(xy)[1])

    def scenario_with(self, xy: Floats, kinds: Ints) -> Scenario:
        """Return the scenario with the existing nodes, followed by these new ones."""
        existing = nodes_of(self.site)
        ids = (*existing.ids, *new_ids(existing.ids, len(xy)))
        nodes = existing.joined(self.new_nodes(xy, kinds))
        return self.site.replace(**nodes.arguments() | {"ids": ids})


def new_ids(taken: tuple[str, ...], count: int) -> list[str]:
    """Return `count` ids that are not taken.

    If all taken ids are numbers, the new ones continue from the highest. Otherwise they are
    new-1, new-2 and so on.
    """
    if all(name.isascii() and name.isdigit() and len(name) <= MAX_ID_DIGITS for name in taken):
        first = max(map(int, taken), default=0) + 1
        return [str(number) for number in range(first, first + count)]
    folded = {name.casefold() for name in taken}
    names = (f"new-{number}" for number in itertools.count(1))
    return list(itertools.islice((name for name in names if name not in folded), count))
