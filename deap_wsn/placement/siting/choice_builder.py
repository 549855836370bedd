"""The steps of the greedy construction of a choice, which buys relays along cheapest paths."""

import math

import numpy as np
from scipy.spatial import KDTree

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import kernel, require
from deap_wsn.network.geometry.links import cheapest_paths
from deap_wsn.network.geometry.trees import SINK
from deap_wsn.placement.siting.choice_state import (
    members_of,
    prices_of,
    state_for,
    toggle_candidate,
)
from deap_wsn.placement.siting.link_graph import NONE
from deap_wsn.placement.siting.row_trackers import RowTracker, switch, tracker_for
from deap_wsn.placement.siting.siting_problem import (
    COST_ROUNDING,
    COVERAGE_ROUNDING,
    NO_CHOICE,
    SitingProblem,
)

PARTIAL = 0.25  # the share of a row's weight that a detection earns if it does not complete the row
MARGIN = 1e-9  # a relative margin on gains and ranges, against rounding error
# Relay paths are computed anew when the choice has grown by this share, or when this share of the
# disconnected nodes has been served.
PATH_LIFE = 0.4


class ChoiceBuilder:
    """A growing choice that has the required sites and keeps the spacing and the budget."""

    def __init__(self, problem: SitingProblem, budget: float) -> None:
        self.problem, self.budget = problem, budget
        self.state, self.prices = state_for(problem, NO_CHOICE), prices_of(problem.costs * 1.0)
        self.tracker = tracker_for(problem.matrix, NO_CHOICE, PARTIAL)
        self.coverage = problem.matrix.coverage(NO_CHOICE)
        has_geometry = self.state.min_distance > 0 or problem.links is not None
        self.tree = KDTree(self.state.xy) if has_geometry else None
        # The number of chosen candidates on other sites that are too near to each candidate.
        self.crowding = np.zeros(len(self.prices), np.int64)
        # Each candidate's predecessor on its path of relays, and the price of those relays.
        self.parents, self.relay_prices = np.full(len(self.prices), NONE), 0 * self.prices
        for site in np.flatnonzero(problem.is_required):
            first, stop = self.state.site_starts[site : site + 2]
            self.put(first + int(problem.costs[first:stop].argmin()))

    @property
    def chosen(self) -> Ints:
        return members_of(self.state.chosen)

    @property
    def spare(self) -> float:
        """The rest of the budget."""
        return self.budget * (1 + COST_ROUNDING / 2) - self.problem.cost(self.chosen)

    def take_over(self, nodes: Ints) -> None:
        """Take in turn each node that fits, if it is the first of them on its site."""
        taken = set()
        for node in nodes.tolist():
            if self.state.sites[node] not in taken and self.fits(node):
                taken.add(self.state.sites[node])
                self.put(node)

    def connect(self) -> None:
        """Buy relays for disconnected nodes, and drop those that are optional and get none.

        The cheapest paths come first, as in Takahashi and Matsuyama's heuristic for Steiner trees.
        """
        problem, state = self.problem, self.state
        while problem.count_disconnected(self.chosen):
            prices, lasts = self.find_paths()
            (waiting,) = np.nonzero((prices > 0) & (prices < math.inf))
            waiting = waiting[np.argsort(prices[waiting], kind="stable")]
            batch = waiting[: 1 + int(PATH_LIFE * len(waiting))]
            if not sum(self.buy_path(int(last)) for last in lasts[batch]):
                chosen = self.chosen
                is_connected = problem.are_connected(chosen)[len(prices) - len(chosen) :]
                dropped = chosen[~is_connected & ~state.is_required[state.sites[chosen]]]
                if not len(dropped):
                    return
                for node in dropped.tolist():
                    self.toggle(node)

    def extend(self, goal: float) -> None:
        """Add candidates with their relays, or exchange a node for a better one on its site."""
        state, matrix, links = self.state, self.problem.matrix, self.problem.links
        bounds, paths_expire = np.full(len(self.prices), math.inf), 0.0
        while self.coverage < goal - COVERAGE_ROUNDING / 2:
            is_fresh = links is not None and state.chosen.size[0] >= paths_expire
            if is_fresh:
                self.find_paths()
                paths_expire = state.chosen.size[0] * (1 + PATH_LIFE)
            before, occupants = self.chosen, state.occupants[state.sites]
            best = _best_candidate(
                self.tracker, bounds, self.prices, self.relay_prices, state.costs, occupants,
                self.crowding, self.spare,
            )  # fmt: skip
            if best == NONE or not self.buy_path(best):
                if links is not None and not is_fresh:
                    paths_expire = 0.0
                elif best == NONE:
                    return
                else:
                    bounds[best] = 0.0
            elif matrix.k > 1 or matrix.threshold is not None or occupants[best] != NONE:
                # Only in these cases can a change raise the gains of other candidates.
                rows = matrix.columns[:, np.setxor1d(before, self.chosen)].indices
                bounds[matrix.detections[rows].indices] = math.inf

    def find_paths(self) -> tuple[Floats, Ints]:
        """Find the cheapest relays for each candidate.

        Return, for the existing and the chosen nodes, the price of their relays and the last relay.
        """
        state, links, chosen = self.state, self.problem.links, self.chosen
        assert links is not None
        (free,) = np.nonzero((state.occupants[state.sites] == NONE) & (self.crowding == 0))
        existing = len(links.existing_xy)
        points, nodes = np.r_[np.full(existing, NONE), chosen, free], existing + len(chosen)
        prices = np.r_[np.zeros(nodes), self.prices[free]]
        errors = np.r_[links.existing_errors, np.full(len(points) - existing, links.new_error)]
        xy = np.vstack([links.existing_xy, state.xy[points[existing:]]])
        sink = np.array(links.sink, float)
        parents, totals = cheapest_paths(xy, prices, sink, float(links.comm_range), errors)
        # A path skips the nodes on it, which need not be bought.
        while (is_node := (parents != SINK) & (parents < nodes) & (totals[parents] > 0)).any():
            parents[is_node] = parents[parents[is_node]]
        lasts = np.where(parents < nodes, NONE, points[parents])
        relay_prices = np.where(parents == SINK, 0.0, totals[parents])
        relay_prices[totals == math.inf] = math.inf
        self.parents[:], self.relay_prices[:] = NONE, 0.0
        self.parents[free], self.relay_prices[free] = lasts[nodes:], relay_prices[nodes:]
        return relay_prices[:nodes], lasts[:nodes]

    def buy_path(self, last: int) -> bool:
        """Take a candidate and its relays, up to one that does not fit. Tell if any was taken."""
        state, links, path = self.state, self.problem.links, []
        while last != NONE and state.chosen.places[last] == NONE:
            path.append(last)
            last = int(self.parents[last])
        if len(path) > 1 and state.costs[path].sum() > self.spare:
            return False
        for node in reversed(path):
            is_new = state.occupants[state.sites[node]] == NONE
            if not self.fits(node) or (len(path) > 1 and not is_new):
                return node != path[-1]
            self.put(node)
            if is_new and links is not None and self.tree is not None and self.relay_prices.any():
                hop = (links.comm_range - 2 * links.new_error) * (1 - MARGIN)
                near = self.tree.query_ball_point(state.xy[node], hop) if hop > 0 else []
                self.parents[near], self.relay_prices[near] = NONE, 0.0
        return bool(path)

    def fits(self, node: int) -> bool:
        """Tell whether `put` would keep the spacing and the budget."""
        costs, occupant = self.state.costs, self.state.occupants[self.state.sites[node]]
        refund = 0.0 if occupant == NONE else costs[occupant]
        return bool(self.crowding[node] == 0 and costs[node] - refund <= max(self.spare, 0.0))

    def put(self, node: int) -> None:
        """Choose a candidate, in place of any other on its site."""
        if (occupant := self.state.occupants[self.state.sites[node]]) != NONE:
            self.toggle(int(occupant))
        self.toggle(int(node))

    def toggle(self, node: int) -> None:
        """Choose a candidate whose site is free, or drop a chosen one."""
        state = self.state
        change = 1 if state.chosen.places[node] == NONE else -1
        toggle_candidate(state, node)
        self.coverage += switch(self.tracker, node, change, PARTIAL)
        if self.tree is not None and state.min_distance > 0:
            near = np.array(self.tree.query_ball_point(state.xy[node], state.min_distance))
            self.crowding[near] += change * (state.sites[near] != state.sites[node])


