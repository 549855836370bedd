"""From files and options to a request for new nodes. There need be no nodes yet."""

import os
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from deap_wsn._arrays import Floats, as_floats
from deap_wsn._errors import InputError, check_integer, check_number
from deap_wsn._limits import MAX_NODES
from deap_wsn.io.coordinates import Projection, check_fits_a_flat_map, is_reprojected
from deap_wsn.io.loaded_scenario import COLUMNS, LoadedScenario
from deap_wsn.io.reading.anchor import anchor_of, nodes_at
from deap_wsn.io.reading.fields import to_metres
from deap_wsn.io.reading.file_report import FileReport, collecting
from deap_wsn.io.reading.nodes import Nodes
from deap_wsn.io.reading.nodes.ids import numbered
from deap_wsn.io.reading.point_files import PointFile
from deap_wsn.io.reading.scenario_reader import FILES_OF, load_scenario, warn_of_unused_keys
from deap_wsn.io.reading.target_files import target_points
from deap_wsn.io.scenario_file import PATH_KEYS
from deap_wsn.network.checks import checked_points, is_auto
from deap_wsn.network.geometry.field import ON_THE_EDGE, Field
from deap_wsn.network.geometry.obstacles import cut_out
from deap_wsn.network.geometry.walls import corners_around, snapped_to_walls
from deap_wsn.network.scenario import (
    DEFAULTS,
    Scenario,
    given_obstacles,
    note_source,
    outline_of,
    solid_obstacles,
    source_of,
)
from deap_wsn.network.separation import ROUNDING, lack_clearance
from deap_wsn.placement.adding.request import Request

PER_NODE = tuple(COLUMNS.values())
# A node stands on a site if it is within both this share of a range and these metres of it.
ON_SITE_SHARE, ON_SITE_METRES = 1e-3, 0.01


def make_request(
    source: Any,
    parameters: Mapping[str, Any],
    sites: Any = None,
    *,
    columns: str | None = None,
    encoding: str | None = None,
) -> Request:
    """`source` and `sites` are as in `place`, but a file of sites comes as a `PointFile`."""
    # An iterator, such as a zip of shapes and weights, must be read more than once.
    parameters = {k: list(v) if isinstance(v, Iterator) else v for k, v in parameters.items()}
    builder = _Builder(parameters, sites, has_nodes=source is not None)
    if isinstance(source, Scenario):
        template = _from_scenario(source, builder)
    else:
        if source is None:
            source = anchor_of(parameters, sites, encoding)
        elif not isinstance(source, str | os.PathLike | Nodes):
            source = nodes_at(source, parameters.get("crs"))
        template = load_scenario(
            source,
            parameters,
            columns=columns,
            encoding=encoding,
            build=builder.build,
            other_file=builder.file,
        ).scenario
    request = Request(template, builder.existing)
    return request if builder.sites is None else _with_sites(request, builder.sites, builder.ids)


