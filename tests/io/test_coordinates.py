import json
import pickle
import sys

import numpy as np
import pyproj
import pytest

from deap_wsn._errors import InputError
from deap_wsn.io import coordinates
from deap_wsn.io.csv_text import csv_text
from deap_wsn.io.reading.nodes import read_nodes

SITE = np.array([[8.5412, 47.3769], [8.5431, 47.3772], [8.5419, 47.3791]])
FIJI = np.array([[179.9991, -16.8], [-179.9993, -16.801], [-179.9989, -16.7995]])
DENVER = np.array([[-104.991, 39.739], [-104.989, 39.7395], [-104.9905, 39.741]])


@pytest.fixture
def read(tmp_path):
    def read(header, rows, **options):
        (path := tmp_path / "nodes.csv").write_text(csv_text(header.split(","), rows))
        return read_nodes(path, **options)

    return read


def in_system(degrees, crs):
    return np.column_stack(pyproj.Proj(crs)(*degrees.T))


def assert_true_distances(xy, degrees):
    *_, geodesics = pyproj.Geod(ellps="WGS84").inv(*degrees.T, *np.roll(degrees, 1, axis=0).T)
    np.testing.assert_allclose(np.hypot(*(xy - np.roll(xy, 1, axis=0)).T), geodesics, rtol=1e-5)


@pytest.mark.parametrize("degrees", [SITE, FIJI, DENVER])
def test_degrees_are_projected_to_true_metres_and_back(read, degrees):
    nodes = read("Latitude,Longitude", degrees[:, ::-1])
    projection = pickle.loads(pickle.dumps(nodes.projection))
    assert projection == nodes.projection
    assert projection.geographic
    assert np.abs(nodes.xy).max() < 1000
    assert_true_distances(nodes.xy, degrees)
    np.testing.assert_allclose(projection.to_file(nodes.xy), degrees, rtol=0, atol=1e-11)
    np.testing.assert_array_equal(projection.to_metres(degrees[0]), nodes.xy[0])


def test_the_centre_is_rounded(read):
    assert "+lat_0=47.38 +lon_0=8.54 " in read("lon,lat", SITE).projection.description


@pytest.mark.parametrize(
    ("header", "rows", "options"),
    [
        ("x,y", SITE, {"crs": "EPSG:4326"}),
        ("x,y", SITE, {"crs": pyproj.CRS(4326)}),
        ("x (deg),y (deg)", SITE, {}),
        ("a,b", SITE[:, ::-1], {"columns": "lat=1,lon=2"}),
        ("lat,lng", SITE[:, ::-1], {"columns": "lat,lng"}),
        ("x,y,lon,lat", np.c_[SITE * 0, SITE], {"crs": 4326}),
    ],
)
def test_other_declarations_of_degrees(read, header, rows, options):
    np.testing.assert_array_equal(read(header, rows, **options).xy, read("lon,lat", SITE).xy)


def test_x_and_y_take_precedence_over_degrees(read):
    nodes = read("lon,lat,x,y", [[8.5, 47.3, 10, 20]])
    assert (nodes.xy.tolist(), nodes.projection) == ([[10, 20]], None)


def test_utm_keeps_its_coordinates(read):
    utm = in_system(SITE, "EPSG:32632")
    nodes = read("easting,northing", utm, crs="epsg:32632")
    np.testing.assert_array_equal(nodes.xy, utm)
    np.testing.assert_allclose(nodes.projection.to_degrees(utm), SITE, rtol=0, atol=1e-9)
    assert (nodes.projection.description, nodes.projection.geographic) == ("EPSG:32632", False)


@pytest.mark.parametrize(
    ("degrees", "crs"), [(DENVER, "EPSG:2232"), (SITE, "EPSG:3857"), (SITE - [0, 47], "EPSG:3857")]
)
def test_feet_and_web_mercator_are_not_taken_for_metres(read, degrees, crs):
    nodes = read("x,y", in_system(degrees, crs), crs=crs)
    assert_true_distances(nodes.xy, degrees)
    np.testing.assert_allclose(nodes.projection.to_file(nodes.xy), in_system(degrees, crs))


def test_geojson_is_in_degrees_unless_it_says_otherwise(tmp_path):
    path = tmp_path / "nodes.geojson"
    path.write_text(json.dumps({"type": "MultiPoint", "coordinates": SITE.tolist()}))
    assert_true_distances(read_nodes(path).xy, SITE)
    utm = {"type": "MultiPoint", "coordinates": in_system(SITE, "EPSG:32632").tolist()}
    path.write_text(json.dumps(utm))
    with pytest.raises(InputError, match="crs"):
        read_nodes(path)
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
    path.write_text(json.dumps(utm | {"crs": crs}))
    assert read_nodes(path).xy.tolist() == utm["coordinates"]


@pytest.mark.parametrize("rows", [SITE, SITE[:2], FIJI, DENVER[:, ::-1], SITE - [8.6, 0]])
def test_x_and_y_that_look_like_degrees_need_a_crs_or_a_unit(read, rows):
    with pytest.raises(InputError, match=r"look like degrees.*crs"):
        read("x,y", rows)
    np.testing.assert_array_equal(read("x,y", rows, crs="meters").xy, rows)
    np.testing.assert_array_equal(read("x (m),y (m)", rows).xy, rows)


@pytest.mark.parametrize(
    "rows",
    [
        [[65.887123, 14.758456]],
        [[50, 50], [50.5, 50]],
        [[50.123, 50.456], [50.9, 50.1]],
        [[50.123, 50.456]] * 5,
        [[10, 10], [11, 10], [10, 11]],
        np.random.default_rng(1).random((20, 2)),
        np.random.default_rng(1).uniform(25, 75, (20, 2)),
    ],
)
@pytest.mark.filterwarnings("error")
def test_ordinary_metres_pass(read, rows):
    np.testing.assert_array_equal(read("x,y", rows).xy, rows)


@pytest.mark.parametrize(
    ("header", "rows", "crs", "message"),
    [
        ("lon,lat", DENVER[:, ::-1], None, "line 2: .*swapped"),
        ("lon,lat", [*SITE, [0, 0]], None, "line 5: .*km from the middle"),
        ("lon,lat", SITE, "EPSG:32632", "look like degrees"),
        ("x,y", [[9e8, 9e8]], "EPSG:32632", "line 2: .*not a position on Earth"),
        ("x,y", SITE, "EPSG:0", "`crs` takes"),
        ("x,y", SITE, "EPSG:4978", "`crs` takes"),
    ],
)
def test_refusals(read, header, rows, crs, message):
    with pytest.raises(InputError, match=message):
        read(header, rows, crs=crs)


def test_only_map_coordinates_need_pyproj(read, monkeypatch):
    coordinates._transformer.cache_clear()
    monkeypatch.setitem(sys.modules, "pyproj", None)
    assert len(read("x,y", SITE, crs="local")) == 3
    with pytest.raises(InputError, match=r"pip install .*geo"):
        read("lon,lat", SITE)
