"""From a table's two coordinates to metres, without ever mistaking degrees for them."""

import numpy as np

from deap_wsn._arrays import Bools, Floats
from deap_wsn._errors import InputError
from deap_wsn.io import coordinates
from deap_wsn.io.reading.nodes.table import Table


def to_metres(
    table: Table, xy: Floats, crs: str | None, *, named_degrees: bool
) -> tuple[Floats, coordinates.Projection | None]:
    """The positions in metres, and their projection unless they were plain metres already."""
    crs = crs or (coordinates.DEGREES if named_degrees else None)
    if crs == coordinates.METRES:
        return xy, None
    if crs and coordinates.is_geographic(crs):
        _refuse(
            table,
            xy,
            ~coordinates.can_be_degrees(xy),
            "cannot be a longitude and a latitude: if they are swapped, say so with --columns; "
            "else give --crs metres, or the file's system, such as --crs EPSG:32632",
        )
    elif coordinates.looks_like_degrees(xy) or (
        named_degrees and coordinates.can_be_degrees(xy).all()
    ):
        raise InputError(
            f"{table.rows[0].place}: the coordinates look like degrees. If they are, give --crs "
            "EPSG:4326 (with --columns lat=1,lon=2 or the like if latitude comes first); "
            "if they are metres, give --crs metres"
        )
    if not crs:
        return xy, None
    is_on_earth = coordinates.can_be_degrees(coordinates.transform(xy, crs, coordinates.DEGREES))
    _refuse(table, xy, ~is_on_earth, "is no place on Earth in this system: check --crs")
    projection = coordinates.Projection.around(xy, crs)
    metres = projection.to_metres(xy)
    _refuse(
        table,
        xy,
        ~(np.hypot(*(metres - np.median(metres, axis=0)).T) <= coordinates.MAX_REACH),
        f"is over {coordinates.MAX_REACH / 1000:,.0f} km from the middle of the nodes, too far for "
        "a flat map: mend it, or give --crs metres if these are plain metres",
    )
    return metres, projection


def _refuse(table: Table, xy: Floats, is_bad: Bools, reason: str) -> None:
    if is_bad.any():
        node = int(is_bad.argmax())
        x, y = xy[node]
        raise InputError(f"{table.rows[node].place}: ({x:.10g}, {y:.10g}) {reason}")
