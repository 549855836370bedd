"""Choosing the parts of a large network that one search works on."""

import numpy as np

from deap_wsn._arrays import Floats, Ints

LARGE = 200  # Live nodes. Up to here, a network is searched whole.
PATCH = 100  # Nodes. A larger one has less of a rim, and takes longer for each step under LEACH.


def patch_around(xy: Floats, centre: int, size: int = PATCH) -> Ints:
    """The nodes nearest to one of them, nearest first."""
    return np.argsort(np.hypot(*(xy - xy[centre]).T), kind="stable")[:size]


def patches_apart(xy: Floats, centres: Ints, gap: float, most: int) -> list[Ints]:
    """The patches around some centres, leaving out each that comes within `gap` of an earlier."""
    patches: list[Ints] = []
    circles = np.zeros((0, 3))
    for centre in centres:
        patch = patch_around(xy, centre)
        radius = np.hypot(*(xy[patch[-1]] - xy[centre]))
        if (np.hypot(*(circles[:, :2] - xy[centre]).T) > circles[:, 2] + radius + gap).all():
            patches.append(patch)
            circles = np.vstack([circles, [*xy[centre], radius]])
        if len(patches) == most:
            break
    return patches