class _Builder:
    """Makes the template. On the way it reads the sites, which need the nodes' projection."""

    def __init__(self, parameters: Mapping[str, Any], sites: Any, *, has_nodes: bool) -> None:
        self.parameters, self.source, self.has_nodes = parameters, sites, has_nodes
        self.sites: Floats | None = None
        self.ids: tuple[str, ...] = ()
        self.existing = 0
        self.file = sites.path if isinstance(sites, PointFile) else None

    def build(
        self, arguments: dict[str, Any], projection: Projection | None, reports: list[FileReport]
    ) -> Scenario:
        return Scenario(**self.completed(arguments, projection, reports))

    def completed(
        self, arguments: dict[str, Any], projection: Projection | None, reports: list[FileReport]
    ) -> dict[str, Any]:
        """A scenario's arguments, with the field and with stand-ins for new nodes."""
        self._read_sites(projection, reports)
        if not self.has_nodes:  # They were only the anchor.
            arguments = arguments | {"nodes": np.zeros((0, 2)), "ids": ()}
        nodes, self.existing = arguments["nodes"], len(arguments["nodes"])
        new_count = check_integer("k_coverage", arguments.get("k_coverage", 1), 1, MAX_NODES)
        if self.existing + new_count > MAX_NODES:
            raise InputError(
                f"beside {len(nodes):,} nodes, the limit of {MAX_NODES:,} leaves too little room"
            )
        columns = {name: self._column(name, arguments, new_count) for name in PER_NODE}
        if not columns["initial_energy"][-1]:
            raise InputError("new nodes need some energy: give --set initial_energy=J above 0")
        changes = self._field(arguments, nodes, columns["sensing_range"])
        field = cut_out(changes["field"], solid_obstacles(arguments))
        if projection is not None:
            corners, given = np.reshape(field.bounds, (2, 2)), arguments.get("field")
            _check_fits_a_flat_map(nodes, corners, self.sites, is_field_given=not is_auto(given))
        inner = shapely.get_coordinates(field.polygon.point_on_surface())
        stand_ins = {
            "nodes": np.vstack([nodes, inner.repeat(new_count, axis=0)]),
            "ids": (*arguments["ids"], *["new"] * new_count),
        }
        return arguments | columns | changes | stand_ins

    def _read_sites(self, projection: Projection | None, reports: list[FileReport]) -> None:
        ids = None
        if isinstance(self.source, PointFile):
            is_in_metres = self.parameters.get("crs") is not None
            rows, ids = self.source.read(projection, reports, is_in_metres=is_in_metres)
            self.sites = rows[:, :2].copy()
        elif self.source is not None:
            self.sites = checked_points("sites", self.source)
            if is_reprojected(projection):
                self.sites = to_metres(self.sites, projection.crs, projection)
        if self.sites is not None:
            self.ids = ids or numbered(len(self.sites))

    def _column(self, name: str, arguments: Mapping[str, Any], new_count: int) -> Floats:
        """New nodes have the value that is given, or else the median of the others."""
        given, theirs = self.parameters.get(name), arguments.get(name, DEFAULTS[name])
        is_flags = name == "fixed" and np.asarray(theirs).dtype == bool
        values = np.asarray(theirs, float) if is_flags else as_floats(name, theirs)
        if values.shape not in ((), (self.existing,)):
            raise InputError(
                f"{name} must be one number, or one for each of the {self.existing} given nodes"
            )
        if given is None or np.ndim(given):
            is_like = name != "fixed" and values.any()
            given = np.median(values[values != 0]) if is_like else DEFAULTS[name]
        ours = float(given) if is_flags else check_number(name, given)
        return np.r_[np.broadcast_to(values, self.existing), np.full(new_count, ours)]

    def _field(self, arguments: Mapping[str, Any], nodes: Floats, ranges: Floats) -> dict[str, Any]:
        field, targets = arguments.get("field"), arguments.get("targets")
        points = [] if self.sites is None else [self.sites]
        points += [] if targets is None else [target_points(targets)]
        if not (is_auto(field) or (field is None and points)):
            return {"field": Field.of(DEFAULTS["field"] if field is None else field)}
        if not (points and arguments.get("allow_outside") is True):
            points.append(nodes)
        if len(xy := np.vstack(points)) == 0:
            raise InputError(
                "there are no nodes, targets or sites to draw a field around: give --field"
            )
        if arguments.get("snap_to_walls") is True:  # The box must hold the walls to snap to.
            xy = np.vstack([xy, corners_around(xy, solid_obstacles(arguments), ranges.max())])
        changes: dict[str, Any] = {"field": Field.around(xy, ranges.max())}
        if targets is not None and self.sites is None and not self.parameters.get("field"):
            # Nobody asked for this box, so it shall not keep relays from a sink beyond it.
            links: Any = {name: arguments.get(name) for name in ("sink", "comm_range")}
            probe = Scenario(xy[:1], field=changes["field"], **links)
            if probe.comm_range and probe.field.distance(np.array(probe.sink)) > probe.comm_range:
                changes["allow_outside"] = True
        return changes


