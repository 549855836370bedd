"""Reading the layers of a GIS file in any supported format, zipped or not."""

import reprlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_LAYERS
from deap_wsn.io.reading import archives
from deap_wsn.io.reading.files import check_size, decode, naming
from deap_wsn.io.reading.gis import geopackage, shapefile
from deap_wsn.io.reading.gis.gdal import Layer
from deap_wsn.io.reading.gis.geopackage import LOG_SUFFIX
from deap_wsn.io.reading.gis.kml_gpx import read_gpx, read_kml
from deap_wsn.io.reading.xml_text import parse_xml, root_tag

_XML_READERS = {"kml": read_kml, "gpx": read_gpx}
_WHOLE_FILES = (".kml", ".gpx", ".gpkg")
_MAX_LISTED = 12  # The maximum number of layers that a message names.


def is_gis(data: bytes) -> bool:
    """Tell whether the bytes are in a supported GIS format, or are an archive that may hold one."""
    if archives.is_archive(data):
        return not archives.is_workbook(data)
    return data.startswith((shapefile.MAGIC, geopackage.MAGIC)) or root_tag(data) in _XML_READERS


def read_layers(path: Path, data: bytes, encoding: str | None = None) -> list[Layer]:
    """Return all layers of the file that has this path and content."""
    if archives.is_archive(data):
        return _from_archive(data, encoding)
    if data.startswith(shapefile.MAGIC):
        return shapefile.read_shapefile(path.stem, shapefile.files_beside(path, data), encoding)
    return _from_one_file(data, encoding, geopackage.log_beside(path))


def named_layers(layers: list[Layer], names: str | None) -> list[Layer]:
    """Return the layers that a layer option names. It holds one name, or several with commas."""
    listed = _with_commas(names) if names else ""
    whole = [layer for layer in layers if _with_commas(layer.name) == listed]
    return whole or [layer for layer in layers if _with_commas(layer.name) in listed]


def unknown_layers(layers: list[Layer], names: str | None) -> str:
    """Return the part of a layer option that names none of these layers."""
    rest = _with_commas(names or "")
    for layer in sorted(layers, key=lambda layer: -len(layer.name)):
        rest = rest.replace(_with_commas(layer.name), ",")
    return rest.strip(",")


def quoted_names(layers: list[Layer]) -> str:
    """Return the quoted names of the first few layers, for a message."""
    return ", ".join(repr(layer.name) for layer in layers[:_MAX_LISTED])


def features_in(layer: Layer, layers: list[Layer]) -> Iterator[tuple[str, Any, dict[str, Any]]]:
    """Yield each feature's location for messages, its shape and its record.

    The location names the layer only if the file has several `layers`.
    """
    where = f"layer {reprlib.repr(layer.name)}, " if len(layers) > 1 else ""
    for number, (shape, record) in enumerate(zip(layer.shapes, layer.records, strict=True), 1):
        yield f"{where}feature {number}", shape, record


def _with_commas(names: str) -> str:
    """Put a comma on each side of every name, so that whole names can be matched as substrings.

    Splitting at the commas would not work, because a layer's name may contain commas.
    """
    return f",{','.join(name.strip() for name in names.split(','))},"


def _from_one_file(data: bytes, encoding: str | None, log: bytes) -> list[Layer]:
    if data.startswith(geopackage.MAGIC):
        return geopackage.read_geopackage(data, log)
    if (kind := root_tag(data)) not in _XML_READERS:
        raise InputError("it is not KML, GPX or GeoPackage")
    return _XML_READERS[kind](parse_xml(decode(data, encoding).text))


def _from_archive(data: bytes, encoding: str | None) -> list[Layer]:
    def is_wanted(name: str) -> bool:  # macOS adds a "._" file beside each real one.
        member = PurePosixPath(name)
        is_known = member.suffix.lower() in (*_WHOLE_FILES, *shapefile.SUFFIXES, LOG_SUFFIX)
        return is_known and not member.name.startswith("._")

    by_stem: dict[str, dict[str, bytes]] = {}
    for name, content in archives.unpack(data, is_wanted).items():
        stem, dot, suffix = name.rpartition(".")
        by_stem.setdefault(stem, {})[dot + suffix.lower()] = content
    check_size("layers", len(by_stem), MAX_LAYERS)
    if not any(parts.keys() & {".shp", *_WHOLE_FILES} for parts in by_stem.values()):
        raise InputError(
            "this zip archive has no shapefile, KML, GPX or GeoPackage: unpack it first"
        )
    layers: list[Layer] = []
    short_names = [PurePosixPath(stem).name for stem in by_stem]
    for (stem, parts), name in zip(by_stem.items(), short_names, strict=True):
        if ".shp" in parts:
            unique = name if short_names.count(name) == 1 else stem
            layers += shapefile.read_shapefile(unique, parts, encoding)
        for suffix in sorted(parts.keys() & _WHOLE_FILES):
            with naming(stem + suffix):
                layers += _from_one_file(parts[suffix], encoding, parts.get(LOG_SUFFIX, b""))
    return layers
