"""A result folder reproduces its stored figures, in any coordinate system."""

import json
import shutil
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely

# A system, and a place in it as longitude and latitude.
SYSTEMS = [
    ("EPSG:4326", 8.5, 47.4),
    ("EPSG:4326", 179.999, -16.8),  # the date line
    ("EPSG:4326", 15.6, 78.2),
    ("EPSG:4277", -1.0, 52.0),  # degrees on other datums
    ("EPSG:4267", -98.0, 39.0),
    ("EPSG:4301", 139.7, 35.7),
    ("EPSG:32632", 8.5, 47.4),  # true metres
    ("EPSG:32756", 151.2, -33.9),
    ("EPSG:27700", -1.0, 52.0),  # true metres on other datums
    ("EPSG:2056", 7.4, 46.9),
    ("EPSG:31467", 9.2, 48.8),  # northing first
    ("EPSG:2232", -105.0, 39.7),  # feet
    ("EPSG:3857", 18.1, 59.3),  # distorted
    ("EPSG:2053", 28.0, -26.2),  # west and south
    ("EPSG:5513", 14.4, 50.1),  # mirrored
    ("EPSG:3031", 166.7, -77.8),
]


@pytest.mark.parametrize("number", range(3 * len(SYSTEMS)))
@pytest.mark.sample(9)
def test_a_result_reopens_with_its_stored_figures(cli, read_csv, monkeypatch, number):
    (crs, longitude, latitude), rng = SYSTEMS[number // 3], np.random.default_rng(number)
    plane = f"+proj=laea +lon_0={longitude} +lat_0={latitude} +datum=WGS84"
    size = 10 ** rng.uniform(2, 4.5)

    def in_system(xy, crs=crs):
        return np.c_[pyproj.Transformer.from_crs(plane, crs, always_xy=True).transform(*xy.T)]

    outline = shapely.Point(0, 0).buffer(size, 2) - shapely.box(0, 0, size / 4, size / 5)
    nodes = in_system(rng.uniform(-size, size, (10, 2)))
    Path("nodes.csv").write_text("x,y\n" + "".join(f"{x!r},{y!r}\n" for x, y in nodes.tolist()))
    Path("local.wkt").write_text(shapely.transform(outline, in_system).wkt)
    Path("wgs.json").write_text(
        shapely.to_geojson(shapely.transform(outline, lambda xy: in_system(xy, 4326)))
    )
    field = ("auto", "local.wkt --allow-outside", "wgs.json --allow-outside")[number % 3]
    energy = rng.choice(["none", "direct --set initial_energy=1e12", "none --comm-range 1e6"])
    options = f"--crs {crs} --field {field} --sensing-range {size / 3} --energy-model {energy}"
    search = "--population 4 --generations 1 --export geojson"
    assert cli(f"optimize nodes.csv {options} {search} --out plan").status == 0

    summary = json.loads(Path("plan/summary.json").read_text())
    assert summary["after"]["distance"] > 0
    for name, figures in (
        ("nodes.csv", "before"),
        ("plan/nodes.csv", "after"),
        ("plan/plan.geojson", "after"),
    ):
        run = cli(f"evaluate {name} --scenario plan/scenario.toml --json")
        assert "warning" not in run.err
        for figure in ("coverage", "covered_area"):
            assert run.json()[figure] == pytest.approx(summary[figures][figure], rel=1e-8)
        assert run.json()["parameters"]["sink"] == pytest.approx(
            summary["parameters"]["sink"], rel=1e-11
        )
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    written = [
        [float(row["longitude"]), float(row["latitude"])] for row in read_csv("plan/moves.csv")
    ]
    np.testing.assert_allclose(written, np.c_[to_degrees.transform(*nodes.T)], rtol=0, atol=2e-7)


@pytest.fixture
def first_release(cli, root, monkeypatch):
    """What version 1.0 stored for a site in degrees, whose edges it took as straight in metres."""
    shutil.copytree(root / "tests/io/format-1-in-degrees", ".", dirs_exist_ok=True)
    site = "start.csv --field site.wkt --sensing-range 600 --population 4"
    return f"{site} --energy-model direct --set initial_energy=1e6"


def test_its_result_keeps_its_stored_field(cli, first_release):
    coverage = json.loads(Path("auto/summary.json").read_text())["after"]["coverage"]
    run = cli("evaluate auto/nodes.csv --scenario auto/scenario.toml --json")
    assert run.json()["coverage"] == pytest.approx(coverage, rel=1e-9)


def test_its_checkpoint_resumes_on_the_truer_field_and_on_no_other(cli, read_csv, first_release):
    rows, resume = read_csv("plan/logbook.csv"), "--generations 4 --out plan --resume"
    assert "another scenario" in cli(f"optimize {first_release} --rounds 9 {resume}").err
    assert "resumed at generation 2" in cli(f"optimize {first_release} {resume}").err
    assert read_csv("plan/logbook.csv")[:2] == rows[:2]
    assert "resumed at generation 4" in cli(f"optimize {first_release} {resume}").err


def test_so_does_one_on_another_datum_that_began_from_a_results_scenario(cli, first_release):
    run = cli(
        "optimize start.csv --scenario first/scenario.toml --generations 3 --out datum --resume"
    )
    assert "resumed at generation 2" in run.err


def test_its_study_keeps_its_runs(cli, first_release):
    study = "--generations 2 --runs 2 --algorithms adensga --jobs 1 --out study"
    assert "1 of 2 runs are in study already" in cli(f"compare {first_release} {study}").err
    assert "2 of 2 runs are in study already" in cli(f"compare {first_release} {study}").err


def test_a_far_default_sink_and_a_layer_come_back(cli, monkeypatch):
    Path("a.gpx").write_text('<gpx><wpt lat="45" lon="8"/><wpt lat="45.001" lon="8.001"/></gpx>')
    Path("region.csv").write_text("lon,lat\n7,44\n9,44\n9,48\n7,48\n")
    cli("optimize a.gpx --layer waypoints --field region.csv --generations 0 --out plan")
    run = cli("evaluate plan/nodes.csv --scenario plan/scenario.toml --json")
    assert run.json()["parameters"]["layer"] == "waypoints"
