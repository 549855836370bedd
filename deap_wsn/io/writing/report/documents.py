"""A study's report as Markdown, as LaTeX tables, and as a short text for a terminal."""

import textwrap
from collections.abc import Iterator

from deap_wsn import __version__
from deap_wsn.io.drawing.study_plots import ARY_FIGURE, curve_figures, error_figures
from deap_wsn.io.writing.report.comparisons import scope_tables, tests_table, title_of
from deap_wsn.io.writing.report.findings import conclusions, findings
from deap_wsn.io.writing.report.markup import markdown_text
from deap_wsn.studies.analysis import Analysis, Family
from deap_wsn.studies.design import Design

FLOATS_AT_ONCE = 12  # LaTeX can queue only a few floats, so a page break follows this many tables.
ACROSS = "Each start as one pair"
METHOD = """\
- A run's measures are means over the Pareto front of its last generation, except for max Score and
  hypervolume. D is the total distance that the nodes move, and lower is better.
- ± and the curves' bands are 95% t intervals of the mean. For all starts together they come from
  the spread within each start, so they hold for these starts only.
- Gn95 is the median generation in which coverage first reaches 0.95. A run that never reaches it
  ranks last. The brackets show how many runs reached it.
- The tests are two-sided Wilcoxon signed-rank tests, which pair the runs with the same start and
  seed. If a difference hardly depends on the seed, all runs of a start count as one pair.
- Holm's correction covers the tests of one table, and \\* marks a corrected p < 0.05. The effect
  size is the rank-biserial correlation, which is ±1 if all pairs differ in the same direction.
- A difference that is not significant does not show that two algorithms are equal."""
ERROR_METHOD = """\
- A run's chosen plan is the best plan of its last Pareto front, by the measures that the search
  used. Its coverage and Score with error are means over random draws of the position error. 95% of
  the draws reach at least the 5th percentile (pct.). The tables give the means over the runs.
- All runs are evaluated on the same draws, so the intervals leave out the draws' sampling error."""


def markdown_report(design: Design, analysis: Analysis) -> str:
    """Return the whole report, with the findings first."""
    return "\n\n".join(_markdown_blocks(design, analysis)) + "\n"


def latex_tables(design: Design, analysis: Analysis) -> str:
    """Return every table as LaTeX, ready for a paper's `\\input`."""
    tables = []
    for scope in analysis.scopes:
        tables += [*scope_tables(design, scope), tests_table(title_of(scope), scope.family)]
    if analysis.across_starts is not None:
        tables.append(tests_table(ACROSS, analysis.across_starts))
    floats = [
        table.latex() + ("" if i % FLOATS_AT_ONCE else "\n\\clearpage")
        for i, table in enumerate(filter(lambda table: table.rows, tables), 1)
    ]
    return "\n\n".join([r"% Needs \usepackage{booktabs,graphicx}", *floats]) + "\n"


def short_report(design: Design, analysis: Analysis) -> str:
    """Return the tables of means and the conclusions as plain text."""
    blocks = [
        table.plain()
        for scope in analysis.scopes
        for table in scope_tables(design, scope, margins=False)
    ]
    wrapper = textwrap.TextWrapper(100, "- ", "  ", break_on_hyphens=False)
    for heading, sentences in conclusions(analysis).items():
        blocks.append("\n".join([f"{heading}:", *map(wrapper.fill, sentences)]))
    return "\n\n".join(blocks)


def _markdown_blocks(design: Design, analysis: Analysis) -> Iterator[str]:
    yield f"# {markdown_text(design.subject)}"
    yield _settings(design)
    for heading, sentences in conclusions(analysis).items():
        yield f"## {markdown_text(heading)}"
        yield _bullets(sentences)
    figures, figures_with_error = curve_figures(design), error_figures(design)
    for scope in analysis.scopes:
        yield f"## {markdown_text(title_of(scope))}"
        exact, *with_error = scope_tables(design, scope)
        yield exact.markdown()
        for table in with_error:
            yield f"**{markdown_text(table.title.strip())}**"
            yield table.markdown()
        yield from _tests(title_of(scope), scope.family, "paired run")
        if scope.start in figures:
            yield f"![The measures by generation]({figures[scope.start]}.png)"
        if scope.start in figures_with_error:
            yield f"![The chosen plans with position error]({figures_with_error[scope.start]}.png)"
    if analysis.across_starts is not None and analysis.across_starts.differences:
        yield f"## {ACROSS}"
        yield from _tests("Means of each start's runs", analysis.across_starts, "start")
    yield "## Ary number"
    yield f"![The ary number by generation]({ARY_FIGURE}.png)"
    yield "## Method"
    yield f"{METHOD}\n{ERROR_METHOD}" if analysis.has_error else METHOD


def _settings(design: Design) -> str:
    options = design.options
    lengths = sorted({task.generations for task in design.tasks.values()})
    cap = "" if options.evaluations is None else f", or {options.evaluations:,} evaluations"
    return (
        f"Starts: {len(design.starts)}. Runs on each: {options.runs}. "
        f"Generations: {', '.join(map(str, lengths))}{cap}. Seed: {options.seed}. "
        f"Made by deap_wsn {__version__}."
    )


def _tests(title: str, family: Family, unit: str) -> Iterator[str]:
    if family.differences:
        table = tests_table(title, family)
        yield _bullets(findings(family, unit))
        yield f"**{markdown_text(table.title.strip())}**"
        yield table.markdown()


def _bullets(sentences: list[str]) -> str:
    return "\n".join(f"- {markdown_text(sentence)}" for sentence in sentences)
