"""Reading a scenario's obstacles, from a file or from shapes in the node file's coordinates."""

import dataclasses
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from deap_wsn._errors import InputError, check_number
from deap_wsn._files import PathLike
from deap_wsn.io.coordinates import Projection, is_reprojected
from deap_wsn.io.reading.fields import checked_vertices, project, project_each, system_of
from deap_wsn.io.reading.fields.field_reader import opened
from deap_wsn.io.reading.fields.parts import LINE, POLYGON, parts_of
from deap_wsn.io.reading.fields.shapes import Shapes, read_shapes
from deap_wsn.io.reading.file_report import Concern, FileReport, counted, subject
from deap_wsn.io.reading.gis import named_layers, quoted_names
from deap_wsn.io.reading.wall_width import cavity_width, suggested_width
from deap_wsn.network.geometry.obstacles import OBSTACLES_LABEL, obstacle_union
from deap_wsn.network.geometry.walls import polygons_and_lines


def obstacles_in_metres(
    values: Mapping[str, Any],
    projection: Projection | None,
    options: Mapping[str, Any],
    reports: list[FileReport],
) -> Any:
    """Return the obstacles among a scenario's `values`, in projected coordinates.

    `options` holds the scenario keys that say how to read the files.
    """
    given, width = values.get("obstacles"), values.get("wall_width")
    if not isinstance(given, str | os.PathLike):
        if given is None or not is_reprojected(projection):
            return given
        return _given_in_metres(given, projection)
    width = None if width is None else check_number("wall_width", width, above=True)
    name, is_in_metres = options["obstacle_layer"], options["crs"] is not None
    with opened(given) as data:
        layer, has_walls = name or options["layer"], width is not None
        shapes = read_shapes(Path(given), data, layer, OBSTACLES_LABEL, keeps_lines=has_walls)
        if name and shapes.layers and not named_layers(list(shapes.layers), name):
            listed = quoted_names(list(shapes.layers))
            kinds = "polygons or lines" if has_walls else "polygons"
            lines = "" if has_walls or not shapes.lines else f"; {_advice(None)}"
            raise InputError(
                f"there is no layer {name!r}: the layers with {kinds} are {listed}{lines}"
            )

        def system(geometries: list[Any]) -> str:
            xy = checked_vertices(geometries)
            return system_of(
                OBSTACLES_LABEL, xy, shapes.hints, projection, is_in_metres=is_in_metres
            )

        all_lines, cavity = [*shapes.lines, *shapes.rings], None
        if not has_walls:
            with suppress(InputError):  # The lines only serve the advice, so they may be invalid.
                if all_lines:
                    cavity = cavity_width(project_each(all_lines, system(all_lines), projection))
            if shapes.lines and not shapes.polygons:
                raise InputError(f"there is no polygon in it, only open lines: {_advice(cavity)}")
            reports.append(_report_without_walls(given, shapes, cavity))
            crs = system(shapes.polygons)
            return project(shapes.polygons, crs, projection, what=OBSTACLES_LABEL).polygon
        crs = system([*shapes.polygons, *all_lines])
        walls = list(project_each(all_lines, crs, projection)) if all_lines else []
        reports.append(_report_with_walls(given, shapes, walls, width or 0.0))
        if not shapes.polygons:
            return walls
        return [project(shapes.polygons, crs, projection, what=OBSTACLES_LABEL).polygon, *walls]


def _given_in_metres(given: Any, projection: Projection) -> Any:
    """Project obstacles that are given as shapes in the node file's coordinates."""
    if (with_lines := polygons_and_lines(given)) is None:
        return project_each([obstacle_union(given)], projection.crs, projection)[0]
    kinds = (parts_of([with_lines], kind) for kind in (POLYGON, LINE))
    return [x for parts in kinds if parts for x in project_each(parts, projection.crs, projection)]


def _advice(cavity: float | None) -> str:
    """Return advice on the `wall_width` that turns lines into solid walls."""
    option = f"`wall_width={suggested_width(cavity):g}`"
    if cavity is None:
        return f"to make each line a wall, give the walls' thickness in metres, such as {option}"
    return f"the lines are pairs about {cavity:g} m apart, so to make solid walls give {option}"


def _report_without_walls(path: PathLike, shapes: Shapes, cavity: float | None) -> FileReport:
    lines = counted({"open line" if shapes.rings else LINE: len(shapes.lines)})
    rings = counted({"closed line": len(shapes.rings)})
    facts = [f"{subject(lines)} left out"] if lines else []
    facts += [f"{subject(rings)} read as solid inside"] if rings else []
    concerns = [Concern(f"{', and '.join(facts)}: {_advice(cavity)}")] if facts else []
    return _report(path, shapes, shapes.report.content, lines, concerns)


def _report_with_walls(
    path: PathLike, shapes: Shapes, walls: list[Any], width: float
) -> FileReport:
    cavity, concerns = cavity_width(walls) if walls else None, []
    if cavity is not None and width < cavity:
        text = f"a wall_width of {width:g} m leaves the walls hollow: {_advice(cavity)}"
        concerns.append(Concern(text))
    content = [shapes.report.content] if shapes.polygons else []
    content += [
        f"{entry} with a wall_width of {width:g} m" for entry in counted({LINE: len(walls)})
    ]
    return _report(path, shapes, " and ".join(content), [], concerns)


def _report(
    path: PathLike, shapes: Shapes, content: str, left_out: list[str], concerns: list[Concern]
) -> FileReport:
    return dataclasses.replace(
        shapes.report,
        role="obstacles",
        path=path,
        content=content,
        left_out=[*left_out, *shapes.report.left_out],
        concerns=[*concerns, *shapes.report.concerns],
    )
