"""Conversion between a file's coordinates and the projected metres in which plans are made."""

import functools
import re
import reprlib
from contextlib import suppress
from dataclasses import dataclass
from types import ModuleType
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from deap_wsn._arrays import Bools, Floats
from deap_wsn._errors import InputError, import_extra

DEGREES = "EPSG:4326"
METRES = "metres"
LOCAL_CRS = 'LOCAL_CS["local metres",UNIT["metre",1]]'  # Plain metres, as GDAL understands them.
# The largest relative error of scale at which a system's unit counts as a true metre. UTM and
# national grids stay within it, but Web Mercator exceeds it everywhere.
MAX_DISTORTION = 0.005
MAX_REACH = 1e6  # Metres from its centre at which a local projection nears MAX_DISTORTION.
MIN_SITE_SPAN = 2.0  # Metres. No site is narrower, so a smaller span suggests degrees.
MAX_DEGREE_SPAN = 30.0  # Points that span more units are read as metres without a warning.

_ALIASES = {
    **dict.fromkeys(("metres", "meters", "metre", "meter", "m", "local"), METRES),
    **dict.fromkeys(("degrees", "wgs84", "4326", "epsg:4326", "ogc:crs84"), DEGREES),
    **dict.fromkeys(("urn:ogc:def:crs:ogc:1.3:crs84", "urn:ogc:def:crs:epsg::4326"), DEGREES),
    LOCAL_CRS.lower(): METRES,
}
_ROUND_TRIP_TOLERANCE = 1e-7  # metres
_MAX_DEFINITION_LENGTH = 10_000  # characters
_NAMES_A_FILE = re.compile(r"""(?:grids|file|init|model)"?\s*[=,\[][^\]+]*[/\\]""", re.IGNORECASE)
# An undefined or local system. One in feet does not match, so that it is not read as metres.
_NOT_GEOREFERENCED = re.compile(
    r'\w+\["Undefined|(?:LOCAL_CS|ENGCRS)(?!.*f(?:oo|ee)t)', re.IGNORECASE | re.DOTALL
)


@dataclass(frozen=True)
class Projection:
    r"""The conversion between a file's coordinates and the projected coordinates in metres.

    Points are arrays of shape (..., 2), with easting or longitude first. A point outside the
    domain of the target system gets infinite coordinates.

    Attributes:
        crs: The file's coordinate system, such as "EPSG:4326".
        description: The projected coordinate system in which plans are made. It equals `crs` if
            the unit of `crs` is a true metre at the site. Otherwise it is the PROJ string of an
            azimuthal equidistant projection that is centred on the site.

    Example:
        >>> from pathlib import Path
        >>> from deap_wsn import read_nodes
        >>> _ = Path("park.csv").write_text("lon,lat\n8.5412,47.3769\n8.5431,47.3772\n")
        >>> projection = read_nodes("park.csv").projection
        >>> projection.crs
        'EPSG:4326'
        >>> gate = projection.to_metres([8.542, 47.377])
        >>> gate.round().tolist()
        [151.0, -334.0]
        >>> projection.to_degrees(gate).round(6).tolist()
        [8.542, 47.377]
    """

    crs: str
    description: str

    @classmethod
    def around(cls, file_xy: Floats, crs: str) -> "Projection":
        """Return the projection that suits some points.

        Args:
            file_xy: The points, of shape (n, 2), in the system `crs`.
            crs: The file's coordinate system.

        Returns:
            A projection that keeps `crs` if its unit is a true metre at the points, and otherwise
            one that is centred on them.
        """
        longitude, latitude = _centre(transform(file_xy, crs, DEGREES))
        local = f"+proj=aeqd +lat_0={latitude:g} +lon_0={longitude:g} +datum=WGS84 +units=m"
        return cls(crs, crs if _is_true_to_scale(crs, local) else local)

    @property
    def geographic(self) -> bool:
        """Whether the file's coordinates are longitude and latitude."""
        return is_geographic(self.crs)

    def to_metres(self, file_xy: ArrayLike) -> Floats:
        """Convert points from the file's coordinates to projected coordinates.

        Args:
            file_xy: The points in the system `crs`, with easting or longitude first.

        Returns:
            The points in metres, in an array of the same shape.
        """
        return transform(file_xy, self.crs, self.description)

    def to_file(self, xy: ArrayLike) -> Floats:
        """Convert points from projected coordinates to the file's coordinates.

        Args:
            xy: The points in metres, such as a plan's `positions`.

        Returns:
            The points in the system `crs`, in an array of the same shape.
        """
        return self._back_to(self.crs, xy)

    def to_degrees(self, xy: ArrayLike) -> Floats:
        """Convert points from projected coordinates to WGS 84.

        Args:
            xy: The points in metres, such as a plan's `positions`.

        Returns:
            Longitude and latitude in degrees, in an array of the same shape.
        """
        return self._back_to(DEGREES, xy)

    def _back_to(self, crs: str, xy: ArrayLike) -> Floats:
        """Convert projected points to `crs`, so that projecting the result gives `xy` again.

        With a change of datum, PROJ's round trip is off by millimetres. That error is measured and
        subtracted first.
        """
        xy = np.asarray(xy, float)
        points = transform(xy, self.description, crs)
        with np.errstate(invalid="ignore"):
            error = transform(points, crs, self.description) - xy
        error[~((np.abs(error) > _ROUND_TRIP_TOLERANCE) & (np.abs(error) < 1))] = 0.0
        return transform(xy - error, self.description, crs) if error.any() else points