@kernel
def _best_candidate(
    tracker: RowTracker,
    bounds: Floats,
    prices: Floats,
    relay_prices: Floats,
    costs: Floats,
    occupants: Ints,
    crowding: Ints,
    spare: float,
) -> int:
    """Return the candidate that fits and has the highest gain per price; NONE if none gains.

    `bounds` has each candidate's last known gain, which is computed anew only if it could win.
    """
    require(len(bounds) == len(prices) == len(relay_prices) == len(costs) == len(occupants))
    require(len(bounds) == len(crowding) == len(tracker.columns.starts) - 1)
    best, best_ratio = NONE, 0.0
    for candidate, occupant in enumerate(occupants):
        cost, price = costs[candidate], prices[candidate] + relay_prices[candidate]
        if occupant != NONE:
            cost -= costs[occupant]
            price = max(cost, MARGIN * price)
        if bounds[candidate] / price > best_ratio and occupant != candidate:
            if crowding[candidate] > 0 or cost + relay_prices[candidate] > spare:
                continue
            if occupant == NONE:
                bounds[candidate] = tracker.gain_of(candidate)
            else:
                tracker.switch(occupant, -1, PARTIAL)
                loss = tracker.gain_of(occupant) * (1 + MARGIN)
                bounds[candidate] = tracker.gain_of(candidate) - loss
                tracker.switch(occupant, 1, PARTIAL)
            if bounds[candidate] / price > best_ratio:
                best, best_ratio = candidate, bounds[candidate] / price
    return best
