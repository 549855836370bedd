"""Linear referencing: lines laid end to end, so that one number locates a point on any of them.

That number, the *chainage*, is the distance along the lines. A piece of a line is an interval of
chainages, so splitting lines only needs a sort.
"""

from typing import Any, NamedTuple

import numpy as np
import shapely

from deap_wsn._arrays import Bools, Floats, Ints, subdivided


class Pieces(NamedTuple):
    """Straight pieces of lines."""

    begins: Floats  # The chainage at which each piece begins.
    lengths: Floats
    segments: Ints  # The segment that each piece is a part of.

    def take(self, chosen: Bools) -> "Pieces":
        """Return the pieces for which `chosen` is true."""
        return Pieces(self.begins[chosen], self.lengths[chosen], self.segments[chosen])

    def split(self, longest: float) -> tuple["Pieces", Ints]:
        """Split each piece into equal parts up to `longest`; also return each part's parent."""
        piece, within, parts = subdivided(np.ceil(self.lengths / longest))
        lengths = self.lengths[piece] / parts
        return Pieces(self.begins[piece] + within * lengths, lengths, self.segments[piece]), piece


class Polylines:
    """The straight segments of some Shapely lines."""

    def __init__(self, lines: Any) -> None:
        parts, line_of = shapely.get_parts(lines, return_index=True)
        xy, part = shapely.get_coordinates(parts, return_index=True)
        lengths = np.hypot(*np.diff(xy, axis=0).T)
        (first,) = np.nonzero((part[:-1] == part[1:]) & (lengths > 0))
        self.lines = line_of[part[first]]  # The line that each segment is a part of.
        self.starts, self.lengths = xy[first], lengths[first]
        self.directions = (xy[first + 1] - xy[first]) / self.lengths[:, None]
        self.chainages = np.r_[0.0, np.cumsum(self.lengths)]  # The chainages of the endpoints.
        self._tree = shapely.STRtree(shapely.linestrings(np.stack([xy[first], xy[first + 1]], 1)))

    @property
    def length(self) -> float:
        """The length of all lines together."""
        return float(self.chainages[-1])

    def pieces(self, *cuts: Floats) -> Pieces:
        """Return the pieces that result from cutting the segments at the chainages `cuts`."""
        bounds = np.unique(np.concatenate([self.chainages, *cuts]))
        segments = np.searchsorted(self.chainages, bounds[:-1], side="right") - 1
        return Pieces(bounds[:-1], np.diff(bounds), segments)

    def middles(self, pieces: Pieces) -> Floats:
        """Return the midpoint (x, y) of each piece."""
        begins, lengths, segments = pieces
        along = begins - self.chainages[segments] + lengths / 2
        return self.starts[segments] + along[:, None] * self.directions[segments]

    def ends(self, pieces: Pieces) -> Floats:
        """Return both ends (x, y) of each piece."""
        middles, half = self.middles(pieces), self.directions[pieces.segments] / 2
        half *= pieces.lengths[:, None]
        return np.stack([middles - half, middles + half], axis=1)

    def circle_cuts(self, xy: Floats, radii: Floats) -> Floats:
        """Return the chainages at which circles cross the lines."""
        circle, segment = self._near(xy - radii[:, None], xy + radii[:, None])
        along, aside = self._in_frame(segment, xy[circle])
        squared = radii[circle] ** 2 - aside**2
        segment, along, half = segment[squared > 0], along[squared > 0], squared[squared > 0] ** 0.5
        return self._chainages(np.tile(segment, 2), np.r_[along - half, along + half])

    def line_cuts(self, ends: Floats, margin: float) -> Floats:
        """Return the chainages at which other segments, given as rows (x0, y0, x1, y1), cross.

        An endpoint within `margin` of one of these lines also cuts it, at its projection onto it.
        """
        one, other = ends[:, :2], ends[:, 2:]
        line, segment = self._near(np.minimum(one, other) - margin, np.maximum(one, other) + margin)
        along, aside = self._in_frame(segment, np.stack([one[line], other[line]]))
        crosses, touches = aside[0] * aside[1] < 0, np.abs(aside) <= margin
        (first, last), (before, after) = along[:, crosses], aside[:, crosses]
        crossings = first + (last - first) * before / (before - after)
        segments = np.r_[segment[crosses], segment[np.nonzero(touches)[1]]]
        return self._chainages(segments, np.r_[crossings, along[touches]])

    def _near(self, low: Floats, high: Floats) -> Ints:
        """Return the index pairs (box, segment) where the segment's bounding box meets the box."""
        return self._tree.query(shapely.box(*low.T, *high.T))

    def _in_frame(self, segments: Ints, xy: Floats) -> tuple[Floats, Floats]:
        """Return each point's coordinates in its segment's frame: along it, and to its left."""
        dx, dy = np.moveaxis(xy - self.starts[segments], -1, 0)
        ux, uy = self.directions[segments].T
        return dx * ux + dy * uy, dy * ux - dx * uy

    def _chainages(self, segments: Ints, along: Floats) -> Floats:
        is_within = (along > 0) & (along < self.lengths[segments])
        return self.chainages[segments[is_within]] + along[is_within]
