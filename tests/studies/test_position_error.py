import csv
import json
from dataclasses import astuple

import numpy as np
import pytest
from deap import tools
from scipy import stats

from deap_wsn import (
    Algorithm,
    compare,
    evaluate,
    evolve,
    make_toolbox,
    sweep,
    write_report,
)

COLUMNS = ["coverage_with_error", "score_with_error", "coverage_low", "score_low", "connected"]
ONCE = {"runs": 1, "generations": 2}


@pytest.fixture
def uncertain(small):
    return small.replace(position_error=2, population=8)


def reported(row):
    return [row[column] for column in COLUMNS]


def expected(scenario, positions):
    return pytest.approx(astuple(evaluate(scenario, positions).with_error))


def last_front(study, toolbox):
    (seed,) = study.seeds.values()
    population, _ = evolve(toolbox, toolbox.scheduler(), ONCE["generations"], seed=seed)
    return tools.sortNondominated(population, len(population), first_front_only=True)[0]


def best_score(front):
    return max(front, key=lambda one: np.prod(one.fitness.values))


def read(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_a_run_reports_the_plan_with_the_best_score_in_its_search(uncertain):
    study, toolbox = compare(uncertain, "ad-adensga", **ONCE), make_toolbox(uncertain)
    front = last_front(study, toolbox)
    assert len(front) > 1
    assert reported(study.rows[0]) == expected(uncertain, toolbox.decode(best_score(front)))
    exact = max(evaluate(uncertain, toolbox.decode(one)).score for one in front)
    assert study.rows[0]["max_score"] == pytest.approx(exact)


def test_a_toolbox_with_a_coverage_goal_reports_its_shortest_plan(uncertain):
    def thrifty(scenario):
        return make_toolbox(scenario, objectives=["coverage", "distance"], min_coverage=0.1)

    study, toolbox = compare(uncertain, Algorithm("thrifty", thrifty), **ONCE), thrifty(uncertain)
    shortest = min(last_front(study, toolbox), key=lambda one: one.fitness.values[1])
    assert reported(study.rows[0]) == expected(uncertain, toolbox.decode(shortest))


def test_the_plan_is_what_the_toolbox_decodes(uncertain):
    def staying(scenario):
        toolbox = make_toolbox(scenario)
        toolbox.register("decode", lambda individual: scenario.nodes)
        return toolbox

    study = compare(uncertain, Algorithm("staying", staying), **ONCE)
    assert reported(study.rows[0]) == expected(uncertain, None)


def test_a_toolbox_that_ignores_the_error_is_scored_with_it(uncertain):
    def unaware(scenario):
        return make_toolbox(scenario.replace(position_error=None))

    with pytest.warns(UserWarning, match="other position_error"):
        study = compare(uncertain, Algorithm("unaware", unaware), **ONCE)
    toolbox = unaware(uncertain)
    positions = toolbox.decode(best_score(last_front(study, toolbox)))
    assert reported(study.rows[0]) == expected(uncertain, positions)


def test_a_solver_logs_the_exact_figures_of_its_best_plan(uncertain):
    calls = []

    def solver(objective, low, high, evaluations, seed):
        for moves in np.random.RandomState(seed).uniform(low, high, (10, len(low))):
            calls.append((objective(moves), uncertain.nodes + moves.reshape(-1, 2)))

    (row,) = compare(uncertain, Algorithm.from_solver("mine", solver), **ONCE).rows
    cost, positions = min(calls, key=lambda call: call[0])
    exact = evaluate(uncertain, positions)
    assert (row["coverage"], row["score"]) == pytest.approx((exact.coverage, exact.score))
    assert row["score"] != pytest.approx(-cost)
    assert reported(row) == expected(uncertain, positions)


def test_a_resumed_study_has_the_figures_and_a_plain_run_stores_none(small, uncertain, tmp_path):
    plain = compare({"plain": small}, "adensga", out=tmp_path, **ONCE)
    stored = json.loads((tmp_path / "logbooks/plain.adensga.1.json").read_text())
    assert "with_error" not in stored["content"]
    assert not set(COLUMNS) & set(plain.rows[0])

    starts = {"plain": small, "uncertain": uncertain}
    first, again = (compare(starts, "adensga", out=tmp_path, **ONCE) for _ in range(2))
    assert again.rows == first.rows  # The times too, so no run was repeated.
    assert reported(again.rows[0]) == [None] * 5
    assert None not in reported(again.rows[1])


@pytest.mark.pictures
def test_a_sweep_reports_each_value_that_has_an_error(uncertain, tmp_path):
    study = sweep("position_error", [None, 0, 2], uncertain, runs=3, generations=1)
    zero, two = (study.values(f"position_error={e}", "score_with_error")[0] for e in (0, 2))
    assert zero == pytest.approx(study.values("position_error=0", "max_score")[0])

    report = write_report(study, tmp_path).read_text()
    assert report.count("| initial placement |") == 1
    assert "Some runs have no position error" in report
    assert "(figures/with-error-start-1.png)" in report
    assert (tmp_path / "figures/with-error-start-1.png").exists()
    none, _, last = read(tmp_path / "summary.csv")
    assert none["score_with_error"] == ""
    interval = [float(last[f"score_with_error_{end}"]) for end in ("low", "high")]
    assert interval == pytest.approx(stats.t.interval(0.95, 2, two.mean(), stats.sem(two)))
    (test,) = (one for one in read(tmp_path / "tests.csv") if one["measure"] == "score_with_error")
    assert float(test["mean"]) == pytest.approx((zero - two).mean())


@pytest.mark.pictures
def test_starts_without_an_error_leave_it_out_of_the_overall_figures(small, uncertain, tmp_path):
    starts = {"plain": small, "uncertain": uncertain}
    write_report(compare(starts, ["adensga", "nsga2"], **ONCE), tmp_path)
    means = [row for row in read(tmp_path / "summary.csv") if row["coverage_with_error"]]
    tests = [row for row in read(tmp_path / "tests.csv") if row["measure"] in COLUMNS]
    assert [row["placement"] for row in (*means, *tests)] == ["uncertain"] * 4
    assert [path.name for path in tmp_path.glob("*/with-error*.png")] == [
        "with-error-uncertain.png"
    ]
