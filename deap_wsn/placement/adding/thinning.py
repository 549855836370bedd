"""Saving nodes from a large, complete cover by discs, one neighbourhood at a time.

A lattice is as thin as can be, except at the field's edge and round standing nodes. So a node that
does little is taken out, and a descent on its neighbours tries to close the gap.
"""

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.placement.adding import editing
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import Layout
from deap_wsn.placement.adding.search import Steps
from deap_wsn.placement.search.descent import Descent
from deap_wsn.placement.search.patches import patch_around

MOVERS = 14  # For each of the k nodes that a place needs.
MARGIN = 2.5  # Ranges beyond the movers: for a move, for what is sensed from there, and to spare.
STAGES = ((0.99, 30), (0.999, 30), (0.9999, 30))  # Shares of the range, and evaluations.
HOPELESS = (0.02, 0.001)  # A gap of so many r² after a stage ends the try.
WEAK = 1.6  # A node is tried if it alone covers less than so many r². In a lattice it has 2.05.
TRIES, MOST_TRIES = 0.5, 3000  # For each node, and in all.
BATCHES = 20  # So often, the whole layout is judged.


def thinned(instance: Instance, layout: Layout, effort: float) -> Steps:
    """Ever smaller complete covers."""
    tries = int(effort * min(TRIES * layout.count, MOST_TRIES))
    area = instance.sensing(layout.count).area / instance.range**2
    has_failed = np.zeros(layout.count, bool)
    for batch in range(BATCHES):
        xy, is_kept = layout.xy.copy(), np.ones(layout.count, bool)
        losses = np.where(has_failed, np.inf, area * editing.losses(instance, xy))
        weakest = np.argsort(losses, kind="stable")[: tries // BATCHES + 1]
        for node in weakest[losses[weakest] < WEAK]:
            has_failed[node] = True
            if (closed := _without(instance, xy[is_kept], int(is_kept[:node].sum()))) is not None:
                is_kept[node] = False
                has_failed[is_kept] &= (closed == xy[is_kept]).all(axis=1)
                xy[is_kept] = closed
        fewer = layout if is_kept.all() else instance.judge(xy[is_kept])
        if fewer.reaches(1.0) and fewer.count == is_kept.sum():
            layout, has_failed = fewer, has_failed[is_kept]
        yield (batch + 1) / BATCHES, layout


def _without(instance: Instance, xy: Floats, node: int) -> Floats | None:
    """The other nodes, if some of them can move so as to cover all that they did with it."""
    nodes, ranges, first = instance.nodes(xy), instance.ranges(len(xy)), len(instance.existing_xy)
    movers = first + patch_around(xy, node, MOVERS * instance.environment.k_coverage)
    distances = np.hypot(*(nodes - xy[node]).T)
    # Wherever the movers go, these cover all that they sense.
    (near,) = np.nonzero(distances <= distances[movers].max() + MARGIN * instance.range + ranges)
    whole = instance.base_sensing.with_ranges(ranges[near])
    most, others = whole.gradient(nodes[near])[0], near[near != first + node]
    is_fixed = ~np.isin(others, movers)
    rules = {"move_limit": (instance.range, instance.range), "comm_range": None}
    space = instance.move_space(nodes[others], ranges[others], is_fixed, None, **rules)
    descent, moves = Descent(space, instance.settings), np.zeros((len(others), 2))
    for (share, evaluations), hopeless in zip(STAGES, (*HOPELESS, 0.0), strict=True):
        moves = descent.cover(moves, evaluations, share, most)
        nodes[others] = space.place(moves)
        lacking = most - space.model.sensing.gradient(nodes[others])[0]
        if lacking <= editing.NOTHING / 10:
            closed = np.delete(nodes[first:], node, axis=0)
            return None if instance.cut_off(closed) else closed
        if lacking * whole.area > hopeless * instance.range**2:
            break
    return None
