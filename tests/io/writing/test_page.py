"""plan.html, in a real browser: Debian's Chromium, driven by Playwright."""

import io
import re
import shutil
import sys
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
import shapely
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from playwright.sync_api import expect, sync_playwright
from scipy.stats import rankdata

from deap_wsn import Scenario, evaluate, optimize, place, write_result
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.result_view import view_of
from deap_wsn.io.writing.page.document import page_text
from deap_wsn.io.writing.page.map_layers import GAP
from deap_wsn.network import travel

LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 844}
IDS = [
    "<img src=x onerror=alert(1)>",
    "</script><script>alert(2)</script><!--",
    "007",
    "=1+1",
    "$$x^2$$ @label{safe} $index &amp;",
    "节点 😀",
]
UNIT_SQUARE = """(name) => {
    const view = Bokeh.index.find_one(models(name)[0]), { x_scale: x, y_scale: y } = view.frame;
    const { left, top } = view.canvas_view.el.getBoundingClientRect();
    return [0, 1].map((corner) => [left + x.compute(corner), top + y.compute(corner)]);
}"""
PAINTED = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("plan.html is not tested in a browser, since chromium is not installed")
    with sync_playwright() as playwright:
        offline = "--host-resolver-rules=MAP * ~NOTFOUND"
        yield playwright.chromium.launch(executable_path=program, args=[offline])


@pytest.fixture
def visit(browser):
    """Open a folder's page, and check afterwards that it caused no request, dialog or error."""
    noticed, contexts = [], []

    def open_page(folder, viewport=LAPTOP):
        address = Path(folder, "plan.html").resolve().as_uri()
        contexts.append(browser.new_context(viewport=viewport, has_touch=viewport is PHONE))
        page = contexts[-1].new_page()
        page.on("request", lambda one: one.url == address or noticed.append(one.url))
        page.on("console", lambda one: one.type == "log" or noticed.append(one.text))
        page.on("pageerror", lambda error: noticed.append(error))
        page.on("dialog", lambda dialog: noticed.append(dialog.message) or dialog.dismiss())
        page.goto(address)
        page.wait_for_function("document.body.dataset.shown && isLaidOut")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert noticed == []


def pixels(page, points, name="map"):
    origin, corner = np.array(page.evaluate(UNIT_SQUARE, name))
    return (origin + np.asarray(points) * (corner - origin)).tolist()


def downloaded(page, name):
    with page.expect_download() as download:
        page.get_by_text(f"Download {name}").click()
    assert download.value.suggested_filename == name
    return Path(download.value.path()).read_bytes()


def wait_for(page, shown):
    page.wait_for_selector(f"body[data-shown='{shown}']")
    page.evaluate(PAINTED)


def gap_share(page, field):
    """Return the share of random points of the field that the screen shows in the gap colour."""
    for switch in page.locator("#legend input:not([value=gaps])").all():
        switch.uncheck()
    page.evaluate(PAINTED)
    screen = imread(io.BytesIO(page.screenshot()))
    columns, rows = np.array(pixels(page, field.sample(20_000, np.random.default_rng(0))), int).T
    return (np.abs(screen[rows, columns, :3] - to_rgb(GAP)).max(axis=1) < 0.25).mean()


@pytest.fixture(scope="module")
def result():
    site = {"field": (60, 40), "sink": (30, 20), "comm_range": 35, "move_limit": 15}
    scenario = Scenario.random(6, seed=1, ids=IDS, energy_model="direct", **site)
    return optimize(
        scenario, algorithm="nsga2", objectives="coverage,distance", generations=8, seed=1
    )


