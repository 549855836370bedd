"""The packets' routes under an energy model that relays them, for the figures and the page."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn.io.result_view import PlanView

# The busiest route is drawn widest only if it carries this many packets, so that small
# differences in a small network look small.
MIN_FULL_LOAD = 10
MAX_WIDTH = 4.5  # points


@dataclass(frozen=True)
class Routing:
    """The routes of one placement. Arrays have a row for every node, live or not."""

    next_hops: Ints  # a node's index, or -1 for the sink; meaningless for a node without packets
    packets: Ints  # sent per round; 0 for a failed or disconnected node
    hop_ends: Floats  # the positions of each node and of its next hop
    weakest: int  # the live node with the least energy left; a tie goes to the first

    def lines(self, full_load: int) -> tuple[Floats, Floats]:
        """Return both ends of each hop that carries packets, and its line width in points.

        The width grows with the square root of the packets, up to `full_load` packets. The
        widest line comes last, so that it is drawn on top.
        """
        senders = np.flatnonzero(self.packets)
        senders = senders[np.argsort(self.packets[senders], kind="stable")]
        thinnest = np.clip(8 / np.sqrt(len(self.packets)), 0.15, 0.7)  # Thinner for many nodes.
        shares = (np.sqrt(self.packets[senders]) - 1) / (np.sqrt(full_load) - 1)
        return self.hop_ends[senders], thinnest + (MAX_WIDTH - thinnest) * shares


def routing_of(view: PlanView) -> Routing | None:
    """Return the packets' routes in a plan, or None if the energy model relays no packets."""
    model, positions = view.model, view.plan.positions
    if not model.energy.relays:
        return None
    live = model.live
    next_hops, packets = np.full(len(positions), -1), np.zeros(len(positions), np.int64)
    live_hops, packets[live] = model.energy.routes(model.of_live(positions))
    next_hops[live] = np.append(live, -1)[live_hops]
    ends = np.vstack([positions, model.scenario.sink])[next_hops]
    weakest = int(live[model.rest_energies(positions).argmin()])
    return Routing(next_hops, packets, np.stack([positions, ends], axis=1), weakest)


def full_load_of(routings: Iterable[Routing | None]) -> int:
    """Return the packets that the widest line stands for, on a scale that all `routings` share."""
    return max([MIN_FULL_LOAD, *(int(one.packets.max()) for one in routings if one)])