def is_reprojected(projection: Projection | None) -> TypeGuard[Projection]:
    """Tell whether the projected coordinates differ from the file's coordinates."""
    return projection is not None and projection.crs != projection.description


def check_crs(crs: object) -> str:
    """Return a coordinate system's standard name: METRES, DEGREES or another that PROJ knows."""
    if alias := _ALIASES.get(str(crs).strip().lower()):
        return alias
    pyproj = _pyproj()
    try:
        system = pyproj.CRS.from_user_input(crs).to_2d()
        if system.is_geographic or system.is_projected:
            _transformer(system.to_string(), DEGREES)  # This fails for other planets, for example.
            return str(system.to_string())
    except (pyproj.exceptions.ProjError, ValueError, TypeError, RecursionError):
        pass
    raise InputError(
        f"{reprlib.repr(crs)} is not a known coordinate system for maps: `crs` takes metres, "
        "EPSG:4326 for degrees, or another code such as EPSG:32632"
    )


def stated_system(definition: str | None) -> str | None:
    """Return the standard name of the system that a file states; None if undefined or local."""
    if definition is None or definition.lower() in _ALIASES:
        return definition and check_crs(definition)
    if _NOT_GEOREFERENCED.match(definition):
        return None
    check_names_no_file(definition)
    try:
        crs = check_crs(definition)
    except InputError as error:
        if isinstance(error.__cause__, ImportError):
            raise
        raise InputError(
            f"its coordinate system {reprlib.repr(definition)} is not a known system for maps: "
            "assign the right one in a GIS"
        ) from error
    return _as_authority_code(crs) if "[" in crs else crs


def _as_authority_code(definition: str) -> str:
    """Return the code, such as EPSG:3035, of an equivalent system, or else the definition.

    The two may differ in names and in the order of the axes, as Esri's definitions do.
    """
    system = _pyproj().CRS(definition)
    codes = (f"{one.auth_name}:{one.code}" for one in system.list_authority(min_confidence=25)[:9])
    for code in codes:
        with suppress(_pyproj().exceptions.CRSError):  # Some systems have no WKT in Esri's form.
            if system.equals(_pyproj().CRS(code).to_wkt("WKT1_ESRI")) or system.equals(code):
                return check_crs(code)
    return definition


def check_names_no_file(definition: str) -> None:
    """Raise InputError if a file's coordinate system could make PROJ open a path or a URL."""
    if len(definition) > _MAX_DEFINITION_LENGTH or _NAMES_A_FILE.search(definition):
        raise InputError("its coordinate system points to another file: give it an EPSG code")


def is_geographic(crs: str) -> bool:
    """Tell whether a system that `check_crs` returned has longitude and latitude as its axes."""
    return crs == DEGREES or (crs != METRES and bool(_pyproj().CRS(crs).is_geographic))


def transform(points: ArrayLike, source: str, target: str) -> Floats:
    """Convert points of shape (..., 2) from the system `source` to the system `target`."""
    xy = np.array(points, dtype=float)
    if source == target:
        return xy
    # Pass lists, because pyproj takes an array of one element for a scalar.
    x, y = xy.reshape(-1, 2).T.tolist()
    return np.column_stack(_transformer(source, target).transform(x, y)).reshape(xy.shape)


