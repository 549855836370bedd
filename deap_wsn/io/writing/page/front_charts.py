"""The page's charts that compare the plans. A click in a chart shows the nearest plan."""

from collections.abc import Sequence
from typing import Any

from bokeh import models
from bokeh.plotting import figure

from deap_wsn.io.drawing.canvas import BLUE, GREY, RED
from deap_wsn.io.drawing.content import cost_label, coverage_word
from deap_wsn.io.result_view import PlanView
from deap_wsn.network.scenario import has_energy

DEFAULT_SPAN = 0.02  # The length of an axis on which all plans have the same value.


def front_charts(views: Sequence[PlanView], titles: list[str]) -> list[Any]:
    """Return a chart of coverage against each of its costs, or no chart for a single plan."""
    if len(views) < 2:
        return []
    first = views[0]
    costs: dict[str, list[float]]
    if first.new is not None:
        plans = [view.new for view in views if view.new]
        costs = {
            cost_label(first.new): [new.count if new.cost is None else new.cost for new in plans]
        }
    else:
        costs = {"Travel (m)": [view.plan.distance for view in views]}
        if has_energy(first.scenario):
            costs["Rest energy (J)"] = [view.plan.rest_energy for view in views]
    return [_chart(views, titles, label, values) for label, values in costs.items()]


def _chart(views: Sequence[PlanView], titles: list[str], label: str, costs: list[float]) -> Any:
    coverages = [100 * view.plan.coverage for view in views]
    plans = models.ColumnDataSource({"x": costs, "y": coverages, "title": titles}, name="plans")
    chart: Any = figure(
        name="front",
        tools=[],
        toolbar_location=None,
        sizing_mode="stretch_both",
        x_axis_label=label,
        y_axis_label=f"{coverage_word(views[0].scenario).capitalize()} (%)",
    )
    if (goal := views[0].goal) is not None:
        chart.hspan([100 * goal], line_color=GREY, line_dash="dotted")
    marks = chart.scatter("x", "y", source=plans, size=9, color=BLUE, fill_alpha=0.6)
    marks.nonselection_glyph = marks.selection_glyph = None
    shown = models.ColumnDataSource({"x": [], "y": []}, name="shown")
    chart.scatter("x", "y", source=shown, marker="star", size=18, color=RED)
    chart.add_tools(models.HoverTool(renderers=[marks], tooltips="@title", limit=1))
    chart.js_on_event("tap", models.CustomJS(code="showNearest(cb_obj)"))
    for span in (chart.x_range, chart.y_range):
        span.update(default_span=DEFAULT_SPAN, range_padding=0.2)
    chart.axis.formatter = models.BasicTickFormatter(use_scientific=False)
    chart.axis.axis_label_text_font_style = "normal"
    chart.axis.ticker = models.BasicTicker(desired_num_ticks=4, num_minor_ticks=0)
    return chart
