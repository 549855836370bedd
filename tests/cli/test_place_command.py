"""`deap-wsn place`, and its folder."""

import json
import signal
from pathlib import Path

import numpy as np
import pytest
import shapely
from pyproj import Geod, Transformer

from deap_wsn import (
    InputError,
    place,
    plot_front,
    plot_placement,
    read_nodes,
    read_scenario,
    write_result,
)
from deap_wsn.cli import placing

pytestmark = pytest.mark.filterwarnings("ignore:only .* of rounds")
QUICK = "--effort 0.02"
CORNERS = [(8.54, 47.37), (8.542, 47.37), (8.542, 47.371), (8.54, 47.3712)]


def summary(folder="out"):
    return json.loads(Path(folder, "summary.json").read_text("utf-8"))


def assert_it_reads_back(cli, folder="out"):
    scores = cli(f"evaluate {folder}/nodes.csv --scenario {folder}/scenario.toml --json").json()
    after = summary(folder)["after"]
    assert scores["cut_off"] == after["cut_off"]
    for name in ("coverage", "rest_energy"):
        assert scores[name] == pytest.approx(after[name], rel=1e-7)
    assert (scores["coverage"] == 1) == (after["coverage"] == 1)


def test_the_result_feeds_every_other_command(cli, root, read_csv):
    site = f"--field {root}/data/pond.wkt --sink 35,27 --comm-range 25"
    run = cli(
        f"place {root}/data/pond.csv {site} --min-coverage 0.97 --sensing-range 9 --out out {QUICK}"
    )
    told, added, nodes = summary(), read_csv("out/added.csv"), read_nodes("out/nodes.csv")
    before = read_nodes(root / "data/pond.csv")
    assert run.status == 0
    assert f"new nodes    {len(added)}" in run.out
    assert (told["added"], told["nodes"], told["feasible"]) == (len(added), 46 + len(added), True)
    assert (
        nodes.ids
        == (*before.ids, *told["added_ids"])
        == (*before.ids, *(row["id"] for row in added))
    )
    for name in ("xy", "radius", "energy", "fixed"):
        assert np.array_equal(getattr(nodes, name)[:46], getattr(before, name))
    assert set(nodes.radius[46:]) == {9}
    assert np.array_equal(read_nodes("out/plan.geojson").xy, nodes.xy)
    assert read_csv("out/curve.csv")[-1] == {
        "added": str(len(added)),
        "coverage": repr(told["after"]["coverage"]),
    }
    assert sorted(path.name for path in Path("out").iterdir()) == sorted(
        [*told["files"], "summary.json"]
    )
    assert_it_reads_back(cli)
    again = "out/nodes.csv --scenario out/scenario.toml"
    assert cli(f"simulate {again} --runs 1").status == 0
    assert cli(f"optimize {again} --generations 1 --population 2 --out moved").status == 0
    assert cli(f"place {again} --count 1 --out more {QUICK}").status == 0
    assert (
        "holds new nodes, and no moves"
        in cli(f"simulate {root}/data/pond.csv {site} --plan out").err
    )


def in_utm(points):
    return np.column_stack(
        Transformer.from_crs(4326, 32632, always_xy=True).transform(*np.transpose(points))
    )


def table(header, points):
    return header + "\n" + "".join(f"{x!r},{y!r}\n" for x, y in np.asarray(points).tolist())


FIELDS = {
    "GeoJSON": ("site.geojson", shapely.to_geojson(shapely.Polygon(CORNERS)), ""),
    "a table": ("site.csv", table("lon,lat", CORNERS), ""),
    "WKT": ("site.wkt", shapely.Polygon(CORNERS).wkt, "--crs EPSG:4326"),
    "UTM": ("site.wkt", f"SRID=32632;{shapely.Polygon(in_utm(CORNERS)).wkt}", ""),
}