def _check_fits_a_flat_map(
    nodes: Floats, corners: Floats, sites: Floats | None, *, is_field_given: bool
) -> None:
    """Else the result's node file could not be read again."""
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
    """Its nodes keep their own values, and it keeps its coordinate system."""
    warn_of_unused_keys(builder.parameters)
    skipped = (*PER_NODE, *FILES_OF, "count")
    changes = {k: v for k, v in builder.parameters.items() if k not in skipped}
    for key in PATH_KEYS:
        if isinstance(name := changes.get(key), str | os.PathLike) and name != "auto":
            raise InputError(f"beside a Scenario, {key} cannot be a file: give it to read_scenario")
    names = ("nodes", "ids", "wall_width", "k_coverage", *PER_NODE)
    arguments = {name: getattr(scenario, name) for name in names}
    arguments |= {"field": outline_of(scenario), "obstacles": given_obstacles(scenario)} | changes
    with collecting([builder.file]) as reports:
        arguments = builder.completed(arguments, LoadedScenario.of(scenario).projection, reports)
    template = scenario.replace(**arguments)
    inputs = (*scenario.inputs, *(report.sentence() for report in reports))
    note_source(template, **source_of(scenario) | {"former": {}, "inputs": inputs})
    return template


def _with_sites(request: Request, sites: Floats, ids: tuple[str, ...]) -> Request:
    """With those that are in the field and free. Each place counts once."""
    template = request.template
    if template.snap_to_walls:
        sites = snapped_to_walls(
            sites, template.field, template.obstacles, given_obstacles(template)
        )
    near = min(ON_SITE_SHARE * template.sensing_range[-1], ON_SITE_METRES)
    is_first = np.isin(np.arange(len(sites)), np.unique(sites, axis=0, return_index=True)[1])
    is_in_field = template.field.contains(sites, ON_THE_EDGE)
    is_allowed = template.allow_outside | is_in_field
    is_in_outline = outline_of(template).contains(sites, ON_THE_EDGE)
    advice = "" if template.snap_to_walls else " (--set snap_to_walls=true moves them to its wall)"
    to_a_node = KDTree(request.standing).query(sites)[0]
    reasons = {
        "outside the field (--allow-outside admits them)": ~is_allowed & ~is_in_outline,
        f"inside an obstacle{advice}": ~is_allowed & is_in_outline,
        "at the same place as an earlier one": ~is_first,
        "taken by a live node": to_a_node <= near,
        "nearer to a live node than --spacing": to_a_node < (template.spacing or 0) - ROUNDING,
        "nearer to an obstacle or hole than --clearance": lack_clearance(template, sites),
    }
    is_kept, parts = np.ones(len(sites), bool), []
    for why, is_so in reasons.items():
        if count := np.sum(is_so & is_kept):
            parts.append(f"{count:,} {why}")
        is_kept &= ~is_so
    kept, counts = np.flatnonzero(is_kept), "; ".join(parts)
    if len(kept) == 0:
        raise InputError(f"none of the {len(sites):,} sites can take a node: {counts}")
    if counts:
        warnings.warn(f"of {len(sites):,} sites, these are left out: {counts}", stacklevel=2)
    if template.line_of_sight and (is_blind := is_kept & ~is_in_field).any():
        where = f"outside the field or inside an obstacle{advice}"
        where = where if (is_blind & is_in_outline).any() else "outside the field"
        warnings.warn(
            f"{is_blind.sum():,} of the sites see nothing, because they lie {where}", stacklevel=2
        )
    if template.position_error:  # A node on a site has no error, and as a fixed one it keeps none.
        is_new = np.arange(len(template)) >= request.existing
        template = template.replace(fixed=template.fixed | is_new)
    return Request(template, request.existing, sites[kept], tuple(ids[i] for i in kept))
