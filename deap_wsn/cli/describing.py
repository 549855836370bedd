"""The summary that a command prints of its input files and of the values in use."""

from argparse import Namespace
from collections.abc import Callable, Sequence

import numpy as np
import shapely

from deap_wsn._names import AROUND, EXPORTS, name_of
from deap_wsn.cli.inputs import OPTIONS
from deap_wsn.io.coordinates import is_reprojected
from deap_wsn.io.cost_text import cost_text
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.network.assessment import ELFES_KEYS
from deap_wsn.network.energy import energy_of
from deap_wsn.network.node_table import NODE_COLUMNS, NodeTable
from deap_wsn.network.scenario import (
    DEFAULTS,
    NOT_KEYS,
    Scenario,
    environment_of,
    has_energy,
    has_sink,
    is_outside,
    nodes_of,
)
from deap_wsn.placement.adding.request import Request

# The parameters that the line "also" omits, mostly because another line shows them.
_NOT_UNDER_ALSO = {*OPTIONS, *NOT_KEYS, "score_limit"} - {"population"}
_NOT_UNDER_ALSO |= {column.parameter for column in NODE_COLUMNS}
_NOT_UNDER_ALSO |= {*ELFES_KEYS, "detection_threshold", "background_weight"}


def describe(loaded: LoadedScenario, request: Request | None = None) -> str:
    """Describe what was read from each file, and then the values in use."""
    return "\n".join([*read_lines(loaded), values_in_use(loaded, request)])


def read_lines(loaded: LoadedScenario) -> list[str]:
    """Return a line for each input file, which says what was read from it."""
    return [f"read   {sentence}" for sentence in loaded.scenario.inputs]


def values_in_use(loaded: LoadedScenario, request: Request | None = None) -> str:
    """Describe the main parameters, and any other that differs from its default.

    With the `request` of `place`, the new nodes are described and the moves are not.
    """
    scenario = loaded.scenario
    moves = "moves of up to {:g} m along x and {:g} m along y".format(*scenario.move_limit)
    radio = f"radio range {scenario.comm_range:g} m" if scenario.comm_range else ""
    sink = "; sink at ({:.10g}, {:.10g})".format(*loaded.to_file(scenario.sink))
    delivery = energy_of(scenario).delivery
    lines = {
        "nodes": _nodes(scenario),
        "new": request and _new_nodes(request),
        "field": _field(loaded) + (sink if has_sink(scenario) else ""),
        "walls": _walls(scenario, has_moves=request is None),
        "cover": _demand(scenario),
        "plane": loaded.projection and loaded.projection.description,
        "limits": radio if request else "; ".join(filter(None, (moves, radio))),
        "margin": _margins(scenario),
        "energy": name_of(scenario.energy_model)
        + (f" for {scenario.rounds} rounds" if has_energy(scenario) else "")
        + (f", of which {delivery:.1%} deliver" if delivery < 1 and not request else ""),
        "also": ", ".join(
            f"{name} {getattr(scenario, name)}"
            for name, default in DEFAULTS.items()
            if name not in _NOT_UNDER_ALSO and getattr(scenario, name) != default
        ),
    }
    return "\n".join(f"{label:<7}{text}" for label, text in lines.items() if text)


def listed(ids: Sequence[str], indices: Sequence[int], limit: int = 100) -> str:
    """Return the ids at the first `limit` of `indices`, and the number of the others."""
    more = f" and {len(indices) - limit:,} more" if len(indices) > limit else ""
    return ", ".join(ids[i] for i in indices[:limit]) + more


def pictures_in(args: Namespace) -> str:
    """Return the end of a sentence that names a result's picture, and its page if there is one."""
    page = f". Explore it in {args.out / EXPORTS['html']}" if "html" in args.export else ""
    return f"{args.out / 'placement.png'}{page}"


def _nodes(scenario: Scenario) -> str:
    if len(nodes := nodes_of(scenario)) == 0:
        return "none yet"
    kinds = {
        "fixed": (nodes.fixed & nodes.is_live).sum(),
        "without energy": (~nodes.is_live).sum(),
        "outside the field": is_outside(scenario).sum(),
    }
    counts = ", ".join([str(len(nodes)), *(f"{n} {kind}" for kind, n in kinds.items() if n)])
    return f"{counts}; {_equipment(scenario, nodes)}"


