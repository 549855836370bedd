"""Where new nodes and their relays may stand: anywhere in the field, or on given sites."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from deap_wsn._arrays import Bools, Floats, Ints, subdivided
from deap_wsn._limits import MAX_NODES
from deap_wsn.network.geometry.field import TOLERANCE, Field
from deap_wsn.network.geometry.lattices import Lattices
from deap_wsn.network.geometry.links import cheapest_paths, shortest_links
from deap_wsn.network.geometry.outline import step_into_field
from deap_wsn.network.geometry.trees import SINK
from deap_wsn.network.separation import ROUNDING, allowed_region, are_near_obstacles
from deap_wsn.network.travel import StraightPaths
from deap_wsn.placement.adding.request import Request
from deap_wsn.placement.spacing import Limits, apart, spread

# A relay that cannot go straight chooses among places so many to a radio range, and so many in all.
DETOURS, MOST_DETOURS = 5, 100_000
SAFETY = 1e-6  # Of a range, against rounding.
FAR_AWAY = 1e12  # metres
NEAREST_SITES = 16  # Of a place, among which a free one is looked for.
NEIGHBOURS, SAMPLED = (16, 96), 500  # The least and most of a site; and the sites that decide it.


class CandidateRegion(ABC):
    """With a radio range, it has only the places from which some relays could reach the sink.

    If there is none, `sink` is the place nearest to the real one, so the nodes keep together.
    """

    def __init__(self, request: Request) -> None:
        self.request, self.environment = request, request.environment
        self.existing_xy, self.comm_range = request.existing_xy, self.environment.comm_range
        self.sink, self.range = np.array(self.environment.sink), request.new_range
        self.size = MAX_NODES - len(request.site)  # How many new nodes it takes.
        self.stranded = 0  # The standing nodes that no relays can connect.
        self.spacing, self.error = self.environment.spacing or 0.0, request.new_error
        self.has_error = request.has_error
        # The longest link between two new nodes that holds for every error.
        self.hop = (self.comm_range or math.inf) - 2 * self.error

    def errors(self, count: int) -> Floats | None:
        """Return the errors of the standing nodes and of `count` new ones; None if all are 0."""
        return self.request.sensors(count).errors if self.has_error else None

    def links(self, xy: Floats) -> tuple[Ints, Floats, Floats]:
        """Return `shortest_links` for the standing nodes, and then new ones at `xy`."""
        return shortest_links(np.vstack([self.existing_xy, xy]), self.sink, self.errors(len(xy)))

    def are_apart(self, places: Floats, xy: Floats) -> Bools:
        """Tell which places keep the spacing from the standing nodes and from those at `xy`."""
        if not self.spacing:
            return np.ones(len(places), bool)
        return KDTree(np.vstack([self.existing_xy, xy])).query(places)[0] >= self.spacing - ROUNDING

    @abstractmethod
    def spaced(self, xy: Floats) -> Floats:
        """Return the same nodes so that they keep the spacing, without those that find no room."""

    @abstractmethod
    def near(self, places: Floats, xy: Floats, reach: float) -> Floats:
        """For each place that has one within `reach`, a spot that the nodes at `xy` leave free."""

    @abstractmethod
    def spare(self, count: int, xy: Floats) -> Floats:
        """Any such spots."""

    @abstractmethod
    def relays(self, xy: Floats, most: int) -> Floats:
        """Few spots that connect the standing nodes and these. It may stop beyond `most`."""

    def _relays_among(self, spots: Floats, xy: Floats) -> Floats:
        """Takahashi and Matsuyama's Steiner heuristic: join the nearest nodes first."""
        assert self.comm_range is not None
        spots = spots[self.are_apart(spots, xy)]
        points = np.vstack([self.existing_xy, xy, spots])
        is_spot = np.arange(len(points)) >= len(points) - len(spots)
        costs, errors = is_spot.astype(float), self.errors(len(xy) + len(spots))
        while True:
            parents, needed = cheapest_paths(points, costs, self.sink, self.comm_range, errors)
            waiting = ~is_spot & (needed > 0) & (needed < math.inf)
            if not waiting.any():
                return points[is_spot & (costs == 0)]
            (way,) = np.nonzero(waiting & (needed == needed[waiting].min()))
            while len(way := np.unique(parents[way[needed[way] > 0]])):
                way = way[way != SINK]
                costs[way] = 0.0


