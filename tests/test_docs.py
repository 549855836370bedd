"""The examples in the README and the docs run, and their links work."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from deap_wsn.cli import main
from deap_wsn.io.scenario_file import KEYS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.M | re.S)
# A `text` block directly after another block shows what that block prints.
OUTPUT = re.compile(r"^```\n\n```text\n(.*?)^```", re.M | re.S)


def name(page):
    return page.name


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=name)
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
            continue
        for line in code.replace("\\\n", " ").splitlines():
            if line.startswith("deap-wsn "):
                assert main(shlex.split(line, comments=True)[1:]) == 0, line
    printed = capsys.readouterr().out
    for output in OUTPUT.findall(page.read_text("utf-8")):
        assert output in printed


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / (target or page.name)
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_scenario_key_is_documented():
    text = (ROOT / "docs/scenario.md").read_text("utf-8")
    assert [key for key in KEYS if f"`{key}`" not in text] == []
