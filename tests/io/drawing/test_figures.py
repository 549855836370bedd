import io
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import shapely
from deap import algorithms, tools
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy.stats import rankdata

from deap_wsn import (
    AryScheduler,
    InputError,
    Scenario,
    evaluate,
    evolve,
    make_box_toolbox,
    make_toolbox,
    optimize,
    place,
    plot_front,
    plot_logbook,
    plot_placement,
)


@pytest.fixture
def result(pond):
    return optimize(pond, algorithm="ad-adensga", generations=3, seed=1)


def dots(ax, label):
    return next(one for one in ax.collections if one.get_label() == label).get_offsets().tolist()


def panels(figure):
    return {ax.get_ylabel(): [line.get_ydata().tolist() for line in ax.lines] for ax in figure.axes}


def test_the_map_has_the_nodes_of_a_result_or_a_scenario(pond, result):
    mobile = ~pond.fixed & (pond.initial_energy > 0)
    (before, after), (alone,) = plot_placement(result).axes, plot_placement(pond).axes
    assert dots(before, "mobile node") == dots(alone, "mobile node") == pond.nodes[mobile].tolist()
    assert dots(after, "mobile node") == result.plan.positions[mobile].tolist()
    assert alone.get_title().startswith(f"{evaluate(pond).coverage:.1%} covered")


def legend_of(figure):
    return {text.get_text().strip() for text in figure.legends[0].get_texts()}


@pytest.mark.parametrize("changes", [{}, {"comm_range": None, "sink": (60, 135)}])
def test_the_map_has_the_packets_routes_and_the_weakest_node(relaying, cheapest_routes, changes):
    scenario = relaying.replace(**changes)
    result = optimize(scenario, algorithm="nsga2", generations=2, seed=1)
    assert result.before.cut_off == (() if changes else (18,))
    figure, loads, widths = plot_placement(result), [], []
    for ax, plan in zip(figure.axes, (result.before, result.plan), strict=True):
        expected = cheapest_routes(scenario, plan.positions)
        routes = next(one for one in ax.collections if isinstance(one, LineCollection))
        assert np.array_equal(routes.get_segments(), expected.ends)
        assert dots(ax, "weakest node") == [plan.positions[expected.weakest].tolist()]
        assert ax.get_ylim()[1] < 70  # A far sink does not shrink the field.
        loads.extend(expected.loads)
        widths.extend(routes.get_linewidths())
    assert max(loads) > 2
    assert np.array_equal(rankdata(widths), rankdata(loads))  # Both maps have one scale.
    assert "link" not in legend_of(figure)


def test_only_a_model_that_relays_has_routes_in_place_of_links(relaying):
    of_routes = {"route (wider: more packets)", "weakest node"}
    placed = place(relaying, sites=[(75, 50), (95, 50)], count=2, effort=0.01, seed=1)
    assert of_routes <= legend_of(plot_placement(placed))
    multi_hop = legend_of(plot_placement(relaying))
    direct = legend_of(plot_placement(relaying.replace(energy_model="direct")))
    assert (multi_hop - direct, direct - multi_hop) == (of_routes, {"link"})


def test_the_title_fits_above_a_legend_of_two_rows():
    walls = {"obstacles": shapely.box(530, 220, 600, 330), "line_of_sight": True}
    road = shapely.LineString([(0, 0), (750, 0), (750, 560)])
    site = {"field": (805, 667), "sensing_range": 200, "comm_range": 900, "sink": (9, 9)}
    figure = plot_placement(Scenario([(610, 260), (150, 30)], targets=road, **walls, **site))
    figure.draw_without_rendering()
    assert figure.axes[0].title.get_window_extent().y1 <= figure.bbox.height


def test_the_map_marks_the_missed_pieces_of_lines():
    road = shapely.LineString([(0, 50), (100, 50)])
    (ax,) = plot_placement(Scenario([(30, 50)], targets=road, energy_model="none")).axes
    whole, missed = (line.get_xdata() for line in ax.lines if len(line.get_xdata()))
    assert whole[:2] == pytest.approx([0, 100])
    assert missed[~np.isnan(missed)] == pytest.approx([0, 18, 42, 100])


def test_the_map_colours_polygons_by_the_density_of_their_weight():
    tracts = [(shapely.box(0, 0, 10, 10), 500), (shapely.box(10, 0, 100, 10), 900)]
    _, bar = plot_placement(Scenario([(30, 50)], targets=tracts, energy_model="none")).axes
    assert (bar.get_ylabel(), bar.get_ylim()) == ("Targets' weight per m²", (0, 5))


def test_the_front_has_every_plan(result):
    _, by_distance = plot_front(result).axes
    expected = [[plan.coverage, plan.distance] for plan in result.front]
    assert dots(by_distance, "non-dominated plans") == expected


