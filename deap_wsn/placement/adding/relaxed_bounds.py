"""Bounds for discs that cover points or lines, where the solver has no exact matrix.

They are the bounds of a relaxed siting problem, in which every node reaches a little further. A row
is a target point or a piece of a line, and counts as covered if any part of it is. Without
candidate sites, a candidate is a square of a lattice, and covers what any point of that square
does. An existing node covers what it would under any position error. Walls and links are ignored.
"""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from deap_wsn._arrays import Floats
from deap_wsn.network.sensing.detection import EDGE
from deap_wsn.network.target_set import PointTargets, ShapeTargets
from deap_wsn.placement.adding.candidate_regions import CandidateSites
from deap_wsn.placement.adding.candidates import Candidates, on_given_sites
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import Layout
from deap_wsn.placement.adding.matrix_builder import pairs_within
from deap_wsn.placement.adding.witnesses import count_bound_by_witnesses
from deap_wsn.placement.siting.coverage_matrix import CoverageMatrix
from deap_wsn.placement.siting.optimality import bound_cost, bound_coverage
from deap_wsn.placement.siting.progress import Run
from deap_wsn.placement.siting.siting_problem import ACCURACY, SitingProblem

EFFORT = 0.1  # A relaxed problem's own optimum is only a bound, so it gets little time.
MAX_ENTRIES = 2_000_000  # roughly, in the matrix of a relaxed problem
MAX_ROWS_ON_SITES, MAX_ROWS_ON_SQUARES = 100_000, 10_000  # Longer pieces keep within these.
SQUARES_PER_RANGE = (2, 16)  # the limits on the number of squares along one sensing range
ROWS_PER_RANGE = 16  # A line has this many pieces along one sensing range, if that fits.
COARSENING = 1.4  # the factor on the length of the pieces if it does not


class _Rows(NamedTuple):
    """Points of the demand, each of which stands for a share of it."""

    xy: Floats
    weights: Floats
    slack: float  # the greatest distance from a point to the demand that it stands for


def relaxed_coverage_bound(
    run: Run, instance: Instance, limit: float, best: Layout, *, is_count: bool
) -> float:
    """Return an upper bound on the coverage within a budget, or with a number of nodes."""
    if run.report("proving", 0.0, best) or not (problem := _relaxed(instance, covers_all=False)):
        return 1.0
    if is_count:
        problem = problem.with_unit_costs()
    return bound_coverage(problem, limit, best.coverage, EFFORT, run.seconds_left).bound


def relaxed_cost_bound(
    run: Run, instance: Instance, goal: float, best: Layout, *, covers_all: bool
) -> float:
    """Return a lower bound on the cost of `goal`. With `covers_all`, it is a complete cover."""
    bound = 0.0
    if run.report("proving", 0.0, best):
        return bound
    if covers_all and instance.settings.has_shadows and not instance.is_discrete:
        bound = float(instance.request.least_costs(count_bound_by_witnesses(instance))[-1])
    if problem := _relaxed(instance, covers_all=covers_all):
        known, limit = best.cost if best.reaches(goal) else math.inf, problem.coverage_limit
        aim = limit if covers_all else min(goal, limit) - ACCURACY
        proof = bound_cost(problem, aim, known, EFFORT, run.seconds_left)
        bound = max(bound, proof.bound if proof.bound < math.inf else 0.0)
    return bound


def _relaxed(instance: Instance, *, covers_all: bool) -> SitingProblem | None:
    """Return the relaxed problem, or None if there is none of a manageable size.

    A complete cover must cover each row's own point, so with `covers_all` the rows have no slack.
    """
    if not instance.settings.is_binary or instance.environment.demand_kind == "area":
        return None
    region, ranges = instance.region, instance.request.new_ranges
    sites = on_given_sites(instance, region) if isinstance(region, CandidateSites) else None
    length = float(np.median(ranges)) / ROWS_PER_RANGE
    while length < ranges.max():
        rows, length = _rows(instance, length, sites is not None), COARSENING * length
        if rows is not None:
            rows = rows._replace(slack=EDGE + (0.0 if covers_all else rows.slack))
            if (
                problem := _on_sites(instance, sites, rows)
                if sites
                else _on_squares(instance, rows)
            ):
                return problem
    return None


