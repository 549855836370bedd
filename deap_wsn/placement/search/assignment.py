"""Shortening the travel by solving an assignment problem among identical nodes."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from deap_wsn._arrays import Floats, Ints
from deap_wsn.placement.move_space import MoveSpace

# The maximum number of nodes in one assignment problem, whose cost matrix is square. A larger group
# is split into compact blocks.
BLOCK_SIZE = 400


def assign_destinations(space: MoveSpace, positions: Floats) -> Floats:
    """Return the same positions, reassigned among identical nodes to minimise the total travel."""
    environment, travel, assigned = space.environment, space.model.travel, positions.copy()
    mobile = np.flatnonzero(space.mobile)
    if space.budget.max_moves is not None:  # A swap must not add to the nodes that move.
        mobile = np.flatnonzero((positions != space.starts).any(axis=1))
    if environment.spacing or environment.clearance:
        # A node may stay at a start that breaks these margins, but no other node may move there.
        is_barred = space.are_crowded(positions) | space.starts_in_clearance
        mobile = mobile[~(is_barred & (positions == space.starts).all(axis=1))[mobile]]
    traits = np.column_stack(list(space.model.nodes.columns.values()))[mobile]
    kinds = np.unique(traits, axis=0, return_inverse=True)[1].ravel()
    for kind in np.flatnonzero(np.bincount(kinds) > 1):
        for block in _blocks(space.starts, mobile[kinds == kind]):
            limit_x, limit_y = space.reach[block[0]] + 1e-12
            # A row for each node, and a column for each destination.
            dx, dy = (np.abs(positions[block, a] - space.starts[block, a, None]) for a in (0, 1))
            lengths, is_beyond = np.sqrt(dx**2 + dy**2), (dx > limit_x) | (dy > limit_y)
            if space.avoids_obstacles:
                rows, columns = np.nonzero(~is_beyond | np.eye(len(block), dtype=bool))
                lengths[rows, columns] = travel.lengths_of(block[rows], positions[block[columns]])
                is_beyond |= lengths > space.longest[block[0]]
            # A node may always keep its current destination, and does so in a tie.
            current = lengths.diagonal() - 1e-9
            lengths[is_beyond] = np.inf
            np.fill_diagonal(lengths, current)
            assigned[block] = positions[block[linear_sum_assignment(lengths)[1]]]
    return assigned


def _blocks(xy: Floats, nodes: Ints) -> Iterator[Ints]:
    """Yield blocks of at most `BLOCK_SIZE` nodes, by halving the group along its longer axis."""
    if len(nodes) <= BLOCK_SIZE:
        yield nodes
        return
    axis = np.ptp(xy[nodes], axis=0).argmax()
    for half in np.array_split(nodes[np.argsort(xy[nodes, axis], kind="stable")], 2):
        yield from _blocks(xy, half)
