"""Assembling plan.html from its template, Bokeh, plan.js and all data.

The map is built once, with empty layers. Each plan's layers, measures and files are compressed
separately, and plan.js unpacks only the plan that is shown. A front of many large plans therefore
opens as fast as a single plan.
"""

import base64
import gzip
import html
import json
from collections.abc import Iterable
from importlib.resources import files
from string import Template
from typing import Any

from bokeh.embed import json_item
from bokeh.resources import Resources

from deap_wsn.io.drawing.routing import full_load_of, routing_of
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.result_view import ResultView
from deap_wsn.io.writing.additions import added_table
from deap_wsn.io.writing.moves import moves_tables
from deap_wsn.io.writing.page.front_charts import front_charts
from deap_wsn.io.writing.page.map_layers import Columns, layers_of
from deap_wsn.io.writing.page.page_views import plan_title, table_column
from deap_wsn.io.writing.page.site_map import SiteMap

GZIP_LEVEL = 4  # Higher levels take far longer, and compress numbers little better.


def page_text(loaded: LoadedScenario, result: ResultView) -> str:
    """Return the text of plan.html, which opens at the chosen plan."""
    views, before = result.plans(), result.before()
    titles = [plan_title(view, number) for number, view in enumerate(views, 1)]
    all_views = [*views, before] if before else views
    routings = [routing_of(view) for view in all_views]
    full_load = full_load_of(routings)
    packed, used = [], set()
    for view, routing in zip(all_views, routings, strict=True):
        layers = layers_of(loaded, view, len(views) + 1, routing, full_load)
        tables = {} if view is before else moves_tables(loaded, view) | added_table(loaded, view)
        packed.append(_packed({"layers": layers, "files": tables, "figures": table_column(view)}))
        used |= {name for name, columns in layers.items() if any(columns.values())}
        used |= set(layers["nodes"]["kind"])
        if view is views[0]:
            blank: dict[str, Columns] = {
                name: {column: [] for column in columns} for name, columns in layers.items()
            }
    site_map = SiteMap(loaded, blank, used)
    site_map.draw(result.chosen.new)
    data = {
        "map": json_item(site_map.plot),
        "charts": [json_item(chart) for chart in front_charts(views, titles)],
        "titles": titles,
        "plans": packed[: len(views)],
        "before": packed[-1] if before else None,
        "first": result.index,
    }
    return Template(_text_of("plan.html")).substitute(
        title="Planned moves" if result.chosen.moves else "Planned new nodes",
        legend="\n".join(_legend(site_map)),
        bokeh=Resources("inline", components=["bokeh"], log_level="warn").render_js(),
        data=json.dumps(data).replace("<", "\\u003c"),  # No id can then close the script element.
        script=_text_of("plan.js"),
    )


def _text_of(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _packed(data: Any) -> str:
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), GZIP_LEVEL, mtime=0)).decode()


def _legend(site_map: SiteMap) -> Iterable[str]:
    """Yield HTML for each kind of node, and a checkbox for each other layer.

    Only a kind of node may contain a user's text, which is the name of a type.
    """
    for kind, (_, colour, character) in site_map.marks.items():
        yield f'<span><b style="color: {colour}">{character}</b> {html.escape(kind)}</span>'
    for name, (character, colour) in site_map.legend.items():
        switch = f'<input type="checkbox" value="{name}" checked>'
        yield f'<label>{switch}<b style="color: {colour}">{character}</b> {name}</label>'
