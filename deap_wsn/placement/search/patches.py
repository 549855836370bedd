"""Choosing patches: groups of neighbouring nodes that a local search works on."""

import numpy as np

from deap_wsn._arrays import Floats, Ints

LARGE = 200  # A network with more live nodes than this is searched in patches, not as a whole.
# The number of nodes in a patch. A larger patch has relatively fewer nodes at its boundary, but
# under LEACH each of its annealing steps takes longer.
PATCH = 100


def patch_around(xy: Floats, centre: int, size: int = PATCH) -> Ints:
    """Return the indices of the `size` nodes nearest to the node `centre`, nearest first."""
    return np.argsort(np.hypot(*(xy - xy[centre]).T), kind="stable")[:size]


def patches_apart(xy: Floats, centres: Ints, gap: float, max_count: int) -> list[Ints]:
    """Return up to `max_count` patches around the centres, all more than `gap` metres apart."""
    patches: list[Ints] = []
    circles = np.zeros((0, 3))
    for centre in centres:
        patch = patch_around(xy, centre)
        radius = np.hypot(*(xy[patch[-1]] - xy[centre]))
        if (np.hypot(*(circles[:, :2] - xy[centre]).T) > circles[:, 2] + radius + gap).all():
            patches.append(patch)
            circles = np.vstack([circles, [*xy[centre], radius]])
        if len(patches) == max_count:
            break
    return patches
