"""The candidates that annealing tries in place of a node."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import part
from deap_wsn.placement.siting.choice_state import ChoiceState
from deap_wsn.placement.siting.link_graph import NONE
from deap_wsn.placement.siting.row_trackers import Lists, lists_of
from deap_wsn.placement.siting.siting_problem import SitingProblem

NEAREST = 80  # the length of each candidate's list of nearest candidates
JUMP_ROWS = 128  # the number of open rows that nodes may jump to, drawn anew for each sweep
# The probability of proposing a candidate for one of those rows: for a node, and for no node.
JUMP, JUMP_WITHOUT_NODE = 0.12, 0.7
NEAR = 0.4  # the probability of proposing one of the nearest candidates, if there are positions
MAX_ENTRANTS = 5  # A proposal is the winner of a tournament of 1 to this number of candidates.


class Proposals(NamedTuple):
    """The tables from which candidates are proposed."""

    rows: Lists  # the candidates of each row
    nearest: Ints  # each candidate's nearest candidates; it has no columns without positions
    jump_rows: Ints
    uses: Ints  # how often each candidate has been taken, which decides the tournaments


def proposals_for(problem: SitingProblem) -> Proposals:
    """Return the tables for a problem."""
    count = len(problem.costs)
    nearest = np.zeros((count, 0), np.int64)
    if problem.xy is not None and count > 1:
        ranks = np.arange(min(NEAREST, count)) + 1
        nearest = KDTree(problem.xy).query(problem.xy, ranks)[1].astype(np.int64)
    rows = lists_of(problem.matrix.detections)
    return Proposals(rows, nearest, np.full(JUMP_ROWS, NONE), np.zeros(count, np.int64))


@part
def draw_jump_rows(jump_rows: Ints, sums: Floats, draw: float) -> None:
    """Draw rows by systematic sampling, given the cumulative sums of their uncovered weights."""
    row, total = 0, sums[-1] if len(sums) else 0.0
    for place in range(len(jump_rows)):
        while row < len(sums) - 1 and sums[row] <= total * (place + draw) / len(jump_rows):
            row += 1
        jump_rows[place] = row if total > 0 else NONE


@part
def propose(
    proposals: Proposals, columns: Lists, origin: int, is_node: bool, kind: float, draw: float
) -> int:
    """Propose a candidate for an open row, one near `origin`, or one that shares a row with it.

    `kind` and `draw` are uniform random numbers. The digits that one use leaves serve the next.
    """
    rows, nearest, jump_rows, uses = proposals
    row, has_nearest, digits = NONE, origin != NONE and nearest.shape[1] > 0, _rest(kind, 1024)
    if origin == NONE or kind < (JUMP if is_node else JUMP_WITHOUT_NODE):
        row = jump_rows[int(digits * len(jump_rows))]
    elif kind < 1 - NEAR or not has_nearest:
        row = _drawn_from(columns, origin, digits)
    best = NONE
    for _ in range(1 + int(_rest(digits, 2**20) * MAX_ENTRANTS)):
        other = NONE
        if row != NONE:
            other = _drawn_from(rows, row, draw)
        elif has_nearest:
            other = nearest[origin, int(draw * nearest.shape[1])]
        if other == NONE:
            other = int(draw * len(uses))
        if best == NONE or (uses[other] > uses[best] and other != origin):
            best = other
        draw = _rest(draw, 509)
    return best


@part
def propose_on_site(state: ChoiceState, node: int, draw: float) -> int:
    """Propose any candidate of a node's site."""
    first, stop = state.site_starts[state.sites[node]], state.site_starts[state.sites[node] + 1]
    return first + int(draw * (stop - first))


@part
def _rest(draw: float, factor: int) -> float:
    return draw * factor - int(draw * factor)


@part
def _drawn_from(lists: Lists, index: int, draw: float) -> int:
    first, stop = lists.starts[index], lists.starts[index + 1]
    return int(lists.items[first + int(draw * (stop - first))]) if stop > first else NONE
