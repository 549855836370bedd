"""What a message suggests is done, word for word, and must give the right answer."""

import io
import json
import re
from pathlib import Path

import numpy as np
import pyproj
import pytest
import scipy.io

NEAR = np.array([[-120.5012, 37.2011], [-120.5031, 37.2024], [-120.5044, 37.2008]])
WIDE = np.array([[-61.5012, -31.2051], [-58.9031, -33.8124], [-63.2044, -35.4008]])
FLAT = np.array([[10.5, 20.25], [40, 55.5], [80.75, 30]])
UTM = np.c_[pyproj.Proj("EPSG:32610")(*NEAR.T)]


def table(header, row, points):
    return header + "".join(
        row.format(n=901 + 2 * n, x=x, y=y) + "\n" for n, (x, y) in enumerate(points)
    )


def mat(**variables):
    scipy.io.savemat(file := io.BytesIO(), variables)
    return file.getvalue()


def geojson(points):
    return json.dumps({"type": "MultiPoint", "coordinates": points.tolist()})


def folders(**layers):
    marks = {
        name: "".join(
            f"<Placemark><Point><coordinates>{x},{y}</coordinates></Point></Placemark>"
            for x, y in xy
        )
        for name, xy in layers.items()
    }
    return (
        "<kml>"
        + "".join(f"<Folder><name>{n}</name>{m}</Folder>" for n, m in marks.items())
        + "</kml>"
    )


# A file, the options that it was first tried with, which suggestion to take, and the truth.
CASES = {
    "id, lat, lon": (table("", "{n},{y},{x}", NEAR), "", 0, NEAR),
    "id, lon, lat": (table("", "{n},{x},{y}", NEAR), "", 0, NEAR),
    "lat, lon": (table("", "{y} {x}", NEAR), "", 0, NEAR),
    "x and y in degrees": (table("x,y\n", "{x},{y}", NEAR), "", 0, NEAR),
    "x and y in degrees, swapped": (table("x,y\n", "{y},{x}", NEAR), "", 0, NEAR),
    "x and y swapped, as degrees": (table("x,y\n", "{y},{x}", NEAR), "--crs 4326", 0, NEAR),
    "swapped names": (table("lon,lat\n", "{y},{x}", NEAR), "", 0, NEAR),
    "degrees, told to be UTM": (table("lon,lat\n", "{x},{y}", NEAR), "--crs 32610", 0, NEAR),
    "unknown words": (table("nr,szer,dl\n", "{n},{y},{x}", NEAR), "", 0, NEAR),
    "wide degrees among more": (table("", "{n},G{n},{y},{x},Road", WIDE), "", 0, WIDE),
    "wide degrees": (table("", "G{n},{y},{x}", WIDE), "", 0, WIDE),
    "wide degrees, told to be x and y": (
        table("", "{n},G,{y},{x}", WIDE),
        "--columns 3,4",
        0,
        WIDE,
    ),
    "metres that look like degrees": (table("x,y\n", "{x},{y}", NEAR), "", 1, NEAR.tolist()),
    "metres that may be degrees": (table("x,y\n", "{x},{y}", WIDE), "", 1, WIDE.tolist()),
    "metres among more": (table("", "{n},1,{x},{y},0", FLAT), "", 0, FLAT.tolist()),
    "x, y, z": (table("", "{x} {y} 0", FLAT), "", 0, FLAT.tolist()),
    "metres in unknown words": (table("a,b\n", "{x},{y}", FLAT), "", 0, FLAT.tolist()),
    "two x": (table("x,y,easting\n", "{x},{y},0", FLAT), "", 0, FLAT.tolist()),
    "repeated ids": (table("id,x,y\n", "a,{x},{y}", FLAT), "", 0, FLAT.tolist()),
    "repeated names": (table("name,x,y\n", "a,{x},{y}", FLAT), "", 0, FLAT.tolist()),
    "a percentage": (table("x,y,energy (%)\n", "{x},{y},80", FLAT), "", 0, FLAT.tolist()),
    "a battery": (table("x,y,battery\n", "{x},{y},2", FLAT), "", 0, FLAT.tolist()),
    "pixels": (table("x (px),y (px)\n", "{x},{y}", FLAT), "", 0, FLAT.tolist()),
    "moves": (table("x,y,new_x,new_y\n", "1,2,{x},{y}", FLAT), "", 0, FLAT.tolist()),
    "GeoJSON in metres": (geojson(UTM), "", 0, UTM.tolist()),
    "two matrices": (mat(a=FLAT, b=FLAT + 1), "", 0, FLAT.tolist()),
    "unknown vectors": (mat(px=FLAT[:, 0], py=FLAT[:, 1], xm=99, ym=99), "", 0, FLAT.tolist()),
    "two lists": (
        mat(x=[9, 7, 5, 3], y=[1, 1, 1, 1], b={"x": FLAT[:, 0], "y": FLAT[:, 1]}),
        "",
        0,
        FLAT.tolist(),
    ),
    "a matrix beside vectors": (mat(x=[9, 7, 3], y=[1, 1, 1], pos=FLAT), "", 0, FLAT.tolist()),
    "a spent battery": (table("x,y,energy\n", "{x},{y},-1", FLAT), "", 0, FLAT.tolist()),
    "two layers": (folders(masts=NEAR, trees=WIDE), "", 0, NEAR),
}
OPTION = re.compile(r"--(?:columns|layer) [\w=,.]*\w|--crs (?:metres|EPSG:\d+)")
QUIET = "--field auto --energy-model none --sensing-range 9e4"


