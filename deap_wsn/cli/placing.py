"""The command `place`, which adds nodes to a site and writes them to a result folder."""

from argparse import Namespace
from contextlib import closing

from tqdm import tqdm

from deap_wsn.cli import INTERRUPTED, tell
from deap_wsn.cli.describing import describe, pictures_in
from deap_wsn.cli.inputs import input_files, parameters_of
from deap_wsn.cli.interrupts import deferring_ctrl_c
from deap_wsn.cli.placement_report import print_result, tell_shortfalls
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.reading.point_files import site_source
from deap_wsn.io.reading.request_builder import make_request
from deap_wsn.io.shares import share_text
from deap_wsn.io.writing.additions import placement_files
from deap_wsn.io.writing.result import claim_result_folder, write_result
from deap_wsn.placement.adding.solve import solve
from deap_wsn.placement.siting.progress import Progress

SOLVER_OPTIONS = ("count", "budget", "min_coverage", "effort", "seed", "time_limit")


def place(args: Namespace) -> int:
    """Add nodes, write the results and print what they achieve."""
    sites = site_source(args.sites, args.site_columns, args.site_layer, args.encoding)
    request = make_request(
        args.nodes,
        parameters_of(args),
        sites,
        args.types,
        has_budget=args.budget is not None,
        columns=args.columns,
        encoding=args.encoding,
    )
    loaded, names = LoadedScenario.of(request.site), placement_files(has_curve=args.count is None)
    claim_result_folder(
        args.out, loaded, names, args.export, input_files(args), overwrite=args.overwrite
    )
    options = {name: getattr(args, name) for name in SOLVER_OPTIONS}
    with deferring_ctrl_c("step") as interrupted:
        with closing(_Progress(args, describe(loaded, request))) as progress:

            def stop(step: Progress) -> bool:
                progress.show(step)
                return interrupted.is_set()

            result = solve(request, stop=stop, **options)
        # `claim_result_folder` has already checked that the folder's files may be replaced.
        nodes = write_result(result, args.out, export=args.export, overwrite=True)
    print_result(result)
    print(f"The new nodes are in {args.out / 'added.csv'}, and all nodes in {nodes}")
    print(f"Their picture is in {pictures_in(args)}")
    tell_shortfalls(result, request)
    if result.stopped_by == "stop":
        tell("Interrupted: this is the best placement so far.")
        return INTERRUPTED
    return 0 if result.feasible else 1


class _Progress:
    """Shows the values in use and a progress bar, from the first step on.

    By then the options have been checked, so a refused command prints only its error.
    """

    def __init__(self, args: Namespace, values: str) -> None:
        self.args, self.values = args, values
        self.bar: tqdm | None = None

    def show(self, step: Progress) -> None:
        if self.bar is None:
            tell(self.values)
            layout = "{desc}: {percentage:3.0f}%|{bar}| [{elapsed}{postfix}]"
            self.bar = tqdm(
                total=1.0, bar_format=layout, miniters=0, disable=self.args.quiet or None
            )
        coverage = share_text(step.coverage, self.args.min_coverage)
        self.bar.set_description_str(step.stage, refresh=False)
        self.bar.set_postfix_str(
            f"coverage {coverage}, new nodes {step.added:,}", refresh=step.done == 0
        )
        self.bar.n = step.done
        self.bar.update(0)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
