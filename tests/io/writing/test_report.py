import csv
import re

import pytest

from deap_wsn import InputError, Scenario, make_toolbox
from deap_wsn.io.csv_text import unguard
from deap_wsn.io.drawing.study_plots import draw_figures
from deap_wsn.io.writing.report import write_report
from deap_wsn.io.writing.report.comparisons import results_table
from deap_wsn.io.writing.report.documents import short_report
from deap_wsn.io.writing.report.markup import ReportTable
from deap_wsn.studies.algorithm import Algorithm
from deap_wsn.studies.analysis import analyse
from deap_wsn.studies.compare import compare, sweep
from deap_wsn.studies.design import Options, design_comparison
from deap_wsn.studies.runs import Outcome
from deap_wsn.studies.study import Study, design_of

pytestmark = pytest.mark.pictures
START = Scenario.random(40, seed=1, population=4)
NAMES = ["=1+1", "$x_1", "_a|b", "$a/b$"]


def made_up(starts, runs, ending):
    """Return a study of nsga2 and lloyd whose runs end in generation 1 with `ending(key)`."""
    options = Options(runs=runs, generations=1, seed=1, evaluations=None, objectives=None)
    design = design_comparison([START] * starts, ["nsga2", "lloyd"], options)
    measures = ["coverage", "rest_energy", "score", "max_score", "distance", "hypervolume"]
    first = {"gen": 0, "nevals": 1, "ary": 0, **dict.fromkeys(measures, 0.5)}
    rows = {key: [first, first | {"gen": 1} | ending(key)] for key in design.keys}
    return Study(design, {key: Outcome(rows[key], 1.0) for key in rows})


def words(study):
    return " ".join(short_report(design_of(study), analyse(study)).split())


def nsga2_has_more(key):
    """Give nsga2 more coverage, which is better, and more distance, which is worse."""
    extra = (key.algorithm == "nsga2") * key.run
    return {"coverage": 0.5 + extra / 100, "distance": 10.0 + extra}


def test_the_findings_name_each_winner_and_the_undecided_measures():
    text = words(made_up(1, 9, nsga2_has_more))
    assert "nsga2 beats lloyd in coverage (+0.0500). lloyd beats nsga2 in D (−5.0 m)." in text
    assert "cannot tell them apart in rest energy, Score, max Score or hypervolume" in text
    assert "One start says nothing about others" in text


def test_five_pairs_are_too_few():
    text = words(made_up(1, 5, nsga2_has_more))
    assert "5 paired runs cannot show any difference" in text
    assert "beats" not in text


@pytest.mark.parametrize(("starts", "shown"), [(3, False), (8, True)])
def test_a_conclusion_about_other_starts_needs_many_starts(starts, shown):
    these, others = words(made_up(starts, 5, nsga2_has_more)).split("On other starts")
    assert "beats" in these
    assert ("beats" in others) == shown


def test_runs_that_do_not_depend_on_the_seed_count_as_one_pair():
    study = made_up(2, 20, lambda key: {"score": 0.6 if key.algorithm == "lloyd" else 0.5})
    assert "2 paired runs cannot show any difference" in words(study)


def test_identical_results_and_unequal_effort_are_pointed_out():
    text = words(made_up(1, 2, lambda key: {"nevals": 99 if key.algorithm == "nsga2" else 1}))
    assert "The results of nsga2 and lloyd are identical." in text
    assert "nsga2 made 100 evaluations per run, and lloyd made 2" in text


def test_runs_that_never_reach_095_count_in_gn95():
    reaching = {"nsga2": 3, "lloyd": 2}
    study = made_up(1, 5, lambda key: {"coverage": 0.96 * (key.run <= reaching[key.algorithm])})
    table = results_table(design_of(study), analyse(study).scopes[0])
    assert [row[7] for row in table.rows] == ["", "1 (3/5)", ">1 (2/5)"]


