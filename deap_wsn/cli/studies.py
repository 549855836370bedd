"""The commands `compare` and `sweep`."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from tqdm import tqdm

from deap_wsn.cli import tell
from deap_wsn.cli.describing import read_lines, values_in_use
from deap_wsn.cli.inputs import input_files, scenario_from_arguments
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.writing.report.documents import short_report
from deap_wsn.io.writing.report.folder import report_files, write_into
from deap_wsn.network.scenario import Scenario
from deap_wsn.studies.analysis import analyse
from deap_wsn.studies.design import Design, Options, design_comparison, design_sweep
from deap_wsn.studies.starts import DEFAULT_STARTS, names_of_files
from deap_wsn.studies.store import Folder
from deap_wsn.studies.study import ProgressReport, carry_out
from deap_wsn.studies.workers import Workers


def compare(args: Namespace) -> int:
    """Compare algorithms."""
    options = _options(args)
    return _study(args, design_comparison(_starts(_loaders(args)), args.algorithms, options))


def sweep(args: Namespace) -> int:
    """Compare the values of one parameter."""
    options, loaders = _options(args), _loaders(args)

    def remake(name: str, value: object) -> Scenario:
        """Read a start again, so that the value has its meaning as an option, such as degrees."""
        return loaders[name](**{args.parameter: value}).scenario

    # Lines in the obstacle file are walls only if they have a width, so the starts need one too.
    first = {"wall_width": args.values[0]} if args.parameter == "wall_width" else {}
    starts = _starts({name: partial(load, **first) for name, load in loaders.items()})
    design = design_sweep(args.parameter, args.values, starts, args.algorithm, options, remake)
    return _study(args, design)


def _study(args: Namespace, design: Design) -> int:
    workers = Workers(args.jobs, args.cluster)
    folder = Folder(args.out, design, overwrite=args.overwrite, inputs=input_files(args))
    folder.check(report_files(design))
    with _progress(args) as progress:
        study = carry_out(design, workers, folder, progress)
    analysis = analyse(study)
    report = write_into(folder, study, analysis)
    print(short_report(design, analysis))
    print(f"\nIntervals, tests and figures: {report}")
    return 0


def _options(args: Namespace) -> Options:
    return Options(
        runs=args.runs,
        generations=args.generations,
        seed=args.seed,
        evaluations=args.evaluations,
        objectives=args.objectives,
    )


def _loaders(args: Namespace) -> dict[str, Callable[..., LoadedScenario]]:
    if args.nodes:
        files = names_of_files(args.nodes)
        return {name: partial(scenario_from_arguments, args, path) for name, path in files.items()}
    return {
        name: partial(scenario_from_arguments, args, None, seed=k)
        for name, k in DEFAULT_STARTS.items()
    }


def _starts(loaders: dict[str, Callable[..., LoadedScenario]]) -> dict[str, Scenario]:
    """Load the starts and describe them. Starts with the same settings share a description."""
    starts = {name: load() for name, load in loaders.items()}
    for line in dict.fromkeys(line for loaded in starts.values() for line in read_lines(loaded)):
        tell(line)
    names_by_description: dict[str, list[str]] = {}
    for name, loaded in starts.items():
        names_by_description.setdefault(values_in_use(loaded), []).append(name)
    for description, names in names_by_description.items():
        tell(f"{', '.join(names)}:\n{description}")
    return {name: loaded.scenario for name, loaded in starts.items()}


@contextmanager
def _progress(args: Namespace) -> Iterator[ProgressReport]:
    """Yield a function that updates a progress bar.

    The bar opens at the first call, which gives the number of runs that were already stored.
    """
    bar = None

    def report(finished: int, total: int) -> None:
        nonlocal bar
        if bar is None:
            if finished and not args.quiet:
                tell(f"{finished} of {total} runs are in {args.out} already.")
            hidden = args.quiet or finished == total or None
            bar = stack.enter_context(
                tqdm(total=total, initial=finished, unit="run", disable=hidden)
            )
        bar.update(finished - bar.n)

    with ExitStack() as stack:
        yield report
