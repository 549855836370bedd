"""The baseline algorithms: real-coded NSGA-II, Lloyd's method and virtual force.

They have the same move limits and the same model as the other algorithms. Lloyd's method and
virtual force improve one placement step by step. In the evolutionary loop, that is a population of
one, whose mutation is the step and whose survivor is always the child.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import shapely
from deap import base, tools

from deap_wsn._arrays import Floats
from deap_wsn._jit import kernel, require
from deap_wsn.evolution.basic_toolbox import random_individual, random_population
from deap_wsn.evolution.individual import Genome, RealIndividual
from deap_wsn.network.geometry.edge_index import EdgeIndex, has_valid_shapes
from deap_wsn.network.geometry.grid import cells_near, make_grid, row_span
from deap_wsn.network.geometry.outline import nearest_inside
from deap_wsn.placement.problem import Problem

ETA = 20.0  # The usual distribution index of Deb's crossover and mutation.
# Virtual force aims for this distance between two nodes, as a fraction of the sum of their sensing
# ranges. At that distance, a hexagonal lattice of discs just covers the plane.
IDEAL_DISTANCE = 3**0.5 / 2
ATTRACTION_RANGE = 1.5  # Nodes attract each other up to this multiple of the ideal distance.
ATTRACTION_WEIGHT = 0.02  # The strength of the attraction, relative to that of the repulsion.
JITTER = 1e-3  # The standard deviation that separates coincident nodes, in sensing ranges.


def register_nsga2(toolbox: base.Toolbox, problem: Problem) -> None:
    """Register real-coded NSGA-II, which uses DEAP's bounded crossover and mutation."""
    low = problem.encoding.low.tolist()
    # DEAP divides by a variable's range, which for a fixed node is 0.
    up = np.maximum(problem.encoding.high, problem.encoding.low + 1e-9).tolist()
    toolbox.register(
        "individual", random_individual, RealIndividual.of, problem.encoding, problem.weights
    )
    toolbox.register("mate", cxSimulatedBinaryBounded, eta=ETA, low=low, up=up)
    toolbox.register("mutate", mutPolynomialBounded, eta=ETA, low=low, up=up, indpb=1 / len(low))
    toolbox.unregister("update")


# DEAP's bounded operators fail on genes outside their bounds. In DEAP's loops, a user-defined
# operator can leave such genes, so these wrappers clip them first. They keep DEAP's names, because
# checkpoints identify operators by name.
def cxSimulatedBinaryBounded(first: Genome, second: Genome, **settings: Any) -> Any:
    """Apply Deb's simulated binary crossover."""
    return tools.cxSimulatedBinaryBounded(_clipped(first), _clipped(second), **settings)


def mutPolynomialBounded(individual: Genome, **settings: Any) -> Any:
    """Apply Deb's polynomial mutation."""
    return tools.mutPolynomialBounded(_clipped(individual), **settings)


def _clipped(individual: Genome) -> Genome:
    if isinstance(individual, RealIndividual):
        individual.settle()
    return individual


def register_lloyd(toolbox: base.Toolbox, problem: Problem) -> None:
    """Register Lloyd's method, in which each node moves to the centroid of its Voronoi cell."""
    _register_stepper(toolbox, problem, "lloyd")


def register_virtual_force(toolbox: base.Toolbox, problem: Problem) -> None:
    """Register virtual force, in which close nodes repel and slightly distant ones attract."""
    _register_stepper(toolbox, problem, "virtual-force")


def _register_stepper(toolbox: base.Toolbox, problem: Problem, method: str) -> None:
    no_moves = np.zeros(problem.low.size)
    toolbox.register("individual", RealIndividual.of, problem.encoding, problem.weights, no_moves)
    toolbox.register("population", random_population, toolbox, n=1)
    toolbox.register("mate", keep_both)
    toolbox.register("mutate", take_step, problem, method)
    toolbox.register("select", newest)
    toolbox.unregister("update")


