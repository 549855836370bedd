"""The one place that calls pyogrio."""

import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import shapely

from deap_wsn._errors import InputError, import_extra
from deap_wsn._limits import MAX_CELLS, MAX_COLUMNS, MAX_FEATURES, MAX_LAYERS
from deap_wsn.io.reading.files import check_size


class Layer(NamedTuple):
    """Shapes, each with a record of its attributes. `crs` is as the file states it, if it does."""

    name: str
    crs: str | None
    shapes: list[Any]  # Shapely's, or None
    records: list[dict[str, Any]]
    is_cut_short: bool = False  # There are more than MAX_FEATURES.
    is_gpx: bool = False

    @property
    def least_features(self) -> int:
        """How many the file has; if the layer is cut short, one more than were read."""
        return len(self.shapes) + 1 if self.is_cut_short else len(self.shapes)


@contextmanager
def scratch_copy(files: Mapping[str, bytes]) -> Iterator[Path]:
    """Files by suffix, alone in a folder and under a name of ours; yields the first one's path."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"layer{suffix}") for suffix in files]
        for path, content in zip(paths, files.values(), strict=True):
            path.write_bytes(content)
        yield paths[0]


def read_copy(path: Path, kind: str, encoding: str | None = None) -> list[Layer]:
    """The layers of a scratch copy that have shapes. `kind` is its format in words."""
    pyogrio = import_extra("pyogrio", "geo", f"Reading {kind}")
    try:
        with warnings.catch_warnings(action="ignore"):  # They would name the copy.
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
    wanted = list(info["fields"])
    if "Polygon" in shape or "Line" in shape:  # Only a zone has any use for an attribute.
        wanted = [field for field in wanted if "weight" in field.lower()]
    check_size("columns", len(wanted), MAX_COLUMNS)
    check_size("cells", len(wanted) * count, MAX_CELLS)
    meta, keys, shapes, values = pyogrio.raw.read(
        path, name, encoding, wanted, force_2d=True, max_features=count or None, return_fids=True
    )
    columns = {field: cells.tolist() for field, cells in zip(meta["fields"], values, strict=True)}
    if info["fid_column"]:
        columns[info["fid_column"]] = keys.tolist()
    records = [
        {field: _plain(cells[i]) for field, cells in columns.items()} for i in range(len(keys))
    ]
    geometries = shapely.from_wkb(shapes, on_invalid="fix").tolist()
    return Layer(name, meta["crs"], geometries, records, is_cut_short=info["features"] > count)


def _plain(value: Any) -> Any:
    """A column of whole numbers comes as floats if it has a blank, and that as NaN."""
    if not isinstance(value, float):
        return value
    return None if value != value else repr(value).removesuffix(".0")
