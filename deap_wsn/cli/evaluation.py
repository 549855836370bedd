"""The commands `evaluate` and `simulate`, which assess a network without changing it."""

from argparse import Namespace
from typing import Any

from deap_wsn.cli import tell
from deap_wsn.cli.describing import describe, listed
from deap_wsn.cli.inputs import input_files, scenario_from_arguments
from deap_wsn.cli.margins import print_margin_violations, print_with_error
from deap_wsn.io.reading.plan import read_plan
from deap_wsn.io.shares import share_text
from deap_wsn.io.writing.folders import LIFETIME_FILES, claim_folder
from deap_wsn.io.writing.lifetime_files import FIGURES, lifetime_summary, write_lifetimes
from deap_wsn.io.writing.summaries import json_text, measures_json
from deap_wsn.network import assessment, lifetime
from deap_wsn.network.energy import energy_of
from deap_wsn.network.model import Measures
from deap_wsn.network.scenario import (
    Scenario,
    environment_of,
    has_energy,
)
from deap_wsn.network.sensing.maps import covered_area
from deap_wsn.placement.plans import plan_of


def evaluate(args: Namespace) -> int:
    """Score a placement."""
    loaded = scenario_from_arguments(args, args.nodes)
    tell(describe(loaded))
    scenario, measures = loaded.scenario, assessment.evaluate(loaded.scenario)
    if args.json:
        scores = {
            "nodes": len(scenario),
            **measures_json(scenario, plan_of(scenario.nodes, measures)),
        }
        extras = {"delivery": energy_of(scenario).delivery, "parameters": loaded.parameters()}
        print(json_text(scores | extras), end="")
        return 0
    print_measures(scenario, measures)
    return 0


def print_measures(scenario: Scenario, measures: Measures, goal: float | None = None) -> None:
    """Print the measures of a scenario's placement, one on each line."""
    coverage = share_text(measures.coverage, goal)
    print(f"coverage     {coverage}")
    if has_energy(scenario):
        print(f"rest energy  {measures.rest_energy:.4f} J")
    score = f"{measures.score:.4f}" if has_energy(scenario) else coverage
    print(f"Score        {score}")
    if ids := scenario.target_ids:
        covered = f"{len(ids) - len(measures.uncovered):,} of {len(ids):,} targets"
        if environment_of(scenario).demand_kind == "points":
            print(f"covered      {covered}")
            print(f"uncovered    {listed(ids, measures.uncovered) or 'none'}")
        else:
            is_mean = environment_of(scenario).has_mean_probability
            print(f"covered      {covered}{'' if is_mean else ' completely'}")
            print(f"with gaps    {listed(ids, measures.uncovered, 20) or 'none'}")
    else:
        print(f"covered area {covered_area(scenario, scenario.nodes, measures.coverage):,.1f} m²")
    if scenario.comm_range is not None:
        print(f"cut off      {listed(scenario.ids, measures.cut_off) or 'none'}")
    print_margin_violations(scenario)
    print_with_error(scenario, [measures], goal)


def simulate(args: Namespace) -> int:
    """Simulate the network's lifetime as it is, and also after a plan if one is given."""
    if args.plan and args.scenario is None and (args.plan / "scenario.toml").is_file():
        args.scenario = args.plan / "scenario.toml"
    loaded = scenario_from_arguments(args, args.nodes)
    placements = {"before": loaded.scenario.nodes}
    if args.plan:
        placements["after"] = read_plan(args.plan, loaded)
    if args.out:
        claim_folder(args.out, LIFETIME_FILES, input_files(args), replace=args.overwrite)
    tell(describe(loaded))
    options = {"runs": args.runs, "seed": args.seed, "max_rounds": args.max_rounds}
    lifetimes = {
        name: lifetime.simulate(loaded.scenario, xy, **options) for name, xy in placements.items()
    }
    summary = lifetime_summary(loaded, lifetimes, args.seed)
    if args.out:
        write_lifetimes(args.out, lifetimes, summary)
    if args.json:
        print(json_text(summary), end="")
    else:
        _print_lifetimes(
            {name: summary[name] for name in lifetimes}, summary["runs"], loaded.scenario.rounds
        )
    tell(
        f"The curves and each node's energy are in {args.out}"
        if args.out
        else "Add --out DIR for the curves and each node's energy."
    )
    return 0


def _print_lifetimes(summaries: dict[str, Any], runs: int, rounds: int) -> None:
    labels = (
        "first node dies in round",
        "half are dead in round",
        "last node dies in round",
        "sink is lost in round",
        "readings delivered",
    )
    rows = {f"mean (range) of {runs} runs" if runs > 1 else "one run": list(summaries)}
    for label, figure in zip(labels, FIGURES, strict=True):
        rows[label] = [_mean_and_range(**summary[figure]) for summary in summaries.values()]
    energies = [
        [n["energy"] for n in one["nodes"] if n["death_round"] != 0] or [0]
        for one in summaries.values()
    ]
    rows[f"joules after {rounds} rounds"] = [
        f"{min(left):.4g} to {max(left):.4g}" for left in energies
    ]
    for label, cells in rows.items():
        print(f"{label:<28}" + "".join(f"{cell:<25} " for cell in cells).rstrip())


def _mean_and_range(mean: float | None, min: float | None, max: float | None) -> str:
    if mean is None:
        return "beyond --max-rounds"
    return f"{mean:.0f}" if min == max else f"{mean:.0f} ({min:.0f} to {max:.0f})"
