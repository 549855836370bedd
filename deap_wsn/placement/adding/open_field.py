"""The region for new nodes and relays that may be installed anywhere in the field."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from deap_wsn._arrays import Bools, Floats, Ints, subdivided
from deap_wsn.network.geometry.field import TOLERANCE, Field
from deap_wsn.network.geometry.lattices import Lattices
from deap_wsn.network.geometry.links import cheapest_paths
from deap_wsn.network.geometry.outline import step_into_field
from deap_wsn.network.geometry.trees import SINK
from deap_wsn.network.separation import ROUNDING, allowed_region, are_near_obstacles
from deap_wsn.network.travel import StraightPaths
from deap_wsn.placement.adding.candidate_regions import CandidateRegion
from deap_wsn.placement.adding.request import Request
from deap_wsn.placement.spacing import Limits, spread

# Relays that cannot follow a straight line choose among points with this density and maximum count.
DETOUR_POINTS_PER_HOP, MAX_DETOUR_POINTS = 5, 100_000
SAFETY = 1e-6  # a relative margin on ranges, against rounding error
FAR_AWAY = 1e12  # metres


class OpenField(CandidateRegion):
    """A region of continuous positions. With `allow_outside`, relays may also leave the field."""

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.allows_outside = self.environment.allow_outside
        self.field = allowed_region(self.environment)
        if self.comm_range is not None and not self.allows_outside:
            self._keep_to_reachable(self.comm_range - self.error)
        if self.spacing > ROUNDING and not (self.allows_outside and self.comm_range):
            # Oler's inequality (1961) bounds how many points with this spacing fit a convex set.
            hulls = shapely.convex_hull(shapely.get_parts(self.field.polygon))
            areas, lengths = shapely.area(hulls), shapely.length(hulls)
            fit = 2 * areas / (math.sqrt(3) * self.spacing**2) + lengths / (2 * self.spacing) + 1
            self.capacity = int(min(self.capacity, np.floor(fit + SAFETY).sum()))

    def spread_out(self, xy: Floats) -> tuple[Floats, Bools]:
        if not (self.spacing and len(xy)):
            return super().spread_out(xy)
        # `spread` sends a node that finds no room back to its start position. The new nodes get
        # start positions far away, so that those nodes can be recognised and dropped.
        nodes, first = np.vstack([self.existing_xy, xy]), len(self.existing_xy)
        starts = np.vstack([self.existing_xy, xy + FAR_AWAY])
        unbounded = np.full(nodes.shape, math.inf)
        region, path_lengths = (self.field.middle, self.field.edges), StraightPaths(starts)
        limits = Limits(-unbounded, unbounded, *region, path_lengths, np.full(len(nodes), math.inf))
        nodes = spread(self.spacing, nodes, starts, limits)
        return nodes[first:], (nodes != starts).any(axis=1)[first:]

    def enforce_spacing(self, xy: Floats) -> Floats:
        """Return the new nodes, moved to keep the spacing. Those without room are dropped."""
        spaced, is_kept = self.spread_out(xy)
        return spaced[is_kept]

    def nearest_positions(self, points: Floats, reach: float = math.inf) -> Floats:
        """Return the nearest allowed position to each point that has one within `reach`."""
        steps = step_into_field(self.field.edges, points - self.field.middle, TOLERANCE)
        return (points + steps)[np.hypot(*steps.T) <= reach]

    def random_positions(self, count: int) -> Floats:
        """Return `count` random positions that are allowed."""
        return self.field.sample(count, np.random.default_rng(np.random.randint(2**31)))

    def relay_positions(self, xy: Floats, limit: int) -> Floats:
        """Return a few relays that connect all nodes. It may stop once it has more than `limit`.

        They lie along the spanning tree's long links, or on detours if those are blocked. On a link
        to a new node, the relays are a full hop apart. So the last one comes as near to that node
        as possible, and may make it redundant.
        """
        assert self.comm_range is not None
        nodes, (parents, lengths, _) = np.vstack([self.existing_xy, xy]), self.links(xy)
        ends, spans = np.vstack([nodes, self.sink])[parents], lengths - 2 * self.error
        hops = np.ceil(spans / self.max_hop)
        order = np.argsort(np.hypot(*(ends - self.sink).T), kind="stable")
        counts = np.diff(
            np.minimum(np.cumsum(np.maximum(hops - 1, 0)[order]), limit + 1), prepend=0
        )
        link, within, _ = subdivided(counts[np.argsort(order)])
        step = np.where(link >= len(self.existing_xy), (1 - SAFETY) * self.max_hop, 0.0)
        shares = (within + 1) * np.maximum(step / spans[link], 1 / hops[link])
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
        return self._relays_among(np.vstack([straight[is_allowed], self._detour_points]), xy)

    def _relays_among(self, options: Floats, xy: Floats) -> Floats:
        """Choose relays by Takahashi and Matsuyama's Steiner heuristic: nearest nodes first."""
        assert self.comm_range is not None
        options = options[self.are_apart(options, xy)]
        points = np.vstack([self.existing_xy, xy, options])
        is_option = np.arange(len(points)) >= len(points) - len(options)
        costs, errors = is_option.astype(float), self.errors(len(xy) + len(options))
        while True:
            parents, path_costs = cheapest_paths(points, costs, self.sink, self.comm_range, errors)
            is_waiting = ~is_option & (path_costs > 0) & (path_costs < math.inf)
            if not is_waiting.any():
                return points[is_option & (costs == 0)]
            (path,) = np.nonzero(is_waiting & (path_costs == path_costs[is_waiting].min()))
            while len(path := np.unique(parents[path[path_costs[path] > 0]])):
                path = path[path != SINK]
                costs[path] = 0.0

    def _keep_to_reachable(self, comm_range: float) -> None:
        """Drop the parts of the field that no relays can connect to the sink.

        Here `comm_range` is the longest link from a new node to the sink.
        """
        parts = shapely.get_parts(self.field.polygon)
        if (gap := self.field.distance(self.sink)) > comm_range:
            self.sink = self.nearest_positions(self.sink[None], 2 * gap)[0]
        if len(parts) > 1:
            one, other = self._close_parts
            links = sparse.coo_array((np.ones(len(one)), (one, other)), shape=(len(parts),) * 2)
            groups = connected_components(links, directed=False)[1]
            is_close = shapely.dwithin(parts, shapely.Point(self.sink), comm_range)
            is_linked = np.isin(groups, groups[is_close])
            self.field = Field(shapely.MultiPolygon(list(parts[is_linked])))
            del self._close_parts
            self.is_unreachable = ~self.field.contains(self.existing_xy, comm_range)

    @cached_property
    def _close_parts(self) -> Ints:
        """The pairs of parts of the field that are within one hop of each other."""
        parts = shapely.get_parts(self.field.polygon)
        pairs = shapely.STRtree(parts).query(parts, "dwithin", self.max_hop)
        return pairs[:, pairs[0] < pairs[1]]

    @cached_property
    def _detour_points(self) -> Floats:
        """Points for relays: a lattice, the boundary, and the ends of the gaps between parts."""
        polygon, spacing = self.field.polygon, self.max_hop / DETOUR_POINTS_PER_HOP
        inner = Lattices(polygon).about(
            min(math.ceil(polygon.area / spacing**2), MAX_DETOUR_POINTS)
        )
        rings = shapely.get_rings(shapely.get_parts(polygon))
        lengths = shapely.length(rings)
        step = max(spacing, lengths.sum() / MAX_DETOUR_POINTS)
        ring, within, count = subdivided(np.ceil(lengths / step))
        on_boundary = shapely.line_interpolate_point(rings[ring], within / count, normalized=True)
        parts: Any = shapely.get_parts(polygon)
        crossings = shapely.shortest_line(*parts[self._close_parts])
        to_sink = shapely.shortest_line(parts, shapely.Point(self.sink))
        options = np.vstack(
            [inner, *map(shapely.get_coordinates, (on_boundary, crossings, to_sink))]
        )
        return options[self.field.contains(options)]
