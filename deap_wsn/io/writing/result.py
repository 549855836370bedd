"""Writing a result's folder."""

import functools
import json
import warnings
from collections.abc import Callable, Collection, Iterable
from pathlib import Path

from deap_wsn._errors import InputError, check_choice, check_number, import_extra, setting
from deap_wsn._files import PathLike, write_whole
from deap_wsn._names import EXPORTS
from deap_wsn.io.csv_text import csv_text
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.result_view import AnyResult, PlanView, ResultView, view_of
from deap_wsn.io.scenario_file import FIELD_FILE
from deap_wsn.io.writing import exports
from deap_wsn.io.writing.additions import (
    ADDITIONS_FILES,
    CURVE_FILES,
    added_table,
    curve_table,
    node_properties,
    placement_files,
)
from deap_wsn.io.writing.demand_copies import (
    DEMAND_FILES,
    SHAPES_FILE,
    demand_contents,
    demand_files,
)
from deap_wsn.io.writing.folders import LIFETIME_FILES, claim_folder
from deap_wsn.io.writing.geopackage_export import check_geopackage_export, geopackage_bytes
from deap_wsn.io.writing.moves import (
    MOVES_FILES,
    ROUTES_FILE,
    front_tables,
    moves_files,
    moves_tables,
)
from deap_wsn.io.writing.network_files import nodes_text, scenario_files
from deap_wsn.io.writing.plan_layers import plan_layers
from deap_wsn.io.writing.summaries import json_text, measures_json
from deap_wsn.io.writing.vector_layer import VectorLayer
from deap_wsn.network.scenario import source_of
from deap_wsn.placement.plans import Plan

_ALWAYS = ("nodes.csv", "summary.json", "scenario.toml")
# The files that only some results have, each with the parameter that causes it, if there is one.
_OPTIONAL_FILES: dict[str, str | None] = {
    **dict.fromkeys((*MOVES_FILES, *ADDITIONS_FILES, *CURVE_FILES)),
    ROUTES_FILE: "travel",
    **dict.fromkeys(EXPORTS.values(), "export"),
    **{name: key for key, name in DEMAND_FILES.items()},
    SHAPES_FILE: "targets",
}


def claim_result_folder(
    folder: Path,
    loaded: LoadedScenario,
    names: Collection[str],
    formats: Collection[str],
    inputs: Collection[Path],
    *,
    overwrite: bool,
    resumes: bool = False,
) -> None:
    """Raise InputError unless a run may write its files and remove an earlier result's.

    `names` are the files that the command adds to those of every result. A run that `resumes` may
    replace its own files without `overwrite`, but no others.
    """
    _check_exports(folder, loaded, formats)
    asked = {*(EXPORTS[name] for name in formats), *demand_files(loaded).values()} - {*names}
    earlier = _earlier_optional_files(folder) - {*names}
    field = [FIELD_FILE] if loaded.field_wkt else []
    replaceable = [*names, *_ALWAYS, *field, *sorted(asked & earlier)]
    claim_folder(folder, replaceable, inputs, replace=overwrite or resumes)
    if not overwrite and (dropped := earlier - asked):
        repeat = f"repeat its `{option}`, or " if (option := _OPTIONAL_FILES[min(dropped)]) else ""
        raise InputError(
            f"{folder / min(dropped)} is from an earlier run, and would not match the new plan: "
            f"{repeat}give `overwrite=True` to remove the file"
        )
    claim_folder(folder, sorted(asked ^ earlier), inputs, replace=overwrite)


def _check_exports(folder: Path, loaded: LoadedScenario, formats: Collection[str]) -> None:
    if "html" in formats:
        import_extra("bokeh", "html", "the html export")
    if "gpkg" in formats:
        check_geopackage_export(folder / EXPORTS["gpkg"])
    if "kml" in formats and loaded.projection is None:
        raise InputError(
            "the kml export needs longitude and latitude, but this plan is in plain metres: if the "
            "coordinates are those of a map, name its system, as in "
            f"{setting('crs', 'EPSG:32632')}; otherwise give {setting('export', 'gpkg')}"
        )


