"""Which sites cover what, as a sparse matrix with a row for each point, piece of a line or face."""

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

MOST_ENTRIES = 8_000_000
SLIVER = 1e-10  # A face with less of the weight may be rounding.
SAME_CIRCLE = 1e-7  # Of a range.


class Incidence(NamedTuple):
    """A row counts once the chosen sites' entries add up to what it `lacks`.

    That is exact for discs. For fading sensors the entries are probabilities, and a row counts at
    most by the share of its need that they add up to (Markov's inequality).
    """

    matrix: Any  # rows by sites
    lacks: Floats
    needs: Floats  # The same, without what the standing nodes give.
    weights: Floats  # shares of the coverage
    rest: float  # The most that all other places add.
    is_sample: bool = False  # Whether the rows are only some of the places that count.

    def minimal(self) -> "Incidence":
        """Without the rows that are met whenever a row with one site fewer is."""
        implied, _ = _one_apart(self.matrix, _hashes(self.matrix, self.lacks))
        return self._rows(np.setdiff1d(np.arange(len(self.lacks)), implied))

    def joined(self, other: "Incidence") -> "Incidence":
        """With the rows of another too."""
        return self._replace(
            matrix=sparse.vstack([self.matrix, other.matrix], format="csr"),
            lacks=np.r_[self.lacks, other.lacks],
            needs=np.r_[self.needs, other.needs],
            weights=np.r_[self.weights, other.weights],
        )

    def _rows(self, rows: Any) -> "Incidence":
        return self._replace(
            matrix=self.matrix[rows],
            lacks=self.lacks[rows],
            needs=self.needs[rows],
            weights=self.weights[rows],
        )


def incidence_of(instance: Instance, sites: Floats) -> Incidence | None:
    """None if it would be too large, and for fading sensors on lines or over an area."""
    sensors, targets = instance.base_sensing, instance.environment.targets
    if isinstance(targets, PointTargets):
        xy, weights = targets.xy[targets.weights > 0], targets.weights[targets.weights > 0]
        return at_places(instance, sites, xy, weights / weights.sum())
    if not instance.settings.is_binary:
        return None
    if parts := sensors.with_ranges(instance.ranges(len(sites))).parts(instance.nodes(sites)):
        exact = at_places(instance, sites, parts.places, parts.weights)
        exact = exact and exact._replace(rest=exact.rest + parts.rest)
    else:
        exact = None if instance.settings.has_shadows else _of_faces(instance, sites)
    if exact is not None:
        return exact
    places, lacking = instance.gaps(NO_POSITIONS)
    sample = at_places(instance, sites, places, lacking / sensors.area)
    return sample and sample._replace(is_sample=True)


def at_places(
    instance: Instance, sites: Floats, places: Floats, weights: Floats
) -> Incidence | None:
    """With a row for each of some weighted places."""
    nodes = instance.nodes(sites)
    sensing = instance.base_sensing.with_ranges(instance.ranges(len(sites)))
    if (pairs := _pairs(places, nodes, sensing.reach + 2 * EDGE)) is None:
        return None
    entries = sensing.probabilities(nodes, places, pairs), (pairs.places, pairs.nodes)
    matrix = sparse.csr_array(entries, shape=(len(places), len(nodes)))
    matrix.eliminate_zeros()
    return _open_rows(instance, matrix, weights)


def distinct_sites(sites: Floats, places: Floats, reach: float) -> Floats | None:
    """Without some whose disc holds no other places than another's does. None if too many."""
    if (pairs := _pairs(places, sites, np.full(len(sites), reach + EDGE))) is None:
        return None
    entries = np.ones(len(pairs.nodes)), (pairs.nodes, pairs.places)
    matrix = sparse.csr_array(entries, shape=(len(sites), len(places)))
    hashes, firsts = np.unique(_hashes(matrix, np.zeros(len(sites))), return_index=True)
    return sites[np.sort(np.delete(firsts, _one_apart(matrix[firsts], hashes)[1]))]


