"""Reading point targets and candidate sites, from a file in any format that nodes can have."""

import dataclasses
import os
import re
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError, setting
from deap_wsn._files import PathLike
from deap_wsn.io.coordinates import DEGREES, Projection, stated_system
from deap_wsn.io.reading.fields import CrsHints, system_of, to_metres
from deap_wsn.io.reading.fields.wkt import is_wkt_shape
from deap_wsn.io.reading.file_report import ColumnUse, FileReport
from deap_wsn.io.reading.files import naming, read_bytes, rewording
from deap_wsn.io.reading.given_tables import given_table, is_table, table_label
from deap_wsn.io.reading.nodes.column_names import WEIGHT
from deap_wsn.io.reading.nodes.columns import Choice, Roles, find_roles, parse_choice
from deap_wsn.io.reading.nodes.excel import check_computed
from deap_wsn.io.reading.nodes.formats import read_table
from deap_wsn.io.reading.nodes.ids import check_ids_in_guessed_encoding, read_ids
from deap_wsn.io.reading.nodes.node_reader import check_last_row
from deap_wsn.io.reading.nodes.positions import Positions
from deap_wsn.io.reading.nodes.table import NoPositionsError, Table
from deap_wsn.io.reading.nodes.unused import column_use, table_report
from deap_wsn.io.reading.site_columns import SITE_ROLES, read_site_columns, with_required_advice
from deap_wsn.io.reading.unread_formats import naming_format
from deap_wsn.io.reading.weights import Weighting, with_weight_advice
from deap_wsn.network.demand_checks import checked_targets
from deap_wsn.placement.adding.catalogue import SiteValues

# The words in the node readers' messages that must change for targets and candidate sites. Quoted
# text comes from the user's data. It is matched as a whole, so that no word inside it is replaced.
_WORDS = re.compile(r"""(?<!\w)'[^']*'|"(?:[^"\\]|\\.)*"|\bnodes?\b|`(?:columns|layer)\b""")
Ids = tuple[str, ...] | None


class PointKind(NamedTuple):
    """A kind of point: its noun in messages, and the optional columns of its file.

    The parameters that say how to read the file begin with the noun, as `site_columns` does.
    """

    noun: str
    optional: tuple[str, ...]


TARGETS = PointKind("target", (WEIGHT,))
SITES = PointKind("site", SITE_ROLES)


class Points(NamedTuple):
    """The points of a file, in the file's coordinates."""

    positions: Positions
    weights: Floats
    ids: Ids
    report: FileReport
    site_values: SiteValues | None = None


