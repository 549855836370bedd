"""Building the coverage matrix of some candidates, from the geometry of the demand.

Its rows are exact where they can be: the target points, the pieces into which the sensing circles
cut target lines, or the faces into which they cut an area. Otherwise they sample the demand.
"""

import dataclasses
import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from deap_wsn._arrays import Floats
from deap_wsn.network.geometry.faces import borders
from deap_wsn.network.target_set import PointTargets
from deap_wsn.placement.adding.candidates import Candidates
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.siting.coverage_matrix import CoverageMatrix

MAX_ENTRIES = 8_000_000  # the maximum number of non-zero entries in a matrix
SLIVER = 1e-10  # A face with a smaller share of the total weight may be rounding error.
SAME_CIRCLE = 1e-7  # Circles that differ by less than this many sensing ranges are merged.
# A sample has this many points per sensing range, but about MIN_ROWS to MAX_ROWS in all.
POINTS_PER_RANGE, MIN_ROWS, MAX_ROWS = 10, 4_000, 200_000
COARSENING = 1.4  # the factor on a sample's spacing if its matrix is too large


def matrix_of(instance: Instance, candidates: Candidates) -> CoverageMatrix:
    """Return the matrix of the candidates, with exact rows if they are not too many."""
    if (exact := _exact_matrix(instance, candidates)) is not None:
        return exact
    sample = sampled_matrix(instance, candidates, MAX_ENTRIES)[1]
    return sample.simplified()


def sampled_matrix(
    instance: Instance, candidates: Candidates, max_entries: int, *, is_exact: bool = True
) -> tuple[Floats, CoverageMatrix]:
    """Return the finest sample of the demand that `max_entries` allows, and its matrix."""
    sensing = instance.base_sensing
    ranges = np.append(instance.request.new_ranges[candidates.kinds], instance.sensing_range)
    spacing = float(np.median(ranges)) / POINTS_PER_RANGE
    spacing = np.clip(spacing, *np.sqrt(sensing.area / np.array([MAX_ROWS, MIN_ROWS])))
    while True:
        points, weights = sensing.sample(float(spacing))
        limit = max_entries if spacing < instance.environment.diameter else math.inf
        matrix = point_matrix(instance, candidates, points, weights, limit, is_exact=is_exact)
        if matrix is not None:
            return points, dataclasses.replace(matrix, is_sample=True)
        spacing *= COARSENING


def point_matrix(
    instance: Instance,
    candidates: Candidates,
    points: Floats,
    weights: Floats,
    max_entries: float,
    *,
    is_exact: bool = True,
) -> CoverageMatrix | None:
    """Return the matrix with a row for each point, or None if it has more than `max_entries`.

    Without `is_exact`, line of sight is tested faster, but may be wrong in line with a wall.
    """
    sensing = instance.base_sensing.with_ranges(instance.ranges(0, candidates.kinds))
    nodes = instance.nodes(candidates.xy)
    detections = sensing.detection_matrix(nodes, points, max_entries, is_exact=is_exact)
    return None if detections is None else _split(instance, detections, weights)


def _exact_matrix(instance: Instance, candidates: Candidates) -> CoverageMatrix | None:
    targets, rest = instance.environment.targets, 0.0
    sensing = instance.base_sensing.with_ranges(instance.ranges(0, candidates.kinds))
    if isinstance(targets, PointTargets):
        counts = targets.weights > 0
        points, weights = targets.xy[counts], targets.weights[counts] / targets.weights.sum()
    elif not instance.settings.is_binary:
        return None
    elif parts := sensing.parts(instance.nodes(candidates.xy)):
        points, weights, rest = parts
    else:
        return None if instance.settings.has_shadows else _face_matrix(instance, candidates)
    matrix = point_matrix(instance, candidates, points, weights, MAX_ENTRIES)
    return matrix and dataclasses.replace(matrix, slivers=rest).simplified()


def _face_matrix(instance: Instance, candidates: Candidates) -> CoverageMatrix | None:
    """Return the matrix with a row for each face between the circles, or None if too large."""
    nodes = instance.nodes(candidates.xy) - instance.environment.field.middle
    ranges = instance.ranges(0, candidates.kinds)
    rounded = np.round(np.column_stack([nodes, ranges]) / (SAME_CIRCLE * instance.sensing_range))
    _, firsts, circle_of = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    xy, radii, weighted = nodes[firsts], ranges[firsts], instance.environment.importance
    crossings = KDTree(xy).query_ball_point(xy, 2 * radii, return_length=True)
    # A circle that crosses n others has 4n borders, and each of them lies in about n/4 discs.
    if np.sum(crossings**2) > MAX_ENTRIES:
        return None
    middles, circles, is_within, areas = borders(xy, radii, weighted.edges)
    if (pairs := pairs_within(middles, xy, radii, MAX_ENTRIES)) is None:
        return None
    is_other = pairs["j"] != circles[pairs["i"]]  # Skip the circle that the border lies on.
    (inner,) = np.nonzero(is_within)
    entries = np.r_[pairs["i"][is_other], inner], np.r_[pairs["j"][is_other], circles[inner]]
    matrix = sparse.csr_array((np.ones(len(entries[0])), entries), shape=(len(middles), len(xy)))
    return _split(instance, matrix[:, circle_of.ravel()], areas / weighted.area).simplified(SLIVER)


def pairs_within(points: Floats, centres: Floats, radii: Floats, max_pairs: float) -> Any:
    """Return each pair of a point "i" and a disc "j" that holds it, or None if there are too many.

    Unlike a sensor, a disc has no tolerance here, because nearly equal circles have thin faces.
    """
    tree = KDTree(points)
    if tree.query_ball_point(centres, radii, return_length=True).sum() > max_pairs:
        return None
    found = []
    # Discs are grouped by size, so that one large disc does not list distant pairs for all.
    scales = np.ceil(np.log2(radii))
    for group in (np.flatnonzero(scales == scale) for scale in np.unique(scales)):
        pairs = tree.sparse_distance_matrix(
            KDTree(centres[group]), radii[group].max(), output_type="ndarray"
        )
        pairs["j"] = group[pairs["j"]]
        found.append(pairs[pairs["v"] <= radii[pairs["j"]]])
    return np.concatenate(found)


def _split(instance: Instance, detections: Any, weights: Floats) -> CoverageMatrix:
    """Return the matrix of `detections`, whose first columns are the existing nodes."""
    environment, first = instance.environment, len(instance.existing_xy)
    return CoverageMatrix(
        detections=sparse.csr_array(detections[:, first:]) if first else detections,
        existing=sparse.csr_array(detections[:, :first]),
        weights=weights,
        k=environment.k_coverage,
        threshold=None if instance.settings.is_binary else environment.detection_threshold,
    )
