"""A study's tables: rounded for readers, and at full precision as CSV."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from deap_wsn.io.csv_text import csv_text
from deap_wsn.io.writing.report.markup import ReportTable
from deap_wsn.network.position_error import ERROR_COLUMNS
from deap_wsn.studies.analysis import Analysis, Difference, Family, Scope, Summary
from deap_wsn.studies.design import Design
from deap_wsn.studies.runs import ERROR_MEASURES, MEASURES
from deap_wsn.studies.study import Study

Figures = TypeVar("Figures")

# Each measure's name in a sentence, and its unit.
WORDS = {
    "coverage": ("coverage", ""),
    "rest_energy": ("rest energy", "J"),
    "score": ("Score", ""),
    "max_score": ("max Score", ""),
    "distance": ("D", "m"),
    "hypervolume": ("hypervolume", ""),
    "coverage_with_error": ("coverage with error", ""),
    "score_with_error": ("Score with error", ""),
    "coverage_low": ("5th pct. coverage", ""),
    "score_low": ("5th pct. Score", ""),
    "connected": ("connected", "share"),
}


def title_of(scope: Scope) -> str:
    """Return the heading of one start's results, or of all starts' together."""
    return "All starts together" if scope.start is None else scope.start


def number(measure: str, value: float, sign: str = "") -> str:
    """Format a measure, rounded as in the paper's Table 4."""
    return format(value, f"{sign}.{1 if measure == 'distance' else 4}f").replace("-", "−")


def scope_tables(design: Design, scope: Scope, *, margins: bool = True) -> list[ReportTable]:
    """Return the table for the exact positions, and the table with position error if any."""
    tables = [results_table(design, scope, margins=margins)]
    if any(summary.has_error for summary in scope.summaries):
        tables.append(_error_table(design, scope, margins=margins))
    return tables


def results_table(design: Design, scope: Scope, *, margins: bool = True) -> ReportTable:
    """Return the algorithms' mean results, laid out like the paper's Table 4."""
    header = ["Algorithm", *map(_heading, MEASURES), "Gn95 (reached)", "Evaluations", "Time (s)"]
    rows = [row + [""] * (len(header) - len(row)) for row in _initial_rows(design, scope.start)]
    rows += [_result_row(summary, margins=margins) for summary in scope.summaries]
    runs = scope.summaries[0].runs
    title = f"{title_of(scope)}: " + ("one run" if runs == 1 else f"means of {runs} runs")
    return ReportTable(title, header, rows)


def tests_table(title: str, family: Family) -> ReportTable:
    """Return a row for each pair of algorithms, with each measure's difference, p and effect."""
    rows: dict[tuple[str, str], dict[str, str]] = {}
    for one in family.differences:
        rows.setdefault((one.first, one.second), {})[one.measure] = _test_cell(one)
    measures = list(dict.fromkeys(one.measure for one in family.differences))
    return ReportTable(
        f"{title}: first minus second (Holm's p, effect size)",
        ["First", "Second", *map(_heading, measures)],
        [
            [*pair, *(cells.get(measure, "") for measure in measures)]
            for pair, cells in rows.items()
        ],
        labels=2,
    )


def runs_csv(study: Study) -> str:
    """Return CSV with a row for each run."""
    return csv_text(study.rows[0], (row.values() for row in study.rows))


def summary_csv(analysis: Analysis) -> str:
    """Return CSV with a row per algorithm and start. A blank `placement` means all starts."""
    measures = (*MEASURES, *ERROR_MEASURES) if analysis.has_error else MEASURES
    bounded = [measure + end for measure in measures for end in ("", "_low", "_high")]
    last = ["gn95", "gn95_reached", "evaluations", "seconds"]
    rows = [
        [
            *(scope.start, one.algorithm, one.runs),
            *_intervals(one, measures),
            *(one.gn95, one.reached, one.evaluations, one.seconds),
        ]
        for scope in analysis.scopes
        for one in scope.summaries
    ]
    return csv_text(["placement", "algorithm", "runs", *bounded, *last], rows)