@pytest.mark.parametrize("viewport", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_a_click_on_the_front_shows_that_plan_and_offers_its_moves(
    visit, tmp_path, result, viewport
):
    moves = write_result(result, tmp_path / "plan", export="html")
    page = visit(tmp_path / "plan", viewport)
    assert page.evaluate("document.documentElement.scrollWidth") == viewport["width"]
    assert downloaded(page, "moves.csv") == moves.read_bytes()

    number = len(result.front) // 2
    plan = result.front[number]
    page.locator("#front > div").first.scroll_into_view_if_needed()
    click = page.touchscreen.tap if viewport is PHONE else page.mouse.click
    click(*pixels(page, [(plan.distance, 100 * plan.coverage)], "front")[0])
    wait_for(page, f"{number} after")
    expect(page.locator("#figures")).to_contain_text(f"{plan.distance:.1f} m")
    other = write_result(result, tmp_path / "other", plan=plan)
    assert downloaded(page, "moves.csv") == other.read_bytes() != moves.read_bytes()

    page.locator("h1").scroll_into_view_if_needed()
    click(*pixels(page, plan.positions[:1])[0])
    expect(page.locator("#told")).to_contain_text(f"node: {IDS[0]} · ")
    expect(page.locator("#told")).to_contain_text("at: {:.2f}, {:.2f}".format(*plan.positions[0]))


def test_a_node_shows_its_values_on_hover_and_its_id_as_text(visit, tmp_path, read_csv, result):
    plan = result.front[1]
    rows = read_csv(write_result(result, tmp_path, export="html", plan=plan))
    page, sink = visit(tmp_path), result.scenario.sink
    wait_for(page, "1 after")
    for name, row, xy, pixel in zip(
        IDS, rows, plan.positions, pixels(page, plan.positions), strict=True
    ):
        page.mouse.move(*pixel)
        tooltip = page.locator(".bk-tooltip-content")
        expect(tooltip.get_by_text(name, exact=True)).to_be_visible()
        distance = float(row["distance"])
        expect(tooltip).to_contain_text(f"{distance:.2f} m" if distance else "stays")
        sending = 4000 * (50e-9 + 10e-12 * ((xy - sink) ** 2).sum())
        expect(tooltip).to_contain_text(f"{0.5 - 300 * sending - 5e-6 * distance:.4f} J")

    page.check("#before")
    wait_for(page, "1 before")
    longest = max(rows, key=lambda row: float(row["distance"]))
    page.mouse.move(*pixels(page, [float(longest["x"]), float(longest["y"])]))
    expect(tooltip).to_contain_text(f"{float(longest['distance']):.2f} m, bearing")


def test_the_page_has_the_packets_routes_of_each_view(visit, tmp_path, relaying, cheapest_routes):
    result = optimize(relaying, algorithm="nsga2", generations=2, seed=1)
    write_result(result, tmp_path, export="html")
    page, last = visit(tmp_path), len(result.front) - 1
    expect(page.locator("#legend")).not_to_contain_text("links")
    page.select_option("#plan", index=last)
    loads, widths = [], []
    for moment, plan in (("after", result.front[last]), ("before", result.before)):
        page.check(f"#{moment}")
        wait_for(page, f"{last} {moment}")
        expected = cheapest_routes(relaying, plan.positions)
        routes, weakest, nodes = (
            page.evaluate(f"models('{name} data')[0].data")
            for name in ("routes", "weakest", "nodes")
        )
        ends = np.transpose([routes[column] for column in ("x0", "y0", "x1", "y1")])
        assert ends == pytest.approx(expected.ends.reshape(-1, 4), abs=1e-3)
        xy = plan.positions[expected.weakest]
        assert weakest["x"] + weakest["y"] == pytest.approx(xy, abs=1e-3)
        assert nodes["packets"] == list(map(str, expected.packets))
        names = [*(f"node {name}" for name in relaying.ids), "sink"]
        assert nodes["hop"] == [names[hop] if hop >= 0 else "none" for hop in expected.hops[:-1]]
        assert (
            nodes["hop"][0] == nodes["hop"][-1] == "none"
        )  # The failed and the disconnected node.
        page.mouse.move(0, 0)
        page.mouse.move(*pixels(page, xy))
        hop, packets = nodes["hop"][expected.weakest], expected.packets[expected.weakest]
        tooltip = page.locator(".bk-tooltip-content")
        expect(tooltip).to_contain_text("mobile node, the weakest")
        expect(tooltip).to_contain_text(
            re.compile(rf"hop:\s*{hop}\s*packets per round:\s*{packets}\D")
        )
        loads.extend(expected.loads)
        widths.extend(routes["width"])
    assert np.array_equal(rankdata(widths), rankdata(loads))


def test_the_map_pans_and_zooms_and_stays_true_to_scale(visit, tmp_path, result):
    write_result(result, tmp_path, export="html")
    page, square = visit(tmp_path), [(20, 10), (30, 20)]

    def corner_and_side():
        page.evaluate(PAINTED)
        (left, bottom), (right, top) = pixels(page, square)
        assert right - left == pytest.approx(bottom - top, rel=1e-3)
        return left, right - left

    left, side = corner_and_side()
    page.mouse.move(400, 400)
    page.mouse.down()
    page.mouse.move(500, 400, steps=4)
    page.mouse.up()
    assert corner_and_side() == pytest.approx((left + 100, side), abs=1)
    page.mouse.wheel(0, -300)
    page.wait_for_function(f"pixelsPerUnit(models('map')[0])[0] > {1.2 * side / 10}")
    page.set_viewport_size({"width": 950, "height": 900})
    page.wait_for_function("models('map')[0].inner_width < 600")
    corner_and_side()
    page.get_by_title("Reset").click()
    page.wait_for_function("models('map')[0].x_range.start < 0")
    corner_and_side()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"k_coverage": 2},
        {"sensing_model": "elfes", "detection_threshold": 0.7},
        {"targets": shapely.Polygon([(0, 0), (60, 0), (50, 40), (0, 40)])},
        {"line_of_sight": True, "obstacles": [shapely.box(28, 10, 32, 30)]},
    ],
    ids=["discs", "k", "probabilistic", "polygon", "walls"],
)
@pytest.mark.sample(2)
def test_the_gaps_on_the_screen_are_what_is_not_covered(visit, tmp_path, options):
    site = {"field": shapely.Polygon([(0, 0), (60, 0), (50, 40), (0, 40)]), "move_limit": 20}
    scenario = Scenario.random(7, seed=2, energy_model="none", **site, **options)
    result = optimize(scenario, algorithm="nsga2", generations=8, seed=1)
    assert result.plan.coverage > result.before.coverage + 0.05
    write_result(result, tmp_path, export="html")
    page = visit(tmp_path)
    assert gap_share(page, scenario.field) == pytest.approx(1 - result.plan.coverage, abs=0.02)
    page.check("#before")
    wait_for(page, "0 before")
    assert gap_share(page, scenario.field) == pytest.approx(1 - result.before.coverage, abs=0.02)
    if "obstacles" in options:
        assert downloaded(page, "routes.csv") == (tmp_path / "routes.csv").read_bytes()


