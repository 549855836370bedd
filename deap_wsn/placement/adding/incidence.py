"""The incidence (coverage) matrix, which tells which candidate sites cover which demand.

A row is a point, a piece of a line, or a face of the arrangement of the sensing circles.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from deap_wsn._arrays import Floats
from deap_wsn.network.geometry.faces import borders
from deap_wsn.network.sensing.detection import EDGE
from deap_wsn.network.sensing.sensing_model import Pairs
from deap_wsn.network.target_set import PointTargets
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NO_POSITIONS

MAX_ENTRIES = 8_000_000  # the maximum number of non-zero entries in a matrix
SLIVER = 1e-10  # A face with a smaller share of the total weight may be rounding error.
SAME_CIRCLE = 1e-7  # Circles that differ by less than this many sensing ranges are merged.


class Incidence(NamedTuple):
    """A sparse matrix of demand rows by candidate sites, with each row's demand and weight.

    A row is covered once the entries of the chosen sites add up to its residual demand. That is
    exact for the binary disc model. For probabilistic sensing the entries are probabilities, and
    their sum divided by the demand is an upper bound on the row's coverage (Markov's inequality).
    """

    matrix: Any
    residual: Floats  # each row's demand, minus what the existing nodes provide
    demand: Floats  # each row's demand; for the binary disc model it equals `residual`
    weights: Floats  # each row's share of the coverage
    other_coverage: float  # an upper bound on the coverage of everything that has no row
    is_sample: bool = False  # whether the rows are only a sample of the demand

    def without_implied_rows(self) -> "Incidence":
        """Drop each row that has all the sites of another row and one more, and so is implied."""
        implied, _ = _supersets_by_one(self.matrix, _hashes(self.matrix, self.residual))
        return self._rows(np.setdiff1d(np.arange(len(self.residual)), implied))

    def joined(self, other: "Incidence") -> "Incidence":
        """Return this matrix with the rows of `other` appended."""
        return self._replace(
            matrix=sparse.vstack([self.matrix, other.matrix], format="csr"),
            residual=np.r_[self.residual, other.residual],
            demand=np.r_[self.demand, other.demand],
            weights=np.r_[self.weights, other.weights],
        )

    def _rows(self, rows: Any) -> "Incidence":
        return self._replace(
            matrix=self.matrix[rows],
            residual=self.residual[rows],
            demand=self.demand[rows],
            weights=self.weights[rows],
        )


def incidence_of(instance: Instance, sites: Floats) -> Incidence | None:
    """Return the matrix for these sites, with sampled rows if exact ones are not available.

    Return None if it would be too large, and for probabilistic sensing of lines or areas.
    """
    sensing, targets = instance.base_sensing, instance.environment.targets
    if isinstance(targets, PointTargets):
        xy, weights = targets.xy[targets.weights > 0], targets.weights[targets.weights > 0]
        return point_incidence(instance, sites, xy, weights / weights.sum())
    if not instance.settings.is_binary:
        return None
    if parts := sensing.with_ranges(instance.ranges(len(sites))).parts(instance.nodes(sites)):
        exact = point_incidence(instance, sites, parts.places, parts.weights)
        exact = exact and exact._replace(other_coverage=exact.other_coverage + parts.rest)
    else:
        exact = None if instance.settings.has_shadows else _face_incidence(instance, sites)
    if exact is not None:
        return exact
    points, areas = instance.gaps(NO_POSITIONS)
    sample = point_incidence(instance, sites, points, areas / sensing.area)
    return sample and sample._replace(is_sample=True)


def point_incidence(
    instance: Instance, sites: Floats, points: Floats, weights: Floats
) -> Incidence | None:
    """Return the matrix with a row for each weighted point, or None if it would be too large."""
    nodes = instance.nodes(sites)
    sensing = instance.base_sensing.with_ranges(instance.ranges(len(sites)))
    if (pairs := _pairs(points, nodes, sensing.reach + 2 * EDGE)) is None:
        return None
    entries = sensing.probabilities(nodes, points, pairs), (pairs.places, pairs.nodes)
    matrix = sparse.csr_array(entries, shape=(len(points), len(nodes)))
    matrix.eliminate_zeros()
    return _undecided_rows(instance, matrix, weights)


def distinct_sites(sites: Floats, points: Floats, reach: float) -> Floats | None:
    """Drop duplicate sites, and each site whose points another site covers with one more.

    Return None if there are too many pairs of a site and a point to compare.
    """
    if (pairs := _pairs(points, sites, np.full(len(sites), reach + EDGE))) is None:
        return None
    entries = np.ones(len(pairs.nodes)), (pairs.nodes, pairs.places)
    matrix = sparse.csr_array(entries, shape=(len(sites), len(points)))
    hashes, firsts = np.unique(_hashes(matrix, np.zeros(len(sites))), return_index=True)
    return sites[np.sort(np.delete(firsts, _supersets_by_one(matrix[firsts], hashes)[1]))]


def _face_incidence(instance: Instance, sites: Floats) -> Incidence | None:
    """Return the matrix with a row for each face between the circles, or None if too large."""
    nodes = instance.nodes(sites) - instance.environment.field.middle
    ranges = instance.ranges(len(sites))
    rounded = np.round(np.column_stack([nodes, ranges]) / (SAME_CIRCLE * instance.sensing_range))
    _, firsts, circle_of = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    xy, radii, weighted = nodes[firsts], ranges[firsts], instance.environment.importance
    crossings = KDTree(xy).query_ball_point(xy, 2 * radii, return_length=True)
    # A circle that crosses n others has 4n borders, and each of them lies in about n/4 discs.
    if np.sum(crossings**2) > MAX_ENTRIES:
        return None
    middles, circles, is_within, areas = borders(xy, radii, weighted.edges)
    if (pairs := _pairs(middles, xy, radii)) is None:
        return None
    is_other = pairs.nodes != circles[pairs.places]  # Skip the circle that the border lies on.
    rows, columns = pairs.places[is_other], pairs.nodes[is_other]
    (inner,) = np.nonzero(is_within)
    entries = np.r_[rows, inner], np.r_[columns, circles[inner]]
    matrix = sparse.csr_array((np.ones(len(entries[0])), entries), shape=(len(middles), len(xy)))
    return _undecided_rows(instance, matrix[:, circle_of.ravel()], areas / weighted.area, SLIVER)


def _pairs(points: Floats, nodes: Floats, reach: Floats) -> Pairs | None:
    """Return each pair of a point and a node that reaches it, or None if there are too many."""
    tree = KDTree(points)
    if tree.query_ball_point(nodes, reach, return_length=True).sum() > MAX_ENTRIES:
        return None
    found = []
    # Nodes are grouped by reach, so that one long range does not list distant pairs for all.
    scales = np.ceil(np.log2(reach))
    for group in (np.flatnonzero(scales == scale) for scale in np.unique(scales)):
        pairs = tree.sparse_distance_matrix(
            KDTree(nodes[group]), reach[group].max(), output_type="ndarray"
        )
        pairs["j"] = group[pairs["j"]]
        found.append(pairs[pairs["v"] <= reach[pairs["j"]]])
    pairs = np.concatenate(found)
    return Pairs(pairs["i"], pairs["j"], pairs["v"].copy())


def _undecided_rows(
    instance: Instance, matrix: Any, weights: Floats, sliver: float = 0.0
) -> Incidence:
    """Keep the rows whose coverage depends on the choice of sites, and merge equal binary rows.

    The first columns of `matrix` are the existing nodes.
    """
    environment, first = instance.environment, len(instance.existing_xy)
    threshold = None if instance.settings.is_binary else environment.detection_threshold
    required = environment.k_coverage * (threshold or 1.0)
    residual, matrix = required - matrix[:, :first].sum(axis=1), sparse.csr_array(matrix[:, first:])
    other, is_unmet = weights[residual <= 0].sum(), residual > 0
    if not instance.settings.is_binary:
        demand = np.full(len(residual), required)
        return Incidence(matrix, residual, demand, weights, other)._rows(np.flatnonzero(is_unmet))
    (rows,) = np.nonzero(is_unmet & (matrix.sum(axis=1) >= residual))
    hashes = _hashes(matrix[rows], residual[rows])
    _, firsts, merged = np.unique(hashes, return_index=True, return_inverse=True)
    weights = np.bincount(merged, weights[rows], len(firsts)).astype(float)
    rows, is_kept = rows[firsts], weights > sliver
    other += np.abs(weights[~is_kept]).sum()
    rows = rows[is_kept]
    return Incidence(matrix[rows], residual[rows], residual[rows], weights[is_kept], float(other))


def _hashes(matrix: Any, residual: Floats) -> Any:
    """Hash each row's columns and residual demand, as a sum of random keys modulo 2⁶⁴."""
    keys = _keys(matrix)
    return matrix.astype(np.uint64) @ keys[:-1] + residual.astype(np.uint64) * keys[-1]


def _supersets_by_one(matrix: Any, hashes: Any) -> tuple[Any, Any]:
    """Return the pairs of rows in which the first has the second's columns and exactly one more."""
    (rows, columns), order = matrix.nonzero(), np.argsort(hashes)
    wanted = hashes[rows] - _keys(matrix)[columns]
    others = order[np.minimum(np.searchsorted(hashes[order], wanted), len(order) - 1)]
    return rows[hashes[others] == wanted], others[hashes[others] == wanted]


def _keys(matrix: Any) -> Any:
    return np.random.default_rng(0).integers(2**64, size=matrix.shape[1] + 1, dtype=np.uint64)