def _new_nodes(request: Request) -> str:
    sites = request.candidates
    where = "anywhere in the field" if sites is None else f"on {_count(len(sites), 'site')}"
    if required := request.is_required.sum():
        where += f", {required:,} of them required"
    if request.types:
        where += f"; {_count(len(request.types), 'type')}"
    costs = request.catalogue.costs
    kinds = np.arange(len(costs))
    nodes = request.new_nodes(np.zeros((len(kinds), 2)), kinds)
    price = f"; cost {_span(costs, cost_text)} each" if request.is_priced else ""
    return f"{where}; {_equipment(request.site, nodes)}{price}"


def _equipment(scenario: Scenario, nodes: NodeTable) -> str:
    batteries = nodes.initial_energy[nodes.is_live]
    battery = f"; battery {_span(batteries)} J" if has_energy(scenario) and len(batteries) else ""
    return f"sensing range {_span(nodes.sensing_range)} m{battery}"


def _field(loaded: LoadedScenario) -> str:
    """Describe the field in the node file's coordinates."""
    field, projection = loaded.scenario.field, loaded.projection
    if not is_reprojected(projection):
        return str(field)
    corners = loaded.to_file(shapely.get_coordinates(field.polygon.convex_hull))
    (x0, y0), (x1, y1) = corners.min(axis=0), corners.max(axis=0)
    x, y = ("longitude", "latitude") if projection.geographic else ("x", "y")
    return f"{field.area:,.0f} m² within {x} {x0:.8g} to {x1:.8g}, {y} {y0:.8g} to {y1:.8g}"


def _walls(scenario: Scenario, *, has_moves: bool) -> str:
    """Describe the obstacles and what they block, or return "" if walls play no part."""
    is_around, parts = scenario.travel == AROUND, []
    if scenario.obstacles is not None:
        area = environment_of(scenario).outline.area - scenario.field.area
        parts.append(f"obstacles take {area:,.0f} m²")
    elif not (is_around or scenario.line_of_sight):
        return ""
    if has_moves:
        parts.append("moves go around walls" if is_around else "moves are straight")
    parts.append(
        "sensors need a line of sight" if scenario.line_of_sight else "sensors see through walls"
    )
    return "; ".join(parts)


def _margins(scenario: Scenario) -> str:
    lengths = {
        "position error of up to": scenario.position_error,
        "spacing of": scenario.spacing,
        "clearance of": scenario.clearance,
    }
    return "; ".join(f"{name} {m:g} m" for name, m in lengths.items() if m is not None)


def _demand(scenario: Scenario) -> str:
    """Describe what must be covered and how it is sensed, where that differs from the paper."""
    environment, parts = environment_of(scenario), []
    if (targets := environment.targets) is not None:
        noun = "target" if targets.kind == "points" else f"target {targets.kind.removesuffix('s')}"
        parts.append(f"{_count(len(targets.weights), noun)} of weight {_span(targets.weights)}")
    if zones := scenario.zones:
        weights = _span(np.array([weight for _, weight in zones]))
        parts.append(f"{_count(len(zones), 'zone')} of weight {weights}")
        parts.append(f"weight {scenario.background_weight:g} elsewhere")
    if scenario.k_coverage > 1:
        parts.append(f"each point by {scenario.k_coverage} nodes")
    if environment.is_probabilistic:
        model, margin = name_of(scenario.sensing_model), scenario.sensing_margin
        if model == "elfes":
            model += f" with margin {'half the range' if margin is None else f'{margin:g} m'}"
            model += f", decay {scenario.sensing_decay:g} and shape {scenario.sensing_shape:g}"
        threshold = scenario.detection_threshold
        parts += [model, f"probability {threshold:g} or more" if threshold else "mean probability"]
    return "; ".join(parts)


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def _span(values: np.ndarray, as_text: Callable[[float], str] = "{:g}".format) -> str:
    return " to ".join(dict.fromkeys(map(as_text, (values.min(), values.max()))))
