"""`evaluate`, and the warnings of what makes a scenario's figures mean less than they seem to."""

import math
import warnings
from collections.abc import Iterator

import numpy as np
import shapely
from numpy.typing import ArrayLike

from deap_wsn._arrays import Bools, Floats
from deap_wsn._names import AROUND
from deap_wsn.network.geometry.clearance import holes_and_obstacles
from deap_wsn.network.geometry.field import ON_THE_EDGE, TOLERANCE
from deap_wsn.network.model import Measures, Model, checked_positions
from deap_wsn.network.scenario import (
    DEFAULTS,
    Scenario,
    environment_of,
    is_outside,
)
from deap_wsn.network.sensing.detection import detection_function
from deap_wsn.network.separation import first_breach
from deap_wsn.network.target_set import ShapeTargets
from deap_wsn.network.unit_warnings import oversized_range

# The share of the field below which the discs cover next to nothing. A range that was left at
# Table 1's is suspect sooner than one that was given.
NEXT_TO_NOTHING, LITTLE = 0.01, 0.04
LEAST_DELIVERY = 0.8
REACH_CLASSES = 9
SEAM, SEAM_OF_FIELD = 0.1, 1e-4  # Metres; or in a small field this share of it.
ELFES_KEYS = ("sensing_margin", "sensing_decay", "sensing_shape")


def evaluate(scenario: Scenario, positions: ArrayLike | None = None) -> Measures:
    """Score the scenario's own placement, or the one reached by moving to `positions`.

    Args:
        scenario: The network and its parameters.
        positions: A row (x, y) for each node.

    Returns:
        The figures of the exact positions. If the scenario has a `position_error`, their
        `with_error` has the figures over seeded draws of that error.

    >>> scenario = Scenario([(50, 50)], targets=[(62, 50)], energy_model="none", position_error=1)
    >>> measures = evaluate(scenario)
    >>> measures.coverage, round(measures.with_error.coverage, 1)
    (1.0, 0.5)
    """
    model = Model(scenario)
    xy = checked_positions(scenario, positions)
    model.check_reachable(xy)
    measures = model.for_report(model.measure(xy), xy)
    if breach := first_breach(scenario, xy):
        warnings.warn(f"{breach}.", stacklevel=2)
    for message in (*unsuitable_settings(model, measures), *weaknesses(model, measures)):
        warnings.warn(message, stacklevel=2)
    return measures


def unsuitable_settings(model: Model, start: Measures) -> Iterator[str]:
    """What no plan will fix, with the options that do."""
    scenario = model.scenario
    if is_outside(scenario).all():
        yield "every node is outside the field, so none can move: check both files' coordinates."
    if scenario.targets is not None and not start.coverage and beyond_reach(model).all():
        yield "no node can get near any target: check both files' coordinates, and --move-limit."
    yield from filter(None, [oversized_range(scenario, model.ranges)])
    yield from idle_settings(scenario)
    yield from out_of_sight(scenario)
    if scenario.line_of_sight or scenario.travel == AROUND:
        yield from seams(scenario)
    most = model.sensing.coverage_upper_bound
    ranges = model.sensing.ranges
    is_default = (ranges == DEFAULTS["sensing_range"]).all()
    if environment_of(scenario).is_probabilistic:
        yield from _fading_too_soon(scenario, ranges, most)
    elif most < (LITTLE if is_default else NEXT_TO_NOTHING):
        inside = int(np.count_nonzero(~is_outside(scenario)[model.live])) or 1
        needed = math.sqrt(scenario.k_coverage * model.sensing.area / (math.pi * inside))
        which = f"default sensing range of {ranges[0]:g} m" if is_default else "sensing range"
        yield (
            f"the {which} does not suit this site: the nodes can cover at most "
            f"{_rough(100 * most)}% of it, and would need about {_rough(needed)} m for most of it. "
            "Give their range with --sensing-range or a radius column, or a smaller --field."
        )
    yield from _unsuitable_radio(model, start)


