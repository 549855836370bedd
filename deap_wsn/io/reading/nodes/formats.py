"""Choosing the reader for a file from its content."""

import re
from pathlib import Path

from deap_wsn.io.reading import gis
from deap_wsn.io.reading.archives import is_workbook
from deap_wsn.io.reading.files import decode
from deap_wsn.io.reading.json_text import features_of, is_json, parse_json, stated_crs
from deap_wsn.io.reading.nodes import features, records
from deap_wsn.io.reading.nodes.columns import Choice
from deap_wsn.io.reading.nodes.cooja import read_cooja
from deap_wsn.io.reading.nodes.delimited import read_delimited
from deap_wsn.io.reading.nodes.excel import read_excel
from deap_wsn.io.reading.nodes.mat_file import is_matlab
from deap_wsn.io.reading.nodes.matrices import is_npy, read_npy
from deap_wsn.io.reading.nodes.ns2 import is_ns2, read_ns2
from deap_wsn.io.reading.nodes.table import Table
from deap_wsn.io.reading.nodes.workspace import read_workspace

_XML_START = re.compile(r"\s*+<(?:[?!]|simconf|html)")  # not a title such as "<Site A>"


def read_table(
    path: Path, data: bytes, choice: Choice, encoding: str | None = None, layer: str | None = None
) -> tuple[Table, bool]:
    """Return the table in a file's content, and whether its text encoding had to be guessed."""
    if gis.is_gis(data):
        return features.from_layers(gis.read_layers(path, data, encoding), layer), False
    if is_workbook(data):
        return read_excel(data, choice), False
    if is_matlab(data):
        return read_workspace(data, choice), False
    if is_npy(data):
        return read_npy(data), False
    text, guessed = decode(data, encoding)
    if is_json(text) or path.suffix.lower() in (".json", ".geojson"):
        document = parse_json(text)
        if (found := features_of(document)) is not None:
            return features.from_geojson(found, stated_crs(document)), guessed
        return records.table_in(document, choice), guessed
    if _XML_START.match(text) or path.suffix.lower() == ".csc":
        return read_cooja(text), guessed
    return read_ns2(text) if is_ns2(text) else read_delimited(text, choice), guessed
