"""The detection probability p as a function of distance, in tables that kernels can read.

A *profile* is that function for one sensing range. Within the radius of its *core*, p is 1. Beyond
its *reach*, p is 0. Its table holds p at evenly spaced distances from the core to the reach.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from deap_wsn._arrays import Bools, Floats, Ints
from deap_wsn._jit import part
from deap_wsn.network.environment import Environment, SensingModel
from deap_wsn.network.sensing.detection import detection_function

NEGLIGIBLE = 1e-6  # A profile's tail is cut off below this probability.
FAINT_TAIL = 0.005  # A blurred profile's tail is cut off below this fraction of the highest p.
MAX_ENTRIES, MIN_ENTRIES = 2048, 128  # the maximum and minimum number of entries in one table
TOTAL_ENTRIES = 4_000_000  # Tables are shortened to keep their total number of entries below this.
# The numbers of distances at which the function is first probed: up to four ranges, and beyond.
NEAR_PROBES, FAR_PROBES = 65, 32
BISECTIONS = 48  # the bisection steps that then locate the core and the reach
BLUR_REACH = 2.0  # The Gaussian of a blur is truncated at this many standard deviations.
CORE, REACH, SCALE, TABLE = range(4)  # the columns of `Curves.nodes`


class Curves(NamedTuple):
    """The profile of each node, in the form that kernels read."""

    nodes: Floats  # CORE and REACH in metres, SCALE in entries per metre, and the row of its TABLE
    tables: Floats


class Profiles(NamedTuple):
    """The profiles of the distinct sensing ranges. Each array has one row per range."""

    ranges: Floats  # in ascending order
    cores: Floats
    reaches: Floats
    tables: Floats

    def curves(self, ranges: Floats) -> Curves:
        """Return the curves of nodes with these sensing ranges.

        A range slightly below a tabulated one gets that profile, shifted inwards by the difference.
        """
        rows = self.rows_of(ranges)
        short, widths = self.ranges[rows] - ranges, (self.reaches - self.cores)[rows]
        scales = (self.tables.shape[1] - 1) / np.maximum(widths, 1e-300)
        cores, reaches = self.cores[rows] - short, np.maximum(self.reaches[rows] - short, 0.0)
        return Curves(np.column_stack([cores, reaches, scales, rows]), self.tables)

    def reach(self, ranges: Floats) -> Floats:
        """Return, for each sensing range, the distance beyond which a node senses nothing."""
        return self.reaches[self.rows_of(ranges)]

    def rows_of(self, ranges: Floats) -> Ints:
        """Return, for each sensing range, the first row whose range is at least as long."""
        return np.searchsorted(self.ranges, ranges)

    @property
    def footprints(self) -> Floats:
        """Each profile's integral of p over the plane, in m²."""
        distances = np.linspace(self.cores, self.reaches, self.tables.shape[1], axis=1)
        rings = np.diff(distances**2) * (self.tables[:, :-1] + self.tables[:, 1:]) / 2
        return math.pi * (self.cores**2 + rings.sum(axis=1))

    def at(self, distances: Floats) -> Floats:
        """Return p at the `distances`, which have one row for each profile."""
        last = self.tables.shape[1] - 1
        widths = np.maximum(self.reaches - self.cores, 1e-300)[:, None]
        shares = np.clip(distances - self.cores[:, None], 0, widths) / widths
        probabilities = np.take_along_axis(
            self.tables, np.rint(last * shares).astype(np.int64), axis=1
        )
        probabilities[distances < self.cores[:, None]] = 1.0
        return probabilities * (distances <= self.reaches[:, None])

    def blurred(self, width: float) -> "Profiles":
        """Return the profiles without their faint tails, smoothed along the distance.

        `width` is the standard deviation of the Gaussian filter, in metres.
        """
        tables, margin = self.tables, BLUR_REACH * width
        kept = tables.shape[1] - np.argmax(tables[:, ::-1] > FAINT_TAIL * tables.max(), axis=1)
        reaches = self.cores + (self.reaches - self.cores) * kept / tables.shape[1]
        span = (reaches - self.cores).max() + 2 * margin
        size = min(tables.shape[1], 512)
        step = span / (size - 1)
        # All rows share one step, so that one filter serves. Beyond its reach, a row holds zeros.
        cores = reaches + margin - span
        distances = np.abs(cores[:, None] + step * np.arange(size))
        probabilities = self.at(distances) * (distances <= reaches[:, None])
        smooth = ndimage.gaussian_filter1d(
            probabilities, width / step, mode="nearest", truncate=BLUR_REACH
        )
        return Profiles(self.ranges, cores, reaches + margin, smooth)


