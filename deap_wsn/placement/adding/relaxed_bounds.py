"""Bounds for discs that may stand anywhere, from simpler problems that are at least as easy."""

import dataclasses
import itertools
import math

import numpy as np
import shapely
from scipy import sparse
from scipy.spatial import KDTree

from deap_wsn._arrays import Floats
from deap_wsn.network.geometry.view_polygons import view_polygons
from deap_wsn.network.sensing.detection import EDGE
from deap_wsn.network.target_set import PointTargets
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NO_POSITIONS, Layout
from deap_wsn.placement.siting.coverage_matrix import CoverageMatrix
from deap_wsn.placement.siting.optimality import bound_cost, bound_coverage
from deap_wsn.placement.siting.progress import Run
from deap_wsn.placement.siting.siting_problem import ACCURACY, SitingProblem

EFFORT = 0.1  # A relaxed problem's own optimum is only a bound, so it gets little time.
MAX_ENTRIES = 2_000_000  # roughly, in the matrix of a relaxed problem
SQUARES_PER_RANGE = (2, 16)  # the limits on the number of squares along one sensing range
ROWS_PER_RANGE = 24  # A line is sampled this many times along one sensing range, if that fits.
MAX_WITNESSES = 2000  # Witnesses are chosen among this many corners, and as many other points.
# These are shares of the sensing range: how far a witness lies from a wall, and how much larger
# than a disc its polygon is, so that the polygon holds the disc.
WITNESS_INSET, WITNESS_MARGIN = 1e-4, 0.01


def relaxed_coverage_bound(
    run: Run, instance: Instance, limit: float, best: Layout, *, is_count: bool
) -> float:
    """Return an upper bound on the coverage within a budget, or with a number of nodes."""
    if run.report("proving", 0.0, best) or not (
        problem := _on_squares(instance, is_complete=False)
    ):
        return 1.0
    if is_count:
        problem = dataclasses.replace(problem, costs=np.ones(len(problem.costs)))
    return bound_coverage(problem, limit, best.coverage, EFFORT, run.seconds_left).bound


def relaxed_cost_bound(
    run: Run, instance: Instance, goal: float, best: Layout, *, covers_all: bool
) -> float:
    """Return a lower bound on the cost of `goal`. With `covers_all`, it is a complete cover."""
    bound = 0.0
    if run.report("proving", 0.0, best):
        return bound
    if covers_all and instance.settings.has_shadows and not instance.is_discrete:
        count = min(_count_bound_by_witnesses(instance), best.count)
        bound = float(instance.request.least_costs(count)[-1])
    if problem := _on_squares(instance, is_complete=covers_all):
        known, aim = (
            best.cost if best.reaches(goal) else math.inf,
            min(goal, problem.coverage_limit),
        )
        aim = problem.coverage_limit if covers_all else aim - ACCURACY
        bound = max(bound, bound_cost(problem, aim, known, EFFORT, run.seconds_left).bound)
    return bound


def _on_squares(instance: Instance, *, is_complete: bool) -> SitingProblem | None:
    """Return a siting problem whose bounds hold for free nodes, or None if there is none.

    A candidate is a square of a lattice, and covers whatever any point of that square does. Walls,
    links and the field's boundary are ignored. The demand must be points or lines. With
    `is_complete`, the problem holds only for a complete cover, but its rows need no slack.
    """
    request, environment = instance.request, instance.environment
    if instance.is_discrete or not instance.settings.is_binary or environment.demand_kind == "area":
        return None
    kinds, k = request.useful_kinds, environment.k_coverage
    points, weights, slack = _rows(instance)
    slack = EDGE if is_complete else slack + EDGE
    per_range = math.sqrt(MAX_ENTRIES / (math.pi * len(points) * len(kinds) * k))
    if per_range < SQUARES_PER_RANGE[0]:
        return None
    blocks = [
        _by_squares(points, reach, reach / min(per_range, SQUARES_PER_RANGE[1]))
        for reach in request.new_ranges[kinds] + slack
    ]
    existing = request.sensors(kinds[:0])
    reach = existing.ranges + existing.errors + slack
    matrix = CoverageMatrix(
        detections=sparse.hstack(blocks * k, format="csr"),  # A square can take k nodes.
        existing=_within(points, instance.existing_xy, reach),
        weights=weights,
        k=k,
    ).simplified()
    costs = np.tile(instance.costs[kinds].repeat([one.shape[1] for one in blocks]), k)
    sites = np.arange(len(costs))
    return SitingProblem(matrix=matrix, costs=costs, sites=sites, is_required=sites < 0)


