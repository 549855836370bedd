"""A result's folder."""

import json
import warnings
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError, check_choice, check_number, import_extra
from deap_wsn._files import PathLike, write_whole
from deap_wsn._names import EXPORTS
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.scenario_file import FIELD_FILE
from deap_wsn.io.writing import exports
from deap_wsn.io.writing.additions import (
    ADDITIONS_FILES,
    CURVE_FILES,
    additions_contents,
    additions_summary,
    node_properties,
)
from deap_wsn.io.writing.demand_copies import (
    DEMAND_FILES,
    SHAPES_FILE,
    demand_contents,
    demand_files,
)
from deap_wsn.io.writing.folders import LIFETIME_FILES, claim_folder
from deap_wsn.io.writing.moves import (
    MOVES_FILES,
    ROUTES_FILE,
    moves_contents,
    moves_files,
    moves_summary,
)
from deap_wsn.io.writing.network_files import nodes_text, scenario_files
from deap_wsn.io.writing.summaries import json_text
from deap_wsn.network.scenario import source_of
from deap_wsn.placement.adding.solve import Placement
from deap_wsn.placement.optimize import Result, checked_result, with_plan
from deap_wsn.placement.plans import Plan

_ALWAYS = ("nodes.csv", "summary.json", "scenario.toml")
# What one result may have and the next may lack, and the option that asks for it, if any.
_OPTIONS: dict[str, str | None] = {
    **dict.fromkeys((*MOVES_FILES, *ADDITIONS_FILES, *CURVE_FILES)),
    ROUTES_FILE: "travel",
    **dict.fromkeys(EXPORTS.values(), "export"),
    **{name: key for key, name in DEMAND_FILES.items()},
    SHAPES_FILE: "targets",
}


def placement_files(min_coverage: float | None) -> tuple[str, ...]:
    """The names that `place` adds to those of every result."""
    return (
        *ADDITIONS_FILES,
        EXPORTS["geojson"],
        *(() if min_coverage is None else CURVE_FILES),
    )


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
    """Claim the files that a run will write or remove. A resumed one may replace only its own.

    `names` are those that its command adds to every result's.
    """
    if "html" in formats:
        import_extra("bokeh", "html", "the html export")
    asked = {*(EXPORTS[name] for name in formats), *demand_files(loaded).values()} - {*names}
    earlier = _earlier_extras(folder) - {*names}
    field = [FIELD_FILE] if loaded.field_wkt else []
    own = [*names, *_ALWAYS, *field, *sorted(asked & earlier)]
    claim_folder(folder, own, inputs, replace=overwrite or resumes)
    if not overwrite and (dropped := earlier - asked):
        repeat = f"repeat its --{option}, or " if (option := _OPTIONS[min(dropped)]) else ""
        raise InputError(
            f"{folder / min(dropped)} would no longer fit the plan: {repeat}add --overwrite to "
            "remove it"
        )
    claim_folder(folder, sorted(asked ^ earlier), inputs, replace=overwrite)


def write_result(
    result: Result | Placement,
    out: PathLike,
    *,
    export: str | Iterable[str] = (),
    speed: float = 1.0,
    overwrite: bool = False,
    plan: Plan | None = None,
) -> Path:
    """Write a result's tables, summary and figures into a folder.

    Returns the path of moves.csv, or for a result of `place` that of nodes.csv.

    Args:
        export: Any of "html", "geojson", "ns2" and "cooja".
        speed: Of the nodes in those exports, in metres a second.
        overwrite: Replace an earlier result. A file that the scenario came from is never replaced.
        plan: Any of `result.front`, to write in place of the chosen one.
    """
    result = _with_choice(result, plan)
    is_placed = isinstance(result, Placement)
    folder, loaded = Path(out), LoadedScenario.of(result.scenario)
    listed = [export] if isinstance(export, str) or not isinstance(export, Iterable) else export
    formats = [check_choice("export", name, EXPORTS) for name in listed]
    check_number("speed", speed, exports.MIN_SPEED)
    inputs = [
        path for path in map(Path, source_of(loaded.scenario).get("files", ())) if path.exists()
    ]
    names = placement_files(result.min_coverage) if is_placed else moves_files(loaded)
    claim_result_folder(folder, loaded, names, formats, inputs, overwrite=overwrite)
    # An export of the replaced plan would pass for one of this plan.
    removed: dict[str, str | bytes | None] = dict.fromkeys(_earlier_extras(folder))
    files = removed | _contents(loaded, result, formats, speed)
    write_whole({folder / name: content for name, content in files.items()})
    if stale := [name for name in LIFETIME_FILES if (folder / name).exists()]:
        warnings.warn(
            f"{', '.join(stale)} in {folder} predate this plan: simulate it anew", stacklevel=2
        )
    return folder / ("nodes.csv" if is_placed else "moves.csv")


def _with_choice(result: Result | Placement, plan: Plan | None) -> Result | Placement:
    if isinstance(result, Plan):
        raise InputError(
            "result must be what optimize returns, not a Plan: for one of its front, call "
            "write_result(result, out, plan=result.front[i])"
        )
    if not isinstance(result, Placement):
        return checked_result(result) if plan is None else with_plan(checked_result(result), plan)
    if plan is not None and plan is not result.plan:
        raise InputError("place has only one plan: for another number of nodes, give it a count")
    return result


def _page(loaded: LoadedScenario, result: Result | Placement) -> str:
    from deap_wsn.io.writing.page.document import page_text

    return page_text(loaded, result)


def _contents(
    loaded: LoadedScenario, result: Result | Placement, formats: Collection[str], speed: float
) -> dict[str, str | bytes]:
    end, properties = result.plan.positions, None
    routes: Sequence[Floats] = list(end[:, None])
    if isinstance(result, Result):
        routes = result.routes
        files, summary = moves_contents(loaded, result), moves_summary(loaded, result)
    else:
        formats, properties = ["geojson", *formats], node_properties(result)
        files, summary = additions_contents(loaded, result), additions_summary(loaded, result)
    writers = {
        "html": lambda: _page(loaded, result),
        "geojson": lambda: exports.geojson_text(
            loaded.scenario.ids, routes, loaded.projection, properties
        ),
        "ns2": lambda: exports.ns2_text(routes, speed),
        "cooja": lambda: exports.cooja_text(routes, speed),
    }
    files |= {
        "nodes.csv": nodes_text(loaded, end),
        **scenario_files(loaded, end),
        **demand_contents(loaded, result.plan),
        **{EXPORTS[name]: writers[name]() for name in formats},
    }
    parameters = loaded.parameters() | demand_files(loaded)
    summary = {
        "nodes": len(loaded.scenario),
        **summary,
        "parameters": parameters,
        "files": list(files),
    }
    return files | {"summary.json": json_text(summary)}


def _earlier_extras(folder: Path) -> set[str]:
    """Those of the result in a folder that are still there."""
    try:
        listed = json.loads((folder / "summary.json").read_bytes())["files"]
        return {name for name in _OPTIONS if name in listed and (folder / name).exists()}
    except (OSError, ValueError, KeyError, TypeError):
        return set()
