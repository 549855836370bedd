"""Making a request for new nodes from files and parameters, with or without existing nodes."""

import dataclasses
import os
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from deap_wsn._arrays import Floats
from deap_wsn._earlier_releases import source_after
from deap_wsn._errors import InputError, check_integer
from deap_wsn._limits import MAX_NODES, MAX_SITE_TYPES
from deap_wsn.io.coordinates import Projection, check_fits_a_flat_map, is_reprojected
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.reading.anchor import anchor_of, nodes_at
from deap_wsn.io.reading.catalogue_warnings import catalogue_warnings
from deap_wsn.io.reading.fields import to_metres
from deap_wsn.io.reading.file_report import FileReport, collecting
from deap_wsn.io.reading.nodes import Nodes
from deap_wsn.io.reading.nodes.ids import numbered
from deap_wsn.io.reading.point_files import PointFile
from deap_wsn.io.reading.scenario_reader import FILES_OF, load_scenario, warn_of_unused_keys
from deap_wsn.io.reading.target_files import target_points
from deap_wsn.io.reading.type_files import Types, read_types
from deap_wsn.io.reading.usable_sites import with_usable_sites
from deap_wsn.io.scenario_file import PATH_KEYS
from deap_wsn.network.checks import checked_points, is_auto, solid_obstacles
from deap_wsn.network.geometry.field import Field
from deap_wsn.network.geometry.obstacles import cut_out
from deap_wsn.network.geometry.walls import obstacle_box_corners
from deap_wsn.network.node_table import NODE_COLUMNS, Column
from deap_wsn.network.scenario import (
    DEFAULTS,
    Scenario,
    Site,
    copy_as,
    environment_of,
    nodes_of,
    note_source,
    source_of,
)
from deap_wsn.placement.adding.catalogue import SiteValues, catalogue_of
from deap_wsn.placement.adding.request import Request


def make_request(
    source: Any,
    parameters: Mapping[str, Any],
    sites: Any = None,
    types: Any = None,
    *,
    has_budget: bool = False,
    columns: str | None = None,
    encoding: str | None = None,
) -> Request:
    """Read a request. `source` is `place`'s `nodes`; `sites` is what `site_source` returns."""
    # An iterator, such as a zip of shapes and weights, must be read more than once.
    parameters = {k: list(v) if isinstance(v, Iterator) else v for k, v in parameters.items()}
    if isinstance(sites, PointFile) and (has_budget or types is not None):
        sites = dataclasses.replace(sites, needs_costs=True)
    builder = _Builder(parameters, sites, read_types(types, encoding), has_nodes=source is not None)
    if isinstance(source, Scenario):
        site = _from_scenario(source, builder)
    else:
        if source is None:
            widest = max((one.values.get("sensing_range", 0) for one in builder.types), default=0)
            source = anchor_of({"sensing_range": widest, **parameters}, sites, encoding)
        elif not isinstance(source, str | os.PathLike | Nodes):
            source = nodes_at(source, parameters.get("crs"))
        site = load_scenario(
            source,
            parameters,
            columns=columns,
            encoding=encoding,
            build=lambda *reading: Site(**builder.completed(*reading)),
            other_files=builder.files,
        ).scenario
    request = Request(
        site, builder.new_node, builder.sites, builder.ids, builder.site_values, builder.types
    )
    request.environment.check_ranges(request.each_kind.ranges)
    request = with_usable_sites(request)
    for message in catalogue_warnings(request, parameters):
        warnings.warn(message, stacklevel=3)
    return request


