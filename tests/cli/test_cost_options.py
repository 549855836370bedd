"""`place` with costs, types and a budget: what it prints and what it writes."""

import dataclasses
import json
from pathlib import Path

import pytest

from deap_wsn import InputError, place, plot_front, plot_placement, write_result
from deap_wsn.cli.placement_report import print_result
from deap_wsn.io.cost_text import cost_text, lower_bound_text
from deap_wsn.io.drawing.canvas import render

FILES = {
    "corners.csv": "x,y\n0,0\n100,0\n0,100\n100,100\n",
    "sites.csv": "id,x,y,cost\nmast,50,50,100\na,5,5,1\nb,95,5,2\nc,5,95,3\nd,88,88,4\n",
    "types.csv": "name,radius,cost,energy\n=short,10,10,1\n$\\long$,80,25.5,2\nunused,9,99,3\n",
}
COMMAND = "place --sites sites.csv --targets corners.csv --field 100x100 --quiet --out out"
SITE = {"sites": "sites.csv", "targets": "corners.csv", "energy_model": "none", "seed": 1}


@pytest.fixture(autouse=True)
def _files(cli):
    for name, text in FILES.items():
        Path(name).write_text(text)


def test_the_cheapest_network_is_printed_written_and_read_back(cli, read_csv):
    run = cli(f"{COMMAND} --types types.csv --min-coverage 1")
    assert run.status == 0, run.err
    assert "types        3 × =short, 1 × $\\long$\ncost         65.5\n" in run.out
    assert "Proven optimal: no cheaper placement covers as much." in run.out
    assert "3 types; sensing range 9 to 80 m; battery 1 to 3 J; cost 11 to 199 each" in run.err
    added = {row["site"]: list(row.values())[-3:] for row in read_csv("out/added.csv")}
    assert (added["a"], added["d"]) == (["'=short", "11.0", "10.0"], ["$\\long$", "29.5", "80.0"])
    features = json.loads(Path("out/plan.geojson").read_text())["features"]
    assert sum(one["properties"]["cost"] for one in features) == 65.5
    summary = json.loads(Path("out/summary.json").read_text())
    assert (summary["cost"], summary["bound"], summary["budget"]) == (65.5, 65.5, None)
    assert summary["types"] == {"=short": 3, "$\\long$": 1, "unused": 0}
    again = cli("evaluate out/nodes.csv --scenario out/scenario.toml --json").json()
    assert (again["coverage"], again["rest_energy"]) == (1, summary["after"]["rest_energy"])
    for name in ("added.csv", "plan.geojson"):
        assert "ignored" not in cli(f"evaluate out/{name} --crs metres").err


def test_a_budget_gets_a_curve_of_costs(cli, read_csv):
    run = cli(f"{COMMAND} --sensing-range 20 --budget 6.5")
    assert "cost         6 of a budget of 6.5\n" in run.out
    assert "no placement within the budget covers more." in run.out
    curve = [tuple(map(float, row.values())) for row in read_csv("out/curve.csv")]
    assert (curve[0], curve[-1]) == ((0, 0, 0), (3, 0.75, 6))
    assert all(coverage == added / 4 for added, coverage, _ in curve)
    assert "curve.png" in json.loads(Path("out/summary.json").read_text())["files"]


def test_free_sites_give_a_curve_with_several_nodes_at_no_cost(cli):
    Path("sites.csv").write_text("x,y,cost\n5,5,0\n95,5,0\n")
    assert cli(f"{COMMAND} --budget 0").status == 0
    assert Path("out/curve.csv").read_text() == "added,coverage,cost\n2,0.5,0.0\n"


def test_without_costs_the_output_has_none(cli):
    Path("sites.csv").write_text("x,y\n5,5\n95,5\n")
    run = cli(f"{COMMAND} --budget 1")
    assert "cost" not in run.out + run.err
    assert Path("out/curve.csv").read_text() == "added,coverage\n0,0.0\n1,0.25\n"
    assert Path("out/added.csv").read_text().startswith("id,x,y,site\n")
    assert json.loads(Path("out/summary.json").read_text())["cost"] == 1


def test_the_advice_names_where_the_range_comes_from(cli):
    Path("types.csv").write_text("name,radius,cost\nshort,10,10\n")
    run = cli(f"{COMMAND} --types types.csv --min-coverage 1")
    assert run.status == 1
    assert "Lower --min-coverage, or raise the radius in --types." in run.err


def test_the_types_are_never_overwritten(cli):
    Path("out").mkdir()
    Path("out/curve.csv").write_text(FILES["types.csv"])
    assert cli(f"{COMMAND} --types out/curve.csv --budget 50 --overwrite").status == 2
    with pytest.raises(InputError, match=r"curve\.csv"):
        write_result(place(types="out/curve.csv", budget=50, **SITE), "out", overwrite=True)
    assert Path("out/curve.csv").read_text() == FILES["types.csv"]


@pytest.mark.parametrize(
    ("changes", "line"),
    [
        ({"bound": 41.23456789}, "but the cost is at least 41.2345."),
        ({"bound": 70.0, "feasible": False}, "the cost for the required coverage is at least 70."),
        ({"min_coverage": None, "budget": 70, "bound": 0.81231}, "covers more than 0.8124."),
        ({"min_coverage": None, "count": 4, "bound": 1.0}, "upper bound on the coverage is 1."),
    ],
)
def test_an_unproven_answer_always_gets_its_bound(capsys, changes, line):
    result = place(types="types.csv", min_coverage=1, **SITE)
    print_result(dataclasses.replace(result, proven=False, **changes))
    assert line in capsys.readouterr().out


def test_costs_are_rounded_to_the_nearest_and_bounds_downwards():
    costs = [0.1 + 0.2, 0, 1e15, 1234567.25]
    assert list(map(cost_text, costs)) == ["0.3", "0", "1,000,000,000,000,000", "1,234,567.25"]
    bounds = [0.3, 2 / 3, 12345678.9, 1200]
    assert list(map(lower_bound_text, bounds)) == ["0.3", "0.666666", "12,345,678", "1,200"]


@pytest.mark.pictures
def test_the_figures_show_costs_and_types():
    result = place(types="types.csv", budget=70, **SITE)
    (ax,) = plot_front(result).axes
    assert ax.get_xlabel() == "Cost of the new nodes"
    assert ax.lines[0].get_xydata()[-1].tolist() == [result.cost, 1]
    figure = plot_placement(result)
    marks = {one.get_label(): len(one.get_offsets()) for one in figure.axes[0].collections}
    assert (marks["new: =short"], marks["new: $\\long$"]) == (3, 1)
    assert render(figure)  # As mathematics, the name would raise an error.
