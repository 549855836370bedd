"""The page itself: plan.html's frame, with Bokeh, our script and all data inside it.

The map is made once, with empty layers. Each view's layers, figures and files are packed apart, and
plan.js unpacks the one that is picked. So a front of many large plans opens as fast as one.
"""

import base64
import gzip
import json
from collections.abc import Iterable, Mapping
from importlib.resources import files
from string import Template
from typing import Any

from bokeh.embed import json_item
from bokeh.resources import Resources

from deap_wsn.io.drawing.routing import full_load_of, routing_of
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.writing.page.front_charts import front_charts
from deap_wsn.io.writing.page.map_layers import Columns, layers_of
from deap_wsn.io.writing.page.page_views import view_before, views_of_additions, views_of_moves
from deap_wsn.io.writing.page.site_map import MARKS, SiteMap
from deap_wsn.placement.adding.solve import Placement
from deap_wsn.placement.optimize import Result

GZIP_LEVEL = 4  # Higher ones take far longer, and gain little on digits.


def page_text(loaded: LoadedScenario, result: Result | Placement) -> str:
    """It opens at the result's own plan."""
    if isinstance(result, Result):
        title, new = "Where the nodes move", None
        views, first = list(views_of_moves(loaded, result)), result.front.index(result.plan)
    else:
        title, new = "Where the new nodes stand", result
        views, first = list(views_of_additions(loaded, result)), 0
    before = view_before(result)
    all_views = [*views, before] if before else views
    routings = [routing_of(view.model, view.plan.positions) for view in all_views]
    full_load = full_load_of(routings)
    packed, used = [], set()
    for view, routing in zip(all_views, routings, strict=True):
        layers = layers_of(loaded, view, len(views) + 1, routing, full_load)
        packed.append(_packed({"layers": layers, "files": view.files(), "figures": view.figures()}))
        used |= {name for name, columns in layers.items() if any(columns.values())}
        used |= set(layers["nodes"]["kind"])
        if view is views[0]:
            blank: dict[str, Columns] = {
                name: {column: [] for column in columns} for name, columns in layers.items()
            }
    site_map = SiteMap(loaded, blank, used)
    site_map.draw(new)
    data = {
        "map": json_item(site_map.plot),
        "charts": [json_item(chart) for chart in front_charts(views)],
        "titles": [view.title for view in views],
        "plans": packed[: len(views)],
        "before": packed[-1] if before else None,
        "first": first,
    }
    return Template(_text_of("plan.html")).substitute(
        title=title,
        legend="\n".join(_legend(site_map.legend, used)),
        bokeh=Resources("inline", components=["bokeh"], log_level="warn").render_js(),
        data=json.dumps(data).replace("<", "\\u003c"),  # So that no id can end the element.
        script=_text_of("plan.js"),
    )


def _text_of(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _packed(data: Any) -> str:
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), GZIP_LEVEL, mtime=0)).decode()


def _legend(layers: Mapping[str, tuple[str, str]], used: set[str]) -> Iterable[str]:
    """The kinds of node, and a switch for each other layer. All of these words are ours."""
    for kind, (_, colour, character) in MARKS.items():
        if kind in used:
            yield f'<span><b style="color: {colour}">{character}</b> {kind}</span>'
    for name, (character, colour) in layers.items():
        switch = f'<input type="checkbox" value="{name}" checked>'
        yield f'<label>{switch}<b style="color: {colour}">{character}</b> {name}</label>'
