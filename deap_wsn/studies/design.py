"""The design of a study: which runs it has. The whole design is checked before the first run."""

import hashlib
import reprlib
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from deap_wsn._errors import InputError, check_choice, check_integer
from deap_wsn._limits import MAX_GENERATIONS, MAX_RUNS
from deap_wsn._names import short_name
from deap_wsn.evolution.identity import OPERATORS, describe
from deap_wsn.evolution.randomness import Stream
from deap_wsn.evolution.slots import Slots
from deap_wsn.network.assessment import evaluate
from deap_wsn.network.model import Measures
from deap_wsn.network.scenario import DEFAULTS, NOT_KEYS, Scenario, model_differences
from deap_wsn.placement.objectives import Objectives, checked_objectives
from deap_wsn.placement.problem import Problem
from deap_wsn.studies.algorithm import Algorithm, Solver, build, resolve
from deap_wsn.studies.fingerprint import fingerprint
from deap_wsn.studies.starts import Starts, named_starts

SWEEPABLE = ("generations", *(name for name in DEFAULTS if name not in NOT_KEYS))


class Key(NamedTuple):
    """The identifier of one run. In a sweep, the algorithm's name is `parameter=value`."""

    placement: str  # the name of the start
    algorithm: str
    run: int  # counted from 1


@dataclass(frozen=True)
class Task:
    """One algorithm on one start: all that a run needs besides its seed."""

    algorithm: Algorithm
    scenario: Scenario
    generations: int
    evaluations: int | None


@dataclass(frozen=True, kw_only=True)
class Options:
    """The settings that all the runs of a study share."""

    runs: int
    generations: int
    seed: int
    evaluations: int | None
    objectives: Objectives

    def __post_init__(self) -> None:
        checked = {
            "runs": check_integer("runs", self.runs, 1, MAX_RUNS),
            "generations": check_integer("generations", self.generations, 0, MAX_GENERATIONS),
            "seed": check_integer("seed", self.seed),
        }
        if self.evaluations is not None:
            checked["evaluations"] = check_integer("evaluations", self.evaluations, 1)
        vars(self).update(checked)


class Design:
    """All the runs of a study. `tasks` and `before` are keyed by (start, algorithm)."""

    def __init__(
        self,
        starts: dict[str, Scenario],
        tasks: dict[tuple[str, str], Task],
        options: Options,
        subject: str,
    ) -> None:
        if (count := len(tasks) * options.runs) > MAX_RUNS:
            raise InputError(f"the study has {count:,} runs, and the limit is {MAX_RUNS:,}")
        self.starts, self.tasks, self.options, self.subject = starts, tasks, options, subject
        self.algorithms = list(dict.fromkeys(algorithm for _, algorithm in tasks))
        self.keys = [Key(*cell, run) for cell in tasks for run in range(1, options.runs + 1)]
        self._identities = {
            cell: _identity(task, options.objectives) for cell, task in tasks.items()
        }
        self.before: dict[tuple[str, str], Measures] = {
            cell: evaluate(task.scenario) for cell, task in tasks.items()
        }
        choices = {identity.get("choice of objectives") for identity in self._identities.values()}
        if options.objectives is not None and len(choices) > 1:
            warnings.warn(
                "the algorithms pursue different objectives: a user-defined algorithm has those "
                "that its function gives to make_toolbox, and a solver has Score or coverage.",
                stacklevel=4,
            )
        for cell, task in tasks.items():
            seeks_score = isinstance(task.algorithm, Solver) and task.algorithm.objectives is None
            if seeks_score and self.before[cell].score == 0:
                warnings.warn(
                    f"the Score is 0 on {cell[0]}, so a solver may see no difference between "
                    'plans: give `objectives="coverage"` to make coverage the only objective',
                    stacklevel=4,
                )

    def task(self, key: Key) -> Task:
        """Return the task of a run."""
        return self.tasks[key.placement, key.algorithm]

    def algorithms_with_error(self, start: str | None) -> list[str]:
        """Return the algorithms that have a position error on `start`, or on all starts if None."""
        starts = self.starts if start is None else [start]
        return [
            name
            for name in self.algorithms
            if all(self.tasks[one, name].scenario.position_error is not None for one in starts)
        ]

    def seed(self, key: Key) -> int:
        """Return a run's seed, from the study's seed, the run's number and the start's nodes.

        So all algorithms get the same seeds, and extending a study changes none of them.
        """
        nodes = self.starts[key.placement].nodes.astype("<f8").tobytes()
        mixed = hashlib.sha256(f"{self.options.seed} {key.run} ".encode() + nodes)
        return int.from_bytes(mixed.digest()[:6])

    def run_settings(self, key: Key) -> dict[str, Any]:
        """Return the settings that a stored run must match to be reused for `key`."""
        return self._identities[key.placement, key.algorithm] | {"seed": self.seed(key)}

    def settings(self) -> dict[str, Any]:
        """Return the settings that two studies must share to use the same folder."""
        return {
            "subject": self.subject,
            "seed": self.options.seed,
            "number of generations": self.options.generations,
            "cap on evaluations": self.options.evaluations,
        }


