"""The usual rivals, under the same move limits and scored by the same model.

Lloyd's method and virtual force improve one placement step by step. To the loop, that is a
population of one whose mutation is the step and whose survivor is always the child.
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
from deap_wsn.network.geometry.edge_index import EdgeIndex, is_whole
from deap_wsn.network.geometry.grid import cells_near, make_grid, row_span
from deap_wsn.network.geometry.outline import nearest_inside
from deap_wsn.placement.problem import Problem

ETA = 20.0  # The distribution index of Deb's crossover and mutation, as is usual.
SPACING = 3**0.5 / 2  # Discs tile a plane when this share of their summed radii apart.
# Nodes pull each other up to so many spacings apart, with this share of a push's stiffness.
PULL_REACH, PULL_STIFFNESS = 1.5, 0.02
SHAKE = 1e-3  # Of a range, for nodes on one spot.


def register_nsga2(toolbox: base.Toolbox, problem: Problem) -> None:
    """Real-coded NSGA-II, from DEAP's own operators."""
    low = problem.encoding.low.tolist()
    # DEAP divides by a variable's range, which for a fixed node is 0.
    up = np.maximum(problem.encoding.high, problem.encoding.low + 1e-9).tolist()
    toolbox.register(
        "individual", random_individual, RealIndividual.of, problem.encoding, problem.weights
    )
    toolbox.register("mate", cxSimulatedBinaryBounded, eta=ETA, low=low, up=up)
    toolbox.register("mutate", mutPolynomialBounded, eta=ETA, low=low, up=up, indpb=1 / len(low))
    toolbox.unregister("update")


# DEAP's two fail on genes beyond their bounds, which in DEAP's own loops a user's other operator
# may leave there. These keep DEAP's names, by which checkpoints know them.
def cxSimulatedBinaryBounded(first: Genome, second: Genome, **settings: Any) -> Any:
    """Deb's simulated binary crossover."""
    return tools.cxSimulatedBinaryBounded(_clipped(first), _clipped(second), **settings)


def mutPolynomialBounded(individual: Genome, **settings: Any) -> Any:
    """Deb's polynomial mutation."""
    return tools.mutPolynomialBounded(_clipped(individual), **settings)


def _clipped(individual: Genome) -> Genome:
    if isinstance(individual, RealIndividual):
        individual.settle()
    return individual


def register_lloyd(toolbox: base.Toolbox, problem: Problem) -> None:
    """Lloyd relaxation: each node goes to the centroid of its Voronoi cell."""
    _register_stepper(toolbox, problem, "lloyd")


def register_virtual_force(toolbox: base.Toolbox, problem: Problem) -> None:
    """Virtual force: nodes that are too near push apart, and those a little too far pull."""
    _register_stepper(toolbox, problem, "virtual-force")


def _register_stepper(toolbox: base.Toolbox, problem: Problem, method: str) -> None:
    staying = np.zeros(problem.low.size)
    toolbox.register("individual", RealIndividual.of, problem.encoding, problem.weights, staying)
    toolbox.register("population", random_population, toolbox, n=1)
    toolbox.register("mate", keep_both)
    toolbox.register("mutate", take_step, problem, method)
    toolbox.register("select", newest)
    toolbox.unregister("update")


def keep_both(first: Genome, second: Genome) -> tuple[Genome, Genome]:
    """No crossover."""
    return first, second


def newest(individuals: Sequence[Genome], k: int) -> list[Genome]:
    """The children, whatever their fitness."""
    return list(individuals[-k:])


def take_step(problem: Problem, method: str, individual: Genome) -> tuple[Genome]:
    """Move each live node towards where the method wants it, as far as its limits allow."""
    positions = problem.decode(individual)
    positions[problem.model.live] += _STEPS[method](problem, problem.model.of_live(positions))
    individual.values = positions - problem.scenario.nodes
    return (individual,)


def _lloyd_steps(problem: Problem, xy: Floats) -> Floats:
    origin, sites = problem.region.middle, _without_twins(problem, xy)
    field = shapely.transform(problem.scenario.field.polygon, lambda points: points - origin)
    diagram = shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=field, ordered=True)
    cells = shapely.make_valid(shapely.get_parts(diagram)) if len(sites) > 1 else [field]
    centres = shapely.centroid(shapely.intersection(cells, field))
    found, owners = shapely.get_coordinates(centres, return_index=True)
    steps = np.zeros(xy.shape)
    steps[owners] = found + origin - xy[owners]
    return steps


def _force_steps(problem: Problem, xy: Floats) -> Floats:
    return _forces(_without_twins(problem, xy), problem.model.ranges, problem.region.edges)


def _without_twins(problem: Problem, xy: Floats) -> Floats:
    """Positions from the field's middle. Nodes on one spot are shaken, to give each a direction."""
    sites = (xy - problem.region.middle).round(6)
    twins = np.setdiff1d(np.arange(len(xy)), np.unique(sites, axis=0, return_index=True)[1])
    deviations = SHAKE * problem.model.ranges[twins, None]
    sites[twins] += deviations * np.random.normal(size=(len(twins), 2))
    return sites


@kernel
def _forces(xy: Floats, radii: Floats, edges: EdgeIndex) -> Floats:
    """Springs between neighbours, and a push from the nearest edge; damped by their number."""
    require(len(radii) == len(xy) and is_whole(edges))
    steps, widest = np.zeros(xy.shape), radii.max()
    grid = make_grid(xy, 2 * widest)
    for i in range(len(xy)):
        x, y, fx, fy, springs = xy[i, 0], xy[i, 1], 0.0, 0.0, 2
        left, right, bottom, top = cells_near(grid, x, y, PULL_REACH * (radii[i] + widest))
        for row in range(bottom, top):
            begin, end = row_span(grid, row, left, right)
            for j in grid.order[begin:end]:
                dx, dy, rest = x - xy[j, 0], y - xy[j, 1], SPACING * (radii[i] + radii[j])
                apart = np.sqrt(dx * dx + dy * dy)
                if 0 < apart < PULL_REACH * rest:
                    push = (rest - apart) * (1.0 if apart < rest else PULL_STIFFNESS) / apart
                    fx, fy, springs = fx + push * dx, fy + push * dy, springs + 1
        wall_x, wall_y = nearest_inside(edges, x, y)
        apart = np.hypot(x - wall_x, y - wall_y)
        if 0 < apart < SPACING * radii[i]:  # The push of the node's mirror image in the edge.
            push = 2 * (SPACING * radii[i] - apart) / apart
            fx, fy = fx + push * (x - wall_x), fy + push * (y - wall_y)
        steps[i, 0], steps[i, 1] = fx / springs, fy / springs
    return steps


_STEPS: dict[str, Callable[[Problem, Floats], Floats]] = {
    "lloyd": _lloyd_steps,
    "virtual-force": _force_steps,
}
