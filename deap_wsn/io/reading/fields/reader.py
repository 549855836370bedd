"""`read_field`: from a file in any format to a valid polygon in the nodes' metres."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from deap_wsn._files import PathLike
from deap_wsn.io.coordinates import Projection
from deap_wsn.io.reading.fields.projecting import Projected, project
from deap_wsn.io.reading.fields.shapes import Shapes, checked_corners, read_shapes
from deap_wsn.io.reading.fields.systems import system_of
from deap_wsn.io.reading.files import naming, read_bytes
from deap_wsn.io.reading.unread_formats import naming_format


def read_field(
    path: PathLike,
    projection: Projection | None,
    *,
    layer: str | None = None,
    is_planar: bool = False,
    is_in_metres: bool = False,
) -> Projected:
    """The union of the file's polygons, for nodes that have `projection`. See also `project`."""
    with opened_field(path, layer) as shapes:
        xy = checked_corners(shapes.polygons)
        crs = system_of("the field", xy, shapes.hints, projection, is_in_metres=is_in_metres)
        return project(shapes.polygons, crs, projection, is_planar=is_planar)


@contextmanager
def opened_field(path: PathLike, layer: str | None, what: str = "the field") -> Iterator[Shapes]:
    """The file's polygons, as it has them. Errors in the block name it."""
    with opened(path) as data:
        yield read_shapes(Path(path), data, layer, what)


@contextmanager
def opened(path: PathLike) -> Iterator[bytes]:
    """The content of a file of polygons. Errors in the block name it, and any unread format."""
    with naming(path), np.errstate(invalid="ignore", over="ignore"):
        data = read_bytes(path)
        with naming_format(data):
            yield data
