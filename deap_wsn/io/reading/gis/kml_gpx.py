"""Reading KML and GPX.

GDAL gets only their checked shapes. Given the whole file, it would follow links, read a mistyped
coordinate as 0, and change `energy (%)` into a name that hides the unit.
"""

import re
import reprlib
import warnings
from collections.abc import Iterable
from xml.etree.ElementTree import Element

from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_FEATURES
from deap_wsn.io.coordinates import DEGREES
from deap_wsn.io.reading.files import check_size, naming
from deap_wsn.io.reading.gis.gdal import Layer, read_copy, scratch_copy

_SHAPES = ("Point", "LineString", "LinearRing", "Polygon", "MultiGeometry")
_UNSUPPORTED = ("Track", "MultiTrack", "Model")
_PARTS = (*_SHAPES, "outerBoundaryIs", "innerBoundaryIs", "coordinates")
_NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?"
_POSITION = re.compile(rf"{_NUMBER},{_NUMBER}(?:,(?:{_NUMBER})?)?")


def read_kml(root: Element) -> list[Layer]:
    """Return a layer for each folder that has placemarks. Folders with the same name are merged."""
    if root.find(".//NetworkLink") is not None:
        warnings.warn("the KML's network links are not followed", stacklevel=2)
    marks = [
        (_name(folder) or folder.tag, mark)
        for folder in root.iter()
        for mark in folder.findall("Placemark")
        if not any(part.tag in _UNSUPPORTED for part in mark)
    ]
    if skipped := sum(1 for _ in root.iter("Placemark")) - len(marks):
        warnings.warn(
            f"the KML's recorded tracks and 3D models are not read ({skipped:,} in all): to use a "
            "track, save it as GPX",
            stacklevel=2,
        )
    check_size("placemarks", len(marks), MAX_FEATURES)
    if not marks:
        return []
    bare = []
    for number, (_, mark) in enumerate(marks, 1):
        with naming(f"placemark {_name(mark)[:40] or number!r}"):
            bare.append(f"<Placemark>{''.join(_bare_kml(part) for part in mark)}</Placemark>")
    (found,) = _read(f"<kml><Document>{''.join(bare)}</Document></kml>", "KML")
    layers: dict[str, Layer] = {}
    for (folder, mark), shape in zip(marks, found.shapes, strict=True):
        layer = layers.setdefault(folder, Layer(folder, DEGREES, [], []))
        layer.shapes.append(shape)
        data = {item.get("name", ""): item.findtext("value") for item in mark.iter("Data")}
        data |= {item.get("name", ""): item.text for item in mark.iter("SimpleData")}
        layer.records.append(data | ({"name": _name(mark)} if _name(mark) else {}))
    return list(layers.values())


def read_gpx(root: Element) -> list[Layer]:
    """Return the layers of a GPX file: waypoints, routes and tracks."""
    waypoints = root.findall("wpt")
    check_size("waypoints", len(waypoints), MAX_FEATURES)
    bare = [_bare_gpx(waypoints)]
    bare += [f"<rte>{_bare_gpx(route.iter('rtept'))}</rte>" for route in root.findall("rte")]
    bare += [f"<trk>{_bare_track(track)}</trk>" for track in root.findall("trk")]
    layers = _read(f'<gpx version="1.1">{"".join(bare)}</gpx>', "GPX")
    return [
        layer._replace(records=list(map(_gpx_record, root.findall(tag))), is_gpx=True)
        for layer, tag in zip(layers, ("wpt", "rte", "trk"), strict=False)
    ]


def _gpx_record(element: Element) -> dict[str, str | None]:
    extensions = {item.tag: item.text for item in element.iterfind("extensions/*")}
    return extensions | ({"name": _name(element)} if _name(element) else {})


def _bare_track(track: Element) -> str:
    """Return a track's segments as GPX. A single point is doubled, since a line needs two."""
    segments = [list(one.iter("trkpt")) for one in track.findall("trkseg") or [track]]
    doubled = (points * 2 if len(points) == 1 else points for points in segments if points)
    return "".join(f"<trkseg>{_bare_gpx(points)}</trkseg>" for points in doubled)


def _read(text: str, kind: str) -> list[Layer]:
    with scratch_copy({f".{kind.lower()}": text.encode()}) as path:
        return read_copy(path, kind)


def _name(element: Element) -> str:
    return element.findtext("name", "").strip()


def _bare_kml(element: Element) -> str:
    """Return a shape as KML with only its checked coordinates, and "" for any other element."""
    if element.tag not in _PARTS:
        return ""
    if element.tag == "innerBoundaryIs":  # Some programs put all holes in one, and GDAL keeps one.
        return "".join(f"<{element.tag}>{_bare_kml(ring)}</{element.tag}>" for ring in element)
    inner = "".join(map(_bare_kml, element))
    if element.tag == "coordinates":
        positions = ",".join(map(str.strip, (element.text or "").split(","))).split()
        inner = " ".join(map(_checked, positions))
    return f"<{element.tag}>{inner}</{element.tag}>" if inner else ""


def _bare_gpx(points: Iterable[Element]) -> str:
    bare = []
    for number, point in enumerate(points, 1):
        longitude, latitude = (point.get(axis, "").strip() for axis in ("lon", "lat"))
        if not (re.fullmatch(_NUMBER, longitude) and re.fullmatch(_NUMBER, latitude)):
            raise InputError(
                f"<{point.tag}> {number}: lat and lon must be numbers, not "
                f"{reprlib.repr(latitude)} and {reprlib.repr(longitude)}"
            )
        bare.append(f'<{point.tag} lat="{latitude}" lon="{longitude}"/>')
    return "".join(bare)


def _checked(position: str) -> str:
    if not _POSITION.fullmatch(position):
        raise InputError(f"{reprlib.repr(position)} is not longitude,latitude with decimal points")
    return position.rstrip(",")
