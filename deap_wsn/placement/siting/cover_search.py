"""Weighted set covering by local search with row weights, after RWLS (Gao et al., 2015).

Each move adds the best candidate for a random open row, and then removes the nodes that lose least
per cost, until the choice is cheaper than the best cover. The rows that are still open gain weight,
so the search turns to the rows that are hard to cover.
"""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from deap_wsn._arrays import Bools, Floats, Ints
from deap_wsn._jit import kernel, part, require
from deap_wsn.placement.siting import choice_annealing as annealing
from deap_wsn.placement.siting.choice_state import (
    ChoiceState,
    IndexSet,
    first_conflict,
    index_set,
    members_of,
    prices_of,
    state_for,
    toggle,
    toggle_candidate,
    total_cost,
)
from deap_wsn.placement.siting.greedy_choice import greedy, pruned
from deap_wsn.placement.siting.link_graph import NONE
from deap_wsn.placement.siting.row_trackers import Lists, lists_of, span
from deap_wsn.placement.siting.siting_problem import COST_ROUNDING, NO_CHOICE, SitingProblem

# A step is about the work of reading one entry of the matrix.
MAX_STEPS, STEPS_PER_PAIR, MIN_STEPS = 1.5e9, 5000, 1e5
MOVE_STEPS = 100  # the steps that a move takes in addition to the entries that it reads
MIN_EFFORT = 0.005
MAX_COMPARED = 400  # A removal compares at most this many nodes.
TEMPERATURE = 0.15  # of the annealing that keeps links, in units of a row's first weight
Q = np.array([1, 3, 0, 0, 0], float)


def cover_steps(problem: SitingProblem, effort: float) -> int:
    """Return a suitable total number of steps for a `CoverSearch`."""
    rows, candidates = problem.matrix.detections.shape
    usual = min(STEPS_PER_PAIR * rows * candidates + MIN_STEPS, MAX_STEPS)
    return math.ceil(max(effort, MIN_EFFORT) * usual)


class _Cover(NamedTuple):
    """The rows to cover, and the scores of the candidates."""

    rows: Lists
    columns: Lists
    needed: Any
    residual: Any  # the number of further nodes that each row needs, which may be 0 or negative
    node_sums: Any  # the sum of the chosen candidates of each row, which identifies a single one
    weights: Floats
    open_rows: IndexSet
    gains: Floats  # the weight of each candidate's open rows
    losses: Floats  # the weight of each chosen candidate's rows that would be open without it
    prices: Floats
    changed: Ints  # the move in which each candidate was last added or removed
    moves: Ints  # one number: the moves so far


class CoverSearch:
    """A search for cheap covers of all the rows of a binary matrix that can be covered.

    It keeps as much of `start` as the rules allow. `row_weights` are those of an earlier search,
    with 1 for each new row.
    """

    def __init__(
        self,
        problem: SitingProblem,
        rng: np.random.Generator,
        start: Ints = NO_CHOICE,
        row_weights: Floats | None = None,
    ) -> None:
        matrix, self._rng = problem.matrix, np.random.default_rng(rng.integers(2**63))
        self._weights = np.ones(len(matrix.weights))
        if row_weights is not None:
            self._weights[: len(row_weights)] = np.maximum(row_weights, 1)
        (self._rows,) = np.nonzero(_are_coverable(problem))
        count, weights = len(self._rows), self._weights[self._rows]
        if count < len(matrix.weights):
            matrix = matrix.with_rows(self._rows)
        self._chain, self.steps_taken = None, 0
        if problem.links is not None or not problem.is_allowed(start):
            matrix = dataclasses.replace(matrix, weights=np.ones(count) / max(count, 1), covered=0)
            problem = dataclasses.replace(problem, matrix=matrix)
            start = greedy(problem, goal=-1 if problem.links is None else 1, start=start)
        self._problem = problem
        if problem.links is None or not len(problem.costs):
            self._state = state_for(problem, start)
            self._cover = _cover_for(problem, matrix, weights, start)
            self._learnt = self._cover.weights[:count]
        else:
            self._chain = annealing.Chain(problem, annealing.moves_for(problem), start, self._rng)
            self._state, self._learnt = self._chain.state, self._chain.tracker.guide
            self._learnt[:] = weights

    @property
    def chosen(self) -> Ints:
        """The current choice, which may leave rows open and required sites empty."""
        return members_of(self._state.chosen)

    @property
    def row_weights(self) -> Floats:
        """The weight that the search has learnt for each row of the matrix."""
        weights = self._weights.copy()
        weights[self._rows] = self._learnt
        return weights

    def run(self, steps: int, below: float) -> Ints | None:
        """Search on for at most about `steps`, and return the first cover cheaper than `below`."""
        if below <= 0:
            return None
        limit = float(below * (1 - 4 * COST_ROUNDING))
        if self._chain is not None:
            return self._run_with_links(self._chain, steps, limit)
        self.steps_taken += steps - _search(self._state, self._cover, steps, limit, self._rng, Q)
        return None if self._cover.open_rows.size[0] else self.chosen

    def _run_with_links(self, chain: annealing.Chain, steps: int, limit: float) -> Ints | None:
        """Anneal at one temperature with rising row weights, because that can also move relays."""
        problem, saving = self._problem, annealing.least_saving(self._state.costs)
        goal, found = float(problem.matrix.weights.sum()), self.chosen
        limit = min(limit, 2 * self._state.costs.sum() + 1)
        if problem.matrix.coverage(found) < goal - annealing.DRIFT or problem.cost(found) > limit:
            visits = annealing.visits_per_sweep(problem, len(found))
            sweeps = math.ceil(steps / annealing.visit_work(problem) / visits)
            budget = saving * math.floor(limit / saving) if saving else limit
            # An infinite saving ends the run at the first cover.
            aim = annealing.Aim(budget, goal - 0.5 / max(len(self._rows), 1), math.inf, math.inf)
            result = chain.run(aim, np.tile([TEMPERATURE, 1.0, 1.0], (sweeps, 1)), visits)
            self.steps_taken += math.ceil(chain.visits_made * annealing.visit_work(problem))
            if result is None:
                return None
            found = result
        return None if problem.count_disconnected(found) else pruned(problem, found, goal)


