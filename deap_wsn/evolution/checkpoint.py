"""Saving a run so that it resumes bit for bit."""

import base64
import time
from pathlib import Path
from typing import Any

import numpy as np
from deap import base, tools

from deap_wsn._errors import InputError
from deap_wsn._files import PathLike, check_writable_folder
from deap_wsn._records import first_difference, read_record, write_record
from deap_wsn.evolution.identity import describe
from deap_wsn.evolution.individual import Genome
from deap_wsn.evolution.logbook import dump_logbook, restore_logbook
from deap_wsn.evolution.randomness import Stream
from deap_wsn.evolution.run import RunState
from deap_wsn.evolution.scheduler import AryScheduler
from deap_wsn.evolution.selection import rank

KIND, FORMAT = "deap_wsn checkpoint", 1
STORED_DTYPES = {"q": "<u2", "d": "<f8"}  # by the typecode of the genes: digits, or real values
NSGA3_MEMORY = ("best_point", "worst_point", "extreme_points")
# More frequent saves would slow the run, and rarer saves would lose more work in a crash.
INTERVAL_FACTOR = 20  # The interval between saves is at least this multiple of a save's duration.
MIN_INTERVAL = 0.25  # seconds between saves


class Checkpoint:
    """The file that one run is saved in. Without a path, it does nothing."""

    def __init__(
        self,
        path: PathLike | None,
        toolbox: base.Toolbox,
        scheduler: AryScheduler,
        *,
        resume: bool,
        **options: Any,
    ) -> None:
        self.path = None if path is None else Path(path)
        self.stored: Any = None
        self.due = 0.0
        if self.path is not None:
            self.settings = describe(toolbox, scheduler) | options
            check_writable_folder(self.path.parent)
            if resume and self.path.exists():
                self.stored = read_record(self.path, KIND, FORMAT)

    @property
    def seed(self) -> int | None:
        """The seed of the saved run, or None if no run is saved."""
        return None if self.stored is None else self.stored["settings"]["seed"]

    def restore(self, run: RunState) -> bool:
        """Load the saved state into `run`. Return False if no run is saved."""
        if self.stored is None:
            return False
        if difference := first_difference(self.stored["settings"], self._settings(run)):
            raise InputError(
                f"{self.path} is from a run with {difference}: "
                "repeat that run's settings, or remove the file to start afresh"
            )
        blank = run.slots.blank()
        run.population = [_load_individual(blank, saved) for saved in self.stored["population"]]
        run.front = rank(run.population)
        run.logbook = restore_logbook(self.stored["logbook"])
        run.stream = Stream(**self.stored["random"])
        run.evaluations, run.stalled = self.stored["evaluations"], self.stored["stalled"]
        if run.halloffame is not None:
            run.halloffame.clear()
            # `insert` puts an individual before those of equal fitness, so this keeps the order.
            for saved in reversed(self.stored["halloffame"]):
                run.halloffame.insert(_load_individual(blank, saved))
        for name, value in self.stored["selector"].items():
            setattr(run.slots.toolbox.select.func, name, value)
        return True

    def save_if_due(self, run: RunState) -> None:
        """Save the run, unless the previous save was too recent."""
        if self.path is not None and (began := time.monotonic()) >= self.due:
            self.save(run)
            self.due = began + max(INTERVAL_FACTOR * (time.monotonic() - began), MIN_INTERVAL)

    def save(self, run: RunState) -> None:
        """Write the run's state."""
        if self.path is None:
            return
        selector = getattr(run.slots.toolbox.select, "func", None)
        remembered = NSGA3_MEMORY if isinstance(selector, tools.selNSGA3WithMemory) else ()
        content = {
            "settings": self._settings(run),
            "evaluations": run.evaluations,
            "stalled": run.stalled,
            "population": [_dump_individual(individual) for individual in run.population],
            "halloffame": [_dump_individual(individual) for individual in run.halloffame or ()],
            "selector": {name: getattr(selector, name) for name in remembered},
            "logbook": dump_logbook(run.logbook),
            "random": vars(run.stream),
        }
        write_record(self.path, KIND, FORMAT, content)

    def _settings(self, run: RunState) -> dict[str, Any]:
        return self.settings | {
            "seed": run.seed,
            "stats": None if run.stats is None else list(run.stats.fields),
            "halloffame": None if run.halloffame is None else type(run.halloffame).__name__,
        }


def _dump_individual(individual: Genome) -> dict[str, Any]:
    genes = individual.genes.astype(STORED_DTYPES[individual.typecode]).tobytes()
    return {
        "ary": individual.ary,
        "genes": base64.b64encode(genes).decode(),
        "wvalues": list(individual.fitness.wvalues),
    }


def _load_individual(blank: Genome, saved: dict[str, Any]) -> Genome:
    individual = blank.__copy__()
    genes = np.frombuffer(base64.b64decode(saved["genes"]), STORED_DTYPES[individual.typecode])
    individual.set_genes(genes.astype(individual.typecode))
    individual.ary, individual.fitness.wvalues = saved["ary"], tuple(saved["wvalues"])
    return individual
