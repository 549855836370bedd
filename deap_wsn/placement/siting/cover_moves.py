"""The moves of set covering by local search with row weights, after RWLS (Gao et al., 2015).

Each move adds the best candidate for a random open row, and then removes the nodes that lose least
per cost, until the choice is cheaper than the best cover. The rows that are still open gain weight,
so the search turns to the rows that are hard to cover. A *step* is about the work of reading one
entry of the matrix.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import kernel, part, require
from deap_wsn.placement.siting.choice_state import (
    ChoiceState,
    IndexSet,
    first_conflict,
    index_set,
    prices_of,
    toggle,
    toggle_candidate,
    total_cost,
)
from deap_wsn.placement.siting.link_graph import NONE
from deap_wsn.placement.siting.row_trackers import Lists, lists_of, span
from deap_wsn.placement.siting.siting_problem import SitingProblem

MOVE_STEPS = 100  # the steps that a move takes in addition to the entries that it reads
MAX_COMPARED = 400  # A removal compares at most this many nodes.
MAX_TENURE = 3  # A removed candidate is avoided for a random number of moves, up to this one.
# Candidates that exclude each other can trap the search in a cycle. In such problems, a move adds a
# row's oldest candidate instead of its best with this probability.
OLDEST = 0.02


class CoverScores(NamedTuple):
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
    moves: Ints  # one number, which counts the moves


def site_rows(problem: SitingProblem) -> Any:
    """Return a matrix with a row for each site, which that site's candidates cover."""
    count = len(problem.sites)
    entries = np.ones(count), (problem.sites, np.arange(count))
    return sparse.csr_array(entries, shape=(len(problem.is_required), count))


def scores_for(problem: SitingProblem, weights: Floats, chosen: Ints) -> CoverScores:
    """Return the scores for a choice. Each required site becomes one more row to cover."""
    matrix = problem.matrix
    rows, needed = matrix.detections, matrix.needed
    if required := int(problem.is_required.sum()):
        rows = sparse.vstack([rows, site_rows(problem)[problem.is_required]], format="csr")
        needed = np.r_[needed, np.ones(required, np.int64)]
        weights = np.r_[weights, np.full(required, weights.max(initial=1))]
    columns = rows.tocsc() if required else matrix.columns
    nodes, losses = columns[:, chosen].astype(float), np.zeros(len(problem.costs))
    residual = needed - nodes @ np.ones(len(chosen))
    losses[chosen] = (weights * (residual >= 0)) @ nodes
    (open_rows,) = np.nonzero(residual > 0)
    return CoverScores(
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
        moves=np.array([MAX_TENURE]),
    )


@kernel
def make_moves(
    state: ChoiceState, cover: CoverScores, steps: int, limit: float, rng: np.random.Generator
) -> int:
    """Move until the choice is a cover that costs at most `limit`, and return the steps left."""
    require(len(state.costs) == len(cover.gains))
    open_rows, chosen = cover.open_rows, state.chosen
    oldest = OLDEST * (len(state.costs) > len(state.occupants) or state.min_distance > 0)
    while True:
        added, has_removed = NONE, False
        cover.moves[0] += 1
        if open_rows.size[0] > 0:
            row = open_rows.members[int(rng.random() * open_rows.size[0])]
            tenure = 1 + int(MAX_TENURE * rng.random())
            added = _best_addition(state, cover, row, limit, tenure, rng.random() < oldest)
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
    state: ChoiceState, cover: CoverScores, row: int, limit: float, tenure: int, takes_oldest: bool
) -> int:
    """Return a row's candidate with the highest gain per price, or the oldest of equal ones.

    A candidate that was removed in the last `tenure` moves comes after all others.
    """
    best, best_key = NONE, (False, -math.inf, 0)
    for entry in span(cover.rows, row):
        candidate = int(cover.rows.items[entry])
        age = cover.moves[0] - cover.changed[candidate]
        occupant = state.occupants[state.sites[candidate]]
        gain = cover.gains[candidate] - (0.0 if occupant == NONE else cover.gains[occupant])
        key = age > tenure, 0.0 if takes_oldest else gain / cover.prices[candidate], age
        if key > best_key and occupant != candidate and state.costs[candidate] <= limit:
            best, best_key = candidate, key
    return best


@part
def _best_removal(state: ChoiceState, cover: CoverScores, added: int, draw: float) -> int:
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
def _flip(state: ChoiceState, cover: CoverScores, node: int) -> int:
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
            toggle(cover.open_rows, int(row))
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
def _raise_weights(state: ChoiceState, cover: CoverScores) -> int:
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