def _are_coverable(problem: SitingProblem) -> Bools:
    """Tell which rows need new nodes, and have candidates on enough sites."""
    matrix, needed = problem.matrix.detections, problem.matrix.needed
    if needed.max(initial=0) > 1:
        matrix = matrix @ _site_rows(problem).T
    return (needed > 0) & (np.diff(matrix.indptr) >= needed)


def _site_rows(problem: SitingProblem) -> Any:
    """Return a matrix with a row for each site, which that site's candidates cover."""
    count = len(problem.sites)
    entries = np.ones(count), (problem.sites, np.arange(count))
    return sparse.csr_array(entries, shape=(len(problem.is_required), count))


def _cover_for(problem: SitingProblem, matrix: Any, weights: Floats, chosen: Ints) -> _Cover:
    """Return the scores for a choice. Each required site becomes one more row to cover."""
    rows, needed = matrix.detections, matrix.needed
    if required := int(problem.is_required.sum()):
        rows = sparse.vstack([rows, _site_rows(problem)[problem.is_required]], format="csr")
        needed = np.r_[needed, np.ones(required, np.int64)]
        weights = np.r_[weights, np.full(required, weights.max(initial=1))]
    columns = rows.tocsc() if required else matrix.columns
    nodes, losses = columns[:, chosen].astype(float), np.zeros(len(problem.costs))
    residual = needed - nodes @ np.ones(len(chosen))
    losses[chosen] = (weights * (residual >= 0)) @ nodes
    (open_rows,) = np.nonzero(residual > 0)
    return _Cover(
        rows=lists_of(rows),
        columns=lists_of(columns),
        needed=needed.astype(np.int32),
        residual=residual.astype(np.int32),
        node_sums=(nodes @ chosen).astype(np.int64),
        weights=weights,
        open_rows=index_set(open_rows, len(needed)),
        gains=np.asarray(weights[open_rows] @ rows[open_rows], float),
        losses=losses,
        prices=prices_of(problem.costs * 1.0),
        changed=np.zeros(len(losses), np.int64),
        moves=np.array([100]),
    )


