"""The siting problem: candidates with costs, the demand that they cover, and the rules of a choice.

A *candidate* is one way to install a node: a site, together with what stands there. A *choice* is
an array of candidates' indices. It is *allowed* if it has at most one candidate of each site, has
one of each required site, and keeps the spacing. The two questions are the cheapest choice that
reaches a coverage, and the highest coverage within a budget. A count is a budget with unit costs.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from deap_wsn._arrays import Bools, Floats, Ints
from deap_wsn.network.geometry.links import shortest_links
from deap_wsn.network.separation import ROUNDING
from deap_wsn.placement.siting.coverage_matrix import CoverageMatrix

ACCURACY = 1e-9  # the tolerance of every bound on the coverage, including those from HiGHS
COVERAGE_ROUNDING = 1e-13  # Two computations of the same coverage may differ by this much.
COST_ROUNDING = (
    1e-12  # Two sums of the same costs may differ by this share, as 0.1 + 0.2 and 0.3 do.
)
NO_CHOICE = np.zeros(0, np.int64)
# A search yields its best choice after each stage, with the share of its work that is done.
Choices = Iterator[tuple[float, Ints]]


class Links(NamedTuple):
    """The rule that every chosen and every existing node needs a path of links to the sink."""

    sink: Floats
    comm_range: float
    existing_xy: Floats  # only those existing nodes that some choice can connect
    # The position errors of those nodes and of any new node. A link is longer by those of its ends.
    existing_errors: Floats
    new_error: float


@dataclass(frozen=True, kw_only=True, eq=False)
class SitingProblem:
    """A coverage matrix with a cost and a site for each of its candidates."""

    matrix: CoverageMatrix
    costs: Floats  # finite, and at least 0
    sites: Ints  # each candidate's site, from 0 on; the candidates of one site are consecutive
    is_required: Bools  # for each site, whether it must take a node
    xy: Floats | None = None  # each candidate's position, which `spacing` and `links` need
    spacing: float = 0.0  # the minimum distance between chosen candidates
    links: Links | None = None

    def cost(self, chosen: Ints) -> float:
        """Return the total cost of a choice."""
        return float(self.costs[chosen].sum())

    def with_unit_costs(self) -> "SitingProblem":
        """Return the problem in which a budget is a number of nodes."""
        return replace(self, costs=np.ones(len(self.costs)))

    def is_allowed(self, chosen: Ints) -> bool:
        """Tell whether a choice keeps the rules on sites and spacing. Links are not checked."""
        taken = np.bincount(self.sites[chosen], minlength=len(self.is_required))
        if (taken > 1).any() or (taken < self.is_required).any():
            return False
        if self.xy is None or self.spacing <= ROUNDING:
            return True
        return not KDTree(self.xy[chosen]).query_pairs(self.spacing - ROUNDING)

    def count_disconnected(self, chosen: Ints) -> int:
        """Count the existing and chosen nodes that have no path to the sink."""
        return int(np.sum(~self.are_connected(chosen)))

    def are_connected(self, chosen: Ints) -> Bools:
        """Tell which of the existing nodes, followed by the chosen, have a path to the sink."""
        links = self.links
        if links is None or self.xy is None or len(links.existing_xy) + len(chosen) == 0:
            return np.ones(len(chosen), bool)
        xy = np.vstack([links.existing_xy, self.xy[chosen]])
        errors = np.r_[links.existing_errors, np.full(len(chosen), links.new_error)]
        needed_ranges = shortest_links(xy, links.sink, errors if errors.any() else None)[2]
        return needed_ranges <= links.comm_range

    @cached_property
    def site_costs(self) -> Floats:
        """The cost of each site's cheapest candidate."""
        costs = np.full(len(self.is_required), np.inf)
        np.minimum.at(costs, self.sites, self.costs)
        return costs

    @property
    def required_cost(self) -> float:
        """The least that the required sites cost."""
        return float(self.site_costs[self.is_required].sum())

    @property
    def last_of_each_site(self) -> Ints:
        """The choice of every site's last candidate, which for `place` has the longest range."""
        return np.flatnonzero(np.diff(self.sites, append=-1))

    @cached_property
    def coverage_limit(self) -> float:
        """A coverage that no choice exceeds."""
        return self.matrix.coverage_of(self.best_shares(self.matrix))

    def open_rows(self, matrix: CoverageMatrix, chosen: Ints) -> CoverageMatrix:
        """Return the rows of a matrix for these candidates that a choice misses, but need not."""
        is_open = matrix.shares(matrix.detections[:, chosen]) < self.best_shares(matrix)
        return matrix.with_rows(np.flatnonzero(is_open))

    def best_shares(self, matrix: CoverageMatrix) -> Floats:
        """Return each row's coverage if every site detected it as its best candidate does."""
        if len(self.sites) == len(self.is_required) or (matrix.is_binary and matrix.k == 1):
            return matrix.shares(matrix.detections)
        entries = matrix.detections.tocoo()
        order = np.argsort(-entries.data, kind="stable")
        rows, sites = entries.row[order].astype(np.int64), self.sites[entries.col[order]]
        _, firsts = np.unique(rows * len(self.is_required) + sites, return_index=True)
        best = sparse.csr_array(
            (entries.data[order[firsts]], (rows[firsts], sites[firsts])),
            shape=(entries.shape[0], len(self.is_required)),
        )
        return matrix.shares(best)


def is_affordable(cost: float, budget: float) -> bool:
    """Tell whether a cost is within a budget, up to rounding error."""
    return cost <= budget * (1 + COST_ROUNDING)


def granularity(costs: Floats) -> float:
    """Return the largest amount of which all costs are multiples, or 0 if none is found."""
    costs = np.unique(costs[costs > 0])
    for unit in [*costs[:1], *10.0 ** -np.arange(7)] if len(costs) else []:
        if costs[-1] < 1e12 * unit:
            multiples = np.round(costs / unit)
            if np.allclose(multiples * unit, costs, rtol=COST_ROUNDING / 100, atol=0):
                return float(np.gcd.reduce(multiples.astype(np.int64)) * unit)
    return 0.0
