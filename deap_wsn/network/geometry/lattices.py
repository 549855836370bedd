"""Hexagonal lattices in a polygon: with a given number of points, or with discs that cover it.

A lattice has rows of points a apart, each shifted by a / 2 from the last. Discs of radius r cover
the plane if the rows are r + √(r² − a² / 4) apart, and a = √3 r takes the fewest discs.
A slightly different a costs little, and often saves a whole row.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from deap_wsn._arrays import Floats, subdivided

CELL = 1.5 * math.sqrt(3)  # The area that each disc of the best lattice answers for, over r².
# A lattice is drawn with its a up to this share off the regular one's, or with many points by so
# many steps along a row.
STRAIN, SLACK = 0.12, 1.2
ALIGNED = 0.7  # The share of lattices whose rows run along an edge of the hull, or across it.
RESCALINGS = 12
FITTED_EDGES = 4  # The hull's longest, to each of which lattices are fitted.
DETAIL = 2000  # An outline with more vertices is simplified to this share of its extent.


class Lattices:
    """Those of one polygon or multipolygon. They draw from `numpy.random`."""

    def __init__(self, polygon: Any) -> None:
        self.polygon, self.hull = polygon, shapely.get_coordinates(polygon.convex_hull)
        dx, dy = np.diff(self.hull, axis=0).T
        self.angles, self.lengths = np.arctan2(dy, dx), np.hypot(dx, dy)

    def about(self, count: int, longest: float = math.inf) -> Floats:
        """A random one with nearly `count` points inside. No step along a row exceeds `longest`."""
        turn, offset = _rotation(self._draw_angle()), np.random.random(2)
        strain = 1 + min(STRAIN, SLACK / math.sqrt(count)) * np.random.uniform(-1, 1)
        cell = self.polygon.area / count
        best = np.zeros((0, 2))
        for rescaling in range(RESCALINGS):
            step = min(strain * math.sqrt(3 * cell / CELL), longest)
            basis = np.array([[step, 0], [step / 2, cell / step]]) @ turn
            points = _points_in(self._edges, self.polygon.bounds[:2] + offset @ basis, basis)
            if abs(len(points) - count) < abs(len(best) - count):
                best = points
            if len(points) == count:
                break
            cell *= ((len(points) + 1) / (count + 1)) ** (0.85**rescaling)
        return best

    def covering(self, radius: float, draws: int, longest: float = math.inf) -> Floats:
        """The fewest centres, of some fitted and so many random lattices. Some may lie outside."""
        wider = _edges_of(self.polygon.simplify(radius / 10).buffer(1.25 * radius))
        shapely.prepare(self.polygon)
        regular = min(math.sqrt(3) * radius, longest)
        frames = [*self._fitted(radius, regular, longest)]
        for _ in range(draws):
            step = min(regular * (1 + STRAIN / 3 * np.random.uniform(-1, 1)), longest)
            origin = self.hull[0] + 2 * radius * np.random.random(2)
            frames.append((_rotation(self._draw_angle()), step, origin))
        return min((self._touching(wider, radius, *frame) for frame in frames), key=len)

    @cached_property
    def _edges(self) -> Floats:
        is_detailed = shapely.get_num_coordinates(self.polygon) > DETAIL
        tolerance = math.sqrt(self.polygon.area) / DETAIL
        return _edges_of(self.polygon.simplify(tolerance) if is_detailed else self.polygon)

    def _draw_angle(self) -> float:
        if np.random.random() > ALIGNED:
            return np.random.uniform(0, math.pi)
        along = np.random.choice(self.angles, p=self.lengths / self.lengths.sum())
        return along + np.random.randint(2) * math.pi / 2

    def _fitted(
        self, radius: float, regular: float, longest: float
    ) -> Iterator[tuple[Floats, float, Floats]]:
        """Lattices whose rows span the hull exactly, the first as far from its edge as can be."""
        for angle in self.angles[np.argsort(-self.lengths, kind="stable")[:FITTED_EDGES]]:
            turn = _rotation(angle + math.pi)  # The hull runs clockwise.
            hull = self.hull @ turn.T
            width, corner = np.ptp(hull[:, 0]), hull.min(axis=0)
            nearest = round(2 * width / regular)
            for halves in range(max(nearest - 2, 1), nearest + 4):
                if regular / 2 < (step := 2 * width / halves) < min(2 * radius, longest):
                    for shift in (0, step / 2):
                        yield turn, step, (corner + np.array([shift, _rise(radius, step)])) @ turn

    def _touching(
        self, wider: Floats, radius: float, turn: Floats, step: float, origin: Floats
    ) -> Floats:
        """The points of a lattice whose cells reach into the polygon."""
        rise, half = _rise(radius, step), step / 2
        points = _points_in(wider, origin, np.array([[step, 0], [half, radius + rise]]) @ turn)
        corners = np.array([[half, -rise], [half, rise], [0, radius]]) @ turn
        hexagon = (1 - 1e-8) * np.vstack([corners, -corners])
        is_needed = shapely.contains_xy(self.polygon, *points.T)
        cells = shapely.polygons(points[~is_needed, None] + hexagon)
        is_needed[~is_needed] = shapely.intersects(self.polygon, cells)
        return points[is_needed]


def _rise(radius: float, step: float) -> float:
    """How far from their row two neighbours' circles cross."""
    return math.sqrt(radius**2 - step**2 / 4)


def _rotation(angle: float) -> Floats:
    return np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])


def _edges_of(polygon: Any) -> Floats:
    """Of shape (edges, 2 ends, 2 axes)."""
    rings = shapely.get_rings(shapely.get_parts(polygon))
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    return np.stack([xy[:-1], xy[1:]], axis=1)[ring[:-1] == ring[1:]]


def _points_in(edges: Floats, origin: Floats, basis: Floats) -> Floats:
    """Row by row, so that a thin or scattered polygon costs no more than its points do."""
    ends = (edges - origin).reshape(-1, 2) @ np.linalg.inv(basis)
    u0, v0, u1, v1 = ends.reshape(-1, 4).T
    lowest = np.ceil(np.minimum(v0, v1))
    edge, within, _ = subdivided(np.ceil(np.maximum(v0, v1)) - lowest)
    rows = lowest[edge] + within
    crossings = u0[edge] + (rows - v0[edge]) * (u1 - u0)[edge] / (v1 - v0)[edge]
    order = np.lexsort((crossings, rows))
    first, beyond = np.ceil(crossings[order]).reshape(-1, 2).T
    stretch, within, _ = subdivided(beyond - first)
    return origin + np.column_stack([first[stretch] + within, rows[order][::2][stretch]]) @ basis
