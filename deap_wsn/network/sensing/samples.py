"""Coverage as a sum over weighted points, with the gradient and the tracker that searches need.

A point's *state* is a row: the number of nodes that detect it with certainty, and then the
probabilities that 0, 1, ... k − 1 of the other nodes do. Those are the coefficients of the
polynomial Π(q + p z), where q = 1 − p. A node is therefore removed by dividing by its factor, and a
move can be evaluated without looking at any other node.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import array_part, compiled_methods, kernel, part, require
from deap_wsn.network.geometry.point_index import Points, has_valid_shapes, rows_near, run_near
from deap_wsn.network.sensing.profiles import Curve, Curves, are_curves, curve_of, look_up
from deap_wsn.network.sensing.sensing_model import SensingTracker
from deap_wsn.network.sensing.sight import Sight

CERTAIN = 1 - 1e-9  # A higher probability counts as certain detection.
# Dividing by k factors may magnify rounding errors by at most this. It sets a lower limit on q.
MAX_ERROR_GROWTH = 1e7
# The time of a tracker's step, relative to the binary disc model's, has two terms.
BASE_EFFORT = 0.4  # the constant term
POINTS_PER_EFFORT = 80  # the number of points in a node's reach that add 1
FAR_AWAY = -1e50  # the x coordinate of a removed node, which senses nothing
OLD, NEW = 0, 1  # the slots of a `Sight` for a node before and after its move


class Rule(NamedTuple):
    """The rule that turns a point's probability of k detections into its coverage."""

    k: int
    threshold: float  # 0 means no threshold, so that the coverage is the probability itself
    is_soft: bool  # whether the step at the threshold is smoothed
    highest: float  # the upper limit on any p that is not certain, which keeps divisions stable

    @classmethod
    def of(cls, k: int, threshold: float | None, *, is_soft: bool) -> "Rule":
        """Return a rule. A smoothed step gets a threshold below 1, as it must rise beyond it."""
        threshold = min(threshold or 0.0, 0.999 if is_soft else CERTAIN)
        return cls(k, threshold, is_soft, 1 - MAX_ERROR_GROWTH ** (-1 / k))


def covered_samples(
    points: Points, rule: Rule, curves: Curves, sight: Sight, xy: Floats
) -> tuple[float, Floats]:
    """Return the points' covered weight and its gradient, which treats shadows as fixed."""
    return _gradient(points, rule, curves, sight, xy, _states(points, rule, curves, sight, xy))


def effort_of(reach: Floats, area: float, count: float) -> float:
    """Return the `tracking_effort` for `count` points that are spread evenly over `area` m²."""
    return (
        BASE_EFFORT
        + count * min(math.pi * float(np.mean(reach**2)) / area, 1.0) / POINTS_PER_EFFORT
    )


def samples_tracker(
    points: Points, rule: Rule, curves: Curves, sight: Sight, xy: Floats
) -> SensingTracker:
    """Return a tracker of the points' covered weight, whose nodes start at `xy`."""
    states, last = _states(points, rule, curves, sight, xy), np.zeros(1, np.int64)
    return _Samples(points, rule, curves, sight, states, xy.copy(), xy.copy(), last)


@kernel
def _states(points: Points, rule: Rule, curves: Curves, sight: Sight, xy: Floats) -> Floats:
    """Return the state of each point, as the module's docstring defines it."""
    require(
        has_valid_shapes(points) and are_curves(curves, len(xy)) and xy.shape[1] == 2 and rule.k > 0
    )
    states = np.zeros((len(points.x), rule.k + 1))
    states[:, 1] = 1.0
    for node in range(len(xy)):
        curve = curve_of(curves, node, xy[node, 0], xy[node, 1])
        sight.look(OLD, node, curve.x, curve.y, curve.reach)
        for row in range(*rows_near(points.grid, curve.y, curve.reach)):
            for i in range(*run_near(points.grid, row, curve.x, curve.y, curve.reach)):
                p = _node_probability(
                    curves.tables, rule, curve, sight, OLD, points.x[i], points.y[i]
                )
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
    require(has_valid_shapes(points) and are_curves(curves, len(xy)) and xy.shape[1] == 2)
    require(states.shape == (len(points.x), rule.k + 1))
    total, derivatives = _point_derivatives(points, rule, states)
    gradient = np.zeros(xy.shape)
    for node in range(len(xy)):
        curve, gx, gy = curve_of(curves, node, xy[node, 0], xy[node, 1]), 0.0, 0.0
        sight.look(OLD, node, curve.x, curve.y, curve.reach)
        for row in range(*rows_near(points.grid, curve.y, curve.reach)):
            for i in range(*run_near(points.grid, row, curve.x, curve.y, curve.reach)):
                dx, dy = curve.x - points.x[i], curve.y - points.y[i]
                if derivatives[i] == 0 or not 0 < dx * dx + dy * dy <= curve.reach**2:
                    continue
                distance = math.sqrt(dx * dx + dy * dy)
                p, derivative = look_up(curves.tables, curve, distance)
                if p < rule.highest and sight.sees(OLD, points.x[i], points.y[i]):
                    decisive = 0.0  # The probability that exactly k − 1 others detect it.
                    for count in range(rule.k - int(states[i, 0])):
                        decisive = (states[i, count + 1] - decisive * p) / (1 - p)
                    pull = derivatives[i] * decisive * derivative / distance
                    gx, gy = gx + pull * dx, gy + pull * dy
        gradient[node, 0], gradient[node, 1] = gx, gy
    return total, gradient


