"""The probability of detection by distance, as tables that kernels can read."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from deap_wsn._arrays import Bools, Floats, Ints
from deap_wsn._jit import part
from deap_wsn.network.environment import Environment, SensingModel
from deap_wsn.network.sensing.detection import detection_function

NEGLIGIBLE = 1e-6  # A tail of lower probabilities is cut off.
FAINTEST = 0.005  # A search also does without those below this share of the highest.
# The entries of one table. Many different ranges get shorter ones, which share so many in all.
LONGEST, SHORTEST, ALL_TABLES = 2048, 128, 4_000_000
NEAR_PROBES, FAR_PROBES = 65, 32  # Of the function, within four ranges and beyond them.
HALVINGS = 48
BLUR_REACH = 2.0  # In deviations.
CORE, REACH, SCALE, TABLE = range(4)


class Curves(NamedTuple):
    """A node's p is 1 within its CORE, and 0 beyond its REACH. Its TABLE spans what is between."""

    nodes: Floats  # CORE, REACH, SCALE (entries per metre) and TABLE
    tables: Floats


class Profiles(NamedTuple):
    """One row for each different range, in rising order."""

    ranges: Floats
    cores: Floats
    reaches: Floats
    tables: Floats

    def curves(self, ranges: Floats) -> Curves:
        """For nodes with these ranges. One that is a little short of a row's gets it drawn in."""
        rows = self.rows_of(ranges)
        short, widths = self.ranges[rows] - ranges, (self.reaches - self.cores)[rows]
        scales = (self.tables.shape[1] - 1) / np.maximum(widths, 1e-300)
        cores, reaches = self.cores[rows] - short, np.maximum(self.reaches[rows] - short, 0.0)
        return Curves(np.column_stack([cores, reaches, scales, rows]), self.tables)

    def reach(self, ranges: Floats) -> Floats:
        """The distance beyond which each of some nodes senses nothing."""
        return self.reaches[self.rows_of(ranges)]

    def rows_of(self, ranges: Floats) -> Ints:
        """The row of each of some ranges."""
        return np.searchsorted(self.ranges, ranges)

    @property
    def footprints(self) -> Floats:
        """The integral of p over the plane, in m²."""
        distances = np.linspace(self.cores, self.reaches, self.tables.shape[1], axis=1)
        rings = np.diff(distances**2) * (self.tables[:, :-1] + self.tables[:, 1:]) / 2
        return math.pi * (self.cores**2 + rings.sum(axis=1))

    def at(self, distances: Floats) -> Floats:
        """The p at a row of distances for each range."""
        last = self.tables.shape[1] - 1
        widths = np.maximum(self.reaches - self.cores, 1e-300)[:, None]
        shares = np.clip(distances - self.cores[:, None], 0, widths) / widths
        probabilities = np.take_along_axis(
            self.tables, np.rint(last * shares).astype(np.int64), axis=1
        )
        probabilities[distances < self.cores[:, None]] = 1.0
        return probabilities * (distances <= self.reaches[:, None])

    def blurred(self, width: float) -> "Profiles":
        """With a Gaussian of deviation `width` along the distance, and without faint tails."""
        tables, margin = self.tables, BLUR_REACH * width
        shown = tables.shape[1] - np.argmax(tables[:, ::-1] > FAINTEST * tables.max(), axis=1)
        reaches = self.cores + (self.reaches - self.cores) * shown / tables.shape[1]
        span = (reaches - self.cores).max() + 2 * margin
        size = min(tables.shape[1], 512)
        step = span / (size - 1)
        # One step for all, so that one filter serves. Rows end at their reach, and run on with 0.
        cores = reaches + margin - span
        distances = np.abs(cores[:, None] + step * np.arange(size))
        probabilities = self.at(distances) * (distances <= reaches[:, None])
        smooth = ndimage.gaussian_filter1d(
            probabilities, width / step, mode="nearest", truncate=BLUR_REACH
        )
        return Profiles(self.ranges, cores, reaches + margin, smooth)