@pytest.mark.parametrize("case", CASES)
def test_a_suggested_option_gives_the_true_positions(cli, read_csv, monkeypatch, case):
    """The truth is an array if it is in degrees, and a list if it is in metres."""
    content, first, which, truth = CASES[case]
    Path("nodes").write_bytes(content.encode() if isinstance(content, str) else content)
    option = OPTION.findall(cli(f"evaluate nodes {QUIET} {first}").err)[which]
    kept = "" if first.startswith(option.split()[0]) else first
    run = cli(
        f"optimize nodes {QUIET} {kept} {option} --generations 0 --algorithm lloyd --out plan"
    )
    assert (run.status, "warning" in run.err) == (0, False)
    axes = ("x", "y") if isinstance(truth, list) else ("longitude", "latitude")
    found = [[float(row[axis]) for axis in axes] for row in read_csv("plan/moves.csv")]
    np.testing.assert_allclose(found, truth, rtol=0, atol=1e-9)


def test_metres_are_never_suggested_for_latitude_and_longitude(cli):
    for points in (WIDE * (1, 2.5) + [(0, 20), (0, 0), (0, 0)], FLAT * 100):
        Path("nodes.csv").write_text(table("longitude,latitude\n", "{x},{y}", points))
        run = cli("evaluate nodes.csv")
        assert (run.status, "metres" in run.err) == (2, False)
    assert "latitude are read as metres" in cli("evaluate nodes.csv --crs metres").err


def test_a_node_outside_is_named_in_the_input_coordinates(cli):
    Path("nodes.csv").write_text("id,lon,lat\nA,8.501,47.3\nB,8.49997,47.305\n")
    Path("site.wkt").write_text("POLYGON ((8.5 47.3, 8.6 47.3, 8.6 47.4, 8.5 47.4, 8.5 47.3))")
    metres = pyproj.Geod(ellps="WGS84").line_length([8.49997, 8.5], [47.305] * 2)
    for field in ("site.wkt", "8.5,47.3,8.6,47.4"):
        err = cli(f"evaluate nodes.csv --field {field}").err
        assert f"line 3: node B at (8.49997, 47.305) is {metres:.1f} m outside the field:" in err
        assert "--allow-outside" in err
        run = cli(f"evaluate nodes.csv --field {field} --allow-outside")
        assert "2, 1 outside the field" in run.err
        assert "longitude 8.5 to 8.6, latitude 47.3" in run.err


def test_the_default_field_suggests_auto(cli):
    Path("nodes.csv").write_text("x,y\n1,2\n150,30\n")
    assert "--field auto" in cli("evaluate nodes.csv").err
    assert cli("evaluate nodes.csv --field auto --json").json()["parameters"]["field"] == [
        1,
        2,
        150,
        30,
    ]


def test_the_advice_on_unsuitable_defaults_gives_a_useful_plan(cli, monkeypatch):
    Path("far.csv").write_text(table("lon,lat\n", "{x},{y}", NEAR + 50 * (NEAR - NEAR[0])))
    run = cli("optimize far.csv --generations 5 --out a")
    assert run.err.startswith("warning: the default sensing range")
    assert (run.status, "0 of 3 nodes move" in run.out) == (0, True)
    reach = re.search(r"need about ([\d,]+) m", run.err)[1].replace(",", "")
    option = re.search(r"--energy-model \w+", run.err)[0]
    run = cli(f"optimize far.csv --sensing-range {reach} {option} --generations 5 --out b")
    summary = json.loads(Path("b/summary.json").read_text())
    assert "warning" not in run.err
    assert summary["after"]["coverage"] > max(0.5, summary["before"]["coverage"])


@pytest.mark.parametrize(
    "options",
    ["--sink 0,0 --sink 9,9", "--set sink=0,0 --set sink=9,9", "--sink 9,9 --set sink=0,0"],
)
def test_a_value_is_not_dropped_silently(cli, options):
    Path("nodes.csv").write_text("x,y\n1,2\n")
    run = cli(f"evaluate nodes.csv --json {options}")
    assert re.match("warning: .*sink", run.err)
    assert run.json()["parameters"]["sink"] == [9, 9]
