"""Projecting a table's coordinates to metres, with checks against mistaking degrees for metres."""

import warnings
from dataclasses import dataclass

import numpy as np

from deap_wsn._arrays import Bools, Floats
from deap_wsn._errors import InputError, setting
from deap_wsn.io import coordinates
from deap_wsn.io.coordinates import DEGREES, METRES, Projection
from deap_wsn.io.reading.nodes.advice import suggest_degrees
from deap_wsn.io.reading.nodes.column_names import LON_LAT, X_Y, meaning_of
from deap_wsn.io.reading.nodes.columns import Roles
from deap_wsn.io.reading.nodes.table import Table

_AS_DEGREES, _AS_METRES = setting("crs", DEGREES), setting("crs", METRES)


def is_exported_in_degrees(table: Table) -> bool:
    """Tell whether the table is a result's moves.csv with degrees, which are always WGS 84."""
    return {"new_x", "new_longitude"} <= set(table.names)


@dataclass(frozen=True)
class Positions:
    """The two coordinate columns of a table, with their values before any projection."""

    table: Table
    columns: tuple[int, int]
    xy: Floats
    named_degrees: bool  # whether the columns' roles are longitude and latitude

    @classmethod
    def of(cls, table: Table, roles: Roles, values: dict[str, Floats]) -> "Positions":
        """Return the positions among the `values` that were read for each role."""
        x, y = axes = LON_LAT if LON_LAT[0] in roles else X_Y
        xy = np.column_stack([values[x], values[y]])
        return cls(table, (roles[x], roles[y]), xy, named_degrees=axes == LON_LAT)

    @property
    def are_named_metres(self) -> bool:
        """Whether both columns' names give the unit as metres."""
        return all(meaning_of(self.table.names[column]).unit == "m" for column in self.columns)

    def in_metres(self, given: str | None, what: str = "nodes") -> tuple[Floats, Projection | None]:
        """Project the positions, and refuse a point that is too far from the others.

        `given` is the user's `crs`, and `what` is the plural noun for the points in the message.
        """
        metres, projection = self.projected(given)
        if projection is not None:
            self._refuse(
                ~(np.hypot(*(metres - np.median(metres, axis=0)).T) <= coordinates.MAX_REACH),
                f"is over {coordinates.MAX_REACH / 1000:,.0f} km from the middle of the {what}, "
                "too far for a flat map: correct it, or plan each region on its own"
                + self.or_metres(),
            )
        return metres, projection

    def projected(self, given: str | None) -> tuple[Floats, Projection | None]:
        """Return the positions in metres and their projection, which is None for plain metres.

        `given` is the user's `crs`.
        """
        crs = self._system(given)
        self._check_degrees(crs, given)
        if crs is None or crs == METRES:
            return self.xy, None
        degrees = coordinates.transform(self.xy, crs, DEGREES)
        advice = "is not a position on Earth in this coordinate system: check `crs`"
        self._refuse(~coordinates.can_be_degrees(degrees), advice)
        in_site_crs = coordinates.transform(self.xy, crs, given or crs)
        self._refuse(~np.isfinite(in_site_crs.sum(axis=1)), advice)
        projection = Projection.around(in_site_crs, given or crs)
        return coordinates.transform(self.xy, crs, projection.description), projection

    def _system(self, given: str | None) -> str | None:
        """Return the values' coordinate system. `given` wins unless the file's is certain."""
        table = self.table
        if given == METRES:
            return METRES
        if self.named_degrees and (table.is_crs_sure or is_exported_in_degrees(table)):
            return DEGREES
        if table.crs and (table.is_crs_sure or not given):
            coordinates.check_names_no_file(table.crs)
            return coordinates.check_crs(table.crs)
        if given:
            # GeoJSON is in degrees by its standard. If its values fit that, a projected system in
            # `given` is meant for the site, and not for this file.
            is_in_degrees = table.crs == DEGREES and coordinates.can_be_degrees(self.xy).all()
            return DEGREES if is_in_degrees and not coordinates.is_geographic(given) else given
        if self.are_named_metres:
            return METRES
        return DEGREES if self.named_degrees else None

    def _check_degrees(self, crs: str | None, given: str | None) -> None:
        """Refuse or warn if the values contradict `crs` on whether they are degrees."""
        xy, place = self.xy, self.table.rows[0].place
        fit = coordinates.can_be_degrees(xy)
        if crs == METRES:
            if self._must_be_degrees() and given:
                warnings.warn(
                    "longitude and latitude are read as metres, which makes the site some 100,000 "
                    "times too small: leave out `crs`",
                    stacklevel=3,
                )
        elif crs and coordinates.is_geographic(crs):
            if not self.table.roles and coordinates.can_be_degrees(xy[:, ::-1]).all():
                advice = f"if they are swapped, give {self._degrees_setting()}"
            elif self.table.is_crs_sure:
                advice = "correct it, or correct the coordinate system that the file states"
            else:
                advice = f"correct it, or give the EPSG code of its map as `crs`{self.or_metres()}"
            self._refuse(~fit, f"cannot be a longitude and a latitude: {advice}")
        elif self.table.is_crs_sure:
            return
        elif coordinates.looks_like_degrees(xy) or (self.named_degrees and fit.all()):
            advice = _AS_DEGREES if crs else self._degrees_setting()
            raise InputError(
                f"{place}: the coordinates look like degrees: give {advice}{self.or_metres()}"
            )
        elif crs is None and coordinates.may_be_degrees(xy):
            warnings.warn(
                "the coordinates are read as metres, but may be degrees: if so, give "
                f"{self._degrees_setting()}{self.or_metres()}",
                stacklevel=3,
            )

    def _must_be_degrees(self) -> bool:
        table = self.table
        return self.named_degrees or bool(table.is_crs_sure and table.crs == DEGREES)

    def _degrees_setting(self) -> str:
        """Return the `crs` or `columns` setting that reads these columns as degrees."""
        is_x_y = self.table.roles or all(self.table.names[column] for column in self.columns)
        if is_x_y and coordinates.can_be_degrees(self.xy).all():
            return _AS_DEGREES
        return suggest_degrees(*self.columns, self.xy)

    def or_metres(self) -> str:
        """Return the advice to declare plain metres, or "" if the values are certainly degrees."""
        return "" if self._must_be_degrees() else f"; if they are plain metres, give {_AS_METRES}"

    def _refuse(self, is_bad: Bools, reason: str) -> None:
        if is_bad.any():
            node = int(is_bad.argmax())
            x, y = self.xy[node]
            raise InputError(f"{self.table.rows[node].place}: ({x:.10g}, {y:.10g}) {reason}")
