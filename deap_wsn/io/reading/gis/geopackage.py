"""Reading a GeoPackage, an SQLite database. Views can run code, so only tables are kept."""

import sqlite3
import warnings
from contextlib import closing
from pathlib import Path

from deap_wsn._errors import InputError
from deap_wsn.io.coordinates import check_names_no_file
from deap_wsn.io.reading.files import naming, read_bytes
from deap_wsn.io.reading.gis.gdal import Layer, read_copy, scratch_copy

MAGIC = b"SQLite format 3\0"
LOG_SUFFIX = ".gpkg-wal"  # SQLite's write-ahead log holds the latest changes.

_KEEP_TABLES = """
    PRAGMA writable_schema = ON;
    DELETE FROM sqlite_master WHERE NOT (
        sql IS NULL OR sql LIKE 'CREATE TABLE%' OR sql LIKE 'CREATE INDEX%'
        OR sql LIKE 'CREATE UNIQUE INDEX%'
    );
"""
# pyogrio refuses a layer that is declared to hold 3D surfaces, but not the surfaces themselves.
_AS_ANY_GEOMETRY = """
    UPDATE gpkg_geometry_columns SET geometry_type_name = 'GEOMETRY', z = 2
    WHERE upper(geometry_type_name) IN ('TIN', 'POLYHEDRALSURFACE', 'TRIANGLE');
"""
_TABLES = "SELECT lower(name) FROM sqlite_master WHERE type = 'table'"
_COMPUTED = "SELECT 1 FROM sqlite_master AS t, pragma_table_xinfo(t.name) WHERE hidden = 2"
_LOST = f"SELECT table_name FROM gpkg_geometry_columns WHERE lower(table_name) NOT IN ({_TABLES})"


def read_geopackage(data: bytes, log: bytes) -> list[Layer]:
    """Return the layers that have shapes. SQLite first applies `log`, which may be empty."""
    with scratch_copy({".gpkg": data, LOG_SUFFIX: log}) as path:
        try:
            with closing(sqlite3.connect(path)) as database:
                database.executescript(_KEEP_TABLES)
            with closing(sqlite3.connect(path)) as database:  # Reopen it to reload the schema.
                _check(database)
                database.executescript(_AS_ANY_GEOMETRY)
        except (sqlite3.Error, UnicodeError) as error:
            raise InputError(f"the GeoPackage is damaged: {str(error)[:200]}") from error
        return read_copy(path, "a GeoPackage")


def log_beside(path: Path) -> bytes:
    """Return the write-ahead log, which exists while a GIS has the file open, or else b""."""
    log = path.with_name(f"{path.name}-wal")
    if not (log.is_file() and log.stat().st_size):
        return b""
    warnings.warn(
        f"{path.name} is open in another program: close it, so that its last changes count",
        stacklevel=2,
    )
    with naming(log.name):
        return read_bytes(log)


def _check(database: sqlite3.Connection) -> None:
    if ("gpkg_geometry_columns",) not in database.execute(_TABLES).fetchall():
        raise InputError(
            "this is an SQLite database, but not a GeoPackage of shapes: save it as one, or as CSV"
        )
    if database.execute(_COMPUTED).fetchone():
        raise InputError("a table has computed columns, which are not read: export its layer again")
    for system in database.execute("SELECT * FROM gpkg_spatial_ref_sys"):
        for text in system:
            check_names_no_file(str(text))
    if lost := database.execute(_LOST).fetchone():
        warnings.warn(
            f"the layer {lost[0]!r} is not a plain table, so it is not read", stacklevel=2
        )
