"""Multi-hop routing: every packet takes the minimum-energy route to the sink.

A relay receives and forwards each packet without aggregation. A node with no route to the sink
still transmits in each round, at the full radio range.
"""

import math
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn.network.energy.energy_model import Energy
from deap_wsn.network.energy.hops import Hops, cheapest_routes
from deap_wsn.network.energy.route_trackers import RouteTracker, SampledRouteTracker
from deap_wsn.network.energy.trackers import EnergyTracker
from deap_wsn.network.geometry.trees import SINK, index_nodes


class MultiHop(Energy):
    """The multi-hop model. It has no gradient, because the costs jump whenever a route changes."""

    relays = True

    def round_costs(self, xy: Floats) -> Floats:
        return cheapest_routes(self._hops, xy, index_nodes(xy))[2]

    def routes(self, xy: Floats) -> tuple[Ints, Ints]:
        keys, parents, _ = cheapest_routes(self._hops, xy, index_nodes(xy))
        packets = np.isfinite(keys).astype(np.int64)
        senders = np.flatnonzero(packets)
        while len(senders := parents[senders][parents[senders] != SINK]):
            packets += np.bincount(senders, minlength=len(xy))
        return parents, packets

    def tracker(self, xy: Floats, patch: Ints) -> AbstractContextManager[EnergyTracker]:
        return nullcontext(self._routes_tracker(xy))

    def tracker_with_error(
        self, xy: Floats, patch: Ints, errors: Floats, draws: int
    ) -> AbstractContextManager[EnergyTracker]:
        routes = self._routes_tracker(xy)
        keys, parents = np.tile(routes.keys, (draws, 1)), np.tile(routes.parents, (draws, 1))
        tracker = SampledRouteTracker(
            tracked_nodes=routes.tracked_nodes,
            costs=np.zeros(keys.size),
            xy=np.tile(xy, (draws, 1, 1)),
            offsets=np.zeros((draws, *xy.shape)),
            keys=keys,
            parents=parents,
            old_keys=keys.copy(),
            old_parents=parents.copy(),
            last_move=np.full(3, -1.0),
            errors=errors,
            routes=routes,
        )
        return nullcontext(tracker)

    def _routes_tracker(self, xy: Floats) -> RouteTracker:
        keys, parents, costs = cheapest_routes(self._hops, xy, index_nodes(xy))
        n, rounds = len(xy), self.scenario.rounds
        scratch = np.zeros(n, np.int64), np.zeros(n, bool), np.zeros(n)
        return RouteTracker(np.arange(n), costs, self._hops, rounds, keys, parents, *scratch)

    @property
    def tracking_effort(self) -> float:
        # A step's time grows with the n nodes times the hops of a route, which grow as sqrt(n).
        return max((self.count / 80) ** 1.5, 1.0)

    @property
    def _hops(self) -> Hops:
        return Hops(self.radio, self.sink, self.scenario.comm_range or math.inf)
