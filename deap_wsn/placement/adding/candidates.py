"""The candidates that `place` hands to the siting core: each is a position with a kind of node."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Bools, Floats, Ints
from deap_wsn.placement.adding.candidate_regions import CandidateSites
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import Layout
from deap_wsn.placement.siting.coverage_matrix import CoverageMatrix
from deap_wsn.placement.siting.siting_problem import Links, SitingProblem


class Candidates(NamedTuple):
    """Each candidate's position, kind and site. Those of one site are in the order of range."""

    xy: Floats
    kinds: Ints
    sites: Ints
    is_required: Bools  # for each site

    @classmethod
    def at(cls, positions: Floats, kinds: Ints) -> "Candidates":
        """Return a candidate of each kind at each position."""
        sites = np.arange(len(positions)).repeat(len(kinds))
        is_required = np.zeros(len(positions), bool)
        return cls(positions[sites], np.tile(kinds, len(positions)), sites, is_required)

    def joined(self, other: "Candidates") -> "Candidates":
        """Return these candidates, followed by those of other sites."""
        return Candidates(
            np.vstack([self.xy, other.xy]),
            np.r_[self.kinds, other.kinds],
            np.r_[self.sites, other.sites + len(self.is_required)],
            np.r_[self.is_required, other.is_required],
        )

    def longest(self) -> tuple[Floats, Ints]:
        """Return the position and the kind of each site's candidate with the longest range."""
        is_last = np.diff(self.sites, append=-1) != 0
        return self.xy[is_last], self.kinds[is_last]

    def indices(self, layout: Layout) -> Ints:
        """Return the candidates that a layout's nodes are, as far as they are any."""
        unused = defaultdict(list)  # For k-coverage, several candidates may be equal.
        for i in np.flatnonzero(np.isin(self.xy[:, 0], layout.xy[:, 0])):
            unused[*self.xy[i], self.kinds[i]].append(i)
        equal = (unused[*xy, kind] for xy, kind in zip(layout.xy, layout.kinds, strict=True))
        return np.array([indices.pop() for indices in equal if indices], np.int64)

    def problem(self, instance: Instance, matrix: CoverageMatrix) -> SitingProblem:
        """Return the siting problem of these candidates, whose columns `matrix` has."""
        region, links = instance.region, None
        if instance.comm_range is not None:
            is_kept, errors = ~region.is_unreachable, region.errors(0)
            errors = np.zeros(len(is_kept)) if errors is None else errors
            existing = instance.existing_xy[is_kept], errors[is_kept]
            links = Links(region.sink, instance.comm_range, *existing, region.error)
        return SitingProblem(
            matrix=matrix,
            costs=instance.costs[self.kinds],
            sites=self.sites,
            is_required=self.is_required,
            xy=self.xy,
            spacing=region.spacing,
            links=links,
        )


def on_given_sites(instance: Instance, region: CandidateSites) -> Candidates:
    """Return the useful kinds on each usable site: those that reach further than cheaper ones."""
    request = instance.request
    assert request.candidates is not None
    (usable,), kinds = np.nonzero(region.is_usable), request.catalogue.kinds
    kinds = np.broadcast_to(kinds, (len(request.candidates), kinds.shape[1]))[usable]
    order = np.lexsort((-request.new_ranges[kinds], instance.costs[kinds]))
    kinds = np.take_along_axis(kinds, order, axis=1)
    is_useful = np.diff(np.maximum.accumulate(request.new_ranges[kinds], axis=1), prepend=0) > 0
    sites = np.nonzero(is_useful)[0]
    xy = request.candidates[usable][sites]
    return Candidates(xy, kinds[is_useful], sites, request.is_required[usable])
