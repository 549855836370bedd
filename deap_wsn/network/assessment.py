"""`evaluate`, and the warnings about settings that make a scenario's figures misleading."""

import math
import warnings
from collections.abc import Iterator

import numpy as np
import shapely
from numpy.typing import ArrayLike

from deap_wsn._arrays import Bools, Floats
from deap_wsn._names import AROUND
from deap_wsn.network.geometry.clearance import holes_and_obstacles
from deap_wsn.network.geometry.field import EDGE_TOLERANCE, TOLERANCE
from deap_wsn.network.model import Measures, Model, checked_positions
from deap_wsn.network.scenario import DEFAULTS, Scenario, environment_of, is_outside
from deap_wsn.network.sensing.detection import detection_function
from deap_wsn.network.separation import first_breach
from deap_wsn.network.target_set import ShapeTargets
from deap_wsn.network.unit_warnings import oversized_range

NEGLIGIBLE = 0.01  # A coverage or a detection probability below this gets a warning.
# The limit on the coverage is higher under the default sensing range, which the user may simply
# have forgotten to set.
NEGLIGIBLE_BY_DEFAULT = 0.04
MIN_DELIVERY = 0.8  # A smaller share of rounds that deliver data gets a warning.
REACH_CLASSES = 9  # `beyond_reach` groups the nodes into at most this many classes.
# A gap in the field is a seam if it is narrower than both of these.
SEAM_METRES, SEAM_SHARE_OF_EXTENT = 0.1, 1e-4
ELFES_KEYS = ("sensing_margin", "sensing_decay", "sensing_shape")


def evaluate(scenario: Scenario, positions: ArrayLike | None = None) -> Measures:
    """Compute the coverage, rest energy, Score, travel distance and connectivity of a placement.

    It warns of settings that make the figures misleading, such as a sensing range in the wrong
    unit, and of positions that violate the `spacing` or the `clearance`.

    Args:
        scenario: The network and its parameters.
        positions: One row (x, y) for each node, in the same metres as `scenario.nodes`. The nodes
            move there and pay the energy for it; the move limit is not checked. By default they
            stay at their start positions.

    Returns:
        The `Measures` of the exact positions. If the scenario has a `position_error`, their
        `with_error` holds the figures over seeded draws of that error.

    Raises:
        InputError: `positions` does not have one row for each node, or a node that must travel
            around obstacles has no path to its position.

    Example:
        >>> from deap_wsn import Scenario, evaluate
        >>> scenario = Scenario([(18, 20), (22, 20)], field=(40, 40), energy_model="direct")
        >>> round(evaluate(scenario).coverage, 3)
        0.342
        >>> moved = evaluate(scenario, [(14, 20), (26, 20)])
        >>> round(moved.coverage, 3), moved.distance, round(moved.rest_energy, 3)
        (0.455, 8.0, 0.312)
    """
    model = Model(scenario)
    xy = checked_positions(scenario, positions)
    model.check_reachable(xy)
    measures = model.for_report(model.measure(xy), xy)
    if breach := first_breach(scenario, xy):
        warnings.warn(f"{breach}.", stacklevel=2)
    for message in (*unsuitable_settings(model, measures), *energy_warnings(model, measures)):
        warnings.warn(message, stacklevel=2)
    return measures


def unsuitable_settings(model: Model, start: Measures) -> Iterator[str]:
    """Yield a warning for each fault in the settings that no plan can make up for."""
    scenario = model.scenario
    if is_outside(scenario).all():
        yield "every node is outside the field, so none can move: check the coordinates of both."
    if scenario.targets is not None and not start.coverage and beyond_reach(model).all():
        yield "no node can get near any target: check the coordinates of both, and `move_limit`."
    yield from filter(None, [oversized_range(scenario, model.ranges)])
    yield from ineffective_settings(scenario)
    yield from out_of_sight(scenario)
    if scenario.line_of_sight or scenario.travel == AROUND:
        yield from seams(scenario)
    upper_bound, ranges = model.sensing.coverage_upper_bound, model.sensing.ranges
    is_default = (ranges == DEFAULTS["sensing_range"]).all()
    if model.environment.is_probabilistic:
        yield from _weak_detection(scenario, ranges, upper_bound)
    elif upper_bound < (NEGLIGIBLE_BY_DEFAULT if is_default else NEGLIGIBLE):
        inside = int(np.count_nonzero(~is_outside(scenario)[model.live])) or 1
        needed = math.sqrt(scenario.k_coverage * model.sensing.area / (math.pi * inside))
        which = f"default sensing range of {ranges[0]:g} m" if is_default else "sensing range"
        yield (
            f"the {which} does not suit this site: the nodes can cover at most "
            f"{_two_digits(100 * upper_bound)}% of it, and would need about "
            f"{_two_digits(needed)} m to cover most of it. Give their range with `sensing_range` "
            "or a radius column, or give a smaller `field`."
        )
    yield from _unsuitable_radio(model, start)


