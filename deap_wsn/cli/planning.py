"""The command `optimize`, which reads a node file and writes a folder with the plan."""

from argparse import Namespace
from contextlib import closing

from tqdm import tqdm

from deap_wsn._errors import InputError, check_number
from deap_wsn.cli import INTERRUPTED, tell
from deap_wsn.cli.describing import describe, listed, pictures_in
from deap_wsn.cli.inputs import input_files, scenario_from_arguments
from deap_wsn.cli.interrupts import deferring_ctrl_c
from deap_wsn.cli.margins import (
    assured_text,
    cut_off_words,
    margin_advice,
    print_fragility,
    print_with_error,
)
from deap_wsn.evolution.run import Generation
from deap_wsn.io.loaded_scenario import LoadedScenario
from deap_wsn.io.shares import share_text
from deap_wsn.io.writing.exports import MIN_SPEED
from deap_wsn.io.writing.folders import CHECKPOINT
from deap_wsn.io.writing.moves import moves_files
from deap_wsn.io.writing.result import claim_result_folder, write_result
from deap_wsn.network.assessment import beyond_reach
from deap_wsn.network.model import Model
from deap_wsn.network.scenario import environment_of, has_energy
from deap_wsn.network.sensing.maps import covered_area
from deap_wsn.placement import optimize as planner
from deap_wsn.placement.assurance import assurance_of

# The options that go to `optimize` unchanged.
OPTIMIZE_OPTIONS = (
    *("algorithm", "objectives", "min_coverage", "generations", "evaluations", "seed"),
    *("target_coverage", "time_limit", "patience", "resume", "max_travel", "max_moves"),
)


def optimize(args: Namespace) -> int:
    """Plan the moves, write the results and say what they achieve."""
    loaded = scenario_from_arguments(args, args.nodes, seed=args.seed)
    check_number("--speed", args.speed, MIN_SPEED)
    checkpoint = args.out / CHECKPOINT
    resumes = args.resume and checkpoint.exists()
    claim_result_folder(
        args.out,
        loaded,
        [*moves_files(loaded), CHECKPOINT],
        args.export,
        input_files(args),
        overwrite=args.overwrite,
        resumes=resumes,
    )
    if len(loaded.scenario) > 1000:
        tell(f"With {len(loaded.scenario):,} nodes, the first generation takes a while.")
    options = {name: getattr(args, name) for name in OPTIMIZE_OPTIONS}
    with deferring_ctrl_c("generation") as interrupted:
        with closing(_Progress(args, loaded, resumes)) as progress:

            def stop(generation: Generation) -> bool:
                progress.show(generation)
                return interrupted.is_set()

            result = planner.optimize(loaded.scenario, checkpoint=checkpoint, stop=stop, **options)
        try:  # `claim_result_folder` has checked that the files there may be replaced.
            moves = write_result(
                result, args.out, export=args.export, speed=args.speed, overwrite=True
            )
        except InputError as error:
            raise InputError(f"{error}. The run is saved: --resume writes its result") from error
    _print_result(result, args.target_coverage)
    print(f"The plan is in {moves}, and its picture in {pictures_in(args)}")
    _tell_shortfalls(loaded, result)
    if result.stopped_by == "stop":
        tell("Interrupted: this is the best plan so far. Add --resume to go on.")
        return INTERRUPTED
    return 0 if result.feasible else 1


class _Progress:
    """A summary of the settings, and a progress bar.

    Both appear at the first generation, so that neither is printed if an option is refused.
    """

    def __init__(self, args: Namespace, loaded: LoadedScenario, resumes: bool) -> None:
        self.args, self.loaded, self.resumes = args, loaded, resumes
        self.bar: tqdm | None = None

    def show(self, generation: Generation) -> None:
        args = self.args
        if self.bar is None:
            tell(describe(self.loaded))
            size = len(generation.population)
            resumed = f"; resumed at generation {generation.gen}" if self.resumes else ""
            tell(f"run    {args.algorithm}; population {size}; seed {args.seed}{resumed}")
            self.bar = tqdm(
                total=args.generations,
                initial=generation.gen,
                unit="gen",
                disable=args.quiet or None,
            )
        row = generation.logbook[-1]
        coverage = share_text(row["coverage"], args.min_coverage, args.target_coverage)
        self.bar.set_postfix_str(
            f"coverage {coverage}, Score {row['max_score']:.4f}", refresh=False
        )
        self.bar.update(generation.gen - self.bar.n)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()


def _print_result(result: planner.Result, target_coverage: float | None) -> None:
    plans = before, after = result.before, result.plan
    print(f"{'':<16}{'before':>15}{'after':>15}")
    scenario = result.scenario
    rows = {
        "coverage": [
            share_text(plan.coverage, result.min_coverage, target_coverage) for plan in plans
        ],
        "rest energy, J": [f"{plan.rest_energy:.4f}" for plan in plans],
        "Score": [f"{plan.score:.4f}" for plan in plans],
        "distance, m": [f"{plan.distance:.1f}" for plan in plans],
    }
    if ids := scenario.target_ids:
        rows["covered targets"] = [f"{len(ids) - len(plan.uncovered):,}" for plan in plans]
    else:
        areas = (covered_area(scenario, plan.positions, plan.coverage) for plan in plans)
        rows["covered area, m²"] = [f"{area:,.0f}" for area in areas]
    if not has_energy(result.scenario):
        del rows["rest energy, J"]
        rows["Score"] = rows["coverage"]
    for label, cells in rows.items():
        print(f"{label:<16}" + "".join(f" {cell:>14}" for cell in cells))
    print_with_error(scenario, plans, result.min_coverage)
    moved = (before.positions != after.positions).any(axis=1).sum()
    steps = len(result.logbook) - 1
    early = (
        ""
        if result.stopped_by in ("generations", "stop")
        else f", ended by --{result.stopped_by.replace('_', '-')}"
    )
    print(
        f"{moved} of {len(result.scenario)} nodes move. The search took {steps} "
        f"generation{'' if steps == 1 else 's'} and {result.evaluations:,} evaluations{early}."
    )
    if ids and after.uncovered:
        far = int(beyond_reach(Model(scenario)).sum())
        why = f" ({far:,} beyond every node's reach, within the move limit and the field)"
        which = (
            "Uncovered targets"
            if environment_of(scenario).demand_kind == "points"
            else "Targets with gaps"
        )
        print(f"{which}: {listed(ids, after.uncovered, 20)}{why if far else ''}")
    print_fragility(scenario, after, result.min_coverage, len(scenario))


def _tell_shortfalls(loaded: LoadedScenario, result: planner.Result) -> None:
    scenario, goal = loaded.scenario, result.min_coverage
    assured = assurance_of(scenario, result.plan, goal)
    caps = {"--max-travel": result.max_travel, "--max-moves": result.max_moves}
    limits = " or ".join([*(flag for flag, cap in caps.items() if cap is not None), "--move-limit"])
    if assured.cut_off:
        tell(
            "No connected plan was found. In the best one, which is written, these nodes "
            f"{cut_off_words(scenario)}: {listed(scenario.ids, assured.cut_off)}. Its links are "
            f"{assured.gap:.4g} m too long in all: raise --comm-range or {limits}, or bring the "
            f"--sink nearer.{margin_advice(scenario)}"
        )
    if assured.coverage < (goal or 0):
        tell(
            f"No plan was found that reaches coverage {goal}. The best one, which is written, has "
            f"{assured_text(scenario, assured.coverage, goal)}: lower --min-coverage, or raise "
            f"{limits}.{margin_advice(scenario)}"
        )
