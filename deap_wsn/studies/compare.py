"""Paired runs of several algorithms, or of one at several values of a parameter."""

from collections.abc import Iterable

from deap_wsn._files import PathLike
from deap_wsn._names import PAPER_ALGORITHMS
from deap_wsn.placement.objectives import Objectives
from deap_wsn.studies.algorithm import Algorithm
from deap_wsn.studies.design import Options, design_comparison, design_sweep
from deap_wsn.studies.starts import Starts
from deap_wsn.studies.store import Folder
from deap_wsn.studies.study import ProgressReport, Study, carry_out
from deap_wsn.studies.workers import Workers


def compare(
    starts: Starts = None,
    algorithms: str | Algorithm | Iterable[str | Algorithm] = PAPER_ALGORITHMS,
    *,
    runs: int = 5,
    generations: int = 200,
    seed: int = 1,
    evaluations: int | None = None,
    objectives: Objectives = None,
    jobs: int = 1,
    cluster: str | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: ProgressReport | None = None,
) -> Study:
    """Run several algorithms on the same starts with the same seeds, for paired comparison.

    Each algorithm runs `runs` times on each start. Pass the result to `write_report` for tables,
    statistical tests and figures.

    Args:
        starts: The starting placements: a `Scenario`, a list of them, or a dict of them by name.
            Unnamed starts are called "start-1", "start-2" and so on. The default is three random
            starts with the paper's settings.
        algorithms: One algorithm or a list. Each is a built-in name, a `module:function` name or an
            `Algorithm`. The default is the paper's three algorithms.
        runs: The number of runs of each algorithm on each start.
        generations: The number of generations in a run.
        seed: The study's seed. A run's seed depends only on it, the start's nodes and the run's
            number.
        evaluations: The maximum number of evaluations in a run, which ends at whichever limit comes
            first. A solver has no generations. Without this limit, it gets as many evaluations as
            the paper's algorithms make: population × (generations + 1).
        objectives: The objectives of the built-in algorithms and of solvers, as in `make_toolbox`.
            The default is coverage and energy.
        jobs: The number of processes that share the runs, or -1 for one per core.
        cluster: The address of a Dask scheduler, whose workers then do the runs.
        out: A folder in which each finished run is stored. Runs that are already there are not
            repeated, so the same call resumes an interrupted study. By default nothing is stored.
        overwrite: Whether to first remove the files of an earlier study in `out`.
        progress: A function `progress(finished, total)`, which is called with these numbers of runs
            at the beginning and after each run.

    Returns:
        A `Study` with the results and the logbook of every run.

    Raises:
        InputError: If an argument cannot be used, or `out` holds a study with other settings.
        OperatorError: If a user-defined algorithm fails, or a worker process dies.

    Example:
        >>> from deap_wsn import Scenario, compare
        >>> start = Scenario.random(50, seed=1)
        >>> study = compare(start, ["adensga", "ad-adensga"], runs=2, generations=5)
        >>> for row in study.rows:
        ...     print(row["algorithm"], row["run"], round(row["coverage"], 2))
        adensga 1 0.91
        adensga 2 0.88
        ad-adensga 1 0.94
        ad-adensga 2 0.9
    """
    workers = Workers(jobs, cluster)
    options = Options(
        runs=runs,
        generations=generations,
        seed=seed,
        evaluations=evaluations,
        objectives=objectives,
    )
    design = design_comparison(starts, algorithms, options)
    folder = None if out is None else Folder(out, design, overwrite=overwrite)
    return carry_out(design, workers, folder, progress)


def sweep(
    parameter: str,
    values: Iterable[object],
    starts: Starts = None,
    *,
    algorithm: str | Algorithm = "ad-adensga",
    runs: int = 5,
    generations: int = 200,
    seed: int = 1,
    evaluations: int | None = None,
    objectives: Objectives = None,
    jobs: int = 1,
    cluster: str | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: ProgressReport | None = None,
) -> Study:
    """Run one algorithm at several values of a parameter, on the same starts with the same seeds.

    In the results, each value appears as an algorithm with the name `parameter=value`.

    Args:
        parameter: The name of a `Scenario` parameter, or "generations".
        values: The values to try. Those of a scenario parameter are given to `Scenario.replace`.
        starts: The starting placements: a `Scenario`, a list of them, or a dict of them by name.
            The default is three random starts with the paper's settings.
        algorithm: A built-in name, a `module:function` name or an `Algorithm`.
        runs: The number of runs for each value on each start.
        generations: The number of generations in a run, unless that is the swept parameter.
        seed: The study's seed, from which each run's seed is derived.
        evaluations: The maximum number of evaluations in a run, as in `compare`.
        objectives: The objectives of a built-in algorithm or a solver, as in `make_toolbox`.
        jobs: The number of processes that share the runs, or -1 for one per core.
        cluster: The address of a Dask scheduler, whose workers then do the runs.
        out: A folder in which each finished run is stored. Runs that are already there are not
            repeated. By default nothing is stored.
        overwrite: Whether to first remove the files of an earlier study in `out`.
        progress: A function `progress(finished, total)`, as in `compare`.

    Returns:
        A `Study` with the results and the logbook of every run.

    Raises:
        InputError: If an argument cannot be used, the values make no difference to a start, or
            `out` holds a study with other settings.
        OperatorError: If a user-defined algorithm fails, or a worker process dies.

    Example:
        >>> from deap_wsn import Scenario, sweep
        >>> start = Scenario.random(50, seed=1)
        >>> study = sweep("sensing_range", [8, 12], start, runs=1, generations=5)
        >>> {row["algorithm"]: round(row["coverage"], 2) for row in study.rows}
        {'sensing_range=8': 0.67, 'sensing_range=12': 0.94}
    """
    workers = Workers(jobs, cluster)
    options = Options(
        runs=runs,
        generations=generations,
        seed=seed,
        evaluations=evaluations,
        objectives=objectives,
    )
    design = design_sweep(parameter, values, starts, algorithm, options)
    folder = None if out is None else Folder(out, design, overwrite=overwrite)
    return carry_out(design, workers, folder, progress)
