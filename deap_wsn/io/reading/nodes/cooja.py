"""The motes of a Cooja simulation (.csc)."""

import io
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_NESTING
from deap_wsn.io.coordinates import METRES
from deap_wsn.io.reading.nodes.table import MAX_TAGS, Row, Table, check_count, check_size

# Newer files keep motes within their type. Plugins have <mote> tags too, which only point to one.
_HOMES = (["simconf", "simulation"], ["simconf", "simulation", "motetype"])


def read_cooja(text: str) -> Table:
    """The motes in the file's order."""
    import defusedxml

    check_size("XML tags and attributes", text.count("<") + text.count("="), MAX_TAGS)
    rows: list[Row] = []
    try:
        for mote in _motes(text.lstrip()):
            rows.append(Row(f"mote {len(rows) + 1}", _cells(mote)))
            check_count(rows)
    except ParseError as error:
        raise InputError(f"not valid XML: {error}") from error
    except (defusedxml.DefusedXmlException, UnicodeError) as error:
        raise InputError("XML with a DOCTYPE or entities is not read: remove them") from error
    return Table(["id", "x", "y"], rows, crs=METRES)


def _motes(text: str) -> Iterator[Element]:
    from defusedxml.ElementTree import iterparse

    path: list[str] = []
    for event, element in iterparse(io.StringIO(text), ("start", "end"), forbid_dtd=True):
        if event == "end":
            path.pop()
            if element.tag == "mote" and path in _HOMES:
                yield element
                element.clear()
            continue
        path.append(element.tag)
        if path[0] != "simconf":
            raise InputError("this XML is no Cooja simulation: save the nodes as CSV or GeoJSON")
        if len(path) > MAX_NESTING:
            raise InputError(f"the XML is nested deeper than the limit of {MAX_NESTING} levels")


def _cells(mote: Element) -> list[str]:
    found: dict[str, str] = {}
    for interface in mote.findall("interface_config"):
        kind = (interface.text or "").strip()
        if kind.endswith(".Position"):
            newer = interface.find("pos")
            for axis in "xy":
                found[axis] = interface.findtext(axis, "") if newer is None else newer.get(axis, "")
        elif kind.endswith("ID"):
            found["id"] = interface.findtext("id", "")
    return [found.get(name, "").strip() for name in ("id", "x", "y")]