@kernel
def _search(
    state: ChoiceState, cover: _Cover, steps: int, limit: float, rng: np.random.Generator, Q
) -> int:
    """Move until the choice is a cover that costs at most `limit`, and return the steps left."""
    require(len(state.costs) == len(cover.gains))
    open_rows, chosen = cover.open_rows, state.chosen
    while True:
        added, has_removed = NONE, False
        cover.moves[0] += 1
        if open_rows.size[0] > 0:
            row = open_rows.members[int(rng.random() * open_rows.size[0])]
            added = _best_addition(
                state, cover, row, limit, int(Q[0] + Q[1] * rng.random()), Q, rng.random()
            )
            steps -= MOVE_STEPS + 3 * _length(cover.rows, row)
        if added != NONE:
            while chosen.places[added] == NONE:
                conflict = first_conflict(state, added)
                steps -= _flip(state, cover, added if conflict == NONE else conflict)
                has_removed |= conflict != NONE
        cost = total_cost(state)
        while chosen.size[0] > 0 and (cost > limit or open_rows.size[0] == 0):
            node = _best_removal(state, cover, added if cost > limit else NONE, rng.random())
            if cost <= limit and cover.losses[node] > 0.5:
                break
            steps -= _flip(state, cover, node) + 3 * min(chosen.size[0], MAX_COMPARED)
            cost, has_removed = total_cost(state), True
            steps -= chosen.size[0]
        if has_removed:
            steps -= _raise_weights(state, cover)
        if steps <= 0 or open_rows.size[0] == 0:
            return steps


@part
def _best_addition(
    state: ChoiceState, cover: _Cover, row: int, limit: float, tenure: int, Q, draw
) -> int:
    """Return a row's candidate with the highest gain per price, or the oldest of equal ones.

    A candidate that was removed in the last `tenure` moves comes after all others.
    """
    best, best_key = NONE, (False, -math.inf, 0)
    for entry in span(cover.rows, row):
        candidate = np.int64(cover.rows.items[entry])
        age = cover.moves[0] - cover.changed[candidate]
        key = age > tenure, cover.gains[candidate] / cover.prices[candidate], age
        if draw < Q[2]:
            key = True, 0.0, age
        if key > best_key and state.costs[candidate] <= limit:
            if state.chosen.places[candidate] == NONE:
                best, best_key = candidate, key
    return best


@part
def _best_removal(state: ChoiceState, cover: _Cover, added: int, draw: float) -> int:
    """Return the node with the lowest loss per price, or the oldest of equal ones.

    The node just `added` is returned only if there is no other.
    """
    nodes, best = state.chosen.members[: state.chosen.size[0]], added
    best_key = math.inf, 0
    place = int(draw * len(nodes))
    for _ in range(len(nodes) if added == NONE else min(len(nodes), MAX_COMPARED)):
        node, place = nodes[place], place + 1 if place + 1 < len(nodes) else 0
        key = cover.losses[node] / cover.prices[node], cover.changed[node]
        if key < best_key and node != added:
            best, best_key = node, key
    return best


@part
def _flip(state: ChoiceState, cover: _Cover, node: int) -> int:
    """Add or remove a node, update the scores, and return the number of steps."""
    rows, losses = cover.rows, cover.losses
    change = 1 if state.chosen.places[node] == NONE else -1
    toggle_candidate(state, node)
    steps, loss = 4 * _length(cover.columns, node), 0.0
    for entry in span(cover.columns, node):
        row = cover.columns.items[entry]
        cover.residual[row] -= change
        cover.node_sums[row] += change * node
        without = cover.residual[row] + (change > 0)  # the row's residual without this node
        if without < 0:
            continue
        weight = cover.weights[row]
        if without > 0:
            loss += weight
        if without == 1:  # The node closes or opens the row.
            toggle(cover.open_rows, np.int64(row))
            steps += _length(rows, row)
            for place in span(rows, row):
                cover.gains[rows.items[place]] -= change * weight
        elif without == 0 and cover.needed[row] == 1:
            losses[cover.node_sums[row] - (node if change > 0 else 0)] -= change * weight
        elif without == 0:  # The losses of candidates that are not chosen are never read.
            steps += _length(rows, row)
            for place in span(rows, row):
                losses[rows.items[place]] -= change * weight
    losses[node], cover.changed[node] = loss, cover.moves[0]
    return steps


@part
def _raise_weights(state: ChoiceState, cover: _Cover) -> int:
    """Add 1 to the weight of each open row, and return the number of steps."""
    steps, rows = 0, cover.rows
    for row in cover.open_rows.members[: cover.open_rows.size[0]]:
        cover.weights[row] += 1
        steps += 4 + _length(rows, row)
        for entry in span(rows, row):
            cover.gains[rows.items[entry]] += 1
        if cover.residual[row] < cover.needed[row]:
            for entry in span(rows, row):
                cover.losses[rows.items[entry]] += 1
    return steps


@part
def _length(lists: Lists, index: int) -> int:
    return lists.starts[index + 1] - lists.starts[index]