def all_energy_warnings(model: Model, measures: Measures) -> Iterator[str]:
    """Yield all warnings about a placement's energy, whether the settings cause them or not."""
    yield from _unsuitable_radio(model, measures)
    yield from energy_warnings(model, measures)


def _unsuitable_radio(model: Model, start: Measures) -> Iterator[str]:
    if model.is_hopeless(start):
        yield (
            f"{_shortfall(model.scenario, start)} This radio and these batteries do not suit a "
            'site of this size. For mains, solar or long-range nodes give `energy_model="none"`; '
            "otherwise give your network's `sink`, `rounds` and `initial_energy=J`."
        )


def beyond_reach(model: Model) -> Bools:
    """Tell which targets certainly no node can sense, wherever it moves within its move limit."""
    scenario, targets = model.scenario, model.environment.targets
    assert targets is not None
    corners = np.reshape(scenario.field.bounds, (2, 2))
    reach = np.outer(~(scenario.fixed | is_outside(scenario)), scenario.move_limit)
    low = np.minimum(np.maximum(scenario.nodes - reach, corners[0]), scenario.nodes)
    high = np.maximum(np.minimum(scenario.nodes + reach, corners[1]), scenario.nodes)
    boxes = shapely.box(*model.of_live(low).T, *model.of_live(high + TOLERANCE).T)
    shapes, reaches = targets.shapes, model.sensing.reach
    is_far = np.ones(len(shapes), bool)
    # One query serves a whole class of nodes. It uses their longest reach, to err on the safe side.
    longest = np.unique(np.quantile(reaches, np.linspace(0, 1, REACH_CLASSES), method="higher"))
    classes = np.searchsorted(longest, reaches)
    for number, distance in enumerate(longest + TOLERANCE):
        tree = shapely.STRtree(boxes[classes == number])
        is_far[tree.query_nearest(shapes, distance, all_matches=False)[0]] = False
    return is_far | _are_hidden(scenario)


def out_of_sight(scenario: Scenario) -> Iterator[str]:
    """Yield warnings about nodes and targets that are outside the field, and so out of sight."""
    why, targets = "outside the field or in an obstacle", environment_of(scenario).targets
    may_snap = scenario.obstacles is not None and not scenario.snap_to_walls
    if scenario.line_of_sight and (count := np.sum(is_outside(scenario))):
        yield f"{count:,} of the nodes lie {why}, and so see nothing; they only relay."
    if isinstance(targets, ShapeTargets):
        if scenario.line_of_sight and (hidden := 1 - targets.share_in_field):
            advice = " With `snap_to_walls=True`, it moves to the targets' parts outside obstacles."
            yield (
                f"{_two_digits(100 * hidden)}% of the targets' weight lies {why}, where no node "
                f"can see it.{advice if may_snap else ''}"
            )
    elif count := np.sum(_are_hidden(scenario)):
        advice = "Move them onto a wall or into the field."
        if may_snap:
            advice = "With `snap_to_walls=True`, a target in an obstacle counts on its outer wall."
        yield f"{count:,} of the targets lie {why}, where no node can see them. {advice}"


