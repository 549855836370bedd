"""The page's map. The layers that differ between plans start empty, and plan.js fills them."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
import shapely
from bokeh import models
from bokeh.plotting import figure
from bokeh.transform import factor_cmap, factor_mark

from deap_wsn._arrays import Floats
from deap_wsn.io.drawing import content
from deap_wsn.io.drawing.canvas import (
    BLACK,
    BLUE,
    COVERED,
    GREEN,
    GREY,
    MISSED_LINE,
    OBSTACLE,
    ORANGE,
    RED,
    SURROUNDINGS,
    TARGET_LINE,
    TYPE_COLOURS,
    YELLOW,
)
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.result_view import NewNodes
from deap_wsn.io.writing.page.map_layers import (
    GAP,
    Columns,
    gap_bounds,
    has_gap_raster,
    position_texts,
)
from deap_wsn.network.geometry.zones import polygonal_parts
from deap_wsn.network.scenario import (
    environment_of,
    has_sink,
)
from deap_wsn.network.target_set import LINES, PointTargets, ShapeTargets

ZONE = "#5B3794"
MARKS = {  # Bokeh's marker, its colour, and the character that stands for it in the legend.
    content.MOBILE: ("circle", BLUE, "●"),
    content.FIXED: ("square", BLACK, "■"),
    content.OUTSIDE: ("diamond", GREY, "◆"),
    content.EXISTING: ("square", BLACK, "■"),
    content.NEW: ("circle", BLUE, "●"),
    content.RELAY: ("inverted_triangle", BLUE, "▼"),
    content.FAILED: ("x", BLACK, "×"),
}
TYPE_MARKS = list(  # likewise, for the most common types of new node
    zip(("circle", "hex", "plus", "circle", "plus", "hex"), TYPE_COLOURS, "●⬢✚●✚⬢", strict=True)
)
MAX_ZONE_LABELS = 50
HOVER_SIZE = 14  # pixels
SURROUNDINGS_WIDTH = 20  # The painted border around the field, in multiples of the field's size.


class SiteMap:
    """A Bokeh map and its legend. A layer has the same name as its entry in the legend."""

    def __init__(
        self, loaded: LoadedScenario, blank: dict[str, Columns], used: Collection[str]
    ) -> None:
        """Start an empty map.

        `blank` holds each layer's empty columns. `used` names the layers and the kinds of node
        that occur in any plan.
        """
        self.loaded, self.scenario, self.used = loaded, loaded.scenario, used
        self.sources = {
            name: models.ColumnDataSource(columns, name=f"{name} data")
            for name, columns in blank.items()
        }
        self.legend: dict[str, tuple[str, str]] = {}  # A character and its colour, by name.
        self.marks: dict[str, tuple[str, str, str]] = {}  # of the kinds of node that are drawn
        self.plot: Any = _empty_map(content.extent_of(loaded.scenario))

    def draw(self, new: NewNodes | None) -> None:
        """Draw all layers, from the bottom up."""
        if environment_of(self.scenario).demand_kind == "area":
            self._draw_gaps()
            self._draw_ranges(fill_alpha=0.0)
        else:
            self._draw_ground("white")
            self._draw_surroundings()
            self._draw_ranges(fill_alpha=0.08)
        if self.scenario.targets is None:
            self._draw_surroundings()
        elif isinstance(targets := environment_of(self.scenario).targets, PointTargets):
            self._draw_points(targets)
        elif targets is not None:
            self._draw_shapes(targets)
        self._draw_zones()
        if new is not None and (sites := new.candidates) is not None:
            name, tags = (
                self._entry("candidate sites", "+", BLACK),
                self._by_zoom("size", 1, 10, sites),
            )
            self.plot.scatter(*sites.T, marker="cross", color=BLACK, name=name, tags=tags)
        if "routes" in self.used:
            self._draw_routes()
        for name, colour, widths in (("links", GREEN, (0.2, 1.0)), ("moves", RED, (0.5, 2.2))):
            if name in self.used:
                style = {"color": colour, "tags": self._by_zoom("line_width", *widths)}
                self._entry(name, "━", colour)
                self.plot.multi_line("xs", "ys", source=self.sources[name], name=name, **style)
        marks = MARKS | dict(zip(content.marked_types(new), TYPE_MARKS, strict=False))
        self.marks = {kind: mark for kind, mark in marks.items() if kind in self.used}
        self._draw_nodes()

    def _entry(self, name: str, character: str, colour: str) -> str:
        self.legend[name] = character, colour
        return name

    def _by_zoom(self, name: str, far: float, near: float, xy: Floats | None = None) -> list[Any]:
        """Return the tags with which plan.js adapts the glyph's property `name` to the zoom.

        Its value goes from `far`, while the nodes (or the points `xy`) are crowded on the screen,
        to `near` once they are well apart.
        """
        count = len(self.scenario.nodes if xy is None else xy)
        return [name, far, near, math.sqrt(self.scenario.field.area / count)]

    def _draw_ground(self, colour: str, name: str | None = None) -> None:
        is_area = environment_of(self.scenario).demand_kind == "area"
        left, bottom, right, top = (
            gap_bounds(self.scenario) if is_area else self.scenario.field.bounds
        )
        self.plot.quad(left, right, top, bottom, fill_color=colour, line_color=None, name=name)

    def _draw_gaps(self) -> None:
        """Draw the gaps. Discs are painted over the gap colour, which is exact at any zoom."""
        scenario, gaps = self.scenario, self._entry("gaps", "■", GAP)
        if has_gap_raster(scenario):
            self._draw_ground(COVERED)
            left, bottom, right, top = gap_bounds(scenario)
            box = {"x": left, "y": top, "w": right - left, "h": top - bottom}
            self.plot.image_url("url", source=self.sources["raster"], name=gaps, **box)
        else:
            self._draw_ground("white")
            self._draw_ground(GAP, gaps)
            self._draw_sensed(fill_color=COVERED, line_color=None)
        if environment_of(scenario).is_weighted:
            wanted = environment_of(scenario).wanted_area
            if scenario.targets is not None:
                self._draw_surroundings(keep=wanted)
            weightless = polygonal_parts(scenario.field.polygon.difference(wanted))
            self._fill([weightless], fill_color="white", line_color=None)

    def _draw_ranges(self, fill_alpha: float) -> None:
        if not (environment_of(self.scenario).is_probabilistic and self.scenario.line_of_sight):
            name, tags = self._entry("ranges", "○", BLUE), self._by_zoom("line_alpha", 0, 0.25)
            self._draw_sensed(color=BLUE, fill_alpha=fill_alpha, name=name, tags=tags)

    def _draw_sensed(self, **style: Any) -> None:
        self.plot.circle("x", "y", radius="radius", source=self.sources["nodes"], **style)
        self.plot.patches("xs", "ys", source=self.sources["seen"], **style)

    def _draw_surroundings(self, keep: Any = None) -> None:
        """Paint over all outside the field, except the polygon `keep`, and draw the obstacles."""
        ground = shapely.make_valid(content.ground_of(self.scenario))
        ground = ground if keep is None else ground.union(keep)
        size = np.ptp(np.reshape(ground.bounds, (2, 2)), axis=0).max()
        world = ground.envelope.buffer(SURROUNDINGS_WIDTH * size, quad_segs=2)
        self._fill(
            [polygonal_parts(world.difference(ground))], fill_color=SURROUNDINGS, line_color=BLACK
        )
        if (blocked := content.blocked_part(self.scenario)).area:
            name = self._entry("obstacles", "■", OBSTACLE)
            self._fill([blocked], fill_color=OBSTACLE, line_color=None, name=name)

    def _draw_zones(self) -> None:
        if zones := environment_of(self.scenario).importance.zones:
            polygons, weights = zip(*zones, strict=True)
            style = {"fill_color": None, "line_color": ZONE, "line_width": 1.5}
            name = self._entry("zones", "□", ZONE)
            self._fill(polygons, name=name, **style)
            if len(zones) <= MAX_ZONE_LABELS:
                xy = shapely.get_coordinates(shapely.point_on_surface(polygons))
                texts = [f"×{weight:g}" for weight in weights]
                self.plot.text(*xy.T, texts, name=name, color=ZONE, anchor="center")

    def _draw_shapes(self, targets: ShapeTargets) -> None:
        if targets.kind == LINES:
            name, lines = self._entry("targets", "━", TARGET_LINE), targets.polylines
            ends = lines.ends(lines.pieces()).reshape(-1, 4)
            self.plot.segment(*ends.T, color=TARGET_LINE, name=name)
            name, missed = self._entry("missed lines", "━", MISSED_LINE), self.sources["missed"]
            style = {"color": MISSED_LINE, "line_width": 3, "line_cap": "round"}
            self.plot.segment("x0", "y0", "x1", "y1", source=missed, name=name, **style)
            middles = shapely.line_interpolate_point(targets.shapes, 0.5, normalized=True)
        else:
            name = self._entry("targets", "□", ZONE)
            self._fill(targets.shapes, fill_color=None, line_color=ZONE, name=name)
            middles = shapely.point_on_surface(targets.shapes)
        self._hover_targets(shapely.get_coordinates(middles), targets.weights)

    def _hover_targets(self, xy: Floats, weights: Floats) -> Any:
        """Add a tooltip with each target's id and weight at `xy`, and return its data source."""
        source = models.ColumnDataSource(
            {
                **dict(zip("xy", xy.T, strict=True)),
                "label": list(self.scenario.target_ids or ()),
                "weight": [f"{weight:g}" for weight in weights],
                "position": position_texts(self.loaded, xy),
            }
        )
        self._hover(source, {"target": "label", "weight": "weight", "at": "position"})
        return source

    def _draw_points(self, targets: PointTargets) -> None:
        source = self._hover_targets(targets.xy, targets.weights)
        for name, marker, character, colour, far, near, shown in (
            ("targets", "diamond", "◆", GREEN, 1.5, 8, source),
            ("missed targets", "star", "★", GAP, 4, 16, self.sources["missed"]),
        ):
            self._entry(name, character, colour)
            style = {"marker": marker, "color": colour, "source": shown}
            self.plot.scatter(
                "x", "y", name=name, tags=self._by_zoom("size", far, near, targets.xy), **style
            )

    def _draw_routes(self) -> None:
        name, routes = (
            self._entry("routes (wider: more packets)", "━", GREEN),
            self.sources["routes"],
        )
        style = {"color": GREEN, "line_width": "width", "line_cap": "round"}
        self.plot.segment("x0", "y0", "x1", "y1", source=routes, name=name, **style)

    def _draw_nodes(self) -> None:
        plot, nodes = self.plot, self.sources["nodes"]
        if "weakest" in self.used:
            name, weakest = self._entry("weakest node", "◆", YELLOW), self.sources["weakest"]
            mark = {"marker": "square", "angle": math.pi / 4, "size": 17, "line_width": 1.5}
            mark |= {"fill_color": YELLOW, "line_color": BLACK}
            plot.scatter("x", "y", source=weakest, name=name, **mark)
        kinds = list(self.marks)
        markers, colours, _ = zip(*self.marks.values(), strict=True)
        marker, colour = factor_mark("kind", markers, kinds), factor_cmap("kind", colours, kinds)
        tags = self._by_zoom("size", 1.0, 9)
        plot.scatter("x", "y", marker=marker, color=colour, source=nodes, tags=tags)
        if "disconnected" in self.used:
            name, tags = self._entry("disconnected", "○", RED), self._by_zoom("size", 7, 20)
            ring = {"fill_color": None, "line_color": RED, "source": self.sources["disconnected"]}
            plot.scatter("x", "y", name=name, tags=tags, **ring)
        if has_sink(self.scenario):
            style = {"marker": "triangle", "fill_color": ORANGE, "line_color": BLACK, "size": 15}
            sink = np.array([self.scenario.sink])
            is_shown = content.are_within(sink, content.extent_of(self.scenario))[0]
            name = (
                "sink" if is_shown else "sink, beyond the map at ({:.0f}, {:.0f})".format(*sink[0])
            )
            plot.scatter(*sink.T, name=self._entry(name, "▲", ORANGE), **style)
        rows = {
            "node": "label",
            "kind": "state",
            "at": "position",
            "candidate site": "site",
            "type": "type",
            "cost": "cost",
            "move": "move",
        }
        rows |= {"next hop": "hop", "packets per round": "packets"}
        rows |= {"range": "range", f"after {self.scenario.rounds:,} rounds": "battery"}
        self._hover(nodes, rows)

    def _hover(self, source: Any, rows: dict[str, str]) -> None:
        """Add a tooltip with these rows. Bokeh shows their values as text, never as markup."""
        marks = self.plot.scatter("x", "y", size=HOVER_SIZE, source=source, color=None)
        shown = [(label, f"@{column}") for label, column in rows.items() if column in source.data]
        tool = models.HoverTool(renderers=[marks], tooltips=shown, limit=1, name="hover")
        tool.visible = False  # This hides only its button in the toolbar.
        self.plot.add_tools(tool)

    def _fill(self, shapes: Collection[Any], **style: Any) -> None:
        """Draw polygons or multipolygons, with their holes."""
        rings = [
            [list(map(shapely.get_coordinates, shapely.get_rings(part))) for part in parts]
            for parts in map(shapely.get_parts, shapes)
        ]
        xs, ys = (
            [[[ring[:, axis] for ring in part] for part in parts] for parts in rings]
            for axis in (0, 1)
        )
        self.plot.multi_polygons(xs, ys, **style)


