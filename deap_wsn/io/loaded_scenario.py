"""A scenario together with the coordinates and columns of the files that it came from."""

import dataclasses
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from deap_wsn._arrays import Floats
from deap_wsn._names import name_of
from deap_wsn.io import coordinates
from deap_wsn.io.scenario_file import KEYS
from deap_wsn.network.node_table import NODE_COLUMNS, Column, compact
from deap_wsn.network.scenario import DEFAULTS, Scenario, environment_of, nodes_of, source_of

SEGMENT_LENGTH = 200.0  # the maximum length in metres of a segment of a reprojected rectangle
NO_FILE = "(no file)"  # replaces the file name of obstacles, targets or zones given as values


@dataclasses.dataclass(frozen=True)
class LoadedScenario:
    """A scenario, with the projection between its metres and the node file's coordinates."""

    scenario: Scenario
    projection: coordinates.Projection | None = None
    # The value that filled the blank cells of a node column, by the column's parameter.
    fillers: Mapping[str, float] = dataclasses.field(default_factory=dict)
    columns: tuple[Column, ...] = ()  # the columns that the file has, or that differ between nodes

    @classmethod
    def of(cls, scenario: Scenario) -> "LoadedScenario":
        """Return a scenario with what its reader noted. One made of values has no projection."""
        source = source_of(scenario)
        columns = tuple(
            column
            for column in NODE_COLUMNS
            if column.header in source.get("columns", ())
            or isinstance(compact(getattr(scenario, column.parameter)), list)
        )
        projection = (
            coordinates.Projection(*source["projection"]) if source.get("projection") else None
        )
        return cls(scenario, projection, source.get("fillers", {}), columns)

    def to_file(self, xy: Any) -> Floats:
        """Convert points from the scenario's metres to the node file's coordinates."""
        return np.asarray(xy) if self.projection is None else self.projection.to_file(xy)

    def axes(self, xy: Floats) -> list[str]:
        """Return the column headers with which these points are read back in the right system."""
        if self.projection is not None and self.projection.geographic:
            return ["longitude", "latitude"]
        is_doubtful = self.projection is None and coordinates.looks_like_degrees(xy)
        return ["x (m)", "y (m)"] if is_doubtful else ["x", "y"]

    @cached_property
    def field_wkt(self) -> str | None:
        """The field's outline as WKT in the node file's coordinates; None if its bounds suffice."""
        field, projection = environment_of(self.scenario).outline, self.projection
        if field.is_rectangle and not coordinates.is_reprojected(projection):
            return None
        # A straight side bends in another system, but short segments follow it closely.
        polygon = field.polygon.segmentize(SEGMENT_LENGTH) if field.is_rectangle else field.polygon
        return shapely.to_wkt(shapely.transform(polygon, self.to_file), rounding_precision=-1)

    def parameters(self) -> dict[str, Any]:
        """Return every parameter as plain data, as a scenario file would give it."""
        scenario, projection = self.scenario, self.projection
        named = source_of(scenario).get("named", {})
        return {
            **{name: getattr(scenario, name) for name in KEYS if name in DEFAULTS},
            **{name: compact(values) for name, values in nodes_of(scenario).columns.items()},
            "field": self.field_wkt or environment_of(scenario).outline.bounds,
            "obstacles": scenario.obstacles and named.get("obstacles", NO_FILE),
            "sink": self.to_file(scenario.sink).tolist(),
            "targets": None if scenario.targets is None else named.get("targets", NO_FILE),
            "zones": scenario.zones and named.get("zones", NO_FILE),
            "sensing_model": name_of(scenario.sensing_model),
            "energy_model": name_of(scenario.energy_model),
            "crs": projection and projection.crs,
            "projection": projection and projection.description,
            "layer": source_of(scenario).get("layer"),
        }