def test_a_sweep_that_changes_the_initial_measures_shows_each():
    text = words(sweep("sensing_range", [5, 9], START, runs=1, generations=0))
    small, large = map(float, re.findall(r"initial, sensing_range=\d (\S+)", text))
    assert small < large


def test_curves_are_the_means_of_the_runs_with_a_band():
    figures = dict(draw_figures(made_up(1, 3, nsga2_has_more)))
    coverage = figures["figures/curves-start-1"].axes[0]
    assert coverage.lines[0].get_ydata() == pytest.approx([0.5, 0.52])
    top = coverage.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(0.52 + 4.303 * 0.01 / 3**0.5, abs=1e-5)


def test_cells_stay_text():
    table = ReportTable("100% {a}", ["a|b", "k_min"], [["[$x_1]", r"*\~^&#<"]])
    assert table.markdown().splitlines() == [
        r"| a\|b | k_min |",
        "| :-- | --: |",
        r"| \[\$x_1\] | \*\\\~^\&\#\< |",
    ]
    assert r"\caption{100\% \{a\}}" in table.latex()
    assert r"a\textbar{}b & k\_min \\" in table.latex()
    assert r"{[}\$x\_1] & {*}\textbackslash{}\textasciitilde{}" in table.latex()


def test_latex_keeps_hyphens_apart():
    assert "a-{}-{}-b & c-d" in ReportTable("", ["a---b", "c-d"], []).latex()


def test_a_wide_latex_table_is_transposed_if_that_is_narrower():
    header = ["First", "Second", *(f"measure number {k}" for k in range(6))]
    row = ["a", "b", *"012345"]
    lines = ReportTable("", header, [row], labels=2).latex().splitlines()
    assert lines[4:10] == [
        r"\begin{tabular}{lr}",
        r"\toprule",
        r"First & a \\",
        r"Second & b \\",
        r"\midrule",
        r"measure number 0 & 0 \\",
    ]
    assert "First & Second" in ReportTable("", header, [row] * 50, labels=2).latex()


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    out = tmp_path_factory.mktemp("report") / "out"
    algorithms = ["lloyd", *(Algorithm(name, make_toolbox) for name in NAMES)]
    study = compare({"../$\\no{$": START}, algorithms, runs=2, generations=3, evaluations=10)
    assert write_report(study, out) == out / "report.md"
    return study, out


def read_csv(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_the_tables_hold_the_runs_at_full_precision(written):
    study, out = written
    runs, summary = read_csv(out / "runs.csv"), read_csv(out / "summary.csv")
    assert [float(row["score"]) for row in runs] == [row["score"] for row in study.rows]
    assert summary[1]["algorithm"] == "'=1+1"
    assert [unguard(row["algorithm"]) for row in summary] == ["lloyd", *NAMES]
    assert float(summary[1]["score"]) == pytest.approx(study.values("=1+1", "score").mean())
    assert len(read_csv(out / "tests.csv")) == 10 * 6


def test_the_report_shows_figures_that_exist_within_the_folder(written):
    _, out = written
    pictures = re.findall(r"!\[.*\]\((.*)\)", (out / "report.md").read_text(encoding="utf-8"))
    assert len(pictures) == 2
    for picture in pictures:
        assert (out / picture).read_bytes().startswith(b"\x89PNG")
        assert (out / picture).with_suffix(".pdf").read_bytes().startswith(b"%PDF")
    assert list(out.parent.iterdir()) == [out]


def test_another_studys_report_and_foreign_files_need_overwrite(written, tmp_path):
    study, out = written
    with pytest.raises(InputError, match="holds a study with another"):
        write_report(made_up(1, 1, nsga2_has_more), out)
    (tmp_path / "runs.csv").write_text("mine")
    with pytest.raises(InputError, match=r"runs\.csv exists, and is not from this study"):
        write_report(study, tmp_path)
    assert (tmp_path / "runs.csv").read_text() == "mine"
