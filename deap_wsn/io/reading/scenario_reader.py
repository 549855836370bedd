"""From a node file, a scenario file and options to one scenario."""

import dataclasses
import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from deap_wsn._arrays import Floats, as_floats
from deap_wsn._earlier_releases import former_source
from deap_wsn._errors import InputError, check_choice, check_number
from deap_wsn._files import PathLike
from deap_wsn.io import coordinates
from deap_wsn.io.coordinates import Projection
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.reading.demand_files import demand_in_metres
from deap_wsn.io.reading.fields import Projected, project, read_field
from deap_wsn.io.reading.file_report import FileReport, collecting
from deap_wsn.io.reading.files import naming
from deap_wsn.io.reading.nodes import Nodes, read_node_file
from deap_wsn.io.reading.obstacle_files import obstacles_in_metres
from deap_wsn.io.scenario_file import FIELD_FILE, FILE_KEYS, KEYS, PATH_KEYS, read_parameters
from deap_wsn.network.checks import OutsideFieldError, is_auto
from deap_wsn.network.geometry.field import Field
from deap_wsn.network.node_table import NODE_COLUMNS
from deap_wsn.network.scenario import Scenario, note_source, source_of

DEFAULT_COUNT = 50  # The nodes of a random start.
FAR = 1e5  # Metres. A field or sink that is further from the nodes has mistaken coordinates.
OUTLINE_PIECES = 64  # A given outline is cut into pieces. Stored digests depend on their number.
# The keys on how to read a file, and the keys that may name that file.
FILES_OF = {
    **dict.fromkeys(("target_columns", "target_layer"), ("targets",)),
    **dict.fromkeys(("weight", "default_weight"), ("targets", "zones")),
    "obstacle_layer": ("obstacles",),
}
Build = Callable[[dict[str, Any], Projection | None, list[FileReport]], Scenario]


def read_scenario(
    nodes: PathLike | Nodes, *, file: PathLike | None = None, **parameters: Any
) -> Scenario:
    """A scenario from a node file, with its radius, energy and fixed columns.

    Args:
        nodes: A node file, or what `read_nodes` made of one.
        file: A TOML scenario file.
        parameters: Any of `Scenario`'s, which override the file's. `field`, `obstacles`,
            `targets` and `zones` may also be files. They and the sink are in the node file's
            coordinates. `crs` and `layer` are as in `read_nodes`, as are `target_columns`,
            `target_layer` and `obstacle_layer`. `weight` names the column that holds the weights
            of the targets or zones, and `default_weight` fills its blanks.

    The scenario's `inputs` tell what was read from each file, and what was not used.
    """
    parameters = ({} if file is None else read_parameters(file)) | parameters
    scenario = load_scenario(nodes, parameters).scenario
    note_files(scenario, nodes, file, *map(parameters.get, PATH_KEYS))
    return scenario


def note_files(scenario: Scenario, *named: object) -> None:
    """Remember those of some arguments that are files, so that no result replaces them."""
    paths = [Path(path).absolute() for path in named if isinstance(path, str | os.PathLike)]
    earlier = source_of(scenario).get("files", [])
    note_source(scenario, files=[*earlier, *(str(path) for path in paths if path.is_file())])


def load_scenario(
    source: PathLike | Nodes | None,
    parameters: Mapping[str, Any],
    *,
    seed: int | None = None,
    columns: str | None = None,
    encoding: str | None = None,
    build: Build | None = None,
    other_file: PathLike | None = None,
) -> LoadedScenario:
    """The site of a node file; without one, a random start.

    `build` may make the scenario, from its arguments in our metres. If it reads an `other_file`, it
    adds a report on that.
    """
    with collecting([source, *map(parameters.get, PATH_KEYS), other_file]) as reports:
        scenario = _scenario(source, parameters, reports, seed, columns, encoding, build)
    earlier = source.inputs if isinstance(source, Nodes) else ()
    note_source(
        scenario,
        inputs=(*earlier, *(report.sentence() for report in reports)),
        has_stated_crs=parameters.get("crs") is not None,
        has_auto_field=is_auto(parameters.get("field")),
    )
    return LoadedScenario.of(scenario)


def _scenario(
    source: PathLike | Nodes | None,
    parameters: Mapping[str, Any],
    reports: list[FileReport],
    seed: int | None,
    columns: str | None,
    encoding: str | None,
    build: Build | None,
) -> Scenario:
    values = {check_choice("scenario parameter", k, KEYS): v for k, v in parameters.items()}
    options = {key: values.pop(key, None) for key in FILE_KEYS}
    options |= {k: str(v) for k, v in options.items() if k.endswith("layer") and v is not None}
    warn_of_unused_keys(parameters)
    count, crs, plane, layer = (options[key] for key in ("count", "crs", "projection", "layer"))
    named = {k: str(values[k]) for k in PATH_KEYS[1:] if isinstance(values.get(k), str | Path)}
    if source is None:
        values, _ = _in_metres(
            values, None, np.zeros((1, 2)), options | {"projection": None}, reports
        )
        with demand_in_metres(values, None, options, encoding, reports) as demand:
            count = DEFAULT_COUNT if count is None else count
            scenario = Scenario.random(count, seed=seed, **values | demand)
        note_source(scenario, layer=layer, named=named)
        return scenario
    nodes = (
        source
        if isinstance(source, Nodes)
        else read_node_file(source, reports, columns, crs, encoding, layer)
    )
    xy, projection = nodes.xy, nodes.projection
    uncorrected = xy
    if projection is not None:
        values.setdefault("field", "auto")  # Table 1's square at the origin is no place on a map.
        if plane is not None:  # An earlier run's plane, so that its results come back exactly.
            xy, projection, uncorrected = _on_plane(xy, projection, plane)
    per_node, fillers = _per_node(nodes, values)
    values, former_field = _in_metres(values, projection, xy, options, reports)
    try:
        with demand_in_metres(values, projection, options, encoding, reports) as demand:
            arguments = {**values, **per_node, **demand, "nodes": xy, "ids": nodes.ids}
            scenario = build(arguments, projection, reports) if build else Scenario(**arguments)
    except OutsideFieldError as error:
        place, point = nodes.places[error.index], xy[error.index]
        fault = error.describe(
            nodes.ids[error.index], *(projection.to_file(point) if projection else point)
        )
        with naming(place if isinstance(source, Nodes) else f"{source}: {place}"):
            raise InputError(f"{fault}: {_advice_on(error, values)}") from None
    note_source(
        scenario,
        projection=projection and dataclasses.astuple(projection),
        fillers=fillers,
        columns=tuple(column.header for column in NODE_COLUMNS if column.parameter in per_node),
        layer=layer,
        named=named,
        **former_source(former_field, uncorrected, xy),
    )
    return scenario