def _empty_map(extent: content.Extent) -> Any:
    wheel = models.WheelZoomTool(zoom_on_axis=False, maintain_focus=False)
    plot: Any = figure(
        name="map",
        tools=["pan", wheel, "zoom_in", "zoom_out", "reset"],
        active_scroll=wheel,
        toolbar_location="right",
        sizing_mode="stretch_both",
        match_aspect=True,
        lod_threshold=None,  # Draw every disc while panning, or false gaps would appear.
        background_fill_color=SURROUNDINGS,
        x_axis_label="x (m)",
        y_axis_label="y (m)",
    )
    left, right, bottom, top = extent
    frame = plot.quad(left, right, top, bottom, color=None)
    for span in (plot.x_range, plot.y_range):
        span.update(renderers=[frame], range_padding=0)
    plot.toolbar.logo, plot.grid.visible = None, False
    plot.axis.formatter = models.BasicTickFormatter(use_scientific=False)
    plot.axis.axis_label_text_font_style = "normal"
    plot.yaxis.major_label_orientation = "parallel"  # Zooming then keeps the axis's width.
    plot.js_on_event("tap", models.CustomJS(code="tellNearest(cb_obj)"))
    plot.y_range.js_on_change("end", models.CustomJS(code="fitMarks()"))
    for side in ("inner_width", "inner_height"):
        plot.js_on_change(side, models.CustomJS(code="keepScale()"))
    return plot
