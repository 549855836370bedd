"""The footprints of 3D surfaces, such as the buildings of a city model or a multipatch shapefile.

Well-known binary (WKB) has the types PolyhedralSurface, TIN and Triangle for them, which GEOS does
not read. They have the layout of a MultiPolygon or a Polygon, so only their type codes must change.
"""

import struct
from typing import Any

import shapely

from deap_wsn._limits import MAX_NESTING

_POINT, _LINE, _POLYGON, _COLLECTION = 1, 2, 3, 7
_SURFACES, _TRIANGLE = (15, 16), 17
_VERTICAL = 1e-9  # A face is vertical if its plan area / perimeter² is below this ratio.


def footprint(wkb: bytes) -> Any:
    """Return the ground under a surface in 2D WKB, or None if it has no area or is damaged."""
    data = bytearray(wkb)
    try:
        _recode(data, 0, 0)
    except (ValueError, IndexError, struct.error):
        return None
    parts = [shapely.from_wkb(bytes(data), on_invalid="fix")]
    while any(hasattr(part, "geoms") for part in parts):
        parts = list(shapely.get_parts(parts))
    faces = [
        shapely.make_valid(part, method="structure", keep_collapsed=False)
        for part in parts
        if isinstance(part, shapely.Polygon) and part.area > _VERTICAL * part.length**2
    ]
    return shapely.union_all(faces) if faces else None


def _recode(data: bytearray, start: int, depth: int) -> int:
    """Change the type codes in the geometry that begins at `start`, and return where it ends."""
    word = "<I" if data[start] else ">I"
    (kind,) = struct.unpack_from(word, data, start + 1)
    kind = _COLLECTION if kind in _SURFACES else _POLYGON if kind == _TRIANGLE else kind
    if not _POINT <= kind <= _COLLECTION or depth > MAX_NESTING:
        raise ValueError("unknown geometry type")
    struct.pack_into(word, data, start + 1, kind)
    if kind == _POINT:
        return start + 21
    (count,), end = struct.unpack_from(word, data, start + 5), start + 9
    if kind == _LINE:
        return end + 16 * count
    for _ in range(count):
        if kind == _POLYGON:
            end += 4 + 16 * struct.unpack_from(word, data, end)[0]
        else:
            end = _recode(data, end, depth + 1)
    return end