@pytest.mark.parametrize("kind", FIELDS)
def test_a_field_on_a_map_needs_no_node_file(cli, kind):
    name, text, option = FIELDS[kind]
    Path(name).write_text(text)
    assert (
        cli(
            f"place --field {name} {option} --min-coverage 1 --sensing-range 50 --out out {QUICK}"
        ).status
        == 0
    )
    features = json.loads(Path("out/plan.geojson").read_text())["features"]
    nodes = np.array([feature["geometry"]["coordinates"] for feature in features])
    for corner in CORNERS:
        distances = Geod(ellps="WGS84").inv(*nodes.T, *np.tile(corner, (len(nodes), 1)).T)[2]
        assert distances.min() < 50.03
    assert 4 <= len(nodes) <= 7
    assert_it_reads_back(cli)
    assert cli(f"place --scenario out/scenario.toml --count 2 --out two {QUICK}").status == 0
    two = summary("two")["after"]
    assert two["covered_area"] / two["coverage"] == pytest.approx(
        summary()["after"]["covered_area"]
    )


def test_corners_in_degrees_with_a_system(cli):
    run = cli(f"place --field 8.54,47.37,8.542,47.371 --crs EPSG:4326 --count 1 --out out {QUICK}")
    assert "longitude 8.54 to 8.542" in run.err
    assert summary()["after"]["covered_area"] == pytest.approx(np.pi * 144)


def test_geojson_in_plain_metres(cli):
    Path("room.geojson").write_text(shapely.to_geojson(shapely.box(0, 0, 30, 20)))
    cli(f"place --field room.geojson --min-coverage 1 --sensing-range 19 --out out {QUICK}")
    assert summary()["after"]["covered_area"] == pytest.approx(600)


def test_sites_and_targets_on_different_maps(cli, read_csv):
    Path("poles.csv").write_text(
        "name,lon,lat\n=north,8.54,47.371\nsouth,8.54,47.37\nfar,8.55,47.37\n"
    )
    point = {"type": "Point", "coordinates": in_utm([(8.5401, 47.371)])[0].tolist()}
    crs = {"type": "name", "properties": {"name": "EPSG:32632"}}
    Path("t.geojson").write_text(
        json.dumps(
            {
                "type": "FeatureCollection",
                "crs": crs,
                "features": [{"type": "Feature", "geometry": point}],
            }
        )
    )
    run = cli("place --sites poles.csv --targets t.geojson --min-coverage 1 --out out")
    assert (run.status, "Proven" in run.out) == (0, True)
    (row,) = read_csv("out/added.csv")
    assert (row["site"], float(row["latitude"])) == ("'=north", pytest.approx(47.371, abs=1e-9))
    assert_it_reads_back(cli)


@pytest.mark.parametrize(
    ("text", "option", "status", "message"),
    [
        ("a,b,c\n1,20,3\n2,30,4\n", "", 2, "--site-columns"),
        ("a,b,c\n1,20,3\n2,30,4\n", "--site-columns b,c", 0, "on 2 sites"),
        ("x,y\n", "", 2, "sites.csv: there are no sites in it"),
        ("x,y\n1,2\n3,oops\n", "", 2, "sites.csv: line 3"),
        ("x,y,radius\n1,2,5\n", "", 0, "on 1 site; sensing range 5 m"),
        ("x,y\n8.5401,47.3702\n8.5423,47.3711\n", "", 2, "--crs EPSG:4326"),
    ],
)
def test_site_files(cli, text, option, status, message):
    Path("sites.csv").write_text(text)
    run = cli(f"place --sites sites.csv --count 1 --out out {option}")
    assert (run.status, message in run.err) == (status, True), run.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            "--targets t.csv --sites s.csv --min-coverage 1",
            "the sites cannot cover these targets: far.",
        ),
        ("--sites s.csv --count 3", "There are only 2 sites"),
        ("--field 20x20 --count 2 --comm-range 9", "--allow-outside"),
    ],
)
def test_what_cannot_be_met_is_written_all_the_same(cli, options, message):
    Path("t.csv").write_text("id,x,y\nnear,1,1\nfar,90,90\n")
    Path("s.csv").write_text("x,y\n0,0\n30,30\n")
    run = cli(f"place {options} --out out {QUICK}")
    assert (run.status, message in run.err, summary()["feasible"]) == (1, True, False), run.err
    assert_it_reads_back(cli)


