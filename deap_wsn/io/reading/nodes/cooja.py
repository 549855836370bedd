"""Reading the motes of a Cooja simulation file (.csc)."""

from xml.etree.ElementTree import Element

from deap_wsn._errors import InputError
from deap_wsn.io.coordinates import METRES
from deap_wsn.io.reading.nodes.table import Row, Table
from deap_wsn.io.reading.xml_text import parse_xml


def read_cooja(text: str) -> Table:
    """Return the table of motes, in the file's order."""
    root = parse_xml(text)
    if root.tag != "simconf":
        raise InputError("this XML is not a Cooja simulation: save the nodes as CSV or GeoJSON")
    motes = []
    # Newer files list motes inside <motetype>. The <mote> tags of plugins are only references.
    for part in root.iterfind("simulation/*"):
        if part.tag == "mote":
            motes.append(part)
        elif part.tag == "motetype":
            motes += part.findall("mote")
    rows = [Row(f"mote {number}", _cells(mote)) for number, mote in enumerate(motes, 1)]
    return Table(["id", "x", "y"], rows, crs=METRES)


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
