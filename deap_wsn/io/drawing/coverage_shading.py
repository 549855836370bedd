"""Drawing zones, target polygons, k-coverage and the probability of detection."""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PatchCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from deap_wsn._arrays import Floats
from deap_wsn.io.drawing.canvas import BLACK, COVERED, GREY, SKY
from deap_wsn.io.drawing.content import Extent, are_within, detection_raster, needs_raster
from deap_wsn.network.scenario import (
    Scenario,
    environment_of,
)
from deap_wsn.network.target_set import ShapeTargets
from deap_wsn.placement.plans import Plan

PIXELS = 250_000  # The size of a detection raster.
MAX_ZONE_LABELS = 12  # With more zones, their weights are not written on the map.
WIDE_WEIGHTS = 100  # Weights that span more than this factor get a logarithmic scale.
SMALL_AREA = 1e4  # m². Larger target polygons have their density given per km².
WEIGHTS = LinearSegmentedColormap.from_list("weights", ["white", "#E8B6D2", "#B5569A"])
PROBABILITIES = LinearSegmentedColormap.from_list("probabilities", ["white", COVERED, SKY])


class Scale(NamedTuple):
    """The colours, label and ticks of a colour bar."""

    colours: ScalarMappable
    label: str
    ticks: dict[float, str] | None = None


def beyond_the_map(xy: Floats, extent: Extent) -> str:
    """Return a legend's note on how many of the points are off the map, if any are."""
    count = np.sum(~are_within(xy, extent))
    return f" ({count:,} beyond the map)" if count else ""


