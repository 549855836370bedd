"""The one place that reads files with pyogrio."""

import functools
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import shapely

from deap_wsn._errors import InputError, import_extra
from deap_wsn._limits import MAX_CELLS, MAX_COLUMNS, MAX_FEATURES, MAX_LAYERS
from deap_wsn.io.reading.files import check_size
from deap_wsn.io.reading.gis.surfaces import footprint


class Layer(NamedTuple):
    """A layer of a file: shapes, each with a record of its attributes."""

    name: str
    crs: str | None  # the coordinate system as the file states it, if it does
    shapes: list[Any]  # Shapely geometries, with None for a missing or unreadable one
    records: list[dict[str, Any]]
    is_cut_short: bool = False  # The layer has more than MAX_FEATURES, so some were not read.
    is_gpx: bool = False
    unread: tuple[str, ...] = ()  # The names of attributes that are missing from the records.

    @property
    def min_features(self) -> int:
        """A lower bound on the number of features, which is exact unless `is_cut_short`."""
        return len(self.shapes) + 1 if self.is_cut_short else len(self.shapes)


@contextmanager
def scratch_copy(files: Mapping[str, bytes]) -> Iterator[Path]:
    """Write `files`, given by suffix, to an empty temporary folder, and yield the first path."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"layer{suffix}") for suffix in files]
        for path, content in zip(paths, files.values(), strict=True):
            path.write_bytes(content)
        yield paths[0]


def read_copy(path: Path, kind: str, encoding: str | None = None) -> list[Layer]:
    """Return the layers of a scratch copy that have shapes. `kind` names the format in messages."""
    pyogrio = import_extra("pyogrio", "geo", f"Reading {kind}")
    try:
        with warnings.catch_warnings(action="ignore"):  # GDAL's warnings name the temporary copy.
            listed = pyogrio.list_layers(path).tolist()
            check_size("layers", len(listed), MAX_LAYERS)
            return [_layer(pyogrio, path, name, shape, encoding) for name, shape in listed if shape]
    except InputError:
        raise
    except (RuntimeError, ValueError, LookupError, shapely.errors.ShapelyError) as error:
        reason = str(error).replace(str(path), "it").partition(";")[0][:200]
        raise InputError(f"cannot be read as {kind}: {reason}") from error


def _layer(pyogrio: Any, path: Path, name: str, shape: str, encoding: str | None) -> Layer:
    info = pyogrio.read_info(path, name, encoding=encoding, force_feature_count=True)
    count = min(info["features"], MAX_FEATURES)
    *first_tries, last_try = _column_sets(info, shape, count)
    read = functools.partial(
        pyogrio.raw.read,
        *(path, name, encoding),
        force_2d=True,
        max_features=count or None,
        return_fids=True,
    )
    for wanted in first_tries:
        with suppress(ValueError):  # Such as a date in month 0.
            meta, keys, wkb, values = read(wanted)
            break
    else:
        meta, keys, wkb, values = read(last_try)
    columns = {
        field: list(map(_plain, cells.tolist())) if cells.dtype.kind == "f" else cells.tolist()
        for field, cells in zip(meta["fields"], values, strict=True)
    }
    unread = tuple(field for field in info["fields"] if field not in columns)
    if info["fid_column"]:
        columns[info["fid_column"]] = keys.tolist()
    records = [{field: cells[i] for field, cells in columns.items()} for i in range(len(keys))]
    is_cut_short = info["features"] > count
    return Layer(name, meta["crs"], _shapes(wkb), records, is_cut_short, unread=unread)


def _column_sets(info: Mapping[str, Any], shape: str, count: int) -> list[list[str]]:
    """Return the sets of attributes to try to read, from the largest to the smallest."""
    kinds = dict(zip(info["fields"], map(str, info["dtypes"]), strict=True))
    sets = [list(kinds), [field for field, kind in kinds.items() if "date" not in kind]]
    if "Polygon" in shape or "Line" in shape:  # A field needs no attribute, and a zone only one.
        weights = [field for field in kinds if "weight" in field.lower()]
        sets.append([field for field in sets[-1] if kinds[field] != "object" or field in weights])
        limit = min(MAX_COLUMNS, MAX_CELLS // max(count, 1))
        sets = [*(one for one in sets if len(one) <= limit), weights]
    check_size("columns", len(sets[0]), MAX_COLUMNS)
    check_size("cells", len(sets[0]) * count, MAX_CELLS)
    return sets


def _shapes(wkb: Any) -> list[Any]:
    """Parse well-known binary, with None for a shape that is missing or cannot be read."""
    shapes = shapely.from_wkb(wkb, on_invalid="fix").tolist()
    return [
        footprint(data) if shape is None and data else shape
        for shape, data in zip(shapes, wkb, strict=True)
    ]


def _plain(value: float) -> str | None:
    """Return a float as text without a trailing ".0", or None for NaN.

    pyogrio returns an integer column as floats if it has a blank, and the blank as NaN.
    """
    return None if value != value else repr(value).removesuffix(".0")
