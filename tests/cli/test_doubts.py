"""Answers that cannot be what was meant are doubted, and the advice leads to the right one."""

import json
import re
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely

from deap_wsn import place, plot_placement

PLACE = "place --energy-model none --effort 0.05 --seed 1"
HOUSES = shapely.MultiPolygon([shapely.box(10, 10, 20, 20), shapely.box(40, 10, 50, 20)])


def suggested(run, pattern):
    return re.search(pattern, run.err)[0]


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text())


def test_a_box_in_degrees_is_doubted_and_its_advice_gives_the_true_area(cli):
    line = f"{PLACE} --field 11.2,48.1,11.3,48.2 --sensing-range 4000 --min-coverage 1"
    run = cli(f"{line} --out doubted")
    assert "dwarfs the site" in run.err
    assert "Proven" not in run.out
    again = cli(f"{line} {suggested(run, r'--crs EPSG:[0-9]+')} --out true")
    area, _ = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(
        shapely.box(11.2, 48.1, 11.3, 48.2)
    )
    assert summary("true")["after"]["covered_area"] == pytest.approx(area, rel=1e-3)
    assert "warning" not in again.err


@pytest.mark.parametrize("command", ["evaluate", "optimize --generations 1 --out plan", "simulate"])
def test_kilometres_are_doubted_without_advice_on_degrees(cli, command):
    Path("nodes.csv").write_text("x,y\n1,1\n4,2\n")
    run = cli(f"{command} nodes.csv --field 5x3 --sensing-range 500")
    assert "both in metres" in run.err
    assert "EPSG:4326" not in run.err


def test_a_whole_degree_is_doubted_at_the_default_range(cli):
    assert "--crs EPSG:4326" in cli(f"{PLACE} --field 8,47,9,48 --count 1 --out plan").err


def test_a_vast_range_is_usual_where_walls_limit_the_view(cli):
    run = cli(f"{PLACE} --field 8x6 --line-of-sight --sensing-range 1e4 --count 1 --out room")
    assert "warning" not in run.err
    assert "Proven" in run.out


@pytest.mark.parametrize("more", ["--allow-outside", ""])
def test_roof_sites_see_nothing_until_they_are_snapped(cli, read_csv, more):
    Path("houses.wkt").write_text(HOUSES.wkt)
    Path("roofs.csv").write_text("x,y\n19,15\n41,15\n")
    line = f"{PLACE} --field 60x30 --obstacles houses.wkt --sites roofs.csv --line-of-sight"
    line += f" --sensing-range 30 --count 2 {more}"
    run = cli(f"{line} --out blind")
    assert ("the new nodes cover nothing: every candidate" if more else "none of the 2") in run.err
    again = cli(f"{line} {suggested(run, r'--set snap_to_walls=true')} --out seeing")
    assert "warning" not in again.err
    places = {(row["x"], row["y"]) for row in read_csv("seeing/added.csv")}
    assert places == {("20.0", "15.0"), ("40.0", "15.0")}
    assert summary("seeing")["after"]["covered_area"] > 20 * 30  # The strip between the houses.


@pytest.mark.parametrize("field", ["--field 60x30", ""])
def test_addresses_are_seen_once_they_are_snapped(cli, read_csv, field):
    Path("houses.wkt").write_text(HOUSES.wkt)
    Path("homes.csv").write_text("x,y\n15,19\n45,19.5\n")
    line = f"{PLACE} {field} --obstacles houses.wkt --targets homes.csv --line-of-sight"
    line += " --sensing-range 30 --count 1"
    run = cli(f"{line} --out hidden")
    assert "the new nodes cover nothing: every target" in run.err
    cli(f"{line} {suggested(run, r'--set snap_to_walls=true')} --out seen")
    rows = read_csv("seen/targets.csv")
    assert [(row["y"], row["probability"]) for row in rows] == [("19.0", "1.0"), ("19.5", "1.0")]
    assert (
        cli("evaluate seen/nodes.csv --scenario seen/scenario.toml --json").json()["coverage"] == 1
    )


def test_sites_far_from_the_targets_are_named_as_the_cause():
    with pytest.warns(UserWarning, match="cover nothing: the nearest candidate site is 500 m from"):
        place(sites=[(0, 0), (-9, 0)], targets=[(300, 400)], count=1, energy_model="none")


def test_a_node_that_adds_nothing_is_told_apart_from_a_relay():
    site = {"targets": [(0, 0), (90, 0)], "energy_model": "none"}
    with pytest.warns(UserWarning, match="add no coverage: no position was found"):
        place([(0, 0)], sites=[(5, 0)], count=1, **site)
    links = {"sink": (40, 0), "comm_range": 25}
    assert place([(0, 0)], sites=[(20, 0)], count=1, **site, **links).relays == (1,)


@pytest.mark.pictures
def test_the_picture_shows_distant_relays_and_its_whole_legend():
    result = place(
        targets=[(0, 0)], sink=(4000, 900), comm_range=3000, min_coverage=1, energy_model="none"
    )
    figure = plot_placement(result)
    figure.draw_without_rendering()
    limits = np.transpose([figure.axes[0].get_xlim(), figure.axes[0].get_ylim()])
    shown = np.vstack([result.plan.positions, (4000, 900)])
    assert result.added == 2
    assert (np.clip(shown, *limits) == shown).all()
    legend = figure.legends[0].get_window_extent()
    assert 0 <= legend.x0 < legend.x1 <= figure.bbox.width