def test_each_count_on_the_curve_of_place_can_be_shown_and_downloaded(visit, tmp_path, read_csv):
    targets = np.random.default_rng(0).uniform(0, 80, (len(IDS) * 4, 2))
    names = [f"{name}{k or ''}" for k in range(4) for name in IDS]
    site = {"field": (80, 80), "targets": targets, "target_ids": names, "energy_model": "none"}
    existing = Scenario([(40, 40)], **site)
    result = place(existing, sites=targets + 1e-3, min_coverage=1, effort=0.01, seed=1)
    write_result(result, tmp_path, export="html")
    page = visit(tmp_path)
    assert downloaded(page, "added.csv") == (tmp_path / "added.csv").read_bytes()

    count, coverage = result.curve[2]
    page.mouse.click(*pixels(page, [(count, 100 * coverage)], "front")[0])
    wait_for(page, f"{len(result.curve) - 3} after")
    (tmp_path / "fewer.csv").write_bytes(downloaded(page, "added.csv"))
    added = [(float(row["x"]), float(row["y"])) for row in read_csv(tmp_path / "fewer.csv")]
    assert len(added) == count
    assert evaluate(Scenario([(40, 40), *added], **site)).coverage == pytest.approx(coverage)

    page.check("#before")
    wait_for(page, f"{len(result.curve) - 3} before")
    page.mouse.move(*pixels(page, targets[1:2])[0])
    expect(page.locator(".bk-tooltip-content").get_by_text(IDS[1], exact=True)).to_be_visible()
    missed = page.evaluate("models('missed data')[0].data.x.length")
    assert missed == (np.hypot(*(targets - 40).T) > 12).sum()


