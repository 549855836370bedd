"""Removing nodes from a large, complete cover by discs, one neighbourhood at a time.

A lattice wastes nodes only at the field's boundary and around existing nodes. So a node that
contributes little is removed, and a descent on its neighbours tries to close the gap.
"""

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.placement.adding import editing
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import Layout
from deap_wsn.placement.adding.search import Steps
from deap_wsn.placement.search.descent import Descent
from deap_wsn.placement.search.patches import patch_around

MOVERS = 14  # the number of neighbours that may move, multiplied by k for k-coverage
# Nodes whose discs come within this many sensing ranges of the movers are evaluated with them:
# one range for the move, one for sensing, and a half for safety.
MARGIN = 2.5
STAGES = ((0.99, 30), (0.999, 30), (0.9999, 30))  # pairs of a share of the range and evaluations
# The next two are areas in units of r², where r is the sensing range.
MAX_GAPS = (0.02, 0.001)  # A larger gap after the first or the second stage ends the try.
MAX_LOSS = 1.6  # A node is tried if it alone covers less than this. In a lattice it covers 2.05.
TRIES_PER_NODE, MAX_TRIES = 0.5, 3000
BATCHES = 20  # The whole layout is evaluated once per batch of tries.


def thinned(instance: Instance, layout: Layout, effort: float) -> Steps:
    """Yield smaller and smaller complete covers."""
    tries = int(effort * min(TRIES_PER_NODE * layout.count, MAX_TRIES))
    area = instance.sensing(layout.count).area / instance.sensing_range**2
    has_failed = np.zeros(layout.count, bool)
    for batch in range(BATCHES):
        xy, is_kept = layout.xy.copy(), np.ones(layout.count, bool)
        losses = np.where(has_failed, np.inf, area * editing.losses(instance, xy))
        weakest = np.argsort(losses, kind="stable")[: tries // BATCHES + 1]
        for node in weakest[losses[weakest] < MAX_LOSS]:
            has_failed[node] = True
            closed = _cover_without(instance, xy[is_kept], int(is_kept[:node].sum()))
            if closed is not None:
                is_kept[node] = False
                has_failed[is_kept] &= (closed == xy[is_kept]).all(axis=1)
                xy[is_kept] = closed
        fewer = layout if is_kept.all() else instance.evaluate(xy[is_kept])
        if fewer.reaches(1.0) and fewer.count == is_kept.sum():
            layout, has_failed = fewer, has_failed[is_kept]
        yield (batch + 1) / BATCHES, layout


def _cover_without(instance: Instance, xy: Floats, node: int) -> Floats | None:
    """Return the other nodes, moved to close the gap that `node` leaves, or None if that fails."""
    nodes, ranges, first = instance.nodes(xy), instance.ranges(len(xy)), len(instance.existing_xy)
    movers = first + patch_around(xy, node, MOVERS * instance.environment.k_coverage)
    distances = np.hypot(*(nodes - xy[node]).T)
    # These nodes include all that can overlap with a mover, wherever it goes.
    radius = distances[movers].max() + MARGIN * instance.sensing_range
    (near,) = np.nonzero(distances <= radius + ranges)
    local = instance.base_sensing.with_ranges(ranges[near])
    before, others = local.gradient(nodes[near])[0], near[near != first + node]
    is_fixed = ~np.isin(others, movers)
    rules = {"move_limit": (instance.sensing_range, instance.sensing_range), "comm_range": None}
    space = instance.move_space(nodes[others], ranges[others], is_fixed, None, **rules)
    descent, moves = Descent(space, instance.settings), np.zeros((len(others), 2))
    for (share, evaluations), max_gap in zip(STAGES, (*MAX_GAPS, 0.0), strict=True):
        moves = descent.cover(moves, evaluations, share, before)
        nodes[others] = space.positions_after(moves)
        shortfall = before - space.model.sensing.gradient(nodes[others])[0]
        if shortfall <= editing.NEGLIGIBLE_LOSS / 10:
            closed = np.delete(nodes[first:], node, axis=0)
            return None if instance.count_disconnected(closed) else closed
        if shortfall * local.area > max_gap * instance.sensing_range**2:
            break
    return None
