"""Choosing the coordinate system of a file that is used together with a node file."""

import warnings
from typing import Any, NamedTuple

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError, setting
from deap_wsn.io import coordinates
from deap_wsn.io.coordinates import DEGREES, METRES, Projection
from deap_wsn.io.reading.json_text import stated_crs


class CrsHints(NamedTuple):
    """What a file says or suggests about its coordinate system."""

    crs: str | None = None  # the system that the file states
    leans_to_degrees: bool = False  # Degrees are the format's default, as in GeoJSON.
    named_degrees: bool = False  # The columns are named as longitude and latitude.

    @classmethod
    def of_geojson(cls, document: Any) -> "CrsHints":
        """Return the hints of a GeoJSON document, which is in degrees unless it states a system."""
        return cls(coordinates.stated_system(stated_crs(document)), leans_to_degrees=True)


def system_of(
    what: str, xy: Floats, hints: CrsHints, projection: Projection | None, *, is_in_metres: bool
) -> str:
    """Return the coordinate system of the points `xy`, given the nodes' `projection`.

    `what` names the points in messages, for example "the field". `is_in_metres` means that the user
    has declared metres, so points that only look like degrees are accepted.
    """
    if projection is None:
        return _system_in_metres(what, xy, hints, rejects_likely_degrees=not is_in_metres)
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


def _system_in_metres(
    what: str, xy: Floats, hints: CrsHints, *, rejects_likely_degrees: bool
) -> str:
    """Return METRES, the system of every file if the nodes are in plain metres.

    Raise InputError if the file is in degrees, and warn if its unit is not a true metre.
    """
    crs = hints.crs
    is_sure = coordinates.is_geographic(crs) if crs else hints.named_degrees
    if is_sure or (rejects_likely_degrees and not crs and coordinates.looks_like_degrees(xy)):
        raise InputError(
            f"{what} is in degrees, but the nodes are in plain metres: give {what} in metres, "
            "or name the nodes' coordinate system with `crs`"
            + ("" if is_sure else '; if it only looks like degrees, give `crs="metres"`')
        )
    if crs and crs != METRES and not coordinates.is_in_true_metres(xy, crs):
        option = setting("crs", crs) if " " not in crs else "it as `crs`"
        warnings.warn(
            f"{what}'s coordinates are read as metres, as the nodes' are, but its system's unit "
            f"is not a true metre: if the nodes share that system, give {option}",
            stacklevel=2,
        )
    return METRES