def test_the_page_shows_costs_and_types(visit, tmp_path, read_csv):
    sites = {"x": [10, 40, 70], "y": [10, 10, 10], "cost": [1000, 200.5, 30]}
    types = [{"name": IDS[0], "radius": 4, "cost": 1}, {"name": IDS[4], "radius": 9, "cost": 5}]
    site = {"field": (80, 20), "targets": [(10, 12), (40, 18), (70, 12)], "energy_model": "none"}
    result = place([(25, 5)], sites=sites, types=types, budget=2000, seed=1, **site)
    write_result(result, tmp_path, export="html")
    page = visit(tmp_path)
    assert downloaded(page, "added.csv") == (tmp_path / "added.csv").read_bytes()
    assert page.locator("#figures tr").last.inner_text().split() == ["cost", "0", "1,237.5"]
    expect(page.locator("#legend").get_by_text(f"new: {IDS[0]}")).to_be_visible()
    page.mouse.move(*pixels(page, [(40, 10)])[0])
    for text in (IDS[4], "205.5"):
        expect(page.locator(".bk-tooltip-content").get_by_text(text, exact=True)).to_be_visible()

    page.mouse.click(*pixels(page, [(31, 100 / 3)], "front")[0])
    wait_for(page, f"{len(result.curve) - 2} after")
    (tmp_path / "cheaper.csv").write_bytes(downloaded(page, "added.csv"))
    assert [(row["site"], row["cost"]) for row in read_csv(tmp_path / "cheaper.csv")] == [
        ("3", "31.0")
    ]


def test_the_page_shows_the_missed_pieces_of_lines(visit, tmp_path):
    road = shapely.LineString([(0, 0), (60, 0), (60, 40)])
    result = place(targets=road, sites=[(20, 0)], count=1, energy_model="none")
    write_result(result, tmp_path, export="html")
    missed = visit(tmp_path).evaluate("models('missed data')[0].data")
    ends = np.transpose([missed[column] for column in ("x0", "y0", "x1", "y1")])
    assert ends.tolist() == [[0, 0, 8, 0], [32, 0, 60, 0], [60, 0, 60, 40]]


def test_the_page_names_hidden_nodes_a_far_sink_and_a_missed_goal(visit, tmp_path):
    pair = Scenario(
        [(20, 20), (20, 20), (70, 70)], fixed=True, k_coverage=2, energy_model="direct", rounds=1
    )
    result = optimize(pair, algorithm="nsga2", min_coverage=0.5, generations=0, seed=1)
    write_result(result, tmp_path, export="html")
    page = visit(tmp_path)
    expect(page.locator("#figures tr")).to_contain_text(["by 2 nodes", "50% requiredmissedmissed"])
    expect(page.locator("#legend")).to_contain_text("sink, beyond the map at (50, 175)")
    page.mouse.click(*pixels(page, (20, 20)))
    expect(page.locator("#told")).to_contain_text(
        "node: 1 · kind: fixed node, at the same position as 2 ·"
    )


def test_the_paths_around_obstacles_are_found_once_for_all_plans(monkeypatch):
    wall = shapely.box(28, 10, 32, 30)
    scenario = Scenario.random(7, seed=2, obstacles=[wall], energy_model="direct", rounds=10)
    result = optimize(scenario, algorithm="nsga2", generations=3, seed=1)
    monkeypatch.setattr(travel, "paths_within", finding := Mock(wraps=travel.paths_within))
    page_text(LoadedScenario.of(scenario), view_of(result))
    assert len(result.front) > finding.call_count == 1


def test_without_bokeh_the_export_is_refused_before_the_run(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "bokeh", None)
    for command in ("optimize", "place --count 1"):
        run = cli(f"{command} --export html --out plan")
        assert (run.status, len(run.err.splitlines())) == (2, 1)
        assert 'pip install "deap_wsn[html]"' in run.err
        assert not Path("plan").exists()