@dataclasses.dataclass(frozen=True)
class PointFile:
    """A file of targets or candidate sites. Its options mean the same as in `read_nodes`."""

    path: PathLike
    kind: PointKind
    columns: Any = None
    layer: str | None = None
    encoding: str | None = None
    weighting: Weighting = dataclasses.field(default_factory=Weighting)
    given: Any = None  # a table in Python that replaces the file; `path` then only names it
    needs_costs: bool = False  # whether a column of costs that cannot be read is an error

    def read(
        self, projection: Projection | None, reports: list[FileReport], *, is_in_metres: bool
    ) -> tuple[Floats, Points]:
        """Return the positions in the nodes' projected coordinates, and all that was read."""
        with naming(self.path):
            points = self.read_unprojected(projection.crs if projection else None)
            reports.append(points.report)
            rows = self.projected(points, projection, is_in_metres=is_in_metres)
            return rows[:, :2].copy(), points

    def projected(
        self, points: Points, projection: Projection | None, *, is_in_metres: bool
    ) -> Floats:
        """Return the points as rows of (x, y, weight) in the nodes' projected coordinates."""
        positions = points.positions
        is_in_metres |= positions.are_named_metres
        what, hints = f"the {self.kind.noun} file", _hints(positions)
        crs = system_of(what, positions.xy, hints, projection, is_in_metres=is_in_metres)
        xy = to_metres(positions.xy, crs, projection)
        return np.asarray(checked_targets(np.column_stack([xy, points.weights])))

    def read_unprojected(self, crs: str | None) -> Points:
        """Read the points without projecting them. `crs` is the nodes' system, if any."""
        with self.reworded():
            if self.given is not None:
                return self.points_in(b"", crs, given_table(self.given))
            data = read_bytes(self.path)
            with naming_format(data):
                return self.points_in(data, crs)

    def points_in(self, data: bytes, crs: str | None, table: Table | None = None) -> Points:
        """Return the points in the file's content, or in `table` if that is already parsed."""
        optional, is_guessed = self.kind.optional, False
        choice = parse_choice(self.columns, optional)
        if table is None:
            table, is_guessed = read_table(Path(self.path), data, choice, self.encoding, self.layer)
        choice = self.weighting.added_to(choice, table)
        later = SITE_ROLES if self.kind == SITES else ()  # `read_site_columns` reads these.
        roles = find_roles(table, choice, optional, prefer_degrees=crs is not None, later=later)
        first = {role: column for role, column in roles.items() if role not in later}
        check_computed(table, first)
        values = self.weighting.read(table, first, crs or table.crs)
        positions = Positions.of(table, roles, values)
        check_last_row(table.rows[-1], positions.xy)
        ids = read_ids(table, roles["id"]) if "id" in roles else None
        if ids and is_guessed:
            check_ids_in_guessed_encoding(ids, [row.place for row in table.rows])
        site_values = None
        faults: dict[str | int, str] = {}
        if later:
            roles, site_values, faults = read_site_columns(
                table, roles, choice, crs or table.crs, needs_costs=self.needs_costs
            )
        use, remark = self.column_use(table, roles, choice), self.weighting.remark(table, roles)
        reasons = {name: self._reword(fault) for name, fault in faults.items()}
        use = dataclasses.replace(use, suspect={**use.suspect, **reasons})
        report = table_report(f"{self.kind.noun}s", self.path, table, use, remark)
        weights = values.get(WEIGHT, np.ones(len(table.rows)))
        return Points(positions, weights, ids, report, site_values)

    def column_use(self, table: Table, roles: Roles, choice: Choice) -> ColumnUse:
        """Return which columns were used, with advice on the others for this kind of file."""
        use = column_use(table, roles, choice, SITE_ROLES if self.kind == SITES else ())
        suspect = {name: self._reword(advice) for name, advice in use.suspect.items()}
        if self.kind == TARGETS:
            for column, name in enumerate(table.names):
                if name in use.unused and is_wkt_shape(cell := table.rows[0].cell(column)):
                    kind = "lines" if "LINE" in cell[:40].upper() else "polygons"
                    suspect[name] = f"to cover its shapes, give {setting('target_layer', kind)}"
            use = dataclasses.replace(use, suspect=suspect)
            return with_weight_advice(use, table, roles, choice)
        return with_required_advice(dataclasses.replace(use, suspect=suspect), table, roles, choice)

    def reworded(self) -> AbstractContextManager[None]:
        """Adapt the node readers' messages to these points, and name the file in warnings."""
        return rewording(self.path, self._reword)

    def _reword(self, message: object) -> str:
        noun = self.kind.noun
        words = {
            "node": noun,
            "nodes": f"{noun}s",
            "`columns": f"`{noun}_columns",
            "`layer": f"`{noun}_layer",
        }
        text = _WORDS.sub(lambda word: words.get(word[0], word[0]), str(message))
        is_unnamed = isinstance(message, NoPositionsError) and '`columns="x' in str(message)
        if is_unnamed and self.kind == TARGETS and self.weighting.name is None:
            text += " (for weights, add their column, as in ,weight=3)"
        return text


def _hints(positions: Positions) -> CrsHints:
    table = positions.table
    is_assumed = table.crs == DEGREES and not table.is_crs_sure
    crs = None if is_assumed else stated_system(table.crs)
    return CrsHints(crs, leans_to_degrees=is_assumed, named_degrees=positions.named_degrees)


def site_source(sites: Any, columns: Any, layer: str | None, encoding: str | None = None) -> Any:
    """Return `place`'s `sites` as a PointFile if they are a path or a table, and else unchanged."""
    if isinstance(sites, str | os.PathLike):
        return PointFile(sites, SITES, columns, layer, encoding)
    # A data frame of two columns is taken as rows (x, y), whatever its columns are named.
    is_pairs = len(getattr(sites, "columns", ())) == 2 and not columns
    if is_table(sites) and not (is_pairs or layer):
        return PointFile(table_label("sites"), SITES, columns, given=sites)
    if columns or layer:
        raise InputError(
            "`site_columns` and `site_layer` say how to read a file of candidate sites: give that "
            "file as `sites`, or leave them out"
        )
    return sites