class OpenField(CandidateRegion):
    """Under `allow_outside`, relays may also stand outside the field."""

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.allows_outside = self.environment.allow_outside
        self.field = allowed_region(self.environment)
        if self.comm_range is not None and not self.allows_outside:
            self._keep_to_reachable(self.comm_range - self.error)
        if self.spacing > ROUNDING and not (self.allows_outside and self.comm_range):
            # Oler's inequality (1961) bounds the points of a convex set that are a spacing apart.
            hulls = shapely.convex_hull(shapely.get_parts(self.field.polygon))
            areas, lengths = shapely.area(hulls), shapely.length(hulls)
            most = 2 * areas / (math.sqrt(3) * self.spacing**2) + lengths / (2 * self.spacing) + 1
            self.size = int(min(self.size, np.floor(most + SAFETY).sum()))

    def spaced(self, xy: Floats) -> Floats:
        if not (self.spacing and len(xy)):
            return xy
        # A new node's home is far away, and one that is sent there is left out.
        nodes, first = np.vstack([self.existing_xy, xy]), len(self.existing_xy)
        homes, endless = (
            np.vstack([self.existing_xy, xy + FAR_AWAY]),
            np.full(nodes.shape, math.inf),
        )
        region, path_lengths = (self.field.middle, self.field.edges), StraightPaths(homes)
        limits = Limits(-endless, endless, *region, path_lengths, np.full(len(nodes), math.inf))
        nodes = spread(self.spacing, nodes, homes, limits)
        return nodes[first:][(nodes != homes).any(axis=1)[first:]]

    def near(self, places: Floats, xy: Floats, reach: float) -> Floats:
        steps = step_into_field(self.field.edges, places - self.field.middle, TOLERANCE)
        return (places + steps)[np.hypot(*steps.T) <= reach]

    def spare(self, count: int, xy: Floats) -> Floats:
        return self.field.sample(count, np.random.default_rng(np.random.randint(2**31)))

    def relays(self, xy: Floats, most: int) -> Floats:
        """Along the spanning tree's long links, unless that leaves the field.

        Towards a new node they take whole hops, so that the last may do that node's work.
        """
        assert self.comm_range is not None
        nodes, (parents, lengths, _) = np.vstack([self.existing_xy, xy]), self.links(xy)
        ends, spans = np.vstack([nodes, self.sink])[parents], lengths - 2 * self.error
        hops = np.ceil(spans / self.hop)
        order = np.argsort(np.hypot(*(ends - self.sink).T), kind="stable")
        counts = np.diff(np.minimum(np.cumsum(np.maximum(hops - 1, 0)[order]), most + 1), prepend=0)
        link, within, _ = subdivided(counts[np.argsort(order)])
        hop = np.where(link >= len(self.existing_xy), (1 - SAFETY) * self.hop, 0.0)
        shares = (within + 1) * np.maximum(hop / spans[link], 1 / hops[link])
        if (errors := self.errors(len(xy))) is not None:
            # The hop from an end without an error, such as the sink, may be that much longer.
            longer = self.error - np.append(errors, 0.0)[parents[link]]
            shares = (shares * spans[link] + longer) / np.hypot(*(nodes - ends)[link].T)
        straight = ends[link] + (nodes - ends)[link] * shares[:, None]
        is_allowed = self.field.contains(straight)
        if self.allows_outside:
            is_allowed = ~are_near_obstacles(self.environment, straight)
        if is_allowed.all():
            return straight
        return self._relays_among(np.vstack([straight[is_allowed], self._detours]), xy)

    def _keep_to_reachable(self, comm_range: float) -> None:
        """`comm_range` is the longest link from a new node to the sink."""
        parts = shapely.get_parts(self.field.polygon)
        if (gap := self.field.distance(self.sink)) > comm_range:
            self.sink = self.near(self.sink[None], self.existing_xy, 2 * gap)[0]
        if len(parts) > 1:
            one, other = self._close_parts
            links = sparse.coo_array((np.ones(len(one)), (one, other)), shape=(len(parts),) * 2)
            groups = connected_components(links, directed=False)[1]
            is_close = shapely.dwithin(parts, shapely.Point(self.sink), comm_range)
            is_linked = np.isin(groups, groups[is_close])
            self.field = Field(shapely.MultiPolygon(list(parts[is_linked])))
            del self._close_parts
            self.stranded = int(np.sum(~self.field.contains(self.existing_xy, comm_range)))

    @cached_property
    def _close_parts(self) -> Ints:
        parts = shapely.get_parts(self.field.polygon)
        pairs = shapely.STRtree(parts).query(parts, "dwithin", self.hop)
        return pairs[:, pairs[0] < pairs[1]]

    @cached_property
    def _detours(self) -> Floats:
        """A lattice, points along the edges, and the ends of the shortest ways between parts."""
        polygon, spacing = self.field.polygon, self.hop / DETOURS
        inner = Lattices(polygon).about(min(math.ceil(polygon.area / spacing**2), MOST_DETOURS))
        rings = shapely.get_rings(shapely.get_parts(polygon))
        lengths = shapely.length(rings)
        step = max(spacing, lengths.sum() / MOST_DETOURS)
        ring, within, count = subdivided(np.ceil(lengths / step))
        shore = shapely.line_interpolate_point(rings[ring], within / count, normalized=True)
        parts: Any = shapely.get_parts(polygon)
        crossings = shapely.shortest_line(*parts[self._close_parts])
        landing = shapely.shortest_line(parts, shapely.Point(self.sink))
        spots = np.vstack([inner, *map(shapely.get_coordinates, (shore, crossings, landing))])
        return spots[self.field.contains(spots)]


