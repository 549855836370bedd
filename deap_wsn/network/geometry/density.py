"""Node density, the paper's Num(i)."""

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import kernel, require
from deap_wsn.network.geometry.grid import cells_near, make_grid, row_span, squared_distance


@kernel
def density(xy: Floats, radii: Floats, cap: int) -> Ints:
    """Count the nodes within each node's sensing range, including itself, up to `cap`."""
    require(len(radii) == len(xy) > 0)
    grid = make_grid(xy, radii[0])
    counts = np.zeros(len(xy), np.int64)
    for i in range(len(xy)):
        left, right, bottom, top = cells_near(grid, xy[i, 0], xy[i, 1], radii[i])
        for row in range(bottom, top):
            begin, end = row_span(grid, row, left, right)
            for k in range(begin, end):
                if counts[i] == cap:
                    break
                counts[i] += squared_distance(xy, i, grid.order[k]) <= radii[i] ** 2
    return counts