def shortcomings(model: Model, measures: Measures) -> Iterator[str]:
    """What is amiss with one placement's energy, whatever is to blame."""
    yield from _unsuitable_radio(model, measures)
    yield from weaknesses(model, measures)


def _unsuitable_radio(model: Model, start: Measures) -> Iterator[str]:
    if model.is_hopeless(start):
        yield (
            f"{_shortfall(model.scenario, start)} This radio and these batteries do not suit a "
            "site of this size. For mains, solar or long-range nodes give --energy-model none; "
            "else give your own --sink, --rounds and --set initial_energy=J."
        )


def beyond_reach(model: Model) -> Bools:
    """Which targets surely lie beyond what any node senses, wherever its move limit lets it go."""
    scenario, targets = model.scenario, environment_of(model.scenario).targets
    assert targets is not None
    corners = np.reshape(scenario.field.bounds, (2, 2))
    reach = np.outer(~(scenario.fixed | is_outside(scenario)), scenario.move_limit)
    low = np.minimum(np.maximum(scenario.nodes - reach, corners[0]), scenario.nodes)
    high = np.maximum(np.minimum(scenario.nodes + reach, corners[1]), scenario.nodes)
    boxes = shapely.box(*model.of_live(low).T, *model.of_live(high + TOLERANCE).T)
    shapes, reaches = targets.shapes, model.sensing.reach
    is_far = np.ones(len(shapes), bool)
    # In a few classes of reach, each of which is credited with its longest.
    longest = np.unique(np.quantile(reaches, np.linspace(0, 1, REACH_CLASSES), method="higher"))
    classes = np.searchsorted(longest, reaches)
    for number, distance in enumerate(longest + TOLERANCE):
        tree = shapely.STRtree(boxes[classes == number])
        is_far[tree.query_nearest(shapes, distance, all_matches=False)[0]] = False
    return is_far | _are_hidden(scenario)


def out_of_sight(scenario: Scenario) -> Iterator[str]:
    """The nodes and targets that no line of sight inside the field leads from or to."""
    why, targets = "outside the field or in an obstacle", environment_of(scenario).targets
    may_snap = scenario.obstacles is not None and not scenario.snap_to_walls
    if scenario.line_of_sight and (count := np.sum(is_outside(scenario))):
        yield f"{count:,} of the nodes lie {why}, and so see nothing; they only relay."
    if isinstance(targets, ShapeTargets):
        if scenario.line_of_sight and (hidden := 1 - targets.share_in_field):
            advice = " With --set snap_to_walls=true, it moves to the targets' parts in the open."
            yield (
                f"{_rough(100 * hidden)}% of the targets' weight lies {why}, where no node can "
                f"see it.{advice if may_snap else ''}"
            )
    elif count := np.sum(_are_hidden(scenario)):
        advice = "Put them on a wall, or in the open."
        if may_snap:
            advice = "With --set snap_to_walls=true, one in an obstacle counts on its outer wall."
        yield f"{count:,} of the targets lie {why}, where no node can see them. {advice}"


def seams(scenario: Scenario) -> Iterator[str]:
    """Hairline gaps in a field, as between districts, stop moves and sight like any wall."""
    outline = environment_of(scenario).outline
    parts, width = shapely.get_parts(outline.polygon), min(SEAM, SEAM_OF_FIELD * outline.extent)
    rings = shapely.get_rings(parts)
    count = np.sum(2 * shapely.area(shapely.polygons(rings)) < width * shapely.length(rings))
    one, other = shapely.STRtree(parts).query(parts, "dwithin", width)
    count += np.sum(shapely.disjoint(parts[one[one < other]], parts[other[one < other]]))
    if count:
        yield (
            f"the field has gaps under {width:.2g} m wide ({count:,} in all), which count as "
            "walls. If they are only seams between its polygons, fill them in a GIS."
        )


