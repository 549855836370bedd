"""The problem instance for nodes that have a position error."""

import dataclasses

from deap_wsn._arrays import Floats
from deap_wsn.network.environment import Sensors
from deap_wsn.network.position_error import FOR_SEARCHES, drawn_positions
from deap_wsn.network.surrogates import averaged
from deap_wsn.placement.adding.candidate_regions import CandidateRegion
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.robust import assured_coverage, has_exact_mean, mean_coverage

GAP_DRAWS = 50  # the draws of the error that are searched for gaps if the surrogate has none


class RobustInstance(Instance):
    """An instance that is searched with `surrogate` sensors and evaluated in draws of the error.

    A layout's coverage is the mean over the draws. With a `goal`, it is the coverage that nearly
    every draw reaches.
    """

    has_valid_bounds = False

    def __init__(
        self,
        exact: Instance,
        surrogate: Sensors,
        goal: float | None,
        region: CandidateRegion | None = None,
    ) -> None:
        super().__init__(
            dataclasses.replace(exact.request, surrogate=surrogate), region or exact.region
        )
        self.exact, self.goal = exact, goal
        self._averaged = None
        if goal is None and has_exact_mean(exact.environment):
            request = dataclasses.replace(
                exact.request, surrogate=averaged(exact.request.sensors())
            )
            self._averaged = Instance(request, self.region)

    def coverage(self, xy: Floats) -> float:
        if self._averaged is not None:
            return self._averaged.coverage(xy)
        sensing, nodes, errors = self.exact.sensing(len(xy)), self.nodes(xy), self._errors(xy)
        if self.goal is None:
            return mean_coverage(sensing, nodes, errors)
        return assured_coverage(sensing, nodes, errors, self.goal)

    def coverage_limit(self, sites: Floats) -> float:
        # Generated sites are too many to evaluate in draws. They span the whole field, so their
        # coverage without errors is used.
        return (self.exact if self.request.candidates is None else self).coverage(sites)

    def gaps(self, xy: Floats) -> tuple[Floats, Floats]:
        """Return the surrogate's gaps or, if it has none, those of the first draw that has any."""
        points, areas = super().gaps(xy)
        if len(points):
            return points, areas
        field, sensing = self.environment.field, self.exact.sensing(len(xy))
        draws = drawn_positions(field, self.nodes(xy), self._errors(xy), GAP_DRAWS, FOR_SEARCHES)
        return next((gaps for gaps in map(sensing.gaps, draws) if len(gaps[0])), (points, areas))

    def with_region(self, region: CandidateRegion) -> Instance:
        return RobustInstance(self.exact, self.request.sensors(), self.goal, region)

    def _errors(self, xy: Floats) -> Floats:
        return self.request.sensors(len(xy)).errors
