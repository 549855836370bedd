"""Recognising unsupported file formats, so that an error can say what the file is."""

import itertools
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager

from deap_wsn._errors import InputError
from deap_wsn.io.reading.files import is_utf_8
from deap_wsn.io.reading.xml_text import root_tag

_AS_TABLE = "save its positions as CSV, with the columns id,x,y or id,latitude,longitude"
_AS_MAP = "save it as GeoJSON or GeoPackage"
_UNPACK = "unpack it first"
_TRACE = f"trace it in a GIS, and {_AS_MAP}"
_FROM_CAD = (
    f"{_AS_MAP} with metres as its unit (drawings are often in millimetres); for walls that are "
    "lines, give that file as `obstacles`, and their thickness as in `wall_width=0.3`"
)
_PNM = ("a PNM image (PBM, PGM or PPM)", _TRACE)
_START = 8192  # The number of bytes at the start of a file that are searched for a signature.

# Each entry has a pattern for the start of a file, the name of the format, and the advice.
_SIGNATURES = (
    (rb"(?m)^(?:NODE_COORD|EDGE_WEIGHT)_(?:SECTION|TYPE)", "a TSPLIB file", _AS_TABLE),
    (
        rb"(?m)^\[(?:General|Config \w+)\]\s*$|^\*[\w.*\[\]]+ *=",
        "an OMNeT++ configuration",
        _AS_TABLE,
    ),
    (rb"(?m)^\$G[A-Z](?:GGA|RMC),", "an NMEA log", "save its waypoints as GPX"),
    (rb"\A# Created by Octave", "an Octave text file", "save it with -v7"),
    (
        rb"\A\s*0\s+SECTION\s|\A\s*999\s.*\s+0\s+SECTION\s|\AAutoCAD Binary DXF",
        "a DXF drawing",
        _FROM_CAD,
    ),
    (rb'"type"\s*:\s*"Topology"', "TopoJSON", _AS_MAP),
    (rb'"geometryType"\s*:\s*"esriGeometry', "Esri JSON", _AS_MAP),
    (rb"\Aversion https://git-lfs", "a Git LFS pointer", "fetch the file with git lfs pull"),
    (rb"\A\xd0\xcf\x11\xe0", "an .xls or locked workbook", "save it as .xlsx or as CSV"),
    (
        rb"(?s)\APK.{28}mimetypeapplication/vnd.oasis",
        "an OpenDocument file",
        "save it as .xlsx or as CSV",
    ),
    (rb"(?s)\APK.*word/(?:_rels/)?document.xml", "a Word document", _AS_TABLE),
    (rb"(?s)\APK.{28}\w+\.npy", "a NumPy .npz archive", "save the positions with numpy.save"),
    (rb"\A\x80[\x02-\x05]", "a Python pickle", "save the positions with numpy.save"),
    (rb"\A\x1f\x8b", "a gzip file, such as R's data files are", f"{_UNPACK}, or {_AS_TABLE}"),
    (
        rb"(?s)\A(?:BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|.{257}ustar)",
        "an archive other than zip",
        _UNPACK,
    ),
    (rb"\A(?:\x89HDF|CDF[\x01\x02\x05])", "an HDF5 or NetCDF file", _AS_TABLE),
    (rb"\APAR1", "a Parquet file", _AS_TABLE),
    (rb"\AARROW1", "an Arrow or Feather file", _AS_TABLE),
    (rb"\Afgb\x03", "a FlatGeobuf file", _AS_MAP),
    (rb"\AAC10\d\d\0", "a DWG drawing", _FROM_CAD),
    (
        rb"(?s)\A\x03.[\x01-\x0c][\x01-\x1f]..\0\0",
        "a dBase table",
        f"give its .shp file, or {_AS_TABLE}",
    ),
    (rb"\A(?:GEOGCS|PROJCS)\[", "a coordinate system alone", "give its .shp file"),
    (rb"\A%PDF-", "a PDF document", _AS_TABLE),
    (
        rb"\A(?:\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*|GIF8)",
        "an image",
        _TRACE,
    ),
    (rb"\AP[1-7][ \r]*\n(?:\s|#.*\n)*+(?:\d+\s+\d+\s|WIDTH )|(?s:\AP[4-6] \d+ \d+\s.*\0)", *_PNM),
)
_XML_ROOTS = {
    "FDSNStationXML": ("FDSN StationXML", _AS_TABLE),
    "osm": ("OpenStreetMap XML", _AS_MAP),
    "FeatureCollection": ("GML", _AS_MAP),
    "OGRVRTDataSource": ("a GDAL VRT, which points to other files", "give the file itself"),
    "qgis": ("a QGIS project", "save its layer as GeoJSON or GeoPackage"),
    "graphml": ("GraphML", _AS_TABLE),
    "Workbook": ("an Excel 2003 XML workbook", "save it as .xlsx or as CSV"),
    "html": ("an HTML page", "download the file itself, and not the page that shows it"),
}
_READ_ROOTS = ("kml", "gpx", "simconf")
_ASCII_GRID = re.compile(
    rb"(?:\s*+(?:ncols|nrows|[xy]ll(?:corner|center)|cellsize|d[xy]|nodata_value)[ \t]+\S+\s){5}",
    re.IGNORECASE,
)
_PNM_HEADER = re.compile(
    rb"P(?:([14])|([25])|[36])%b(\d{1,9})%b(\d{1,9})(?(1)|%b(\d{1,5}))\s"
    % ((rb"(?:\s|#[^\r\n]*+)++",) * 3)
)