def _rows(instance: Instance, length: float, has_sites: bool) -> _Rows | None:
    """Return the targets, or else pieces or groups of them about `length` metres across."""
    targets, limit = (
        instance.environment.targets,
        MAX_ROWS_ON_SITES if has_sites else MAX_ROWS_ON_SQUARES,
    )
    if isinstance(targets, PointTargets):
        counts = targets.weights > 0
        return _Rows(targets.xy[counts], targets.weights[counts] / targets.weights.sum(), 0.0)
    assert isinstance(targets, ShapeTargets)
    pieces = targets.polylines.pieces()
    pieces = pieces.take(targets.weights_of(pieces) > 0)
    if len(pieces.lengths) > limit / 2:  # Many short segments are merged.
        rows = _Rows(*instance.base_sensing.sample(length), 1.5 * length)
    elif np.ceil(pieces.lengths / length).sum() > limit:
        return None
    else:
        pieces, _ = pieces.split(length)
        middles = targets.polylines.middles(pieces)
        rows = _Rows(middles, targets.weights_of(pieces), float(pieces.lengths.max()) / 2)
    return rows if len(rows.xy) <= limit else None


def _on_sites(instance: Instance, candidates: Candidates, rows: _Rows) -> SitingProblem | None:
    reach = instance.request.new_ranges[candidates.kinds] + rows.slack
    if (detections := _by_discs(rows.xy, candidates.xy, reach, 2 * MAX_ENTRIES)) is None:
        return None
    matrix = _matrix(instance, rows, detections)
    return dataclasses.replace(candidates.problem(instance, matrix), links=None)


def _on_squares(instance: Instance, rows: _Rows) -> SitingProblem | None:
    kinds, k = instance.request.useful_kinds, instance.environment.k_coverage
    per_range = math.sqrt(MAX_ENTRIES / (math.pi * len(rows.xy) * len(kinds) * k))
    if per_range < SQUARES_PER_RANGE[0]:
        return None
    blocks = [
        _by_squares(rows.xy, reach, reach / min(per_range, SQUARES_PER_RANGE[1]))
        for reach in instance.request.new_ranges[kinds] + rows.slack
    ]
    matrix = _matrix(instance, rows, sparse.hstack(blocks * k, format="csr"))  # k nodes per square
    costs = np.tile(instance.costs[kinds].repeat([one.shape[1] for one in blocks]), k)
    sites = np.arange(len(costs))
    return SitingProblem(matrix=matrix, costs=costs, sites=sites, is_required=sites < 0)


def _matrix(instance: Instance, rows: _Rows, detections: sparse.csr_array) -> CoverageMatrix:
    _, ranges, errors = instance.request.sensors(np.zeros(0, np.int64))
    existing = _by_discs(rows.xy, instance.existing_xy, ranges + errors + rows.slack, math.inf)
    k = instance.environment.k_coverage
    return CoverageMatrix(
        detections=detections, existing=existing, weights=rows.weights, k=k
    ).simplified()


def _by_squares(points: Floats, reach: float, side: float) -> sparse.csr_array:
    """Return the matrix of points by the squares of a lattice that come within `reach` of them."""
    steps = np.arange(-math.ceil(reach / side) - 1, math.ceil(reach / side) + 2)
    scaled = (points - points.min(axis=0)) / side
    squares = np.round(scaled).astype(np.int64)[:, :, None] + steps
    dx, dy = np.maximum(np.abs(squares - scaled[:, :, None]) - 0.5, 0).transpose(1, 0, 2) ** 2
    rows, i, j = np.nonzero(dx[:, :, None] + dy[:, None, :] <= (reach / side) ** 2 * (1 + 1e-9))
    columns = np.unique(squares[rows, 0, i] + 1j * squares[rows, 1, j], return_inverse=True)[1]
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)))


def _by_discs(points: Floats, centres: Floats, radii: Floats, max_entries: float) -> Any:
    """Return the matrix of points by the discs that hold them, or None if it is too large."""
    shape = len(points), len(centres)
    if len(centres) == 0:
        return sparse.csr_array(shape)
    if (pairs := pairs_within(points, centres, radii, max_entries)) is None:
        return None
    return sparse.csr_array((np.ones(len(pairs)), (pairs["i"], pairs["j"])), shape=shape)
