"""`read_scenario`: making one scenario from a node file, a scenario file and parameters."""

import dataclasses
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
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

DEFAULT_COUNT = 50  # the number of nodes in a random start
MAX_DISTANCE = 1e5  # metres. A field or sink that is further from the nodes has wrong coordinates.
# An outline that is given as a value is cut into at least this many segments before it is
# projected. Stored digests depend on the number, so it must not change.
OUTLINE_PIECES = 64
# For each key on how to read a file, the keys that may name that file.
FILES_OF = {
    **dict.fromkeys(("target_columns", "target_layer"), ("targets",)),
    **dict.fromkeys(("weight", "default_weight"), ("targets", "zones")),
    "obstacle_layer": ("obstacles",),
}
Build = Callable[[dict[str, Any], Projection | None, list[FileReport]], Scenario]


def read_scenario(
    nodes: PathLike | Nodes, *, file: PathLike | None = None, **parameters: Any
) -> Scenario:
    """Read a scenario from a node file, including any radius, energy and fixed columns.

    This function takes no `columns` or `encoding` for the node file. If the file needs them, call
    `read_nodes` first and pass its result as `nodes`. That call then also needs the node file's
    `crs` and `layer`, if any.

    Besides the parameters of `Scenario`, both `file` and `parameters` may have these keys on how
    to read the files:

    - `crs`: the coordinate system of the node file, as in `read_nodes`.
    - `projection`: the plane onto which georeferenced nodes are projected. A result folder stores
      it, so that its positions are read back exactly.
    - `layer`: the layer to read from the GIS files of the nodes, the field, the zones and the
      obstacles.
    - `target_columns`, `target_layer`: like `columns` and `layer` in `read_nodes`, for the file
      of the targets.
    - `obstacle_layer`: the layer of the obstacles, if it is not `layer`.
    - `weight`: the column or attribute that holds the weights of the targets or zones.
    - `default_weight`: the weight of a target or zone whose weight is blank.
    - `count`: the number of nodes in a random start. It is ignored if there is a node file.

    Args:
        nodes: A node file, or the result of `read_nodes`.
        file: A TOML scenario file. The paths in it are relative to its folder.
        **parameters: Any parameters of `Scenario`, and the keys above. They override those in
            `file`. `field`, `obstacles`, `targets` and `zones` may also be files. These four and
            the `sink` are in the node file's coordinates. Where the node file has a column, the
            matching parameter only fills its blank cells.

    Returns:
        The `Scenario`, in metres. Its `inputs` say what was read from each file, and what was not
        used.

    Raises:
        InputError: A file or a value cannot be used. The message names it and the fix.

    Example:
        >>> from pathlib import Path
        >>> from deap_wsn import read_scenario
        >>> _ = Path("nodes.csv").write_text("id,x,y,radius\\ngate,10,20,15\\nbarn,40,25,\\n")
        >>> scenario = read_scenario("nodes.csv", field=(60, 40), sensing_range=10)
        >>> scenario.ids, scenario.sensing_range.tolist()
        (('gate', 'barn'), [15.0, 10.0])
    """
    parameters = ({} if file is None else read_parameters(file)) | parameters
    scenario = load_scenario(nodes, parameters).scenario
    note_files(scenario, nodes, file, *map(parameters.get, PATH_KEYS))
    return scenario


def note_files(scenario: Scenario, *named: object) -> None:
    """Note which of the arguments are files, so that writing a result never overwrites them."""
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
    other_files: Sequence[PathLike] = (),
) -> LoadedScenario:
    """Read the scenario of a node file, or make a random start if `source` is None.

    `build` replaces the call of `Scenario`, and gets its arguments in metres. If it reads other
    files, they must be given as `other_files`, and `build` must add a report on each.
    """
    with collecting([source, *map(parameters.get, PATH_KEYS), *other_files]) as reports:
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
    for name in {"columns", "encoding"} & parameters.keys():
        raise InputError(
            f"{name} is not a scenario parameter, but the node file reader's `{name}`. In Python, "
            "give it to read_nodes, whose result can take the place of the node file"
        )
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
        values.setdefault("field", "auto")  # The default square at (0, 0) means nothing on a map.
        if plane is not None:  # With an earlier run's plane, its results are read back exactly.
            xy, projection, uncorrected = _on_plane(xy, projection, plane)
    per_node, fillers = _node_columns(nodes, values)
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
    """Warn of each key that says how to read a file which is not given."""
    for key, files in FILES_OF.items():
        has_file = any(isinstance(parameters.get(file), str | os.PathLike) for file in files)
        if parameters.get(key) is not None and not has_file:
            names = " or ".join(f"`{file}`" for file in files)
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
    advice = "give `allow_outside=True` to leave such nodes where they are"
    if "field" in values or error.is_in_obstacle:
        name = "obstacles" if error.is_in_obstacle else "field"
        return f"correct its position or the `{name}`, or {advice}"
    return (
        'the default field is 100 by 100 m, so give your own, or `field="auto"` for the '
        f"nodes' bounding box; or {advice}"
    )


def _node_columns(
    nodes: Nodes, values: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, float]]:
    """Return the parameters that the file's columns give, and the fill values of blank cells."""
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
    """Return the parameters with field, obstacles and sink in metres, and `Projected.former`."""
    values, former = dict(values), None
    field, sink = values.get("field"), values.get("sink")
    if isinstance(field, str | os.PathLike) and not is_auto(field):
        path, has_plane = Path(field), options["projection"] is not None
        is_in_result_folder = any(
            path.with_name(name).exists() for name in ("plans.csv", "added.csv")
        )
        is_result_field = path.name == FIELD_FILE and (has_plane or is_in_result_folder)
        values["field"], former = read_field(
            field,
            projection,
            reports,
            layer=options["layer"],
            is_planar=is_result_field,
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
        values["sink"] = _to_metres_near_nodes("sink", as_floats("sink", sink), projection, xy)
    return values, former


def _given_field(field: Any, projection: Projection, xy: Floats) -> Projected:
    """Project a field that is given as corners or a polygon in the node file's coordinates."""
    if not isinstance(field, shapely.Geometry) and as_floats("field", field).shape == (2,):
        raise InputError(
            f"a width and a height do not locate a field in {projection.crs}: give "
            '`field="auto"`, a file, or the corners X0,Y0,X1,Y1 in the node file\'s coordinates'
        )
    outline = Field.of(field).polygon
    _to_metres_near_nodes("field", shapely.get_coordinates(outline), projection, xy)
    in_pieces = shapely.segmentize(outline, outline.length / OUTLINE_PIECES)
    return project([in_pieces], projection.crs, projection)


def _to_metres_near_nodes(name: str, points: Floats, projection: Projection, xy: Floats) -> Floats:
    """Project points, or raise InputError if they are far from `xy`, whose first row is a node."""
    metres = projection.to_metres(points)
    if not (np.abs(metres - xy[0]) < MAX_DISTANCE + 3 * np.ptp(xy, axis=0).max()).all():
        order = "longitude,latitude" if projection.geographic else f"x,y in {projection.crs}"
        x, y = projection.to_file(xy[0])
        raise InputError(
            f"the {name} is over {MAX_DISTANCE / 1000:g} km from the nodes: give `{name}` as "
            f"{order}, like the first node's {x:.8g},{y:.8g}"
        )
    return metres
