"""Suggesting a `wall_width` for obstacles that are given as lines.

A CAD drawing often has two parallel lines for each wall. The gap between them is the cavity.
"""

import math
from typing import Any

import numpy as np
import shapely

USUAL_WIDTH = 0.2  # metres
WIDEST_CAVITY = 0.75  # metres. Lines that are further apart have a passage between them.
NARROWEST_CAVITY = 0.01  # metres. Closer lines are one line, drawn twice.
_MAX_PARALLEL_SINE = 0.02  # the sine of the largest angle between parallel lines
_MIN_PAIRED_SHARE = 0.25  # Walls are double lines if this share of the total length is in pairs.
_CAVITY_QUANTILE = 0.95  # This quantile of the measured gaps is taken as the cavity's width.
_SAMPLE = 1000  # The number of points along the lines at which the gap is measured.


def suggested_width(cavity: float | None) -> float:
    """Return a wall width, in steps of 5 cm, that fills the cavity, even at the walls' corners."""
    return USUAL_WIDTH if cavity is None else math.ceil(round(1.2 * cavity * 20, 6)) / 20


def cavity_width(lines: Any) -> float | None:
    """Return the gap in metres between the thicker walls' two lines; None for single lines."""
    xy, line = shapely.get_coordinates(lines, return_index=True)
    is_segment = (line[:-1] == line[1:]) & (xy[:-1] != xy[1:]).any(axis=1)
    starts, ends = xy[:-1][is_segment], xy[1:][is_segment]
    lengths = np.hypot(*(ends - starts).T)
    normals = (ends - starts)[:, ::-1] * (1, -1) / lengths[:, None]
    # Sample the lines at equal steps. At each sample, a perpendicular probe finds nearby lines.
    along = (np.arange(_SAMPLE) + 0.5) / _SAMPLE * lengths.sum()
    segment = np.searchsorted(lengths.cumsum(), along).clip(max=len(lengths) - 1)
    to_end = (lengths.cumsum()[segment] - along) / lengths[segment]
    points = ends[segment] - to_end[:, None] * (ends - starts)[segment]
    reach = WIDEST_CAVITY * normals[segment]
    probes = shapely.linestrings(np.stack([points - reach, points + reach], axis=1))
    segments = shapely.linestrings(np.stack([starts, ends], axis=1))
    sample, other = shapely.STRtree(segments).query(probes, "intersects")
    normal, other_normal = normals[segment[sample]], normals[other]
    sines = np.abs(normal[:, 0] * other_normal[:, 1] - normal[:, 1] * other_normal[:, 0])
    gaps = np.abs(np.sum((points[sample] - starts[other]) * other_normal, axis=1))
    is_pair = (sines < _MAX_PARALLEL_SINE) & (gaps > NARROWEST_CAVITY)
    nearest = np.full(_SAMPLE, np.inf)
    np.minimum.at(nearest, sample[is_pair], gaps[is_pair])
    paired = nearest[np.isfinite(nearest)]
    if len(paired) < _MIN_PAIRED_SHARE * _SAMPLE:
        return None
    return round(float(np.quantile(paired, _CAVITY_QUANTILE, method="higher")), 3)
