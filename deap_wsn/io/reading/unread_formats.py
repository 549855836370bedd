"""Formats that we do not read, so that a refusal can say what the file is."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from deap_wsn._errors import InputError
from deap_wsn.io.reading.xml_text import root_tag

_AS_TABLE = "save its positions as CSV, with the columns id,x,y or id,latitude,longitude"
_AS_MAP = "save it as GeoJSON or GeoPackage"
_UNPACK = "unpack it first"

# What a file's start looks like, what that is, and what to do.
_SIGNATURES = (
    (rb"(?m)^(?:NODE_COORD|EDGE_WEIGHT)_(?:SECTION|TYPE)", "a TSPLIB file", _AS_TABLE),
    (
        rb"(?m)^\[(?:General|Config \w+)\]\s*$|^\*[\w.*\[\]]+ *=",
        "an OMNeT++ configuration",
        _AS_TABLE,
    ),
    (rb"(?m)^\$G[A-Z](?:GGA|RMC),", "an NMEA log", "save its waypoints as GPX"),
    (rb"\A# Created by Octave", "an Octave text file", "save it with -v7"),
    (rb"\A\s*0\s+SECTION\s|\A\s*999\s.*\s+0\s+SECTION\s", "a DXF drawing", _AS_MAP),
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
    (rb"\AAC10\d\d\0", "a DWG drawing", _AS_MAP),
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
        f"trace it in a GIS, and {_AS_MAP}",
    ),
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
    "svg": ("an SVG drawing", _AS_TABLE),
}
_READ_ROOTS = ("kml", "gpx", "simconf")


@contextmanager
def naming_format(data: bytes) -> Iterator[None]:
    """If a file is refused and is of a format that we know, say that instead."""
    try:
        yield
    except InputError as error:
        if known := _format_of(data):
            raise InputError("this is {}, which is not read: {}".format(*known)) from error
        raise


def _format_of(data: bytes) -> tuple[str, str] | None:
    if root := root_tag(data):
        other = (f"XML of the kind <{root[:40]}>", f"{_AS_TABLE}, or as KML")
        return None if root in _READ_ROOTS else _XML_ROOTS.get(root, other)
    found = (rest for pattern, *rest in _SIGNATURES if re.search(pattern, data[:8192]))
    return next(((name, advice) for name, advice in found), None)
