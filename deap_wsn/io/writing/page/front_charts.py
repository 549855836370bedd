"""The page's charts of the plans against each other. A click in one shows the nearest plan."""

from collections.abc import Sequence
from typing import Any

from bokeh import models
from bokeh.plotting import figure

from deap_wsn.io.drawing.canvas import BLUE, GREY, RED
from deap_wsn.io.drawing.content import coverage_word
from deap_wsn.io.writing.page.page_views import View
from deap_wsn.network.scenario import has_energy

LONE_SPAN = 0.02  # Of an axis on which all plans agree.


def front_charts(views: Sequence[View]) -> list[Any]:
    """Coverage against what it costs. There is no chart of a single plan."""
    if len(views) < 2:
        return []
    first = views[0]
    costs: dict[str, list[float]]
    if first.new is not None:
        costs = {"New nodes": [view.new.added for view in views if view.new]}
    else:
        costs = {"Travel (m)": [view.plan.distance for view in views]}
        if has_energy(first.scenario):
            costs["Weakest battery (J)"] = [view.plan.rest_energy for view in views]
    return [_chart(views, label, values) for label, values in costs.items()]


def _chart(views: Sequence[View], label: str, costs: Sequence[float]) -> Any:
    coverages = [100 * view.plan.coverage for view in views]
    plans = models.ColumnDataSource(
        {"x": list(costs), "y": coverages, "title": [view.title for view in views]}, name="plans"
    )
    chart: Any = figure(
        name="front",
        tools=[],
        toolbar_location=None,
        sizing_mode="stretch_both",
        x_axis_label=label,
        y_axis_label=f"{coverage_word(views[0].scenario).capitalize()} (%)",
    )
    if (target := views[0].target) is not None:
        chart.hspan([100 * target], line_color=GREY, line_dash="dotted")
    marks = chart.scatter("x", "y", source=plans, size=9, color=BLUE, fill_alpha=0.6)
    marks.nonselection_glyph = marks.selection_glyph = None
    shown = models.ColumnDataSource({"x": [], "y": []}, name="shown")
    chart.scatter("x", "y", source=shown, marker="star", size=18, color=RED)
    chart.add_tools(models.HoverTool(renderers=[marks], tooltips="@title", limit=1))
    chart.js_on_event("tap", models.CustomJS(code="showNearest(cb_obj)"))
    for span in (chart.x_range, chart.y_range):
        span.update(default_span=LONE_SPAN, range_padding=0.2)
    chart.axis.formatter = models.BasicTickFormatter(use_scientific=False)
    chart.axis.axis_label_text_font_style = "normal"
    chart.axis.ticker = models.BasicTicker(desired_num_ticks=4, num_minor_ticks=0)
    return chart
