"""Carrying out a study, and the class that holds its results."""

import itertools
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import closing
from typing import Any

import numpy as np
from deap import tools

from deap_wsn._arrays import Floats
from deap_wsn._earlier_releases import REVISION
from deap_wsn._errors import check_choice, check_integer
from deap_wsn.network.position_error import ERROR_COLUMNS
from deap_wsn.studies.design import Design, Key
from deap_wsn.studies.runs import Outcome
from deap_wsn.studies.store import ADVICE, Folder
from deap_wsn.studies.workers import Workers

ProgressReport = Callable[[int, int], object]  # progress(finished runs, total runs)


class Study:
    """The results of `compare` or `sweep`. `write_report` turns them into tables and figures.

    Attributes:
        rows: A dict for each run, ready for `pandas.DataFrame`. These are the rows of runs.csv. The
            keys `placement` (the start's name), `algorithm` and `run` identify the run. The keys
            `coverage`, `rest_energy` (joules), `score` and `distance` (metres) are means over its
            last Pareto front, and `max_score` and `hypervolume` also describe that front. `gn95` is
            the first generation with a coverage of at least 0.95, or None. `evaluations` and
            `seconds` give the run's cost. A position error adds `coverage_with_error`,
            `score_with_error`, `coverage_low`, `score_low` and `connected`.
        logbooks: The `deap.tools.Logbook` of each run, keyed by `(placement, algorithm, run)`. Runs
            are counted from 1.
        seeds: The seed of each run, with the same keys. With that seed, `evolve` repeats the run.

    Example:
        >>> from deap_wsn import Scenario, compare
        >>> study = compare({"park": Scenario.random(50, seed=1)}, "adensga", runs=2, generations=3)
        >>> [(row["placement"], row["run"], row["evaluations"]) for row in study.rows]
        [('park', 1, 80), ('park', 2, 80)]
        >>> study.logbooks["park", "adensga", 2].select("ary")
        [2, 2, 2, 2]
    """

    def __init__(
        self, design: Design, outcomes: Mapping[Key, Outcome], notes: Sequence[str] = ()
    ) -> None:
        self._design, self._notes = design, notes
        self.rows: list[dict[str, Any]] = [
            key._asdict() | outcomes[key].results() for key in design.keys
        ]
        if any(outcomes[key].with_error for key in design.keys):
            for row, column in itertools.product(self.rows, ERROR_COLUMNS):
                row.setdefault(column, None)
        self.logbooks: dict[tuple[str, str, int], tools.Logbook] = {
            key: outcomes[key].logbook() for key in design.keys
        }
        self.seeds: dict[tuple[str, str, int], int] = {key: design.seed(key) for key in design.keys}

    def values(self, algorithm: str, column: str, *, generation: int | None = None) -> Floats:
        """Return one logbook column for all the runs of an algorithm.

        Args:
            algorithm: The algorithm's name. In a sweep, this is `parameter=value`.
            column: A logbook column, such as "coverage" or "score". Without `generation`, it may
                also be one of the columns that a position error adds to `rows`.
            generation: The generation to read, by default the last. A run that ended earlier gives
                its last value.

        Returns:
            An array with a row for each start and a column for each run. The same cell in the
            arrays of two algorithms has the same start and seed, so their differences are paired.

        Raises:
            InputError: If the study has no such algorithm or column.

        Example:
            >>> from deap_wsn import Scenario, compare
            >>> start = Scenario.random(50, seed=1)
            >>> study = compare(start, ["adensga", "nsga2"], runs=3, generations=5)
            >>> study.values("adensga", "coverage").round(2).tolist()
            [[0.91, 0.88, 0.91]]
            >>> differences = study.values("adensga", "score") - study.values("nsga2", "score")
            >>> differences.shape
            (1, 3)
        """
        check_choice("algorithm", algorithm, self._design.algorithms)
        logbooks = [book for key, book in self.logbooks.items() if key[1] == algorithm]
        header = logbooks[0].header
        final = [name for name in ERROR_COLUMNS if name in self.rows[0] and generation is None]
        if check_choice("column", column, [*header, *final]) not in header:
            return error_values(self, algorithm, column)
        at = -1 if generation is None else check_integer("generation", generation)
        values = [logbook[min(at, len(logbook) - 1)][column] for logbook in logbooks]
        return np.array(values, float).reshape(len(self._design.starts), -1)

    def __repr__(self) -> str:
        return f"<Study: {self._design.subject}, {len(self.rows)} runs>"


def design_of(study: Study) -> Design:
    """Return a study's design. This is a function so that it stays out of the public interface."""
    return study._design


def error_values(study: Study, algorithm: str, column: str) -> Floats:
    """Return one of `ERROR_COLUMNS` by start and run. It is NaN without a position error."""
    values = [row.get(column) for row in study.rows if row["algorithm"] == algorithm]
    return np.array(values, float).reshape(len(study._design.starts), -1)


def notes_of(study: Study) -> Sequence[str]:
    """Return the remarks that a study's report must make about where its runs came from."""
    return vars(study).get("_notes", ())  # A study that release 1.0 pickled has no `_notes`.


def carry_out(
    design: Design, workers: Workers, folder: Folder | None, progress: ProgressReport | None
) -> Study:
    """Do the runs that the folder lacks, and store each as soon as it ends."""
    if folder is not None and folder.overwrite:
        workers.check(design)  # Find a mistyped address before the earlier results are removed.
    done = {} if folder is None else folder.resume()
    notes = [] if folder is None else _announce(design, folder.former)
    # Sort by run number, so that an interrupted study has equally many runs of each algorithm.
    missing = sorted((key for key in design.keys if key not in done), key=lambda key: key.run)
    report = progress or (lambda finished, total: None)
    report(len(done), len(design.keys))
    with closing(workers.finish(design, missing)) as finished:
        for key, outcome in finished:
            if folder is not None:
                folder.save(key, outcome)
            done[key] = outcome
            report(len(done), len(design.keys))
    return Study(design, done, notes)


def _announce(design: Design, former: Collection[Key]) -> list[str]:
    """A sentence on each algorithm with runs of a former hybrid; and a warning, if it mixes two."""
    notes = []
    for name in design.algorithms:
        if count := sum(key.algorithm == name for key in former):
            total = len(design.starts) * design.options.runs
            notes.append(
                f"{count} of the {total} runs of {name} were stored by a release with another "
                "hybrid planner, whose plans, evaluations and times differ from this one's."
            )
    if former and any(
        key not in former and REVISION in design.run_settings(key) for key in design.keys
    ):
        warnings.warn(
            f"this study mixes two hybrids: {' '.join(notes)} For one alone, {ADVICE}.",
            stacklevel=4,
        )
    return notes