@pytest.mark.parametrize("options", ["", "--count 1 --min-coverage 1", "--count 1 --site-layer a"])
def test_options_that_do_not_fit(cli, options):
    assert cli(f"place {options} --out out").status == 2
    assert not Path("out").exists()


def test_a_folder_never_mixes_two_results(cli):
    first = f"place --field 30x30 --min-coverage 0.9 --out out {QUICK}"
    assert cli(first, "--export", "ns2").status == 0
    assert "--overwrite" in cli(first).err
    assert "is an input" in cli("place out/nodes.csv --count 1 --out out --overwrite").err
    assert "is an input" in cli("place --sites out/added.csv --count 1 --out out --overwrite").err
    for line in (
        f"place --count 1 --out out --overwrite {QUICK}",
        "optimize --generations 0 --population 2 --out out --overwrite",
        f"{first} --overwrite",
    ):
        assert cli(line).status == 0
        there = {path.name for path in Path("out").iterdir()} - {"summary.json", "checkpoint.json"}
        assert there == set(summary()["files"])


def test_ctrl_c_writes_the_best_so_far(cli, monkeypatch):
    monkeypatch.setattr(placing._Progress, "show", lambda *_: signal.raise_signal(signal.SIGINT))
    run = cli("place --min-coverage 1 --effort 1000 --out out")
    assert (run.status, summary()["stopped_by"], summary()["after"]["coverage"]) == (130, "stop", 1)


def test_the_time_limit_is_told(cli):
    run = cli("place --count 40 --effort 1000 --time-limit 0.001 --sensing-range 9 --out out")
    assert (run.status, "ended by --time-limit" in run.out) == (0, True)


@pytest.mark.pictures
def test_python_writes_what_the_command_does(cli):
    Path("s.csv").write_text("id,x,y\na,0,0\nb,30,30\nc,10,20\n")
    cli("place --sites s.csv --count 2 --out out")
    result = place(sites="s.csv", count=2, seed=1)
    assert write_result(result, "again") == Path("again/nodes.csv")
    for path in Path("out").iterdir():
        assert path.read_bytes() == Path("again", path.name).read_bytes()
    with pytest.raises(InputError, match="is an input"):
        write_result(place(sites="again/added.csv", count=1), "again", overwrite=True)


def test_the_pictures_show_each_kind_of_node():
    sites = [(25, 0), (50, 0), (70, 0), (50, 50)]
    options = {"targets": [(74, 0)], "sensing_range": 5, "comm_range": 30, "sink": (0, 0)}
    result = place([(0, 10)], min_coverage=1, sites=sites, energy_model="none", **options)
    (ax,) = plot_placement(result).axes
    marks = {one.get_label(): one.get_offsets().tolist() for one in ax.collections}
    assert (marks["existing node"], marks["new node"]) == ([[0, 10]], [[70, 0]])
    assert sorted(marks["new relay"]) == [[25, 0], [50, 0]]
    assert ax.get_title() == "3 new nodes: 100.0% covered"
    assert plot_front(result).axes[0].lines[0].get_xydata().tolist() == [[0, 0], [3, 1]]
    with pytest.raises(InputError, match="no coverage curve"):
        plot_front(place(count=1))


def test_a_scenario_that_was_read_in_degrees_is_written_in_degrees(cli, read_csv):
    Path("nodes.csv").write_text(table("lon,lat", CORNERS))
    write_result(place(read_scenario("nodes.csv"), count=1, effort=0.02), "out")
    assert 47.37 <= float(read_csv("out/added.csv")[0]["latitude"]) <= 47.3712
    assert_it_reads_back(cli)


def test_a_field_far_from_nodes_on_a_map_is_refused(cli):
    Path("utm.csv").write_text("x,y\n462000,5250000\n")
    run = cli("place utm.csv --crs EPSG:32632 --field 60x50 --allow-outside --count 1 --out far")
    assert (run.status, "span 5,270 km" in run.err) == (2, True)
