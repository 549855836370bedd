"""The environment: the site, what must be covered in it, and the rules that all nodes share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from deap_wsn._arrays import Bools, Floats
from deap_wsn._errors import InputError
from deap_wsn.network.geometry.field import EDGE_TOLERANCE, Field
from deap_wsn.network.geometry.obstacles import Obstacles
from deap_wsn.network.geometry.zones import Importance, Zone, weighted_region
from deap_wsn.network.node_table import NodeTable
from deap_wsn.network.target_set import POLYGONS, ShapeTargets, TargetSet

# A function from distances and sensing ranges, in metres, to the probabilities of detection.
SensingModel = Callable[[Any, Any], ArrayLike]


@dataclass(frozen=True, kw_only=True, eq=False)
class Environment:
    """The checked values of a scenario that hold for any nodes. Lengths are in metres.

    An attribute without a comment is the parameter of `Scenario` with that name.
    """

    # The site.
    outline: Field  # the field as it was given
    field: Field  # the part of the outline that the obstacles leave free
    obstacles: Obstacles | None  # as polygons, with walls at their `wall_width`
    given_obstacles: Any  # with walls still as lines, from which a copy can make them anew
    sink: tuple[float, float]
    diameter: float  # of a box around the field, the targets and any nodes outside the field
    # What must be covered.
    targets: TargetSet | None  # at the positions where they count, after any `snap_to_walls`
    zones: tuple[Zone, ...] | None
    zone_weights: Importance | None  # the zones without their overlaps, ready for the kernels
    background_weight: float
    k_coverage: int
    # How nodes sense and communicate.
    sensing_model: str | SensingModel
    sensing_margin: float | None
    sensing_decay: float
    sensing_shape: float
    detection_threshold: float | None
    line_of_sight: bool
    comm_range: float | None
    # Where nodes may go.
    allow_outside: bool
    travel: str
    move_limit: tuple[float, float]
    position_error: float | None
    spacing: float | None
    clearance: float | None

    @property
    def polygon_targets(self) -> ShapeTargets | None:
        """The targets if they are polygons, and otherwise None."""
        targets = self.targets
        return targets if isinstance(targets, ShapeTargets) and targets.kind == POLYGONS else None

    @property
    def demand_kind(self) -> str:
        """What is covered: "area", "lines" or "points". Zones and polygons weight an area."""
        targets = self.targets
        return "area" if targets is None or targets.kind == POLYGONS else targets.kind

    @property
    def is_weighted(self) -> bool:
        """Whether targets or zones count, and not the field's plain area."""
        return self.targets is not None or self.zones is not None

    @property
    def importance(self) -> Importance:
        """How much each part of the area counts."""
        if (polygons := self.polygon_targets) is not None:
            return polygons.importance
        return self.zone_weights or Importance(self.field.edges, self.field.area)

    @property
    def wanted_area(self) -> Any:
        """The polygon whose weight is above 0. For points and lines it is the whole field."""
        if (polygons := self.polygon_targets) is not None:
            return polygons.weighted_region
        return weighted_region(self.field, self.importance, self.background_weight)

    @property
    def is_probabilistic(self) -> bool:
        """Whether detection has a probability, as it has under every model but `disc`."""
        return self.sensing_model != "disc"

    @property
    def has_mean_probability(self) -> bool:
        """Whether a point counts by its detection probability, and not as covered or missed."""
        return self.is_probabilistic and self.detection_threshold is None

    def are_outside(self, xy: Floats) -> Bools:
        """Tell which positions are outside the field or inside an obstacle."""
        return ~self.field.contains(xy, EDGE_TOLERANCE)

    def check_ranges(self, ranges: Floats) -> None:
        """Refuse sensing ranges that are shorter than the margin of the Elfes model."""
        margin = self.sensing_margin
        if self.sensing_model == "elfes" and margin is not None and (ranges < margin).any():
            raise InputError(
                f"sensing_margin is {margin:g} m, more than a node's range of {ranges.min():g} m: "
                "lower it, or leave it out for half of each node's range"
            )


class Sensors(NamedTuple):
    """All that the coverage of some live nodes depends on, apart from their positions."""

    environment: Environment
    ranges: Floats
    errors: Floats  # each node's largest position error

    @classmethod
    def of(cls, environment: Environment, nodes: NodeTable) -> "Sensors":
        """Return the live nodes of a table as sensors."""
        is_live, errors = nodes.is_live, nodes.errors(environment.position_error)
        return cls(environment, nodes.sensing_range[is_live], errors[is_live])
