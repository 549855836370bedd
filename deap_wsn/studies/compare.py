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
    """Run each algorithm `runs` times on each start, all with the same seeds.

    Args:
        starts: A scenario, several, or a mapping from names to them; by default, three random
            starts at the paper's settings.
        algorithms: Built-in names, `module:function` names and `Algorithm`s.
        evaluations: A cap for each run, which then ends at whichever limit comes first. A
            solver has no generations: it gets the cap, or else what the paper's algorithms spend.
        objectives: For the built-in algorithms and solvers, as in `make_toolbox`.
        jobs: How many processes share the runs; -1 for one per core.
        cluster: The address of a Dask scheduler, whose workers then do the runs.
        out: A folder that keeps each finished run. Those that it has already are not done again.
        overwrite: First remove the files of the study in `out`.
        progress: Called with the number of finished runs and of all runs, as the study goes.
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
    """Compare one algorithm with itself at each value of a scenario parameter or `generations`.

    In the results, each value is an algorithm named `parameter=value`. The options are those of
    `compare`.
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
