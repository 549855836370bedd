"""Writing a study's report into its folder."""

from pathlib import Path

from deap_wsn._errors import InputError
from deap_wsn._files import PathLike, write_whole
from deap_wsn.io.drawing.canvas import render
from deap_wsn.io.drawing.study_plots import ARY_FIGURE, curve_figures, draw_figures, error_figures
from deap_wsn.io.writing.report.comparisons import runs_csv, summary_csv, tests_csv
from deap_wsn.io.writing.report.documents import latex_tables, markdown_report
from deap_wsn.studies.analysis import Analysis, analyse
from deap_wsn.studies.design import Design
from deap_wsn.studies.store import Folder
from deap_wsn.studies.study import Study, design_of

REPORT = "report.md"
TEXTS = (REPORT, "runs.csv", "summary.csv", "tests.csv", "tables.tex")
PICTURES = ("png", "pdf")


def write_report(study: Study, out: PathLike, *, overwrite: bool = False) -> Path:
    """Write a study's findings, tables and figures into a folder.

    The folder gets report.md, the tables as CSV and LaTeX, and the figures as PNG and PDF.

    Args:
        study: What `compare` or `sweep` returned.
        out: The folder. It is created if it does not exist.
        overwrite: Whether to replace another study in the folder, or unrelated files that have the
            report's names. An earlier report of the same study is always replaced.

    Returns:
        The path of report.md.

    Raises:
        InputError: If `study` is not a study, or a file cannot or must not be written.

    Example:
        >>> from deap_wsn import Scenario, compare, write_report
        >>> study = compare(Scenario.random(40, seed=1), ["nsga2", "lloyd"], runs=2, generations=2)
        >>> report = write_report(study, "study")
        >>> sorted(path.name for path in report.parent.glob("*.csv"))
        ['runs.csv', 'summary.csv', 'tests.csv']
    """
    if not isinstance(study, Study):
        raise InputError(
            f"`study` must be what compare or sweep returns, not a {type(study).__name__}"
        )
    folder = Folder(out, design_of(study), overwrite=overwrite)
    return write_into(folder, study, analyse(study))


def report_files(design: Design) -> list[str]:
    """Return the paths of a study's report files, relative to its folder."""
    figures = [*curve_figures(design).values(), *error_figures(design).values(), ARY_FIGURE]
    return [*TEXTS, *(f"{figure}.{kind}" for figure in figures for kind in PICTURES)]


def write_into(folder: Folder, study: Study, analysis: Analysis) -> Path:
    """Write all of the report's files or none of them, and return the path of report.md."""
    design = design_of(study)
    folder.check(report_files(design))
    texts = (
        markdown_report(design, analysis),
        runs_csv(study),
        summary_csv(analysis),
        tests_csv(analysis),
        latex_tables(design, analysis),
    )
    files: dict[str, str | bytes] = dict(zip(TEXTS, texts, strict=True))
    for name, figure in draw_figures(study):
        for kind in PICTURES:
            files[f"{name}.{kind}"] = render(figure, kind)
            figure.set_layout_engine(None)  # Reuse the layout, which takes half of the time.
    if folder.conflict:
        folder.clear()
    folder.claim(files)
    write_whole({folder.path / name: content for name, content in files.items()})
    return folder.path / REPORT