class CandidateSites(CandidateRegion):
    """One node on each."""

    def __init__(self, request: Request, sites: Floats) -> None:
        super().__init__(request)
        if self.comm_range is not None:
            is_linked = self.links(sites)[2] <= self.comm_range
            if not is_linked[len(self.existing_xy) if request.min_count else 0 :].any():
                self.sink = sites[np.hypot(*(sites - self.sink).T).argmin()]
                is_linked = self.links(sites)[2] <= self.comm_range
            self.stranded = int(np.sum(~is_linked[: len(self.existing_xy)]))
            sites = sites[is_linked[len(self.existing_xy) :]]
        self.xy, self.tree, self.size = sites, KDTree(sites), min(self.size, len(sites))
        is_first = np.r_[True, np.diff(sites, axis=0).any(axis=1)]
        self._firsts = np.maximum.accumulate(np.where(is_first, np.arange(len(sites)), 0))

    def indices(self, xy: Floats) -> Ints:
        """The sites of some nodes. Those that share a place follow each other, and go in turn."""
        found = self._firsts[self.tree.query(xy)[1]]
        order = np.argsort(found, kind="stable")
        found[order] += np.arange(len(xy)) - np.searchsorted(found[order], found[order])
        return found

    def are_taken(self, xy: Floats) -> Bools:
        """Which sites have one of these nodes."""
        return np.bincount(self.indices(xy), minlength=len(self.xy)) > 0

    def are_free(self, xy: Floats) -> Bools:
        """Tell which sites could take one more node beside these."""
        return ~self.are_taken(xy) & self.are_apart(self.xy, xy)

    def spaced(self, xy: Floats) -> Floats:
        if not (self.spacing and len(xy)):
            return xy
        return apart(xy, self.spacing - ROUNDING, len(xy))

    @cached_property
    def neighbours(self) -> Ints:
        """Of each site: about those within a sensing range."""
        some = self.xy[:: len(self.xy) // SAMPLED + 1]
        within = self.tree.query_ball_point(some, self.range, return_length=True)
        count = min(int(np.clip(within.mean(), *NEIGHBOURS)), len(self.xy) - 1)
        return np.ascontiguousarray(self.tree.query(self.xy, count + 1)[1][:, 1:])

    def near(self, places: Floats, xy: Floats, reach: float) -> Floats:
        _, nearest = self.tree.query(places, NEAREST_SITES, distance_upper_bound=reach)
        is_free = np.append(self.are_free(xy), False)[nearest]
        first = nearest[np.arange(len(places)), is_free.argmax(axis=1)]
        return self.xy[first[is_free.any(axis=1)]]

    def spare(self, count: int, xy: Floats) -> Floats:
        return np.random.permutation(self.xy[self.are_free(xy)])[:count]

    def relays(self, xy: Floats, most: int) -> Floats:
        return self._relays_among(self.xy[~self.are_taken(xy)], xy)
