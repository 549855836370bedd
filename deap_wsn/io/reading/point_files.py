"""Point targets and candidate sites, from a file in any of the nodes' formats."""

import dataclasses
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError
from deap_wsn._files import PathLike
from deap_wsn.io.coordinates import DEGREES, Projection, stated_system
from deap_wsn.io.reading.fields import CrsHints, system_of, to_metres
from deap_wsn.io.reading.fields.wkt import is_wkt_shape
from deap_wsn.io.reading.file_report import ColumnUse, FileReport
from deap_wsn.io.reading.files import naming, read_bytes
from deap_wsn.io.reading.nodes.column_names import WEIGHT, meaning_of
from deap_wsn.io.reading.nodes.columns import Choice, Roles, find_roles, parse_choice
from deap_wsn.io.reading.nodes.excel import check_computed
from deap_wsn.io.reading.nodes.formats import read_table
from deap_wsn.io.reading.nodes.ids import check_guessed_ids, read_ids
from deap_wsn.io.reading.nodes.node_reader import check_last_row
from deap_wsn.io.reading.nodes.positions import Positions
from deap_wsn.io.reading.nodes.table import NoPositionsError, Table
from deap_wsn.io.reading.nodes.unused import column_use, table_report
from deap_wsn.io.reading.unread_formats import naming_format
from deap_wsn.io.reading.weights import Weighting, with_weight_advice
from deap_wsn.network.demand_checks import checked_targets

# In the node readers' advice, what differs for other points. Quoted text is the user's, and stays.
_WORDS = re.compile(r"""(?<!\w)'[^']*'|"[^"]*"|\bnodes?\b|--(?:columns|layer)\b ?""")
Ids = tuple[str, ...] | None


class PointKind(NamedTuple):
    """What some points are called, their optional columns, and the options that read them."""

    noun: str
    optional: tuple[str, ...]
    columns_option: str
    layer_option: str


TARGETS = PointKind("target", (WEIGHT,), "--set target_columns=", "--set target_layer=")
SITES = PointKind("site", (), "--site-columns ", "--site-layer ")


class Points(NamedTuple):
    """Those of a file, in its own coordinates."""

    positions: Positions
    weights: Floats
    ids: Ids
    report: FileReport


@dataclasses.dataclass(frozen=True)
class PointFile:
    """A file, and the options that are as in `read_nodes`."""

    path: PathLike
    kind: PointKind
    columns: Any = None
    layer: str | None = None
    encoding: str | None = None
    weighting: Weighting = dataclasses.field(default_factory=Weighting)

    def read(
        self, projection: Projection | None, reports: list[FileReport], *, is_in_metres: bool
    ) -> tuple[Floats, Ids]:
        """Rows of x and y in the metres of nodes with `projection`, and the weight; and any ids."""
        with naming(self.path):
            points = self.read_unprojected(projection.crs if projection else None)
            reports.append(points.report)
            return self.projected(points, projection, is_in_metres=is_in_metres), points.ids

    def projected(
        self, points: Points, projection: Projection | None, *, is_in_metres: bool
    ) -> Floats:
        """The rows that `read` gives."""
        positions = points.positions
        is_in_metres |= positions.are_named_metres
        what, hints = f"the {self.kind.noun} file", _hints(positions)
        crs = system_of(what, positions.xy, hints, projection, is_in_metres=is_in_metres)
        xy = to_metres(positions.xy, crs, projection)
        return np.asarray(checked_targets(np.column_stack([xy, points.weights])))

    def read_unprojected(self, crs: str | None) -> Points:
        """Its points, beside nodes that may be on a map."""
        with self.reworded():
            data = read_bytes(self.path)
            with naming_format(data):
                return self.points_in(data, crs)

    def points_in(self, data: bytes, crs: str | None, table: Table | None = None) -> Points:
        """Those in the file's content, or in its `table` if that is read already."""
        optional, is_guessed = self.kind.optional, False
        choice = parse_choice(self.columns, optional)
        if table is None:
            table, is_guessed = read_table(Path(self.path), data, choice, self.encoding, self.layer)
        choice = self.weighting.added_to(choice, table)
        roles = find_roles(table, choice, optional, prefer_degrees=crs is not None)
        check_computed(table, roles)
        values = self.weighting.read(table, roles, crs or table.crs)
        positions = Positions.of(table, roles, values)
        check_last_row(table.rows[-1], positions.xy)
        ids = read_ids(table, roles["id"]) if "id" in roles else None
        if ids and is_guessed:
            check_guessed_ids(ids, [row.place for row in table.rows])
        use, remark = self.column_use(table, roles, choice), self.weighting.remark(table, roles)
        report = table_report(f"{self.kind.noun}s", self.path, table, use, remark)
        return Points(positions, values.get(WEIGHT, np.ones(len(table.rows))), ids, report)

    def column_use(self, table: Table, roles: Roles, choice: Choice) -> ColumnUse:
        """With advice that is for this kind of file."""
        use = column_use(table, roles, choice, ())
        suspect = {name: self._reword(advice) for name, advice in use.suspect.items()}
        if self.kind == TARGETS:
            for column, name in enumerate(table.names):
                if name in use.unused and is_wkt_shape(cell := table.rows[0].cell(column)):
                    kind = "lines" if "LINE" in cell[:40].upper() else "polygons"
                    suspect[name] = f"to cover its shapes, give --set target_layer={kind}"
            use = dataclasses.replace(use, suspect=suspect)
            return with_weight_advice(use, table, roles, choice)
        for name in table.names:
            if meaning_of(name).role == "radius":
                suspect[name] = "--sensing-range holds for all sites"
        return dataclasses.replace(use, suspect=suspect)

    @contextmanager
    def reworded(self) -> Iterator[None]:
        """Make errors and warnings speak of these points, and warnings name the file."""
        try:
            with warnings.catch_warnings(record=True, action="always") as caught:
                yield
        except InputError as error:
            is_unnamed = isinstance(error, NoPositionsError) and "--columns x" in str(error)
            may_have_weights = is_unnamed and self.kind.optional and self.weighting.name is None
            more = " (and for weights, add such as ,weight=3)" if may_have_weights else ""
            raise InputError(self._reword(error) + more) from error.__cause__
        for warning in caught:
            message = f"{self.path}: {self._reword(warning.message)}"
            warnings.warn(message, warning.category, stacklevel=2)

    def _reword(self, message: object) -> str:
        noun, _, columns_option, layer_option = self.kind
        words = {
            "node": noun,
            "nodes": f"{noun}s",
            "--columns": columns_option,
            "--layer": layer_option,
        }
        return _WORDS.sub(lambda word: words.get(word[0].rstrip(), word[0]), str(message))


def _hints(positions: Positions) -> CrsHints:
    table = positions.table
    is_assumed = table.crs == DEGREES and not table.is_crs_sure
    crs = None if is_assumed else stated_system(table.crs)
    return CrsHints(crs, leans_to_degrees=is_assumed, named_degrees=positions.named_degrees)


def site_source(sites: Any, columns: Any, layer: str | None, encoding: str | None = None) -> Any:
    """The file of `place`'s sites; or as they are, rows (x, y) or None."""
    if isinstance(sites, str | os.PathLike):
        return PointFile(sites, SITES, columns, layer, encoding)
    if columns or layer:
        raise InputError(
            "--site-columns and --site-layer are for the file of --sites, which is missing"
        )
    return sites
