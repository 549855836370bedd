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
from deap_wsn.network.scenario import (
    DEFAULTS,
    Scenario,
    environment_of,
    nodes_of,
    source_of,
)

PIECE = 200.0  # metres
INLINE = "(no file)"


@dataclasses.dataclass(frozen=True)
class LoadedScenario:
    """A scenario, and how its metres relate to the coordinates of the user's files."""

    scenario: Scenario
    projection: coordinates.Projection | None = None
    fillers: Mapping[str, float] = dataclasses.field(default_factory=dict)  # for blank cells
    columns: tuple[Column, ...] = ()  # those that the node file has, or that differ between nodes

    @classmethod
    def of(cls, scenario: Scenario) -> "LoadedScenario":
        """A scenario's site: as it was read, or in plain metres if it was made in Python."""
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
        """Our metres as the node file's coordinates."""
        return np.asarray(xy) if self.projection is None else self.projection.to_file(xy)

    def axes(self, xy: Floats) -> list[str]:
        """The names under which some points read back as the node file's coordinates."""
        if self.projection is not None and self.projection.geographic:
            return ["longitude", "latitude"]
        is_doubtful = self.projection is None and coordinates.looks_like_degrees(xy)
        return ["x (m)", "y (m)"] if is_doubtful else ["x", "y"]

    @cached_property
    def field_wkt(self) -> str | None:
        """The field's outline in the node file's coordinates, unless four numbers say it."""
        field, projection = environment_of(self.scenario).outline, self.projection
        if field.is_rectangle and not coordinates.is_reprojected(projection):
            return None
        # In pieces, a side of our rectangle is nearly the same line in any system.
        polygon = field.polygon.segmentize(PIECE) if field.is_rectangle else field.polygon
        return shapely.to_wkt(shapely.transform(polygon, self.to_file), rounding_precision=-1)

    def parameters(self) -> dict[str, Any]:
        """Every parameter as plain data, as a scenario file would give it."""
        scenario, projection = self.scenario, self.projection
        named = source_of(scenario).get("named", {})
        return {
            **{name: getattr(scenario, name) for name in KEYS if name in DEFAULTS},
            **{name: compact(values) for name, values in nodes_of(scenario).columns.items()},
            "field": self.field_wkt or environment_of(scenario).outline.bounds,
            "obstacles": scenario.obstacles and named.get("obstacles", INLINE),
            "sink": self.to_file(scenario.sink).tolist(),
            "targets": None if scenario.targets is None else named.get("targets", INLINE),
            "zones": scenario.zones and named.get("zones", INLINE),
            "sensing_model": name_of(scenario.sensing_model),
            "energy_model": name_of(scenario.energy_model),
            "crs": projection and projection.crs,
            "projection": projection and projection.description,
            "layer": source_of(scenario).get("layer"),
        }
