"""Cutting obstacles out of a field.

Where obstacles touch, rounding error leaves *cracks*: very narrow gaps through which a node could
move and see. A morphological opening (a negative buffer, then a positive one) removes them from the
field.
"""

import reprlib
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import shapely
from scipy import sparse

from deap_wsn._arrays import Bools, Ints
from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_COORDINATE, MAX_FEATURES
from deap_wsn.network.geometry.field import EDGE_TOLERANCE, Field, check_vertices
from deap_wsn.network.geometry.zones import SLIVER, polygonal_parts

Obstacles: TypeAlias = shapely.Polygon | shapely.MultiPolygon
MAX_CRACK_SHARE = 1e-5  # the maximum width of a crack, as a share of the field's extent
MITRE_LIMIT = 1000.0  # The tip of a corner sharper than 2 / MITRE_LIMIT radians is a crack.
MAX_STUB = 10  # the maximum length that the opening leaves of a crack, in crack widths
BATCH_SIZE = 100  # the approximate number of holes that are buffered together
OBSTACLES_LABEL = "the obstacles' outline"  # what messages call the obstacles


def obstacle_union(given: Any) -> Obstacles:
    """Check the given polygons, which may touch and overlap, and return their union."""
    try:
        listed = [given] if isinstance(given, shapely.Geometry) else list(given)
    except TypeError:
        listed = []
    if not 0 < len(listed) <= MAX_FEATURES:
        raise InputError(
            f"obstacles must be from 1 to {MAX_FEATURES:,} Shapely polygons, "
            f"not {reprlib.repr(given)}"
        )
    for i, one in enumerate(listed):
        if not isinstance(one, Obstacles) or one.is_empty:
            raise InputError(f"obstacles[{i}] must be a Shapely polygon, not {reprlib.repr(one)}")
        if not all(abs(bound) <= MAX_COORDINATE for bound in one.bounds):
            raise InputError(f"obstacles[{i}] reaches beyond {MAX_COORDINATE:g} m from the origin")
    if len(listed) == 1 and listed[0].is_valid:
        return shapely.force_2d(listed[0])
    for i, one in enumerate(listed):
        for part in shapely.get_parts(one):  # The parts of a multipolygon may overlap too.
            if not part.is_valid:
                reason = shapely.is_valid_reason(part)
                raise InputError(f"obstacles[{i}] is not a valid polygon: {reason}")
    return shapely.union_all(shapely.force_2d(shapely.get_parts(listed)))


def cut_out(outline: Field, obstacles: Obstacles | None) -> Field:
    """Return the field that remains when the obstacles are removed from `outline`."""
    return outline if obstacles is None else _difference(outline, obstacles)


@lru_cache(4)  # Copies of a scenario then share one Field, and everything cached for it.
def _difference(outline: Field, obstacles: Obstacles) -> Field:
    if not outline.polygon.relate_pattern(obstacles, "T********"):
        return outline
    check_vertices(obstacles, OBSTACLES_LABEL)
    crack = min(EDGE_TOLERANCE, MAX_CRACK_SHARE * outline.extent)
    remaining = _without_cracks(outline.polygon.difference(obstacles), crack)
    if remaining.area <= SLIVER * outline.area:
        raise InputError(
            "the obstacles cover the whole field: check that they are not its outline. If the "
            "field and the obstacles are layers of one file, give `obstacle_layer=NAME` when you "
            "read it"
        )
    return Field(remaining)


def _without_cracks(polygon: Any, width: float) -> Any:
    """Return the polygon without its parts that are narrower than `width`."""
    frame = shapely.box(*np.add(polygon.bounds, MAX_STUB * width * np.array([-1, -1, 1, 1])))
    if (regrown := _regrown_batches(polygon, frame, width)) is None:
        return polygon
    try:
        closed = _within_batches(polygon, frame, regrown)
    except shapely.errors.GEOSException:  # Rarely, the outline of a buffer crosses itself.
        closed = _within_batches(polygon, frame, _repaired(regrown))
    # A short stub of each crack remains. Snap its end to the vertex at the crack's mouth.
    corners, xy = shapely.get_coordinates(polygon), shapely.get_coordinates(closed)
    tree = shapely.STRtree(shapely.points(corners))
    ends, mouths = tree.query_nearest(shapely.points(xy), MAX_STUB * width, all_matches=False)
    xy[ends] = corners[mouths]
    return polygonal_parts(_repaired(shapely.set_coordinates(closed, xy)))


def _repaired(shapes: Any) -> Any:
    return shapely.make_valid(shapes, method="structure", keep_collapsed=False)


