"""Hexagonal lattices in a polygon: with a given number of points, or with discs that cover it.

A lattice has rows of points a distance a apart (the *step*), each row shifted by a / 2 from the
previous one. Discs of radius r cover the plane if the rows are r + √(r² − a² / 4) apart. The
regular lattice, a = √3 r, needs the fewest discs. A slightly different step costs little, and often
saves a whole row in a bounded polygon.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from deap_wsn._arrays import Floats, subdivided

AREA_PER_DISC = 1.5 * math.sqrt(3)  # The area per disc of the regular lattice, in units of r².
MAX_STRAIN = 0.12  # The maximum relative difference between a random step and the regular step.
MAX_ROW_DRIFT = 1.2  # With many points, that difference adds up to at most this many steps per row.
ALIGNED_PROBABILITY = 0.7  # The probability that rows are parallel or normal to a convex hull edge.
MAX_RESCALINGS = 12  # The maximum number of attempts to reach the requested number of points.
FITTED_EDGES = 4  # Lattices are fitted to this many of the convex hull's longest edges.
MAX_DETAIL = 2000  # A polygon with more vertices is simplified, with tolerance √area / this.


class Lattices:
    """A generator of lattices in one polygon or multipolygon. It draws from `numpy.random`."""

    def __init__(self, polygon: Any) -> None:
        self.polygon, self.hull = polygon, shapely.get_coordinates(polygon.convex_hull)
        dx, dy = np.diff(self.hull, axis=0).T
        self.angles, self.lengths = np.arctan2(dy, dx), np.hypot(dx, dy)

    def about(self, count: int, max_step: float = math.inf) -> Floats:
        """Return a random lattice with about `count` points inside and a step up to `max_step`."""
        rotation, offset = _rotation(self._draw_angle()), np.random.random(2)
        strain = 1 + min(MAX_STRAIN, MAX_ROW_DRIFT / math.sqrt(count)) * np.random.uniform(-1, 1)
        cell = self.polygon.area / count
        best = np.zeros((0, 2))
        for rescaling in range(MAX_RESCALINGS):
            step = min(strain * math.sqrt(3 * cell / AREA_PER_DISC), max_step)
            basis = np.array([[step, 0], [step / 2, cell / step]]) @ rotation
            points = _points_in(self._edges, self.polygon.bounds[:2] + offset @ basis, basis)
            if abs(len(points) - count) < abs(len(best) - count):
                best = points
            if len(points) == count:
                break
            cell *= ((len(points) + 1) / (count + 1)) ** (0.85**rescaling)
        return best

    def covering(self, radius: float, draws: int, max_step: float = math.inf) -> Floats:
        """Return the centres of a lattice of discs that covers the polygon. Some may lie outside.

        It is the smallest among the lattices fitted to the convex hull and `draws` random ones.
        """
        buffered_edges = _edges_of(self.polygon.simplify(radius / 10).buffer(1.25 * radius))
        shapely.prepare(self.polygon)
        regular = min(math.sqrt(3) * radius, max_step)
        frames = [*self._fitted_frames(radius, regular, max_step)]
        for _ in range(draws):
            step = min(regular * (1 + MAX_STRAIN / 3 * np.random.uniform(-1, 1)), max_step)
            origin = self.hull[0] + 2 * radius * np.random.random(2)
            frames.append((_rotation(self._draw_angle()), step, origin))
        return min(
            (self._needed_points(buffered_edges, radius, *frame) for frame in frames), key=len
        )

    @cached_property
    def _edges(self) -> Floats:
        is_detailed = shapely.get_num_coordinates(self.polygon) > MAX_DETAIL
        tolerance = math.sqrt(self.polygon.area) / MAX_DETAIL
        return _edges_of(self.polygon.simplify(tolerance) if is_detailed else self.polygon)

    def _draw_angle(self) -> float:
        if np.random.random() > ALIGNED_PROBABILITY:
            return np.random.uniform(0, math.pi)
        along = np.random.choice(self.angles, p=self.lengths / self.lengths.sum())
        return along + np.random.randint(2) * math.pi / 2

    def _fitted_frames(
        self, radius: float, regular: float, max_step: float
    ) -> Iterator[tuple[Floats, float, Floats]]:
        """Yield (rotation, step, origin) of lattices whose rows span the convex hull exactly.

        The first row is as far from the hull's edge as it can be while still covering that edge.
        """
        for angle in self.angles[np.argsort(-self.lengths, kind="stable")[:FITTED_EDGES]]:
            rotation = _rotation(angle + math.pi)  # The hull runs clockwise.
            hull = self.hull @ rotation.T
            width, corner = np.ptp(hull[:, 0]), hull.min(axis=0)
            nearest = round(2 * width / regular)
            for halves in range(max(nearest - 2, 1), nearest + 4):
                if regular / 2 < (step := 2 * width / halves) < min(2 * radius, max_step):
                    for shift in (0, step / 2):
                        yield (
                            rotation,
                            step,
                            (corner + np.array([shift, _rise(radius, step)])) @ rotation,
                        )

    def _needed_points(
        self, buffered_edges: Floats, radius: float, rotation: Floats, step: float, origin: Floats
    ) -> Floats:
        """Return the points of a lattice whose Voronoi cells intersect the polygon."""
        rise, half = _rise(radius, step), step / 2
        points = _points_in(
            buffered_edges, origin, np.array([[step, 0], [half, radius + rise]]) @ rotation
        )
        corners = np.array([[half, -rise], [half, rise], [0, radius]]) @ rotation
        hexagon = (1 - 1e-8) * np.vstack([corners, -corners])
        is_needed = shapely.contains_xy(self.polygon, *points.T)
        cells = shapely.polygons(points[~is_needed, None] + hexagon)
        is_needed[~is_needed] = shapely.intersects(self.polygon, cells)
        return points[is_needed]


def _rise(radius: float, step: float) -> float:
    """Return the distance from a row to the points where its neighbouring circles intersect."""
    return math.sqrt(radius**2 - step**2 / 4)


def _rotation(angle: float) -> Floats:
    return np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])


def _edges_of(polygon: Any) -> Floats:
    """Return the polygon's edges, as an array of shape (edges, 2 ends, 2 axes)."""
    rings = shapely.get_rings(shapely.get_parts(polygon))
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    return np.stack([xy[:-1], xy[1:]], axis=1)[ring[:-1] == ring[1:]]


def _points_in(edges: Floats, origin: Floats, basis: Floats) -> Floats:
    """Return the lattice points inside the polygon that has these edges.

    Each lattice row is a scan line, so the time depends on the number of points and not on the
    bounding box, which is large for a thin or scattered polygon.
    """
    ends = (edges - origin).reshape(-1, 2) @ np.linalg.inv(basis)
    u0, v0, u1, v1 = ends.reshape(-1, 4).T
    lowest = np.ceil(np.minimum(v0, v1))
    edge, within, _ = subdivided(np.ceil(np.maximum(v0, v1)) - lowest)
    rows = lowest[edge] + within
    crossings = u0[edge] + (rows - v0[edge]) * (u1 - u0)[edge] / (v1 - v0)[edge]
    order = np.lexsort((crossings, rows))
    first, beyond = np.ceil(crossings[order]).reshape(-1, 2).T
    interval, within, _ = subdivided(beyond - first)
    return origin + np.column_stack([first[interval] + within, rows[order][::2][interval]]) @ basis
