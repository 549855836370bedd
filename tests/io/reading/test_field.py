import json

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from shapely.geometry import mapping

from deap_wsn._errors import InputError
from deap_wsn.io.coordinates import Projection
from deap_wsn.io.reading.fields import read_field

POND = shapely.box(0, 0, 100, 50) - shapely.box(10, 10, 20, 20)
HALVES = [POND & shapely.box(0, 0, 60, 50), shapely.box(40, 0, 100, 50)]
PLOT = shapely.box(8.541, 47.376, 8.543, 47.378)
UTM = "EPSG:32632"
PLOT_IN_UTM = shapely.transform(PLOT, pyproj.Proj(UTM), interleaved=False)


@pytest.fixture
def read(tmp_path):
    def read(text, projection=None):
        (path := tmp_path / "field.txt").write_text(text, encoding="utf-8")
        return read_field(path, projection).polygon

    return read


def geojson(*shapes, **members):
    features = [{"type": "Feature", "geometry": mapping(shape)} for shape in shapes]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def around(shape, crs):
    return Projection.around(shapely.get_coordinates(shape), crs)


FORMS = [
    POND.wkt,
    POND.wkt.lower().replace(",", ",\n"),
    shapely.force_3d(POND, 5).wkt,
    shapely.MultiPolygon(HALVES).wkt,
    shapely.GeometryCollection([shapely.Point(1, 1), shapely.MultiPolygon([POND])]).wkt,
    json.dumps(mapping(shapely.force_3d(POND, 5))),
    json.dumps({"type": "Feature", "geometry": mapping(shapely.MultiPolygon([POND]))}),
    geojson(*HALVES, shapely.Point(1, 1)),
]


@pytest.mark.parametrize("text", FORMS, ids=range(len(FORMS)))
def test_each_form_gives_the_same_field(read, text):
    field = read(text)
    assert field.equals(POND)
    assert not field.has_z


@pytest.mark.parametrize(
    "plot",
    [PLOT, shapely.Polygon([(179.999, 0), (-179.999, 0), (-179.999, 0.01), (179.999, 0.01)])],
)
def test_degrees_keep_their_area(read, plot):
    area, _ = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(plot)
    for text in (plot.wkt, geojson(plot)):
        assert read(text, around(plot, "EPSG:4326")).area == pytest.approx(abs(area), rel=1e-6)


def test_a_field_for_nodes_in_utm(read):
    texts = [PLOT_IN_UTM.wkt, geojson(PLOT), geojson(PLOT_IN_UTM), f"SRID=4326;{PLOT.wkt}"]
    for text in texts:
        assert read(text, around(PLOT_IN_UTM, UTM)).equals_exact(PLOT_IN_UTM, 1e-6)


def test_geojsons_crs_member_is_used(read):
    projection = around(PLOT, "EPSG:4326")
    text = geojson(PLOT_IN_UTM, crs={"type": "name", "properties": {"name": UTM}})
    assert read(text, projection).equals_exact(read(PLOT.wkt, projection), 1e-6)


def test_a_field_in_another_system_is_refused(read):
    with pytest.raises(InputError, match=r"field is in degrees.*`crs`"):
        read(geojson(PLOT))
    with pytest.raises(InputError, match="nodes are in degrees"):
        read(PLOT_IN_UTM.wkt, around(PLOT, "EPSG:4326"))
    with pytest.raises(InputError, match="far from the nodes"):
        read(POND.wkt, around(PLOT, "EPSG:4326"))


def circle(vertices):
    angles = np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    return shapely.Polygon(100 * np.c_[np.cos(angles), np.sin(angles)])


@pytest.mark.further
def test_200_000_vertices_in_degrees_keep_their_area(read):
    plot = shapely.transform(circle(200_000), lambda xy: xy / 2000 + (8.5, 47.3))
    area, _ = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(plot)
    field = read(geojson(plot), around(PLOT, "EPSG:4326"))
    assert (len(field.exterior.coords), field.area) == (200_001, pytest.approx(area, rel=1e-6))


