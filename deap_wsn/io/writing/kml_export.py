"""Writing a plan's layers as KML 2.2, with a folder for each layer and styles for Google Earth."""

import html
from collections.abc import Iterable, Mapping
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import shapely

from deap_wsn.io.coordinates import Projection
from deap_wsn.io.drawing import canvas, content
from deap_wsn.io.result_view import PlanView
from deap_wsn.io.writing.vector_layer import VectorLayer, printable
from deap_wsn.network.scenario import environment_of

NAMESPACE = "http://www.opengis.net/kml/2.2"
ICONS = "https://maps.google.com/mapfiles/kml/shapes"  # Google Earth's own icons
CIRCLE, SQUARE, TRIANGLE = "placemark_circle", "placemark_square", "triangle"
WHITE = "#FFFFFF"
MAX_LABELS = 100  # With more nodes, their ids appear only in the list and in balloons.
MISSED = "missed target"
# Each style's colour, its line width in pixels, the opacity of its fill, and its icon. A placemark
# has the style of its layer, or that of its kind of node.
STYLES = {
    "nodes": (canvas.BLUE, 1.0, 0.0, CIRCLE),
    content.FIXED: (WHITE, 1.0, 0.0, SQUARE),
    content.EXISTING: (WHITE, 1.0, 0.0, SQUARE),
    content.RELAY: (canvas.GREEN, 1.0, 0.0, CIRCLE),
    content.FAILED: (canvas.GREY, 1.0, 0.0, CIRCLE),
    "moves": (canvas.YELLOW, 2.5, 0.0, CIRCLE),
    "links": (canvas.GREEN, 2.0, 0.0, CIRCLE),
    "sink": (canvas.ORANGE, 1.0, 0.0, TRIANGLE),
    "targets": (canvas.PINK, 1.5, 0.0, CIRCLE),
    MISSED: (canvas.RED, 1.5, 0.0, SQUARE),
    "missed_lines": (canvas.RED, 4.0, 0.0, CIRCLE),
    "covered": (canvas.SKY, 1.0, 0.4, CIRCLE),
    "gaps": (canvas.RED, 1.0, 0.4, CIRCLE),
    "zones": (canvas.PINK, 2.0, 0.0, CIRCLE),
    "obstacles": (canvas.OBSTACLE, 1.0, 0.5, CIRCLE),
    "field": (WHITE, 2.5, 0.0, CIRCLE),
}
FIELD_TYPES = {bool: "bool", int: "int", float: "double", str: "string"}


def kml_text(layers: Iterable[VectorLayer], view: PlanView, projection: Projection | None) -> str:
    """Return a KML document of a plan's layers. Empty layers are left out."""
    assert projection is not None
    filled = [one.unprojected(projection, in_degrees=True) for one in layers if len(one.shapes)]
    root = Element("kml", xmlns=NAMESPACE)
    document = _add(root, "Document", name=f"Plan: {content.headline(view)}", open="1")
    for style in STYLES:
        is_labelled = style not in ("targets", MISSED) and len(view.scenario) <= MAX_LABELS
        _add_style(document, style, is_labelled=is_labelled)
    for layer in filled:
        schema = SubElement(document, "Schema", name=layer.name, id=f"{layer.name}-schema")
        for name, kind in layer.column_types().items():
            SubElement(schema, "SimpleField", name=name, type=FIELD_TYPES[kind])
    # If only points or lines must be covered, the field's gaps are no fault of the plan.
    hidden = () if environment_of(view.scenario).demand_kind == "area" else ("gaps",)
    for layer in filled:
        _add_folder(document, layer, visibility="0" if layer.name in hidden else None)
    indent(root, space=" ")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'


def _add(parent: Element, tag: str, **children: str | None) -> Element:
    """Add an element that has a child with text for each keyword that is not None."""
    element = SubElement(parent, tag)
    for child, text in children.items():
        if text is not None:
            SubElement(element, child).text = text
    return element


def _add_style(document: Element, name: str, *, is_labelled: bool) -> None:
    colour, width, opacity, icon = STYLES[name]
    style = SubElement(document, "Style", id=_style_id(name))
    _add(_add(style, "IconStyle", color=_colour(colour)), "Icon", href=f"{ICONS}/{icon}.png")
    _add(style, "LabelStyle", scale="0.7" if is_labelled else "0")
    _add(style, "LineStyle", color=_colour(colour), width=f"{width:g}")
    _add(style, "PolyStyle", color=_colour(colour, opacity), fill="1" if opacity else "0")


def _style_id(name: str) -> str:
    return name.replace(" ", "-")


def _colour(rgb: str, opacity: float = 1.0) -> str:
    """Convert #rrggbb to KML's order, which is opacity, blue, green and red."""
    return f"{round(255 * opacity):02x}{rgb[5:7]}{rgb[3:5]}{rgb[1:3]}".lower()


def _add_folder(document: Element, layer: VectorLayer, visibility: str | None) -> None:
    folder = _add(document, "Folder", name=layer.name, visibility=visibility)
    shapes = shapely.orient_polygons(layer.shapes)
    for number, (shape, record) in enumerate(zip(shapes, layer.records(), strict=True), 1):
        texts = {key: _text(value) for key, value in record.items() if value is not None}
        name = texts.get("id", f"{layer.name} {number}" if len(shapes) > 1 else layer.name)
        style = MISSED if record.get("covered") == 0 else record.get("kind", "")
        url = f"#{_style_id(style if style in STYLES else layer.name)}"
        placemark = _add(folder, "Placemark", name=name, visibility=visibility, styleUrl=url)
        if any("<" in text or "&" in text for text in texts.values()):
            _add(_add(placemark, "Style"), "BalloonStyle", text=_plain_balloon(texts))
        extended = _add(placemark, "ExtendedData")
        data = SubElement(extended, "SchemaData", schemaUrl=f"#{layer.name}-schema")
        for key, text in texts.items():
            SubElement(data, "SimpleData", name=key).text = text
        _add_shape(placemark, shape)


def _text(value: Any) -> str:
    return printable(str(int(value) if isinstance(value, bool) else value))


def _plain_balloon(texts: Mapping[str, str]) -> str:
    """Return a balloon that shows the attributes as text. The default balloon renders their HTML.

    A dollar sign is escaped too, because it would insert an attribute, as in `$[name]`.
    """
    lines = (html.escape(f"{key}: {text}").replace("$", "&#36;") for key, text in texts.items())
    return "<br/>".join(lines)


def _add_shape(parent: Element, shape: Any) -> None:
    if hasattr(shape, "geoms"):
        collection = _add(parent, "MultiGeometry")
        for part in shape.geoms:
            _add_shape(collection, part)
    elif shape.geom_type == "Point":
        _add(parent, "Point", coordinates=_coordinates(shape))
    elif shape.geom_type == "LineString":  # With `tessellate`, a line follows the terrain.
        _add(parent, "LineString", tessellate="1", coordinates=_coordinates(shape))
    else:
        polygon = _add(parent, "Polygon", tessellate="1")
        for index, ring in enumerate(shapely.get_rings(shape)):
            boundary = _add(polygon, "innerBoundaryIs" if index else "outerBoundaryIs")
            _add(boundary, "LinearRing", coordinates=_coordinates(ring))


def _coordinates(shape: Any) -> str:
    """Return the vertices with every digit, since rounding could make a polygon invalid."""
    return " ".join(f"{x!r},{y!r}" for x, y in shapely.get_coordinates(shape).tolist())