def warn_of_unused_keys(parameters: Mapping[str, Any]) -> None:
    """Name each key on how to read a file, if that file is not given."""
    for key, files in FILES_OF.items():
        has_file = any(isinstance(parameters.get(file), str | os.PathLike) for file in files)
        if parameters.get(key) is not None and not has_file:
            names = " or ".join(f"--{file}" for file in files)
            warnings.warn(
                f"{key} is ignored: it is for the file of {names}, which is missing", stacklevel=5
            )


def _on_plane(xy: Floats, own: Projection, plane: str) -> tuple[Floats, Projection, Floats]:
    """Return nodes on another plane, its projection, and the nodes without a datum correction."""
    coordinates.check_crs(plane)
    projection = Projection(own.crs, plane)
    uncorrected = projection.to_metres(coordinates.transform(xy, own.description, own.crs))
    return projection.to_metres(own.to_file(xy)), projection, uncorrected


def _advice_on(error: OutsideFieldError, values: Mapping[str, Any]) -> str:
    if "field" in values or error.is_in_obstacle:
        option = "--obstacles" if error.is_in_obstacle else "--field"
        return f"fix it or the {option}, or give --allow-outside to leave such nodes where they are"
    return (
        "the default is 100 by 100 m, so give your own, or --field auto for the nodes' "
        "bounding box; --allow-outside leaves such nodes where they are"
    )


def _per_node(nodes: Nodes, values: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, float]]:
    """The parameters that the file's columns give, and the values that filled blank cells."""
    given, fillers = {}, {}
    for column in NODE_COLUMNS:
        name = column.parameter
        if (cells := getattr(nodes, column.header)) is not None:
            if np.isnan(cells).any():
                fillers[name] = check_number(name, values.get(name, column.default), column.low)
                cells = np.where(np.isnan(cells), fillers[name], cells)
            given[name] = cells
    return given, fillers


def _in_metres(
    values: Mapping[str, Any],
    projection: Projection | None,
    xy: Floats,
    options: Mapping[str, Any],
    reports: list[FileReport],
) -> tuple[dict[str, Any], Any]:
    """The parameters with field, obstacles and sink in our metres, and `Projected.former`."""
    values, former = dict(values), None
    field, sink = values.get("field"), values.get("sink")
    if isinstance(field, str | os.PathLike) and not is_auto(field):
        path, has_plane = Path(field), options["projection"] is not None
        is_beside = any(path.with_name(name).exists() for name in ("plans.csv", "added.csv"))
        is_ours = path.name == FIELD_FILE and (has_plane or is_beside)
        values["field"], former = read_field(
            field,
            projection,
            reports,
            layer=options["layer"],
            is_planar=is_ours,
            is_in_metres=options["crs"] is not None,
        )
    values["obstacles"] = obstacles_in_metres(values, projection, options, reports)
    if not coordinates.is_reprojected(projection):
        return values, former
    if not isinstance(field, str | os.PathLike):
        values["field"], former = _given_field(field, projection, xy)
    if sink is not None and as_floats("sink", sink).shape == (2,):
        if not is_auto(field):
            xy = np.vstack([xy, np.reshape(values["field"].bounds, (2, 2))])
        values["sink"] = _near("sink", as_floats("sink", sink), projection, xy)
    return values, former


def _given_field(field: Any, projection: Projection, xy: Floats) -> Projected:
    """Corners or a polygon, in the node file's coordinates."""
    if not isinstance(field, shapely.Geometry) and as_floats("field", field).shape == (2,):
        raise InputError(
            f"a width and a height have no place in {projection.crs}: give --field auto, a "
            "file, or the corners X0,Y0,X1,Y1 in the node file's coordinates"
        )
    outline = Field.of(field).polygon
    _near("field", shapely.get_coordinates(outline), projection, xy)
    in_pieces = shapely.segmentize(outline, outline.length / OUTLINE_PIECES)
    return project([in_pieces], projection.crs, projection)


def _near(name: str, points: Floats, projection: Projection, xy: Floats) -> Floats:
    """Points in metres, if they are anywhere near the site, which begins with its nodes `xy`."""
    metres = projection.to_metres(points)
    if not (np.abs(metres - xy[0]) < FAR + 3 * np.ptp(xy, axis=0).max()).all():
        order = "longitude,latitude" if projection.geographic else f"x,y in {projection.crs}"
        x, y = projection.to_file(xy[0])
        raise InputError(
            f"the {name} is over {FAR / 1000:g} km from the nodes: give --{name} as {order}, "
            f"like the first node's {x:.8g},{y:.8g}"
        )
    return metres
