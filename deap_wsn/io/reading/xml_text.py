"""Parsing XML with limits on size and depth. No entity is expanded, and no link is fetched."""

import io
import re
from xml.etree.ElementTree import Element, ParseError

from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_NESTING, MAX_NODES
from deap_wsn.io.reading.files import check_size

MAX_TAGS = 30 * MAX_NODES  # Opening tags, closing tags and attributes all count.

_ROOT = re.compile(
    rb"[\s\xef\xbb\xbf\xfe\xff]*+(?:<\?.*?\?>\s*|<!--.*?-->\s*|<!DOCTYPE[^>[]*(?:\[.*?\]\s*)?>\s*)*+"
    rb"<(?:\w+:)?(\w+)",
    re.DOTALL,
)
# ArcGIS writes this attribute without declaring the prefix xsi, which is invalid XML.
_UNDECLARED = re.compile(r'\sxsi:schemaLocation="[^"]*"')


def root_tag(data: bytes) -> str | None:
    """Return the name of the root element, or None if the bytes are not XML in a usual encoding."""
    found = _ROOT.match(data[:50_000].replace(b"\0", b""))
    return found[1].decode() if found else None


def parse_xml(text: str) -> Element:
    """Return the root element, with the namespaces removed from all tags."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import iterparse

    check_size("XML tags and attributes", text.count("<") + text.count("="), MAX_TAGS)
    source, depth = io.StringIO(_UNDECLARED.sub("", text.lstrip(), count=1)), 0
    try:
        for event, element in iterparse(source, ("start", "end"), forbid_dtd=True):
            element.tag = element.tag.rpartition("}")[2]
            depth += 1 if event == "start" else -1
            if depth > MAX_NESTING:
                raise InputError(f"the XML is nested deeper than the limit of {MAX_NESTING} levels")
    except ParseError as error:
        raise InputError(f"not valid XML: {error}") from error
    except (DefusedXmlException, UnicodeError) as error:
        raise InputError("XML with a DOCTYPE or entities is not read: remove them") from error
    return element