def _regrown_batches(polygon: Any, frame: Any, width: float) -> Any:
    """Return the openings of batch 0 and of each batch with a crack; None if there is no crack."""
    batches = _in_batches(polygon, frame, width)
    cores, regrown = _shrunk_and_regrown(batches, width)
    shapely.prepare(regrown)
    if not (has_cracks := ~shapely.covers(regrown, batches)).any():
        return None
    # If a buffer fails anywhere, GEOS rounds all its coordinates, and a scenario's digest depends
    # on those digits. So if a batch was rounded, buffer the polygon in one piece. Convex batches
    # are not tested, since their buffers may have few digits without having been rounded.
    is_concave = ~shapely.equals(batches, shapely.convex_hull(batches))
    if len(batches) > 1 and any(map(_is_rounded, [*cores[is_concave], *regrown[is_concave]])):
        return _shrunk_and_regrown([polygon], width)[1]
    return np.append(regrown[:1], regrown[1:][has_cracks[1:]])


def _within_batches(polygon: Any, frame: Any, batches: Any) -> shapely.MultiPolygon:
    """Return the intersection of the polygon with all the batches."""
    holes = shapely.get_parts(shapely.difference(frame, batches[1:]))
    common = batches[0].difference(shapely.multipolygons(holes)) if len(holes) else batches[0]
    return polygonal_parts(polygon.intersection(common))


def _shrunk_and_regrown(polygons: Any, width: float) -> tuple[Any, Any]:
    """Return the polygons shrunk by half of `width`, and those cores grown by all of `width`."""
    cores = shapely.buffer(polygons, -width / 2, quad_segs=2)
    return cores, shapely.buffer(cores, width, join_style="mitre", mitre_limit=MITRE_LIMIT)


def _is_rounded(shape: Any) -> bool:
    """Tell whether all coordinates have only the 12 digits that GEOS keeps if a buffer fails."""
    return all(float(f"{value:.12g}") == value for value in shapely.get_coordinates(shape).flat)


def _in_batches(polygon: Any, frame: Any, width: float) -> list[Any]:
    """Split the polygon into batches, which are quicker to buffer.

    Batch 0 is the polygon with most holes filled. Each other batch is the `frame`, a box around the
    polygon, with some of those holes. The time for a buffer grows with the square of the number of
    holes, but a crack depends only on the rings beside it.
    """
    rings, part_of = shapely.get_rings(shapely.get_parts(polygon), return_index=True)
    if len(rings) <= BATCH_SIZE:
        return [polygon]
    is_shell = np.diff(part_of, prepend=-1) > 0
    batch_of = _batch_numbers(rings, is_shell, MAX_STUB * width)
    # A hole whose shell is in another batch becomes a hole of the frame, which is part 0.
    owners = np.where(batch_of == batch_of[is_shell][part_of], part_of + 1, 0)
    batches = []
    for number in np.unique(batch_of):
        (members,) = np.nonzero(batch_of == number)
        members = members[np.argsort(owners[members], kind="stable")]
        batch_rings, parts = rings[members], owners[members]
        if number > 0:
            batch_rings, parts = np.append(frame.exterior, batch_rings), np.append(0, parts)
        parts = np.unique(parts, return_inverse=True)[1]
        batches.append(shapely.multipolygons(shapely.polygons(batch_rings, indices=parts)))
    return batches


def _batch_numbers(rings: Any, is_shell: Bools, distance: float) -> Ints:
    """Return the batch number of each ring. Batch 0 has the outer boundaries.

    Rings within `distance` of each other share a batch, and so do a hole and its islands.
    """
    from scipy.sparse.csgraph import connected_components  # It takes a tenth of a second to load.

    filled = shapely.polygons(rings)
    shapes, sizes = np.where(is_shell, rings, filled), shapely.get_num_coordinates(rings)
    boxes = shapely.box(*(shapely.bounds(rings) + distance * np.array([-1, -1, 1, 1])).T)
    pairs = shapely.STRtree(shapes).query(boxes)
    pairs = pairs[:, pairs[0] < pairs[1]]
    larger, smaller = np.where(sizes[pairs[0]] >= sizes[pairs[1]], pairs, pairs[::-1])
    shapely.prepare(shapes)
    is_near = shapely.dwithin(shapes[larger], shapes[smaller], distance)
    links = sparse.coo_array((is_near[is_near], pairs[:, is_near]), shape=(len(rings),) * 2)
    _, group_of = connected_components(links, directed=False)
    # A group goes to batch 0 if its ring of largest area is an outer boundary, and not a hole.
    by_area = np.argsort(-shapely.area(filled))
    is_outer = is_shell[by_area[np.unique(group_of[by_area], return_index=True)[1]]]
    return np.where(is_outer, 0, 1 + np.cumsum(np.bincount(group_of)) // BATCH_SIZE)[group_of]
