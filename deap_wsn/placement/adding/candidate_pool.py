"""A coverage matrix of generated candidates, to which a free search adds rows and columns."""

import dataclasses
import math
from collections import Counter

import numpy as np
from scipy import sparse

from deap_wsn._arrays import Floats, Ints
from deap_wsn.placement.adding.candidates import Candidates
from deap_wsn.placement.adding.generated_sites import generated_positions
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import NO_POSITIONS, Layout
from deap_wsn.placement.adding.matrix_builder import point_matrix, sampled_matrix
from deap_wsn.placement.siting.coverage_matrix import CoverageMatrix
from deap_wsn.placement.siting.siting_problem import SitingProblem

MAX_CANDIDATES = 20_000  # roughly, before any are added
MIN_POOL_SIZE, MAX_POOL_SIZE = 2000, 8000  # The matrix is sized as for this many candidates.
FEW_POINTS = 100  # For fewer points, testing each line of sight is quicker than computing views.
FEW_CANDIDATES = 3  # A gap that fewer candidates cover gets a candidate of its own.


class CandidatePool:
    """Candidates of some `kinds` at generated positions, by sample points of the demand."""

    def __init__(self, instance: Instance, kinds: Ints, entries_per_candidate: int) -> None:
        self.instance, self.kinds = instance, kinds
        # A target may lie on a wall, but a sample point of an area is hardly ever in line with one.
        self.is_exact = instance.environment.demand_kind != "area"
        positions = generated_positions(instance, MAX_CANDIDATES // len(kinds))
        self.candidates, self.generated = Candidates.at(positions, kinds), len(positions)
        size = np.clip(len(self.candidates.xy), MIN_POOL_SIZE, MAX_POOL_SIZE)
        points, matrix = sampled_matrix(
            instance, self.candidates, entries_per_candidate * size, is_exact=self.is_exact
        )
        (rows,) = np.nonzero(matrix.shares(matrix.detections[:, :0]) < 1)
        covered = float(np.delete(matrix.weights, rows).sum())
        self.points, self.matrix = points[rows], matrix.with_rows(rows, covered=covered)

    @property
    def problem(self) -> SitingProblem:
        """The siting problem of the present rows and columns."""
        return self.candidates.problem(self.instance, self.matrix)

    def layout(self, chosen: Ints) -> Layout:
        """Evaluate some of the candidates."""
        return self.instance.evaluate(self.candidates.xy[chosen], self.candidates.kinds[chosen])

    def choice_of(self, layout: Layout) -> Ints:
        """Return a layout's nodes as candidates, which are added where they are missing."""
        self.add_positions(layout.xy)
        return self.candidates.indices(layout)

    def add_positions(self, xy: Floats) -> None:
        """Add a candidate of each kind at each of these positions that has none yet."""
        known = self.candidates.longest()[0]
        unused = Counter(map(tuple, known[np.isin(known[:, 0], xy[:, 0])].tolist()))
        missing = Counter(map(tuple, xy.tolist())) - unused  # Nodes may share a position.
        if missing:
            more = Candidates.at(np.array(list(missing.elements())), self.kinds)
            columns = self._matrix_for(more, self.points, self.matrix.weights).detections
            detections = sparse.hstack([self.matrix.detections, columns], format="csr")
            self.matrix = dataclasses.replace(self.matrix, detections=detections)
            self.candidates = self.candidates.joined(more)

    def forget_positions(self, newest: int, chosen: Ints) -> Ints:
        """Drop the added positions but the `newest` and the chosen ones; return `chosen` anew."""
        is_kept = np.ones(len(self.candidates.is_required), bool)
        is_kept[self.generated : -newest] = False
        is_kept[self.candidates.sites[chosen]] = True
        is_column = is_kept[self.candidates.sites]
        self.candidates = Candidates.at(self.candidates.longest()[0][is_kept], self.kinds)
        detections = self.matrix.detections[:, is_column]
        self.matrix = dataclasses.replace(self.matrix, detections=detections)
        return (np.cumsum(is_column) - 1)[chosen]

    def add_gaps(self, layout: Layout) -> None:
        """Add a row for each new gap that a layout leaves, and candidates for hidden gaps."""
        instance = self.instance
        points, areas = instance.gaps(layout.xy, layout.kinds)
        is_new = ~np.isin(points @ [1, 1j], self.points @ [1, 1j])
        if not is_new.any():
            return
        points, shares = points[is_new], areas[is_new] / instance.base_sensing.area
        rows = self._matrix_for(self.candidates, points, shares)
        self.matrix, self.points = self.matrix.joined(rows), np.vstack([self.points, points])
        hidden = points[np.diff(rows.detections.indptr) < FEW_CANDIDATES * rows.k]
        self.add_positions(self.allowed(hidden).repeat(rows.k, axis=0))

    def allowed(self, xy: Floats) -> Floats:
        """Return the nearest positions that are open to a new node."""
        xy = self.instance.open_field.nearest_positions(xy, self.instance.reach)
        return xy[self.instance.region.are_apart(xy, NO_POSITIONS)]

    def _matrix_for(self, candidates: Candidates, points: Floats, shares: Floats) -> CoverageMatrix:
        is_exact = self.is_exact or len(points) < FEW_POINTS
        matrix = point_matrix(
            self.instance, candidates, points, shares, math.inf, is_exact=is_exact
        )
        assert matrix is not None
        return matrix