@array_part
def _point_derivatives(points: Points, rule: Rule, states: Floats) -> tuple[float, Floats]:
    """Return the covered weight, and its derivative with respect to each point's probability."""
    total, derivatives = 0.0, np.zeros(len(states))
    for i in range(len(states)):
        missed = 0.0
        for count in range(rule.k - int(states[i, 0])):
            missed += states[i, count + 1]
        value, derivative = _value(rule, missed)
        total += points.weights[i] * value
        derivatives[i] = points.weights[i] * derivative if missed > 0 else 0.0
    return total, derivatives


@compiled_methods
class _Samples(NamedTuple):
    """The tracker over weighted points.

    Most moves are undone at once. So the latest move is applied to `states` only when `gain` is
    called, or when another node moves.
    """

    points: Points
    rule: Rule
    curves: Curves
    sight: Sight
    states: Floats
    applied_xy: Floats  # the nodes' positions that `states` reflects
    xy: Floats  # the nodes' current positions
    last: Ints  # holds the only node whose two positions may differ

    def gain(self, node: int, x: float, y: float) -> float:
        _catch_up(self)
        return _move(self, node, x, y, applies=False)

    def put(self, node: int, x: float, y: float) -> None:
        if node != self.last[0]:
            _catch_up(self)
        self.xy[node, 0], self.xy[node, 1], self.last[0] = x, y, node


@part
def _catch_up(samples: _Samples) -> None:
    """Apply the pending move, if there is one, to the points' states."""
    node, applied_xy = samples.last[0], samples.applied_xy
    x, y = samples.xy[node, 0], samples.xy[node, 1]
    if x != applied_xy[node, 0] or y != applied_xy[node, 1]:
        _move(samples, node, x, y, applies=True)
        applied_xy[node, 0], applied_xy[node, 1] = x, y


@part
def _move(samples: _Samples, node: int, x: float, y: float, applies: bool) -> float:
    """Return the gain of moving `node` to (x, y) or, with `applies`, update the states instead."""
    points, rule, curves, sight, states, applied_xy, _, _ = samples
    old = curve_of(curves, node, applied_xy[node, 0], applied_xy[node, 1])
    new = curve_of(curves, node, x, y)
    sight.look(OLD, node, old.x, old.y, old.reach)
    sight.look(NEW, node, x, y, new.reach)
    half = math.sqrt((x - old.x) ** 2 + (y - old.y) ** 2) / 2
    if half <= old.reach:
        circle = (old.x + x) / 2, (old.y + y) / 2, old.reach + half
        return _exchange(points, rule, curves.tables, sight, states, old, new, circle, applies)
    gone = curve_of(curves, node, FAR_AWAY, y)
    there, here = (x, y, new.reach), (old.x, old.y, old.reach)
    gain = _exchange(points, rule, curves.tables, sight, states, old, gone, here, applies)
    return gain + _exchange(points, rule, curves.tables, sight, states, gone, new, there, applies)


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
    applies: bool,
) -> float:
    """Replace the curve `old` by `new` at the points within a circle (x, y, radius).

    With `applies`, update the points' states. Otherwise only return the gain.
    """
    (x, y, radius), gain = circle, 0.0
    for row in range(*rows_near(points.grid, y, radius)):
        for i in range(*run_near(points.grid, row, x, y, radius)):
            if states[i, 0] > rule.k and not applies:
                continue
            old_p = _node_probability(tables, rule, old, sight, OLD, points.x[i], points.y[i])
            p = _node_probability(tables, rule, new, sight, NEW, points.x[i], points.y[i])
            if p == old_p:
                continue
            # The detections that the uncertain nodes must supply, before and after the move.
            old_need = rule.k - states[i, 0]
            new_need = old_need + (1 if old_p == 1 else 0) - (1 if p == 1 else 0)
            old_p, p = (0.0 if old_p == 1 else old_p), (0.0 if p == 1 else p)
            others, missed, new_missed = 0.0, 0.0, 0.0
            for count in range(rule.k):
                before, below = states[i, count + 1], others
                others = (before - below * old_p) / (1 - old_p)
                after = others * (1 - p) + below * p
                missed += before if count < old_need else 0.0
                new_missed += after if count < new_need else 0.0
                if applies:
                    states[i, count + 1] = after
            if applies:
                states[i, 0] = rule.k - new_need
            else:
                gain += points.weights[i] * (_value(rule, new_missed)[0] - _value(rule, missed)[0])
    return gain


@part
def _node_probability(
    tables: Floats, rule: Rule, curve: Curve, sight: Sight, slot: int, x: float, y: float
) -> float:
    """Return the probability that a curve's node detects (x, y): 1, or at most `rule.highest`."""
    squared = (x - curve.x) ** 2 + (y - curve.y) ** 2
    if squared > curve.reach**2 or not sight.sees(slot, x, y):
        return 0.0
    p, _ = look_up(tables, curve, math.sqrt(squared))
    return 1.0 if p > CERTAIN else min(p, rule.highest)


@part
def _value(rule: Rule, missed: float) -> tuple[float, float]:
    """Return a point's coverage, and its derivative with respect to the detection probability.

    `missed` is the probability that fewer than k nodes detect the point.
    """
    if rule.threshold == 0:
        return 1 - missed, 1.0
    if not rule.is_soft:
        return (1.0 if 1 - missed >= rule.threshold else 0.0), 0.0
    # The logistic function of 8 × (log-odds of the probability − log-odds of the threshold).
    ahead, behind = (1 - missed) * (1 - rule.threshold), missed * rule.threshold
    value = ahead**8 / (ahead**8 + behind**8)
    return value, 8 * value * (1 - value) / max(missed * (1 - missed), 1e-300)