def check_fits_a_flat_map(subject: str, metres: Floats, advice: str) -> None:
    """Raise InputError if the points are too far apart for one local projection.

    `subject` begins the message, for example "the field spans", and `advice` ends it.
    """
    across = np.hypot(*np.ptp(metres, axis=0))
    if across > MAX_REACH:
        raise InputError(
            f"{subject} {across / 1000:,.0f} km, which is too wide for a flat map (the limit is "
            f"{MAX_REACH / 1000:,.0f} km): {advice}"
        )


def can_be_degrees(xy: Floats) -> Bools:
    """Tell for each point whether it is a valid longitude (−180 to 360) and latitude."""
    return (xy[:, 0] >= -180) & (xy[:, 0] <= 360) & (np.abs(xy[:, 1]) <= 90)


def looks_like_degrees(xy: Floats) -> bool:
    """Tell whether the points are almost certainly in degrees.

    Read as metres, they would be a tiny, very precisely measured site far from the origin.
    """
    if not _can_be_degrees_either_way(xy):
        return False
    # The span modulo 360 is the smaller one for a site that crosses the date line.
    span = np.minimum(np.ptp(xy, axis=0), np.ptp(xy % 360, axis=0)).max()
    is_tiny = 1e-5 < span < (MIN_SITE_SPAN if len(xy) > 2 else 0.1)
    is_far = np.abs(xy).max() > max(2.0, 5 * span)
    is_precise = _is_finer_than_centimetres(xy) or (len(xy) > 2 and span < 0.2)
    return bool(is_tiny and is_far and is_precise)


def may_be_degrees(xy: Floats) -> bool:
    """Tell whether the points could be a wide region in degrees.

    They are as likely to be in metres, so this justifies a warning but not an error.
    """
    if not _can_be_degrees_either_way(xy):
        return False
    span = np.ptp(xy, axis=0).max()
    is_far = np.hypot(*np.clip(0, xy.min(axis=0), xy.max(axis=0))) > 2 * span
    is_precise = _is_finer_than_centimetres(xy)
    return bool(len(xy) > 2 and 0 < span < MAX_DEGREE_SPAN and is_far and is_precise)


def is_in_true_metres(file_xy: Floats, crs: str) -> bool:
    """Tell whether the unit of `crs` is a true metre at the first point.

    A point outside the domain of `crs` cannot be checked, and gives True.
    """
    is_on_earth = can_be_degrees(transform(file_xy[:1], crs, DEGREES)).all()
    return not is_on_earth or Projection.around(file_xy[:1], crs).description == crs


def _can_be_degrees_either_way(xy: Floats) -> bool:
    return bool(can_be_degrees(xy).all() or can_be_degrees(xy[:, ::-1]).all())


def _is_finer_than_centimetres(xy: Floats) -> bool:
    return bool(np.abs(xy - xy.round(2)).max() > 1e-9)


def _centre(degrees: Floats) -> Floats:
    """Return the median longitude and latitude, to 0.01 degree. An outlier hardly moves it."""
    longitude, latitude = degrees.T
    if np.ptp(longitude) > 180:  # They cross the date line, or Greenwich in a 0 to 360 range.
        longitude = (longitude - longitude[0] + 180) % 360 - 180 + longitude[0]
    middle = [(np.median(longitude) + 180) % 360 - 180, np.median(latitude)]
    return np.round(middle, 2) + 0.0  # The sum turns -0 into 0.


def _is_true_to_scale(crs: str, local: str) -> bool:
    """Tell whether one unit of `crs` is one metre in every direction at the centre of `local`."""
    points = transform([[0, 0], [1, 0], [0, 1]], local, crs)
    if is_geographic(crs) or not np.isfinite(points).all():
        return False
    steps = points[1:] - points[0]
    is_mirrored = np.linalg.det(steps) < 0
    scales = np.linalg.svd(steps, compute_uv=False)
    return bool(not is_mirrored and np.abs(scales - 1).max() <= MAX_DISTORTION)


@functools.lru_cache(maxsize=16)
def _transformer(source: str, target: str) -> Any:
    return _pyproj().Transformer.from_crs(source, target, always_xy=True)


def _pyproj() -> ModuleType:
    return import_extra("pyproj", "geo", "Reading latitude and longitude, or map coordinates,")
