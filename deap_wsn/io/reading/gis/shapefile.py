"""Reading a shapefile: the .shp file, and the files of the same name that belong to it."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from deap_wsn._errors import InputError
from deap_wsn.io.reading.files import decode, naming, read_bytes
from deap_wsn.io.reading.gis.code_pages import text_parts
from deap_wsn.io.reading.gis.gdal import Layer, read_copy, scratch_copy

MAGIC = b"\0\0\x27\x0a"
SUFFIXES = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_HEADER = 100  # The size in bytes of the header of a .shp or .shx file.


def files_beside(path: Path, data: bytes) -> dict[str, bytes]:
    """Return the parts, by suffix, of the shapefile whose .shp has this path and content."""
    if path.suffix.lower() == ".shx":
        raise InputError("this is the index of a shapefile: give its .shp file")
    parts = {".shp": data}
    for suffix in SUFFIXES[1:]:
        for other in (path.with_suffix(suffix.upper()), path.with_suffix(suffix)):
            if other.is_file() and other.stat().st_size:
                with naming(other.name):
                    parts[suffix] = read_bytes(other)
    return parts


def read_shapefile(name: str, parts: Mapping[str, bytes], encoding: str | None) -> list[Layer]:
    """Return a list with the shapefile's one layer."""
    if ".shx" not in parts:
        raise InputError(
            f"{name}.shx is missing: a shapefile's .shp, .shx, .dbf and .prj go together"
        )
    if not _fit_each_other(parts[".shp"], parts[".shx"]):
        raise InputError(f"the shapefile {name} is damaged or cut short: save it again")
    if ".dbf" in parts and not encoding:
        parts = {**parts, **text_parts(parts[".dbf"], parts.get(".cpg", b""))}
    # GDAL does not get the .prj, since a coordinate system can name other files.
    with scratch_copy({s: parts[s] for s in SUFFIXES if s in parts and s != ".prj"}) as path:
        layers = read_copy(path, "a shapefile", encoding)
    crs = decode(parts[".prj"]).text.strip() if parts.get(".prj", b"").strip() else None
    return [layer._replace(name=name, crs=crs) for layer in layers]


def _fit_each_other(shapes: bytes, index: bytes) -> bool:
    """Tell whether the index's entries lie within the .shp, and their total length fits in it."""
    entries = index[_HEADER:]
    if not (shapes.startswith(MAGIC) and index.startswith(MAGIC)) or len(entries) % 8:
        return False
    starts, lengths = 2 * np.frombuffer(entries, ">u4").astype(np.int64).reshape(-1, 2).T
    is_whole = 2 * int.from_bytes(index[24:28]) == len(index)
    return bool(is_whole and max(lengths.sum(), (starts + lengths).max(initial=0)) <= len(shapes))
