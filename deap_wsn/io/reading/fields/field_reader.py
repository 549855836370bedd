"""`read_field`: reading a file in any format as one valid polygon, projected like the nodes."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from deap_wsn._errors import InputError
from deap_wsn._files import PathLike
from deap_wsn.io.coordinates import Projection
from deap_wsn.io.reading.fields.parts import checked_vertices
from deap_wsn.io.reading.fields.projecting import Projected, project
from deap_wsn.io.reading.fields.shapes import Shapes, read_shapes
from deap_wsn.io.reading.fields.systems import system_of
from deap_wsn.io.reading.file_report import Concern, FileReport, counted, left_out_concerns
from deap_wsn.io.reading.files import naming, read_bytes
from deap_wsn.io.reading.unread_formats import naming_format

ADVICE_ON_LINES = "to cover lines, such as roads, give the file as `targets`"


def read_field(
    path: PathLike,
    projection: Projection | None,
    reports: list[FileReport] | None = None,
    *,
    layer: str | None = None,
    is_planar: bool = False,
    is_in_metres: bool = False,
) -> Projected:
    """Return the union of a file's polygons under the nodes' `projection`. See also `project`."""
    with opened_field(path, layer) as shapes:
        if reports is not None:
            reports.append(_report(path, shapes))
        xy = checked_vertices(shapes.polygons)
        crs = system_of("the field", xy, shapes.hints, projection, is_in_metres=is_in_metres)
        return project(shapes.polygons, crs, projection, is_planar=is_planar)


@contextmanager
def opened_field(path: PathLike, layer: str | None) -> Iterator[Shapes]:
    """Yield a file's polygons, not yet projected. An error in the `with` block names the file."""
    with opened(path) as data:
        shapes = read_shapes(Path(path), data, layer, "the field")
        if shapes.lines and not shapes.polygons:
            raise InputError(f"there is no polygon in it, only open lines: {ADVICE_ON_LINES}")
        yield shapes


def _report(path: PathLike, shapes: Shapes) -> FileReport:
    report = dataclasses.replace(shapes.report, role="field", path=path)
    lines = counted({"open line" if shapes.rings else "line": len(shapes.lines)})
    concerns = left_out_concerns(lines, ADVICE_ON_LINES)
    if lines and shapes.rings:  # The ring may be a mere roundabout among roads, and not the site.
        concerns = [
            Concern(f"the field is only the area inside {report.content}; {concerns[0].text}")
        ]
    return dataclasses.replace(
        report, left_out=[*lines, *report.left_out], concerns=[*concerns, *report.concerns]
    )


@contextmanager
def opened(path: PathLike) -> Iterator[bytes]:
    """Yield a file's bytes. An error in the block names the file, and its format if unsupported."""
    with naming(path), np.errstate(invalid="ignore", over="ignore"):
        data = read_bytes(path)
        with naming_format(data):
            yield data
