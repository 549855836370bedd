"""The command `place`, which adds nodes to a site and writes them to a result folder."""

import math
from argparse import Namespace
from contextlib import closing

from tqdm import tqdm

from deap_wsn._limits import MAX_NODES
from deap_wsn.cli import INTERRUPTED, tell
from deap_wsn.cli.describing import describe, listed, pictures_in
from deap_wsn.cli.evaluation import print_measures
from deap_wsn.cli.inputs import input_files, parameters_of
from deap_wsn.cli.interrupts import deferring_ctrl_c
from deap_wsn.cli.margins import assured_text, cut_off_words, margin_advice, print_fragility
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.reading.point_files import site_source
from deap_wsn.io.reading.request_builder import make_request
from deap_wsn.io.shares import share_text
from deap_wsn.io.writing.result import claim_result_folder, placement_files, write_result
from deap_wsn.network.scenario import environment_of, sensors_of
from deap_wsn.network.unit_warnings import oversized_range
from deap_wsn.placement.adding.solve import Placement, first_new, solve
from deap_wsn.placement.assurance import assurance_of
from deap_wsn.placement.siting.progress import Progress

SOLVER_OPTIONS = ("count", "min_coverage", "effort", "seed", "time_limit")


def place(args: Namespace) -> int:
    """Add nodes, write the results and print what they achieve."""
    sites = site_source(args.sites, args.site_columns, args.site_layer, args.encoding)
    request = make_request(
        args.nodes, parameters_of(args), sites, columns=args.columns, encoding=args.encoding
    )
    loaded, names = LoadedScenario.of(request.site), placement_files(args.min_coverage)
    claim_result_folder(
        args.out, loaded, names, args.export, input_files(args), overwrite=args.overwrite
    )
    options = {name: getattr(args, name) for name in SOLVER_OPTIONS}
    with deferring_ctrl_c("step") as interrupted:
        with closing(_Progress(args, describe(loaded, request))) as progress:

            def stop(step: Progress) -> bool:
                progress.show(step)
                return interrupted.is_set()

            result = solve(request, stop=stop, budget=None, **options)
        # `claim_result_folder` has already checked that the folder's files may be replaced.
        nodes = write_result(result, args.out, export=args.export, overwrite=True)
    _print_result(result)
    print(f"The new nodes are in {args.out / 'added.csv'}, and all nodes in {nodes}")
    print(f"Their picture is in {pictures_in(args)}")
    _tell_shortfalls(result)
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


def _print_result(result: Placement) -> None:
    relays = f", of which {len(result.relays):,} only relay" if result.relays else ""
    print(f"new nodes    {result.added:,}{relays}")
    if result.added < len(result.scenario):
        print(f"before       {share_text(result.coverage_before, result.min_coverage)}")
    print_measures(result.scenario, result.plan, result.min_coverage)
    if result.stopped_by == "time_limit":
        print("The search was ended by --time-limit.")
    if oversized_range(result.scenario, sensors_of(result.scenario).ranges):
        print(
            "This answer is in doubt, because the sensing range dwarfs the site: see the warning."
        )
    elif result.plan.coverage and (result.feasible or (result.proven and result.added)):
        print(_optimality(result))
    exact_from = len(result.scenario) if result.sites is None else first_new(result)
    print_fragility(result.scenario, result.plan, result.min_coverage, exact_from)


def _optimality(result: Placement) -> str:
    """Say whether the result is proven optimal, and otherwise what bound is known."""
    if result.min_coverage is not None:
        if result.proven:
            return "Proven optimal: no placement with fewer new nodes covers as much."
        return f"Not proven optimal, but the number of new nodes is at least {result.bound:,}."
    rival = f"no placement of {result.added:,} new node{'' if result.added == 1 else 's'}"
    if result.proven:
        return f"Proven optimal: {rival} covers more."
    if result.bound >= 1:
        return "Not proven optimal."
    upper_bound = share_text(math.ceil(1e4 * result.bound) / 1e4)
    return f"Not proven optimal, but {rival} covers more than {upper_bound}."


def _tell_shortfalls(result: Placement) -> None:
    scenario = result.scenario
    assured = assurance_of(scenario, result.plan, result.min_coverage)
    if assured.cut_off:
        fixes = ["Raise --comm-range", "bring the --sink nearer"]
        fixes += ["raise --count"] if result.count else []
        last = "add --sites" if result.sites else "let relays leave the field with --allow-outside"
        tell(
            "No connected placement was found. In the best one, which is written, these nodes "
            f"{cut_off_words(scenario)}: {listed(scenario.ids, assured.cut_off, 20)}. "
            f"{', '.join(fixes)}, or {last}.{margin_advice(scenario)}"
        )
    linked = " with a path to the sink" if scenario.comm_range else ""
    sites = math.inf if result.candidates is None else len(result.candidates)
    if scenario.spacing and result.added < min(result.count or 0, sites):
        tell(
            f"With a spacing of {scenario.spacing:g} m, the best placement{linked} has room for "
            f"only {result.added:,} of the {result.count:,} new nodes: lower --count or --spacing."
        )
    elif result.added < (result.count or 0):
        only = "is only 1 site" if result.added == 1 else f"are only {result.added:,} sites"
        tell(f"There {only}{linked}, and each has a node: lower --count, or add --sites.")
    if assured.coverage < (goal := result.min_coverage or 0):
        tell(
            f"Coverage {goal:g} is not reached: {_why_goal_is_missed(result, linked)}. The best "
            f"placement, which is written, has {assured_text(scenario, assured.coverage, goal)}. "
            f"Lower --min-coverage, or raise --sensing-range{' or --comm-range' if linked else ''}."
            f"{margin_advice(scenario)}"
        )


def _why_goal_is_missed(result: Placement, linked: str) -> str:
    ids, missed = result.scenario.target_ids, result.plan.uncovered
    if len(result.scenario) == MAX_NODES:
        is_proven = result.bound > result.added
        how = "it takes more than" if is_proven else "no placement was found within"
        return f"{how} the limit of {MAX_NODES:,} nodes"
    if margin_advice(result.scenario):  # With margins, the search may have missed a solution.
        return "no placement was found that does so within the margins"
    positions = "positions in the field" if result.sites is None else "sites"
    are_points = environment_of(result.scenario).demand_kind == "points"
    which = "these targets" if are_points else "all of these targets"
    what = f"{which}: {listed(ids, missed, 20)}" if ids and missed else "the rest"
    return f"the {positions}{linked} cannot cover {what}"