def _are_hidden(scenario: Scenario) -> Bools | bool:
    if (targets := environment_of(scenario).targets) is None or not scenario.line_of_sight:
        return False
    shapely.prepare(scenario.field.polygon)
    return ~shapely.dwithin(scenario.field.polygon, targets.shapes, ON_THE_EDGE)


def _fading_too_soon(scenario: Scenario, ranges: Floats, most: float) -> Iterator[str]:
    at_range = np.max(detection_function(environment_of(scenario))(ranges, ranges))
    has_default_decay = scenario.sensing_decay == DEFAULTS["sensing_decay"]
    if scenario.sensing_model == "elfes" and has_default_decay and at_range < NEXT_TO_NOTHING:
        yield (
            "the default sensing_decay suits margins of a few metres: here a node detects under "
            f"{NEXT_TO_NOTHING:.0%} at its range. Give a smaller one with --set sensing_decay=..."
        )
    elif most < NEXT_TO_NOTHING:
        yield (
            f"these sensors can cover at most {_rough(100 * most)}% of this site: check their "
            "--sensing-range and how they fade, or give a smaller --field."
        )


def idle_settings(scenario: Scenario) -> Iterator[str]:
    """Those that were given, but have no effect or defeat each other."""
    needs = dict.fromkeys(ELFES_KEYS, (scenario.sensing_model == "elfes", "--sensing-model elfes"))
    needs["detection_threshold"] = (
        environment_of(scenario).is_probabilistic,
        "a --sensing-model other than disc",
    )
    needs["background_weight"] = scenario.zones is not None, "--zones"
    has_lines = environment_of(scenario).given_obstacles is not scenario.obstacles
    needs["wall_width"] = has_lines, "lines among the --obstacles"
    needs["snap_to_walls"] = scenario.obstacles is not None, "--obstacles"
    if scenario.clearance:
        blocked = holes_and_obstacles(environment_of(scenario).outline, scenario.obstacles)
        needs["clearance"] = not blocked.is_empty, "--obstacles, or holes in the --field"
    for name, (is_met, option) in needs.items():
        if not is_met and getattr(scenario, name) != DEFAULTS[name]:
            yield f"{name} has no effect without {option}."
    hop = (scenario.comm_range or math.inf) - 2 * (scenario.position_error or 0.0)
    if scenario.spacing and scenario.spacing > hop > 0:
        yield (
            f"a link between two nodes may be {hop:g} m long, so with a spacing of "
            f"{scenario.spacing:g} m a moved or new node can link only to the sink: lower "
            "--spacing, or raise --comm-range."
        )
    if scenario.obstacles is not None and scenario.field == environment_of(scenario).outline:
        yield "no obstacle lies in the field, so they have no effect: check their coordinates."


def weaknesses(model: Model, measures: Measures) -> Iterator[str]:
    """What is amiss with one placement's energy, unless the settings are to blame."""
    scenario = model.scenario
    if model.is_hopeless(measures):
        return
    if measures.rest_energy < 0:
        relay = "" if model.energy.relays else " Multi-hop routing may help too."
        yield (
            f"{_shortfall(scenario, measures)} Bring the --sink nearer, lower --rounds, raise "
            f"initial_energy, or give --energy-model none if batteries are no concern.{relay}"
        )
    if (delivery := model.energy.delivery) < LEAST_DELIVERY:
        yield (
            f"only {_rough(100 * delivery)}% of rounds have a cluster head and deliver data, which "
            'flatters the rest energy. Raise head_probability, or set headless_rounds = "direct".'
        )


def _shortfall(scenario: Scenario, measures: Measures) -> str:
    return (
        f"the network cannot last {scenario.rounds} rounds: its weakest node is "
        f"{-measures.rest_energy:.4g} J short, so the Score is 0."
    )


def _rough(number: float) -> str:
    """Two significant digits, and no exponent."""
    rounded = float(f"{number:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else np.format_float_positional(rounded, trim="-")
