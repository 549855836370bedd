import shutil
from functools import partial
from pathlib import Path

import pytest
from deap import tools

from deap_wsn import AryScheduler, InputError, Scenario, make_toolbox
from deap_wsn._records import read_record, write_record
from deap_wsn.studies.algorithm import Algorithm
from deap_wsn.studies.compare import compare, sweep
from deap_wsn.studies.fingerprint import fingerprint
from deap_wsn.studies.store import STUDY_KIND, file_stem, load_logbook

SAMPLE = Path(__file__).parent / "format-1"
A, B = (Scenario.random(40, seed=seed, population=4) for seed in (1, 2))
RUN = "logbooks/a.adensga.1.json"


def study(out, **changes):
    options = {"starts": {"a": A}, "algorithms": ["adensga"], "runs": 2, "generations": 2}
    return compare(**options | changes, out=out)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_stored_logbook_equals_that_of_the_run(tmp_path):
    kept = study(tmp_path).logbooks["a", "adensga", 1]
    loaded = load_logbook(tmp_path / RUN)
    assert isinstance(loaded, tools.Logbook)
    assert (loaded, str(loaded)) == (kept, str(kept))


def test_a_larger_study_does_only_what_is_missing(tmp_path):
    first, reports = study(tmp_path), []
    more = {"starts": {"b": B, "a": A}, "algorithms": ["nsga2", "adensga"], "runs": 3}
    larger = study(tmp_path, **more, progress=lambda *counts: reports.append(counts))
    assert reports == [(finished, 12) for finished in range(2, 13)]
    assert all(row in larger.rows for row in first.rows)  # The times match, so none was repeated.
    assert larger.logbooks == study(None, **more).logbooks


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 2}, r"another seed \(1, not 2\)"),
        ({"generations": 3}, "another number of generations"),
        ({"evaluations": 8}, "another cap on evaluations"),
        ({"objectives": "coverage"}, "another choice of objectives"),
        ({"starts": {"a": A.replace(pc1=0.4)}, "algorithms": "nsga2"}, "parameters for a"),
        ({"starts": {"b": B}}, "other starts"),
        ({"algorithms": Algorithm("adensga", make_toolbox)}, "another scheduler"),
    ],
)
def test_other_settings_are_refused_and_change_nothing(tmp_path, changes, message):
    study(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"{message}.*`overwrite=True`"):
        study(tmp_path, **changes)
    assert contents(tmp_path) == before


def test_a_sweep_does_not_share_a_comparisons_folder(tmp_path):
    study(tmp_path)
    with pytest.raises(InputError, match="another subject"):
        sweep("k_min", [1], {"a": A}, generations=2, out=tmp_path)


def edited(step, source="individual[0] += STEP"):
    """Return an algorithm as a user's file would define it, before or after an edit."""
    module = {"__name__": "mine", "make_toolbox": make_toolbox, "STEP": step}
    exec(
        f"def nudge(individual):\n {source}\n return (individual,)\n"
        "def make(scenario):\n box = make_toolbox(scenario)\n box.register('mutate', nudge)\n"
        " return box",
        module,
    )
    return Algorithm("mine", module["make"])


def test_runs_from_before_an_edit_of_the_users_code_are_refused(tmp_path):
    first = study(tmp_path, algorithms=edited(1))
    assert study(tmp_path, algorithms=edited(1)).rows == first.rows
    for algorithm in (edited(2), edited(1, "individual[1] += STEP")):
        with pytest.raises(InputError, match="another version of your code"):
            study(tmp_path, algorithms=algorithm)


class Rule:
    def __init__(self, ary):
        self.ary = ary

    def __call__(self, k, logbook):
        return self.ary


@pytest.mark.parametrize(
    "rule",
    [
        lambda ary: lambda k, logbook: ary,
        lambda ary: partial(lambda k, logbook, n: n, n=ary),
        lambda ary: Rule(ary).__call__,
        Rule,
    ],
)
def test_the_fingerprint_sees_a_schedulers_settings(rule):
    first, again, other = (fingerprint([AryScheduler(rule(ary))]) for ary in (3, 3, 4))
    assert first == again != other


def test_overwrite_removes_the_studys_files_and_no_others(tmp_path):
    out = tmp_path / "out"
    study(out)
    mine = [out / "notes.txt", out / "logbooks" / "copy.json", tmp_path / "outside.txt"]
    for path in mine:
        shutil.copy(out / RUN, path)
    index = read_record(out / "study.json", STUDY_KIND, 1)
    index["files"] += ["../outside.txt", str(mine[2])]
    write_record(out / "study.json", STUDY_KIND, 1, index)
    study(out, algorithms="nsga2", runs=1, seed=2, overwrite=True)
    assert set(contents(tmp_path)) == {*mine, out / "study.json", out / "logbooks/a.nsga2.1.json"}


@pytest.mark.parametrize("name", [RUN, "study.json"])
def test_a_damaged_or_foreign_file_is_replaced_only_with_overwrite(tmp_path, name):
    first = study(tmp_path)
    (tmp_path / name).write_text("{}")
    with pytest.raises(InputError, match="damaged"):
        study(tmp_path)
    assert (tmp_path / name).read_text() == "{}"
    assert study(tmp_path, overwrite=True).logbooks == first.logbooks


@pytest.mark.parametrize("blocked", ["out", "out/logbooks"])
def test_an_unwritable_folder_is_found_before_the_first_run(tmp_path, blocked):
    (tmp_path / blocked).parent.mkdir(exist_ok=True)
    (tmp_path / blocked).touch()
    with pytest.raises(InputError, match="cannot write"):
        study(tmp_path / "out", progress=lambda *_: pytest.fail("the study began"))


def test_any_names_give_distinct_files_within_the_folder(tmp_path):
    names = ["=1+1", "$x_1", "$tuple", "a|b", "a/b", "a.b", "..", "A", "a", "节点", "x" * 300]
    assert len({file_stem(name).lower() for name in names}) == len(names)
    options = {"starts": dict.fromkeys(names, A), "runs": 1, "generations": 0}
    first = study(tmp_path, **options)
    assert len(list((tmp_path / "logbooks").iterdir())) == len(contents(tmp_path)) - 1 == len(names)
    assert study(tmp_path, **options).rows == first.rows


def test_a_stored_study_of_format_1_still_opens(tmp_path):
    logbook = load_logbook(SAMPLE / RUN)
    assert logbook.select("gen", "ary", "nevals") == ([0, 1, 2], [2, 2, 2], [4, 4, 4])
    out = shutil.copytree(SAMPLE, tmp_path / "study")
    with pytest.raises(InputError, match=r"another seed \(1, not 2\)"):
        study(out, seed=2)