@contextmanager
def naming_format(data: bytes) -> Iterator[None]:
    """Raise an InputError that names the format of a file that is not supported.

    If the format is certain, raise before the block runs, since a reader might misread the file. If
    it is only likely, raise only in place of an InputError from the block.
    """
    if known := _certain_format(data):
        raise _refusal(*known)
    try:
        yield
    except InputError as error:
        if known := _likely_format(data):
            raise _refusal(*known) from error
        raise


def _refusal(name: str, advice: str) -> InputError:
    return InputError(f"this is {name}, which is not read: {advice}")


def _certain_format(data: bytes) -> tuple[str, str] | None:
    if root_tag(data) == "svg":
        return "an SVG drawing", f"{_TRACE}, in metres or degrees"
    if _ASCII_GRID.match(_ascii(data[:_START])):
        advice = f"its cells are values such as heights, and no positions; {_TRACE}"
        return "an ESRI ASCII grid (a raster)", advice
    return _PNM if _is_whole_pnm(data) else None


def _likely_format(data: bytes) -> tuple[str, str] | None:
    if root := root_tag(data):
        other = (f"XML of the kind <{root[:40]}>", f"{_AS_TABLE}, or as KML")
        return None if root in _READ_ROOTS else _XML_ROOTS.get(root, other)
    if _is_bonnmotion(data):
        advice = "convert it to ns-2 with BonnMotion's NSFile, and give the .ns_movements file"
        return "a BonnMotion trace", advice
    found = (rest for pattern, *rest in _SIGNATURES if re.search(pattern, data[:_START]))
    return next(((name, advice) for name, advice in found), None)


def _ascii(data: bytes) -> bytes:
    """Return ASCII text without the byte-order mark and the zero bytes of a Unicode encoding."""
    return data.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")


def _is_whole_pnm(data: bytes) -> bool:
    """Tell whether the bytes are a PNM image with as many pixels as its header says.

    The header alone is not enough, because a table may begin with "P1 10 20" too.
    """
    header = _PNM_HEADER.match(data)
    if not header:
        return False
    is_bitmap, is_grey, width, height, brightest = header.groups()
    samples = int(width) * int(height) * (1 if is_bitmap or is_grey else 3)
    pixels = data[header.end() :]
    if data[:2] in (b"P1", b"P2", b"P3"):
        values = re.sub(rb"#[^\r\n]*", b"", pixels).split()
        digits = b"".join(values)
        if is_bitmap:
            return 0 < len(digits) == samples and not digits.strip(b"01")
        return digits.isdigit() and len(values) == samples
    if is_bitmap:
        size = math.ceil(int(width) / 8) * int(height)
    else:
        size = samples * (1 if int(brightest) < 256 else 2)
    return len(pixels) == size and not is_utf_8(pixels)


def _is_bonnmotion(data: bytes) -> bool:
    """Tell whether each line lists a node's waypoints as t x y, or t x y z, in order of time."""
    text = _ascii(data[: 16 * _START])
    step = 4 if text.startswith(b"#3D") else 3
    lines = [line.split() for line in text.removeprefix(b"#3D").splitlines() if line.strip()]
    if lines and len(data) > 16 * _START:  # The last line is cut short.
        lines[-1] = lines[-1][: (len(lines[-1]) - 1) // step * step]
    try:
        times = [list(map(float, line))[::step] for line in lines if line]
    except ValueError:
        return False
    is_rising = all(a <= b for row in times for a, b in itertools.pairwise(row))
    if any(len(line) % step for line in lines) or not is_rising:
        return False
    is_moving = any(row[-1] > row[0] for row in times)
    # A table of 6 or 9 columns can pass those tests, but its rows have equal lengths and do not all
    # start at 0.
    return is_moving and (all(row[0] == 0 for row in times) or len(set(map(len, times))) > 1)
