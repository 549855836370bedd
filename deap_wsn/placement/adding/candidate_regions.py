"""Where new nodes and relays may be installed: what all regions share, and candidate sites."""

import math

import numpy as np
from scipy.spatial import KDTree

from deap_wsn._arrays import Bools, Floats, Ints
from deap_wsn._limits import MAX_NODES
from deap_wsn.network.geometry.links import shortest_links
from deap_wsn.network.separation import ROUNDING
from deap_wsn.placement.adding.request import Request


class CandidateRegion:
    """The positions that are open to new nodes.

    With a radio range, it holds only the positions that relays could connect to the sink. If there
    are none, `sink` is the allowed position nearest to the real sink, so the nodes stay together.
    """

    def __init__(self, request: Request) -> None:
        self.request, self.environment = request, request.environment
        self.existing_xy, self.comm_range = request.existing_xy, self.environment.comm_range
        self.sink = np.array(self.environment.sink)
        self.capacity = MAX_NODES - len(request.site)  # the maximum number of new nodes
        # This tells which existing nodes no relays can connect.
        self.is_unreachable = np.zeros(len(self.existing_xy), bool)
        self.spacing, self.error = self.environment.spacing or 0.0, request.new_error
        self.has_error = request.has_error
        # This is the longest link between two new nodes that holds for every position error.
        self.max_hop = (self.comm_range or math.inf) - 2 * self.error

    @property
    def unreachable_count(self) -> int:
        """The number of existing nodes that no relays can connect."""
        return int(self.is_unreachable.sum())

    def errors(self, count: int) -> Floats | None:
        """Return the position errors that the links allow for, or None if all are 0.

        They are those of the existing nodes, and for `count` new ones the largest of any kind.
        """
        existing = self.request.each_kind.errors[: len(self.existing_xy)]
        return np.r_[existing, np.full(count, self.error)] if self.has_error else None

    def links(self, xy: Floats) -> tuple[Ints, Floats, Floats]:
        """Return `shortest_links` for the existing nodes, followed by new ones at `xy`."""
        return shortest_links(np.vstack([self.existing_xy, xy]), self.sink, self.errors(len(xy)))

    def are_apart(self, points: Floats, xy: Floats) -> Bools:
        """Tell which points keep the spacing from the existing nodes and from those at `xy`."""
        if not self.spacing:
            return np.ones(len(points), bool)
        return KDTree(np.vstack([self.existing_xy, xy])).query(points)[0] >= self.spacing - ROUNDING

    def spread_out(self, xy: Floats) -> tuple[Floats, Bools]:
        """Return the new nodes, moved to keep the spacing, and which of them have found room."""
        return xy, np.ones(len(xy), bool)


class CandidateSites(CandidateRegion):
    """The request's candidate sites, each of which can take one node."""

    def __init__(self, request: Request, sites: Floats) -> None:
        super().__init__(request)
        first, self.is_usable = len(self.existing_xy), np.ones(len(sites), bool)
        if self.comm_range is not None:
            is_linked = self.links(sites)[2] <= self.comm_range
            if not is_linked[first if request.min_count else 0 :].any():
                self.sink = sites[np.hypot(*(sites - self.sink).T).argmin()]
                is_linked = self.links(sites)[2] <= self.comm_range
            self.is_unreachable, self.is_usable = ~is_linked[:first], is_linked[first:]
        self.capacity = min(self.capacity, int(self.is_usable.sum()))
