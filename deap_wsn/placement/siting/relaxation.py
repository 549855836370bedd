"""The linear constraints of a siting problem, which every allowed choice satisfies.

The variables are x, which tells the chosen candidates, and y, which tells the covered rows, as in
the maximal covering location problem (Church and ReVelle 1974):

    demands·y ≤ supplies·x,   coverage ≤ base + gains·y,   0 ≤ x, y ≤ 1

Further constraints keep the rules on sites and spacing. Radio links are left out, which only
loosens the bounds.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from deap_wsn._arrays import Floats, Ints
from deap_wsn.network.sensing import detection
from deap_wsn.network.separation import ROUNDING
from deap_wsn.placement.siting.coverage_matrix import count_probabilities
from deap_wsn.placement.siting.siting_problem import SitingProblem

MAX_CONFLICTS = 100_000  # With more pairs of candidates too close, the spacing is left out.
THRESHOLD_SLACK = 1e-4  # the share by which the demand of a detection threshold is lowered
THINNING, TANGENTS = 0.9, 6  # the parameters of `_concave_rows`


class Rows(NamedTuple):
    """The covering constraints, demands·y ≤ supplies·x."""

    supplies: Any
    demands: Any
    gains: Floats
    base: float
    is_exact: bool  # whether an integer solution has the coverage that the constraints allow


def covering_rows(problem: SitingProblem, candidates: Ints, needs_all: bool = False) -> Rows:
    """Return the constraints for these candidates. With `needs_all`, weights of 0 count too."""
    matrix = problem.matrix
    before = matrix.shares(matrix.detections[:, :0])
    base = matrix.covered + matrix.slivers + float(matrix.weights @ before)
    room = problem.best_shares(matrix) - before
    (rows,) = np.nonzero((room > 0) & (needs_all | (matrix.weights > 0)))
    supplies, room = matrix.detections[rows][:, candidates].astype(float), room[rows]
    weights = matrix.weights[rows]
    if matrix.is_binary:
        return Rows(supplies, _diagonal(matrix.needed[rows]), weights, base, True)
    counts = count_probabilities(matrix.existing[rows], matrix.k)
    missed = counts.sum(axis=1)
    if matrix.threshold is None and matrix.k == 1:
        return _concave_rows(supplies, np.minimum(room / missed, 1), weights * missed, base)
    wanted = room  # the probability that the new nodes must add for y = 1
    if matrix.threshold is not None:
        wanted = matrix.threshold * (1 - detection.ROUNDING) - (1 - missed) - 1e-14
        wanted = np.maximum(wanted, 0)
    if matrix.k == 1:  # The probabilities of a miss multiply, so their logarithms add up.
        with np.errstate(divide="ignore"):
            supplies.data, demands = -np.log1p(-supplies.data), -np.log1p(-wanted / missed)
    else:  # By Markov's inequality, n more detections have a probability of at most Σ p / n.
        demands = wanted / (counts @ (1 / np.arange(matrix.k, 0, -1)))
    if matrix.threshold is not None:
        demands = demands * (1 - THRESHOLD_SLACK)
    demands = np.repeat(np.maximum(demands, 1e-300), np.diff(supplies.indptr))
    supplies.data = np.minimum(supplies.data, demands) / demands
    return Rows(supplies, _diagonal(np.ones(len(rows))), weights * room, base, matrix.k == 1)


def _concave_rows(supplies: Any, limits: Floats, weights: Floats, base: float) -> Rows:
    """Bound the probability of at least one detection, which is at most `limits`, by tangents.

    If each detection is kept with probability t, one is left with at least t times that
    probability. So it is at most (1 − exp(−s)) / t, where s = −Σ log(1 − t·p). A t below 1 keeps
    s finite where p is 1. Each tangent has its own y for each row. A second constraint limits the
    probability to Σ p, which is tighter where the nodes hardly overlap.
    """
    logarithms = -(-THINNING * supplies).log1p()
    touching = np.linspace(0, -np.log(1 - THINNING), TANGENTS, endpoint=False)
    slopes = np.exp(-touching) / THINNING
    intercepts = 1 / THINNING - slopes * (1 + touching)
    corners = intercepts[1:] - slopes[1:] * np.diff(intercepts) / np.diff(slopes)
    gains = np.diff(np.minimum(np.r_[0, corners, 1][:, None], limits), axis=0)
    blocks = [[_diagonal(one) for one in part] for part in (gains / slopes[:, None], gains)]
    supplies = sparse.vstack([logarithms, supplies], format="csr")
    demands = sparse.block_array(blocks, format="csr")
    return Rows(supplies, demands, (gains * weights).ravel(), base, False)


def rules(problem: SitingProblem, candidates: Ints) -> tuple[Any, Floats]:
    """Return the rules on sites and spacing as the matrix and limits of matrix·x ≤ limits."""
    at_site = _diagonal(np.ones(len(problem.is_required)))[problem.sites[candidates]].T.tocsr()
    shared, required = at_site[np.diff(at_site.indptr) > 1], at_site[problem.is_required]
    blocks = [-required, shared]
    if problem.xy is not None and problem.spacing > ROUNDING:
        tree, distance = KDTree(problem.xy[candidates]), problem.spacing - ROUNDING
        if tree.count_neighbors(tree, distance) <= 2 * MAX_CONFLICTS + len(candidates):
            pairs = tree.query_pairs(distance, output_type="ndarray")
            entries = np.ones(pairs.size), (np.arange(len(pairs)).repeat(2), pairs.ravel())
            blocks.append(sparse.csr_array(entries, shape=(len(pairs), len(candidates))))
    matrix = sparse.vstack(blocks, format="csr")
    return matrix, np.where(np.arange(matrix.shape[0]) < required.shape[0], -1.0, 1.0)


def _diagonal(values: Floats | Ints) -> Any:
    return sparse.diags_array(values.astype(float), format="csr")