def write_result(
    result: AnyResult,
    out: PathLike,
    *,
    export: str | Iterable[str] = (),
    speed: float = 1.0,
    overwrite: bool = False,
    plan: Plan | None = None,
) -> Path:
    """Write a result's tables, summary and figures into a folder, as the command line does.

    The folder also gets nodes.csv and scenario.toml, which `read_scenario` reads back. A scenario
    that was read in degrees is written in degrees.

    Args:
        result: What `optimize` or `place` returned.
        out: The folder. It is created if it does not exist.
        export: One or several further formats: "html" (an interactive page, which needs the `html`
            extra), "geojson", "gpkg" (a GeoPackage, which needs the `geo` extra), "kml" (only for a
            scenario that was read in degrees or with a map's `crs`), "ns2" and "cooja". A result of
            `place` always gets "geojson".
        speed: The nodes' speed in the "ns2" and "cooja" exports, in metres per second.
        overwrite: Whether to replace an earlier result in the folder. A file that the scenario was
            read from is never replaced.
        plan: The plan of `result.front` to write. By default it is the chosen plan, `result.plan`.

    Returns:
        The path of moves.csv or, for a result of `place`, the path of nodes.csv.

    Raises:
        InputError: If an argument is invalid, or a file cannot or must not be written.

    Example:
        >>> from deap_wsn import Scenario, optimize, write_result
        >>> result = optimize(Scenario.random(40, seed=1), algorithm="nsga2", generations=3, seed=1)
        >>> moves = write_result(result, "plan", export="geojson")
        >>> moves.read_text().splitlines()[0]
        'id,x,y,new_x,new_y,distance,bearing'
        >>> sorted(path.name for path in moves.parent.glob("plan*"))
        ['plan.geojson', 'plans.csv']
    """
    view = view_of(result, plan)
    folder, loaded = Path(out), LoadedScenario.of(view.chosen.scenario)
    listed = [export] if isinstance(export, str) or not isinstance(export, Iterable) else export
    formats = [check_choice("export", name, EXPORTS) for name in listed]
    check_number("speed", speed, exports.MIN_SPEED)
    inputs = [
        path for path in map(Path, source_of(loaded.scenario).get("files", ())) if path.exists()
    ]
    has_curve = bool(view.curve)
    names = moves_files(loaded) if view.chosen.moves else placement_files(has_curve=has_curve)
    claim_result_folder(folder, loaded, names, formats, inputs, overwrite=overwrite)
    always_exported = [name for name, file in EXPORTS.items() if file in names]
    # Remove the earlier plan's optional files, which could be mistaken for files of this plan.
    removed: dict[str, str | bytes | None] = dict.fromkeys(_earlier_optional_files(folder))
    files = removed | _contents(loaded, view, [*always_exported, *formats], speed)
    write_whole({folder / name: content for name, content in files.items()})
    if stale := [name for name in LIFETIME_FILES if (folder / name).exists()]:
        warnings.warn(
            f"{', '.join(stale)} in {folder} predate this plan: simulate it to update them",
            stacklevel=2,
        )
    return folder / ("moves.csv" if view.chosen.moves else "nodes.csv")


def _contents(
    loaded: LoadedScenario, view: ResultView, formats: Collection[str], speed: float
) -> dict[str, str | bytes]:
    """Return the content of each file of the folder, by its name."""
    chosen, end = view.chosen, view.chosen.plan.positions
    layers = functools.cache(lambda: plan_layers(loaded, chosen))
    exporters: dict[str, Callable[[], str | bytes]] = {
        "html": lambda: _page(loaded, view),
        "geojson": lambda: exports.geojson_text(
            loaded.scenario.ids, chosen.routes, loaded.projection, node_properties(chosen)
        ),
        "gpkg": lambda: geopackage_bytes(layers(), loaded.projection),
        "kml": lambda: _kml(layers(), loaded, chosen),
        "ns2": lambda: exports.ns2_text(chosen.routes, speed),
        "cooja": lambda: exports.cooja_text(chosen.routes, speed),
    }
    files: dict[str, str | bytes] = {
        **moves_tables(loaded, chosen),
        **added_table(loaded, chosen),
        **front_tables(loaded, view.front),
    }
    if view.logbook:
        files["logbook.csv"] = csv_text(view.logbook.header, (row.values() for row in view.logbook))
    files |= {
        **curve_table(view),
        **_pictures(view),
        "nodes.csv": nodes_text(loaded, end),
        **scenario_files(loaded, end),
        **demand_contents(loaded, chosen.plan),
        **{EXPORTS[name]: exporters[name]() for name in formats},
    }
    before = {"coverage": view.coverage_before}
    if view.start is not None:
        before = measures_json(loaded.scenario, view.start.plan)
    summary = {
        "nodes": len(loaded.scenario),
        **view.facts,
        "before": before,
        "after": measures_json(loaded.scenario, chosen.plan),
        "parameters": loaded.parameters() | demand_files(loaded),
        "files": list(files),
    }
    return files | {"summary.json": json_text(summary)}


def _pictures(view: ResultView) -> dict[str, bytes]:
    from deap_wsn.io.drawing import canvas, front_plot, logbook_plot, network_map

    figures = {"placement.png": network_map.map_figure(view.chosen, view.start)}
    if view.front:
        figures["front.png"] = front_plot.front_figure(view)
    if view.logbook:
        named = {view.facts["algorithm"]: view.logbook}
        figures["convergence.png"] = logbook_plot.plot_logbook(named)
    if view.curve:
        figures["curve.png"] = front_plot.curve_figure(view)
    return {name: canvas.render(figure) for name, figure in figures.items()}


def _page(loaded: LoadedScenario, view: ResultView) -> str:
    from deap_wsn.io.writing.page.document import page_text

    return page_text(loaded, view)


def _kml(layers: list[VectorLayer], loaded: LoadedScenario, view: PlanView) -> str:
    from deap_wsn.io.writing.kml_export import kml_text

    return kml_text(layers, view, loaded.projection)


def _earlier_optional_files(folder: Path) -> set[str]:
    """Return the optional files that the folder's summary.json lists and that still exist."""
    try:
        listed = json.loads((folder / "summary.json").read_bytes())["files"]
        return {name for name in _OPTIONAL_FILES if name in listed and (folder / name).exists()}
    except (OSError, ValueError, KeyError, TypeError):
        return set()