def _of_faces(instance: Instance, sites: Floats) -> Incidence | None:
    nodes = instance.nodes(sites) - instance.environment.field.middle
    ranges = instance.ranges(len(sites))
    rounded = np.round(np.column_stack([nodes, ranges]) / (SAME_CIRCLE * instance.range))
    _, firsts, circle_of = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    xy, radii, weighted = nodes[firsts], ranges[firsts], instance.environment.importance
    crossing = KDTree(xy).query_ball_point(xy, 2 * radii, return_length=True)
    if np.sum(crossing**2) > MOST_ENTRIES:  # Four borders for each, in a quarter as many discs.
        return None
    middles, circles, is_within, areas = borders(xy, radii, weighted.edges)
    if (pairs := _pairs(middles, xy, radii)) is None:
        return None
    is_other = pairs.nodes != circles[pairs.places]  # Than the circle that the border lies on.
    rows, columns = pairs.places[is_other], pairs.nodes[is_other]
    (inner,) = np.nonzero(is_within)
    entries = np.r_[rows, inner], np.r_[columns, circles[inner]]
    matrix = sparse.csr_array((np.ones(len(entries[0])), entries), shape=(len(middles), len(xy)))
    return _open_rows(instance, matrix[:, circle_of.ravel()], areas / weighted.area, SLIVER)


def _pairs(places: Floats, nodes: Floats, reach: Floats) -> Pairs | None:
    """Those within the node's reach of each other; None if they are too many."""
    tree = KDTree(places)
    if tree.query_ball_point(nodes, reach, return_length=True).sum() > MOST_ENTRIES:
        return None
    found = []
    scales = np.ceil(np.log2(reach))  # So that one long range does not list pairs for all.
    for group in (np.flatnonzero(scales == scale) for scale in np.unique(scales)):
        pairs = tree.sparse_distance_matrix(
            KDTree(nodes[group]), reach[group].max(), output_type="ndarray"
        )
        pairs["j"] = group[pairs["j"]]
        found.append(pairs[pairs["v"] <= reach[pairs["j"]]])
    pairs = np.concatenate(found)
    return Pairs(pairs["i"], pairs["j"], pairs["v"].copy())


def _open_rows(instance: Instance, matrix: Any, weights: Floats, sliver: float = 0.0) -> Incidence:
    """The rows that depend on the choice of sites, from a matrix with the standing nodes first."""
    environment, first = instance.environment, len(instance.existing_xy)
    threshold = None if instance.settings.is_binary else environment.detection_threshold
    need = environment.k_coverage * (threshold or 1.0)
    lacks, matrix = need - matrix[:, :first].sum(axis=1), sparse.csr_array(matrix[:, first:])
    rest, is_open = weights[lacks <= 0].sum(), lacks > 0
    if not instance.settings.is_binary:
        needs = np.full(len(lacks), need)
        return Incidence(matrix, lacks, needs, weights, rest)._rows(np.flatnonzero(is_open))
    (rows,) = np.nonzero(is_open & (matrix.sum(axis=1) >= lacks))
    hashes = _hashes(matrix[rows], lacks[rows])
    _, firsts, merged = np.unique(hashes, return_index=True, return_inverse=True)
    weights = np.bincount(merged, weights[rows], len(firsts)).astype(float)
    rows, is_kept = rows[firsts], weights > sliver
    rest += np.abs(weights[~is_kept]).sum()
    rows = rows[is_kept]
    return Incidence(matrix[rows], lacks[rows], lacks[rows], weights[is_kept], float(rest))


def _hashes(matrix: Any, lacks: Floats) -> Any:
    """Sums of random keys, modulo 2⁶⁴: equal for rows with the same columns and the same lack."""
    keys = _keys(matrix)
    return matrix.astype(np.uint64) @ keys[:-1] + lacks.astype(np.uint64) * keys[-1]


def _one_apart(matrix: Any, hashes: Any) -> tuple[Any, Any]:
    """Pairs of rows: the first has the second's columns, and one more."""
    (rows, columns), order = matrix.nonzero(), np.argsort(hashes)
    wanted = hashes[rows] - _keys(matrix)[columns]
    others = order[np.minimum(np.searchsorted(hashes[order], wanted), len(order) - 1)]
    return rows[hashes[others] == wanted], others[hashes[others] == wanted]


def _keys(matrix: Any) -> Any:
    return np.random.default_rng(0).integers(2**64, size=matrix.shape[1] + 1, dtype=np.uint64)
