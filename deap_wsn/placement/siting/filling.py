"""Filling a choice up to a number of nodes, although the further nodes add no coverage."""

import dataclasses

import numpy as np
from scipy import sparse

from deap_wsn._arrays import Floats, Ints
from deap_wsn.network.separation import ROUNDING
from deap_wsn.placement.siting.siting_problem import SitingProblem

MIN_REWARD = 1e-3  # the least that all nodes together earn, as a coverage; a search sees no less


def filled(problem: SitingProblem, chosen: Ints, count: int) -> Ints:
    """Add the cheapest allowed candidates up to `count`, with a link to the network if possible."""
    order = np.argsort(problem.costs, kind="stable")
    order = order[np.sort(np.unique(problem.sites[order], return_index=True)[1])]
    order = order[~np.isin(problem.sites[order], problem.sites[chosen])]
    links, missing = problem.links, max(count - len(chosen), 0)
    if problem.xy is None or not missing or not (links or problem.spacing):
        return np.r_[chosen, order[:missing]]
    xy, error = problem.xy[order], links.new_error if links else 0.0
    is_open, is_linked = np.ones(len(order), bool), np.zeros(len(order), bool)

    def link_to(position: Floats, its_error: float) -> Floats:
        distances = np.hypot(*(xy - position).T)
        is_linked[distances + error + its_error <= (links.comm_range if links else 0)] = True
        return distances

    if links:
        link_to(links.sink, 0.0)
        for position, its_error in zip(links.existing_xy, links.existing_errors, strict=True):
            link_to(position, its_error)
    for position in problem.xy[chosen]:
        is_open &= link_to(position, error) > problem.spacing - ROUNDING
    added: list[int] = []
    while len(added) < missing and is_open.any():
        is_best = is_open & is_linked if links else is_open
        if not is_best.any() and len(chosen) + len(added):
            break  # A connected network with fewer nodes is the better answer.
        added.append(i := int((is_best if is_best.any() else is_open).argmax()))
        is_open &= link_to(xy[i], error) > problem.spacing - ROUNDING
        is_open[i] = False
    return np.r_[chosen, order[added]]


def rewarding_nodes(problem: SitingProblem, count: int) -> SitingProblem:
    """Return the problem with a light row for each site, so that each of `count` nodes gains."""
    matrix, sites, candidates = problem.matrix, len(problem.is_required), len(problem.sites)
    entries = np.ones(candidates), (problem.sites, np.arange(candidates))
    # Certain detections by k − 1 further existing nodes let a single node cover such a row.
    helpers = sparse.csr_array(np.ones((sites, matrix.k - 1)))
    existing = sparse.block_diag([matrix.existing, helpers], format="csr")
    reward = max(matrix.weights.min(initial=1.0), MIN_REWARD) / (count + 1)
    rewarded = dataclasses.replace(
        matrix,
        detections=sparse.vstack([matrix.detections, sparse.csr_array(entries)], format="csr"),
        existing=sparse.csr_array(existing),
        weights=np.r_[matrix.weights, np.full(sites, reward)],
    )
    return dataclasses.replace(problem, matrix=rewarded)
