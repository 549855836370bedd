"""A finished study."""

import itertools
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import closing
from typing import Any

import numpy as np
from deap import tools

from deap_wsn._arrays import Floats
from deap_wsn._errors import check_choice, check_integer
from deap_wsn._records import REVISION
from deap_wsn.network.position_error import ERROR_COLUMNS
from deap_wsn.studies.design import Design, Key
from deap_wsn.studies.runs import Outcome
from deap_wsn.studies.store import ADVICE, Folder
from deap_wsn.studies.workers import Workers

ProgressReport = Callable[[int, int], object]  # Is told the runs that are finished, and all.


class Study:
    """What `compare` and `sweep` return.

    Attributes:
        rows: The rows of runs.csv, a dict for each run.
        logbooks: Each run's logbook, by (placement, algorithm, run).
        seeds: Each run's seed, by the same key. With it, `evolve` repeats the run.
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
        """A logbook column at one generation, by default the last: a row per start, a run each.

        The arrays of two algorithms pair up cell by cell. A run that ended earlier gives its last.
        The columns of `rows` that a position error adds can be had too, without a `generation`.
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
    """What a study ran. It is no part of the public interface, and so no attribute."""
    return study._design


def error_values(study: Study, algorithm: str, column: str) -> Floats:
    """Return one of `ERROR_COLUMNS` by start and run. It is NaN without a position error."""
    values = [row.get(column) for row in study.rows if row["algorithm"] == algorithm]
    return np.array(values, float).reshape(len(study._design.starts), -1)


def notes_of(study: Study) -> Sequence[str]:
    """What its report must say of where the runs are from."""
    return vars(study).get("_notes", ())  # One that release 1.0 pickled has none.


def carry_out(
    design: Design, workers: Workers, folder: Folder | None, progress: ProgressReport | None
) -> Study:
    """Do the runs that the folder lacks, and store each as soon as it ends."""
    if folder is not None and folder.overwrite:
        workers.check(design)  # A mistyped address must not cost the earlier results.
    done = {} if folder is None else folder.resume()
    notes = [] if folder is None else _announce(design, folder.former)
    # Run by run, so that an interrupted study has as much of one algorithm as of another.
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
