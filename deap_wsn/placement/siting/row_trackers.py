"""The coverage of a matrix's rows, kept up to date while candidates are added and removed.

If a row needs several nodes, the first ones add no coverage, so the coverage alone gives a search
no direction. A tracker therefore rates candidates by a *guide*, in which each detection that does
not complete a row earns the share `partial` of the row's guide weight.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import compiled_methods, kernel, part, require
from deap_wsn.network.sensing.detection import ROUNDING, add_trial
from deap_wsn.placement.siting.coverage_matrix import CoverageMatrix, count_probabilities


class Lists(NamedTuple):
    """The pattern of a sparse matrix. List i is items[starts[i]:starts[i + 1]]."""

    starts: Ints
    items: Any  # unsigned, so that numba omits its test for negative indices


def lists_of(matrix: Any) -> Lists:
    """Return the columns of each row of a CSR array, or the rows of each column of a CSC array."""
    items = matrix.indices.astype(np.int32, copy=False).view(np.uint32)
    return Lists(matrix.indptr.astype(np.int64), np.ascontiguousarray(items))


@part
def span(lists: Lists, index: int) -> range:
    """Return the positions in `lists.items` of one list."""
    return range(np.uint64(lists.starts[index]), np.uint64(lists.starts[index + 1]))


class RowTracker(Protocol):
    """The incremental state of the coverage by the existing nodes and the added candidates."""

    @property
    def columns(self) -> Lists:
        """The rows of each candidate."""

    @property
    def weights(self) -> Floats:
        """Each row's share of the coverage."""

    @property
    def guide(self) -> Floats:
        """The guide weight of each row. A change takes effect with `rate_row`."""

    def gain_of(self, candidate: int) -> float:
        """Return the rise of the guide if a candidate were added."""

    def switch(self, candidate: int, change: int, partial: float) -> float:
        """Add (1) or remove (−1) a candidate, and return the change of the true coverage."""

    def rate_row(self, row: int, partial: float) -> float:
        """Update what a row offers to candidates, and return its coverage, from 0 to 1."""


@compiled_methods
class BinaryTracker(NamedTuple):
    """The `RowTracker` of a binary matrix."""

    columns: Lists
    weights: Floats
    guide: Floats
    residual: Any  # the number of further nodes that each row needs, which may be 0 or negative
    gains: Floats  # the rise of the guide if one more node covers a row

    def gain_of(self, candidate: int) -> float:
        gain = 0.0
        for entry in span(self.columns, candidate):
            gain += self.gains[self.columns.items[entry]]
        return gain

    def switch(self, candidate: int, change: int, partial: float) -> float:
        total, decisive = 0.0, 0 if change > 0 else 1
        for entry in span(self.columns, candidate):
            row = self.columns.items[entry]
            self.residual[row] -= change
            total += self.weights[row] * (self.residual[row] == decisive)
            self.rate_row(row, partial)
        return change * total

    def rate_row(self, row: int, partial: float) -> float:
        residual = self.residual[row]
        self.gains[row] = self.guide[row] * ((residual == 1) + partial * (residual > 1))
        return 1.0 * (residual <= 0)


@compiled_methods
class ProbabilityTracker(NamedTuple):
    """The `RowTracker` of a matrix of probabilities.

    Dividing a node out of a row's probabilities is unstable, so a removal computes them anew.
    """

    columns: Lists
    weights: Floats
    guide: Floats
    probabilities: Floats  # one for each entry of `columns`
    threshold: float  # 0 if there is none
    existing_pmf: Floats  # each row's probabilities of 0 to k − 1 detections by existing nodes
    count_pmf: Floats  # the same with the added candidates
    # The added candidates detect row i with the probabilities active[starts[i]:ends[i]].
    active: Floats
    starts: Ints
    ends: Ints
    shares: Floats  # each row's coverage
    # A node that detects row i with probability p gains p × offers[i, 0]. If p is at least
    # offers[i, 1], the row reaches the threshold, and the node gains offers[i, 2] instead.
    offers: Floats

    def gain_of(self, candidate: int) -> float:
        gain, offers = 0.0, self.offers
        for entry in span(self.columns, candidate):
            row, p = self.columns.items[entry], self.probabilities[entry]
            gain += offers[row, 2] if p >= offers[row, 1] else p * offers[row, 0]
        return gain

    def switch(self, candidate: int, change: int, partial: float) -> float:
        total, active = 0.0, self.active
        for entry in span(self.columns, candidate):
            row, p = self.columns.items[entry], self.probabilities[entry]
            self.ends[row] += change
            end, pmf, before = self.ends[row], self.count_pmf[row], self.shares[row]
            if change > 0:
                active[end - 1] = p
                add_trial(pmf, p)
            else:
                for count in range(len(pmf)):
                    pmf[count] = self.existing_pmf[row, count]
                last = active[end]
                for place in range(self.starts[row], end):
                    if active[place] == p:
                        active[place], last = last, p
                    add_trial(pmf, active[place])
            total += self.weights[row] * (self.rate_row(row, partial) - before)
        return total

    def rate_row(self, row: int, partial: float) -> float:
        pmf, weight, offer = self.count_pmf[row], self.guide[row], self.offers[row]
        missed = lacking = 0.0  # `lacking` is the expected number of missing detections.
        for probability in pmf:
            missed += probability
            lacking += missed
        share = 1 - missed
        if self.threshold == 0:
            offer[0] = weight * (partial * missed + (1 - partial) * pmf[-1])
        elif share >= self.threshold:
            share, offer[0], offer[1] = 1.0, 0.0, np.inf
        else:
            offer[0], offer[1] = weight * partial * missed, (self.threshold - share) / pmf[-1]
            share, offer[2] = 0.0, weight * (partial * lacking + 1 - partial)
        self.shares[row] = share
        return share


def tracker_for(matrix: CoverageMatrix, chosen: Ints, partial: float) -> RowTracker:
    """Return a tracker to which the chosen candidates have been added."""
    weights, columns = np.array(matrix.weights, float), lists_of(matrix.columns)
    guide, rows = weights.copy(), len(weights)
    tracker: RowTracker
    if matrix.is_binary:
        residual = matrix.needed.astype(np.int32)
        tracker = BinaryTracker(columns, weights, guide, residual, np.zeros(rows))
    else:
        pmf = count_probabilities(matrix.existing, matrix.k)
        starts = matrix.detections.indptr[:-1].astype(np.int64)
        tracker = ProbabilityTracker(
            columns,
            weights,
            guide,
            probabilities=np.ascontiguousarray(matrix.columns.data, float),
            threshold=(matrix.threshold or 0.0) * (1 - ROUNDING),
            existing_pmf=pmf,
            count_pmf=pmf.copy(),
            active=np.zeros(len(columns.items)),
            starts=starts,
            ends=starts.copy(),
            shares=np.zeros(rows),
            offers=np.full((rows, 3), np.inf),
        )
    _rate_rows(tracker, partial)
    for candidate in chosen.tolist():
        switch(tracker, candidate, 1, partial)
    return tracker


@kernel
def switch(tracker: RowTracker, candidate: int, change: int, partial: float) -> float:
    """Call `tracker.switch` from Python. Only a candidate that was added may be removed."""
    require(0 <= candidate < len(tracker.columns.starts) - 1)
    return tracker.switch(candidate, change, partial)


@kernel
def _rate_rows(tracker: RowTracker, partial: float) -> None:
    require(0 <= partial <= 1)
    for row in range(len(tracker.guide)):
        tracker.rate_row(row, partial)