def test_logbooks_get_a_line_each_and_a_panel_for_every_column(pond, result):
    real = optimize(pond, algorithm="nsga2", generations=1, seed=1).logbook
    figure = plot_logbook({"_a$": result.logbook, ("start", "nsga2", 1): real})
    shown = panels(figure)
    assert shown["Rest energy (J)"] == [
        book.select("rest_energy") for book in (result.logbook, real)
    ]
    assert shown["Ary number N"] == [result.logbook.select("ary")]
    assert [t.get_text() for t in figure.legends[0].texts] == [r" _a\$", " start, nsga2, 1"]
    assert panels(plot_logbook(real))["Score (J)"] == list(real.select("score", "max_score"))


def test_plain_deap_logbooks_are_drawn_with_their_chapters(small):
    toolbox = make_toolbox(small)
    stats = tools.MultiStatistics(fit=tools.Statistics(lambda one: one.fitness.values))
    stats.register("avg", np.mean, axis=0)
    stats.register("note", lambda _: "text")
    _, logbook = algorithms.eaSimple(toolbox.population(n=4), toolbox, 1, 1, 2, stats, None, False)
    first, second = np.transpose(logbook.chapters["fit"].select("avg")).tolist()
    assert panels(plot_logbook(logbook)) == {"fit: avg[0]": [first], "fit: avg[1]": [second]}


def test_the_score_of_a_box_function_has_no_unit():
    _, logbook = evolve(make_box_toolbox(sum, [0], [1]), AryScheduler.fixed(), 1, seed=1)
    assert list(panels(plot_logbook(logbook))) == ["score", "Ary number N", "best"]


@pytest.mark.parametrize("plot", [plot_placement, plot_front, plot_logbook])
@pytest.mark.parametrize("given", [None, [], {}, {"a": 1}, "plan"])
def test_an_argument_of_the_wrong_type_is_refused(plot, given):
    with pytest.raises(InputError, match=r"what optimize returns|takes a logbook"):
        plot(given)


@pytest.mark.pictures
def test_figures_show_in_a_notebook_and_need_no_latex(result, monkeypatch, cli):
    monkeypatch.setenv("PATH", "")
    with matplotlib.rc_context({"text.usetex": True}):
        for figure in (plot_placement(result), plot_front(result), plot_logbook(result.logbook)):
            assert isinstance(figure, Figure)
            figure.savefig(io.BytesIO(), dpi=20)
            assert not any(text.get_usetex() for text in figure.findobj(Text))
        assert figure._repr_png_().startswith(b"\x89PNG")
        Path("nodes.csv").write_text("x,y\n1,2\n")
        assert cli("simulate nodes.csv --runs 1 --max-rounds 1 --out life").status == 0
        assert cli("compare nodes.csv --algorithms lloyd --runs 1 --generations 0").status == 0
        assert matplotlib.rcParams["text.usetex"]


def test_a_network_without_batteries_shows_none_and_far_nodes_do_not_shrink_the_map():
    site = {"energy_model": "none", "allow_outside": True, "population": 4}
    result = optimize(
        Scenario([(50, 50), (52, 50), (105, 50), (900, 50)], **site), generations=1, seed=1
    )
    figures = (plot_placement(result), plot_front(result), plot_logbook(result.logbook))
    words = " ".join(text.get_text() for figure in figures for text in figure.findobj(Text))
    assert "outside the field (1 beyond the map)" in words
    assert not any(word in words for word in ("J", "sink"))
    assert 105 < figures[0].axes[0].get_xlim()[1] < 115


def test_the_map_shows_k_coverage_and_the_zones():
    zones = [(shapely.box(0, 0, 30, 30), 7)]
    scenario = Scenario(
        [(40, 50), (50, 50), (45, 55)], k_coverage=2, zones=zones, energy_model="none"
    )
    ax, *bars = plot_placement(scenario).axes
    depths = ax.images[0].get_array()
    left, right, bottom, top = ax.images[0].get_extent()
    twice = np.mean(depths >= 2) * (right - left) * (top - bottom)
    assert twice == pytest.approx(1e4 * evaluate(scenario.replace(zones=None)).coverage, rel=0.01)
    assert [bar.get_ylabel().split()[0] for bar in bars] == ["Nodes", "Weight"]
    assert "×7" in [text.get_text() for text in ax.texts]


def test_the_map_shows_the_probability_and_the_missed_targets():
    targets = {"targets": [(50, 52), (90, 130)], "target_ids": ["near", "$far$"]}
    figure = plot_placement(Scenario([(50, 50)], sensing_model="elfes", **targets))
    ax, bar = figure.axes
    assert (ax.images[0].get_array().max(), bar.get_ylabel()) == (1, "Probability of detection")
    assert ax.get_ylim()[1] > 130
    assert [text.get_text() for text in ax.texts] == [r"\$far\$", "1"]
    assert {" covered target", " missed target"} <= {t.get_text() for t in figure.legends[0].texts}
