"""The problem instance for nodes that have a position error."""

import dataclasses

from deap_wsn._arrays import Floats, Ints
from deap_wsn.network.environment import Sensors
from deap_wsn.network.position_error import FOR_SEARCHES, drawn_positions
from deap_wsn.network.surrogates import averaged
from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.robust import assured_coverage, has_exact_mean, mean_coverage

GAP_DRAWS = 50  # the draws of the error that are searched for gaps if the surrogate has none


class RobustInstance(Instance):
    """An instance that is searched with `surrogate` sensors and evaluated in draws of the error.

    A layout's coverage is the mean over the draws. With a `goal`, it is the coverage that nearly
    every draw reaches.
    """

    def __init__(
        self, exact: Instance, surrogate: Sensors, goal: float | None, kind: int | None = None
    ) -> None:
        request = dataclasses.replace(exact.request, surrogate=surrogate)
        super().__init__(request, exact.region, kind)
        self.exact, self.goal = exact, goal
        self._averaged = None
        if goal is None and has_exact_mean(exact.environment):
            request = dataclasses.replace(request, surrogate=averaged(exact.request.each_kind))
            self._averaged = Instance(request, self.region)

    def coverage(self, xy: Floats, kinds: Ints | None = None) -> float:
        kinds = self.kinds_of(len(xy), kinds)
        if self._averaged is not None:
            return self._averaged.coverage(xy, kinds)
        sensing, errors = self.exact.sensing(len(xy), kinds), self.request.sensors(kinds).errors
        if self.goal is None:
            return mean_coverage(sensing, self.nodes(xy), errors)
        return assured_coverage(sensing, self.nodes(xy), errors, self.goal)

    def coverage_limit(self, xy: Floats, kinds: Ints) -> float:
        # Generated sites are too many to evaluate in draws. They span the whole field, so their
        # coverage without errors is used.
        return (self if self.is_discrete else self.exact).coverage(xy, kinds)

    def gaps(self, xy: Floats, kinds: Ints | None = None) -> tuple[Floats, Floats]:
        """Return the surrogate's gaps or, if it has none, those of the first draw that has any."""
        points, areas = super().gaps(xy, kinds := self.kinds_of(len(xy), kinds))
        if len(points):
            return points, areas
        sensing, errors = self.exact.sensing(len(xy), kinds), self.request.sensors(kinds).errors
        field = self.environment.field
        draws = drawn_positions(field, self.nodes(xy), errors, GAP_DRAWS, FOR_SEARCHES)
        return next((gaps for gaps in map(sensing.gaps, draws) if len(gaps[0])), (points, areas))

    def with_kind(self, kind: int) -> Instance:
        return RobustInstance(self.exact, self.request.each_kind, self.goal, kind)