def design_comparison(
    starts: Starts, algorithms: str | Algorithm | Iterable[str | Algorithm], options: Options
) -> Design:
    """Return the design that runs several algorithms on the same starts."""
    named = named_starts(starts)
    listed = [algorithms] if isinstance(algorithms, str | Algorithm) else algorithms
    resolved = [resolve(one, options.objectives) for one in _as_list("algorithms", listed)]
    _check_distinct("algorithm", [algorithm.name for algorithm in resolved])
    tasks = {
        (name, algorithm.name): Task(algorithm, scenario, options.generations, options.evaluations)
        for name, scenario in named.items()
        for algorithm in resolved
    }
    return Design(named, tasks, options, "Comparison of algorithms")


def design_sweep(
    parameter: str,
    values: Iterable[object],
    starts: Starts,
    algorithm: str | Algorithm,
    options: Options,
    remake: Callable[[str, object], Scenario] | None = None,
) -> Design:
    """Return the design that runs one algorithm at several values of a parameter.

    `remake(name, value)` rebuilds the named start from its source with that value. With it, the
    number of nodes in a random start, `count`, can be swept too.
    """
    check_choice("parameter", parameter, SWEEPABLE if remake is None else (*SWEEPABLE, "count"))
    named, resolved = named_starts(starts), resolve(algorithm, options.objectives)
    listed = _as_list("values", values)
    labels = [f"{parameter}={_label(value)}" for value in listed]
    _check_distinct("value", labels)

    def task(name: str, value: object) -> Task:
        if parameter == "generations":
            generations = check_integer(parameter, value, 0, MAX_GENERATIONS)
            return Task(resolved, named[name], generations, options.evaluations)
        changed = remake(name, value) if remake else named[name].replace(**{parameter: value})
        return Task(resolved, changed, options.generations, options.evaluations)

    tasks = {
        (name, label): task(name, value)
        for name in named
        for label, value in zip(labels, listed, strict=True)
    }
    if parameter != "generations" and len(labels) > 1:
        for name in named:
            _check_varied(parameter, name, [tasks[name, label].scenario for label in labels])
    return Design(named, tasks, options, f"Sweep of {parameter} for {resolved.name}")


def _identity(task: Task, objectives: Objectives) -> dict[str, Any]:
    """Return the settings that distinguish a task's stored runs from those of other tasks."""
    algorithm = task.algorithm
    if isinstance(algorithm, Solver):
        settings = Problem(task.scenario, algorithm.objectives, None).identity()
        settings["solver"], code = short_name(algorithm.solve), [algorithm.solve]
    else:
        settings, code = _toolbox_identity(task)
    models = task.scenario.energy_model, task.scenario.sensing_model
    user_objectives = checked_objectives(objectives, None, task.scenario)[1].values()
    return {
        **settings,
        "number of generations": task.generations,
        "cap on evaluations": task.evaluations,
        "version of your code": fingerprint([*code, *models, *user_objectives]),
    }


def _toolbox_identity(task: Task) -> tuple[dict[str, Any], list[Any]]:
    """Return the settings of a task's toolbox, and the functions to take a fingerprint of.

    Building the toolbox here also finds mistakes before the first run.
    """
    with Stream.seeded(0).active():
        toolbox, scheduler = build(task.algorithm, task.scenario)
        size = len(Slots(toolbox).population(None))
    if task.evaluations is not None and task.evaluations < size:
        raise InputError(f"evaluations must be at least the population of {size}")
    if changed := model_differences(task.scenario, toolbox.scenario):
        warnings.warn(
            f"{task.algorithm.name} makes its toolbox with other {', '.join(changed)} than the "
            "scenario that it is given, so its runs solve another problem",
            stacklevel=2,
        )
    operators = [getattr(toolbox, slot, None) for slot in OPERATORS]
    return describe(toolbox, scheduler), [task.algorithm.toolbox, *operators, scheduler]


def _as_list(name: str, given: object) -> list[Any]:
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else []
    if not listed:
        raise InputError(f"{name} must be a list of one or more items, not {reprlib.repr(given)}")
    return listed


def _check_distinct(what: str, names: Sequence[str]) -> None:
    for i, name in enumerate(names):
        if name in names[:i]:
            raise InputError(f"{name} is given twice: give each {what} once")


def _check_varied(parameter: str, start: str, scenarios: Sequence[Scenario]) -> None:
    """Raise InputError if all the values of a sweep give the same scenario."""
    # move_share acts only through move_limit.
    if len({one.replace(move_share=0, move_limit=one.move_limit) for one in scenarios}) == 1:
        raise InputError(
            f"{parameter} makes no difference on {start}: the node file or another parameter "
            "overrides it"
        )


def _label(value: object) -> str:
    if isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim):
        return ",".join(map(_label, value))
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return str(getattr(value, "__name__", value))
