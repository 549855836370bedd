"""Coverage as a sum over weighted points, for the searches: its gradient, and a tracker.

A point's *state* is how many nodes are sure to detect it, and then the probabilities that 0, 1, ...
k − 1 of the others do. Those are the coefficients of Π(q + p z), where q = 1 − p. So a node is
taken out by dividing by its factor, and a move needs no look at any other node.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import array_part, compiled_methods, kernel, part, require
from deap_wsn.network.geometry.point_index import Points, is_whole, rows_near, run_near
from deap_wsn.network.sensing.profiles import Curve, Curves, are_curves, curve_of, look_up
from deap_wsn.network.sensing.sensing_model import SensingTracker
from deap_wsn.network.sensing.sight import Sight

SURE = 1 - 1e-9
DIVISION_LOSS = 1e7  # The most that dividing by k factors may magnify rounding errors. It limits q.
# A step takes as long as a disc's with so many points in a node's reach, and this share with none.
TRACKED, LEAST_EFFORT = 80, 0.4
FAR_AWAY = -1e50  # The x of a node that senses nothing.
OLD, NEW = 0, 1  # A sight's slots, for a node before and after its move.


class Rule(NamedTuple):
    """How much a point counts for its probability of detection by k nodes."""

    k: int
    threshold: float  # 0 for none: then it counts by that probability.
    is_soft: bool  # Whether the step at the threshold is rounded off.
    highest: float  # of a p that is not sure

    @classmethod
    def of(cls, k: int, threshold: float | None, *, is_soft: bool) -> "Rule":
        """A soft step needs some room above its threshold."""
        threshold = min(threshold or 0.0, 0.999 if is_soft else SURE)
        return cls(k, threshold, is_soft, 1 - DIVISION_LOSS ** (-1 / k))


def covered_samples(
    points: Points, rule: Rule, curves: Curves, sight: Sight, xy: Floats
) -> tuple[float, Floats]:
    """The points' covered weight, and its derivative by each node's x and y. Shadows stay put."""
    return _gradient(points, rule, curves, sight, xy, _states(points, rule, curves, sight, xy))


def effort_of(reach: Floats, area: float, count: float) -> float:
    """The `tracking_effort` of so many points, if they are spread evenly over an area."""
    return LEAST_EFFORT + count * min(math.pi * float(np.mean(reach**2)) / area, 1.0) / TRACKED


def samples_tracker(
    points: Points, rule: Rule, curves: Curves, sight: Sight, xy: Floats
) -> SensingTracker:
    """A tracker of that weight."""
    states, last = _states(points, rule, curves, sight, xy), np.zeros(1, np.int64)
    return _Samples(points, rule, curves, sight, states, xy.copy(), xy.copy(), last)


@kernel
def _states(points: Points, rule: Rule, curves: Curves, sight: Sight, xy: Floats) -> Floats:
    require(is_whole(points) and are_curves(curves, len(xy)) and xy.shape[1] == 2 and rule.k > 0)
    states = np.zeros((len(points.x), rule.k + 1))
    states[:, 1] = 1.0
    for node in range(len(xy)):
        curve = curve_of(curves, node, xy[node, 0], xy[node, 1])
        sight.look(OLD, node, curve.x, curve.y, curve.reach)
        for row in range(*rows_near(points.grid, curve.y, curve.reach)):
            for i in range(*run_near(points.grid, row, curve.x, curve.y, curve.reach)):
                p = _chance(curves.tables, rule, curve, sight, OLD, points.x[i], points.y[i])
                if p == 1:
                    states[i, 0] += 1
                    continue
                for count in range(rule.k, 1, -1):
                    states[i, count] = states[i, count] * (1 - p) + states[i, count - 1] * p
                states[i, 1] *= 1 - p
    return states


@kernel
def _gradient(
    points: Points, rule: Rule, curves: Curves, sight: Sight, xy: Floats, states: Floats
) -> tuple[float, Floats]:
    require(is_whole(points) and are_curves(curves, len(xy)) and xy.shape[1] == 2)
    require(states.shape == (len(points.x), rule.k + 1))
    total, slopes = _point_slopes(points, rule, states)
    gradient = np.zeros(xy.shape)
    for node in range(len(xy)):
        curve, gx, gy = curve_of(curves, node, xy[node, 0], xy[node, 1]), 0.0, 0.0
        sight.look(OLD, node, curve.x, curve.y, curve.reach)
        for row in range(*rows_near(points.grid, curve.y, curve.reach)):
            for i in range(*run_near(points.grid, row, curve.x, curve.y, curve.reach)):
                dx, dy = curve.x - points.x[i], curve.y - points.y[i]
                if slopes[i] == 0 or not 0 < dx * dx + dy * dy <= curve.reach**2:
                    continue
                distance = math.sqrt(dx * dx + dy * dy)
                p, slope = look_up(curves.tables, curve, distance)
                if p < rule.highest and sight.sees(OLD, points.x[i], points.y[i]):
                    decisive = 0.0  # The probability that exactly k − 1 others detect it.
                    for count in range(rule.k - int(states[i, 0])):
                        decisive = (states[i, count + 1] - decisive * p) / (1 - p)
                    pull = slopes[i] * decisive * slope / distance
                    gx, gy = gx + pull * dx, gy + pull * dy
        gradient[node, 0], gradient[node, 1] = gx, gy
    return total, gradient


@array_part
def _point_slopes(points: Points, rule: Rule, states: Floats) -> tuple[float, Floats]:
    """The covered weight, and its derivative by each point's probability of detection."""
    total, slopes = 0.0, np.zeros(len(states))
    for i in range(len(states)):
        missed = 0.0
        for count in range(rule.k - int(states[i, 0])):
            missed += states[i, count + 1]
        value, slope = _value(rule, missed)
        total += points.weights[i] * value
        slopes[i] = points.weights[i] * slope if missed > 0 else 0.0
    return total, slopes