def test_vertices_are_counted_after_the_union(read, monkeypatch):
    monkeypatch.setattr("deap_wsn.network.geometry.field.MAX_VERTICES", 100)
    assert read(geojson(circle(500), shapely.box(-101, -101, 101, 101))).area == 202**2
    with pytest.raises(InputError, match="has 101 vertices, and the limit is 100"):
        read(circle(101).wkt)


@pytest.mark.parametrize("corner", [(8.5, 47.3), (179.8, -17), (-70, -0.2), (20, 78)])
def test_long_edges_stay_straight_in_degrees(read, corner):
    outline = shapely.Polygon(np.add([(0, 0), (0.6, 0), (0.5, 0.4), (0, 0.3)], corner))
    fine = shapely.get_coordinates(outline.segmentize(1e-4))
    wrapped = shapely.transform(outline, lambda xy: np.c_[(xy[:, 0] + 180) % 360 - 180, xy[:, 1]])
    projection = around(outline, "EPSG:4326")
    field = read(wrapped.wkt, projection)
    points = shapely.points(np.c_[pyproj.Proj(projection.description)(*fine[::7].T)])
    assert shapely.distance(field.exterior, points).max() < 0.002
    assert len(field.exterior.coords) < 3000


def test_a_field_around_a_pole(read):
    square = shapely.Polygon([(0, -89.99), (90, -89.99), (180, -89.99), (-90, -89.99)])
    area, _ = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(square)
    assert read(square.wkt, around(square, "EPSG:4326")).area == pytest.approx(abs(area), rel=1e-6)


@pytest.mark.filterwarnings("error")
def test_touching_rings_stay_valid_when_projected(read):
    """A hole touches a long edge, and a neighbour's corner lies on another long edge."""
    plot, projection = shapely.box(8.5, 47.25, 8.5625, 47.3125), around(PLOT, "EPSG:4326")
    hole = shapely.Polygon([(8.53125, 47.25), (8.54, 47.26), (8.52, 47.26)])
    neighbours = [shapely.box(8.5, 47.3125, 8.52, 47.32), shapely.box(8.52, 47.3125, 8.5625, 47.32)]
    field = read(geojson(plot - hole, *neighbours), projection)
    whole, cut = (
        read(shape.wkt, projection) for shape in (shapely.box(8.5, 47.25, 8.5625, 47.32), hole)
    )
    assert field.is_valid
    assert field.area == pytest.approx(whole.area - cut.area, rel=1e-6)
    assert len(shapely.get_rings(shapely.get_parts(field))) <= 2


@pytest.mark.parametrize(
    ("text", "area", "change"),
    [
        ("POLYGON ((0 0, 100 0, 100 51, 101 50, 0 50, 0 0))", 5000.5, r"\(100, 50\).*\+1 m²"),
        ("POLYGON ((0 0, 100 0, 100 50, 120 70, 100 50, 0 50, 0 0))", 5000, r"\+0 m²"),
        (
            "POLYGON ((0 0, 100 0, 100 50, 0 50, 0 0), (-1 1, 9 1, 9 3, -1 3, -1 1))",
            4982,
            r"\+2 m²",
        ),
    ],
)
def test_a_slight_fault_is_repaired_and_the_change_in_area_is_reported(read, text, area, change):
    with pytest.warns(UserWarning, match=change):
        assert read(text).area == pytest.approx(area)