def seams(scenario: Scenario) -> Iterator[str]:
    """Yield a warning about very narrow gaps in the field, such as those between districts.

    They are hard to see on a map, but they block moves and lines of sight as any wall does.
    """
    outline = environment_of(scenario).outline
    parts = shapely.get_parts(outline.polygon)
    width = min(SEAM_METRES, SEAM_SHARE_OF_EXTENT * outline.extent)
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
    return ~shapely.dwithin(scenario.field.polygon, targets.shapes, EDGE_TOLERANCE)


def _weak_detection(scenario: Scenario, ranges: Floats, upper_bound: float) -> Iterator[str]:
    at_range = np.max(detection_function(environment_of(scenario))(ranges, ranges))
    has_default_decay = scenario.sensing_decay == DEFAULTS["sensing_decay"]
    if scenario.sensing_model == "elfes" and has_default_decay and at_range < NEGLIGIBLE:
        yield (
            "the default sensing_decay suits margins of a few metres: here the detection "
            f"probability at the sensing range is under {NEGLIGIBLE:.0%}. Give a smaller "
            "value with `sensing_decay=...`"
        )
    elif upper_bound < NEGLIGIBLE:
        yield (
            f"these sensors can cover at most {_two_digits(100 * upper_bound)}% of this site: "
            "check their `sensing_range` and their sensing model, or give a smaller `field`."
        )


def ineffective_settings(scenario: Scenario) -> Iterator[str]:
    """Yield warnings about parameters that were given but have no effect, or that conflict."""
    environment = environment_of(scenario)
    has_lines = environment.given_obstacles is not scenario.obstacles
    # For each parameter: whether its precondition holds, and that precondition in words.
    needs = {
        **dict.fromkeys(ELFES_KEYS, (scenario.sensing_model == "elfes", '`sensing_model="elfes"`')),
        "detection_threshold": (environment.is_probabilistic, "a `sensing_model` other than disc"),
        "background_weight": (scenario.zones is not None, "`zones`"),
        "wall_width": (has_lines, "lines among the `obstacles`"),
        "snap_to_walls": (scenario.obstacles is not None, "`obstacles`"),
    }
    if scenario.clearance:
        blocked = holes_and_obstacles(environment.outline, scenario.obstacles)
        needs["clearance"] = not blocked.is_empty, "`obstacles`, or holes in the `field`"
    for name, (is_met, precondition) in needs.items():
        if not is_met and getattr(scenario, name) != DEFAULTS[name]:
            yield f"{name} has no effect without {precondition}."
    hop = (scenario.comm_range or math.inf) - 2 * (scenario.position_error or 0.0)
    if scenario.spacing and scenario.spacing > hop > 0:
        yield (
            f"a link between two nodes is at most {hop:g} m long, so with a spacing of "
            f"{scenario.spacing:g} m a moved or new node can link only to the sink: lower "
            "`spacing`, or raise `comm_range`."
        )
    if scenario.obstacles is not None and scenario.field == environment.outline:
        yield "no obstacle lies in the field, so they have no effect: check their coordinates."


def energy_warnings(model: Model, measures: Measures) -> Iterator[str]:
    """Yield the warnings about a placement's energy that `unsuitable_settings` does not give."""
    scenario = model.scenario
    if model.is_hopeless(measures):
        return
    if measures.rest_energy < 0:
        relay = "" if model.energy.relays else " Multi-hop routing may help too."
        yield (
            f"{_shortfall(scenario, measures)} Bring the `sink` nearer, lower `rounds`, raise "
            f'`initial_energy`, or give `energy_model="none"` if batteries do not matter.{relay}'
        )
    if (delivery := model.energy.delivery) < MIN_DELIVERY:
        yield (
            f"only {_two_digits(100 * delivery)}% of rounds have a cluster head and deliver data, "
            "which makes the rest energy look better than it is. Raise `head_probability`, or give "
            '`headless_rounds="direct"`.'
        )


def _shortfall(scenario: Scenario, measures: Measures) -> str:
    return (
        f"the network cannot last {scenario.rounds} rounds: its weakest node is "
        f"{-measures.rest_energy:.4g} J short, so the Score is 0."
    )


def _two_digits(number: float) -> str:
    """Format a number with two significant digits and no exponent."""
    rounded = float(f"{number:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else np.format_float_positional(rounded, trim="-")
