"""The coordinate system of a request that has no nodes."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapely
from pyproj import Geod

from deap_wsn import InputError, place, read_scenario
from deap_wsn.io.reading.request_builder import make_request

STATE = shapely.box(-109, 37, -102, 41)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def geojson(shape):
    Path("shape.geojson").write_text(json.dumps(shapely.geometry.mapping(shape)), "utf-8")
    return "shape.geojson"


def site_of(**parameters):
    return make_request(None, parameters).site


def area_on_earth(shape):
    return abs(Geod(ellps="WGS84").geometry_area_perimeter(shape.segmentize(0.01))[0])


@pytest.mark.parametrize("crs", [None, "EPSG:32613"])
def test_round_corners_are_degrees_if_the_range_would_dwarf_them_as_metres(crs):
    scenario = site_of(field=geojson(STATE), sensing_range=48_280, crs=crs)
    assert scenario.field.polygon.area == pytest.approx(area_on_earth(STATE), rel=1e-3)


def test_a_country_near_the_origin_is_in_degrees():
    country = shapely.box(-3, 5, 1, 11)
    scenario = site_of(field=geojson(country), sensing_range=5000)
    assert scenario.field.polygon.area == pytest.approx(area_on_earth(country), rel=1e-3)


def test_targets_with_round_coordinates_are_in_degrees():
    scenario = site_of(targets=geojson(shapely.MultiPoint([(8, 46), (9, 49)])), sensing_range=9e3)
    apart = np.hypot(*np.ptp(scenario.targets[:, :2], axis=0))
    assert apart == pytest.approx(Geod(ellps="WGS84").inv(8, 46, 9, 49)[2], rel=1e-3)


def test_nodes_in_degrees_accept_a_field_with_round_corners():
    Path("nodes.csv").write_text("lon,lat\n-108.9,37.1\n-108.5,37.3\n", "utf-8")
    scenario = read_scenario("nodes.csv", field=geojson(STATE), sensing_range=48_280)
    assert scenario.field.polygon.area == pytest.approx(area_on_earth(STATE), rel=3e-3)


@pytest.mark.parametrize(
    ("corners", "sensing_range"),
    [
        ((0, 0, 100, 50), 12),
        ((0, 0, 10, 6), 5000),
        ((10, 10, 15, 15), 200),
        ((20, 20, 60, 50), 1000),
        ((400, 10, 405, 15), 5000),
    ],
)
def test_a_small_site_in_geojson_stays_in_metres(corners, sensing_range):
    scenario = site_of(field=geojson(shapely.box(*corners)), sensing_range=sensing_range)
    assert scenario.field.bounds == corners


def test_the_advice_on_a_wide_field_that_may_be_in_metres():
    room = geojson(shapely.box(10, 10, 30, 30))
    with pytest.raises(InputError, match=r'too wide.*give `crs="metres"`$'):
        site_of(field=room, sensing_range=9000)
    assert site_of(field=room, sensing_range=9000, crs="metres").field.polygon.area == 400


@pytest.mark.parametrize("east", [-90, -60])
@pytest.mark.parametrize(
    "given", ["field", "corners", "targets", "sites", "target rows", "site rows", "field and sites"]
)
def test_the_error_names_the_input_that_is_too_wide_and_mentions_no_nodes(given, east):
    Path("f.wkt").write_text(f"SRID=4326;{shapely.box(-105, 35, east, 40)}", "utf-8")
    Path("p.csv").write_text(f"lon,lat\n-105,35\n{east},40\n", "utf-8")
    Path("one.csv").write_text("lon,lat\n-104,36\n", "utf-8")
    rows = [(-105, 35), (east, 40)]
    parameters, subject = {
        "field": ({"field": "f.wkt"}, "the field spans .* too wide"),
        "corners": ({"field": (-105, 35, east, 40), "crs": 4326}, "the field spans .* too wide"),
        "targets": ({"targets": "p.csv"}, "the targets|the given points"),
        "sites": ({"sites": "p.csv"}, "the sites"),
        "target rows": ({"targets": rows, "crs": 4326}, "the targets|the given points"),
        "site rows": ({"sites": rows, "crs": 4326}, "the sites"),
        "field and sites": ({"field": "f.wkt", "sites": "one.csv"}, "spans .* too wide"),
    }[given]
    with pytest.raises(InputError, match=subject) as refusal:
        place(count=1, sensing_range=48_280, **parameters)
    assert "flat map" in str(refusal.value)
    assert "node" not in str(refusal.value).replace("nodes, sites or targets", "")