def tests_csv(analysis: Analysis) -> str:
    """Return CSV with a row for each test. Its `unit` says whether a pair is a run or a start."""
    families = [(scope.start, "run", scope.family) for scope in analysis.scopes]
    if analysis.across_starts is not None:
        families.append((None, "start", analysis.across_starts))
    columns = ["first", "second", "measure", "pairs", "mean", "effect", "p", "p_holm", "winner"]
    rows = [
        [start, unit, *(getattr(difference, column) for column in columns)]
        for start, unit, family in families
        for difference in family.differences
    ]
    return csv_text(["placement", "unit", *columns], rows)


def _heading(measure: str) -> str:
    name, unit = WORDS[measure]
    return name[0].upper() + name[1:] + (f" ({unit})" if unit else "")


def _initial_rows(design: Design, start: str | None) -> list[list[str]]:
    """Return the start's measures: one row, or one per value if a swept parameter changes them."""
    if start is None:
        return []
    exact = {
        name: replace(design.before[start, name], with_error=None) for name in design.algorithms
    }
    return [
        [label, *map(number, MEASURES, (one.coverage, one.rest_energy, one.score, one.score))]
        for label, one in _label_initial(exact).items()
    ]


def _label_initial(by_algorithm: dict[str, Figures]) -> dict[str, Figures]:
    """Label each algorithm's figures before any move, or merge them if all are equal."""
    if len(distinct := set(by_algorithm.values())) == 1:
        return {"initial placement": distinct.pop()}
    return {f"initial, {name}": figures for name, figures in by_algorithm.items()}


def _error_table(design: Design, scope: Scope, *, margins: bool) -> ReportTable:
    """Return the chosen plans' measures with position error. Only tested ones get an interval."""
    has_radio = any(task.scenario.comm_range for task in design.tasks.values())
    columns = [column for column in ERROR_COLUMNS if has_radio or column != "connected"]
    before = {
        name: one.with_error
        for (start, name), one in design.before.items()
        if start == scope.start and one.with_error is not None
    }
    rows = [
        [label, *(number(column, one.columns()[column]) for column in columns)]
        for label, one in _label_initial(before).items()
    ]
    rows += [
        [one.algorithm]
        + [_mean_cell(one, name, margins=margins and name in ERROR_MEASURES) for name in columns]
        for one in scope.summaries
        if one.has_error
    ]
    title = f"{title_of(scope)}: the chosen plans, with position error"
    return ReportTable(title, ["Algorithm", *map(_heading, columns)], rows)


def _mean_cell(summary: Summary, measure: str, *, margins: bool) -> str:
    margin = summary.margins[measure]
    spread = f" ± {number(measure, margin)}" if margins and not math.isnan(margin) else ""
    return number(measure, summary.means[measure]) + spread


def _result_row(summary: Summary, *, margins: bool) -> list[str]:
    cells = [_mean_cell(summary, measure, margins=margins) for measure in MEASURES]
    gn95 = f">{summary.generations}" if summary.gn95 is None else summary.gn95
    return [
        summary.algorithm,
        *cells,
        f"{gn95} ({summary.reached}/{summary.runs})",
        f"{summary.evaluations:,.0f}",
        f"{summary.seconds:.2f}",
    ]


def _test_cell(difference: Difference) -> str:
    p = "<0.001" if difference.p_holm < 0.001 else f"{difference.p_holm:.3f}"
    effect = f"{difference.effect:+.2f}".replace("-", "−")
    mark = "*" if difference.winner else ""
    return f"{number(difference.measure, difference.mean, '+')}{mark} ({p}, {effect})"


def _intervals(summary: Summary, measures: Sequence[str]) -> Iterator[float | None]:
    for measure in measures:
        mean, margin = summary.means.get(measure), summary.margins.get(measure, math.nan)
        yield mean
        if mean is None or math.isnan(margin):
            yield from (None, None)
        else:
            yield from (mean - margin, mean + margin)