def profiles_for(environment: Environment, ranges: Floats) -> Profiles:
    """Return the profiles of these sensing ranges under the environment's sensing model.

    With k = 1 and a threshold, the core extends as far as one node's p reaches the threshold.
    """
    core_p = environment.detection_threshold if environment.k_coverage == 1 else None
    # For target points, a built-in model keeps its whole tail, however low the probability.
    keeps_tail = environment.demand_kind == "points" and not callable(environment.sensing_model)
    cutoff = 0.0 if keeps_tail else NEGLIGIBLE
    return _tabulated(
        detection_function(environment), ranges, environment.diameter, cutoff, core_p or 1.0
    )


def _tabulated(
    detect: SensingModel, ranges: Floats, farthest: float, cutoff: float, core_p: float
) -> Profiles:
    """Tabulate a detection function up to `farthest` metres.

    The core ends where p first falls below `core_p`, and the reach where p last exceeds `cutoff`.
    """
    ranges = np.unique(ranges)

    def evaluate(distances: Floats) -> Floats:
        flat = detect(distances.ravel(), np.repeat(ranges, distances.size // len(ranges)))
        return np.reshape(flat, distances.shape)

    near = np.linspace(0, 4 * ranges, NEAR_PROBES, axis=1)
    far = np.geomspace(4 * ranges, np.maximum(farthest, 4 * ranges), FAR_PROBES, axis=1)
    probes = np.column_stack([near, far])
    probabilities, count = evaluate(probes), probes.shape[1]
    # How many probes lie in the core, and how many within reach.
    in_core = np.cumprod(probabilities >= core_p, axis=1).sum(axis=1)
    in_reach = ((probabilities > cutoff) * np.arange(1, count + 1)).max(axis=1)
    _, cores = _bisect(lambda distances: evaluate(distances) >= core_p, probes, in_core)
    reaches, _ = _bisect(lambda distances: evaluate(distances) > cutoff, probes, in_reach)
    reaches = np.maximum(reaches, cores)
    size = int(np.clip(TOTAL_ENTRIES // len(ranges), MIN_ENTRIES, MAX_ENTRIES))
    tables = np.ascontiguousarray(evaluate(np.linspace(cores, reaches, size, axis=1)))
    return Profiles(ranges, cores, reaches, tables)


def _bisect(holds: Callable[[Floats], Bools], probes: Floats, count: Ints) -> tuple[Floats, Floats]:
    """Return distances just below and above the one at which `holds` becomes false, by bisection.

    In each row of `probes`, that distance lies between the first `count` probes and the others.
    """
    rows = np.arange(len(probes))
    low = probes[rows, np.maximum(count - 1, 0)]
    high = probes[rows, np.minimum(count, probes.shape[1] - 1)]
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        is_within = holds(middle)
        low, high = np.where(is_within, middle, low), np.where(is_within, high, middle)
    return low, high


class Curve(NamedTuple):
    """One node's row of `Curves`, together with the node's position."""

    x: float
    y: float
    core: float
    reach: float
    scale: float
    table: int


@part
def are_curves(curves: Curves, count: int) -> bool:
    """Tell whether `curves` has the right shape and valid table indices for `count` nodes."""
    if curves.nodes.shape != (count, 4):
        return False
    is_valid = curves.tables.shape[1] > 1
    for node in range(count):
        is_valid &= 0 <= curves.nodes[node, TABLE] < len(curves.tables)
    return is_valid


@part
def curve_of(curves: Curves, node: int, x: float, y: float) -> Curve:
    """Return the curve of `node`, centred on (x, y)."""
    nodes = curves.nodes
    core, reach, scale = nodes[node, CORE], nodes[node, REACH], nodes[node, SCALE]
    return Curve(x, y, core, reach, scale, int(nodes[node, TABLE]))


@part
def look_up(tables: Floats, curve: Curve, distance: float) -> tuple[float, float]:
    """Return p at a distance within reach, and its derivative with respect to the distance."""
    index = (distance - curve.core) * curve.scale
    if not index >= 0:
        return 1.0, 0.0
    index = min(index, tables.shape[1] - 1.000001)
    entry = int(index)
    rise = tables[curve.table, entry + 1] - tables[curve.table, entry]
    return tables[curve.table, entry] + (index - entry) * rise, rise * curve.scale
