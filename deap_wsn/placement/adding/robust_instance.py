"""A request whose nodes may miss their places, as the searches see it."""

import dataclasses

from deap_wsn._arrays import Floats
from deap_wsn.network.environment import Sensors
from deap_wsn.network.position_error import FOR_SEARCHES, drawn_positions
from deap_wsn.network.surrogates import averaged
from deap_wsn.placement.adding.candidate_regions import CandidateRegion
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.robust import assured_coverage, has_exact_mean, mean_coverage

GAP_DRAWS = 50  # Draws in which gaps are looked for, once the surrogate has none.


class RobustInstance(Instance):
    """The searches follow `surrogate` sensors, and draws of the error judge their layouts.

    A layout's coverage is the mean; or with a `goal`, what nearly every draw reaches.
    """

    has_proofs = False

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

    def ceiling(self, sites: Floats) -> float:
        # Sites that a free search has made are too many for draws, and they leave nothing out.
        return (self.exact if self.request.candidates is None else self).coverage(sites)

    def gaps(self, xy: Floats) -> tuple[Floats, Floats]:
        """Those of the surrogate; or if it has none, those of the first draw that has some."""
        places, lacking = super().gaps(xy)
        if len(places):
            return places, lacking
        field, sensing = self.environment.field, self.exact.sensing(len(xy))
        draws = drawn_positions(field, self.nodes(xy), self._errors(xy), GAP_DRAWS, FOR_SEARCHES)
        return next((gaps for gaps in map(sensing.gaps, draws) if len(gaps[0])), (places, lacking))

    def with_region(self, region: CandidateRegion) -> Instance:
        return RobustInstance(self.exact, self.request.sensors(), self.goal, region)

    def _errors(self, xy: Floats) -> Floats:
        return self.request.sensors(len(xy)).errors