class _Builder:
    """Derives the field and a new node's values, and reads the candidate sites into metres."""

    def __init__(
        self, parameters: Mapping[str, Any], sites: Any, types: Types, *, has_nodes: bool
    ) -> None:
        self.parameters, self.source, self.has_nodes = parameters, sites, has_nodes
        self.sites: Floats | None = None
        self.ids: tuple[str, ...] = ()
        self.new_node: dict[str, float] = {}
        self.site_values: SiteValues | None = None
        self.types, self.type_report = types
        self.files = [
            one.path for one in (sites, types.report) if isinstance(one, PointFile | FileReport)
        ]

    def completed(
        self, arguments: dict[str, Any], projection: Projection | None, reports: list[FileReport]
    ) -> dict[str, Any]:
        """Return the arguments of the `Site`, whose field may follow from the other inputs."""
        self._read_sites(projection, reports)
        reports += filter(None, [self.type_report])
        if not self.has_nodes:  # The nodes in the arguments only fixed the coordinate system.
            arguments = arguments | {"nodes": np.zeros((0, 2)), "ids": ()}
        nodes = arguments["nodes"]
        k = check_integer("k_coverage", arguments.get("k_coverage", 1), 1, MAX_NODES)
        if len(nodes) + k > MAX_NODES:
            raise InputError(
                f"there are {len(nodes):,} nodes already, so the limit of {MAX_NODES:,} leaves too "
                "little room for new ones"
            )
        columns = {one.parameter: self._column(one, arguments) for one in NODE_COLUMNS}
        kinds = catalogue_of(self.new_node, self.types, self.site_values).columns
        if not kinds["initial_energy"].all():
            raise InputError("new nodes need some energy: give `initial_energy=J` above 0")
        widest = columns["sensing_range"].max(initial=kinds["sensing_range"].max())
        changes = self._field(arguments, nodes, widest)
        if projection is not None:
            field = cut_out(changes["field"], solid_obstacles(arguments))
            corners, given = np.reshape(field.bounds, (2, 2)), arguments.get("field")
            _check_fits_a_flat_map(nodes, corners, self.sites, is_field_given=not is_auto(given))
        return arguments | columns | changes

    def _read_sites(self, projection: Projection | None, reports: list[FileReport]) -> None:
        ids = None
        if isinstance(self.source, PointFile):
            is_in_metres = self.parameters.get("crs") is not None
            self.sites, points = self.source.read(projection, reports, is_in_metres=is_in_metres)
            ids, self.site_values = points.ids, points.site_values
        elif self.source is not None:
            self.sites = checked_points("sites", self.source)
            if is_reprojected(projection):
                self.sites = to_metres(self.sites, projection.crs, projection)
        if self.sites is not None:
            self.ids = ids or numbered(len(self.sites))
        if len(self.ids) * len(self.types) > MAX_SITE_TYPES:
            raise InputError(
                f"{len(self.ids):,} sites times {len(self.types)} types exceed the limit of "
                f"{MAX_SITE_TYPES:,}: give fewer `sites` or fewer `types`"
            )

    def _column(self, column: Column, arguments: Mapping[str, Any]) -> NDArray[Any]:
        """Return a column of the existing nodes, and note a new node's value in it.

        A new node gets the parameter's value if that is a single one. Otherwise it gets the median
        of the existing nodes' values above 0, or the default for a flag or if there are none.
        """
        name, count = column.parameter, len(arguments["nodes"])
        given, existing = self.parameters.get(name), arguments.get(name, column.default)
        if np.ndim(np.asarray(existing, object)) and len(existing) != count:
            raise InputError(
                f"{name} must be one number, or one for each of the {count} given nodes"
            )
        values = column.checked(existing, count)
        if given is None or np.ndim(given):
            follows_existing = not column.is_flag and values.any()
            given = np.median(values[values != 0]) if follows_existing else column.default
        self.new_node[name] = column.checked(given, 1).item()
        return values

    def _field(self, arguments: Mapping[str, Any], nodes: Floats, widest: float) -> dict[str, Any]:
        """Return the given field, or a box around the inputs, with `allow_outside` if needed."""
        field, targets = arguments.get("field"), arguments.get("targets")
        points = [] if self.sites is None else [self.sites]
        points += [] if targets is None else [target_points(targets)]
        if not (is_auto(field) or (field is None and points)):
            return {"field": Field.of(DEFAULTS["field"] if field is None else field)}
        if not (points and arguments.get("allow_outside") is True):
            points.append(nodes)
        if len(xy := np.vstack(points)) == 0:
            raise InputError(
                "there are no nodes, targets or sites to draw a field around: give `field`"
            )
        if arguments.get("snap_to_walls") is True:  # The box must hold the walls to snap to.
            xy = np.vstack([xy, obstacle_box_corners(xy, solid_obstacles(arguments), widest)])
        changes: dict[str, Any] = {"field": Field.around(xy, widest)}
        if targets is not None and self.sites is None and not self.parameters.get("field"):
            # The user did not ask for this box, so relays may leave it to reach a distant sink.
            links: Any = {name: arguments.get(name) for name in ("sink", "comm_range")}
            probe = Scenario(xy[:1], field=changes["field"], **links)
            if probe.comm_range and probe.field.distance(np.array(probe.sink)) > probe.comm_range:
                changes["allow_outside"] = True
        return changes


def _check_fits_a_flat_map(
    nodes: Floats, corners: Floats, sites: Floats | None, *, is_field_given: bool
) -> None:
    """Refuse inputs too wide for one projection, since the result could not be read back."""
    advice = "plan each region on its own"
    if sites is not None:
        check_fits_a_flat_map("the sites span", sites, advice)
    subject = "the field spans" if is_field_given else "the field around the given points spans"
    check_fits_a_flat_map(subject, corners, advice)
    parts = {"field": corners, "nodes": nodes, "sites": sites}
    given = {name: xy for name, xy in parts.items() if xy is not None and len(xy)}
    check_fits_a_flat_map(
        f"the {' and the '.join(given)} together span",
        np.vstack(list(given.values())),
        f"check that they have the same coordinate system, or {advice}",
    )


def _from_scenario(scenario: Scenario, builder: _Builder) -> Scenario:
    """Return a scenario as a `Site` that keeps its nodes' values and its coordinate system."""
    warn_of_unused_keys(builder.parameters)
    skipped = (*nodes_of(scenario).columns, *FILES_OF, "count")
    changes = {k: v for k, v in builder.parameters.items() if k not in skipped}
    for key in PATH_KEYS:
        if isinstance(name := changes.get(key), str | os.PathLike) and name != "auto":
            raise InputError(
                f"`{key}` cannot be a file if `nodes` is a Scenario: give it to read_scenario"
            )
    environment = environment_of(scenario)
    arguments = {
        **nodes_of(scenario).arguments(),
        **{name: getattr(scenario, name) for name in ("wall_width", "k_coverage")},
        "field": environment.outline,
        "obstacles": environment.given_obstacles,
        **changes,
    }
    with collecting(builder.files) as reports:
        arguments = builder.completed(arguments, LoadedScenario.of(scenario).projection, reports)
    site = copy_as(Site, scenario, arguments)
    inputs = (*scenario.inputs, *(report.sentence() for report in reports))
    note_source(site, **source_after(arguments, source_of(scenario)) | {"inputs": inputs})
    return site
