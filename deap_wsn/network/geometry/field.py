"""The monitored area: a rectangle, or polygons with holes."""

import reprlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from deap_wsn._arrays import Bools, Floats, as_floats
from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_COORDINATE, MAX_VERTICES
from deap_wsn.network.geometry.edge_index import EdgeIndex, index_edges

TOLERANCE = 1e-6  # A point this many metres outside the boundary still counts as on it.
# The tolerance in metres for start positions. It is larger to allow for map projection error.
EDGE_TOLERANCE = 0.002
# A point more than this many metres outside the field has no path or line of sight into it.
MAX_OUTSIDE = EDGE_TOLERANCE + TOLERANCE


@dataclass(frozen=True)
class Field:
    """The monitored area, as a valid Shapely polygon or multipolygon in metres."""

    polygon: shapely.Polygon | shapely.MultiPolygon

    def __post_init__(self) -> None:
        if not isinstance(self.polygon, shapely.Polygon | shapely.MultiPolygon):
            raise InputError(f"the field must be a polygon, not a {self.polygon.geom_type}")
        check_vertices(self.polygon)
        if not self.polygon.is_valid:
            reason = shapely.is_valid_reason(self.polygon)
            raise InputError(f"the field is not a valid polygon: {reason}")
        if not self.area > TOLERANCE**2:
            raise InputError("the field has no area")
        if np.abs(self.bounds).max() > MAX_COORDINATE:
            raise InputError(f"the field reaches beyond {MAX_COORDINATE:g} m from the origin")

    @classmethod
    def of(cls, shape: object) -> "Field":
        """Make a field from (width, height), (x0, y0, x1, y1) or a Shapely polygon."""
        if isinstance(shape, Field):
            return shape
        if isinstance(shape, shapely.Geometry):
            return cls(shapely.force_2d(shape))
        numbers = as_floats("field", shape)
        if numbers.shape == (2,):
            numbers = np.array([0, 0, *numbers])
        if numbers.shape != (4,) or not np.isfinite(numbers).all():
            raise InputError(
                "field must be (width, height), (x0, y0, x1, y1), 'auto' or a polygon, "
                f"not {reprlib.repr(shape)}"
            )
        if (numbers[2:] <= numbers[:2]).any():
            width, height = numbers[2:] - numbers[:2]
            raise InputError(
                f"the field's width and height must be above 0, not {width:g} and {height:g}"
            )
        return cls(shapely.box(*numbers))

    @classmethod
    def around(cls, xy: Floats, margin: float) -> "Field":
        """Return the points' bounding box, widened by `margin` on any axis with no extent."""
        low, high = xy.min(axis=0), xy.max(axis=0)
        padding = np.where(high - low > TOLERANCE, 0.0, margin)
        return cls.of([*(low - padding), *(high + padding)])

    def __str__(self) -> str:
        x0, y0, x1, y1 = self.bounds
        box = f"x {x0:.10g} to {x1:.10g}, y {y0:.10g} to {y1:.10g} m"
        return box if self.is_rectangle else f"a polygon of {self.area:,.0f} m² within {box}"

    def __reduce__(self) -> tuple[Any, ...]:
        return Field, (self.polygon,)  # The cached properties are not pickled.

    @cached_property
    def area(self) -> float:
        """The area in m², excluding the holes."""
        return self.polygon.area

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """The bounding box: x0, y0, x1, y1."""
        return self.polygon.bounds

    @cached_property
    def extent(self) -> float:
        """The length of the bounding box's longer side, in metres."""
        x0, y0, x1, y1 = self.bounds
        return max(x1 - x0, y1 - y0)

    @cached_property
    def is_rectangle(self) -> bool:
        """Whether the field fills its bounding box."""
        box = self.polygon.envelope
        return bool(self.area > 0.999 * box.area and self.polygon.equals(box))

    @cached_property
    def middle(self) -> Floats:
        """The centre of the bounding box. As an origin, it keeps UTM coordinates precise."""
        return np.reshape(self.bounds, (2, 2)).mean(axis=0)

    @cached_property
    def edges(self) -> EdgeIndex:
        """The spatial index of the edges, in coordinates relative to `middle`."""
        return index_edges(self.polygon, self.middle)

    def contains(self, xy: Floats, tolerance: float = TOLERANCE) -> Bools:
        """Tell for each point whether it is in the field or within `tolerance` metres of it."""
        shapely.prepare(self.polygon)
        return shapely.dwithin(self.polygon, shapely.points(xy), tolerance)

    def distance(self, point: Floats) -> float:
        """Return the distance from a point to the field, in metres."""
        return self.polygon.distance(shapely.Point(point))

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw points uniformly from the field."""
        if self.is_rectangle:
            return rng.uniform(self.bounds[:2], self.bounds[2:], (count, 2))
        triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(self.polygon))
        areas = shapely.area(triangles)
        chosen = rng.choice(triangles, count, p=areas / areas.sum())
        corners = shapely.get_coordinates(chosen).reshape(count, 4, 2)[:, :3]
        return np.einsum("ij,ijk->ik", rng.dirichlet(np.ones(3), count), corners)


def check_vertices(polygon: shapely.Geometry, what: str = "the field") -> None:
    """Raise InputError if there are too many vertices, not counting each ring's closing vertex."""
    rings = shapely.get_rings(shapely.get_parts(polygon))
    if (vertices := shapely.get_num_coordinates(polygon) - len(rings)) > MAX_VERTICES:
        raise InputError(
            f"{what} has {vertices:,} vertices, and the limit is {MAX_VERTICES:,}: simplify it"
        )