def _count_bound_by_witnesses(instance: Instance) -> int:
    """Return a lower bound on the number of discs in a complete cover under line of sight.

    Witnesses are uncovered points whose views do not overlap, so that no node sees two of them.
    """
    environment, reach = instance.environment, instance.reach
    points = _thinned_out(instance.gaps(NO_POSITIONS)[0])
    if environment.demand_kind == "area" and len(instance.existing_xy) == 0:
        inner = environment.wanted_area.buffer(-WITNESS_INSET * reach, join_style="mitre")
        points = np.vstack([points, _thinned_out(shapely.get_coordinates(inner))])
    elif environment.demand_kind != "area":  # A view from a wall misses positions in line with it.
        walls = environment.field.polygon.boundary
        points = points[~shapely.dwithin(walls, shapely.points(points), WITNESS_INSET * reach)]
    views = view_polygons(
        environment.field, points, np.full(len(points), reach * (1 + WITNESS_MARGIN))
    )
    views = views[~shapely.is_empty(views)]
    views = views[np.argsort(shapely.area(views), kind="stable")]
    tree, is_free, count = shapely.STRtree(views), np.ones(len(views), bool), 0
    for i, view in enumerate(views):
        if is_free[i]:
            is_free[tree.query(view, "dwithin", WITNESS_INSET * reach / 10)] = False
            count += 1
    return count * (1 if len(instance.existing_xy) else environment.k_coverage)


def _rows(instance: Instance) -> tuple[Floats, Floats, float]:
    """Return points of the demand, their shares, and how far the demand may be from its point."""
    if isinstance(targets := instance.environment.targets, PointTargets):
        counts = targets.weights > 0
        return targets.xy[counts], targets.weights[counts] / targets.weights.sum(), 0.0
    spacing = float(instance.request.new_ranges.min()) / ROWS_PER_RANGE
    while len((sample := instance.base_sensing.sample(spacing))[0]) > MAX_ENTRIES / 200:
        spacing *= 1.5
    return *sample, 1.5 * spacing


def _by_squares(points: Floats, reach: float, side: float) -> sparse.csr_array:
    """Return the matrix of points by the squares of a lattice that come within `reach` of them."""
    steps = np.arange(-math.ceil(reach / side) - 1, math.ceil(reach / side) + 2)
    scaled = (points - points.min(axis=0)) / side
    squares = np.round(scaled).astype(np.int64)[:, :, None] + steps
    dx, dy = np.maximum(np.abs(squares - scaled[:, :, None]) - 0.5, 0).transpose(1, 0, 2) ** 2
    rows, i, j = np.nonzero(dx[:, :, None] + dy[:, None, :] <= (reach / side) ** 2 * (1 + 1e-9))
    columns = np.unique(squares[rows, 0, i] + 1j * squares[rows, 1, j], return_inverse=True)[1]
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)))


def _within(points: Floats, nodes: Floats, reach: Floats) -> sparse.csr_array:
    """Return the matrix of points by the nodes that have them within reach."""
    found = KDTree(points).query_ball_point(nodes, reach) if len(nodes) else []
    rows = np.fromiter(itertools.chain(*found), np.int64)
    columns = np.arange(len(nodes)).repeat(np.fromiter(map(len, found), np.int64))
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(points), len(nodes)))


def _thinned_out(points: Floats) -> Floats:
    return points[:: len(points) // MAX_WITNESSES + 1]