def keep_both(first: Genome, second: Genome) -> tuple[Genome, Genome]:
    """Return both parents unchanged, for algorithms that have no crossover."""
    return first, second


def newest(individuals: Sequence[Genome], k: int) -> list[Genome]:
    """Select the last `k` individuals, which are the children, whatever their fitness."""
    return list(individuals[-k:])


def take_step(problem: Problem, method: str, individual: Genome) -> tuple[Genome]:
    """Apply one step of `method` to every live node, within the node's move limits."""
    positions = problem.decode(individual)
    positions[problem.model.live] += _STEPS[method](problem, problem.model.of_live(positions))
    individual.values = positions - problem.scenario.nodes
    return (individual,)


def _lloyd_steps(problem: Problem, xy: Floats) -> Floats:
    origin, points = problem.region.middle, _distinct_positions(problem, xy)
    field = shapely.transform(problem.scenario.field.polygon, lambda corners: corners - origin)
    diagram = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=field, ordered=True)
    cells = shapely.make_valid(shapely.get_parts(diagram)) if len(points) > 1 else [field]
    centres = shapely.centroid(shapely.intersection(cells, field))
    found, owners = shapely.get_coordinates(centres, return_index=True)
    steps = np.zeros(xy.shape)
    steps[owners] = found + origin - xy[owners]
    return steps


def _force_steps(problem: Problem, xy: Floats) -> Floats:
    return _forces(_distinct_positions(problem, xy), problem.model.ranges, problem.region.edges)


def _distinct_positions(problem: Problem, xy: Floats) -> Floats:
    """Return positions relative to the field's centre, with coincident nodes moved slightly apart.

    Coincident nodes would have no separate Voronoi cells, and no direction for a force.
    """
    points = (xy - problem.region.middle).round(6)
    repeats = np.setdiff1d(np.arange(len(xy)), np.unique(points, axis=0, return_index=True)[1])
    deviations = JITTER * problem.model.ranges[repeats, None]
    points[repeats] += deviations * np.random.normal(size=(len(repeats), 2))
    return points


@kernel
def _forces(xy: Floats, radii: Floats, edges: EdgeIndex) -> Floats:
    """Return each node's step under the forces from its neighbours and from the nearest edge.

    The sum is divided by the number of neighbours plus 2, so that crowded nodes do not overshoot.
    """
    require(len(radii) == len(xy) and has_valid_shapes(edges))
    steps, widest = np.zeros(xy.shape), radii.max()
    grid = make_grid(xy, 2 * widest)
    for i in range(len(xy)):
        x, y, fx, fy, damping = xy[i, 0], xy[i, 1], 0.0, 0.0, 2
        left, right, bottom, top = cells_near(grid, x, y, ATTRACTION_RANGE * (radii[i] + widest))
        for row in range(bottom, top):
            begin, end = row_span(grid, row, left, right)
            for j in grid.order[begin:end]:
                dx, dy, ideal = x - xy[j, 0], y - xy[j, 1], IDEAL_DISTANCE * (radii[i] + radii[j])
                apart = np.sqrt(dx * dx + dy * dy)
                if 0 < apart < ATTRACTION_RANGE * ideal:
                    push = (ideal - apart) * (1.0 if apart < ideal else ATTRACTION_WEIGHT) / apart
                    fx, fy, damping = fx + push * dx, fy + push * dy, damping + 1
        wall_x, wall_y = nearest_inside(edges, x, y)
        apart = np.hypot(x - wall_x, y - wall_y)
        if 0 < apart < IDEAL_DISTANCE * radii[i]:  # The node's mirror image in the edge repels it.
            push = 2 * (IDEAL_DISTANCE * radii[i] - apart) / apart
            fx, fy = fx + push * (x - wall_x), fy + push * (y - wall_y)
        steps[i, 0], steps[i, 1] = fx / damping, fy / damping
    return steps


_STEPS: dict[str, Callable[[Problem, Floats], Floats]] = {
    "lloyd": _lloyd_steps,
    "virtual-force": _force_steps,
}
