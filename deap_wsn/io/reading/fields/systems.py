"""The coordinate system of a file that goes with a node file."""

import warnings
from typing import Any, NamedTuple

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError
from deap_wsn.io import coordinates
from deap_wsn.io.coordinates import DEGREES, METRES, Projection
from deap_wsn.io.reading.json_text import stated_crs


class CrsHints(NamedTuple):
    """What a file tells of its coordinates."""

    crs: str | None = None
    leans_to_degrees: bool = False  # as GeoJSON does
    named_degrees: bool = False  # as columns can be

    @classmethod
    def of_geojson(cls, document: Any) -> "CrsHints":
        """Degrees are its rule, unless it states a system."""
        return cls(coordinates.stated_system(stated_crs(document)), leans_to_degrees=True)


def system_of(
    what: str, xy: Floats, hints: CrsHints, projection: Projection | None, *, is_in_metres: bool
) -> str:
    """That of the points of `what`, such as "the field", beside nodes with `projection`.

    With `is_in_metres`, the user has said so, and their looks raise no doubt.
    """
    if projection is None:
        return _system_in_metres(what, xy, hints, is_doubted=not is_in_metres)
    if hints.crs:
        return hints.crs
    if coordinates.can_be_degrees(xy).all():
        is_named = hints.named_degrees and not projection.geographic
        return DEGREES if hints.leans_to_degrees or is_named else projection.crs
    if projection.geographic:
        raise InputError(
            "the nodes are in degrees, but these coordinates cannot be longitude and latitude, "
            f"in that order: give {what} in degrees too"
        )
    return projection.crs


def _system_in_metres(what: str, xy: Floats, hints: CrsHints, *, is_doubted: bool) -> str:
    """Beside nodes in plain metres, so is every file. Make sure that it can be."""
    crs = hints.crs
    is_sure = coordinates.is_geographic(crs) if crs else hints.named_degrees
    if is_sure or (is_doubted and not crs and coordinates.looks_like_degrees(xy)):
        raise InputError(
            f"{what} is in degrees, but the nodes are in plain metres: give {what} in metres, "
            "or name the nodes' coordinate system with --crs"
            + ("" if is_sure else "; if it only looks like degrees, give --crs metres")
        )
    if crs and crs != METRES and not coordinates.is_in_true_metres(xy, crs):
        option = f"--crs {crs}" if " " not in crs else "it as --crs"
        warnings.warn(
            f"{what}'s coordinates are read as metres, as the nodes' are, but its system's unit "
            f"is no true metre: if the nodes share that system, give {option}",
            stacklevel=2,
        )
    return METRES