def path_of(polygon: Any) -> Path:
    """Convert a polygon or multipolygon, with its holes, to a matplotlib path."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(polygon)))
    return Path.make_compound_path(*(Path(ring.coords, closed=True) for ring in rings))


def draw_demand(ax: Any, scenario: Scenario, plan: Plan, extent: Extent, clip: Any) -> list[Scale]:
    """Draw any detection raster, zones and target polygons, and return their colour scales.

    The raster is clipped to the patch `clip`.
    """
    scales = []
    if needs_raster(scenario):
        scales.append(_draw_raster(ax, scenario, plan.positions, extent, clip))
    if scenario.zones:
        scales.append(_draw_zones(ax, scenario, clip))
    if (polygons := environment_of(scenario).polygon_targets) is not None:
        scales += _draw_target_polygons(ax, scenario, polygons)
    return scales


def add_colour_bars(figure: Any, axes: Any, scales: list[Scale]) -> None:
    """Add a colour bar for each scale beside the maps, which share the bars."""
    for colours, label, ticks in scales:
        bar = figure.colorbar(colours, ax=axes, label=label, shrink=0.8, aspect=30, pad=0.02)
        if ticks:
            bar.set_ticks(list(ticks), labels=list(ticks.values()))


def _draw_raster(
    ax: Any, scenario: Scenario, positions: Floats, extent: Extent, clip: Any
) -> Scale:
    k = scenario.k_coverage
    xs, ys, fewer = detection_raster(scenario, positions, extent, PIXELS)
    if environment_of(scenario).is_probabilistic:
        values = 1 - fewer[..., :k].sum(axis=-1)
        label = "Probability of detection" + (f" by {k} nodes" if k > 1 else "")
        scale = Scale(ScalarMappable(Normalize(0, 1), PROBABILITIES), label)
        if (threshold := scenario.detection_threshold) is not None:
            level = min(threshold, 1 - 1e-6)
            if values.min() < level < values.max():
                lines = ax.contour(xs, ys, values, [level], colors=BLACK, linewidths=0.6)
                lines.set_clip_path(clip)
            ax.plot([], [], color=BLACK, lw=0.6, label=f"probability {threshold:g}")
    else:
        values, scale = (1 - fewer.cumsum(axis=-1)).sum(axis=-1), _depth_scale(k)
    style = {"cmap": scale.colours.cmap, "norm": scale.colours.norm, "interpolation": "nearest"}
    ax.imshow(values, extent=extent, origin="lower", zorder=1.1, **style).set_clip_path(clip)
    return scale


def _depth_scale(k: int) -> Scale:
    """Return a scale of white to sand for fewer than k sensing nodes, and blue for k or more."""
    short = np.linspace((1.0, 1.0, 1.0), (0.98, 0.92, 0.72), k)
    colours = LinearSegmentedColormap.from_list("depths", [*short, "#A8D8F5", SKY], k + 2)
    shown = {*map(int, MaxNLocator(8, integer=True).tick_values(0, k)), k}
    ticks = {float(depth): str(depth) for depth in sorted(shown) if depth <= k}
    ticks |= {k + 1.0: "more"} if k < 20 else {}
    label = f"Nodes that sense a point ({k} needed)"
    return Scale(ScalarMappable(Normalize(-0.5, k + 1.5), colours), label, ticks)


def _draw_zones(ax: Any, scenario: Scenario, ground: Any) -> Scale:
    polygons, weights = zip(*environment_of(scenario).importance.zones, strict=True)
    colours = _weight_colours([*weights, scenario.background_weight])
    _fill(ax, scenario, polygons, colours.to_rgba(np.array(weights)))
    if not needs_raster(scenario):
        ground.set_facecolor(colours.to_rgba(np.array([scenario.background_weight]))[0])
    if len(polygons) <= MAX_ZONE_LABELS:
        box = {"facecolor": "white", "alpha": 0.8, "lw": 0, "pad": 1}
        for point, weight in zip(shapely.point_on_surface(polygons), weights, strict=True):
            ax.text(point.x, point.y, f"×{weight:g}", size=8, ha="center", bbox=box, zorder=3)
    return Scale(colours, f"Weight (outside the zones: {scenario.background_weight:g})")


def _draw_target_polygons(ax: Any, scenario: Scenario, targets: ShapeTargets) -> list[Scale]:
    """Colour the polygons by their weight per area. Return a scale only if that varies."""
    unit, area = ("km²", 1e6) if np.median(targets.sizes) > SMALL_AREA else ("m²", 1.0)
    densities = targets.weights / targets.sizes * area
    colours, is_even = _weight_colours(densities), np.allclose(densities, densities[0], atol=0)
    order = np.argsort(densities)  # Where they overlap, the densest is on top.
    fills = WEIGHTS(np.full(len(order), 0.5)) if is_even else colours.to_rgba(densities[order])
    drawn = _fill(ax, scenario, targets.shapes[order], fills)
    if not needs_raster(scenario):
        drawn.set(edgecolor=GREY)
    ax.fill([], [], facecolor=WEIGHTS(0.5), edgecolor=GREY, lw=0.5, label="target")
    return [] if is_even else [Scale(colours, f"Targets' weight per {unit}")]


def _weight_colours(weights: Any) -> ScalarMappable:
    positive = [weight for weight in weights if weight]
    low, high = min(positive), max(positive)
    norm = LogNorm(low, high) if high > WIDE_WEIGHTS * low else Normalize(0, high)
    return ScalarMappable(norm, WEIGHTS.with_extremes(bad="white"))


def _fill(ax: Any, scenario: Scenario, polygons: Any, fills: Any) -> PatchCollection:
    """Fill the polygons, or only outline them if a detection raster lies beneath."""
    patches = PatchCollection([PathPatch(path_of(polygon)) for polygon in polygons])
    if needs_raster(scenario):
        width = np.clip(8 / math.sqrt(len(polygons)), 0.2, 2.0)
        patches.set(facecolor="none", edgecolor=fills, linewidth=width, zorder=2)
        patches.set_path_effects([withStroke(linewidth=1.5 * width, foreground=GREY)])
    else:
        patches.set(facecolor=fills, edgecolor=fills, linewidth=0.3, zorder=1.1)
    return ax.add_collection(patches)
