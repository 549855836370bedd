import json

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from shapely.geometry import mapping

from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_VERTICES
from deap_wsn.io.coordinates import Projection
from deap_wsn.io.reading.field import read_field

POND = shapely.box(0, 0, 100, 50) - shapely.box(10, 10, 20, 20)
HALVES = [POND & shapely.box(0, 0, 60, 50), shapely.box(40, 0, 100, 50)]
PLOT = shapely.box(8.541, 47.376, 8.543, 47.378)
UTM = "EPSG:32632"
PLOT_IN_UTM = shapely.transform(PLOT, pyproj.Proj(UTM), interleaved=False)


@pytest.fixture
def read(tmp_path):
    def read(text, projection=None):
        (path := tmp_path / "field.txt").write_text(text, encoding="utf-8")
        return read_field(path, projection)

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


def test_beside_nodes_in_utm(read):
    texts = [PLOT_IN_UTM.wkt, geojson(PLOT), geojson(PLOT_IN_UTM), f"SRID=4326;{PLOT.wkt}"]
    for text in texts:
        assert read(text, around(PLOT_IN_UTM, UTM)).equals_exact(PLOT_IN_UTM, 1e-6)


def test_a_crs_member_counts(read):
    projection = around(PLOT, "EPSG:4326")
    text = geojson(PLOT_IN_UTM, crs={"type": "name", "properties": {"name": UTM}})
    assert read(text, projection).equals_exact(read(PLOT.wkt, projection), 1e-6)


def test_a_field_in_another_system_is_refused(read):
    with pytest.raises(InputError, match=r"field is in degrees.*--crs"):
        read(geojson(PLOT))
    with pytest.raises(InputError, match="nodes are in degrees"):
        read(PLOT_IN_UTM.wkt, around(PLOT, "EPSG:4326"))
    with pytest.raises(InputError, match="far from the nodes"):
        read(POND.wkt, around(PLOT, "EPSG:4326"))


def circle(vertices):
    angles = np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    return shapely.Polygon(100 * np.c_[np.cos(angles), np.sin(angles)])


def test_the_limit_on_vertices(read):
    for write in (shapely.to_wkt, geojson):
        assert len(read(write(circle(MAX_VERTICES))).exterior.coords) == MAX_VERTICES + 1
        with pytest.raises(InputError, match="vertices"):
            read(write(circle(MAX_VERTICES + 1)))


BARS = [shapely.box(2 * i, 0, 2 * i + 1, 400) for i in range(200)]
LATTICE = BARS + [shapely.transform(bar, np.fliplr) for bar in BARS]
REFUSALS = {
    "Self-intersection": "POLYGON ((0 0, 9 9, 9 0, 0 9, 0 0))",
    "not valid WKT": "POLYGON ((0 0, 9 0, 9 9, 0 9))",
    "not a number": "POLYGON ((0 0, 9 0, NaN 9, 0 0))",
    "no polygon": "POLYGON EMPTY",
    "holds a POLYGON": "POINT (1 2)",
    "nest over": "GEOMETRYCOLLECTION(" * 20_000 + ")" * 20_000,
    "list of rings": '{"type": "Polygon", "coordinates": [[0, 0], [9, 0], [9, 9], [0, 0]]}',
    "overlap in too many": geojson(*LATTICE),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals(read, message):
    with pytest.raises(InputError, match=rf"field\.txt: .*{message}"):
        read(REFUSALS[message])


PIECES = st.sampled_from([*'09-.,()[]{}" é', "", "nan", "1e999", "null", "EMPTY", "[]", "Z"])


@settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=200,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(st.sampled_from(FORMS), st.lists(st.tuples(st.integers(0, 999), PIECES), max_size=3))
def test_damaged_files_give_a_field_or_our_error(read, text, edits):
    for position, piece in edits:
        start = position % len(text)
        text = text[:start] + piece + text[start + 1 :]
    try:
        field = read(text)
    except InputError:
        return
    assert field.is_valid
    assert field.area > 0
