"""Writing a plan's layers as a GeoPackage, with pyogrio."""

import tempfile
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import shapely

from deap_wsn._errors import InputError, import_extra
from deap_wsn.io.coordinates import Projection
from deap_wsn.io.writing.vector_layer import VectorLayer, printable

# GDAL stores this system as srs_id −1, which the standard reserves for Cartesian coordinates.
UNDEFINED_CARTESIAN = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]'
VERSION = "1.2"  # An older GIS warns about a file in a later version of the standard.


def check_geopackage_export(path: Path) -> None:
    """Raise InputError if pyogrio is missing, or if a GIS has unfinished changes to the file."""
    _pyogrio()
    # SQLite would apply the old file's write-ahead log to the new file, and so damage it.
    log = path.with_name(f"{path.name}-wal")
    if log.is_file() and log.stat().st_size:
        raise InputError(
            f"{path} is open in another program, which has changed it: close it there or, if no "
            f"program has it open, delete {log.name}"
        )


def geopackage_bytes(layers: Iterable[VectorLayer], projection: Projection | None) -> bytes:
    """Return a GeoPackage of the layers, in the coordinate system of the node file."""
    crs = projection.crs if projection else UNDEFINED_CARTESIAN
    try:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "plan.gpkg")
            for layer in layers:
                _add_layer(path, layer.unprojected(projection, in_degrees=False), crs)
            return path.read_bytes()
    except (OSError, RuntimeError) as error:  # pyogrio's errors are RuntimeErrors.
        raise InputError(f"cannot write the GeoPackage to a temporary folder: {error}") from error


def _add_layer(path: Path, layer: VectorLayer, crs: str) -> None:
    has_multipart = any(shape.geom_type != layer.geometry_type for shape in layer.shapes)
    types = layer.column_types()
    _pyogrio().raw.write(
        path,
        shapely.to_wkb(shapely.orient_polygons(layer.shapes)),
        [_field_values(layer.values(name), kind) for name, kind in types.items()],
        list(types),
        field_mask=[np.array([x is None for x in layer.values(name)], bool) for name in types],
        layer=layer.name,
        driver="GPKG",
        geometry_type=f"Multi{layer.geometry_type}" if has_multipart else layer.geometry_type,
        promote_to_multi=has_multipart,
        crs=crs,
        dataset_options={"VERSION": VERSION},
    )


def _field_values(cells: list[Any], kind: type) -> Any:
    """Return a column as an array of one type. A placeholder stands for None, which is masked."""
    if kind is str:
        return np.array([printable(str(cell)) for cell in cells], object)
    return np.array([cell or 0 for cell in cells], kind)


def _pyogrio() -> ModuleType:
    return import_extra("pyogrio", "geo", "the gpkg export")
