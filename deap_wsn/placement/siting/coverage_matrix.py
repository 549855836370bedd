"""The coverage matrix, which tells how likely each candidate is to detect each part of the demand.

A row is a target, a sample point, a piece of a line, or a face between the sensing circles.
"""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from deap_wsn._arrays import Floats, Ints
from deap_wsn.network.sensing.detection import counted


@dataclass(frozen=True, kw_only=True, eq=False)
class CoverageMatrix:
    """Weighted demand by candidates. A row is covered if `k` nodes detect it.

    Detections are independent. A row counts by its probability of `k` detections or, with a
    `threshold`, in full once that probability reaches the threshold.
    """

    detections: Any  # a CSR array of rows by candidates, with probabilities above 0 and up to 1
    existing: Any  # the same for the nodes that are there in any case
    weights: Floats  # each row's share of the coverage
    k: int = 1
    threshold: float | None = None
    covered: float = 0.0  # the share that has no row, because the existing nodes cover it
    slivers: float = 0.0  # the share that has no row, but may be covered; upper bounds add it
    is_sample: bool = False  # whether the rows only approximate the demand

    @cached_property
    def is_binary(self) -> bool:
        """Whether every detection is certain."""
        return bool((self.detections.data == 1).all() and (self.existing.data == 1).all())

    @cached_property
    def columns(self) -> Any:
        """The detections as a CSC array, which lists the rows of each candidate."""
        return self.detections.tocsc()

    @cached_property
    def needed(self) -> Ints:
        """For a binary matrix, the number of new nodes that must detect each row."""
        return self.k - np.diff(self.existing.indptr).astype(np.int64)

    def coverage(self, chosen: Ints) -> float:
        """Return the coverage by the existing nodes and the chosen candidates."""
        return self.coverage_of(self.shares(self.columns[:, chosen]))

    def coverage_of(self, shares: Floats) -> float:
        """Return the coverage if each row has its share. NumPy's sum rounds less than `@` does."""
        return self.covered + float(np.sum(self.weights * shares))

    def shares(self, columns: Any) -> Floats:
        """Return each row's coverage, from 0 to 1, by the existing nodes and those in `columns`."""
        if self.is_binary:
            return np.asarray(columns.sum(axis=1) >= self.needed, float)
        nodes = sparse.hstack([self.existing, columns], format="csr")
        return counted(count_probabilities(nodes, self.k), self.threshold)

    def simplified(self, sliver: float = 0.0) -> "CoverageMatrix":
        """Keep only the rows that depend on the choice, and merge equal rows of a binary matrix.

        A merged row whose weight is at most `sliver` may be rounding error, and is dropped.
        """
        before = self.shares(self.detections[:, :0])
        is_open = (before < 1) & (self.shares(self.detections) > 0)
        is_open &= np.diff(self.detections.indptr) > 0
        covered = self.covered + float(self.weights[~is_open] @ before[~is_open])
        (rows,) = np.nonzero(is_open)
        if not self.is_binary:
            return self.with_rows(rows[self.weights[rows] > 0], covered=covered)
        hashes = row_hashes(self.detections[rows], self.needed[rows])
        _, firsts, merged = np.unique(hashes, return_index=True, return_inverse=True)
        weights = np.bincount(merged, self.weights[rows], len(firsts)).astype(float)
        is_kept = weights > sliver
        slivers = self.slivers + float(np.abs(weights[~is_kept]).sum())
        return self.with_rows(
            rows[firsts[is_kept]], weights=weights[is_kept], covered=covered, slivers=slivers
        )

    def without_implied_rows(self) -> "CoverageMatrix":
        """Drop each row that has all the candidates of another row and one more.

        A complete cover of the other rows covers it too, so the result suits only that question.
        """
        implied, _ = supersets_by_one(self.detections, row_hashes(self.detections, self.needed))
        return self.with_rows(np.setdiff1d(np.arange(len(self.weights)), implied))

    def unweighted(self) -> "CoverageMatrix":
        """Return the matrix with equal weights, for a complete cover."""
        weights = np.full(len(self.weights), 1 / max(len(self.weights), 1))
        return dataclasses.replace(self, weights=weights, covered=0.0, slivers=0.0)

    def with_rows(self, rows: Ints, **changes: Any) -> "CoverageMatrix":
        """Return the matrix with only these rows, and with any other `changes`."""
        names = ("detections", "existing", "weights")
        return dataclasses.replace(
            self, **{one: getattr(self, one)[rows] for one in names} | changes
        )

    def joined(self, other: "CoverageMatrix") -> "CoverageMatrix":
        """Return this matrix with the rows of `other` appended."""
        return dataclasses.replace(
            self,
            detections=sparse.vstack([self.detections, other.detections], format="csr"),
            existing=sparse.vstack([self.existing, other.existing], format="csr"),
            weights=np.r_[self.weights, other.weights],
        )


def count_probabilities(nodes: Any, k: int) -> Floats:
    """Return, for each row of a CSR array, the probabilities of exactly 0 to k − 1 detections."""
    lengths = np.diff(nodes.indptr)
    probabilities = np.zeros((len(lengths), k))
    probabilities[:, 0] = 1.0
    rows = np.arange(len(lengths))
    for position in range(lengths.max(initial=0)):  # Each pass adds one node to every row.
        rows = rows[lengths[rows] > position]
        p, before = nodes.data[nodes.indptr[rows] + position, None], probabilities[rows]
        after = (1 - p) * before
        after[:, 1:] += p * before[:, :-1]
        probabilities[rows] = after
    return probabilities


def row_hashes(matrix: Any, labels: Ints) -> Any:
    """Hash each row's columns and its label, as a sum of random keys modulo 2⁶⁴."""
    keys = _keys(matrix)
    return matrix.astype(np.uint64) @ keys[:-1] + labels.astype(np.uint64) * keys[-1]


def supersets_by_one(matrix: Any, hashes: Any) -> tuple[Ints, Ints]:
    """Return the pairs of rows in which the first has the second's columns and exactly one more."""
    (rows, columns), order = matrix.nonzero(), np.argsort(hashes)
    wanted = hashes[rows] - _keys(matrix)[columns]
    others = order[np.minimum(np.searchsorted(hashes[order], wanted), len(order) - 1)]
    return rows[hashes[others] == wanted], others[hashes[others] == wanted]


def _keys(matrix: Any) -> Any:
    return np.random.default_rng(0).integers(2**64, size=matrix.shape[1] + 1, dtype=np.uint64)