def profiles_for(environment: Environment, ranges: Floats) -> Profiles:
    """Of an environment's sensors. Where one node's p reaches the threshold, it is as good as 1."""
    sure = environment.detection_threshold if environment.k_coverage == 1 else None
    # For points, Elfes's formula is followed to its end.
    is_followed = environment.demand_kind == "points" and not callable(environment.sensing_model)
    least = 0.0 if is_followed else NEGLIGIBLE
    return _tabulated(
        detection_function(environment), ranges, environment.diameter, least, sure or 1.0
    )


def _tabulated(
    chance: SensingModel, ranges: Floats, farthest: float, least: float, sure: float
) -> Profiles:
    """Up to `farthest` metres. Within reach p exceeds `least`, and in the core it is `sure`."""
    ranges = np.unique(ranges)

    def ask(distances: Floats) -> Floats:
        flat = chance(distances.ravel(), np.repeat(ranges, distances.size // len(ranges)))
        return np.reshape(flat, distances.shape)

    near = np.linspace(0, 4 * ranges, NEAR_PROBES, axis=1)
    far = np.geomspace(4 * ranges, np.maximum(farthest, 4 * ranges), FAR_PROBES, axis=1)
    probes = np.column_stack([near, far])
    probabilities, count = ask(probes), probes.shape[1]
    # How many probes lie in the core, and how many within reach.
    in_core = np.cumprod(probabilities >= sure, axis=1).sum(axis=1)
    in_reach = ((probabilities > least) * np.arange(1, count + 1)).max(axis=1)
    _, cores = _edge(lambda distances: ask(distances) >= sure, probes, in_core)
    reaches, _ = _edge(lambda distances: ask(distances) > least, probes, in_reach)
    reaches = np.maximum(reaches, cores)
    size = int(np.clip(ALL_TABLES // len(ranges), SHORTEST, LONGEST))
    tables = np.ascontiguousarray(ask(np.linspace(cores, reaches, size, axis=1)))
    return Profiles(ranges, cores, reaches, tables)


def _edge(holds: Callable[[Floats], Bools], probes: Floats, count: Ints) -> tuple[Floats, Floats]:
    """The distances on either side of where something ends that holds for `count` probes."""
    rows = np.arange(len(probes))
    low = probes[rows, np.maximum(count - 1, 0)]
    high = probes[rows, np.minimum(count, probes.shape[1] - 1)]
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        is_within = holds(middle)
        low, high = np.where(is_within, middle, low), np.where(is_within, high, middle)
    return low, high


class Curve(NamedTuple):
    """One node's row of `Curves`, and where the node stands."""

    x: float
    y: float
    core: float
    reach: float
    scale: float
    table: int


@part
def are_curves(curves: Curves, count: int) -> bool:
    """Whether they are those of `count` nodes."""
    if curves.nodes.shape != (count, 4):
        return False
    is_sound = curves.tables.shape[1] > 1
    for node in range(count):
        is_sound &= 0 <= curves.nodes[node, TABLE] < len(curves.tables)
    return is_sound


@part
def curve_of(curves: Curves, node: int, x: float, y: float) -> Curve:
    """A node's curve around a place."""
    nodes = curves.nodes
    core, reach, scale = nodes[node, CORE], nodes[node, REACH], nodes[node, SCALE]
    return Curve(x, y, core, reach, scale, int(nodes[node, TABLE]))


@part
def look_up(tables: Floats, curve: Curve, distance: float) -> tuple[float, float]:
    """The p at a distance within reach, and its derivative by the distance."""
    place = (distance - curve.core) * curve.scale
    if not place >= 0:
        return 1.0, 0.0
    place = min(place, tables.shape[1] - 1.000001)
    entry = int(place)
    rise = tables[curve.table, entry + 1] - tables[curve.table, entry]
    return tables[curve.table, entry] + (place - entry) * rise, rise * curve.scale
