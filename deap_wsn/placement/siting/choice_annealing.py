"""Simulated annealing of a choice, for the highest coverage within a budget.

A *visit* lifts one node, or none, and tries several candidates in its place, and also no candidate.
So one loop swaps, adds and removes nodes, and changes their types. The choice may exceed the
budget, at a price per unit of cost. That price rises while it does, and falls while it does not.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import kernel, part, require
from deap_wsn.placement.siting.choice_state import (
    ChoiceState,
    first_conflict,
    members_of,
    prices_of,
    state_for,
    toggle_candidate,
    total_cost,
)
from deap_wsn.placement.siting.link_graph import (
    NONE,
    LinkGraph,
    count_parts,
    delete_point,
    graph_for,
    insert_point,
    joins_parts,
)
from deap_wsn.placement.siting.row_trackers import Lists, RowTracker, lists_of, tracker_for
from deap_wsn.placement.siting.siting_problem import COST_ROUNDING, SitingProblem

STEPS_PER_VISIT = 12
MAX_LOSS = 20.0  # A loss above this multiple of the temperature is rejected without a draw.
JUMP_ROWS = 128  # the number of open rows that nodes may jump to, drawn anew for each sweep
NEAREST = 24  # the length of each candidate's list of nearest candidates
DRIFT = 1e-12  # the rounding error that the running sum of the coverage may have
PRICE_RANGE = 1e12  # The price stays within this factor of its first value.
P = np.array([0.1, 0.15, 0.5, 0.1, 0.3, 0.5, 0, 0], float)


class Moves(NamedTuple):
    """The tables from which candidates are proposed."""

    rows: Lists  # the candidates of each row
    nearest: Ints  # each candidate's nearest candidates; it has no columns without positions


def moves_for(problem: SitingProblem) -> Moves:
    """Return the tables for a problem."""
    nearest = np.zeros((len(problem.costs), 0), np.int64)
    if problem.xy is not None and len(problem.costs) > 1:
        ranks = np.arange(min(NEAREST, len(problem.costs))) + 1
        nearest = KDTree(problem.xy).query(problem.xy, ranks)[1].astype(np.int64)
    return Moves(lists_of(problem.matrix.detections), nearest)


class Aim(NamedTuple):
    """What a run looks for. When it reaches the goal, it goes on with a lower budget."""

    budget: float
    goal: float  # in terms of the weights of the matrix's rows, as is `record`
    record: float  # the coverage that a choice must exceed to be reported
    saving: float  # the least amount by which one choice can be cheaper than another


class Chain:
    """One chain of annealing, which starts from an allowed choice and disconnects no node."""

    def __init__(
        self, problem: SitingProblem, moves: Moves, chosen: Ints, rng: np.random.Generator
    ) -> None:
        self.moves, self.rng = moves, np.random.default_rng(rng.integers(2**63))
        self.state, self.graph = state_for(problem, chosen), graph_for(problem, chosen)
        self.tracker = tracker_for(problem.matrix, chosen, 0.0)
        self.price, self.visits_made = math.nan, 0  # the visits of the last run

    @property
    def chosen(self) -> Ints:
        """The current choice, which may exceed the budget."""
        return members_of(self.state.chosen)

    def run(self, aim: Aim, schedule: Floats, visits: int) -> Ints | None:
        """Run a sweep of `visits` for each row of `schedule`, and return any new record.

        A row has the temperature, the tracker's `partial`, and the rise of open rows' weights.
        """
        prices = prices_of(self.state.costs)
        usual = self.tracker.guide.sum() / max(aim.budget, prices.min()) or 1.0
        if not usual / PRICE_RANGE < self.price < usual * PRICE_RANGE:
            self.price = usual / 2
        best = np.zeros(len(prices), np.int64)
        count, self.price, self.visits_made = _anneal(
            self.state, self.tracker, self.graph, self.moves, aim, schedule, visits, self.price,
            best, self.rng, P
        )  # fmt: skip
        return None if count == NONE else np.sort(best[:count])


@kernel
def _anneal(
    state: ChoiceState,
    tracker: RowTracker,
    graph: LinkGraph | None,
    moves: Moves,
    aim: Aim,
    schedule: Floats,
    visits: int,
    price: float,
    best: Ints,
    rng: np.random.Generator,
    P: Floats,
) -> tuple[int, float, int]:
    """Write the best choice into `best`. Return its length or NONE, the price, and the visits."""
    require(schedule.shape[1] == 3 and len(best) == len(state.costs) > 0)
    budget, goal, record, saving = aim
    costs, chosen, best_count = state.costs, state.chosen, NONE
    jump_rows, sums = np.empty(JUMP_ROWS, np.int64), np.empty(len(tracker.guide))
    rise = math.exp(P[3] / visits)
    fall = rise ** -P[4]
    min_price, max_price = price / PRICE_RANGE, price * PRICE_RANGE
    for sweep in range(len(schedule)):
        temperature, partial = schedule[sweep, 0], schedule[sweep, 1]
        coverage = _survey(tracker, partial, schedule[sweep, 2], rng.random(), sums, jump_rows)
        cost = total_cost(state)
        for _ in range(visits):
            anchor = node = NONE
            if chosen.size[0] > 0:
                anchor = chosen.members[int(rng.random() * chosen.size[0])]
                node = anchor if rng.random() > P[0] else NONE
            lifted, value, parts, needs_link = node, 0.0, 1, True
            if node != NONE:
                toggle_candidate(state, node)
                coverage += tracker.switch(node, -1, partial)
                value = tracker.gain_of(node) - price * _charge(cost, budget, P)
                cost, parts = cost - costs[node], 0
                if graph is not None:
                    needs_link = graph.is_present[node]
                    if needs_link:
                        delete_point(graph, node)
            else:
                value = -price * _charge(cost, budget, P)
            is_bound = node != NONE and state.is_required[state.sites[node]]
            for step in range(STEPS_PER_VISIT):
                if is_bound:
                    other = _on_site(state, node, rng.random())
                elif step == 0:
                    other = NONE
                else:
                    other = _propose(state, tracker.columns, moves, jump_rows, anchor, node, rng, P)
                if other == node:
                    continue
                if other == NONE:
                    new_value = -price * _charge(cost, budget, P)
                elif state.occupants[state.sites[other]] != NONE:
                    continue
                elif costs[other] > budget * (1 + COST_ROUNDING):
                    continue
                else:
                    new_value = tracker.gain_of(other) - price * _charge(
                        cost + costs[other], budget, P
                    )
                loss = (value - new_value) / temperature
                if loss > MAX_LOSS or loss > -math.log(1 - rng.random()):
                    continue
                if other != NONE and first_conflict(state, other) != NONE:
                    continue
                if graph is not None and needs_link:
                    if parts == 0:
                        parts = count_parts(graph, lifted)
                    if not (parts == 1 if other == NONE else joins_parts(graph, other, parts)):
                        continue
                node, value = other, new_value
                if node == NONE and lifted != NONE:
                    break
            if node != NONE:
                toggle_candidate(state, node)
                coverage += tracker.switch(node, 1, partial)
                cost += costs[node]
                if graph is not None and needs_link:
                    insert_point(graph, node)
            if cost > budget * (1 + COST_ROUNDING / 2):
                price = min(price * rise, max_price)
                continue
            price = max(price * fall, min_price)
            if coverage > record + DRIFT or coverage >= goal - DRIFT:
                best_count, record = chosen.size[0], coverage
                for place in range(best_count):
                    best[place] = chosen.members[place]
                if coverage >= goal - DRIFT:
                    cost, record = total_cost(state), math.inf
                    budget = cost - max(saving, 4 * COST_ROUNDING * cost)
                    if not budget >= 0 or cost == 0:
                        return best_count, price, (sweep + 1) * visits
    return best_count, price, len(schedule) * visits


@part
def _charge(cost: float, budget: float, P) -> float:
    """Return the part of a cost that the price applies to."""
    return max(cost - budget, P[5] * (cost - budget))


@part
def _survey(
    tracker: RowTracker, partial: float, growth: float, draw: float, sums: Floats, jump_rows: Ints
) -> float:
    """Rate all rows, raise the guide weights of open ones, draw some, and return the coverage."""
    coverage = total = 0.0
    for row in range(len(sums)):
        share = tracker.rate_row(row, partial)
        if growth > 0 and share < 1:
            tracker.guide[row] += growth
            tracker.rate_row(row, partial)
        coverage += tracker.weights[row] * share
        sums[row] = total = total + tracker.guide[row] * (1 - share)
    row = 0
    for place in range(len(jump_rows)):  # This is systematic sampling, by the uncovered weight.
        while row < len(sums) - 1 and sums[row] <= total * (place + draw) / len(jump_rows):
            row += 1
        jump_rows[place] = row if total > 0 else NONE
    return coverage


@part
def _propose(
    state: ChoiceState,
    columns: Lists,
    moves: Moves,
    jump_rows: Ints,
    anchor: int,
    node: int,
    rng: np.random.Generator,
    P,
) -> int:
    """Propose a candidate for an open row, one near the node, or one that shares a row with it.

    Without a node, `anchor` takes its place. If a table is empty, any candidate is proposed.
    """
    kind, draw, row = rng.random(), rng.random(), NONE
    origin = anchor if node == NONE else node
    if origin == NONE or kind < (P[1] if node != NONE else 0.7):
        row = jump_rows[int(rng.random() * len(jump_rows))]
    elif kind > 1 - P[2] and moves.nearest.shape[1] > 0:
        near = moves.nearest[origin, int(draw * moves.nearest.shape[1])]
        return near
    else:
        row = _drawn_from(columns, origin, rng.random())
    other = NONE if row == NONE else _drawn_from(moves.rows, row, draw)
    return int(draw * len(state.costs)) if other == NONE else other


@part
def _on_site(state: ChoiceState, node: int, draw: float) -> int:
    first, stop = state.site_starts[state.sites[node]], state.site_starts[state.sites[node] + 1]
    return first + int(draw * (stop - first))


@part
def _drawn_from(lists: Lists, index: int, draw: float) -> int:
    first, stop = lists.starts[index], lists.starts[index + 1]
    return np.int64(lists.items[first + int(draw * (stop - first))]) if stop > first else NONE


def least_saving(costs: Floats) -> float:
    """Return the greatest common divisor of the costs, or 0 if they have none of a few digits."""
    values = np.unique(costs[costs > 0])
    if len(values) <= 1:
        return float(values.sum())
    thousandths = 1000 * values
    if values[-1] > 1e12 or not np.allclose(thousandths, thousandths.round(), 1e-14, 0):
        return 0.0
    return float(np.gcd.reduce(thousandths.round().astype(np.int64))) / 1000


def visits_per_sweep(problem: SitingProblem, count: int) -> int:
    """Return a number of visits that reaches most nodes, and outweighs a survey of all rows."""
    rows, candidates = problem.matrix.detections.shape
    return int(
        max(3 * count, 30, min(rows * candidates / (problem.matrix.detections.nnz + 1), rows))
    )


def visit_work(problem: SitingProblem) -> float:
    """Estimate the time of a visit, in units of the time to read one entry of the matrix."""
    matrix = problem.matrix
    entries = matrix.detections.nnz / max(len(problem.costs), 1)
    per_entry = 20 if matrix.is_binary else 50 + 10 * matrix.k
    return 600 + per_entry * entries + (0 if problem.links is None else 800)
