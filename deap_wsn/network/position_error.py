"""Drawing the nodes' actual positions, each up to `position_error` from the planned one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._jit import part
from deap_wsn.network.environment import Environment
from deap_wsn.network.geometry.field import EDGE_TOLERANCE, TOLERANCE, Field
from deap_wsn.network.geometry.outline import confine, step_into_field
from deap_wsn.network.scenario import Scenario, environment_of, nodes_of

# The seeds of the draws. They differ, so that no search can fit a plan to the reported figures.
FOR_REPORTS, FOR_SEARCHES = 1, 2
REPORT_DRAWS, MIN_REPORT_DRAWS = 1000, 200
LOW_PERCENTILE = 5
FULL_DRAWS_UP_TO = 250  # A network with more nodes than this gets fewer draws.
INTEGRATION_COST = 20  # Numerical integration or a line of sight makes a draw this much slower.
POINTS_AT_ONCE, DRAWS_AT_ONCE = 100_000, 50  # the limits on one batch of draws
# The names of the fields of `WithError` in tables, in the same order.
ERROR_COLUMNS = (
    "coverage_with_error",
    "score_with_error",
    "coverage_low",
    "score_low",
    "connected",
)


@dataclass(frozen=True, kw_only=True)
class WithError:
    """The figures of a placement over seeded random draws of the position error.

    Attributes:
        coverage: The mean coverage.
        score: The mean Score.
        coverage_low: The 5th percentile of the coverage: 95% of the draws reach at least this.
        score_low: The 5th percentile of the Score.
        connected: The share of the draws in which every live node has a path to the sink.

    Example:
        A target at the very end of the sensing range is missed in about half of the draws:

        >>> from deap_wsn import Scenario, evaluate
        >>> scenario = Scenario([(50, 50)], targets=[(62, 50)], energy_model="none")
        >>> measures = evaluate(scenario.replace(position_error=1))
        >>> measures.coverage, round(measures.with_error.coverage, 1)
        (1.0, 0.5)
    """

    coverage: float
    score: float
    coverage_low: float
    score_low: float
    connected: float

    def columns(self) -> dict[str, float]:
        """Return the figures by their column names in a table, such as "coverage_with_error"."""
        return dict(zip(ERROR_COLUMNS, vars(self).values(), strict=True))


def errors_of(scenario: Scenario) -> Floats:
    """Return each node's largest error in metres. It is 0 for fixed and for failed nodes."""
    return nodes_of(scenario).errors(scenario.position_error)


def has_error(scenario: Scenario) -> bool:
    """Tell whether any node may end away from its planned position."""
    return bool(scenario.position_error and errors_of(scenario).any())


def draw_count(environment: Environment, nodes: int, usual: int, minimum: int) -> int:
    """Return the `usual` number of draws, or fewer if one evaluation is expensive."""
    kind = environment.demand_kind
    has_whole_discs = not (environment.is_probabilistic or environment.line_of_sight)
    is_cheap = kind == "points" or (kind == "area" and has_whole_discs)
    cost = nodes * (1 if is_cheap else INTEGRATION_COST)
    return int(np.clip(usual * FULL_DRAWS_UP_TO // cost, minimum, usual))


def report_draw_count(scenario: Scenario) -> int:
    """Return the number of draws behind the reported figures."""
    return round(
        draw_count(environment_of(scenario), len(scenario), REPORT_DRAWS, MIN_REPORT_DRAWS), -2
    )


def low_percentile(values: Floats) -> float:
    """Return the highest value that at least 95% of the draws reach."""
    return float(np.sort(values)[len(values) * LOW_PERCENTILE // 100])


def drawn_positions(
    field: Field,
    xy: Floats,
    errors: Floats,
    count: int,
    seed: int | np.random.Generator,
    *,
    mirrored: bool = False,
) -> Iterator[Floats]:
    """Yield `count` placements, each with every node uniformly within its error of `xy`.

    With `mirrored`, the second half of each batch has the opposite errors of the first half. These
    antithetic draws give a more precise mean, but they are not independent.
    """
    rng = np.random.default_rng(seed)
    batch = int(np.clip(POINTS_AT_ONCE // len(xy), 2, DRAWS_AT_ONCE))
    is_confined = (errors > 0) & field.contains(xy, EDGE_TOLERANCE)
    for first in range(0, count, batch):
        size = min(batch, count - first)
        uniform = rng.random((math.ceil(size / 2) if mirrored else size, len(xy), 2))
        lengths, angles = errors * np.sqrt(uniform[..., 0]), 2 * np.pi * uniform[..., 1]
        offsets = np.stack([lengths * np.cos(angles), lengths * np.sin(angles)], axis=-1)
        if mirrored:
            offsets = np.concatenate([offsets, -offsets])[:size]
        offsets[:, is_confined] = _kept_in_field(
            field, xy[is_confined], offsets[:, is_confined], errors[is_confined]
        )
        yield from xy + offsets


def _kept_in_field(field: Field, xy: Floats, offsets: Floats, errors: Floats) -> Floats:
    """Replace each offset that leaves the field by one that ends at its nearest point."""
    if field.is_rectangle:
        low, high = np.reshape(field.bounds, (2, 1, 2)) - xy
        return np.clip(offsets, np.minimum(low, 0.0), np.maximum(high, 0.0))
    planned, drawn = np.tile(xy - field.middle, (len(offsets), 1)), offsets.reshape(-1, 2)
    kept = drawn + step_into_field(field.edges, planned + drawn, TOLERANCE)
    # Behind a thin wall or around a corner, the nearest point may be further away than the error
    # allows. The node then stops on the side of the wall where it was planned.
    is_too_far = np.hypot(*kept.T) > np.tile(errors, len(offsets))
    stopped = drawn[is_too_far]
    low, high = np.minimum(stopped, 0.0), np.maximum(stopped, 0.0)
    confine(field.edges, planned[is_too_far], stopped, low, high)
    kept[is_too_far] = stopped
    return kept.reshape(offsets.shape)


@part
def redraw_offsets(offsets: Floats, errors: Floats, rng: np.random.Generator) -> None:
    """Fill `offsets[draw, node]`, for an even number of draws, with pairs of opposite errors."""
    for draw in range(0, len(offsets) - 1, 2):
        for node in range(len(errors)):
            length, angle = errors[node] * math.sqrt(rng.random()), 2 * math.pi * rng.random()
            dx, dy = length * math.cos(angle), length * math.sin(angle)
            offsets[draw, node, 0], offsets[draw, node, 1] = dx, dy
            offsets[draw + 1, node, 0], offsets[draw + 1, node, 1] = -dx, -dy
