"""A request for new nodes: the site, the kind of node to add, and the candidate sites."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from deap_wsn._arrays import Floats
from deap_wsn._earlier_releases import request_state
from deap_wsn.network.environment import Environment, Sensors
from deap_wsn.network.node_table import NodeTable
from deap_wsn.network.scenario import Scenario, environment_of, nodes_of

MAX_ID_DIGITS = 15  # An id with more digits counts as a name, such as a radio's address.


@dataclass(frozen=True, eq=False)
class Request:
    """What `place` is asked to add nodes to. A pickled `Placement` holds these attributes."""

    site: Scenario  # a `Site`, with the existing nodes if there are any
    new_node: Mapping[str, float]  # a new node's value in each column of the node table
    candidates: Floats | None = None  # the candidate sites; None if any position will do
    candidate_ids: tuple[str, ...] = ()
    surrogate: Sensors | None = None  # simpler sensors that replace the real ones in a search

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}  # nothing cached

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(request_state(state))

    @property
    def environment(self) -> Environment:
        """The site's environment, or that of the surrogate if there is one."""
        return self._with_one_new.environment

    @property
    def existing_xy(self) -> Floats:
        """The positions of the existing live nodes."""
        return self.site.nodes[nodes_of(self.site).is_live]

    @property
    def min_count(self) -> int:
        """The minimum number of new nodes with which any point can be k-covered."""
        return max(self.site.k_coverage - len(self.existing_xy), 0)

    @property
    def new_range(self) -> float:
        """The sensing range of a new node."""
        return float(self._with_one_new.ranges[-1])

    @property
    def new_error(self) -> float:
        """The largest position error of a new node."""
        return float(self._with_one_new.errors[-1])

    @property
    def has_error(self) -> bool:
        """Whether any node, existing or new, has a position error."""
        return bool(self._with_one_new.errors.any())

    def sensors(self, count: int = 1) -> Sensors:
        """Return the existing live nodes, followed by `count` new ones."""
        environment, ranges, errors = self._with_one_new
        repeats = np.append(np.ones(len(ranges) - 1, int), count)
        return Sensors(environment, ranges.repeat(repeats), errors.repeat(repeats))

    @cached_property
    def _with_one_new(self) -> Sensors:
        if self.surrogate is not None:
            return self.surrogate
        nodes = nodes_of(self.site).joined(self.new_nodes(np.zeros((1, 2))))
        return Sensors.of(environment_of(self.site), nodes)

    def new_nodes(self, xy: Floats) -> NodeTable:
        """Return a table of new nodes at these positions, without ids."""
        return NodeTable.of(xy, self.new_node)

    def candidates_at(self, xy: Floats) -> tuple[str, ...] | None:
        """Return the ids of the candidate sites at these positions, or None without such sites."""
        if self.candidates is None:
            return None
        return tuple(self.candidate_ids[i] for i in KDTree(self.candidates).query(xy)[1])

    def scenario_with(self, xy: Floats) -> Scenario:
        """Return the scenario with the existing nodes, followed by new ones at these positions."""
        existing = nodes_of(self.site)
        ids = (*existing.ids, *new_ids(existing.ids, len(xy)))
        return self.site.replace(**existing.joined(self.new_nodes(xy)).arguments() | {"ids": ids})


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