def test_a_fault_is_located_in_the_files_coordinates(read):
    bow_tie = shapely.Polygon([(8.54, 47.37), (8.56, 47.39), (8.56, 47.37), (8.54, 47.39)])
    with pytest.raises(InputError, match=r"Self-intersection at \(8.55, 47.38\)"):
        read(bow_tie.wkt, around(PLOT, "EPSG:4326"))


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n0,0\n100,0\n100,50\n0,50",
        "corner;Y (km);X (km)\n1;0;0\n2;0;0,1\n3;0,05;0,1\n4;0,05;0\n1;0;0",
        "0 0\n0 50\n100 50\n100 0\n",
        "[[0, 0], [100, 0], [100, 50], [0, 50]]",
        "POLYGON ((0 0, 100 0, 100 50, 0 50))",
        "LINESTRING (0 0, 100 0, 100 50, 0 50, 0 0)",
        json.dumps(mapping(shapely.box(0, 0, 100, 50).exterior) | {"type": "LineString"}),
    ],
)
def test_corners_and_closed_lines(read, text):
    assert read(text).equals(shapely.box(0, 0, 100, 50))


def test_corners_in_degrees_need_nodes_with_a_coordinate_system(read):
    text = "lat,lon\n" + "".join(f"{y},{x}\n" for x, y in PLOT.exterior.coords)
    for projection in (around(PLOT, "EPSG:4326"), around(PLOT_IN_UTM, UTM)):
        assert read(text, projection) == read(geojson(PLOT), projection)
    with pytest.raises(InputError, match="field is in degrees"):
        read(text)


def test_a_field_in_feet_is_not_taken_for_metres_silently(read):
    with pytest.warns(UserWarning, match='give `crs="EPSG:2232"`'):
        read(f"SRID=2232;{shapely.box(3.14e6, 1.69e6, 3.15e6, 1.70e6).wkt}")


BARS = [shapely.box(2 * i, 0, 2 * i + 1, 2000) for i in range(1000)]
LATTICE = BARS + [shapely.transform(bar, np.fliplr) for bar in BARS]
REFUSALS = {
    "Self-intersection": "POLYGON ((0 0, 9 9, 9 0, 0 9, 0 0))",
    "not valid WKT": "POLYGON ((0 0, 9 0, 9, 0 9, 0 0))",
    "not a number": "POLYGON ((0 0, 9 0, NaN 9, 0 0))",
    "no polygon": "POLYGON EMPTY",
    "holds a POLYGON": "a,b\n0,0\n9,0\n9,9",
    "a longer outline as WKT": "x,y\n" + "1,2\n" * 50_001,
    "at least three": "x,y\n0,0\n9,0\n0,0",
    "line 5: one outline ends here": "ring,x,y\n0,0,0\n0,9,0\n0,9,9\n1,5,1\n1,8,1\n1,8,4",
    "line 5: one outline ends": "x,y\n0,0\n9,0\n9,9\n0,0\n20,0\n29,0\n29,9",
    "line 3: y must be a number": "x,y\n0,0\n9,?\n9,9",
    "corners in their order": "x,y\n0,0\n9,0\n0,9\n9,9",
    "points to another file": geojson(PLOT, crs="+init=/tmp/own:1"),
    "'EPSG:99999' is not a known system": f"SRID=99999;{POND.wkt}",
    "nest over": "GEOMETRYCOLLECTION(" * 20_000 + ")" * 20_000,
    "list of rings": '{"type": "Polygon", "coordinates": [[0, 0], [9, 0], [9, 9], [0, 0]]}',
    "overlap in too many": geojson(*LATTICE),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals(read, message):
    with pytest.raises(InputError, match=rf"field\.txt: .*{message}"):
        read(REFUSALS[message])


PIECES = st.sampled_from([*'09-.,()[]{}" é', "", "nan", "1e999", "null", "EMPTY", "[]", "Z"])


@pytest.mark.filterwarnings("ignore:the field is not a valid polygon")
@settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=200,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(st.sampled_from(FORMS), st.lists(st.tuples(st.integers(0, 999), PIECES), max_size=3))
def test_damaged_files_give_a_field_or_an_input_error(read, text, edits):
    for position, piece in edits:
        start = position % len(text)
        text = text[:start] + piece + text[start + 1 :]
    try:
        field = read(text)
    except InputError:
        return
    assert field.is_valid
    assert field.area > 0
