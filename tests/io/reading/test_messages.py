"""The readers' messages about plans, candidate sites and obstacles, and when there are none."""

from pathlib import Path

import numpy as np
import pytest
import shapely

from deap_wsn import InputError, read_scenario
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.reading.plan import read_plan
from deap_wsn.io.reading.point_files import SITES, PointFile
from deap_wsn.io.reading.request_builder import make_request

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def _with_node_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("nodes.csv").write_text("x,y\n5,5\n60,60\n")
    Path("degrees.csv").write_text("lon,lat\n8.54,47.37\n8.543,47.372\n")


def test_a_plan_in_degrees_is_read_without_advice_on_its_columns():
    Path("moves.csv").write_text(
        "id,x,y,new_x,new_y,longitude,latitude,new_longitude,new_latitude\n"
        "1,0,0,0,0,8.54,47.37,8.541,47.371\n"
        "2,0,0,0,0,8.543,47.372,8.542,47.372\n"
    )
    site = LoadedScenario.of(read_scenario("degrees.csv"))
    after = site.to_file(read_plan(Path(), site))
    np.testing.assert_allclose(after, [[8.541, 47.371], [8.542, 47.372]], rtol=1e-9)


def test_a_site_in_an_obstacle_is_distinguished_from_one_outside_the_field():
    parameters = {"field": (20, 20), "obstacles": shapely.box(10, 0, 15, 5)}
    with pytest.warns(UserWarning, match=r"out: 1 outside the field .*; 2 inside an obstacle "):
        request = make_request(None, parameters, [(30, 1), (12, 1), (13, 2), (10, 3)])
    assert request.candidate_ids == ("4",)


@pytest.mark.parametrize(
    ("key", "file"),
    [("obstacle_layer", "obstacles"), ("target_layer", "targets"), ("target_columns", "targets")],
)
def test_a_key_on_how_to_read_a_file_needs_that_file(key, file):
    with pytest.warns(UserWarning, match=f"{key} is ignored: .* `{file}`, which is missing"):
        read_scenario("nodes.csv", **{key: "1,2"})


@pytest.mark.parametrize("key", ["weight", "default_weight"])
def test_a_key_on_weights_needs_a_file_of_targets_or_zones(key):
    with pytest.warns(UserWarning, match=f"^{key} is ignored: .* `targets` or `zones`, which is"):
        read_scenario("nodes.csv", targets=[(1, 2)], **{key: 3})
    with pytest.warns(UserWarning, match=f"^{key} is ignored"):
        make_request(read_scenario("nodes.csv"), {key: 3})


@pytest.mark.parametrize(
    "text",
    [
        "LINESTRING (10 0, 10 5)",
        '{"type": "LineString", "coordinates": [[10, 0], [10, 5]]}',
        "<kml><Placemark><LineString><coordinates>10,0 10,5</coordinates></LineString>"
        "</Placemark></kml>",
    ],
    ids=["WKT", "GeoJSON", "KML"],
)
def test_walls_that_are_only_lines_get_advice(text):
    Path("walls").write_text(text)
    with pytest.raises(
        InputError, match=r"^walls: there is no polygon in it, .* `wall_width=0.2`$"
    ):
        read_scenario("nodes.csv", obstacles="walls")


@pytest.mark.parametrize("parameters", [{}, {"crs": None}])
def test_sites_that_look_like_degrees_are_refused_beside_metres(parameters):
    Path("sites.csv").write_text("x,y\n8.5401,47.3701\n8.5432,47.3723\n")
    with pytest.raises(InputError, match="the site file is in degrees"):
        make_request("nodes.csv", parameters, PointFile("sites.csv", SITES))


@pytest.mark.parametrize("name", ["columns", "encoding"])
def test_an_option_of_the_node_reader_is_referred_to_read_nodes(name):
    with pytest.raises(InputError, match=f"{name} is not a scenario parameter.*to read_nodes"):
        read_scenario("nodes.csv", **{name: "x"})
