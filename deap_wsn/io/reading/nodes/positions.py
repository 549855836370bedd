"""From a table's two coordinates to metres, without ever mistaking degrees for them."""

import warnings
from dataclasses import dataclass

import numpy as np

from deap_wsn._arrays import Bools, Floats
from deap_wsn._errors import InputError
from deap_wsn.io import coordinates
from deap_wsn.io.coordinates import DEGREES, METRES, Projection
from deap_wsn.io.reading.nodes.advice import suggest_degrees
from deap_wsn.io.reading.nodes.column_names import LON_LAT, X_Y, meaning_of
from deap_wsn.io.reading.nodes.columns import Roles
from deap_wsn.io.reading.nodes.table import Table


def is_plan_in_degrees(table: Table) -> bool:
    """Whether it is our moves.csv of a map, whose degrees are WGS 84 whatever the site's system."""
    return {"new_x", "new_longitude"} <= set(table.names)


@dataclass(frozen=True)
class Positions:
    """Two columns of a table, with their values as the file has them."""

    table: Table
    columns: tuple[int, int]
    xy: Floats
    named_degrees: bool

    @classmethod
    def of(cls, table: Table, roles: Roles, values: dict[str, Floats]) -> "Positions":
        """Those of the table's values that have the roles of axes."""
        x, y = axes = LON_LAT if LON_LAT[0] in roles else X_Y
        xy = np.column_stack([values[x], values[y]])
        return cls(table, (roles[x], roles[y]), xy, named_degrees=axes == LON_LAT)

    @property
    def are_named_metres(self) -> bool:
        """Whether both columns' names say so."""
        return all(meaning_of(self.table.names[column]).unit == "m" for column in self.columns)

    def in_metres(self, given: str | None, what: str = "nodes") -> tuple[Floats, Projection | None]:
        """As `projected`, but refuse a point that is too far from the other `what`."""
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
        """The positions, and their projection unless they are plain metres. `given` is `--crs`."""
        crs = self._system(given)
        self._check_degrees(crs, given)
        if crs is None or crs == METRES:
            return self.xy, None
        degrees = coordinates.transform(self.xy, crs, DEGREES)
        advice = "is no place on Earth in this system: check --crs"
        self._refuse(~coordinates.can_be_degrees(degrees), advice)
        in_site = coordinates.transform(self.xy, crs, given or crs)
        self._refuse(~np.isfinite(in_site.sum(axis=1)), advice)
        projection = Projection.around(in_site, given or crs)
        return coordinates.transform(self.xy, crs, projection.description), projection

    def _system(self, given: str | None) -> str | None:
        """The system that the values are in. The option outranks all but a file that is sure."""
        table = self.table
        if given == METRES:
            return METRES
        if self.named_degrees and (table.is_crs_sure or is_plan_in_degrees(table)):
            return DEGREES
        if table.crs and (table.is_crs_sure or not given):
            coordinates.check_names_no_file(table.crs)
            return coordinates.check_crs(table.crs)
        if given:  # Unless GeoJSON is in degrees, as is its rule, where a map's metres were named.
            is_in_degrees = table.crs == DEGREES and coordinates.can_be_degrees(self.xy).all()
            return DEGREES if is_in_degrees and not coordinates.is_geographic(given) else given
        if self.are_named_metres:
            return METRES
        return DEGREES if self.named_degrees else None

    def _check_degrees(self, crs: str | None, given: str | None) -> None:
        xy, place = self.xy, self.table.rows[0].place
        fit = coordinates.can_be_degrees(xy)
        if crs == METRES:
            if self._are_surely_degrees() and given:
                warnings.warn(
                    "longitude and latitude are read as metres, which makes the site some 100,000 "
                    "times too small: leave out --crs",
                    stacklevel=3,
                )
        elif crs and coordinates.is_geographic(crs):
            if not self.table.roles and coordinates.can_be_degrees(xy[:, ::-1]).all():
                advice = f"if they are swapped, give {self._as_degrees()}"
            elif self.table.is_crs_sure:
                advice = "correct it, or set the file's coordinate system anew"
            else:
                advice = f"correct it, or give --crs the EPSG code of its map{self.or_metres()}"
            self._refuse(~fit, f"cannot be a longitude and a latitude: {advice}")
        elif self.table.is_crs_sure:
            return
        elif coordinates.looks_like_degrees(xy) or (self.named_degrees and fit.all()):
            advice = f"--crs {DEGREES}" if crs else self._as_degrees()
            raise InputError(
                f"{place}: the coordinates look like degrees: give {advice}{self.or_metres()}"
            )
        elif crs is None and coordinates.may_be_degrees(xy):
            warnings.warn(
                "the coordinates are read as metres, but may be degrees: then give "
                f"{self._as_degrees()}{self.or_metres()}",
                stacklevel=3,
            )

    def _are_surely_degrees(self) -> bool:
        table = self.table
        return self.named_degrees or bool(table.is_crs_sure and table.crs == DEGREES)

    def _as_degrees(self) -> str:
        """The option that reads these columns as degrees."""
        is_x_y = self.table.roles or all(self.table.names[column] for column in self.columns)
        if is_x_y and coordinates.can_be_degrees(self.xy).all():
            return f"--crs {DEGREES}"
        return suggest_degrees(*self.columns, self.xy)

    def or_metres(self) -> str:
        """The end of a message's advice, where the values may be plain metres after all."""
        return "" if self._are_surely_degrees() else "; if they are plain metres, give --crs metres"

    def _refuse(self, is_bad: Bools, reason: str) -> None:
        if is_bad.any():
            node = int(is_bad.argmax())
            x, y = self.xy[node]
            raise InputError(f"{self.table.rows[node].place}: ({x:.10g}, {y:.10g}) {reason}")