@compiled_methods
class _Samples(NamedTuple):
    """Most moves are taken back at once. So the last one waits, until another is asked about."""

    points: Points
    rule: Rule
    curves: Curves
    sight: Sight
    states: Floats
    counted: Floats  # where `states` has the nodes
    xy: Floats  # where they are
    last: Ints  # the one node for which the two may differ

    def gain(self, node: int, x: float, y: float) -> float:
        _catch_up(self)
        return _move(self, node, x, y, is_made=False)

    def put(self, node: int, x: float, y: float) -> None:
        if node != self.last[0]:
            _catch_up(self)
        self.xy[node, 0], self.xy[node, 1], self.last[0] = x, y, node


@part
def _catch_up(samples: _Samples) -> None:
    node, counted = samples.last[0], samples.counted
    x, y = samples.xy[node, 0], samples.xy[node, 1]
    if x != counted[node, 0] or y != counted[node, 1]:
        _move(samples, node, x, y, is_made=True)
        counted[node, 0], counted[node, 1] = x, y


@part
def _move(samples: _Samples, node: int, x: float, y: float, is_made: bool) -> float:
    """The gain of a move; or, with `is_made`, its effect on the states."""
    points, rule, curves, sight, states, counted, _, _ = samples
    old = curve_of(curves, node, counted[node, 0], counted[node, 1])
    new = curve_of(curves, node, x, y)
    sight.look(OLD, node, old.x, old.y, old.reach)
    sight.look(NEW, node, x, y, new.reach)
    half = math.sqrt((x - old.x) ** 2 + (y - old.y) ** 2) / 2
    if half <= old.reach:
        circle = (old.x + x) / 2, (old.y + y) / 2, old.reach + half
        return _exchange(points, rule, curves.tables, sight, states, old, new, circle, is_made)
    gone = curve_of(curves, node, FAR_AWAY, y)
    there, here = (x, y, new.reach), (old.x, old.y, old.reach)
    gain = _exchange(points, rule, curves.tables, sight, states, old, gone, here, is_made)
    return gain + _exchange(points, rule, curves.tables, sight, states, gone, new, there, is_made)


@part
def _exchange(
    points: Points,
    rule: Rule,
    tables: Floats,
    sight: Sight,
    states: Floats,
    old: Curve,
    new: Curve,
    circle: tuple[float, float, float],
    is_made: bool,
) -> float:
    """Put one curve in another's place, at the points within a circle."""
    (x, y, radius), gain = circle, 0.0
    for row in range(*rows_near(points.grid, y, radius)):
        for i in range(*run_near(points.grid, row, x, y, radius)):
            if states[i, 0] > rule.k and not is_made:
                continue
            was = _chance(tables, rule, old, sight, OLD, points.x[i], points.y[i])
            p = _chance(tables, rule, new, sight, NEW, points.x[i], points.y[i])
            if p == was:
                continue
            lacking = rule.k - states[i, 0]
            lacks = lacking + (1 if was == 1 else 0) - (1 if p == 1 else 0)
            was, p = (0.0 if was == 1 else was), (0.0 if p == 1 else p)
            others, missed, misses = 0.0, 0.0, 0.0
            for count in range(rule.k):
                before, below = states[i, count + 1], others
                others = (before - below * was) / (1 - was)
                after = others * (1 - p) + below * p
                missed += before if count < lacking else 0.0
                misses += after if count < lacks else 0.0
                if is_made:
                    states[i, count + 1] = after
            if is_made:
                states[i, 0] = rule.k - lacks
            else:
                gain += points.weights[i] * (_value(rule, misses)[0] - _value(rule, missed)[0])
    return gain


@part
def _chance(
    tables: Floats, rule: Rule, curve: Curve, sight: Sight, slot: int, x: float, y: float
) -> float:
    squared = (x - curve.x) ** 2 + (y - curve.y) ** 2
    if squared > curve.reach**2 or not sight.sees(slot, x, y):
        return 0.0
    p, _ = look_up(tables, curve, math.sqrt(squared))
    return 1.0 if p > SURE else min(p, rule.highest)


@part
def _value(rule: Rule, missed: float) -> tuple[float, float]:
    """What a point counts for, and the derivative of that by its probability of detection."""
    if rule.threshold == 0:
        return 1 - missed, 1.0
    if not rule.is_soft:
        return (1.0 if 1 - missed >= rule.threshold else 0.0), 0.0
    # The logistic function of eight times the log-odds, measured from the threshold's.
    ahead, behind = (1 - missed) * (1 - rule.threshold), missed * rule.threshold
    value = ahead**8 / (ahead**8 + behind**8)
    return value, 8 * value * (1 - value) / max(missed * (1 - missed), 1e-300)
